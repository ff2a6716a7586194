//! Finds the steps that can lie on a cycle, so that a greatest fixpoint need not peel off the others.
//!
//! On a cycle every agent comes back to its local term, and every variable to its value. So a step is
//! on none if it leaves a strongly connected component of an agent's own control graph, or changes a
//! variable that no remaining step changes back. Dropping such steps can rule out more, to a fixpoint.
//! A variable that no step changes back has one value on the whole cycle, so the guards along it must agree on that.
//! It amounts to a lexicographic ranking function, and often shows that a protocol has no cycle at all.

use std::collections::hash_map::Entry;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bdd::{Bdd, Manager, Var};
use crate::engine::control_graph::{Event, LocalMove};
use crate::engine::graph::Edge;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;
use crate::support::intern::{OrderedMap, OrderedSet};

/// Each edge is tried against the set of states, unless nodes times edges exceed this.
const MOST_WORK: usize = 20_000_000;
/// The guards on an agent's cycles are compared if it has at most so many arcs. A larger condition counts as true.
const MOST_ARCS: usize = 400;
const LARGEST_CONDITION: usize = 200;

/// What the edges that are joined into one relation have in common.
#[derive(PartialEq, Eq, Hash)]
pub struct Cluster {
    /// The agents whose counters they move or write beside, in ascending order.
    pub agents: Vec<AgentId>,
    /// Their first variable, if it lies above those counters. A relation that reads one of many variables before
    /// the counter that says which would be exponential, and saturation could fire none of it early.
    pub top: Option<Var>,
}

/// An edge of a model with program counters, and what it does.
pub struct Summary {
    pub edge: Edge,
    pub event: Event,
    pub cluster: Cluster,
    /// Each proposition or bit that it may write, the value if that is fixed, and whether it always does.
    pub writes: Vec<(Var, Option<bool>, bool)>,
    /// Those, and the digits of counters and the oracles that it may change.
    pub changed: Vec<Var>,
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
            let changed = live.iter().flat_map(|(summary, _)| &summary.changed).copied();
            let reversible: FxHashSet<Var> =
                changed.filter(|var| values.get(var).is_none_or(Option::is_none)).collect();
            let edges: Vec<_> = live.iter().map(|(summary, (_, guard))| (&summary.event, guard)).collect();
            let mut can_return = can_return(manager, &edges, &manager.variables(reversible)?)?.into_iter();
            live.retain(|_| can_return.next() == Some(true));
            if live.len() < count {
                tracing::trace!(shortcut = "no-way-back");
            }
        }
        if live.len() == count {
            break;
        }
    }
    live.into_iter().for_each(|(_, (index, guard))| guards[index] = guard);
    Ok(guards)
}

/// One agent's moves from a local term to another, each with the values of the lasting variables that allow it.
type Arcs = OrderedMap<(usize, usize), Bdd>;

/// For each of `edges`, whether some values of the lasting variables allow it, and also allow each of its agents a way
/// back to the term that it leaves. The lasting variables are those that are not `reversible`.
fn can_return(manager: &Manager, edges: &[(&Event, &Bdd)], reversible: &Bdd) -> Outcome<Vec<bool>> {
    let conditions = edges.iter().map(|(_, guard)| manager.exists(guard, reversible)).collect::<Outcome<Vec<_>>>()?;
    let mut arcs: FxHashMap<AgentId, Arcs> = FxHashMap::default();
    for ((event, _), condition) in edges.iter().zip(&conditions) {
        for (agent, arc) in event.moves().filter_map(|part| Some((part.agent, part.counter?))) {
            let allowed = arcs.entry(agent).or_default().entry(arc).or_default();
            *allowed = manager.or(allowed, condition)?;
        }
    }
    arcs.retain(|_, arcs| arcs.len() <= MOST_ARCS && arcs.values().any(|allowed| *allowed != Bdd::True));
    let mut known = FxHashMap::default();
    let mut way_back = |part: &LocalMove| {
        let Some((arcs, (before, after))) = arcs.get(&part.agent).zip(part.counter) else { return Ok(Bdd::True) };
        if let Entry::Vacant(entry) = known.entry((part.agent, before)) {
            entry.insert(ways_to(manager, arcs, before)?);
        }
        Outcome::Ok(known[&(part.agent, before)].get(&after).cloned().unwrap_or_default())
    };
    let can_return = edges.iter().zip(conditions).map(|((event, _), condition)| {
        let mut needed = vec![condition, way_back(&event.lead)?];
        for ways in event.replies.iter().filter(|_| !event.is_broadcast) {
            needed.push(manager.any(ways.iter().map(&mut way_back).collect::<Outcome<_>>()?)?);
        }
        Ok(!manager.all(needed)?.is_empty())
    });
    can_return.collect()
}

/// For each term, values that hold all under which `arcs` lead from it to `goal`.
fn ways_to(manager: &Manager, arcs: &Arcs, goal: usize) -> Outcome<FxHashMap<usize, Bdd>> {
    let (mut ways, mut waiting) = (FxHashMap::from_iter([(goal, Bdd::True)]), OrderedSet::from_iter([goal]));
    while let Some(term) = waiting.shift_remove_index(0) {
        for (&(source, _), allowed) in arcs.iter().filter(|((_, target), _)| *target == term) {
            let (through, so_far) = (manager.and(allowed, &ways[&term])?, ways.entry(source).or_default());
            let more = manager.or(so_far, &through)?;
            if more != *so_far {
                *so_far = if manager.size(&more) > LARGEST_CONDITION { Bdd::True } else { more };
                waiting.insert(source);
            }
        }
    }
    Ok(ways)
}

/// For each agent and local term that `events` touch, the number of its strongly connected component.
fn components<'a>(events: impl Iterator<Item = &'a Event>) -> FxHashMap<(AgentId, usize), usize> {
    let moves = events.flat_map(Event::moves);
    let arcs = moves.filter_map(|part| part.counter.map(|(before, after)| ((part.agent, before), (part.agent, after))));
    let components = kosaraju_scc(&DiGraphMap::<_, ()>::from_edges(arcs)).into_iter().enumerate();
    components.flat_map(|(number, terms)| terms.into_iter().map(move |term| (term, number))).collect()
}
