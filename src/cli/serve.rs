//! `kltsym serve`: starts the playground's server, and prints its address.

use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::{JobMemory, parse_seconds};
use super::output;
use super::status::Status;
use crate::playground::server::{Playground, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    /// The port, or 0 for any free one [default: 7407, or if that is taken any free one]
    #[arg(long)]
    port: Option<u16>,
    /// The time for one verification, and for one step of a simulation
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "300")]
    timeout: Duration,
    #[command(flatten)]
    memory: JobMemory,
}

pub fn run(Arguments { port, timeout, memory }: Arguments) -> Result<Status> {
    let settings = Settings { program: std::env::current_exe()?, port, timeout, max_memory: memory.limit() };
    let playground = Playground::listen(settings).context("cannot listen on that port; `--port 0` takes a free one")?;
    output::print(&format!("{}\n", playground.address()))?;
    output::remark("Open this address in a browser. Ctrl-C ends the playground.");
    playground.watch_jobs()
}
