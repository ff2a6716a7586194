//! `kltsym lsp`

use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::parse_seconds;
use super::status::Status;
use crate::lsp::server::{Settings, serve};
use crate::resources::memory::{self, MemoryMeter};
use crate::resources::thread::with_deep_stack;

/// Several checks may run at once, beside an editor.
const DEFAULT_MEMORY: u64 = 2 << 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// The time for one check, and for one search for errors
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "30")]
    timeout: Duration,
    /// The memory for each of those [default: half of the machine's, at most 2G]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_size)]
    max_memory: Option<u64>,
    /// Some editors pass this. There is no other transport.
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(Arguments { timeout, max_memory, .. }: Arguments) -> Result<Status> {
    let max_memory = max_memory.unwrap_or_else(|| MemoryMeter::default().default_limit().min(DEFAULT_MEMORY));
    let settings = Settings { program: std::env::current_exe()?, timeout, max_memory };
    let has_shut_down = with_deep_stack(|| serve(settings)).context("the input is not the Language Server Protocol")?;
    // The protocol asks for status 1 if the editor leaves without `shutdown`.
    Ok(if has_shut_down { Status::AsExpected } else { Status::Unexpected })
}
