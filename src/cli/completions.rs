//! `kltsym completions`: prints a completion script for a shell.

use anyhow::Result;

use super::output;
use super::status::Status;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(Arguments { shell }: Arguments, mut command: clap::Command) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "kltsym", &mut script);
    output::print_raw(&String::from_utf8(script)?)?;
    Ok(Status::AsExpected)
}
