//! `kltsym order`

use anyhow::Result;

use super::arguments::{Limits, ModelArguments};
use super::{Status, output};
use crate::service::Options;
use crate::service::job::Job;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    limits: Limits,
}

pub fn run(Arguments { model, limits }: Arguments) -> Result<Status> {
    let names =
        limits.monitor().run(move |budget| Ok(Job::new(model.load(budget)?, Options::default())?.order_names()))?;
    output::print_raw(&names.into_iter().map(|name| name + "\n").collect::<String>())?;
    Ok(Status::AsExpected)
}
