//! Propositions as BDD variables, and propositional formulas as sets of worlds.
//!
//! A world is a valuation of the propositions, so a set of worlds is its characteristic function, and a single
//! world is a full cube. A relation speaks of its second world by the *primed twins* of the variables.

use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::truth_table::Circuit;
use crate::bdd::{Bdd, Manager, Var};
use crate::language::model::PropId;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::syntax::ast::Comparison;
use crate::resources::budget::{Budget, Outcome};
use crate::support::intern::{Id, ids};

/// Each proposition has three adjacent variables: itself, its primed twin, and one for composing.
pub const COPIES: Var = 3;

/// The depths of the formulas that may be multiplier circuits.
const CIRCUIT_DEPTHS: std::ops::Range<u32> = 16..1_000;

/// The propositions of one model in one BDD manager.
pub struct Worlds {
    pub manager: Rc<Manager>,
    var_of: Vec<Var>,
    /// The unprimed variables in ascending order, and their propositions.
    pub vars: Vec<Var>,
    props: Vec<PropId>,
    /// `vars`, as a set to quantify.
    pub all: Bdd,
    sets: FxHashMap<FormulaId, Bdd>,
}

impl Worlds {
    /// Puts the propositions, in the given `order`, into a manager of their own.
    pub fn ordered(order: &[PropId], budget: &Budget) -> Outcome<Self> {
        let cache_bits = match order.len() {
            ..=12 => 15,
            13..=40 => 18,
            _ => 20,
        };
        Self::in_manager(Manager::new(order.len() * COPIES as usize, cache_bits, budget)?, order)
    }

    /// Puts the propositions, in the given `order`, into a manager that has room for them.
    pub fn in_manager(manager: Rc<Manager>, order: &[PropId]) -> Outcome<Self> {
        let mut var_of = vec![0; order.len()];
        for (position, prop) in order.iter().enumerate() {
            var_of[prop.index()] = position as Var * COPIES;
        }
        Self::new(manager, var_of)
    }

    /// Proposition `p` becomes the variable `var_of[p]`. The next variable must be free for its twin.
    pub fn new(manager: Rc<Manager>, var_of: Vec<Var>) -> Outcome<Self> {
        let mut props: Vec<PropId> = ids(var_of.len()).collect();
        props.sort_unstable_by_key(|prop| var_of[prop.index()]);
        let vars: Vec<_> = props.iter().map(|prop| var_of[prop.index()]).collect();
        Ok(Self {
            all: manager.variables(vars.iter().copied())?,
            manager,
            var_of,
            vars,
            props,
            sets: FxHashMap::default(),
        })
    }

    /// The unprimed variable of a proposition.
    pub fn var(&self, prop: PropId) -> Var {
        self.var_of[prop.index()]
    }

    /// The proposition of an unprimed variable.
    pub fn prop(&self, var: Var) -> PropId {
        self.props[self.vars.partition_point(|&above| above < var)]
    }

    /// One world of the non-empty `set`, with as few true propositions as come easily.
    pub fn pick(&self, set: &Bdd) -> Outcome<Bdd> {
        self.manager.point(set, &self.vars)
    }

    /// The number of worlds in `set`.
    pub fn count(&self, set: &Bdd) -> BigUint {
        self.manager.count(set, &self.vars)
    }

    /// Up to `limit` worlds of `set`, always in the same order.
    pub fn each(&self, set: &Bdd, limit: usize) -> Outcome<impl Iterator<Item = Outcome<Bdd>> + use<'_>> {
        let assignments = self.manager.assignments(set, &self.vars, limit)?.into_iter();
        Ok(assignments.map(|truths| self.world(|prop| truths.binary_search(&self.var(prop)).is_ok())))
    }

    /// The truth value of each proposition in `world`.
    pub fn truths(&self, world: &Bdd) -> Vec<bool> {
        let mut truths = vec![false; self.props.len()];
        for (prop, (_, truth)) in self.props.iter().zip(self.manager.pick(world, &self.vars, |_| false)) {
            truths[prop.index()] = truth;
        }
        truths
    }

    /// The one world in which exactly the propositions that `truth` accepts hold.
    pub fn world(&self, truth: impl Fn(PropId) -> bool) -> Outcome<Bdd> {
        self.manager.cube(self.props.iter().map(|&prop| (self.var(prop), truth(prop))))
    }

    /// The worlds of `set` after distinct variables are given `values`.
    pub fn assigned(&self, set: &Bdd, values: impl Iterator<Item = (Var, bool)> + Clone) -> Outcome<Bdd> {
        let manager = &self.manager;
        if values.clone().next().is_none() {
            return Ok(set.clone());
        }
        let variables = manager.variables(values.clone().map(|(var, _)| var))?;
        manager.and(&manager.exists(set, &variables)?, &manager.cube(values)?)
    }

    /// The worlds where a propositional formula holds.
    pub fn set_of(&mut self, formulas: &Formulas, formula: FormulaId) -> Outcome<Bdd> {
        self.build(formulas, formula, true)
    }

    /// With `may_simulate`, no formula around this one has been found to be a circuit of few inputs.
    fn build(&mut self, formulas: &Formulas, formula: FormulaId, may_simulate: bool) -> Outcome<Bdd> {
        if let Some(set) = self.sets.get(&formula) {
            return Ok(set.clone());
        }
        let manager = self.manager.clone();
        let is_deep = CIRCUIT_DEPTHS.contains(&formulas.attributes(formula).depth);
        let circuit = (may_simulate && is_deep).then(|| Circuit::of(formulas, formula)).flatten();
        let simulated = circuit.as_ref().map(|circuit| circuit.simulate(&manager, formulas, |prop| self.var(prop)));
        let set = match &formulas[formula] {
            _ if let Some(set) = simulated.transpose()?.flatten() => set,
            Formula::Atom(prop) => manager.literal(self.var(*prop), true)?,
            Formula::Exists(props, body) => manager.exists(&self.set_of(formulas, *body)?, &self.variables(props)?)?,
            Formula::And(parts) if let Some(cube) = self.literals(formulas, parts) => manager.cube(cube)?,
            connective => {
                connect(&manager, connective, |part| self.build(formulas, part, may_simulate && circuit.is_none()))?
            }
        };
        self.sets.insert(formula, set.clone());
        Ok(set)
    }

    /// `parts` as the literals of a cube, if that is what they are. An `init` can have very many.
    fn literals(&self, formulas: &Formulas, parts: &[FormulaId]) -> Option<FxHashMap<Var, bool>> {
        let literal = |&part: &FormulaId| match formulas[formulas.unsigned(part)] {
            Formula::Atom(prop) => Some((self.var(prop), formulas.unsigned(part) == part)),
            _ => None,
        };
        parts.iter().map(literal).collect::<Option<FxHashMap<_, _>>>().filter(|cube| cube.len() == parts.len())
    }

    /// Distinct propositions, as a set to quantify.
    pub fn variables(&self, props: &[PropId]) -> Outcome<Bdd> {
        self.manager.variables(props.iter().map(|&prop| self.var(prop)))
    }
}

/// Applies a Boolean connective, or `count`, to the sets of its parts.
pub fn connect(manager: &Manager, formula: &Formula, set_of: impl FnMut(FormulaId) -> Outcome<Bdd>) -> Outcome<Bdd> {
    let parts: Vec<Bdd> = formula.parts().map(set_of).collect::<Outcome<_>>()?;
    match formula {
        Formula::Const(truth) => Ok(Bdd::constant(*truth)),
        Formula::Not(_) => Ok(manager.not(&parts[0])),
        Formula::And(_) => manager.all(parts),
        Formula::Or(_) => manager.any(parts),
        Formula::Xor(_) => manager.fold(parts, Bdd::False, Manager::xor),
        Formula::Count(_, comparison, bound) => count(manager, parts, *comparison, *bound),
        _ => unreachable!("the caller handles atoms and modalities"),
    }
}

/// `bound` lies between 0 and the number of items.
fn count(manager: &Manager, mut items: Vec<Bdd>, comparison: Comparison, bound: i64) -> Outcome<Bdd> {
    items.sort_by_cached_key(|item| manager.top(item));
    let (total, bound) = (items.len(), bound as usize);
    // `rest[n]` is the answer when n of the items before the current one hold. An entry keeps its
    // first value while n is over the bound or cannot reach it any more.
    let mut rest: Vec<Bdd> = (0..=bound + 1).map(|n| Bdd::constant(comparison.holds(n as i64, bound as i64))).collect();
    for (before, item) in items.iter().enumerate().rev() {
        for n in bound.saturating_sub(total - before)..=bound.min(before) {
            rest[n] = manager.ite(item, &rest[n + 1], &rest[n])?;
        }
    }
    Ok(rest.swap_remove(0))
}
