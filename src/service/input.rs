//! Where a model comes from, and the model once it is loaded, in either format.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::language::model::flow::FlowAnalysis;
use crate::language::model::{Program, lint};
use crate::language::puzzle::{Puzzle, is_puzzle};
use crate::language::syntax::ast::Ast;
use crate::language::syntax::parse_model;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::resources::thread::with_deep_stack;
use crate::semantics::system::System;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::read;
use crate::support::source::Source;

/// A model that is not read yet, with the values that replace those of its constants.
#[derive(Clone)]
pub struct Input {
    pub origin: Origin,
    pub constants: Vec<(String, i64)>,
}

/// Where the text of a model comes from.
#[derive(Clone)]
pub enum Origin {
    File(PathBuf),
    StandardInput,
    /// `name` stands for its file in messages.
    Text {
        name: String,
        text: String,
    },
}

/// `-` is standard input.
impl From<&Path> for Origin {
    fn from(path: &Path) -> Self {
        if path == Path::new("-") { Self::StandardInput } else { Self::File(path.to_owned()) }
    }
}

impl Origin {
    /// The name that messages use.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::StandardInput => "<stdin>".to_owned(),
            Self::Text { name, .. } => name.clone(),
        }
    }

    /// The text as it is written. Standard input can be read only once.
    pub fn text(&self) -> Result<String, Diagnostic> {
        match self {
            Self::File(path) => read::read_text(path, limits::FILE_BYTES),
            Self::StandardInput => read::read_stream(&self.name(), Ok(std::io::stdin()), limits::FILE_BYTES),
            Self::Text { text, .. } => Ok(text.clone()),
        }
    }
}

impl Input {
    /// The text in normal form.
    pub fn source(&self) -> Result<Arc<Source>, Diagnostic> {
        read::source_of(&self.origin.name(), &self.origin.text()?)
    }

    /// Reads, parses and resolves the model. It needs a deep stack.
    pub fn load(&self, budget: &Budget) -> Outcome<Model> {
        Model::load(self.source()?, &self.constants, budget, |_| {})
    }

    /// The `.pa` model, for a `command` that needs processes.
    pub fn system(&self, command: &str, budget: &Budget) -> Outcome<System> {
        Ok(self.load(budget)?.into_system(command)?)
    }
}

/// A model in the `.pa` language or in SMCDEL's format, parsed and resolved.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) content: Content,
    warnings: Vec<Diagnostic>,
}

/// A loaded model in one of the two input languages.
#[derive(Clone, Debug)]
pub enum Content {
    System(Box<System>),
    Puzzle(Box<Puzzle>),
}

impl Model {
    /// Reads a file. `constants` replace the values of the model's constants, as `-D` does.
    pub fn open(path: impl AsRef<Path>, constants: &[(&str, i64)]) -> Result<Self, Diagnostic> {
        Self::unlimited(read::source(path.as_ref())?, constants)
    }

    /// Reads a text. `name` stands for its file in messages.
    pub fn parse(name: &str, text: &str, constants: &[(&str, i64)]) -> Result<Self, Diagnostic> {
        Self::unlimited(read::source_of(name, text)?, constants)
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

    /// Loads a model in either format. `parsed` is called on a `.pa` model's tree before the slow expansion starts. It
    /// needs a deep stack.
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
        let flow = FlowAnalysis::new(&mut program, FlowAnalysis::QUICK, budget)?;
        let warnings = [lint::text(&program), lint::sends(&mut program, &flow), lint::labels(&program, &flow)].concat();
        tracing::info!(
            agents = program.agents.len(),
            propositions = program.vocabulary.prop_count(),
            "loaded the model"
        );
        Ok(Self { name, warnings, content: Content::System(Box::new(System { program, flow })) })
    }

    /// The `.pa` model, for a `command` that needs processes.
    pub(crate) fn into_system(self, command: &str) -> Result<System, Diagnostic> {
        match self.content {
            Content::System(system) => Ok(*system),
            Content::Puzzle(_) => Err(Diagnostic::error(format!(
                "`{command}` needs a `.pa` model, but `{}` is in SMCDEL's format",
                self.name
            ))),
        }
    }
}
