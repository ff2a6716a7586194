//! Writes a model in another tool's format.

use super::Options;
use super::input::Input;
use super::job::select;
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::support::limits;
use crate::tools::export::graph::GraphFormat;
use crate::tools::export::{kripke, smv};

/// What to write.
pub enum Export {
    /// All reachable states and their transitions.
    Graph(GraphFormat),
    /// For Graphviz, the worlds within `depth` links of the state with the number `state`.
    Kripke { state: usize, depth: usize },
    /// For NuSMV, the model and the named `checks`, or all if none is named.
    Smv { checks: Vec<String> },
}

impl Export {
    /// The states, or for a Kripke model the worlds, that may be listed unless the user says otherwise.
    fn default_limit(&self) -> usize {
        match self {
            Self::Graph(GraphFormat::Dot) => limits::DRAWN_STATES,
            Self::Graph(_) => limits::STATES,
            Self::Kripke { .. } => limits::DRAWN_WORLDS,
            Self::Smv { .. } => limits::SMV_STATES,
        }
    }

    /// The whole text, unless it takes more than `limit` listed states or worlds.
    pub fn render(self, input: &Input, limit: Option<usize>, budget: &Budget) -> Outcome<String> {
        let (mut system, limit) = (input.system("export", budget)?, limit.unwrap_or(self.default_limit()));
        match self {
            Self::Graph(format) => {
                let mut space = StateSpace::complete(system.semantics(StateEquality::Exact, budget)?, limit)?;
                let selection = Selection::all(&mut space);
                format.render(&mut space, &selection)
            }
            Self::Kripke { state, depth } => {
                kripke::render(system.semantics(StateEquality::Exact, budget)?, state, depth, limit)
            }
            Self::Smv { checks } => {
                let program = &mut system.program;
                let names: Vec<_> = program.checks.iter().map(|check| check.name.clone()).collect();
                let chosen = select(&program.ast.sources[0].name, &names, &Options { checks, ..Options::default() })?;
                program.checks = chosen.into_iter().map(|position| program.checks[position].clone()).collect();
                smv::render(system, limit, budget)
            }
        }
    }
}
