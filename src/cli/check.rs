//! `kltsym check`: reports a model's errors and warnings without verifying it.

use anyhow::Result;

use super::arguments::{ModelArguments, ResourceLimits};
use super::output;
use super::status::Status;
use crate::service::check;
use crate::support::words::counted;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print the model as it was understood, in one spelling and without comments
    #[arg(long)]
    print: bool,
    #[command(flatten)]
    limits: ResourceLimits,
}

pub fn run(Arguments { model, print, limits }: Arguments) -> Result<Status> {
    let (printed, summary) = limits.monitor().run(move |budget| {
        let model = model.input().load(budget)?;
        Ok((print.then(|| check::printed(&model)).transpose()?, check::check(model, budget)?))
    })?;
    output::warn(&summary.warnings);
    output::print_raw(&printed.unwrap_or_else(|| summary_line(&summary)))?;
    Ok(Status::AsExpected)
}

fn summary_line(summary: &check::Summary) -> String {
    let sizes = [
        counted(summary.agents, "agent"),
        counted(summary.propositions, "proposition"),
        counted(summary.tasks, if summary.is_puzzle { "job" } else { "check" }),
    ];
    let warnings = match summary.warnings.len() {
        0 => String::new(),
        count => format!(", {}", counted(count, "warning")),
    };
    format!("{}: no errors{warnings} ({})\n", summary.name, sizes.join(", "))
}
