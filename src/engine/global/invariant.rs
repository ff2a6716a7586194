//! A cheap superset of the reachable states: the processes and valuations that can occur if the
//! knowledge bits may be anything. The exact set would tie the bits of all agents together.

use std::collections::BTreeSet;

use crate::bdd::Bdd;
use crate::budget::Outcome;
use crate::engine::graph::{Graph, NodeId};
use crate::intern::Id;

/// For each node, a set that mentions none of `bits`. Together they are closed under steps.
pub fn invariant(graph: &Graph, initial: &Bdd, bits: &Bdd) -> Outcome<Vec<Bdd>> {
    let space = &graph.space;
    let mut sets = vec![Bdd::False; graph.node_count()];
    sets[0] = space.exists(initial, bits)?;
    let (mut waiting, mut last) = (BTreeSet::from([NodeId::START]), NodeId::START);
    while let Some(&node) = waiting.range(last..).next().or(waiting.first()) {
        waiting.remove(&node);
        last = node;
        for edge in &graph[node].edges {
            let sources = space.and(&sets[node.index()], &space.exists(&edge.guard, bits)?)?;
            let image = space.exists(&graph.updated(&edge.update, &sources)?, bits)?;
            let grown = space.or(&sets[edge.target.index()], &image)?;
            if grown != sets[edge.target.index()] {
                sets[edge.target.index()] = grown;
                waiting.insert(edge.target);
            }
        }
    }
    Ok(sets)
}
