//! Reachability: the least set that holds some states and is closed under steps, or under steps taken backward.
//!
//! A graph of many nodes is swept in the order of its nodes. A graph of one node, whose agents interleave, is
//! closed by [`Saturation`].

use std::collections::BTreeSet;

use super::graph::{Graph, NodeId, States, Update};
use crate::bdd::{Relation, Saturation};
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, ids};

/// A search for the states that paths inside `within` lead to. It can be stopped, and goes on from there.
pub struct Reachability {
    within: States,
    reached: States,
    /// The nodes whose states have not all taken their steps.
    waiting: BTreeSet<NodeId>,
    current: NodeId,
    saturation: Option<Saturation>,
}

impl Reachability {
    /// `starts` must lie inside `within`.
    pub fn new(starts: States, within: States) -> Self {
        let waiting = ids(starts.len()).filter(|node: &NodeId| !starts[node.index()].is_empty()).collect();
        Self { within, reached: starts, waiting, current: NodeId::START, saturation: None }
    }

    /// The reachable states of `graph`, which must be the same in each call.
    pub fn run(&mut self, graph: &Graph) -> Outcome<&States> {
        if self.saturation.is_none() && !self.waiting.is_empty() {
            self.saturation = saturation(graph, true)?;
        }
        if let Some(saturation) = &mut self.saturation {
            self.reached[0] = saturation.close(&graph.manager, &self.reached[0], &self.within[0])?;
            tracing::debug!(nodes = graph.manager.size(&self.reached[0]), "found the reachable states");
            (self.saturation, self.waiting) = (None, BTreeSet::new());
        }
        self.sweep(graph)?;
        Ok(&self.reached)
    }

    pub fn is_complete(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The states that an interrupted search has found. Paths inside them lead to each from the starts.
    pub fn so_far(&self) -> States {
        match &self.saturation {
            Some(saturation) => vec![saturation.so_far(&self.reached[0], &self.within[0])],
            None => self.reached.clone(),
        }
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
}

/// What closes sets under the steps of `graph` if `is_forward`, or else under steps taken backward. There is none for a
/// graph of several nodes, or backward over a step whose preimage asks for every outcome.
pub fn saturation(graph: &Graph, is_forward: bool) -> Outcome<Option<Saturation>> {
    if graph.node_count() > 1 {
        return Ok(None);
    }
    let (manager, mut relations) = (&graph.manager, Vec::new());
    for edge in graph[NodeId::START].edges.iter().filter(|edge| edge.update != Update::Keep) {
        if !is_forward && matches!(&edge.update, Update::Uncertain(uncertain) if uncertain.is_adversarial) {
            return Ok(None);
        }
        let (pairs, changed) = (edge.update.relation(manager)?, edge.update.changed(manager));
        relations.push(Relation { pairs: manager.and(&edge.guard, &pairs)?, changed: manager.variables(changed)? });
    }
    // Edges come as the processes take them, so backward they chain from the last.
    if !is_forward {
        relations.reverse();
    }
    Ok(Some(Saturation::new(manager, relations, is_forward)))
}
