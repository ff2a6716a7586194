//! The provenance of formulas and non-rigid values: how each was written, so that it prints as values and never as
//! bits.
//!
//! Several texts may expand to one formula, and then the first counts. Saved traces name steps by their text, so a
//! formula that the user adds later never changes the text of one from the model.

use rustc_hash::FxHashMap;

use super::AgentId;
use super::formula::{Formula, FormulaId, Formulas};
use super::value::Value;
use crate::language::syntax::ast::{Aggregate, Infix, Name};
use crate::support::intern::Id;

/// The construct that produced a value from its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Infix(Infix),
    Minus,
    Aggregate(Aggregate),
    If,
    Macro(Name),
    /// A family, at indices that depend on the world.
    Lookup(Name),
    KnowsValue(AgentId),
}

/// An operator with its operands, as they were written.
#[derive(Clone, Debug)]
pub struct Origin {
    pub operator: Operator,
    pub operands: Box<[Value]>,
    /// It stands for the negation of what the operator gives.
    pub is_negated: bool,
}

/// The origin of each formula and non-rigid value that has one.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    table: FxHashMap<Value, Origin>,
    /// The formulas numbered below this get no new origin.
    sealed: usize,
}

impl Origins {
    pub fn get(&self, value: Value) -> Option<&Origin> {
        self.table.get(&value)
    }

    /// Whether `formula` is a comparison or the like, whose parts mean nothing to the user.
    pub fn is_opaque(&self, formula: FormulaId) -> bool {
        self.get(Value::Formula(formula)).is_some_and(|origin| !matches!(origin.operator, Operator::Macro(_)))
    }

    /// Freezes the text of all formulas so far. Only the first call has an effect.
    pub fn seal(&mut self, formulas: &Formulas) {
        if self.sealed == 0 {
            self.sealed = formulas.len();
        }
    }

    /// Notes that `operator` made `value` of `operands`, unless it has an origin already.
    pub fn note(&mut self, formulas: &Formulas, value: Value, operator: Operator, operands: &[Value]) {
        self.insert(value, operator, operands, false);
        if let Value::Formula(formula) = value
            && let Formula::Not(body) = formulas[formula]
            && !matches!(operator, Operator::Macro(_))
        {
            self.insert(Value::Formula(body), operator, operands, true);
        }
    }

    fn insert(&mut self, value: Value, operator: Operator, operands: &[Value], is_negated: bool) {
        let is_open = match value {
            Value::Formula(formula) => formula.index() >= self.sealed,
            other => !other.is_plain(),
        };
        let improves = |known: &Origin| known.is_negated && !is_negated && !matches!(operator, Operator::Macro(_));
        if is_open && !operands.contains(&value) && self.get(value).is_none_or(improves) {
            self.table.insert(value, Origin { operator, operands: operands.into(), is_negated });
        }
    }
}
