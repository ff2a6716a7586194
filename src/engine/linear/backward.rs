//! Backward reachability by saturation: a forward search on the graph with its edges turned round.

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Var};
use crate::engine::fixpoint::Subgraph;
use crate::engine::graph::{Change, Edge, Graph, NodeId, Update};
use crate::engine::reach::Reachability;
use crate::resources::budget::Outcome;

/// Finds the states that can reach a goal, for several goals on one graph.
pub struct Backward<'a> {
    subgraph: &'a Subgraph<'a>,
    reversed: Option<Graph>,
}

impl<'a> Backward<'a> {
    /// Saturation pays only where agents `interleave` on a single node.
    pub fn new(subgraph: &'a Subgraph<'a>, interleave: bool) -> Outcome<Self> {
        let reversed = if interleave && subgraph.graph.node_count() == 1 { reversed(subgraph.graph)? } else { None };
        Ok(Self { subgraph, reversed })
    }

    /// The states from which a path inside `within` leads to `goals`, which must lie inside it.
    pub fn reaching(&self, mut goals: Vec<Bdd>, within: &[Bdd]) -> Outcome<Vec<Bdd>> {
        match &self.reversed {
            Some(graph) => Reachability::new(goals, within.to_vec()).run(graph).cloned(),
            None => self.subgraph.least_fixpoint(&mut goals, within, &mut |_, _| Ok(true)).map(|_| goals),
        }
    }
}

/// The converse of a graph of one node. An uncertain step has none, since its preimage may ask for every outcome.
fn reversed(graph: &Graph) -> Outcome<Option<Graph>> {
    let (manager, mut edges) = (&graph.manager, Vec::new());
    for edge in &graph[NodeId::START].edges {
        let (relation, changed) = match &edge.update {
            Update::Keep => continue,
            Update::Assign(cube) => (manager.rename(cube, |var| var + 1)?, manager.support(cube)),
            Update::Relate(change) => (change.relation.clone(), change.changed.clone()),
            Update::Uncertain(_) => return Ok(None),
        };
        let swap = |var: Var| if changed.binary_search(&(var & !1)).is_ok() { var ^ 1 } else { var };
        let converse =
            manager.import(manager, &manager.and(&edge.guard, &relation)?, &swap, &mut FxHashMap::default())?;
        let update = Update::Relate(Change::new(manager, converse, changed)?);
        edges.push(Edge { guard: Bdd::True, update, ..edge.clone() });
    }
    let mut reversed = Graph::new(manager.clone(), 1);
    reversed.connect(NodeId::START, edges)?;
    Ok(Some(reversed))
}
