//! `kltsym example`: lists the bundled models, or prints one.

use anyhow::Result;

use super::output;
use super::status::Status;
use crate::service::examples::{self, EXAMPLES};

#[derive(clap::Args)]
pub struct Arguments {
    /// The model to print; without it, all are listed
    name: Option<String>,
}

pub fn run(Arguments { name }: Arguments) -> Result<Status> {
    match name {
        Some(name) => output::print_raw(examples::find(&name)?.text)?,
        None => {
            let width = EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or_default();
            let lines = EXAMPLES.iter().map(|example| format!("{:width$}  {}\n", example.name, example.title()));
            output::print_raw(&lines.collect::<String>())?;
        }
    }
    Ok(Status::AsExpected)
}
