//! Finds the steps that can lie on a cycle, so that a greatest fixpoint need not peel off the others.
//!
//! On a cycle every agent comes back to its local term, and every variable to its value. So a step is
//! on none if it leaves a strongly connected component of an agent's own control graph, or changes a
//! variable that no remaining step changes back. Dropping such steps can rule out more, to a fixpoint.
//! It amounts to a lexicographic ranking function, and often shows that a protocol has no cycle at all.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager, Var};
use crate::engine::control_graph::{Event, LocalMove};
use crate::engine::graph::Edge;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;

/// Each edge is tried against the set of states, unless nodes times edges exceed this.
const MOST_WORK: usize = 20_000_000;

/// An edge of a model with program counters, and what it does.
pub struct Summary {
    pub edge: Edge,
    pub event: Event,
    /// The agents whose counters it moves or writes beside, in ascending order. Edges cluster by them.
    pub agents: Vec<AgentId>,
    /// Each proposition or bit that it may write, the value if that is fixed, and whether it always does.
    pub writes: Vec<(Var, Option<bool>, bool)>,
}

/// For each of some edges with its guard, the part of the guard that their cycles inside `within` can take.
pub fn recurrent_guards(manager: &Manager, edges: Vec<(&Summary, Bdd)>, within: &Bdd) -> Outcome<Vec<Bdd>> {
    let mut guards = vec![Bdd::False; edges.len()];
    let within = if manager.size(within).saturating_mul(edges.len()) <= MOST_WORK { within } else { &Bdd::True };
    let mut live: Vec<_> =
        edges.into_iter().enumerate().map(|(index, (summary, guard))| (summary, (index, guard))).collect();
    loop {
        let count = live.len();
        let components = components(live.iter().map(|(summary, _)| &summary.event));
        let stays = |part: &LocalMove| {
            part.counter
                .is_none_or(|(before, after)| components[&(part.agent, before)] == components[&(part.agent, after)])
        };
        live.retain(|(Summary { event, .. }, _)| {
            stays(&event.lead) && (event.is_broadcast || event.replies.iter().all(|ways| ways.iter().any(stays)))
        });
        if live.len() < count {
            continue;
        }
        // The one value that each variable is ever given, if there is only one.
        let mut values: FxHashMap<Var, Option<bool>> = FxHashMap::default();
        for &(var, value, _) in live.iter().flat_map(|(summary, _)| &summary.writes) {
            values.entry(var).and_modify(|only| *only = only.filter(|_| *only == value)).or_insert(value);
        }
        for (summary, (index, guard)) in std::mem::take(&mut live) {
            let settled =
                summary.writes.iter().filter_map(|&(var, _, is_sure)| Some((var, values[&var].filter(|_| is_sure)?)));
            let tighter = manager.and(&guard, &manager.cube(settled)?)?;
            live.extend(manager.intersects(&tighter, within)?.then_some((summary, (index, tighter))));
        }
        if live.len() == count {
            break;
        }
    }
    live.into_iter().for_each(|(_, (index, guard))| guards[index] = guard);
    Ok(guards)
}

/// For each agent and local term that `events` touch, the number of its strongly connected component.
fn components<'a>(events: impl Iterator<Item = &'a Event>) -> FxHashMap<(AgentId, usize), usize> {
    let moves = events.flat_map(Event::moves);
    let arcs = moves.filter_map(|part| part.counter.map(|(before, after)| ((part.agent, before), (part.agent, after))));
    let components = kosaraju_scc(&DiGraphMap::<_, ()>::from_edges(arcs)).into_iter().enumerate();
    components.flat_map(|(number, terms)| terms.into_iter().map(move |term| (term, number))).collect()
}
