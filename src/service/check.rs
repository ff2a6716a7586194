//! Finds a model's errors and warnings without verifying it.

use super::Options;
use super::input::{Content, Model};
use super::job::Job;
use crate::language::syntax::print::Printer;
use crate::resources::budget::{Budget, Outcome};
use crate::support::diagnostic::Diagnostic;

/// What is known of a model that has no error.
pub struct Summary {
    pub name: String,
    pub agents: usize,
    pub propositions: usize,
    /// The checks, or the jobs of a puzzle.
    pub tasks: usize,
    pub is_puzzle: bool,
    pub warnings: Vec<Diagnostic>,
}

/// Finds the errors and warnings of a loaded model. It sets an engine up, because some errors, such as an unsatisfiable
/// `init`, take BDDs to find.
pub fn check(model: Model, budget: &Budget) -> Outcome<Summary> {
    let (agents, propositions, is_puzzle) = match &model.content {
        Content::System(system) => (system.program.agents.len(), system.program.vocabulary.prop_count(), false),
        Content::Puzzle(puzzle) => (puzzle.observes.len(), puzzle.variables.len(), true),
    };
    let job = Job::new(model, Options::default())?;
    job.start(job.engines.0, budget)?;
    Ok(Summary { agents, propositions, tasks: job.tasks.len(), is_puzzle, name: job.name, warnings: job.warnings })
}

/// The model as it was understood, in one spelling and without comments.
pub fn printed(model: &Model) -> Result<String, Diagnostic> {
    let system = model.clone().into_system("check --print")?;
    Ok(Printer::new(&system.program.ast, None).model())
}
