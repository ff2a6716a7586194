//! The arguments that several subcommands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::status::Status;
use crate::language::model::check::Reading;
use crate::resources::memory::{self, MemoryMeter};
use crate::resources::monitor::Monitor;
use crate::service::input::Input;
use crate::support::limits;

#[derive(Clone, clap::Args)]
pub struct ModelArguments {
    /// The model's file, or `-` for standard input
    #[arg(value_name = "MODEL", value_hint = clap::ValueHint::FilePath)]
    pub path: PathBuf,
    #[command(flatten)]
    pub constants: Constants,
}

#[derive(Clone, clap::Args)]
pub struct Constants {
    /// Give a constant another value
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = parse_constant)]
    pub values: Vec<(String, i64)>,
}

impl Constants {
    /// The model at `path`, or for `-` on standard input, with these constants.
    pub fn input(&self, path: &Path) -> Input {
        Input { origin: path.into(), constants: self.values.clone() }
    }
}

impl ModelArguments {
    pub fn input(&self) -> Input {
        self.constants.input(&self.path)
    }
}

#[derive(clap::Args)]
pub struct Knowledge {
    /// Read knowledge in this way where a check names no reading [default: the model's, or else told]
    #[arg(long = "knowledge", value_name = "READING", value_parser = reading_parser())]
    pub reading: Option<Reading>,
}

fn reading_parser() -> impl TypedValueParser<Value = Reading> {
    PossibleValuesParser::new(Reading::ALL.map(Reading::name)).map(|name| Reading::named(&name).unwrap_or_default())
}

#[derive(clap::Args)]
pub struct ResourceLimits {
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 8G [default: half of the machine's, at most 8G]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_size)]
    max_memory: Option<u64>,
}

impl ResourceLimits {
    /// Starts the clock. From now on Ctrl-C stops the work as a limit does, and a second one ends the process.
    pub fn monitor(&self) -> Monitor {
        let monitor = Monitor::new(self.timeout, self.max_memory);
        catch_interrupts(&monitor.interrupted);
        monitor
    }

    /// Like [`Self::monitor`], with `timeout` as the time limit if the user gave none.
    pub fn monitor_or(&self, timeout: Duration) -> Monitor {
        Self { timeout: self.timeout.or(Some(timeout)), ..*self }.monitor()
    }
}

/// The limit on each of a server's child processes.
#[derive(clap::Args)]
pub struct JobMemory {
    /// The memory for each job [default: half of the machine's, at most 2G]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_size)]
    max_memory: Option<u64>,
}

impl JobMemory {
    /// Several jobs may run at once, beside an editor or a browser.
    const DEFAULT: u64 = 2 << 30;

    pub fn limit(&self) -> u64 {
        self.max_memory.unwrap_or_else(|| MemoryMeter::default().default_limit().min(Self::DEFAULT))
    }
}

/// Sets `flag` on Ctrl-C or a request to terminate. If it is set already, they end the process.
pub fn catch_interrupts(flag: &Arc<AtomicBool>) {
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        // Without the handlers the signal still ends the process, only with no report.
        _ = signal_hook::flag::register_conditional_shutdown(signal, Status::Undecided as i32, flag.clone());
        _ = signal_hook::flag::register(signal, flag.clone());
    }
}

/// The limits of a subcommand that lists states.
#[derive(clap::Args)]
pub struct Exploration {
    /// Stop at this many states, or with `all` at none
    #[arg(long, value_name = "COUNT", value_parser = parse_count, default_value_t = limits::STATES)]
    pub max_states: usize,
    #[command(flatten)]
    pub limits: ResourceLimits,
}

fn parse_constant(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, such as N=5")?;
    let value = value
        .trim()
        .parse()
        .map_err(|_| format!("the value of `{name}` must be a 64-bit integer, but is `{value}`"))?;
    Ok((name.trim().to_owned(), value))
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    seconds
        .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        .ok_or_else(|| "give a number of seconds, such as 30 or 0.5".to_owned())
}

/// A number, or `all`.
pub fn parse_count(text: &str) -> Result<usize, String> {
    if text == "all" { Ok(usize::MAX) } else { text.parse().map_err(|_| "give a number or `all`".to_owned()) }
}
