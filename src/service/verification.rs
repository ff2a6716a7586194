//! Verification from start to end: load the model, choose the checks, run the engines, report.
//!
//! A limit is never an error once the checks are known: those that are still open become unknown.

use std::sync::mpsc::channel;

use super::Options;
use super::input::{Input, Model};
use super::job::{self, Job};
use super::supervisor::supervise;
use crate::language::syntax::ast::Ast;
use crate::report::Report;
use crate::report::html::Signature;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::resources::monitor::Monitor;
use crate::resources::thread::with_deep_stack;
use crate::support::diagnostic::Diagnostic;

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
    let job = with_deep_stack(|| Job::new(model.clone(), options.clone()))?;
    supervise(job, &mut monitor, &mut |_, _| {})
}

/// A verification whose model is loaded, so that a front end can show the warnings before the long work.
pub enum Verification {
    Ready(Box<Job>),
    /// A limit came while the model was loading. Every check of the report is unknown.
    Stopped(Box<Report>),
}

impl Verification {
    /// Loads the model within the limits of `monitor`.
    pub fn prepare(input: Input, options: Options, monitor: &mut Monitor) -> Outcome<Self> {
        let (name, (sender, outline)) = (input.origin.name(), channel());
        let load = move |budget: &Budget| {
            let parsed = |ast: &Ast| _ = sender.send(job::outline(ast, &options));
            let model = Model::load(input.source()?, &input.constants, budget, parsed)?;
            Ok(Job::new(model, options)?)
        };
        match monitor.run(load) {
            Err(stop @ (Stop::Timeout | Stop::Memory | Stop::Interrupted)) => {
                let mut checks = outline.try_recv().unwrap_or_default();
                if checks.is_empty() {
                    return Err(stop);
                }
                checks.iter_mut().for_each(|check| check.reason = Some(stop.to_string()));
                let report = Report::new(&name, checks, Vec::new(), false);
                Ok(Self::Stopped(Box::new(Report { time: monitor.started.elapsed(), ..report })))
            }
            job => Ok(Self::Ready(Box::new(job?))),
        }
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        match self {
            Self::Ready(job) => &job.warnings,
            Self::Stopped(_) => &[],
        }
    }

    /// The agents and subjects that the report's page needs.
    pub fn signature(&self) -> Signature {
        match self {
            Self::Ready(job) => job.signature(),
            Self::Stopped(_) => Signature::default(),
        }
    }

    /// Runs the engines. `progress` sees the report as it grows, and which of its results are final.
    pub fn run(self, monitor: &mut Monitor, progress: &mut dyn FnMut(&Report, &[bool])) -> Result<Report, Diagnostic> {
        match self {
            Self::Ready(job) => supervise(*job, monitor, progress),
            Self::Stopped(report) => Ok(*report),
        }
    }
}

/// The propositions in the order of the BDD variables that a verification would use.
pub fn variable_order(input: &Input, budget: &Budget) -> Outcome<Vec<String>> {
    Ok(Job::new(input.load(budget)?, Options::default())?.order_names())
}
