//! Accessibility relations, kept as the things that an agent can tell apart.
//!
//! Two worlds are related when they agree on every proposition that is not hidden and on every
//! *factor*, a set of worlds. Any equivalence can be written so, and each stays one by construction.

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::closure::merge_classes;
use super::worlds::Worlds;
use crate::bdd::{Bdd, Manager, Var};
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::{Id, Interner, id};

id!(/// An interned [`Relation`].
    RelationId);
id!(/// A set of worlds, up to complement.
    FactorId);

/// Classes are listed for at most this many factors, and each is reckoned to cost this many nodes.
const MOST_SPLITS: usize = 20;
const NODES_PER_CLASS: usize = 32;

/// An equivalence on worlds, by what it tells apart.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Relation {
    /// The variables that the agent does not observe.
    pub hidden: Bdd,
    /// In ascending order.
    pub factors: Rc<[FactorId]>,
}

/// Finds equal relations. Their sets of pairs can be huge, so those are compared only where the
/// classes of a few fixed worlds are the same.
#[derive(Default)]
struct Canonizer {
    probes: Vec<Bdd>,
    by_classes: FxHashMap<Vec<Bdd>, RelationId>,
    by_pairs: FxHashMap<Bdd, RelationId>,
    representatives: FxHashMap<RelationId, RelationId>,
}

/// The number of those fixed worlds.
const PROBES: u64 = 3;

/// The interned relations of one BDD manager, and the operations that the step rules apply to them.
pub struct Relations {
    manager: Rc<Manager>,
    all: Bdd,
    /// The valuations that are worlds. What a relation says of the others means nothing.
    pub domain: Bdd,
    /// For each digit of a variable that can spell too many values, the law that it does not.
    domain_laws: FxHashMap<Var, Bdd>,
    table: Interner<RelationId, Relation>,
    factors: Interner<FactorId, Bdd>,
    supports: Vec<Bdd>,
    canonizer: Option<Canonizer>,
    /// A coarser relation and a set that it was refined by to give this one.
    origins: FxHashMap<RelationId, (RelationId, Bdd)>,
    refined: FxHashMap<(RelationId, Bdd), RelationId>,
    forgotten: FxHashMap<(RelationId, Bdd), RelationId>,
    met: FxHashMap<(RelationId, RelationId), RelationId>,
    agreements: FxHashMap<Box<[FactorId]>, Bdd>,
    same_observations: FxHashMap<Bdd, Bdd>,
}

impl Index<RelationId> for Relations {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.table[id]
    }
}

impl Index<FactorId> for Relations {
    type Output = Bdd;

    fn index(&self, id: FactorId) -> &Bdd {
        &self.factors[id]
    }
}

impl Relations {
    /// `laws` keep the variables in their domains. With `canonical`, equal relations get one identifier.
    pub(super) fn new(worlds: &Worlds, laws: Vec<Bdd>, canonical: bool) -> Outcome<Self> {
        let manager = &worlds.manager;
        let digits = laws.iter().flat_map(|law| manager.support(law).into_iter().map(|var| (var, law.clone())));
        let (domain_laws, domain) = (digits.collect(), manager.all(laws)?);
        let probe = |seed| {
            let preferred = |var| fastrand::Rng::with_seed(seed * 1_000_003 + u64::from(var)).bool();
            manager.cube(manager.pick(&domain, &worlds.vars, preferred))
        };
        let probes = (0..PROBES).filter(|_| canonical).map(probe).collect::<Outcome<_>>()?;
        let canonizer = canonical.then(|| Canonizer { probes, ..Canonizer::default() });
        Ok(Self {
            manager: worlds.manager.clone(),
            all: worlds.all.clone(),
            domain,
            domain_laws,
            table: Interner::default(),
            factors: Interner::default(),
            supports: Vec::new(),
            canonizer,
            origins: FxHashMap::default(),
            refined: FxHashMap::default(),
            forgotten: FxHashMap::default(),
            met: FxHashMap::default(),
            agreements: FxHashMap::default(),
            same_observations: FxHashMap::default(),
        })
    }

    /// The number of relations so far.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    fn intern(&mut self, hidden: Bdd, mut factors: Vec<FactorId>) -> Outcome<RelationId> {
        factors.sort_unstable();
        factors.dedup();
        if hidden == Bdd::True {
            factors.clear();
        }
        let id = self.table.intern(Relation { hidden, factors: factors.into() });
        self.representative(id)
    }

    /// The first relation that equals `id`, if relations are canonical.
    fn representative(&mut self, id: RelationId) -> Outcome<RelationId> {
        let Some(canonizer) = &self.canonizer else { return Ok(id) };
        if let Some(&known) = canonizer.representatives.get(&id) {
            return Ok(known);
        }
        let (manager, relation) = (&self.manager, &self[id]);
        let class = |probe: &Bdd| {
            let cut = |class, &factor: &FactorId| {
                manager.and(&class, &manager.signed(&self[factor], manager.intersects(&self[factor], probe)?))
            };
            relation.factors.iter().try_fold(manager.and(&self.domain, &manager.exists(probe, &relation.hidden)?)?, cut)
        };
        let classes = canonizer.probes.iter().map(class).collect::<Outcome<Vec<_>>>()?;
        let candidate = canonizer.by_classes.get(&classes).copied();
        let pairs = candidate
            .map(|candidate| {
                Ok::<_, Stop>([
                    (self.pairs_within(candidate, &Bdd::True)?, candidate),
                    (self.pairs_within(id, &Bdd::True)?, id),
                ])
            })
            .transpose()?;
        let canonizer = self.canonizer.get_or_insert_default();
        canonizer.by_classes.entry(classes).or_insert(id);
        let found =
            pairs.into_iter().flatten().fold(id, |_, (pairs, id)| *canonizer.by_pairs.entry(pairs).or_insert(id));
        Ok(*canonizer.representatives.entry(id).or_insert(found))
    }

    /// The relation of an agent who tells all worlds apart.
    pub fn identity(&mut self) -> Outcome<RelationId> {
        self.intern(Bdd::True, Vec::new())
    }

    /// The relation that links the worlds which agree on the set of `variables`.
    pub fn observing_variables(&mut self, variables: &Bdd) -> Outcome<RelationId> {
        self.intern(self.manager.exists(&self.all, variables)?, Vec::new())
    }

    /// The relation that links the worlds which agree on each of `sets`.
    pub fn observing(&mut self, sets: &[Bdd]) -> Outcome<RelationId> {
        self.with_sets(self.all.clone(), Vec::new(), sets)
    }

    /// The relation of `hidden` and `factors`, refined by `sets`. A literal among those makes its variable observed.
    fn with_sets(&mut self, hidden: Bdd, mut factors: Vec<FactorId>, sets: &[Bdd]) -> Outcome<RelationId> {
        let manager = self.manager.clone();
        let mut atoms: Vec<Var> = sets.iter().filter_map(|set| manager.as_literal(set)).collect();
        atoms.sort_unstable();
        atoms.dedup();
        let hidden = manager.exists(&hidden, &manager.variables(atoms)?)?;
        for set in sets.iter().filter(|set| matches!(set, Bdd::Node(_)) && manager.as_literal(set).is_none()) {
            let factor = self.factors.intern(manager.unsigned(set));
            if factor.index() == self.supports.len() {
                self.supports.push(Bdd::False);
            }
            if self.supports[factor.index()].is_empty() {
                self.supports[factor.index()] = manager.variables(manager.support(set))?;
            }
            if self.mentions(factor, &hidden)? {
                factors.push(factor);
            }
        }
        self.intern(hidden, factors)
    }

    fn mentions(&self, factor: FactorId, variables: &Bdd) -> Outcome<bool> {
        let support = &self.supports[factor.index()];
        Ok(self.manager.exists(support, variables)? != *support)
    }

    /// Drops every pair of worlds that disagree on `set`.
    pub fn refine(&mut self, relation: RelationId, set: &Bdd) -> Outcome<RelationId> {
        if self[relation].hidden == Bdd::True || !matches!(set, Bdd::Node(_)) {
            return Ok(relation);
        }
        let key = (relation, set.clone());
        if let Some(&refined) = self.refined.get(&key) {
            return Ok(refined);
        }
        let Relation { hidden, factors } = self[relation].clone();
        let refined = self.with_sets(hidden, factors.to_vec(), std::slice::from_ref(set))?;
        if refined > relation && self.canonizer.is_none() {
            self.origins.entry(refined).or_insert(key.clone());
        }
        self.refined.insert(key, refined);
        Ok(refined)
    }

    /// A coarser relation and the set that it was refined by to give `relation`, if that is on record.
    pub(super) fn origin(&self, relation: RelationId) -> Option<&(RelationId, Bdd)> {
        self.origins.get(&relation)
    }

    /// The intersection of two relations.
    pub fn meet(&mut self, first: RelationId, second: RelationId) -> Outcome<RelationId> {
        let (first, second) = (&self[first], &self[second]);
        let only_first = self.manager.exists(&first.hidden, &second.hidden)?;
        let hidden = self.manager.exists(&first.hidden, &only_first)?;
        self.intern(hidden, [&first.factors[..], &second.factors[..]].concat())
    }

    /// Their [`meet`](Self::meet), remembered, and less the factors that it makes redundant.
    pub fn refine_by(&mut self, relation: RelationId, other: RelationId) -> Outcome<RelationId> {
        if let Some(&met) = self.met.get(&(relation, other)) {
            return Ok(met);
        }
        let met = self.meet(relation, other)?;
        let Relation { hidden, factors } = self[met].clone();
        let mut kept = Vec::new();
        for &factor in factors.iter() {
            kept.extend(self.mentions(factor, &hidden)?.then_some(factor));
        }
        let met = self.intern(hidden, kept)?;
        self.met.insert((relation, other), met);
        Ok(met)
    }

    /// `relation` less some factors that no longer tell any two worlds of the universe apart.
    pub(super) fn without(&mut self, relation: RelationId, dropped: &[FactorId]) -> Outcome<RelationId> {
        let Relation { hidden, factors } = self[relation].clone();
        self.intern(hidden, factors.iter().copied().filter(|factor| !dropped.contains(factor)).collect())
    }

    /// The least equivalence that holds `relation` and links the worlds that differ only in `target`:
    /// one proposition, or all digits of one variable.
    pub fn forget(&mut self, relation: RelationId, target: &Bdd) -> Outcome<RelationId> {
        let key = (relation, target.clone());
        if let Some(&forgotten) = self.forgotten.get(&key) {
            return Ok(forgotten);
        }
        let manager = self.manager.clone();
        let Relation { hidden: hidden_before, factors } = self[relation].clone();
        let hidden = manager.and(&hidden_before, target)?;
        let hidden_part = |variables: &Bdd| manager.exists(variables, &manager.exists(variables, &hidden)?);
        // Only the factors that reach `target` through hidden variables can change. A domain law ties
        // the digits of its variable, since no chain of links may pass through a value outside it.
        let (mut kept, mut merged, mut tied, mut valid) = (factors.to_vec(), Vec::new(), target.clone(), Bdd::True);
        while let Some(position) = self.first_mentioning(&kept, &tied)? {
            let factor = kept.swap_remove(position);
            tied = manager.and(&tied, &hidden_part(&self.supports[factor.index()])?)?;
            merged.push(self[factor].clone());
            if !self.domain_laws.is_empty() {
                valid = manager.all(
                    manager.support(&tied).iter().filter_map(|var| self.domain_laws.get(var)).cloned().collect(),
                )?;
                tied = manager.and(&tied, &hidden_part(&manager.variables(manager.support(&valid))?)?)?;
            }
        }
        let mut sets = Vec::new();
        if !merged.is_empty() {
            for observed in manager.support(&manager.exists(target, &hidden_before)?) {
                merged.push(manager.literal(observed, true)?);
            }
            sets = merge_classes(&manager, &merged, &valid, &manager.support(&tied), target)?;
        }
        let forgotten = self.with_sets(hidden, kept, &sets)?;
        self.forgotten.insert(key, forgotten);
        Ok(forgotten)
    }

    fn first_mentioning(&self, factors: &[FactorId], variables: &Bdd) -> Outcome<Option<usize>> {
        for (position, &factor) in factors.iter().enumerate() {
            if self.mentions(factor, variables)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// The pairs (x, x′) that agree on each of the ascending `factors`.
    ///
    /// Lists are halved where their numbers first differ in binary, so lists that are nearly the
    /// same, as those of different agents or successive states are, share most of the work.
    pub(super) fn agreement(&mut self, factors: &[FactorId]) -> Outcome<Bdd> {
        if let Some(known) = self.agreements.get(factors) {
            return Ok(known.clone());
        }
        let manager = self.manager.clone();
        let agreement = match factors {
            [] => Bdd::True,
            [only] => manager.iff(&self[*only], &manager.rename(&self[*only], |var| var + 1)?)?,
            _ if self.have_few_classes(factors) => self.agreement_within(&Bdd::True, factors)?,
            [first, .., last] => {
                let bit = (first.index() ^ last.index()).ilog2();
                let (low, high) = factors.split_at(factors.partition_point(|factor| factor.index() >> bit & 1 == 0));
                manager.and(&self.agreement(low)?, &self.agreement(high)?)?
            }
        };
        self.agreements.insert(factors.into(), agreement.clone());
        Ok(agreement)
    }

    /// Agreement on one large factor can take the square of its size, though agreement on all of
    /// them is sparse. Then it is cheaper to list their classes.
    pub(super) fn have_few_classes(&self, factors: &[FactorId]) -> bool {
        let square = |&factor: &FactorId| self.manager.size(&self[factor]).pow(2);
        factors.len() <= MOST_SPLITS && factors.iter().any(|factor| square(factor) >= NODES_PER_CLASS << factors.len())
    }

    /// The pairs of worlds of `cell` that agree on `factors`.
    fn agreement_within(&self, cell: &Bdd, factors: &[FactorId]) -> Outcome<Bdd> {
        let manager = &self.manager;
        let Some((&first, rest)) = factors.split_first().filter(|_| !cell.is_empty()) else {
            return manager.and(cell, &manager.rename(cell, |var| var + 1)?);
        };
        let [inside, outside] = [true, false]
            .map(|truth| self.agreement_within(&manager.and(cell, &manager.signed(&self[first], truth))?, rest));
        manager.or(&inside?, &outside?)
    }

    /// The pairs (x, x′) that agree on every variable but the `hidden` ones.
    pub(super) fn same_observations(&mut self, hidden: &Bdd) -> Outcome<Bdd> {
        if let Some(known) = self.same_observations.get(hidden) {
            return Ok(known.clone());
        }
        let same = unchanged(&self.manager, &self.manager.support(&self.manager.exists(&self.all, hidden)?))?;
        self.same_observations.insert(hidden.clone(), same.clone());
        Ok(same)
    }

    /// The pairs of `relation` among the worlds of `set`, over unprimed and primed variables.
    pub fn pairs_within(&mut self, relation: RelationId, set: &Bdd) -> Outcome<Bdd> {
        let (manager, set) = (self.manager.clone(), self.manager.and(set, &self.domain)?);
        manager.and(&manager.and(&set, &manager.rename(&set, |var| var + 1)?)?, &self.pairs(relation)?)
    }

    /// The whole relation, over unprimed and primed variables.
    pub fn pairs(&mut self, relation: RelationId) -> Outcome<Bdd> {
        let Relation { hidden, factors } = self[relation].clone();
        let (same, agreement) = (self.same_observations(&hidden)?, self.agreement(&factors)?);
        self.manager.and(&same, &agreement)
    }
}

/// The frame condition: each of the ascending `vars` equals its primed twin.
pub fn unchanged(manager: &Manager, vars: &[Var]) -> Outcome<Bdd> {
    vars.iter().rev().try_fold(Bdd::True, |below, &var| {
        manager.node(var, &manager.node(var + 1, &below, &Bdd::False)?, &manager.node(var + 1, &Bdd::False, &below)?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::budget::Budget;
    use crate::support::intern::ids;

    const PROPS: usize = 6;
    const WORLDS: usize = 1 << PROPS;

    #[test]
    fn a_relation_built_class_by_class_links_the_worlds_that_agree_on_every_set() -> Outcome<()> {
        let worlds = Worlds::ordered(&ids(PROPS).collect::<Vec<_>>(), &Budget::new(1 << 26))?;
        let (manager, mut relations) = (&worlds.manager, Relations::new(&worlds, Vec::new(), false)?);
        let points = (0..WORLDS).map(|world| worlds.world(|prop| world >> prop.index() & 1 == 1));
        let points = points.collect::<Outcome<Vec<_>>>()?;
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let members: Vec<u64> = (0..random.usize(2..4)).map(|_| random.u64(..)).collect();
            let set = |members: &u64| {
                manager.any((0..WORLDS).filter(|x| members >> x & 1 == 1).map(|x| points[x].clone()).collect())
            };
            let relation = relations.observing(&members.iter().map(set).collect::<Outcome<Vec<_>>>()?)?;
            assert!(relations.have_few_classes(&relations[relation].factors));
            let pairs = relations.pairs(relation)?;
            for (x, y) in (0..WORLDS).flat_map(|x| (0..WORLDS).map(move |y| (x, y))) {
                let pair = manager.and(&points[x], &manager.rename(&points[y], |var| var + 1)?)?;
                let agree = members.iter().all(|members| members >> x & 1 == members >> y & 1);
                assert_eq!(manager.intersects(&pairs, &pair)?, agree, "seed {seed}, worlds {x} and {y}");
            }
        }
        Ok(())
    }
}
