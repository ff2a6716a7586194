//! The runs that a group cannot tell from a given one: all their ends, and one that refutes a claim of knowledge.

use super::search::{Walk, lost, shortest_walk};
use super::space::{Region, Unfolding};
use super::system::{InterpretedSystem, SpaceId};
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, States};
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId, Group};
use crate::resources::budget::Outcome;
use crate::semantics::sight::{Observer, Sight};
use crate::support::intern::Id;
use crate::trace::run::Run;
use crate::trace::view::View;

/// A run that `group` confuses with another one. The formula `fails` is false at its end.
pub struct Link {
    pub group: Group,
    pub walk: Walk,
    pub fails: FormulaId,
}

/// The runs whose views start a given one. A key is the number of entries so far, and a node of the space below.
struct Followers {
    unfolding: Unfolding<(usize, NodeId)>,
    /// The states that have the sight which their key calls for.
    fitting: States,
}

impl InterpretedSystem {
    /// The assignments at a node of the model in which `observer` has a sight without menus.
    fn with_sight(&mut self, observer: &Observer, node: NodeId, sight: &Sight) -> Outcome<Bdd> {
        let mut parts = vec![self.source.with_locals(node, &sight.locals)?];
        for (&item, &truth) in observer.observed.iter().zip(&sight.values) {
            if !parts[0].is_empty() {
                parts.push(self.manager.clone().signed(&self.source.set_of(item)?, truth));
            }
        }
        self.manager.all(parts)
    }

    fn followers(&mut self, observer: &Observer, view: &View, space: SpaceId) -> Outcome<Followers> {
        let (manager, start) = (self.manager.clone(), ((0, NodeId::START), self[space].initial.clone()));
        let fitting = |system: &mut Self, (entries, node): (usize, NodeId), set: &Bdd| {
            manager.and(set, &system.with_sight(observer, system.origin(space, node), &observer[view.sight(entries)])?)
        };
        let unfolding = Unfolding::new(&manager, start, |&(entries, node): &(usize, NodeId), fresh| {
            let covered = if self[space].is_explored() { &self[space].reached[node.index()] } else { fresh }.clone();
            let (set, origin, mut steps) =
                (fitting(self, (entries, node), &covered)?, self.origin(space, node), Vec::new());
            for step in self.steps(space, node, &set)?.iter() {
                for (parts, piece) in
                    self.source.parts(observer, origin, step, &manager.and(&set, &step.edge.guard)?)?
                {
                    let is_next = view.entries.get(entries).is_some_and(|(_, (next, _))| *next == parts);
                    let counts = [parts.is_empty().then_some(entries), is_next.then_some(entries + 1)];
                    let keys = counts.into_iter().flatten().map(|entries| (entries, step.edge.target));
                    steps.extend(keys.map(|key| (step.restricted(piece.clone()), key)));
                }
            }
            Ok((steps, covered))
        })?;
        let fitting = unfolding.space.map(|node, set| fitting(self, unfolding.keys[node], set))?;
        Ok(Followers { unfolding, fitting })
    }

    /// For each state of `run` from number `first` on, the worlds that `group` considers possible there.
    pub fn possible_worlds(&mut self, group: &Group, reading: Reading, run: &Run, first: usize) -> Outcome<Vec<Bdd>> {
        let (manager, steps, semantics) = (self.manager.clone(), run.path.steps.len(), self.source.semantics());
        let mut observer = Observer::new(&mut semantics.program, group.clone());
        let view = View::of(semantics, &mut observer, run, steps)?;
        let entries_after = |steps: usize| view.entries.partition_point(|(number, _)| *number <= steps);
        let mut possible = vec![Bdd::False; view.entries.len() + 1];
        if reading == Reading::Recall {
            let Followers { unfolding, fitting } = self.followers(&observer, &view, SpaceId::MODEL)?;
            for (&(entries, _), set) in unfolding.keys.values().zip(&fitting) {
                possible[entries] = manager.or(&possible[entries], set)?;
            }
        } else {
            self.explore()?;
            for (entries, possible) in possible.iter_mut().enumerate().skip(entries_after(first)) {
                *possible = manager.any(self.reached_with(&observer, &observer[view.sight(entries)])?)?;
            }
        }
        (first..=steps).map(|steps| self.source.valuations(&possible[entries_after(steps)])).collect()
    }

    /// The reachable states of the model in which `observer` has `sight`.
    fn reached_with(&mut self, observer: &Observer, sight: &Sight) -> Outcome<States> {
        let (manager, mut sets) = (self.manager.clone(), self[SpaceId::MODEL].reached.clone());
        let mut seeing = None;
        for (node, set) in sets.iter_mut().enumerate().filter(|(_, set)| !set.is_empty()) {
            let node = NodeId::new(node);
            *set = manager.and(set, &self.source.with_locals(node, &sight.locals)?)?;
            if !set.is_empty() && seeing.is_none() {
                seeing = Some(self.with_sight(observer, node, sight)?);
            }
            *set = manager.and(set, seeing.as_ref().unwrap_or(&Bdd::False))?;
        }
        Ok(sets)
    }

    /// Up to `most` runs that show why the knowledge operator `failed` is false at the end of `walk`, although its
    /// body is true there. Each is confused with the one before.
    pub fn doubts(&mut self, failed: FormulaId, reading: Reading, walk: &Walk, most: usize) -> Outcome<Vec<Link>> {
        match self.source.program().formulas[failed].clone() {
            Formula::Know(group, body) if reading == Reading::Recall => {
                Ok(vec![Link { walk: self.recalled_alike(&group, body, walk)?, group, fails: body }])
            }
            Formula::Know(group, body) => {
                let failing = self.states_where(body, false, reading, SpaceId::MODEL)?;
                Ok(vec![Link {
                    walk: self.alike_in(&group, reading, SpaceId::MODEL, walk, &failing)?,
                    group,
                    fails: body,
                }])
            }
            Formula::Common(group, body) => {
                let (manager, space) = (self.manager.clone(), self.space_of(&[failed], reading)?);
                let ((node, point), mut rings) = (self.end_in(walk, space)?, Vec::new());
                self.chains(&group, body, reading, space, |member, [before, after]| {
                    rings.push((member.clone(), before.clone()));
                    Ok(!manager.intersects(&after[node.index()], &point)?)
                })?;
                let mut links: Vec<Link> = Vec::new();
                for (member, ring) in rings.iter().rev() {
                    let last = links.last().map_or(walk, |link| &link.walk);
                    let (node, point) = self.end_in(last, space)?;
                    if links.len() < most && !manager.intersects(&ring[node.index()], &point)? {
                        let walk = self.alike_in(member, reading, space, last, ring)?;
                        let fails = if self.is_true(body, reading, &walk)? { failed } else { body };
                        links.push(Link { group: member.clone(), walk, fails });
                    }
                }
                Ok(links)
            }
            _ => Err(lost()),
        }
    }

    /// Whether `formula` holds at the end of a run of the model.
    pub fn is_true(&mut self, formula: FormulaId, reading: Reading, walk: &Walk) -> Outcome<bool> {
        let space = self.space_of(&[formula], reading)?;
        let (node, point) = self.end_in(walk, space)?;
        Ok(!self.holds(formula, reading, (space, node), &point)?.is_empty())
    }

    /// A shortest run to one of the states `ends` that `group` confuses with the end of `walk`.
    fn alike_in(
        &mut self,
        group: &Group,
        reading: Reading,
        space: SpaceId,
        walk: &Walk,
        ends: &[Bdd],
    ) -> Outcome<Walk> {
        let ((node, point), mut here) = (self.end_in(walk, space)?, vec![Bdd::False; ends.len()]);
        here[node.index()] = point;
        let confused = self.confused_with(group, reading, space, &here)?;
        let ends = self[space].map(|node, _| self.manager.and(&ends[node.index()], &confused[node.index()]))?;
        self.walk_to(space, &ends)
    }

    /// A shortest run of the model from an initial state to one of the states `ends` of `space`.
    pub fn walk_to(&self, space: SpaceId, ends: &[Bdd]) -> Outcome<Walk> {
        let (starts, anywhere) = (Region::at(NodeId::START, self[space].initial.clone()), vec![Bdd::True; ends.len()]);
        let walk = shortest_walk(&self[space], &self.source.variables, starts, [&anywhere, ends])?;
        Ok(self.lowered(walk.ok_or_else(lost)?, space))
    }

    /// A shortest run with the view of `walk` at whose end `body` is false.
    fn recalled_alike(&mut self, group: &Group, body: FormulaId, walk: &Walk) -> Outcome<Walk> {
        let (run, (space, truth)) = (self.replay(walk, false)?, self.truth(body, Reading::Recall)?);
        let mut observer = Observer::new(&mut self.source.semantics().program, group.clone());
        let view = View::of(self.source.semantics(), &mut observer, &run, run.path.steps.len())?;
        let Followers { unfolding: Unfolding { space: followers, keys }, fitting } =
            self.followers(&observer, &view, space)?;
        let ends = followers.map(|node, _| match keys[node] {
            (entries, below) if entries == view.entries.len() => {
                self.manager.minus(&fitting[node.index()], &truth[below.index()])
            }
            _ => Ok(Bdd::False),
        })?;
        let starts = Region::at(NodeId::START, followers.initial.clone());
        let walk = shortest_walk(&followers, &self.source.variables, starts, [&fitting, &ends])?;
        Ok(self.lowered(walk.ok_or_else(lost)?.projected(|node| keys[node].1), space))
    }
}
