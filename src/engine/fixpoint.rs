//! The two fixpoints of CTL, on part of a graph.
//!
//! Both visit the nodes in sweeps from the last to the first, and use each result at once. They
//! work in place, so an interrupted computation goes on where it stopped.

use std::collections::BinaryHeap;

use super::graph::{Graph, NodeId};
use crate::bdd::Bdd;
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

/// Hears of each new set with its position, and says whether to go on.
pub type Listener<'a> = &'a mut dyn FnMut(usize, &Bdd) -> Outcome<bool>;

/// Some nodes of a graph. Sets are given by position in `nodes`; at other nodes they are empty.
pub struct Subgraph<'a> {
    pub graph: &'a Graph,
    pub nodes: &'a OrderedSet<NodeId>,
}

/// The positions that wait for a visit.
struct Worklist {
    this_sweep: BinaryHeap<usize>,
    next_sweep: BinaryHeap<usize>,
    waiting: Vec<bool>,
}

impl Worklist {
    /// Starts with the positions where `sets` is not empty.
    fn new(sets: &[Bdd]) -> Self {
        let waiting: Vec<bool> = sets.iter().map(|set| !set.is_empty()).collect();
        let this_sweep = (0..sets.len()).filter(|&position| waiting[position]).collect();
        Self { this_sweep, next_sweep: BinaryHeap::new(), waiting }
    }

    fn next(&mut self) -> Option<usize> {
        if self.this_sweep.is_empty() {
            std::mem::swap(&mut self.this_sweep, &mut self.next_sweep);
        }
        self.this_sweep.pop().inspect(|&position| self.waiting[position] = false)
    }

    fn add_sources(&mut self, subgraph: &Subgraph<'_>, changed: usize) {
        let sources = subgraph.graph[subgraph.nodes[changed]].sources.iter();
        for source in sources.filter_map(|source| subgraph.nodes.get_index_of(source)) {
            if !std::mem::replace(&mut self.waiting[source], true) {
                if source < changed { &mut self.this_sweep } else { &mut self.next_sweep }.push(source);
            }
        }
    }
}

impl Subgraph<'_> {
    /// μZ. `sets` ∨ (`room` ∧ EX Z). Returns whether it got to the end.
    pub fn least_fixpoint(&self, sets: &mut [Bdd], room: &[Bdd], listener: Listener<'_>) -> Outcome<bool> {
        let manager = &self.graph.manager;
        let mut worklist = Worklist::new(room);
        let (mut clock, mut changed_at, mut visited_at) = (0u64, vec![0; sets.len()], vec![0; sets.len()]);
        while let Some(here) = worklist.next() {
            manager.budget.check()?;
            clock += 1;
            let last_visit = std::mem::replace(&mut visited_at[here], clock);
            let mut is_full = manager.implies(&room[here], &sets[here])?;
            let edges = &self.graph[self.nodes[here]].edges;
            // A loop's edges come as the processes take them, so backward they chain from the last.
            let loops = edges.iter().rev().filter(|edge| edge.target == self.nodes[here]);
            for edge in edges.iter().filter(|edge| edge.target != self.nodes[here]).chain(loops) {
                if is_full {
                    break;
                }
                let Some(there) =
                    self.nodes.get_index_of(&edge.target).filter(|&there| changed_at[there] >= last_visit)
                else {
                    continue;
                };
                let grown = manager.or(&sets[here], &self.graph.pre(edge, &room[here], &sets[there])?)?;
                if grown != sets[here] {
                    sets[here] = grown;
                    changed_at[here] = clock;
                    if !listener(here, &sets[here])? {
                        return Ok(false);
                    }
                    is_full = manager.implies(&room[here], &sets[here])?;
                }
            }
            if changed_at[here] == clock {
                worklist.add_sources(self, here);
            }
        }
        Ok(true)
    }

    /// νZ. `sets` ∧ (`safe` ∨ EX Z). Returns whether it got to the end.
    pub fn greatest_fixpoint(&self, sets: &mut [Bdd], safe: &[Bdd], listener: Listener<'_>) -> Outcome<bool> {
        let manager = &self.graph.manager;
        let mut worklist = Worklist::new(sets);
        while let Some(here) = worklist.next() {
            manager.budget.check()?;
            let at_risk = manager.minus(&sets[here], &safe[here])?;
            let set_at = |node| Ok(self.nodes.get_index_of(&node).map_or(Bdd::False, |there| sets[there].clone()));
            let kept = self.graph.pre_any(self.nodes[here], Pattern::Any, &at_risk, set_at)?;
            if kept != at_risk {
                sets[here] = manager.or(&kept, &manager.and(&sets[here], &safe[here])?)?;
                if !listener(here, &sets[here])? {
                    return Ok(false);
                }
                worklist.add_sources(self, here);
            }
        }
        Ok(true)
    }
}
