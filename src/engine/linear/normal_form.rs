//! Path formulas in negation normal form: only atoms are negated, and release is the dual of until.
//!
//! Such a formula is monotone in its literals, so lower bounds on them give a lower bound on it.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager};
use crate::language::model::formula::{Formula, FormulaId, Formulas, Path, PathId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, Interner, OrderedSet, id};

id!(/// An interned [`Ltl`] formula.
    LtlId);

impl LtlId {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);
}

/// An atom with the truth value that it must have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Literal {
    State(FormulaId, bool),
    Does(Pattern, bool),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Ltl {
    Literal(Literal),
    And(Vec<LtlId>),
    Or(Vec<LtlId>),
    Next(LtlId),
    /// `hold U goal`
    Until(LtlId, LtlId),
    /// `end R hold`: `hold` lasts up to and including a position where `end` holds, or for ever.
    Release(LtlId, LtlId),
}

/// A table of formulas in negation normal form.
pub struct NormalForms {
    table: Interner<LtlId, Ltl>,
    /// For each formula, whether it speaks only of one state and the step from it.
    is_immediate: Vec<bool>,
    converted: FxHashMap<(PathId, bool), LtlId>,
}

impl Index<LtlId> for NormalForms {
    type Output = Ltl;

    fn index(&self, id: LtlId) -> &Ltl {
        &self.table[id]
    }
}

impl NormalForms {
    /// A table with the path formula of `formula`, which is `E(θ)` or an always.
    pub fn of(formulas: &Formulas, formula: FormulaId) -> (Self, LtlId) {
        let mut forms = Self { table: Interner::default(), is_immediate: Vec::new(), converted: FxHashMap::default() };
        forms.add(Ltl::And(Vec::new()));
        forms.add(Ltl::Or(Vec::new()));
        let root = match formulas[formula] {
            Formula::SomeRun { path, .. } => forms.convert(formulas, path, true),
            Formula::Always { hold, may_halt } => {
                let goes_on =
                    if may_halt { LtlId::TRUE } else { forms.add(Ltl::Literal(Literal::Does(Pattern::Any, true))) };
                let hold = forms.state(hold, true);
                let hold = forms.junction(true, [hold, goes_on]);
                forms.add(Ltl::Release(LtlId::FALSE, hold))
            }
            _ => forms.state(formula, true),
        };
        (forms, root)
    }

    pub fn add(&mut self, formula: Ltl) -> LtlId {
        let is_immediate = match &formula {
            Ltl::Literal(_) => true,
            Ltl::And(parts) | Ltl::Or(parts) => parts.iter().all(|&part| self.is_immediate(part)),
            _ => false,
        };
        let id = self.table.intern(formula);
        if id.index() == self.is_immediate.len() {
            self.is_immediate.push(is_immediate);
        }
        id
    }

    /// Whether `formula` speaks only of one state and the step from it.
    pub fn is_immediate(&self, formula: LtlId) -> bool {
        self.is_immediate[formula.index()]
    }

    /// The conjunction of `operands` if `all`, else their disjunction.
    pub fn junction(&mut self, all: bool, operands: impl IntoIterator<Item = LtlId>) -> LtlId {
        let (neutral, decisive) = if all { (LtlId::TRUE, LtlId::FALSE) } else { (LtlId::FALSE, LtlId::TRUE) };
        let mut parts: Vec<_> = operands.into_iter().filter(|&operand| operand != neutral).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            _ if parts.contains(&decisive) => decisive,
            [only] => only,
            _ => self.add(if all { Ltl::And(parts) } else { Ltl::Or(parts) }),
        }
    }

    fn state(&mut self, formula: FormulaId, truth: bool) -> LtlId {
        match formula.as_constant() {
            Some(value) if value == truth => LtlId::TRUE,
            Some(_) => LtlId::FALSE,
            None => self.add(Ltl::Literal(Literal::State(formula, truth))),
        }
    }

    /// `path` if `truth`, else its negation.
    fn convert(&mut self, formulas: &Formulas, path: PathId, truth: bool) -> LtlId {
        if let Some(&known) = self.converted.get(&(path, truth)) {
            return known;
        }
        let converted = match &formulas[path] {
            Path::State(formula) => self.state(*formula, truth),
            Path::Does(pattern) => self.add(Ltl::Literal(Literal::Does(*pattern, truth))),
            Path::Not(body) => self.convert(formulas, *body, !truth),
            junction @ (Path::And(parts) | Path::Or(parts)) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.convert(formulas, part, truth)).collect();
                self.junction(matches!(junction, Path::And(_)) == truth, parts)
            }
            Path::Next(body) => {
                let body = self.convert(formulas, *body, truth);
                self.add(Ltl::Next(body))
            }
            Path::Until { hold, goal } => {
                let [hold, goal] = [hold, goal].map(|&part| self.convert(formulas, part, truth));
                self.add(if truth { Ltl::Until(hold, goal) } else { Ltl::Release(hold, goal) })
            }
        };
        self.converted.insert((path, truth), converted);
        converted
    }

    /// The literals of some immediate formulas.
    pub fn literals(&self, roots: impl IntoIterator<Item = LtlId>) -> Vec<Literal> {
        let (mut parts, mut literals, mut next) = (OrderedSet::from_iter(roots), Vec::new(), 0);
        while let Some(&part) = parts.get_index(next) {
            match &self[part] {
                Ltl::Literal(literal) => literals.push(*literal),
                Ltl::And(operands) | Ltl::Or(operands) => parts.extend(operands),
                _ => {}
            }
            next += 1;
        }
        literals
    }

    /// The states where an immediate formula holds, given those of each literal. `done` remembers its parts.
    pub fn evaluate(
        &self,
        manager: &Manager,
        formula: LtlId,
        literal: &impl Fn(Literal) -> Bdd,
        done: &mut FxHashMap<LtlId, Bdd>,
    ) -> Outcome<Bdd> {
        let (all, parts) = match &self[formula] {
            Ltl::Literal(atom) => return Ok(literal(*atom)),
            Ltl::And(parts) => (true, parts),
            Ltl::Or(parts) => (false, parts),
            _ => unreachable!("only an immediate formula is a condition"),
        };
        if parts.is_empty() {
            return Ok(Bdd::constant(all));
        }
        if let Some(known) = done.get(&formula) {
            return Ok(known.clone());
        }
        let sets = parts.iter().map(|&part| self.evaluate(manager, part, literal, done)).collect::<Outcome<_>>()?;
        let set = if all { manager.all(sets)? } else { manager.any(sets)? };
        done.insert(formula, set.clone());
        Ok(set)
    }
}
