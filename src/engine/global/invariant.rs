//! A cheap superset of the reachable states: the processes and valuations that can occur if the
//! knowledge bits may be anything. The exact set would tie the bits of all agents together.

use std::collections::BTreeSet;

use crate::bdd::Bdd;
use crate::engine::graph::{Edge, Graph, NodeId};
use crate::language::model::Program;
use crate::resources::budget::Outcome;
use crate::support::intern::Id;

/// For each node, a set that mentions none of `bits`. Together they are closed under steps.
pub fn invariant(graph: &Graph, program: &Program, initial: &Bdd, bits: &Bdd) -> Outcome<Vec<Bdd>> {
    let manager = &graph.manager;
    let mut sets = vec![Bdd::False; graph.node_count()];
    sets[0] = manager.exists(initial, bits)?;
    let (mut waiting, mut last) = (BTreeSet::from([NodeId::START]), NodeId::START);
    let mut is_reversed = vec![false; sets.len()];
    while let Some(&node) = waiting.range(last..).next().or(waiting.first()) {
        waiting.remove(&node);
        last = node;
        // Agents take turns in alternating directions, because each may wait for a neighbour on either side.
        let agent = |edge: &Edge| program[edge.offers[0].0].agent;
        let mut turns: Vec<&[Edge]> =
            graph[node].edges.chunk_by(|first, second| agent(first) == agent(second)).collect();
        if is_reversed[node.index()] {
            turns.reverse();
        }
        is_reversed[node.index()] ^= true;
        for edge in turns.into_iter().flatten() {
            let sources = manager.and(&sets[node.index()], &manager.exists(&edge.guard, bits)?)?;
            let image = manager.exists(&graph.updated(&edge.update, &sources)?, bits)?;
            let grown = manager.or(&sets[edge.target.index()], &image)?;
            if grown != sets[edge.target.index()] {
                sets[edge.target.index()] = grown;
                waiting.insert(edge.target);
            }
        }
    }
    Ok(sets)
}
