//! What an agent considers possible from a set of worlds, the *scope*.
//!
//! A factor that has one value on the whole scope only cuts the possible worlds down. The others
//! need primed variables, and from a single world there are none of those.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::relation::{FactorId, Relation, RelationId};
use super::truth_table::Classes;
use super::{Frame, Knowledge, UniverseId};
use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;
use crate::support::intern::{OrderedSet, ids};

/// From this many nodes in one factor, it pays to number the classes.
const LARGE_FACTOR: usize = 200;

pub(super) struct View {
    /// Holds every world that is related to one of the scope. From one world, it is its class.
    pub possible: Bdd,
    hidden: Bdd,
    undecided: Vec<FactorId>,
    single: bool,
    /// The undecided factors are better split into their classes than related in pairs.
    by_classes: bool,
    /// Their classes among the possible worlds, if they are large functions of few variables.
    numbered: Option<Classes>,
}

#[derive(Default)]
pub(super) struct Views {
    views: FxHashMap<(RelationId, UniverseId, Bdd), Rc<View>>,
    links: FxHashMap<(Bdd, Bdd), Bdd>,
    is_single: FxHashMap<Bdd, bool>,
}

impl Views {
    pub fn len(&self) -> usize {
        self.views.len()
    }
}

impl Knowledge {
    pub(super) fn is_single(&mut self, scope: &Bdd) -> bool {
        *self
            .views
            .is_single
            .entry(scope.clone())
            .or_insert_with(|| self.manager.is_point(scope, self.worlds.vars.len()))
    }

    pub(super) fn view(&mut self, relation: RelationId, frame: Frame, scope: &Bdd) -> Outcome<Rc<View>> {
        let key = (relation, frame.universe, scope.clone());
        if let Some(view) = self.views.views.get(&key) {
            return Ok(view.clone());
        }
        let view = Rc::new(match self.view_from_origin(relation, frame, scope)? {
            Some(view) => view,
            None => self.fresh_view(relation, frame, scope)?,
        });
        self.views.views.insert(key, view.clone());
        Ok(view)
    }

    /// Along a run an agent learns one fact at a time, and each costs one conjunction.
    fn view_from_origin(&self, relation: RelationId, frame: Frame, scope: &Bdd) -> Outcome<Option<View>> {
        let (mut coarser, mut learned) = (relation, Vec::new());
        let before = loop {
            let Some((origin, set)) = self.relations.origin(coarser) else { return Ok(None) };
            let Some(truth) = self.manager.decided(set, scope)? else { return Ok(None) };
            learned.push(self.manager.signed(set, truth));
            coarser = *origin;
            if let Some(view) = self.views.views.get(&(coarser, frame.universe, scope.clone())) {
                break view;
            }
        };
        if before.numbered.is_some() {
            return Ok(None);
        }
        Ok(Some(View {
            possible: learned
                .iter()
                .try_fold(before.possible.clone(), |possible, fact| self.manager.and(&possible, fact))?,
            hidden: self.relations[relation].hidden.clone(),
            undecided: before.undecided.clone(),
            single: before.single,
            by_classes: before.by_classes,
            numbered: None,
        }))
    }

    fn fresh_view(&mut self, relation: RelationId, frame: Frame, scope: &Bdd) -> Outcome<View> {
        let (manager, universe) = (self.manager.clone(), self.universe(frame).clone());
        let Relation { hidden, factors } = self.relations[relation].clone();
        let mut possible = match *scope == universe {
            true => universe,
            false => manager.and(&universe, &manager.exists(scope, &hidden)?)?,
        };
        let mut undecided = Vec::new();
        for &factor in factors.iter() {
            match manager.decided(&self.relations[factor], scope)? {
                Some(truth) => possible = manager.and(&possible, &manager.signed(&self.relations[factor], truth))?,
                None => undecided.push(factor),
            }
        }
        let sets: Vec<&Bdd> = undecided.iter().map(|&factor| &self.relations[factor]).collect();
        let numbered =
            match sets.iter().any(|set| manager.size(set) >= LARGE_FACTOR) && manager.implies(scope, &possible)? {
                true => Classes::new(&manager, &possible, &hidden, &sets)?,
                false => None,
            };
        Ok(View {
            possible,
            numbered,
            hidden,
            single: self.is_single(scope),
            by_classes: self.relations.have_few_classes(&undecided),
            undecided,
        })
    }

    /// The worlds of `scope` from which the view's agent considers some world of `set` possible.
    pub(super) fn possible(&mut self, view: &View, scope: &Bdd, set: &Bdd) -> Outcome<Bdd> {
        let manager = self.manager.clone();
        if view.single {
            return Ok(if manager.intersects(&view.possible, set)? { scope.clone() } else { Bdd::False });
        }
        if view.undecided.is_empty() {
            return manager.and(scope, &manager.and_exists(&view.possible, set, &view.hidden)?);
        }
        if let Some(classes) = &view.numbered
            && let Some(met) = classes.meeting(&manager, set)?
        {
            return manager.and(scope, &met);
        }
        if view.by_classes {
            return self.possible_by_classes(&view.hidden, &view.undecided, scope, &manager.and(&view.possible, set)?);
        }
        let sources =
            manager.and(&manager.and(&view.possible, set)?, &self.relations.same_observations(&view.hidden)?)?;
        let reached = manager.and_exists(&sources, &self.link(view, scope)?, &self.worlds.all)?;
        manager.and(scope, &manager.rename(&reached, |var| var - 1)?)
    }

    fn possible_by_classes(&self, hidden: &Bdd, factors: &[FactorId], scope: &Bdd, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.manager;
        let Some((&first, rest)) = factors.split_first().filter(|_| !scope.is_empty() && !set.is_empty()) else {
            return manager.and(scope, &manager.exists(set, hidden)?);
        };
        let [inside, outside] = [true, false].map(|truth| {
            let half = manager.signed(&self.relations[first], truth);
            self.possible_by_classes(hidden, rest, &manager.and(scope, &half)?, &manager.and(set, &half)?)
        });
        manager.or(&inside?, &outside?)
    }

    /// Agreement on the undecided factors; if that is large, only with the primed world in `scope`.
    fn link(&mut self, view: &View, scope: &Bdd) -> Outcome<Bdd> {
        let key = (self.relations.agreement(&view.undecided)?, scope.clone());
        if let Some(link) = self.views.links.get(&key) {
            return Ok(link.clone());
        }
        let link = match self.manager.size(&key.0) > 16 * self.worlds.vars.len() {
            true => self.manager.and(&key.0, &self.manager.rename(scope, |var| var + 1)?)?,
            false => key.0.clone(),
        };
        self.views.links.insert(key, link.clone());
        Ok(link)
    }

    /// The relation of what `group` knows together.
    pub(super) fn joint(&mut self, frame: Frame, group: &[AgentId]) -> Outcome<RelationId> {
        let first = self.relation(frame, group[0]);
        group[1..]
            .iter()
            .try_fold(first, |joint, &agent| self.relations.meet(joint, self.vectors.get(frame.relations, agent)))
    }

    /// The worlds that `group`, pooling what it knows, cannot tell from `world`.
    pub fn class(&mut self, frame: Frame, group: &[AgentId], world: &Bdd) -> Outcome<Bdd> {
        let relation = self.joint(frame, group)?;
        Ok(self.view(relation, frame, world)?.possible.clone())
    }

    /// A set that holds `scope` and that no relation of `group` leads out of.
    pub(super) fn common_ground(&mut self, frame: Frame, group: &[AgentId], scope: &Bdd) -> Outcome<Bdd> {
        let relations: Vec<&Relation> =
            group.iter().map(|&agent| &self.relations[self.relation(frame, agent)]).collect();
        let mut uncertain = relations.iter().filter(|relation| relation.hidden != Bdd::True);
        let mut ground = self.universe(frame).clone();
        for factor in uncertain.next().map_or(&[][..], |first| &first.factors) {
            if uncertain.clone().all(|relation| relation.factors.binary_search(factor).is_ok())
                && let Some(truth) = self.manager.decided(&self.relations[*factor], scope)?
            {
                ground = self.manager.and(&ground, &self.manager.signed(&self.relations[*factor], truth))?;
            }
        }
        self.manager.or(&ground, scope)
    }

    /// Grows `set` inside `ground` by the worlds from which someone in `group` considers it
    /// possible, until nothing changes or it covers `enough`.
    pub(super) fn spread(
        &mut self,
        frame: Frame,
        group: &[AgentId],
        ground: &Bdd,
        mut set: Bdd,
        enough: &Bdd,
    ) -> Outcome<Bdd> {
        let relations: OrderedSet<RelationId> = group.iter().map(|&agent| self.relation(frame, agent)).collect();
        let mut unchanged = 0;
        for &relation in relations.iter().cycle() {
            if unchanged == relations.len() || self.manager.implies(enough, &set)? {
                break;
            }
            let view = self.view(relation, frame, ground)?;
            let more = self.possible(&view, ground, &set)?;
            let grown = self.manager.or(&set, &more)?;
            unchanged = if grown == set { unchanged + 1 } else { 1 };
            set = grown;
        }
        Ok(set)
    }

    /// The worlds that chains of the relations of `group` lead to from `world`.
    pub fn reachable(&mut self, frame: Frame, group: &[AgentId], world: &Bdd) -> Outcome<Bdd> {
        let ground = self.common_ground(frame, group, world)?;
        self.spread(frame, group, &ground, world.clone(), &ground)
    }

    /// `frame` with its universe cut down to the facts that hold on all of `scope` and that every
    /// agent can tell. From `scope` nothing distinguishes the two frames until the next `set`.
    pub fn narrowed(&mut self, frame: Frame, scope: &Bdd) -> Outcome<Frame> {
        let manager = self.manager.clone();
        let relations: OrderedSet<RelationId> = ids(self.agents).map(|agent| self.relation(frame, agent)).collect();
        let candidates: OrderedSet<FactorId> =
            relations.iter().flat_map(|&relation| self.relations[relation].factors.iter().copied()).collect();
        let (mut narrowed, mut shared) = (frame, Vec::new());
        'candidates: for factor in candidates {
            let Some(truth) = manager.decided(&self.relations[factor], scope)? else { continue };
            let fact = manager.signed(&self.relations[factor], truth);
            let inside = manager.and(self.universe(narrowed), &fact)?;
            for &relation in &relations {
                let Relation { hidden, factors } = &self.relations[relation];
                if *hidden != Bdd::True && factors.binary_search(&factor).is_err() {
                    let view = self.view(relation, narrowed, &inside)?;
                    if !self.possible(&view, &inside, &manager.not(&fact))?.is_empty() {
                        continue 'candidates;
                    }
                }
            }
            narrowed = self.within(narrowed, inside);
            shared.push(factor);
        }
        if shared.is_empty() {
            return Ok(frame);
        }
        self.updated(narrowed, ids(self.agents), |relations, _, relation| relations.without(relation, &shared))
    }
}
