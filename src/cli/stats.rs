//! `kltsym stats`

use anyhow::Result;
use serde::Serialize;

use super::arguments::{Exploration, ModelArguments};
use super::{Status, output};
use crate::diagnostic::counted;
use crate::klts::Klts;
use crate::report::FORMAT;
use crate::step::Identity;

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

#[derive(Serialize)]
struct Counts {
    format: u32,
    states: usize,
    transitions: usize,
    deadlocks: usize,
    initial_states: usize,
}

pub fn run(Arguments { model, json, exploration }: Arguments) -> Result<Status> {
    let counts = exploration.limits.watch().run(move |budget| {
        let klts = Klts::complete(
            model.processes("stats", budget)?.semantics(Identity::Exact, budget)?,
            exploration.max_states,
        )?;
        let deadlocks = (0..klts.len()).filter(|&state| klts.arrows.from(state).is_empty()).count();
        let counts = Counts {
            format: FORMAT,
            states: klts.len(),
            transitions: klts.arrows.transitions(),
            deadlocks,
            initial_states: klts.initial,
        };
        Ok(counts)
    })?;
    if json {
        output::print_json(&counts)?;
    } else {
        let Counts { states, transitions, deadlocks, initial_states, .. } = counts;
        let [states, transitions, deadlocks] =
            [counted(states, "state"), counted(transitions, "transition"), counted(deadlocks, "deadlock")];
        output::print_raw(&format!("{states} ({initial_states} initial), {transitions}, {deadlocks}\n"))?;
    }
    Ok(Status::AsExpected)
}
