//! Verification from start to end: choose the checks, run the engines, report.

pub mod input;
pub mod job;
pub mod supervisor;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use crate::report::Report;
use crate::resources::monitor::Monitor;
use crate::resources::thread::with_deep_stack;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::source::Source;
use input::Model;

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

/// How to [`verify`]. Start from the default and change fields.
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
            order: None,
            lists_states: false,
            listed_states: limits::LISTED_STATES,
            statistics: false,
        }
    }
}

/// Decides the checks of `model`, as `kltsym verify` does.
///
/// Reaching a limit is no error: the checks that are still open get the verdict unknown.
///
/// # Errors
///
/// If `options` names a check that the model lacks or has a formula with an error, if the model has
/// no initial valuation or a process runs into an error, or if the global engine is chosen for a
/// model outside its fragment.
pub fn verify(model: &Model, options: &Options) -> Result<Report, Diagnostic> {
    let mut monitor = Monitor::new(options.timeout, options.max_memory);
    let job = with_deep_stack(|| job::Job::new(model.clone(), options.clone()))?;
    supervisor::supervise(job, &mut monitor, &mut |_, _| {})
}
