//! `kltsym completions`

use anyhow::Result;
use clap::CommandFactory;

use super::{Cli, Status, output};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(Arguments { shell }: Arguments) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "kltsym", &mut script);
    output::print_raw(&String::from_utf8(script)?)?;
    Ok(Status::AsExpected)
}
