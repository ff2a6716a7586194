//! Arithmetic, comparisons and conditionals, on constants and on values that depend on the world.
//!
//! Overflow and division by zero are errors if any world gives rise to them.

use std::collections::BTreeMap;

use super::Eval;
use super::non_rigid::FEW_CASES;
use crate::language::model::formula::FormulaId;
use crate::language::model::origin::Operator;
use crate::language::model::value::{NonRigid, Value};
use crate::language::model::{Expanded, Wording};
use crate::language::syntax::ast::{Aggregate, Arithmetic, Comparison, ExprId, Infix, Item};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;

/// A value, with the expression that errors about it point to.
pub type Operand = (Value, ExprId);

/// An operation on two integers.
#[derive(Clone, Copy)]
enum Operation {
    Arithmetic(Arithmetic),
    Extreme { least: bool },
}

impl Eval<'_> {
    /// `left operator right`, for an operator that is no connective.
    pub(super) fn infix(&mut self, operator: Infix, left: Operand, right: Operand, span: Span) -> Expanded<Value> {
        let value = match operator {
            Infix::Calculate(operator) => self.calculate(Operation::Arithmetic(operator), left, right, span)?,
            Infix::Compare(comparison) => Value::Formula(self.compare(comparison, left, right, span)?),
            _ => unreachable!("connectives take formulas"),
        };
        Ok(self.noted(value, Operator::Infix(operator), &[left.0, right.0]))
    }

    /// `-body`
    pub(super) fn negative(&mut self, body: ExprId, span: Span) -> Expanded<Value> {
        let value = self.value(body)?;
        let negated =
            self.calculate(Operation::Arithmetic(Arithmetic::Subtract), (Value::Int(0), body), (value, body), span)?;
        Ok(self.noted(negated, Operator::Minus, &[value]))
    }

    /// `if condition then branches[0] else branches[1]`
    pub(super) fn conditional(&mut self, condition: ExprId, branches: [ExprId; 2], span: Span) -> Expanded<Value> {
        let condition = self.formula(condition)?;
        if let Some(truth) = condition.as_constant() {
            return self.value(branches[usize::from(!truth)]);
        }
        let (then, otherwise) = (self.value(branches[0])?, self.value(branches[1])?);
        let negated = self.program.formulas.not(condition);
        let chosen = self.choose(&[(condition, then), (negated, otherwise)], span)?;
        Ok(self.noted(chosen, Operator::If, &[Value::Formula(condition), then, otherwise]))
    }

    /// `count`, `sum`, `min` or `max` of `items`.
    pub(super) fn aggregate(&mut self, kind: Aggregate, items: &[Item], span: Span) -> Expanded<Value> {
        let operation = match kind {
            Aggregate::Count => return self.count(items),
            Aggregate::Sum => Operation::Arithmetic(Arithmetic::Add),
            _ => Operation::Extreme { least: kind == Aggregate::Min },
        };
        let mut operands = self.items(items, |eval, id| Ok((eval.value(id)?, id)))?;
        operands.iter().try_for_each(|&operand| self.require_integer(operand))?;
        let values: Vec<_> = operands.iter().map(|operand| operand.0).collect();
        // Pairing keeps the circuit shallow.
        while operands.len() > 1 {
            let pairs = operands.chunks(2).map(|pair| match *pair {
                [left, right] => Ok((self.calculate(operation, left, right, span)?, left.1)),
                _ => Ok(pair[0]),
            });
            operands = pairs.collect::<Expanded<_>>()?;
        }
        match operands.pop() {
            Some((value, _)) => Ok(self.noted(value, Operator::Aggregate(kind), &values)),
            None if kind == Aggregate::Sum => Ok(Value::Int(0)),
            None => Err(self.ast.error(span, format!("`{}` has no items, so it has no value", self.ast.quote(span)))),
        }
    }

    fn count(&mut self, items: &[Item]) -> Expanded<Value> {
        let items = self.items(items, Self::formula)?;
        if items.iter().all(|item| item.as_constant().is_some()) {
            return Ok(Value::Int(items.iter().filter(|&&item| item == FormulaId::TRUE).count() as i64));
        }
        Ok(Value::NonRigid(self.program.non_rigid.intern(NonRigid::Count(items.into()))))
    }

    fn require_integer(&self, (value, id): Operand) -> Expanded<()> {
        match value {
            _ if self.is_integer(value) => Ok(()),
            Value::NonRigid(_) => {
                let span = self.ast.expr_span(id);
                Err(self
                    .ast
                    .error(span, format!("expected an integer, but `{}` may be a symbol", self.ast.quote(span))))
            }
            _ => Err(self.wrong_kind(id, "an integer", value)),
        }
    }

    /// Whether an operation on these two is best done case by case.
    fn are_few(&self, left: Value, right: Value) -> bool {
        let combinations = self.case_count(left).saturating_mul(self.case_count(right));
        self.program.wording == Wording::Digits
            || !self.is_binary(left) && !self.is_binary(right) && combinations <= FEW_CASES
    }

    fn division_by_zero(&self, span: Span) -> Diagnostic {
        self.ast.error(span, format!("division by zero in `{}`", self.ast.quote(span)))
    }

    fn overflow(&self, span: Span) -> Diagnostic {
        self.ast.error(span, format!("`{}` overflows 64 bits", self.ast.quote(span)))
    }

    fn calculate(&mut self, operation: Operation, left: Operand, right: Operand, span: Span) -> Expanded<Value> {
        self.require_integer(left)?;
        self.require_integer(right)?;
        if !self.are_few(left.0, right.0) {
            return self.by_circuit(operation, left.0, right.0, span);
        }
        self.by_cases(left.0, right.0, span, |eval, left, right| {
            let (Value::Int(left), Value::Int(right)) = (left, right) else { unreachable!("both are integers") };
            let result = match operation {
                Operation::Extreme { least } => Some(if least { left.min(right) } else { left.max(right) }),
                Operation::Arithmetic(operator) => match operator {
                    Arithmetic::Divide | Arithmetic::Remainder if right == 0 => return Err(eval.division_by_zero(span)),
                    Arithmetic::Add => left.checked_add(right),
                    Arithmetic::Subtract => left.checked_sub(right),
                    Arithmetic::Multiply => left.checked_mul(right),
                    Arithmetic::Divide => left.checked_div_euclid(right),
                    Arithmetic::Remainder => Some(left.wrapping_rem_euclid(right)),
                },
            };
            result.map(Value::Int).ok_or_else(|| eval.overflow(span))
        })
    }

    fn by_circuit(&mut self, operation: Operation, left: Value, right: Value, span: Span) -> Expanded<Value> {
        if let Operation::Arithmetic(Arithmetic::Divide | Arithmetic::Remainder) = operation {
            let is_zero = self.equals(right, Value::Int(0));
            if self.may_hold(is_zero) {
                let help = "a divisor must be 0 in no world, whatever else the formula says; `max(e, 1)` is such a one";
                return Err(self.division_by_zero(span).with_help(help));
            }
        }
        let (left, right) = (self.bit_vector(left, span)?, self.bit_vector(right, span)?);
        let formulas = &mut self.program.formulas;
        let before = formulas.len();
        let result = match operation {
            Operation::Extreme { least } => left.extreme(formulas, least, &right),
            Operation::Arithmetic(Arithmetic::Add) => left.plus(formulas, &right),
            Operation::Arithmetic(Arithmetic::Subtract) => left.minus(formulas, &right),
            Operation::Arithmetic(Arithmetic::Multiply) => left.times(formulas, &right),
            Operation::Arithmetic(Arithmetic::Divide) => left.divided(formulas, &right).0,
            Operation::Arithmetic(Arithmetic::Remainder) => left.divided(formulas, &right).1,
        };
        let fits = result.is_between(formulas, i64::MIN.into(), i64::MAX.into());
        let (overflows, fitted) = (formulas.not(fits), result.within(formulas, i64::MIN.into(), i64::MAX.into()));
        self.spend(self.program.formulas.len() - before, span)?;
        if self.may_hold(overflows) { Err(self.overflow(span)) } else { Ok(self.binary(fitted)) }
    }

    /// Applies an operation on constants to each combination of the operands' values.
    fn by_cases(
        &mut self,
        left: Value,
        right: Value,
        span: Span,
        operation: impl Fn(&Self, Value, Value) -> Expanded<Value>,
    ) -> Expanded<Value> {
        if left.is_plain() && right.is_plain() {
            return operation(self, left, right);
        }
        let ways = self.combinations(left, right, span, operation)?;
        Ok(self.listed(ways))
    }

    /// Each result of `operation`, with the combinations of cases that give it.
    fn combinations<T: Ord>(
        &mut self,
        left: Value,
        right: Value,
        span: Span,
        operation: impl Fn(&Self, Value, Value) -> Expanded<T>,
    ) -> Expanded<BTreeMap<T, Vec<FormulaId>>> {
        let (left_cases, right_cases) = (self.cases(left, span)?, self.cases(right, span)?);
        // A case costs a formula and later a BDD, far more than a step of evaluation.
        self.spend(left_cases.len().saturating_mul(right_cases.len()).saturating_mul(10), span)?;
        let mut ways: BTreeMap<T, Vec<FormulaId>> = BTreeMap::new();
        for &(left, when_left) in left_cases.iter() {
            for &(right, when_right) in right_cases.iter() {
                let when = self.program.formulas.and([when_left, when_right]);
                match operation(self, left, right) {
                    Ok(result) => ways.entry(result).or_default().push(when),
                    Err(error) if self.may_hold(when) => return Err(error),
                    Err(_) => {}
                }
            }
        }
        Ok(ways)
    }

    fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand, span: Span) -> Expanded<FormulaId> {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        for operand @ (value, id) in [left, right] {
            if !is_equality {
                self.require_integer(operand)?;
            } else if matches!(value, Value::Formula(_)) {
                return Err(self
                    .wrong_kind(id, "an integer or a symbol", value)
                    .with_help("formulas are compared with `<->`"));
            }
        }
        let holds = |left, right| match (left, right) {
            (Value::Int(left), Value::Int(right)) => comparison.holds(left, right),
            _ => (left == right) == (comparison == Comparison::Equal),
        };
        let (left, right) = (left.0, right.0);
        if left.is_plain() && right.is_plain() {
            return Ok(FormulaId::constant(holds(left, right)));
        }
        for (open, fixed, comparison) in [(left, right, comparison), (right, left, comparison.mirrored())] {
            let Value::NonRigid(id) = open else { continue };
            if let (NonRigid::Count(items), Value::Int(bound)) = (self.program.non_rigid[id].clone(), fixed) {
                self.spend(items.len(), span)?;
                return Ok(self.program.formulas.count(&items, comparison, bound));
            }
            if fixed.is_plain() && comparison == Comparison::Equal {
                return Ok(self.equals(open, fixed));
            }
        }
        if self.are_few(left, right) {
            let mut ways = self.combinations(left, right, span, |_, left, right| Ok(holds(left, right)))?;
            return Ok(self.program.formulas.or(ways.remove(&true).unwrap_or_default()));
        }
        if self.is_integer(left) && self.is_integer(right) {
            let (left, right) = (self.bit_vector(left, span)?, self.bit_vector(right, span)?);
            let compared = left.compare(&mut self.program.formulas, comparison, &right);
            self.program.circuits.extend((!left.digits.is_empty() && !right.digits.is_empty()).then_some(compared));
            return self.spend(left.digits.len() + right.digits.len(), span).map(|()| compared);
        }
        let (fewer, more) = if self.case_count(left) <= self.case_count(right) { (left, right) } else { (right, left) };
        let mut ways = Vec::new();
        for &(value, when) in self.cases(fewer, span)?.iter() {
            self.spend(10, span)?;
            let same = self.equals(more, value);
            ways.push(self.program.formulas.and([when, same]));
        }
        let equal = self.program.formulas.or(ways);
        Ok(if comparison == Comparison::Equal { equal } else { self.program.formulas.not(equal) })
    }
}
