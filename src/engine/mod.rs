//! The engines, which decide formulas and explain their verdicts.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `lazy`, `global`, `direct` | the three [`Engine`]s |
//! | `interpreted`, `runs`, `games` | knowledge by state and by recall, bounds and strategies |
//! | `graph`, `fixpoint`, `reach` | a symbolic transition system, the fixpoints of CTL, and reachability |
//! | `bounds`, `witness` | what is known of each formula, and the run that shows it |
//! | `linear` | fairness and LTL |
//! | `control_graph`, `monotone`, `symmetry` | static analyses of a model |
//! | `method`, `growth` | what reports say of the work |

mod bounds;
pub mod control_graph;
pub mod direct;
mod fixpoint;
pub mod games;
pub mod global;
mod graph;
pub mod growth;
pub mod interpreted;
pub mod lazy;
mod linear;
pub mod method;
mod monotone;
mod reach;
pub mod runs;
mod symmetry;
mod witness;

use serde::Serialize;

use crate::language::model::Program;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::listing::Listing;
use crate::support::source::Span;
use crate::trace::Trace;
use growth::Growth;
use method::Method;

/// The error for a model that the global engine cannot decide, for the `cause` at `span`.
fn outside(program: &Program, span: Span, cause: &str) -> Stop {
    let error = program.ast.error(span, format!("the model is outside the global engine's fragment: {cause}"));
    Stop::Outside(error.with_help("the lazy engine takes every model, and `--engine auto` chooses it"))
}

/// A way to decide formulas. After a cancellation it can be asked again, and keeps its progress.
pub trait Engine {
    /// Works on whether `formula` holds in every initial state. A later `round` works longer.
    fn advance(&mut self, formula: FormulaId, round: u32) -> Outcome<Option<bool>>;

    /// Like [`advance`](Self::advance), but for the initial valuations where `formula` holds.
    /// It lists at most `limit` of them.
    fn locate(&mut self, formula: FormulaId, round: u32, limit: usize) -> Outcome<Option<Listing>>;

    /// The run that shows a verdict of [`advance`](Self::advance), if one run does.
    fn explain(&mut self, formula: FormulaId, verdict: bool) -> Outcome<Option<Trace>>;

    /// The methods that have decided `formula`.
    fn methods(&self, _formula: FormulaId) -> Vec<Method> {
        Vec::new()
    }

    /// Starts again in a better variable order, if its work has found one. Earlier verdicts cannot be explained after it.
    fn repair_order(&mut self) -> Outcome<()> {
        Ok(())
    }

    /// Chooses the searches for the next calls, if the engine has several kinds.
    fn set_focus(&mut self, _focus: Focus) {}

    /// An estimate of the memory in use.
    fn bytes(&self) -> u64;

    fn statistics(&self) -> Statistics;

    /// What has grown in the work on the `open` formulas.
    fn growth(&self, _open: &[FormulaId]) -> Growth {
        Growth { bdd_nodes: self.statistics().peak_bdd_nodes, ..Growth::default() }
    }
}

/// The searches that an engine gives its time to. Two copies of it can share the work by that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Focus {
    #[default]
    Everything,
    /// Those that begin by finding the reachable states.
    Forward,
    /// All the others.
    Backward,
}

/// The size of an engine's work so far.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Statistics {
    /// Graph nodes, each a set of states.
    pub nodes: usize,
    pub edges: usize,
    pub bdd_variables: usize,
    pub peak_bdd_nodes: usize,
    /// BDD nodes in the largest set of states at the initial node.
    pub largest_bdd: usize,
}

impl Statistics {
    /// The size of two pieces of work together.
    pub fn plus(self, other: Self) -> Self {
        Self {
            nodes: self.nodes + other.nodes,
            edges: self.edges + other.edges,
            bdd_variables: self.bdd_variables.max(other.bdd_variables),
            peak_bdd_nodes: self.peak_bdd_nodes + other.peak_bdd_nodes,
            largest_bdd: self.largest_bdd.max(other.largest_bdd),
        }
    }

    fn of(graph: &graph::Graph, bounds: &bounds::Bounds, bdd_variables: usize) -> Self {
        Self {
            nodes: graph.node_count(),
            edges: graph.edge_count(),
            bdd_variables,
            peak_bdd_nodes: graph.manager.peak_nodes(),
            largest_bdd: bounds.largest(&graph.manager),
        }
    }
}
