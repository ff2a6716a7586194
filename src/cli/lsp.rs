//! `kltsym lsp`: runs the language server on standard input and output.

use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::{JobMemory, parse_seconds};
use super::status::Status;
use crate::lsp::server::{Settings, serve};
use crate::resources::thread::with_deep_stack;

#[derive(clap::Args)]
pub struct Arguments {
    /// The time for one check, and for one search for errors
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "30")]
    timeout: Duration,
    #[command(flatten)]
    memory: JobMemory,
    /// Some editors pass this. There is no other transport.
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(Arguments { timeout, memory, .. }: Arguments) -> Result<Status> {
    let settings = Settings { program: std::env::current_exe()?, timeout, max_memory: memory.limit() };
    let has_shut_down = with_deep_stack(|| serve(settings)).context("the input is not the Language Server Protocol")?;
    // The protocol asks for status 1 if the editor leaves without `shutdown`.
    Ok(if has_shut_down { Status::AsExpected } else { Status::Unexpected })
}
