//! `kltsym minimize`: measures or writes the quotient of a model by bisimilarity.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::arguments::{Exploration, ModelArguments};
use super::output;
use super::status::Status;
use crate::service::explore;
use crate::support::words::counted;
use crate::support::write;
use crate::tools::export::graph::GraphFormat;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print one JSON object with the sizes
    #[arg(long)]
    pub json: bool,
    /// Write the quotient in this format
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<GraphFormat>,
    /// Write the quotient to this file, not to standard output
    #[arg(short, long, value_name = "FILE", requires = "to", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    exploration: Exploration,
}

pub fn run(Arguments { model, json, to, output, exploration }: Arguments) -> Result<Status> {
    let takes_stdout = to.is_some() && output.as_deref().is_none_or(|path| path.as_os_str() == "-");
    ensure!(
        !(json && takes_stdout),
        "`--json` and `--to` cannot both use standard output; name a file with `--output`"
    );
    output.iter().try_for_each(|path| write::check_target(path, &[&model.path]))?;
    let (sizes, text) = exploration
        .limits
        .monitor()
        .run(move |budget| explore::minimize(&model.input(), to, exploration.max_states, budget))?;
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
