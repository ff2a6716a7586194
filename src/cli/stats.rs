//! `kltsym stats`

use anyhow::Result;
use serde::Serialize;

use super::arguments::{Exploration, ModelArguments};
use super::{Status, output};
use crate::report::FORMAT;
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::StateSpace;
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

#[derive(Serialize)]
struct Counts {
    format: u32,
    states: usize,
    transitions: usize,
    deadlocks: usize,
    initial_states: usize,
}

pub fn run(Arguments { model, json, exploration }: Arguments) -> Result<Status> {
    let counts = exploration.limits.monitor().run(move |budget| {
        let state_space = StateSpace::complete(
            model.processes("stats", budget)?.semantics(StateEquality::Exact, budget)?,
            exploration.max_states,
        )?;
        let deadlocks = (0..state_space.len()).filter(|&state| state_space.lts.from(state).is_empty()).count();
        let counts = Counts {
            format: FORMAT,
            states: state_space.len(),
            transitions: state_space.lts.transitions(),
            deadlocks,
            initial_states: state_space.initial,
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
