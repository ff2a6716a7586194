//! Formulas without time as sets of abstract states: a lower and an upper bound for each.
//!
//! The kept bits k give the relation R(k, x, x′) = ⋀ k_f → (f(x) ↔ f(x′)). It holds the agent's real
//! relation, so what is known by it is really known. From above, `K φ` is bounded by φ, or by the
//! relation in which every bit that is not kept counts as set. With all bits of a cone the bounds meet.
//! Everything here is only claimed of reachable states.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cone::Cone;
use super::encoding::{Encoding, scope_of};
use super::factors::{BitId, Factor};
use super::precision::Precision;
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::bounds::possibly_counts;
use crate::language::model::formula::{Formula, FormulaId, Group};
use crate::language::model::{AgentId, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::worlds::connect;
use crate::support::intern::{Id, OrderedSet};

/// One of the two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// Where something surely holds.
    Lower,
    /// Where it possibly holds.
    Upper,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }
}

/// Where a formula surely holds, and where it possibly does.
#[derive(Clone)]
pub struct Interval {
    pub lower: Bdd,
    pub upper: Bdd,
}

impl Interval {
    fn exactly(set: Bdd) -> Self {
        Self { lower: set.clone(), upper: set }
    }

    pub fn side(&self, side: Side) -> &Bdd {
        if side == Side::Lower { &self.lower } else { &self.upper }
    }

    pub fn is_exact(&self) -> bool {
        self.lower == self.upper
    }

    /// The bounds of a connective, by Kleene's three-valued logic.
    pub fn connect(manager: &Manager, formula: &Formula, parts: &[Self]) -> Outcome<Self> {
        let on = |side: Side| {
            let mut sets = parts.iter().map(|part| part.side(side).clone());
            connect(manager, formula, |_| Ok(sets.next().unwrap_or_default()))
        };
        match formula {
            _ if parts.iter().all(Self::is_exact) => on(Side::Lower).map(Self::exactly),
            Formula::Not(_) => Ok(Self { lower: on(Side::Upper)?, upper: on(Side::Lower)? }),
            Formula::And(_) | Formula::Or(_) => Ok(Self { lower: on(Side::Lower)?, upper: on(Side::Upper)? }),
            _ => {
                let options: Vec<_> = parts.iter().map(|part| [manager.not(&part.lower), part.upper.clone()]).collect();
                let [can_fail, can_hold] =
                    [false, true].map(|truth| possibly_counts(manager, formula, truth, &options));
                Ok(Self { lower: manager.not(&can_fail?), upper: can_hold? })
            }
        }
    }
}

/// The valuations that a formula is evaluated on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Scope {
    set: Bdd,
    /// They are actual ones, not worlds that somebody imagines.
    is_actual: bool,
}

/// A group's pooled relation on the propositions of one cone, from the worlds of a scope.
struct Relation {
    pairs: Bdd,
    /// In ascending order. Only they have twins in `pairs`.
    hidden: Vec<Var>,
    twins: Bdd,
    /// Holds every world that it leads to.
    reached: Bdd,
    /// The knowledge bits for which `pairs` has another variable, by that variable. See [`stand_ins`].
    stand_ins: FxHashMap<Var, Var>,
}

/// A group, the propositions of a cone, a scope and a side.
type RelationKey = (Group, Rc<[PropId]>, Scope, Side);

/// Evaluates formulas at one precision, and remembers the results.
pub struct KnowledgeBounds {
    pub precision: Precision,
    /// Holds every reachable valuation: as a set of the step rules, and in the encoding.
    pub valuations: [Bdd; 2],
    /// The literals that hold in all of them. Results leave these propositions out.
    pub constants: Bdd,
    /// The oracles that some result mentions.
    pub consulted: OrderedSet<FormulaId>,
    intervals: FxHashMap<(FormulaId, Scope), Interval>,
    results: FxHashMap<FormulaId, Interval>,
    relations: FxHashMap<RelationKey, Rc<Relation>>,
    projections: FxHashMap<(Rc<[PropId]>, Bdd), Bdd>,
}

fn primed(manager: &Manager, set: &Bdd, hidden: &[Var]) -> Outcome<Bdd> {
    manager.rename(set, |var| var + Var::from(hidden.binary_search(&var).is_ok()))
}

impl Relation {
    /// The states in which some world of `set` seems possible.
    fn possible(&self, manager: &Manager, set: &Bdd) -> Outcome<Bdd> {
        let mut doubting = manager.and_exists(&self.pairs, &primed(manager, set, &self.hidden)?, &self.twins)?;
        if !self.stand_ins.is_empty() {
            let bit = |var| self.stand_ins.get(&var).copied().unwrap_or(var);
            doubting = manager.import(manager, &doubting, &bit, &mut FxHashMap::default())?;
        }
        manager.or(set, &doubting)
    }
}

/// For each of the `bits`, the variable of its proposition, if each has a hidden one of its own whose actual value is
/// `forced`. A relation does not mention such a variable, so it can stand in for the bit. There it is next to its twin,
/// while a bit far below makes the relation remember every twin.
fn stand_ins(
    encoding: &Encoding,
    bits: &[BitId],
    forced: &[(Var, bool)],
    hidden: &[Var],
) -> Option<FxHashMap<BitId, Var>> {
    let (mut stand_ins, mut taken) = (FxHashMap::default(), OrderedSet::default());
    for &bit in bits {
        let [prop] = encoding.factors[bit].factor.props[..] else { return None };
        let var = encoding.worlds.var(prop);
        let is_free = forced.binary_search_by_key(&var, |&(var, _)| var).is_ok() && hidden.binary_search(&var).is_ok();
        if !is_free || !taken.insert(var) {
            return None;
        }
        stand_ins.insert(bit, var);
    }
    if bits.len() < 2 {
        return None;
    }
    tracing::trace!(shortcut = "stand-in-bits");
    Some(stand_ins)
}

impl KnowledgeBounds {
    /// For the states that are reachable from the valuations `starts` of the step rules.
    pub fn new(encoding: &mut Encoding, precision: Precision, starts: &Bdd) -> Outcome<Self> {
        let scope = scope_of(&encoding.semantics, &encoding.factors, starts)?;
        let valuations = [scope.clone(), encoding.import(&scope)?];
        let constants = encoding.manager.cube(encoding.manager.forced(&valuations[1]))?;
        let (consulted, intervals, results, relations, projections) = Default::default();
        Ok(Self { precision, valuations, constants, consulted, intervals, results, relations, projections })
    }

    /// The bounds of `formula`, which is not temporal.
    pub fn interval(&mut self, encoding: &mut Encoding, formula: FormulaId) -> Outcome<Interval> {
        if let Some(known) = self.results.get(&formula) {
            return Ok(known.clone());
        }
        let Interval { lower, upper } =
            self.within(encoding, formula, &Scope { set: self.valuations[1].clone(), is_actual: true })?;
        let [lower, upper] = [lower, upper].map(|set| encoding.manager.restrict(&set, &self.constants));
        let interval = Interval { lower: lower?, upper: upper? };
        Ok(self.results.entry(formula).or_insert(interval).clone())
    }

    /// Whether the bounds of `formula` have been found, and are one.
    pub fn is_exact(&self, formula: FormulaId) -> bool {
        self.results.get(&formula).is_some_and(Interval::is_exact)
    }

    /// The result may be anything outside `scope`.
    fn within(&mut self, encoding: &mut Encoding, id: FormulaId, scope: &Scope) -> Outcome<Interval> {
        let (formulas, manager) = (&encoding.semantics.program.formulas, encoding.manager.clone());
        if formulas.is_propositional(id) {
            return encoding.worlds.set_of(formulas, id).map(Interval::exactly);
        }
        let key = (id, scope.clone());
        if let Some(known) = self.intervals.get(&key) {
            return Ok(known.clone());
        }
        let formula = formulas[id].clone();
        let mut interval = match &formula {
            Formula::Know(group, body) => self.knows(encoding, id, group, *body, scope)?,
            Formula::Common(group, body) => self.commonly_know(encoding, id, group, *body, scope)?,
            connective => {
                let parts = connective.parts().map(|part| self.within(encoding, part, scope));
                Interval::connect(&manager, connective, &parts.collect::<Outcome<Vec<_>>>()?)?
            }
        };
        if scope.is_actual && self.precision.oracles.contains(&id) {
            // The oracle speaks only where the bounds leave the value open.
            let open = manager.restrict(&manager.minus(&interval.upper, &interval.lower)?, &self.constants)?;
            let spoken = manager.and(&open, &manager.literal(encoding.layout.oracles[&id], true)?)?;
            interval = Interval::exactly(manager.or(&interval.lower, &spoken)?);
            self.consulted.extend((!open.is_empty()).then_some(id));
        }
        Ok(self.intervals.entry(key).or_insert(interval).clone())
    }

    fn knows(
        &mut self,
        encoding: &mut Encoding,
        id: FormulaId,
        group: &Group,
        body: FormulaId,
        scope: &Scope,
    ) -> Outcome<Interval> {
        let (manager, cone) =
            (encoding.manager.clone(), encoding.cones.of(&encoding.semantics.program, &encoding.factors, id));
        // What is false is not known, and finding that out needs no relation.
        let formulas = &encoding.semantics.program.formulas;
        if formulas.is_propositional(body)
            && !manager.intersects(&encoding.worlds.set_of(formulas, body)?, &scope.set)?
        {
            return Ok(Interval::exactly(Bdd::False));
        }
        let coarse = self.relation(encoding, group, &cone, scope, Side::Lower)?;
        let body = self.within(encoding, body, &Scope { set: coarse.reached.clone(), is_actual: false })?;
        self.bounds(encoding, id, &body, |this, encoding, side| {
            let relation = this.relation(encoding, group, &cone, scope, side.0)?;
            Ok(manager.not(&relation.possible(&manager, &manager.not(body.side(side.1)))?))
        })
    }

    /// νZ. body ∧ EK Z, as the complement of the worlds from which a chain leads out of the body.
    fn commonly_know(
        &mut self,
        encoding: &mut Encoding,
        id: FormulaId,
        group: &Group,
        body: FormulaId,
        scope: &Scope,
    ) -> Outcome<Interval> {
        let (manager, cone) =
            (encoding.manager.clone(), encoding.cones.of(&encoding.semantics.program, &encoding.factors, id));
        let sees_all =
            |agent: &AgentId| cone.props.iter().all(|&prop| encoding.factors.always_observed[agent.index()].sees(prop));
        let uncertain: Vec<AgentId> = group.iter().copied().filter(|agent| !sees_all(agent)).collect();
        // No chain leaves a fact that all of them can always tell.
        let mut ground = Scope { set: Bdd::True, is_actual: false };
        let own = cone.components.iter().filter(|component| uncertain.first() == Some(&component.agent));
        for factor in own.flat_map(|component| &component.fixed) {
            let set = encoding.import(&factor.set)?;
            if uncertain.iter().all(|agent| encoding.factors.always_observed[agent.index()].has(factor))
                && let Some(truth) = manager.decided(&set, &scope.set)?
            {
                ground.set = manager.and(&ground.set, &manager.signed(&set, truth))?;
            }
        }
        let body = self.within(encoding, body, &ground)?;
        self.bounds(encoding, id, &body, |this, encoding, side| {
            let (mut failing, mut unchanged) = (manager.minus(&ground.set, body.side(side.1))?, 0);
            for &agent in uncertain.iter().cycle() {
                if unchanged == uncertain.len() {
                    break;
                }
                let grown =
                    this.relation(encoding, &[agent].into(), &cone, &ground, side.0)?.possible(&manager, &failing)?;
                let grown = manager.and(&grown, &ground.set)?;
                unchanged = if grown == failing { unchanged + 1 } else { 1 };
                failing = grown;
            }
            Ok(manager.not(&failing))
        })
    }

    /// The bounds of the operator `id`. `apply` evaluates it by one side of the relations on one side of its `body`.
    fn bounds(
        &mut self,
        encoding: &mut Encoding,
        id: FormulaId,
        body: &Interval,
        apply: impl Fn(&mut Self, &mut Encoding, (Side, Side)) -> Outcome<Bdd>,
    ) -> Outcome<Interval> {
        let lower = apply(self, encoding, (Side::Lower, Side::Lower))?;
        let Encoding { semantics, factors, cones, .. } = encoding;
        let mut is_complete = cones.is_exact(&semantics.program, factors, id);
        for &bit in cones.of(&semantics.program, factors, id).components.iter().flat_map(|component| &component.bits) {
            is_complete = is_complete && (self.precision.bits.contains(&bit) || !self.may_be_set(encoding, bit)?);
        }
        let group = super::cone::operator(&encoding.semantics.program.formulas, id).map_or(&[][..], |(group, _)| group);
        let upper = if is_complete && body.is_exact() {
            lower.clone()
        } else if is_complete {
            apply(self, encoding, (Side::Lower, Side::Upper))?
        } else if self.precision.bounds_by_factors
            && !group.iter().any(|agent| encoding.factors.opaque.contains_key(agent))
        {
            apply(self, encoding, (Side::Upper, Side::Upper))?
        } else {
            body.upper.clone()
        };
        Ok(Interval { lower, upper })
    }

    fn may_be_set(&self, encoding: &Encoding, bit: BitId) -> Outcome<bool> {
        self.precision.may_be_set(&encoding.semantics, &encoding.factors, &self.valuations[0], bit)
    }

    /// `set` with only the propositions of `cone`, so that results mention no others.
    fn projected(&mut self, encoding: &Encoding, cone: &Cone, set: &Bdd) -> Outcome<Bdd> {
        let (manager, key) = (&encoding.manager, (cone.props.clone(), set.clone()));
        if !self.projections.contains_key(&key) {
            let others = manager.exists(&encoding.worlds.all, &encoding.worlds.variables(&cone.props)?)?;
            self.projections.insert(key.clone(), manager.exists(set, &others)?);
        }
        Ok(self.projections[&key].clone())
    }

    /// The relation by which `group` knows at least, or at most, what it does.
    fn relation(
        &mut self,
        encoding: &mut Encoding,
        group: &Group,
        cone: &Cone,
        scope: &Scope,
        side: Side,
    ) -> Outcome<Rc<Relation>> {
        let key = (group.clone(), cone.props.clone(), scope.clone(), side);
        if let Some(relation) = self.relations.get(&key) {
            return Ok(relation.clone());
        }
        let (manager, sources) = (encoding.manager.clone(), self.projected(encoding, cone, &scope.set)?);
        let is_hidden =
            |&&prop: &&PropId| !group.iter().any(|agent| encoding.factors.always_observed[agent.index()].sees(prop));
        let mut hidden: Vec<Var> = cone.props.iter().filter(is_hidden).map(|&prop| encoding.worlds.var(prop)).collect();
        hidden.sort_unstable();
        let literals = manager.forced(&sources);
        let forced = manager.cube(literals.iter().copied())?;
        let agreement = |encoding: &mut Encoding, factor: &Factor, only_where: &Bdd| {
            let set = encoding.import(&factor.set)?;
            let agreement = match manager.decided(&set, &manager.and(&sources, only_where)?)? {
                // A literal that is not fixed keeps its tie to the actual world, which later steps of a fixpoint need.
                Some(truth) if factor.props.len() > 1 || manager.decided(&set, &sources)?.is_some() => {
                    primed(&manager, &manager.signed(&set, truth), &hidden)?
                }
                _ => manager.iff(&set, &primed(&manager, &set, &hidden)?)?,
            };
            manager.restrict(&agreement, &forced)
        };
        let components = cone.components.iter().filter(|component| group.contains(&component.agent));
        let mut pairs = Bdd::True;
        for factor in components.clone().flat_map(|component| &component.fixed) {
            pairs = manager.and(&pairs, &agreement(encoding, factor, &Bdd::True)?)?;
        }
        let images = manager.and_exists(&sources, &pairs, &manager.variables(hidden.iter().copied())?)?;
        let reached = manager.rename(&images, |var| var & !1)?;
        let kept =
            components.clone().flat_map(|component| &component.bits).filter(|bit| self.precision.bits.contains(*bit));
        let stand_ins = stand_ins(encoding, &Vec::from_iter(kept.copied()), &literals, &hidden).unwrap_or_default();
        let mut constraints = Vec::new();
        for (component, &id) in components.flat_map(|component| component.bits.iter().map(move |bit| (component, bit)))
        {
            let bit = &encoding.factors[id];
            // After a blur, the relation is still coarser than one that has forgotten nothing.
            let is_kept = self.precision.bits.contains(&id)
                && !(side == Side::Upper && bit.is_erasable && component.blur.is_some());
            if is_kept || side == Side::Upper && self.may_be_set(encoding, id)? {
                let (factor, only_where) =
                    (bit.factor.clone(), if scope.is_actual { bit.only_where.clone() } else { Bdd::True });
                let only_where = encoding.import(&only_where)?;
                let is_set = if is_kept {
                    manager.literal(*stand_ins.get(&id).unwrap_or(&encoding.layout.bits[&id]), true)?
                } else {
                    manager.restrict(&only_where, &forced)?
                };
                constraints.push((
                    manager.top(&is_set),
                    manager.or(&manager.not(&is_set), &agreement(encoding, &factor, &only_where)?)?,
                ));
            }
        }
        constraints.sort_by_key(|&(var, _)| std::cmp::Reverse(var));
        let pairs =
            constraints.into_iter().try_fold(pairs, |pairs, (_, constraint)| manager.and(&pairs, &constraint))?;
        let twins = manager.variables(hidden.iter().map(|var| var + 1))?;
        let stand_ins = stand_ins.into_iter().map(|(bit, var)| (var, encoding.layout.bits[&bit])).collect();
        Ok(self.relations.entry(key).or_insert(Rc::new(Relation { pairs, hidden, twins, reached, stand_ins })).clone())
    }
}
