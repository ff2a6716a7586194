//! `within`: the fewest and the most counted steps that come before a goal (Campos, Clarke, Marrero and Minea).
//!
//! The fewest are found on the fly, so only the states within the bound are explored. A bound on all fair runs needs
//! no fair cycles of its own: every finite run can go on fairly, so it is the most steps on any finite run.

use std::time::{Duration, Instant};

use super::distance::Distances;
use super::search::{Search, Walk, lost, shortest_walk, step_into};
use super::space::{Region, Space};
use super::system::{InterpretedSystem, SpaceId};
use crate::bdd::{Bdd, Var};
use crate::engine::graph::GraphState;
use crate::engine::graph::{NodeId, States};
use crate::engine::method::{Method, is_forced};
use crate::language::model::check::Reading;
use crate::language::model::formula::FormulaId;
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, ids};

/// The search from the goal gets a turn once it is so far behind.
const SHORTEST_TURN: Duration = Duration::from_millis(10);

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
    /// A search from the goal, which saves the last and largest rings of a search from one state.
    distances: Option<Distances>,
    /// The time that the forward search has had more than that one.
    lead: Duration,
    /// The states of the frontier where the two have met, and their distance from the goal.
    meeting: Option<(usize, Region)>,
}

impl Fewest {
    pub fn new(system: &mut InterpretedSystem, until: CountedUntil, starts: Bdd) -> Outcome<Self> {
        let space = system.space_of(&[until.hold, until.goal], until.reading)?;
        let search = Search::new(Region::at(NodeId::START, starts.clone()), Some(until.counted));
        let (goals, onward, rings, distances, lead, meeting) = Default::default();
        Ok(Self { until, space, starts, search, goals, onward, rings, distances, lead, meeting })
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
            if has_one_start
                && self.search.has_new_cost()
                && system.source.is_encoded()
                && self.look_ahead(system, limit)?
            {
                let least = self.meeting.as_ref().map(|&(distance, _)| cost + distance as u64);
                let least = least.filter(|&least| limit.is_none_or(|limit| least <= limit));
                return Ok(least.map(|least| (least, self.starts.clone())).into_iter().collect());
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
            let began = Instant::now();
            self.search.advance(&system[self.space], onward)?;
            self.lead += began.elapsed();
            self.rings += 1;
        }
    }

    /// Lets the search from the goal catch up in time. Returns whether that settles the fewest steps, or shows them to
    /// be over `limit`. The frontier must be the first of its cost, since every cheapest run passes through that.
    fn look_ahead(&mut self, system: &mut InterpretedSystem, limit: Option<u64>) -> Outcome<bool> {
        let (manager, is_forced) = (system.manager.clone(), is_forced(Method::Bidirectional.name()));
        loop {
            if let Some(distances) = &self.distances {
                self.meeting = distances.nearest(&self.search.frontier)?;
                let too_few = self.search.cost + distances.rings.len() as u64;
                if self.meeting.is_some() || distances.is_complete || limit.is_some_and(|limit| too_few > limit) {
                    return Ok(true);
                }
            }
            let depth = self.distances.as_ref().map_or(0, |distances| distances.rings.len() as u64);
            let is_its_turn = if is_forced { depth <= self.search.cost + 1 } else { self.lead >= SHORTEST_TURN };
            if !is_its_turn {
                return Ok(false);
            }
            let began = Instant::now();
            manager.for_at_most(if is_forced { Duration::MAX } else { self.lead }, || self.deepen(system))?;
            self.lead = self.lead.saturating_sub(began.elapsed());
        }
    }

    fn deepen(&mut self, system: &mut InterpretedSystem) -> Outcome<()> {
        let CountedUntil { hold, goal, counted, reading } = self.until;
        if self.distances.is_none() {
            let [hold, goals] = [hold, goal].map(|part| {
                let nodes = ids(system[self.space].graph.node_count());
                nodes.map(|node| system.holds(part, reading, (self.space, node), &Bdd::True)).collect::<Outcome<_>>()
            });
            self.distances = Some(Distances::new(&system[self.space], counted, [hold?, goals?])?);
        }
        self.distances.iter_mut().try_for_each(|distances| distances.deepen(&system[self.space]))
    }

    /// Whether a search from the goal has had a part in it.
    pub fn is_bidirectional(&self) -> bool {
        self.distances.is_some()
    }

    /// What [`solve`](Self::solve) gives, going by the states found so far.
    fn backward(&self, space: &Space, limit: Option<u64>) -> Outcome<Vec<(u64, Bdd)>> {
        let dense = |region: &Region| -> States {
            ids(space.graph.node_count()).map(|node| region.get(node).clone()).collect()
        };
        let mut distances = Distances::new(space, self.until.counted, [dense(&self.onward), dense(&self.goals)])?;
        let (manager, mut winners, mut open) = (&space.graph.manager, Vec::new(), self.starts.clone());
        for cost in 0..=limit.unwrap_or(u64::MAX) {
            distances.deepen(space)?;
            let Some(ring) = distances.rings.get(cost as usize) else { break };
            let won = manager.and(&open, &ring[0])?;
            open = manager.minus(&open, &won)?;
            winners.extend((!won.is_empty()).then_some((cost, won)));
            if open.is_empty() {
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
        let (space, variables) = (&system[self.space], &system.source.variables);
        let mut walk = self.search.walk_to(space, variables, self.meeting.as_ref().map_or(&ends, |(_, met)| met))?;
        if let Some((distances, &(distance, _))) = self.distances.as_ref().zip(self.meeting.as_ref()) {
            walk.extend(distances.walk(space, variables, walk.end().clone(), distance)?.path);
        }
        Ok(system.lowered(walk, self.space))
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
        let (node, point): GraphState = walk.end().clone();
        walk.extend(
            shortest_walk(space, variables, Region::at(node, point), [&self.pending, ends])?.ok_or_else(lost)?.path,
        );
        Ok(())
    }
}
