//! BackwardReachability 0-1 breadth-first search on sets of states: ring k holds those that are k counted steps from a goal.
//!
//! A step is *counted* if it matches the pattern of a `within` bound. The others are free.

use super::search::{Search, Walk, lost};
use super::space::{Region, Space};
use crate::bdd::{Bdd, Var};
use crate::engine::fixpoint::BackwardReachability;
use crate::engine::graph::GraphState;
use crate::engine::graph::{Graph, NodeId, States};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, ids};

/// The distances up to some depth.
pub struct Distances {
    counted: Pattern,
    /// The steps that do not count.
    free: Graph,
    goals: States,
    hold: States,
    /// Ring k has the states from which a path through `hold` reaches a goal in at most k counted steps.
    pub rings: Vec<States>,
    /// No further ring would have more states.
    pub is_complete: bool,
}

impl Distances {
    /// It has no ring yet. `space` must have the steps of all states of `hold`.
    pub fn new(space: &Space, counted: Pattern, [hold, goals]: [States; 2]) -> Outcome<Self> {
        let mut free = Graph::new(space.graph.manager.clone(), space.graph.node_count());
        for (node, _) in ids(hold.len()).zip(&hold).filter(|(_, set): &(NodeId, _)| !set.is_empty()) {
            let edges = space.graph[node].edges.iter().filter(|edge| !counted.matches(&edge.label));
            free.connect(node, edges.cloned().collect())?;
        }
        Ok(Self { counted, free, goals, hold, rings: Vec::new(), is_complete: false })
    }

    /// Adds a ring, unless it finds that they are complete.
    pub fn deepen(&mut self, space: &Space) -> Outcome<()> {
        let (manager, mut ring) = (&space.graph.manager, self.goals.clone());
        if let Some(last) = self.rings.last() {
            for (node, set) in ids(last.len()).zip(&mut ring) {
                let (node, near): (NodeId, _) = (node, |next: NodeId| Ok(last[next.index()].clone()));
                let far = manager.minus(&self.hold[node.index()], &last[node.index()])?;
                *set = manager.or(&last[node.index()], &space.graph.pre_any(node, self.counted, &far, near)?)?;
            }
        }
        self.is_complete = self.rings.last() == Some(&ring);
        if !self.is_complete {
            self.rings.push(BackwardReachability::new(&self.free, false)?.reaching(&self.free, ring, &self.hold)?);
        }
        Ok(())
    }

    /// The least distance of some of `states`, and those that have it, if the rings show it.
    pub fn nearest(&self, states: &Region) -> Outcome<Option<(usize, Region)>> {
        for (distance, ring) in self.rings.iter().enumerate() {
            let nearest = states.map(|node, set| self.free.manager.and(set, &ring[node.index()]))?;
            if !nearest.is_empty() {
                return Ok(Some((distance, nearest)));
            }
        }
        Ok(None)
    }

    /// A run to a goal from a state that has the given `distance`, with that many counted steps.
    pub fn walk(&self, space: &Space, variables: &[Var], (node, point): GraphState, distance: usize) -> Outcome<Walk> {
        let mut search = Search::new(Region::at(node, point), Some(self.counted));
        let among = |search: &Search, sets: &[Bdd]| {
            search.frontier.map(|node, set| self.free.manager.and(set, &sets[node.index()]))
        };
        while let Some(left) = distance.checked_sub(search.cost as usize) {
            let ends = among(&search, &self.goals)?;
            if !ends.is_empty() {
                return search.walk_to(space, variables, &ends);
            }
            search.advance(space, among(&search, &self.rings[left])?)?;
        }
        Err(lost())
    }
}
