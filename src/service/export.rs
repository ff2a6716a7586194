//! Writes a model in another tool's format.

use super::input::Input;
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::support::limits;
use crate::tools::export::graph::GraphFormat;
use crate::tools::export::{kripke, smv};

/// What to write.
#[derive(Clone, Copy)]
pub enum Export {
    /// All reachable states and their transitions.
    Graph(GraphFormat),
    /// For Graphviz, the worlds within `depth` links of the state with the number `state`.
    Kripke { state: usize, depth: usize },
    /// The model and its checks, for NuSMV.
    Smv,
}

impl Export {
    /// The states, or for a Kripke model the worlds, that may be listed unless the user says otherwise.
    fn default_limit(self) -> usize {
        match self {
            Self::Graph(GraphFormat::Dot) => limits::DRAWN_STATES,
            Self::Graph(_) => limits::STATES,
            Self::Kripke { .. } => limits::DRAWN_WORLDS,
            Self::Smv => limits::SMV_STATES,
        }
    }

    /// The whole text, unless it takes more than `limit` listed states or worlds.
    pub fn render(self, input: &Input, limit: Option<usize>, budget: &Budget) -> Outcome<String> {
        let (system, limit) = (input.system("export", budget)?, limit.unwrap_or(self.default_limit()));
        match self {
            Self::Graph(format) => {
                let mut space = StateSpace::complete(system.semantics(StateEquality::Exact, budget)?, limit)?;
                let selection = Selection::all(&mut space);
                format.render(&mut space, &selection)
            }
            Self::Kripke { state, depth } => {
                kripke::render(system.semantics(StateEquality::Exact, budget)?, state, depth, limit)
            }
            Self::Smv => smv::render(system, limit, budget),
        }
    }
}
