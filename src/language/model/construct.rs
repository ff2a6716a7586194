//! The constructors of ground state formulas.
//!
//! They fold constants and double negations, drop a knowledge operator where introspection makes it
//! idle, and keep operands in the order given, so that a formula still reads as it was written.

use std::sync::Arc;

use super::formula::{Formula, FormulaId, Formulas};
use super::pattern::Pattern;
use super::{AgentId, PropId};
use crate::language::syntax::ast::Comparison;

impl Formulas {
    /// `prop` if `truth`, else `!prop`.
    pub fn literal(&mut self, prop: PropId, truth: bool) -> FormulaId {
        let atom = self.add(Formula::Atom(prop));
        if truth { atom } else { self.not(atom) }
    }

    pub fn not(&mut self, formula: FormulaId) -> FormulaId {
        match self[formula] {
            Formula::Const(truth) => FormulaId::constant(!truth),
            Formula::Not(body) => body,
            _ => self.add(Formula::Not(formula)),
        }
    }

    pub fn and(&mut self, operands: impl IntoIterator<Item = FormulaId>) -> FormulaId {
        self.junction(true, operands)
    }

    pub fn or(&mut self, operands: impl IntoIterator<Item = FormulaId>) -> FormulaId {
        self.junction(false, operands)
    }

    /// The conjunction of `operands` if `all`, else their disjunction.
    pub fn junction(&mut self, all: bool, operands: impl IntoIterator<Item = FormulaId>) -> FormulaId {
        let (neutral, decisive) = (FormulaId::constant(all), FormulaId::constant(!all));
        let operands: smallvec::SmallVec<[_; 4]> = operands.into_iter().filter(|&operand| operand != neutral).collect();
        match operands[..] {
            _ if operands.contains(&decisive) => decisive,
            [] => neutral,
            [only] => only,
            _ if all => self.add(Formula::And(operands[..].into())),
            _ => self.add(Formula::Or(operands[..].into())),
        }
    }

    /// That an odd number of `operands` hold.
    pub fn xor(&mut self, operands: &[FormulaId]) -> FormulaId {
        let flips = operands.iter().filter(|&&operand| operand == FormulaId::TRUE).count();
        let open: Vec<_> = operands.iter().copied().filter(|operand| operand.as_constant().is_none()).collect();
        let parity = match open[..] {
            [] => FormulaId::FALSE,
            [only] => only,
            _ => self.add(Formula::Xor(open.into())),
        };
        if flips % 2 == 1 { self.not(parity) } else { parity }
    }

    pub fn implies(&mut self, premise: FormulaId, conclusion: FormulaId) -> FormulaId {
        let denied = self.not(premise);
        self.or([denied, conclusion])
    }

    /// `if condition then then else otherwise`
    pub fn branch(&mut self, condition: FormulaId, then: FormulaId, otherwise: FormulaId) -> FormulaId {
        if then == otherwise {
            return then;
        }
        let denied = self.not(condition);
        let branches = [self.and([condition, then]), self.and([denied, otherwise])];
        self.or(branches)
    }

    /// `a <-> b <-> …`, grouped to the left.
    pub fn iff(&mut self, operands: &[FormulaId]) -> FormulaId {
        let parity = self.xor(operands);
        if operands.len().is_multiple_of(2) { self.not(parity) } else { parity }
    }

    /// That the number of true `items` compares so to `bound`.
    pub fn count(&mut self, items: &[FormulaId], comparison: Comparison, bound: i64) -> FormulaId {
        let certain = items.iter().filter(|&&item| item == FormulaId::TRUE).count() as i64;
        let open: Arc<[_]> = items.iter().copied().filter(|item| item.as_constant().is_none()).collect();
        let bound = bound.saturating_sub(certain);
        if open.is_empty() || bound < 0 || bound > open.len() as i64 {
            return FormulaId::constant(comparison.holds(0, bound));
        }
        self.add(Formula::Count(open, comparison, bound))
    }

    /// The distributed knowledge of a sorted `group`.
    pub fn know(&mut self, group: &[AgentId], body: FormulaId) -> FormulaId {
        if body.as_constant().is_some() || group.iter().any(|&agent| self.is_introspective(body, agent)) {
            return body;
        }
        self.add(Formula::Know(group.into(), body))
    }

    /// The common knowledge of a sorted `group`.
    pub fn common(&mut self, group: &[AgentId], body: FormulaId) -> FormulaId {
        if group.len() == 1 || body.as_constant().is_some() {
            return self.know(group, body);
        }
        self.add(Formula::Common(group.into(), body))
    }

    /// `<pattern> body`
    pub fn next(&mut self, pattern: Pattern, body: FormulaId) -> FormulaId {
        self.add(Formula::Next(pattern, body))
    }

    /// `!<_> true`
    pub fn deadlock(&mut self) -> FormulaId {
        let moves = self.next(Pattern::Any, FormulaId::TRUE);
        self.not(moves)
    }

    /// `E[hold U goal]`
    pub fn until(&mut self, hold: FormulaId, goal: FormulaId) -> FormulaId {
        if goal.as_constant().is_some() { goal } else { self.add(Formula::Until { hold, goal }) }
    }

    /// `EG hold` if `may_halt`, else the paper's `G hold`.
    pub fn always(&mut self, hold: FormulaId, may_halt: bool) -> FormulaId {
        self.add(Formula::Always { hold, may_halt })
    }

    /// `A[hold U goal]`: no maximal run misses the goal, and none drops `hold` before it.
    pub fn until_on_all_runs(&mut self, hold: FormulaId, goal: FormulaId) -> FormulaId {
        let (dropped, waiting) = (self.not(hold), self.not(goal));
        let broken = self.and([dropped, waiting]);
        let failures = [self.until(waiting, broken), self.always(waiting, true)];
        let failure = self.or(failures);
        self.not(failure)
    }

    /// `!operator(!body)`.
    pub fn dual(&mut self, body: FormulaId, operator: impl FnOnce(&mut Self, FormulaId) -> FormulaId) -> FormulaId {
        let denied = self.not(body);
        let applied = operator(self, denied);
        self.not(applied)
    }
}
