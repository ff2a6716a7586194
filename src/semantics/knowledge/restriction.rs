//! A relation restricted to the pairs that start in a set of worlds, the *scope*, and the modal operators on it.
//!
//! `K φ` is ¬◇¬φ, where ◇ is the preimage under the relation. Common knowledge is a fixpoint of preimages.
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

/// One relation, as seen from one scope.
pub(super) struct Restriction {
    /// A superset of the worlds that are related to some world of the scope. From one world, it is exactly its class.
    pub possible: Bdd,
    hidden: Bdd,
    /// The factors that take both values on the scope.
    undecided: Vec<FactorId>,
    /// The scope is one world.
    is_single: bool,
    /// The undecided factors are better split into their classes than related in pairs.
    by_classes: bool,
    /// Their classes among the possible worlds, if they are large functions of few variables.
    numbered: Option<Classes>,
}

/// What is remembered, by scope.
#[derive(Default)]
pub(super) struct Restrictions {
    by_relation: FxHashMap<(RelationId, UniverseId, Bdd), Rc<Restriction>>,
    agreements: FxHashMap<(Bdd, Bdd), Bdd>,
    is_single: FxHashMap<Bdd, bool>,
}

impl Restrictions {
    pub fn len(&self) -> usize {
        self.by_relation.len()
    }
}

impl Knowledge {
    /// Whether `scope` is one world.
    pub(super) fn is_single(&mut self, scope: &Bdd) -> bool {
        *self
            .restrictions
            .is_single
            .entry(scope.clone())
            .or_insert_with(|| self.manager.is_point(scope, self.worlds.vars.len()))
    }

    /// `relation` on the universe of `frame`, restricted to `scope`.
    pub(super) fn restriction(&mut self, relation: RelationId, frame: Frame, scope: &Bdd) -> Outcome<Rc<Restriction>> {
        let key = (relation, frame.universe, scope.clone());
        if let Some(restriction) = self.restrictions.by_relation.get(&key) {
            return Ok(restriction.clone());
        }
        let restriction = Rc::new(match self.restriction_from_coarser(relation, frame, scope)? {
            Some(restriction) => restriction,
            None => self.restriction_from_factors(relation, frame, scope)?,
        });
        self.restrictions.by_relation.insert(key, restriction.clone());
        Ok(restriction)
    }

    /// Derives the restriction from that of a coarser relation, if one is remembered. Along a run an agent
    /// learns one fact at a time, so each fact then costs one conjunction.
    fn restriction_from_coarser(
        &self,
        relation: RelationId,
        frame: Frame,
        scope: &Bdd,
    ) -> Outcome<Option<Restriction>> {
        let (mut coarser, mut learned) = (relation, Vec::new());
        let before = loop {
            let Some((origin, set)) = self.relations.origin(coarser) else { return Ok(None) };
            let Some(truth) = self.manager.decided(set, scope)? else { return Ok(None) };
            learned.push(self.manager.signed(set, truth));
            coarser = *origin;
            if let Some(restriction) = self.restrictions.by_relation.get(&(coarser, frame.universe, scope.clone())) {
                break restriction;
            }
        };
        if before.numbered.is_some() {
            return Ok(None);
        }
        Ok(Some(Restriction {
            possible: learned
                .iter()
                .try_fold(before.possible.clone(), |possible, fact| self.manager.and(&possible, fact))?,
            hidden: self.relations[relation].hidden.clone(),
            undecided: before.undecided.clone(),
            is_single: before.is_single,
            by_classes: before.by_classes,
            numbered: None,
        }))
    }

    fn restriction_from_factors(&mut self, relation: RelationId, frame: Frame, scope: &Bdd) -> Outcome<Restriction> {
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
        Ok(Restriction {
            possible,
            numbered,
            hidden,
            is_single: self.is_single(scope),
            by_classes: self.relations.have_few_classes(&undecided),
            undecided,
        })
    }

    /// The worlds of `scope` that are related to some world of `set`: the dual ¬K¬ of knowledge.
    pub(super) fn possible(&mut self, restriction: &Restriction, scope: &Bdd, set: &Bdd) -> Outcome<Bdd> {
        let manager = self.manager.clone();
        if restriction.is_single {
            return Ok(if manager.intersects(&restriction.possible, set)? { scope.clone() } else { Bdd::False });
        }
        if restriction.undecided.is_empty() {
            return manager.and(scope, &manager.and_exists(&restriction.possible, set, &restriction.hidden)?);
        }
        if let Some(classes) = &restriction.numbered
            && let Some(met) = classes.meeting(&manager, set)?
        {
            return manager.and(scope, &met);
        }
        if restriction.by_classes {
            return self.possible_by_classes(
                &restriction.hidden,
                &restriction.undecided,
                scope,
                &manager.and(&restriction.possible, set)?,
            );
        }
        let sources = manager
            .and(&manager.and(&restriction.possible, set)?, &self.relations.same_observations(&restriction.hidden)?)?;
        let reached = manager.and_exists(&sources, &self.agreement_from(restriction, scope)?, &self.worlds.all)?;
        manager.and(scope, &manager.rename(&reached, |var| var - 1)?)
    }

    /// The preimage of `set` by cases: each factor splits the scope and the set alike, and the halves do not meet.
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
    fn agreement_from(&mut self, restriction: &Restriction, scope: &Bdd) -> Outcome<Bdd> {
        let key = (self.relations.agreement(&restriction.undecided)?, scope.clone());
        if let Some(agreement) = self.restrictions.agreements.get(&key) {
            return Ok(agreement.clone());
        }
        let agreement = match self.manager.size(&key.0) > 16 * self.worlds.vars.len() {
            true => self.manager.and(&key.0, &self.manager.rename(scope, |var| var + 1)?)?,
            false => key.0.clone(),
        };
        self.restrictions.agreements.insert(key, agreement.clone());
        Ok(agreement)
    }

    /// The relation of distributed knowledge: the intersection of the relations of `group`.
    pub(super) fn distributed(&mut self, frame: Frame, group: &[AgentId]) -> Outcome<RelationId> {
        let first = self.relation(frame, group[0]);
        group[1..]
            .iter()
            .try_fold(first, |met, &agent| self.relations.meet(met, self.vectors.get(frame.relations, agent)))
    }

    /// The worlds that `group`, pooling what it knows, cannot tell from `world`.
    pub fn class(&mut self, frame: Frame, group: &[AgentId], world: &Bdd) -> Outcome<Bdd> {
        let relation = self.distributed(frame, group)?;
        Ok(self.restriction(relation, frame, world)?.possible.clone())
    }

    /// A superset of `scope` that no relation of `group` leads out of: the facts that hold on all of
    /// `scope` and are factors of every relation. Common knowledge need not look outside it.
    pub(super) fn closed_superset(&mut self, frame: Frame, group: &[AgentId], scope: &Bdd) -> Outcome<Bdd> {
        let relations: Vec<&Relation> =
            group.iter().map(|&agent| &self.relations[self.relation(frame, agent)]).collect();
        let mut uncertain = relations.iter().filter(|relation| relation.hidden != Bdd::True);
        let mut closed = self.universe(frame).clone();
        for factor in uncertain.next().map_or(&[][..], |first| &first.factors) {
            if uncertain.clone().all(|relation| relation.factors.binary_search(factor).is_ok())
                && let Some(truth) = self.manager.decided(&self.relations[*factor], scope)?
            {
                closed = self.manager.and(&closed, &self.manager.signed(&self.relations[*factor], truth))?;
            }
        }
        self.manager.or(&closed, scope)
    }

    /// The worlds of `closed` that a chain of the relations of `group` connects to `set`: the least
    /// fixpoint that is dual to common knowledge. It stops early once it covers `enough`.
    pub(super) fn connected_to(
        &mut self,
        frame: Frame,
        group: &[AgentId],
        closed: &Bdd,
        mut set: Bdd,
        enough: &Bdd,
    ) -> Outcome<Bdd> {
        let relations: OrderedSet<RelationId> = group.iter().map(|&agent| self.relation(frame, agent)).collect();
        let mut unchanged = 0;
        for &relation in relations.iter().cycle() {
            if unchanged == relations.len() || self.manager.implies(enough, &set)? {
                break;
            }
            let restriction = self.restriction(relation, frame, closed)?;
            let more = self.possible(&restriction, closed, &set)?;
            let larger = self.manager.or(&set, &more)?;
            unchanged = if larger == set { unchanged + 1 } else { 1 };
            set = larger;
        }
        Ok(set)
    }

    /// The worlds that chains of the relations of `group` lead to from `world`.
    pub fn reachable(&mut self, frame: Frame, group: &[AgentId], world: &Bdd) -> Outcome<Bdd> {
        let closed = self.closed_superset(frame, group, world)?;
        self.connected_to(frame, group, &closed, world.clone(), &closed)
    }

    /// `frame` relativized, as by a public announcement, to the facts that hold on all of `scope` and
    /// that every agent can tell. From `scope` nothing distinguishes the two frames until the next `set`.
    pub fn relativized(&mut self, frame: Frame, scope: &Bdd) -> Outcome<Frame> {
        let manager = self.manager.clone();
        let relations: OrderedSet<RelationId> = ids(self.agents).map(|agent| self.relation(frame, agent)).collect();
        let candidates: OrderedSet<FactorId> =
            relations.iter().flat_map(|&relation| self.relations[relation].factors.iter().copied()).collect();
        let (mut relativized, mut shared) = (frame, Vec::new());
        'candidates: for factor in candidates {
            let Some(truth) = manager.decided(&self.relations[factor], scope)? else { continue };
            let fact = manager.signed(&self.relations[factor], truth);
            let inside = manager.and(self.universe(relativized), &fact)?;
            for &relation in &relations {
                let Relation { hidden, factors } = &self.relations[relation];
                if *hidden != Bdd::True && factors.binary_search(&factor).is_err() {
                    let restriction = self.restriction(relation, relativized, &inside)?;
                    if !self.possible(&restriction, &inside, &manager.not(&fact))?.is_empty() {
                        continue 'candidates;
                    }
                }
            }
            relativized = self.within(relativized, inside);
            shared.push(factor);
        }
        if shared.is_empty() {
            return Ok(frame);
        }
        self.updated(relativized, ids(self.agents), |relations, _, relation| relations.without(relation, &shared))
    }
}
