//! A time-limited search for a witness of `EG φ`: a lasso, or a path to a deadlock, inside φ.
//!
//! Where one exists it is usually near, while the set of all states that have one can be the largest of the computation.

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Var};
use crate::engine::graph::GraphState;
use crate::engine::graph::{Graph, NodeId};
use crate::resources::budget::Outcome;
use crate::support::intern::Id;

/// Each attempt prefers other edges, and gives up after so many steps.
const ATTEMPTS: usize = 6;
const STEPS: usize = 400;

pub struct LassoSearch<'a> {
    pub graph: &'a Graph,
    /// The variables of a state, in ascending order.
    pub variables: &'a [Var],
    /// Where the formula holds.
    pub hold: &'a [Bdd],
    /// A path to a state that has no step in this graph will do too.
    pub halting: Option<&'a Graph>,
}

impl LassoSearch<'_> {
    /// The states of such a run from one of `starts`.
    pub fn run_from(&self, starts: &Bdd) -> Outcome<Option<Vec<GraphState>>> {
        let Some(start) = self.pick(NodeId::START, starts)? else { return Ok(None) };
        (0..ATTEMPTS).find_map(|attempt| self.depth_first(start.clone(), attempt).transpose()).transpose()
    }

    fn pick(&self, node: NodeId, set: &Bdd) -> Outcome<Option<GraphState>> {
        let manager = &self.graph.manager;
        let holding = manager.and(set, &self.hold[node.index()])?;
        (!holding.is_empty()).then(|| Ok((node, manager.point(&holding, self.variables)?))).transpose()
    }

    fn depth_first(&self, start: GraphState, attempt: usize) -> Outcome<Option<Vec<GraphState>>> {
        let edges = |node: NodeId| {
            let (later, first) = self.graph[node].edges.split_at(self.graph[node].edges.len() * attempt / ATTEMPTS);
            first.iter().chain(later)
        };
        let mut is_on_path = FxHashMap::from_iter([(start.clone(), true)]);
        let (mut path, mut steps) = (vec![(start, edges(NodeId::START))], 0);
        while let Some((place, untried)) = path.last_mut().filter(|_| steps < STEPS) {
            let is_found = match untried.next() {
                None if let Some(halting) = self.halting
                    && halting.is_stuck(place.0, &place.1)? =>
                {
                    true
                }
                None => {
                    is_on_path.insert(place.clone(), false);
                    path.pop();
                    false
                }
                Some(edge) if self.graph.manager.intersects(&edge.guard, &place.1)? => {
                    steps += 1;
                    let Some(next) = self.pick(edge.target, &self.graph.updated(&edge.update, &place.1)?)? else {
                        continue;
                    };
                    is_on_path.get(&next).copied().unwrap_or_else(|| {
                        is_on_path.insert(next.clone(), true);
                        path.push((next, edges(edge.target)));
                        false
                    })
                }
                Some(_) => false,
            };
            if is_found {
                return Ok(Some(path.into_iter().map(|(place, _)| place).collect()));
            }
        }
        Ok(None)
    }
}
