//! Forward 0-1 breadth-first search on sets of states, which keeps its frontiers (*rings*) to read runs off them.
//!
//! It finds the runs with the fewest steps that match the pattern of a `within` bound and, among those, the fewest steps.

use super::space::{Region, Space};
use crate::bdd::{Bdd, Var};
use crate::engine::graph::GraphState;
use crate::engine::graph::NodeId;
use crate::language::model::pattern::Pattern;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::Id;
use crate::trace::search::Path;

/// A run in a space.
#[derive(Clone)]
pub struct Walk {
    pub start: GraphState,
    pub path: Path<OfferId, GraphState>,
}

impl Walk {
    pub fn at(start: GraphState) -> Self {
        Self { start, path: Path { steps: Vec::new(), loop_from: None } }
    }

    pub fn end(&self) -> &GraphState {
        self.path.steps.last().map_or(&self.start, |(_, point)| point)
    }

    /// Goes on by `more`, which starts at the end.
    pub fn extend(&mut self, more: Path<OfferId, GraphState>) {
        self.path.loop_from = more.loop_from.map(|from| from + self.path.steps.len());
        self.path.steps.extend(more.steps);
    }

    /// The same run in a space that this one lies over.
    pub fn projected(mut self, origin: impl Fn(NodeId) -> NodeId) -> Self {
        let points = self.path.steps.iter_mut().map(|(_, point)| point);
        points.chain([&mut self.start]).for_each(|point| point.0 = origin(point.0));
        self
    }
}

/// The error for sets that should hold a run and do not.
pub fn lost() -> Stop {
    Stop::Bug("the computed sets hold no run that shows the verdict".to_owned())
}

/// A search that has got to the states `frontier`, by `cost` counted steps.
pub struct Search {
    pub frontier: Region,
    pub cost: u64,
    /// The steps that count, if any do.
    counted: Option<Pattern>,
    /// The states that have taken their steps, each ring with its cost.
    rings: Vec<(u64, Region)>,
    /// The states of the earlier frontiers.
    pub seen: Region,
    /// The states that one more counted step leads to.
    postponed: Region,
}

impl Search {
    pub fn new(starts: Region, counted: Option<Pattern>) -> Self {
        let (rings, seen, postponed) = Default::default();
        Self { frontier: starts, cost: 0, counted, rings, seen, postponed }
    }

    /// Whether the frontier is the first with its cost: the starts, or states just after a counted step.
    pub fn has_new_cost(&self) -> bool {
        self.rings.last().is_none_or(|&(cost, _)| cost < self.cost)
    }

    /// Lets the part `onward` of the frontier take its steps, which `space` must have. If it is stopped, nothing
    /// has changed that matters.
    pub fn advance(&mut self, space: &Space, onward: Region) -> Outcome<()> {
        let (graph, manager, mut next) = (&space.graph, &space.graph.manager, Region::default());
        let graph = space.clustered.as_deref().filter(|_| self.counted.is_none()).unwrap_or(graph);
        for (node, set) in self.frontier.iter() {
            self.seen.add(manager, node, set)?;
        }
        for (node, set) in onward.iter() {
            manager.check()?;
            for edge in &graph[node].edges {
                let is_counted = self.counted.is_some_and(|pattern| pattern.matches(&edge.label));
                let images = if is_counted { &mut self.postponed } else { &mut next };
                images.add(manager, edge.target, &graph.post(edge, set)?)?;
            }
        }
        let (mut next, cost) = (next.minus(manager, &self.seen)?, self.cost);
        if next.is_empty() {
            next = self.postponed.minus(manager, &self.seen)?;
            (self.postponed, self.cost) = (Region::default(), cost + 1);
        }
        self.rings.push((cost, onward));
        self.frontier = next;
        Ok(())
    }

    /// A run to one of the states `ends`, which are in the frontier. `variables` are those of a state.
    pub fn walk_to(&self, space: &Space, variables: &[Var], ends: &Region) -> Outcome<Walk> {
        let manager = &space.graph.manager;
        let (node, set) = ends.iter().next().ok_or_else(lost)?;
        let (mut here, mut cost, mut steps) = ((node, manager.point(set, variables)?), self.cost, Vec::new());
        for (ring_cost, ring) in self.rings.iter().rev() {
            'ring: for (node, set) in ring.iter() {
                for step in space.steps(node).iter().filter(|step| step.edge.target == here.0) {
                    let is_counted = self.counted.is_some_and(|pattern| pattern.matches(&step.edge.label));
                    if ring_cost + u64::from(is_counted) != cost {
                        continue;
                    }
                    let sources = space.graph.pre(&step.edge, set, &here.1)?;
                    if !sources.is_empty() {
                        steps.push((
                            step.offer,
                            std::mem::replace(&mut here, (node, manager.point(&sources, variables)?)),
                        ));
                        cost = *ring_cost;
                        break 'ring;
                    }
                }
            }
        }
        steps.reverse();
        Ok(Walk { start: here, path: Path { steps, loop_from: None } })
    }
}

/// A shortest run of an explored space from `starts` through `hold` to `goal`, if there is one.
pub fn shortest_walk(
    space: &Space,
    variables: &[Var],
    starts: Region,
    [hold, goal]: [&[Bdd]; 2],
) -> Outcome<Option<Walk>> {
    let (manager, mut search) = (&space.graph.manager, Search::new(starts, None));
    while !search.frontier.is_empty() {
        let ends = search.frontier.map(|node, set| manager.and(set, &goal[node.index()]))?;
        if !ends.is_empty() {
            return search.walk_to(space, variables, &ends).map(Some);
        }
        search.advance(space, search.frontier.map(|node, set| manager.and(set, &hold[node.index()]))?)?;
    }
    Ok(None)
}

/// A step that matches `pattern` from `point` into `goal`, if there is one.
pub fn step_into(
    space: &Space,
    variables: &[Var],
    (node, point): &GraphState,
    pattern: Pattern,
    goal: &[Bdd],
) -> Outcome<Option<(OfferId, GraphState)>> {
    let manager = &space.graph.manager;
    for step in space.steps(*node).iter().filter(|step| pattern.matches(&step.edge.label)) {
        let image = manager.and(&space.graph.post(&step.edge, point)?, &goal[step.edge.target.index()])?;
        if !image.is_empty() {
            return Ok(Some((step.offer, (step.edge.target, manager.point(&image, variables)?))));
        }
    }
    Ok(None)
}

/// A run from `start` that stays `inside` until it closes a loop, or until no step stays there.
pub fn lasso(space: &Space, variables: &[Var], start: GraphState, inside: &[Bdd]) -> Outcome<Walk> {
    let (manager, mut walk) = (&space.graph.manager, Walk::at(start));
    let mut visited = vec![Bdd::False; inside.len()];
    loop {
        let (node, point) = walk.end().clone();
        visited[node.index()] = manager.or(&visited[node.index()], &point)?;
        if let Some(step) = step_into(space, variables, walk.end(), Pattern::Any, &visited)? {
            let mut points = std::iter::once(&walk.start).chain(walk.path.steps.iter().map(|(_, point)| point));
            walk.path.loop_from = points.position(|point| *point == step.1);
            walk.path.steps.push(step);
            return Ok(walk);
        }
        let Some(step) = step_into(space, variables, walk.end(), Pattern::Any, inside)? else { return Ok(walk) };
        walk.path.steps.push(step);
    }
}
