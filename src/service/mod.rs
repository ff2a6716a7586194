//! The one layer that front ends call: the command line, the library's API, editors and web pages.
//!
//! Nothing here prints or chooses an exit status. Work starts from an [`input::Input`] and ends in plain data.
//! A function that takes a `Budget` runs on its caller's thread and needs a deep stack, so front ends hand it to
//! `Monitor::run`, which holds it to the limits. A function that takes a `Monitor` starts its own threads.

pub mod background;
pub mod bench;
pub mod check;
mod decider;
pub mod diagnose;
pub mod document;
pub mod examples;
pub mod explore;
pub mod export;
pub mod format;
pub mod input;
pub mod interactive;
mod job;
mod order_file;
mod scheduler;
pub mod simulation;
mod supervisor;
mod turns;
pub mod verification;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use crate::language::model::check::Reading;
use crate::support::limits;
use crate::support::source::Source;

/// Which engine decides the checks of a `.pa` model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum EngineChoice {
    /// The lazy engine, joined by the global one if it does not finish at once
    #[default]
    Auto,
    /// Explores only as far as a verdict needs; takes every model
    Lazy,
    /// Keeps whole states in BDDs; takes the models of its fragment
    Global,
}

/// Which verdicts get a trace, where one run shows them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traces {
    /// None.
    Never,
    /// Those that are not as expected.
    #[default]
    Unexpected,
    /// All.
    All,
}

/// How to [`verify`](crate::verify). Start from the default and change fields.
#[derive(Clone, Debug)]
pub struct Options {
    /// The engine.
    pub engine: EngineChoice,
    /// Names of checks. If this or `formulas` is not empty, only those two are run.
    pub checks: Vec<String>,
    /// More properties in the model's syntax, each expected to be true.
    pub formulas: Vec<String>,
    /// The time after which open checks are unknown.
    pub timeout: Option<Duration>,
    /// The same for the resident memory of the whole process, in bytes. The default is half of the
    /// machine's memory, and at most 8 GiB.
    pub max_memory: Option<u64>,
    /// The verdicts that get a trace.
    pub traces: Traces,
    /// The reading of the checks that name none, instead of the model's.
    pub(crate) knowledge: Option<Reading>,
    /// Propositions that come first in the variable order.
    pub(crate) order: Option<Arc<Source>>,
    /// Every task asks where its formula holds.
    pub(crate) lists_states: bool,
    pub(crate) listed_states: usize,
    pub(crate) statistics: bool,
}

impl Options {
    /// Whether the model's check called `name` is run.
    fn selects(&self, name: &str) -> bool {
        self.checks.is_empty() && self.formulas.is_empty() || self.checks.iter().any(|wanted| wanted == name)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: EngineChoice::default(),
            checks: Vec::new(),
            formulas: Vec::new(),
            timeout: None,
            max_memory: None,
            traces: Traces::default(),
            knowledge: None,
            order: None,
            lists_states: false,
            listed_states: limits::LISTED_STATES,
            statistics: false,
        }
    }
}
