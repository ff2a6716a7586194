//! A model in either format, as users of the library hold it.

use std::path::Path;
use std::sync::Arc;

use crate::budget::{Budget, Outcome, Stop};
use crate::diagnostic::Diagnostic;
use crate::knowledge::order;
use crate::knowledge::worlds::Worlds;
use crate::limits::with_deep_stack;
use crate::model::survey::Survey;
use crate::model::{Program, lint};
use crate::puzzle::{Puzzle, is_puzzle};
use crate::source::Source;
use crate::step::{Identity, Semantics};
use crate::syntax::ast::Ast;
use crate::syntax::parse_model;

/// A model in the `.pa` language or in SMCDEL's format, parsed and resolved.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) content: Content,
    warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub enum Content {
    Processes(Box<Processes>),
    Puzzle(Box<Puzzle>),
}

/// A `.pa` model, with a first look at what its processes can do.
#[derive(Clone, Debug)]
pub struct Processes {
    pub program: Program,
    pub survey: Survey,
}

impl Processes {
    /// The step rules, with the variables in the automatic order.
    pub fn semantics(mut self, identity: Identity, budget: &Budget) -> Outcome<Semantics> {
        let order = order::for_program(&mut self.program, &self.survey);
        Semantics::new(self.program, Worlds::ordered(&order, budget)?, identity)
    }
}

impl Model {
    /// Reads a file. `constants` replace the values of the model's constants, as `-D` does.
    pub fn open(path: impl AsRef<Path>, constants: &[(&str, i64)]) -> Result<Self, Diagnostic> {
        Self::unlimited(Source::read(path.as_ref())?, constants)
    }

    /// Reads a text. `name` stands for its file in messages.
    pub fn parse(name: &str, text: &str, constants: &[(&str, i64)]) -> Result<Self, Diagnostic> {
        Self::unlimited(Source::new(name, text)?, constants)
    }

    /// What is allowed but likely a mistake, such as a send that nothing can receive.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn unlimited(source: Arc<Source>, constants: &[(&str, i64)]) -> Result<Self, Diagnostic> {
        let constants: Vec<_> = constants.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
        with_deep_stack(|| Self::load(source, &constants, &Budget::new(0), |_| {})).map_err(|stop| match stop {
            Stop::Fault(fault) => fault,
            other => Diagnostic::error(other.to_string()),
        })
    }

    /// `parsed` sees a `.pa` model's tree before the slow part starts. It needs a deep stack.
    pub(crate) fn load(
        source: Arc<Source>,
        constants: &[(String, i64)],
        budget: &Budget,
        parsed: impl FnOnce(&Ast),
    ) -> Outcome<Self> {
        let name = source.name.clone();
        if is_puzzle(&source) {
            if let Some((constant, _)) = constants.first() {
                return Err(Diagnostic::error(format!("`{name}` has no constant `{constant}`"))
                    .with_help("SMCDEL's format has no constants")
                    .into());
            }
            let puzzle = Puzzle::load(&source)?;
            return Ok(Self { name, warnings: puzzle.warnings.clone(), content: Content::Puzzle(Box::new(puzzle)) });
        }
        let mut program = Program::load(parse_model(source).inspect(parsed)?, constants)?;
        let survey = Survey::new(&mut program, Survey::GLANCE, budget)?;
        let warnings =
            [lint::shadowed(&program), lint::sends(&mut program, &survey), lint::labels(&program, &survey)].concat();
        tracing::info!(
            agents = program.agents.len(),
            propositions = program.vocabulary.prop_count(),
            "loaded the model"
        );
        Ok(Self { name, warnings, content: Content::Processes(Box::new(Processes { program, survey })) })
    }

    /// The `.pa` model, for a `command` that needs processes.
    pub(crate) fn into_processes(self, command: &str) -> Result<Processes, Diagnostic> {
        match self.content {
            Content::Processes(processes) => Ok(*processes),
            Content::Puzzle(_) => Err(Diagnostic::error(format!(
                "`{command}` needs a `.pa` model, but `{}` is in SMCDEL's format",
                self.name
            ))),
        }
    }
}
