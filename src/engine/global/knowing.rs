//! Epistemic formulas as sets of valuations and knowledge bits.
//!
//! A relation is R(k, x, x′) = ⋀ k_f → (f(x) ↔ f(x′)), where only hidden propositions have twins.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::fragment::Fragment;
use super::layout::Layout;
use crate::bdd::{Bdd, Manager, Var};
use crate::language::model::formula::{Formula, FormulaId, Formulas, Group};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::worlds::{Worlds, connect};
use crate::support::intern::{Id, OrderedSet};

struct Outlook {
    /// In ascending order.
    hidden: Vec<Var>,
    factors: Vec<Bdd>,
    bits: Vec<Bit>,
}

struct Bit {
    var: Var,
    factor: Bdd,
    only_where: Bdd,
}

/// The valuations that a formula is evaluated on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Scope {
    set: Bdd,
    /// They are actual ones, not worlds that somebody imagines.
    is_actual: bool,
}

/// A group's pooled relation, from the worlds of a scope.
struct Relation {
    pairs: Bdd,
    twins: Bdd,
    /// Holds every world that it leads to.
    possible: Bdd,
}

pub struct KnowledgeEncoding {
    pub worlds: Worlds,
    /// Holds every reachable valuation.
    pub scope: Bdd,
    /// The literals that hold in all of them. Results leave these propositions out.
    pub constants: Bdd,
    outlooks: Vec<Outlook>,
    relations: FxHashMap<(Group, Scope), Rc<Relation>>,
    truths: FxHashMap<(FormulaId, Scope), Bdd>,
}

fn primed(manager: &Manager, set: &Bdd, hidden: &[Var]) -> Outcome<Bdd> {
    manager.rename(set, |var| var + Var::from(hidden.binary_search(&var).is_ok()))
}

impl KnowledgeEncoding {
    /// `import` brings a set of the fragment into the space of `worlds`.
    pub fn new(
        worlds: Worlds,
        fragment: &Fragment,
        layout: &Layout,
        mut import: impl FnMut(&Bdd) -> Outcome<Bdd>,
    ) -> Outcome<Self> {
        let mut outlooks = Vec::new();
        for outlook in &fragment.outlooks {
            let mut hidden: Vec<Var> = outlook.hidden.iter().map(|&prop| worlds.var(prop)).collect();
            hidden.sort_unstable();
            outlooks.push(Outlook {
                hidden,
                factors: outlook.factors.iter().map(&mut import).collect::<Outcome<_>>()?,
                bits: Vec::new(),
            });
        }
        for (((agent, factor), bit), &var) in fragment.bits.iter().zip(&layout.bits) {
            outlooks[agent.index()].bits.push(Bit {
                var,
                factor: import(factor)?,
                only_where: import(&bit.only_where)?,
            });
        }
        let scope = import(&fragment.scope)?;
        let constants = worlds.manager.cube(worlds.manager.forced(&scope))?;
        Ok(Self { worlds, scope, constants, outlooks, relations: FxHashMap::default(), truths: FxHashMap::default() })
    }

    /// A set that agrees with `formula`, which is not temporal, on all reachable states.
    pub fn set_of(&mut self, formulas: &Formulas, formula: FormulaId) -> Outcome<Bdd> {
        let truth = self.holds(formulas, formula, &Scope { set: self.scope.clone(), is_actual: true })?;
        self.worlds.manager.restrict(&truth, &self.constants)
    }

    /// The result may be anything outside `scope`.
    fn holds(&mut self, formulas: &Formulas, formula: FormulaId, scope: &Scope) -> Outcome<Bdd> {
        if formulas.is_propositional(formula) {
            return self.worlds.set_of(formulas, formula);
        }
        let key = (formula, scope.clone());
        if let Some(truth) = self.truths.get(&key) {
            return Ok(truth.clone());
        }
        let manager = self.worlds.manager.clone();
        let truth = match &formulas[formula] {
            Formula::Know(group, body) => self.knows(formulas, group, *body, scope)?,
            Formula::Common(group, body) => self.commonly_know(formulas, group, *body, scope)?,
            connective => connect(&manager, connective, |part| self.holds(formulas, part, scope))?,
        };
        self.truths.insert(key, truth.clone());
        Ok(truth)
    }

    fn hidden(&self, group: &Group) -> Vec<Var> {
        let mut hidden = self.outlooks[group[0].index()].hidden.clone();
        hidden.retain(|var| {
            group[1..].iter().all(|agent| self.outlooks[agent.index()].hidden.binary_search(var).is_ok())
        });
        hidden
    }

    fn knows(&mut self, formulas: &Formulas, group: &Group, body: FormulaId, scope: &Scope) -> Outcome<Bdd> {
        let manager = self.worlds.manager.clone();
        if formulas.is_propositional(body) {
            let truth = self.worlds.set_of(formulas, body)?;
            if primed(&manager, &truth, &self.hidden(group))? == truth {
                return Ok(truth);
            }
        }
        let possible = Scope { set: self.relation(group, scope)?.possible.clone(), is_actual: false };
        let failing = manager.not(&self.holds(formulas, body, &possible)?);
        Ok(manager.not(&self.possible(group, scope, &failing)?))
    }

    fn commonly_know(&mut self, formulas: &Formulas, group: &Group, body: FormulaId, scope: &Scope) -> Outcome<Bdd> {
        let manager = self.worlds.manager.clone();
        let singles: Vec<Group> = group.iter().map(|&agent| [agent].into()).collect();
        let mut ground = Scope { set: Bdd::True, is_actual: false };
        let uncertain: Vec<&Outlook> = group
            .iter()
            .map(|agent| &self.outlooks[agent.index()])
            .filter(|outlook| !outlook.hidden.is_empty())
            .collect();
        for factor in uncertain.first().map_or(&[][..], |first| &first.factors) {
            if uncertain.iter().all(|outlook| outlook.factors.contains(factor))
                && let Some(truth) = manager.decided(factor, &scope.set)?
            {
                ground.set = manager.and(&ground.set, &manager.signed(factor, truth))?;
            }
        }
        let mut failing = manager.minus(&ground.set, &self.holds(formulas, body, &ground)?)?;
        let mut unchanged = 0;
        for agent in singles.iter().cycle() {
            let grown = self.possible(agent, &ground, &failing)?;
            unchanged = if grown == failing { unchanged + 1 } else { 1 };
            failing = grown;
            if unchanged == singles.len() {
                break;
            }
        }
        Ok(manager.not(&failing))
    }

    /// The states of `scope` in which `group` considers some world of `set` possible.
    fn possible(&mut self, group: &Group, scope: &Scope, set: &Bdd) -> Outcome<Bdd> {
        let (relation, manager) = (self.relation(group, scope)?, &self.worlds.manager);
        manager.and_exists(&relation.pairs, &primed(manager, set, &self.hidden(group))?, &relation.twins)
    }

    fn relation(&mut self, group: &Group, scope: &Scope) -> Outcome<Rc<Relation>> {
        let key = (group.clone(), scope.clone());
        if let Some(relation) = self.relations.get(&key) {
            return Ok(relation.clone());
        }
        let (manager, hidden) = (&self.worlds.manager, self.hidden(group));
        let outlooks = group.iter().map(|agent| &self.outlooks[agent.index()]);
        let agreement = |factor: &Bdd| match manager.decided(factor, &scope.set)? {
            Some(truth) => primed(manager, &manager.signed(factor, truth), &hidden),
            None => manager.iff(factor, &primed(manager, factor, &hidden)?),
        };
        let fixed: OrderedSet<&Bdd> = outlooks.clone().flat_map(|outlook| &outlook.factors).collect();
        let mut pairs =
            fixed.into_iter().try_fold(scope.set.clone(), |pairs, factor| manager.and(&pairs, &agreement(factor)?))?;
        let possible =
            manager.rename(&manager.exists(&pairs, &manager.variables(hidden.iter().copied())?)?, |var| var & !1)?;
        let mut bits: Vec<&Bit> = outlooks.flat_map(|outlook| &outlook.bits).collect();
        bits.sort_unstable_by_key(|bit| std::cmp::Reverse(bit.var));
        for bit in bits {
            let mut is_set = manager.literal(bit.var, true)?;
            if scope.is_actual {
                is_set = manager.and(&is_set, &bit.only_where)?;
            }
            pairs = manager.minus(&pairs, &manager.minus(&is_set, &agreement(&bit.factor)?)?)?;
        }
        let relation =
            Rc::new(Relation { pairs, twins: manager.variables(hidden.iter().map(|var| var + 1))?, possible });
        self.relations.insert(key, relation.clone());
        Ok(relation)
    }
}
