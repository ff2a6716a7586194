//! `kltsym order`: prints the variable order, in the form that `--order` reads.

use anyhow::Result;

use super::arguments::{ModelArguments, ResourceLimits};
use super::output;
use super::status::Status;
use crate::service::verification::variable_order;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    limits: ResourceLimits,
}

pub fn run(Arguments { model, limits }: Arguments) -> Result<Status> {
    let names = limits.monitor().run(move |budget| variable_order(&model.input(), budget))?;
    output::print_raw(&names.into_iter().map(|name| name + "\n").collect::<String>())?;
    Ok(Status::AsExpected)
}
