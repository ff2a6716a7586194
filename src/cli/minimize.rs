//! `kltsym minimize`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;

use super::arguments::{Exploration, ModelArguments};
use super::export::Format;
use super::{Status, output};
use crate::report::FORMAT;
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::StateSpace;
use crate::support::words::counted;
use crate::support::write;
use crate::tools::bisim;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print one JSON object with the sizes
    #[arg(long)]
    pub json: bool,
    /// Write the quotient in this format
    #[arg(long, value_name = "FORMAT", value_parser = PossibleValuesParser::new(["dot", "aut", "json"]).try_map(|name| <Format as clap::ValueEnum>::from_str(&name, false)))]
    to: Option<Format>,
    /// Write the quotient to this file, not to standard output
    #[arg(short, long, value_name = "FILE", requires = "to", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    exploration: Exploration,
}

#[derive(Serialize)]
struct Sizes {
    format: u32,
    states: usize,
    transitions: usize,
    reachable_states: usize,
    reachable_transitions: usize,
}

pub fn run(Arguments { model, json, to, output, exploration }: Arguments) -> Result<Status> {
    let takes_stdout = to.is_some() && output.as_deref().is_none_or(|path| path.as_os_str() == "-");
    ensure!(
        !(json && takes_stdout),
        "`--json` and `--to` cannot both use standard output; name a file with `--output`"
    );
    output.iter().try_for_each(|path| write::check_target(path, &[&model.path]))?;
    let (sizes, text) = exploration.limits.monitor().run(move |budget| {
        let mut state_space = StateSpace::complete(
            model.processes("minimize", budget)?.semantics(StateEquality::Exact, budget)?,
            exploration.max_states,
        )?;
        let quotient = bisim::quotient(&mut state_space)?;
        let (states, transitions) = (quotient.states.len(), quotient.lts.transitions());
        let sizes = Sizes {
            format: FORMAT,
            states,
            transitions,
            reachable_states: state_space.len(),
            reachable_transitions: state_space.lts.transitions(),
        };
        Ok((sizes, to.map(|format| format.render(&mut state_space, &quotient)).transpose()?))
    })?;
    text.iter().try_for_each(|text| output::deliver(output.as_deref(), text))?;
    let size = |states, transitions| format!("{} and {}", counted(states, "state"), counted(transitions, "transition"));
    let summary = format!(
        "{}, from {}",
        size(sizes.states, sizes.transitions),
        size(sizes.reachable_states, sizes.reachable_transitions)
    );
    match (json, takes_stdout) {
        (true, _) => output::print_json(&sizes)?,
        (_, true) => output::remark(&summary),
        _ => output::print_raw(&(summary + "\n"))?,
    }
    Ok(Status::AsExpected)
}
