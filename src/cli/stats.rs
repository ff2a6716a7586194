//! `kltsym stats`: counts the reachable states, transitions and deadlocks.

use anyhow::Result;

use super::arguments::{Exploration, ModelArguments};
use super::output;
use super::status::Status;
use crate::service::explore::{self, Counts};
use crate::support::words::counted;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    exploration: Exploration,
}

pub fn run(Arguments { model, json, exploration }: Arguments) -> Result<Status> {
    let counts = exploration
        .limits
        .monitor()
        .run(move |budget| explore::count(&model.input(), exploration.max_states, budget))?;
    if json {
        output::print_json(&counts)?;
    } else {
        let Counts { states, transitions, deadlocks, initial_states } = counts;
        let [states, transitions, deadlocks] =
            [counted(states, "state"), counted(transitions, "transition"), counted(deadlocks, "deadlock")];
        output::print_raw(&format!("{states} ({initial_states} initial), {transitions}, {deadlocks}\n"))?;
    }
    Ok(Status::AsExpected)
}
