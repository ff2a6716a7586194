//! Forward reachability: the least set that holds some states and is closed under steps.
//!
//! A graph of many nodes is swept in the order of its nodes. On a graph of one node, whose agents
//! interleave, it is *saturation* (Ciardo, Lüttgen and Siminiceanu): every sub-BDD is closed under the
//! edges that touch only its own variables before any edge above it fires. That avoids the large
//! intermediate sets of a breadth-first search.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::graph::{Edge, Graph, NodeId, States};
use crate::bdd::{Bdd, Var};
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, ids};

/// A search for the states that paths inside `within` lead to. It can be stopped, and goes on from there.
pub struct Reachability {
    within: States,
    reached: States,
    /// The nodes whose states have not all taken their steps.
    waiting: BTreeSet<NodeId>,
    current: NodeId,
    /// What saturation has made of a set, a constraint and a first layer: the result, or as far as it got.
    saturated: FxHashMap<(Bdd, Bdd, usize), (Bdd, bool)>,
}

/// The edges whose first variable is `top`.
struct Layer<'a> {
    top: Var,
    edges: Vec<&'a Edge>,
}

impl Reachability {
    /// `starts` must lie inside `within`.
    pub fn new(starts: States, within: States) -> Self {
        let waiting = ids(starts.len()).filter(|node: &NodeId| !starts[node.index()].is_empty()).collect();
        Self { within, reached: starts, waiting, current: NodeId::START, saturated: FxHashMap::default() }
    }

    /// The reachable states of `graph`, which must be the same in each call.
    pub fn run(&mut self, graph: &Graph) -> Outcome<&States> {
        if graph.node_count() > 1 {
            self.sweep(graph)?;
        } else if !self.waiting.is_empty() {
            let (start, within) = (self.reached[0].clone(), self.within[0].clone());
            self.reached[0] = self.saturate(graph, &layers(graph), 0, start, &within)?;
            self.saturated = FxHashMap::default();
            self.waiting.clear();
        }
        Ok(&self.reached)
    }

    fn sweep(&mut self, graph: &Graph) -> Outcome<()> {
        let manager = &graph.manager;
        while let Some(&node) = self.waiting.range(self.current..).next().or(self.waiting.first()) {
            self.current = node;
            let sources = self.reached[node.index()].clone();
            for edge in &graph[node].edges {
                let there = edge.target.index();
                let image = manager.and(&graph.post(edge, &sources)?, &self.within[there])?;
                let grown = manager.or(&self.reached[there], &image)?;
                if grown != self.reached[there] {
                    self.reached[there] = grown;
                    self.waiting.insert(edge.target);
                }
            }
            if sources == self.reached[node.index()] {
                self.waiting.remove(&node);
            }
        }
        Ok(())
    }

    /// `set` closed, inside `within`, under the layers from number `first` on.
    fn saturate(&mut self, graph: &Graph, layers: &[Layer<'_>], first: usize, set: Bdd, within: &Bdd) -> Outcome<Bdd> {
        let Some(layer) = layers.get(first).filter(|_| !set.is_empty() && set != *within) else { return Ok(set) };
        let key = (set.clone(), within.clone(), first);
        let mut set = match self.saturated.get(&key) {
            Some((result, true)) => return Ok(result.clone()),
            Some((partial, false)) => partial.clone(),
            None => set,
        };
        let manager = &graph.manager;
        let top = manager.top(&key.0).min(manager.top(within));
        if top < layer.top {
            let ((high, low), (within_high, within_low)) = (manager.split(&set, top), manager.split(within, top));
            let high = self.saturate(graph, layers, first, high, &within_high)?;
            let low = self.saturate(graph, layers, first, low, &within_low)?;
            set = manager.node(top, &high, &low)?;
        } else {
            // Once every edge has fired in turn with no effect, the set is closed.
            let mut idle = 0;
            set = self.saturate(graph, layers, first + 1, set, within)?;
            for edge in layer.edges.iter().cycle() {
                if idle == layer.edges.len() {
                    break;
                }
                // An edge is several steps of the same agents, which often follow one another.
                let (mut grown, mut fresh) = (set.clone(), set.clone());
                while !fresh.is_empty() {
                    let image = manager.and(&graph.post(edge, &fresh)?, within)?;
                    let more = manager.or(&grown, &image)?;
                    fresh = if more == grown { Bdd::False } else { image };
                    grown = more;
                }
                idle = if grown == set { idle + 1 } else { 0 };
                if idle == 0 {
                    set = self.saturate(graph, layers, first + 1, grown, within)?;
                    self.saturated.insert(key.clone(), (set.clone(), false));
                }
            }
        }
        self.saturated.insert((set.clone(), within.clone(), first), (set.clone(), true));
        self.saturated.insert(key, (set.clone(), true));
        Ok(set)
    }
}

/// The edges of the only node that change something, by ascending first variable.
fn layers(graph: &Graph) -> Vec<Layer<'_>> {
    let manager = &graph.manager;
    let changing = graph[NodeId::START].edges.iter().filter(|edge| edge.update.top(manager) != Var::MAX);
    let mut edges: Vec<_> =
        changing.map(|edge| (edge.update.top(manager).min(manager.top(&edge.guard)), edge)).collect();
    edges.sort_by_key(|&(top, _)| top);
    let layers = edges.chunk_by(|first, second| first.0 == second.0);
    layers.map(|edges| Layer { top: edges[0].0, edges: edges.iter().map(|&(_, edge)| edge).collect() }).collect()
}
