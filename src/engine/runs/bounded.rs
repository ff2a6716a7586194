//! `within`: the fewest and the most counted steps that come before a goal (Campos, Clarke, Marrero and Minea).
//!
//! The fewest are found on the fly, so only the states within the bound are explored. A bound on all fair runs needs
//! no fair cycles of its own: every finite run can go on fairly, so it is the most steps on any finite run.

use super::search::{Search, Walk, lost, shortest_walk, step_into};
use super::space::{Point, Region, Space};
use super::system::{InterpretedSystem, SpaceId};
use crate::bdd::{Bdd, Var};
use crate::engine::fixpoint::Subgraph;
use crate::engine::graph::{Graph, NodeId, States};
use crate::language::model::check::Reading;
use crate::language::model::formula::FormulaId;
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, ids};

/// `hold U goal`, with the steps that count.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CountedUntil {
    pub hold: FormulaId,
    pub goal: FormulaId,
    pub counted: Pattern,
    pub reading: Reading,
}

/// The search for the cheapest runs from some initial states. It can be stopped, and goes on from there.
pub struct Fewest {
    until: CountedUntil,
    space: SpaceId,
    starts: Bdd,
    search: Search,
    /// The states of the search so far where the goal holds, and those from which it goes on.
    goals: Region,
    onward: Region,
    rings: u64,
}

impl Fewest {
    pub fn new(system: &mut InterpretedSystem, until: CountedUntil, starts: Bdd) -> Outcome<Self> {
        let space = system.space_of(&[until.hold, until.goal], until.reading)?;
        let search = Search::new(Region::at(NodeId::START, starts.clone()), Some(until.counted));
        Ok(Self { until, space, starts, search, goals: Region::default(), onward: Region::default(), rings: 0 })
    }

    fn frontier_where(&self, system: &mut InterpretedSystem, formula: FormulaId) -> Outcome<Region> {
        self.search.frontier.map(|node, set| system.holds(formula, self.until.reading, (self.space, node), set))
    }

    fn has_one_start(&self, system: &InterpretedSystem) -> bool {
        system.manager.is_point(&self.starts, system.source.variables.len())
    }

    /// The starts that reach the goal within `limit` counted steps, by the number that they need. The list ends once
    /// it has them all. With a limit, the numbers may be too high.
    pub fn solve(&mut self, system: &mut InterpretedSystem, limit: Option<u64>) -> Outcome<Vec<(u64, Bdd)>> {
        let (manager, has_one_start) = (system.manager.clone(), self.has_one_start(system));
        loop {
            let (ends, cost) = (self.frontier_where(system, self.until.goal)?, self.search.cost);
            let is_over = self.search.frontier.is_empty() || limit.is_some_and(|limit| cost > limit);
            if has_one_start && (is_over || !ends.is_empty()) {
                return Ok(if is_over { Vec::new() } else { vec![(cost, self.starts.clone())] });
            }
            ends.iter().try_for_each(|(node, set)| self.goals.add(&manager, node, set))?;
            if is_over || self.rings.is_power_of_two() && !self.goals.is_empty() {
                // The rings of fewer counted steps are complete, so a number up to this one is exact.
                let winners = self.backward(&system[self.space], limit.or((!is_over).then_some(cost)))?;
                if is_over || manager.any(winners.iter().map(|(_, set)| set.clone()).collect())? == self.starts {
                    return Ok(winners);
                }
            }
            let onward = self.frontier_where(system, self.until.hold)?.minus(&manager, &ends)?;
            for (node, set) in onward.iter() {
                system.steps(self.space, node, set)?;
                if !has_one_start {
                    self.onward.add(&manager, node, set)?;
                }
            }
            self.search.advance(&system[self.space], onward)?;
            self.rings += 1;
        }
    }

    /// What [`solve`](Self::solve) gives, going by the states found so far.
    fn backward(&self, space: &Space, limit: Option<u64>) -> Outcome<Vec<(u64, Bdd)>> {
        let (manager, nodes) = (&space.graph.manager, ids(space.graph.node_count()).collect());
        let mut free = Graph::new(manager.clone(), space.graph.node_count());
        for (node, _) in self.onward.iter() {
            let edges = space.graph[node].edges.iter().filter(|edge| !self.until.counted.matches(&edge.label));
            free.connect(node, edges.cloned().collect())?;
        }
        let dense =
            |region: &Region| -> States { ids(free.node_count()).map(|node| region.get(node).clone()).collect() };
        let (mut within, room, mut winners, mut open) =
            (dense(&self.goals), dense(&self.onward), Vec::new(), self.starts.clone());
        for cost in 0..=limit.unwrap_or(u64::MAX) {
            Subgraph { graph: &free, nodes: &nodes }.least_fixpoint(&mut within, &room, &mut |_, _| Ok(true))?;
            let won = manager.and(&open, &within[0])?;
            open = manager.minus(&open, &won)?;
            winners.extend((!won.is_empty()).then_some((cost, won)));
            let before = within.clone();
            for (node, set) in self.onward.iter().filter(|_| !open.is_empty()) {
                let losing = manager.minus(set, &before[node.index()])?;
                let gained =
                    space.graph.pre_any(node, self.until.counted, &losing, |next| Ok(before[next.index()].clone()))?;
                within[node.index()] = manager.or(&before[node.index()], &gained)?;
            }
            if within == before {
                break;
            }
        }
        Ok(winners)
    }

    /// A cheapest run of the model from one of the states `starts`, which reach the goal.
    pub fn walk_from(&mut self, system: &mut InterpretedSystem, starts: &Bdd) -> Outcome<Walk> {
        if !self.has_one_start(system) {
            let start = system.source.pick(starts)?;
            return Self::new(system, self.until, start.clone())?.walk_from(system, &start);
        }
        self.solve(system, None)?;
        let ends = self.frontier_where(system, self.until.goal)?;
        Ok(system.lowered(self.search.walk_to(&system[self.space], &system.source.variables, &ends)?, self.space))
    }
}

/// The states from which runs take many counted steps while the goal is pending.
pub struct Most {
    counted: Pattern,
    pending: States,
    /// Level k holds the states from which a run takes k counted steps, each from a pending state.
    levels: Vec<States>,
    /// From some initial state a run takes any number of them.
    pub is_endless: bool,
}

impl Most {
    /// It counts up to one more than `limit`, in an explored space.
    pub fn new(space: &Space, pending: States, counted: Pattern, limit: Option<u64>) -> Outcome<Self> {
        let anywhere = vec![Bdd::True; pending.len()];
        Self::ending_in(space, [pending, anywhere], counted, limit)
    }

    /// The same for the runs whose last counted step leads into `ends`.
    pub fn ending_in(
        space: &Space,
        [pending, ends]: [States; 2],
        counted: Pattern,
        limit: Option<u64>,
    ) -> Outcome<Self> {
        let (manager, mut levels) = (&space.graph.manager, vec![ends]);
        while limit.is_none_or(|limit| levels.len() as u64 - 1 <= limit) {
            let last = &levels[levels.len() - 1];
            let stepping = |node: NodeId, _: &Bdd| {
                space.graph.pre_any(node, counted, &pending[node.index()], |next| Ok(last[next.index()].clone()))
            };
            let next = space.until(&pending, space.map(stepping)?)?;
            let has_run = manager.intersects(&next[0], &space.initial)?;
            if !has_run || levels.len() > 1 && next == *last {
                return Ok(Self { counted, pending, levels, is_endless: has_run });
            }
            levels.push(next);
        }
        Ok(Self { counted, pending, levels, is_endless: false })
    }

    /// The most counted steps that it has found on a run from an initial state.
    pub fn count(&self) -> u64 {
        self.levels.len() as u64 - 1
    }

    /// The initial states from which a run takes more than `limit` counted steps, or without one any number.
    pub fn exceeding(&self, space: &Space, limit: Option<u64>) -> Outcome<Bdd> {
        match self.is_endless || limit.is_some_and(|limit| self.count() > limit) {
            true => space.graph.manager.and(&space.initial, &self.levels[self.levels.len() - 1][0]),
            false => Ok(Bdd::False),
        }
    }

    /// A run from an initial state with so many counted `steps`, which ends with the last of them.
    pub fn walk(&self, space: &Space, variables: &[Var], steps: u64) -> Outcome<Walk> {
        let (manager, level) = (&space.graph.manager, |steps: u64| &self.levels[steps.min(self.count()) as usize]);
        let mut walk =
            Walk::at((NodeId::START, manager.point(&manager.and(&space.initial, &level(steps)[0])?, variables)?));
        for left in (0..steps).rev() {
            let stepping = space.map(|node, _| {
                space.graph.pre_any(node, self.counted, &self.pending[node.index()], |next| {
                    Ok(level(left)[next.index()].clone())
                })
            })?;
            self.go_to(space, variables, &mut walk, &stepping)?;
            let step = step_into(space, variables, walk.end(), self.counted, level(left))?;
            walk.path.steps.push(step.ok_or_else(lost)?);
        }
        Ok(walk)
    }

    /// Extends `walk` through pending states to one of `ends`.
    pub fn go_to(&self, space: &Space, variables: &[Var], walk: &mut Walk, ends: &[Bdd]) -> Outcome<()> {
        let (node, point): Point = walk.end().clone();
        walk.extend(
            shortest_walk(space, variables, Region::at(node, point), [&self.pending, ends])?.ok_or_else(lost)?.path,
        );
        Ok(())
    }
}
