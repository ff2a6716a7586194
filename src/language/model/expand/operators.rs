//! The meaning of each operator.
//!
//! `&`, `|`, `->` and the quantifiers stop at an operand that decides them, so `i > 0 & p[i - 1]`
//! is no error for `i = 0`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::Eval;
use crate::language::model::formula::{FormulaId, Formulas};
use crate::language::model::pattern::{Actions, Pattern, Role};
use crate::language::model::value::{Value, Varying};
use crate::language::model::vocabulary::digits_for;
use crate::language::model::{AgentId, Expanded};
use crate::language::syntax::ast::{
    self, Arithmetic, Binders, Comparison, ExprId, Infix, Item, Knowledge, Temporal, Unary,
};
use crate::support::source::Span;

/// A value with the expression to blame for it.
type Operand = (Value, ExprId);

impl Eval<'_> {
    pub fn prefixed(&mut self, prefix: &Unary, body: ExprId, span: Span) -> Expanded<Value> {
        let formula = match prefix {
            Unary::Minus => {
                let operand = (self.value(body)?, body);
                return self.calculate(Arithmetic::Subtract, (Value::Int(0), body), operand, span);
            }
            Unary::Forall(binders) => self.quantified(true, binders, body)?,
            Unary::Exists(binders) => self.quantified(false, binders, body)?,
            Unary::Knows(kind, group) => self.knows(*kind, group, body, span)?,
            Unary::Next => unreachable!("the resolver keeps `X` inside path formulas"),
            Unary::Not => {
                let body = self.formula(body)?;
                self.program.formulas.not(body)
            }
            Unary::Diamond(label) => {
                let (pattern, body) = (self.pattern(label)?, self.formula(body)?);
                self.program.formulas.next(pattern, body)
            }
            Unary::Box(label) => {
                let (pattern, body) = (self.pattern(label)?, self.formula(body)?);
                self.program.formulas.dual(body, |formulas, denied| formulas.next(pattern, denied))
            }
            Unary::Temporal(operator) => {
                let body = self.formula(body)?;
                temporal(&mut self.program.formulas, *operator, body)
            }
        };
        Ok(Value::Formula(formula))
    }

    fn quantified(&mut self, all: bool, binders: &Binders, body: ExprId) -> Expanded<FormulaId> {
        let mut instances = Vec::new();
        self.for_each(binders, &mut |eval| {
            let instance = eval.formula(body)?;
            instances.push(instance);
            Ok(if instance.as_constant() == Some(!all) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(self.program.formulas.junction(all, instances))
    }

    /// Distinct agents in ascending order, at least one.
    pub fn group(&mut self, items: &[Item], span: Span) -> Expanded<Vec<AgentId>> {
        let mut group = self.items(items, Self::agent)?;
        group.sort_unstable();
        group.dedup();
        if group.is_empty() { Err(self.ast.error(span, "this group of agents is empty")) } else { Ok(group) }
    }

    fn knows(&mut self, kind: Knowledge, items: &[Item], body: ExprId, span: Span) -> Expanded<FormulaId> {
        if matches!(kind, Knowledge::That | Knowledge::Whether)
            && (items.len() > 1 || !items[0].over.binders.is_empty() || items[0].over.condition.is_some())
        {
            let error = self.ast.error(span, "`K` and `Kw` take one agent");
            return Err(error.with_help("for a group, use `EK` (everybody), `DK` (distributed) or `CK` (common)"));
        }
        let group = self.group(items, span)?;
        let bodies = if kind == Knowledge::Whether { self.aspects(body)? } else { vec![self.formula(body)?] };
        let formulas = &mut self.program.formulas;
        for &temporal in bodies.iter().filter(|&&body| formulas.is_temporal(body)) {
            self.program.time_under_knowledge.entry(formulas.unsigned(temporal)).or_insert(body);
        }
        let known = bodies.into_iter().map(|body| match kind {
            Knowledge::That | Knowledge::Distributed => formulas.know(&group, body),
            Knowledge::Common => formulas.common(&group, body),
            Knowledge::Whether => {
                let denied = formulas.not(body);
                let either = [formulas.know(&group, body), formulas.know(&group, denied)];
                formulas.or(either)
            }
            Knowledge::Everybody => {
                let each: Vec<_> = group.iter().map(|&agent| formulas.know(&[agent], body)).collect();
                formulas.and(each)
            }
        });
        let known: Vec<_> = known.collect();
        Ok(formulas.and(known))
    }

    /// The formulas whose truth values together tell the value of `id`.
    pub fn aspects(&mut self, id: ExprId) -> Expanded<Vec<FormulaId>> {
        match self.value(id)? {
            Value::Formula(formula) => Ok(vec![formula]),
            varying @ Value::Varying(_) => {
                let cases = self.cases(varying, self.ast.expr_span(id))?;
                let digit = |weight| {
                    let with_digit = cases.iter().enumerate().filter(|(position, _)| position >> weight & 1 == 1);
                    self.program.formulas.or(with_digit.map(|(_, &(_, when))| when))
                };
                Ok((0..digits_for(cases.len())).map(digit).collect())
            }
            other => Err(self.wrong_kind(id, "a formula", other)),
        }
    }

    /// The ground pattern, which is noted with its place.
    pub fn pattern(&mut self, written: &ast::Pattern) -> Expanded<Pattern> {
        let pattern = match written {
            ast::Pattern::Any(_) => Pattern::Any,
            ast::Pattern::Tau(_) => Pattern::Tau,
            ast::Pattern::Named { agent, action, any_indices, role } => {
                let agent = agent.map(|agent| self.agent(agent)).transpose()?;
                let is_wildcard = &self.ast[action.name.name] == "_"
                    && (*role, *any_indices, action.indices.len()) == (Role::Act, false, 0)
                    && !self.program.terms.has_action_called_underscore;
                match agent {
                    Some(agent) if is_wildcard => Pattern::Involving(agent),
                    _ if *any_indices => {
                        Pattern::Named { agent, role: *role, actions: Actions::AnyIndices(action.name.name) }
                    }
                    _ => Pattern::Named { agent, role: *role, actions: Actions::Exactly(self.action(action)?) },
                }
            }
        };
        self.program.processes.patterns.entry(pattern).or_insert(written.span());
        Ok(pattern)
    }

    pub fn chain(&mut self, first: ExprId, rest: &[(Infix, ExprId)]) -> Expanded<Value> {
        let operator = rest[0].0;
        if matches!(operator, Infix::Calculate(_) | Infix::Compare(_)) {
            let mut left = self.value(first)?;
            for &(operator, operand) in rest {
                let span = self.ast.outer_span(first).to(self.ast.outer_span(operand));
                let right = (self.value(operand)?, operand);
                left = match operator {
                    Infix::Calculate(operator) => self.calculate(operator, (left, first), right, span)?,
                    Infix::Compare(comparison) => {
                        Value::Formula(self.compare(comparison, (left, first), right, span)?)
                    }
                    _ => unreachable!("a chain has one level of precedence"),
                };
            }
            return Ok(left);
        }
        let mut operands = Vec::new();
        for operand in std::iter::once(first).chain(rest.iter().map(|&(_, operand)| operand)) {
            let mut formula = self.formula(operand)?;
            // `a -> b -> c` is `!a | !b | c`.
            if operator == Infix::Implies && operands.len() < rest.len() {
                formula = self.program.formulas.not(formula);
            }
            operands.push(formula);
            if let (Infix::And, Some(false)) | (Infix::Or | Infix::Implies, Some(true)) =
                (operator, formula.as_constant())
            {
                break;
            }
        }
        let formulas = &mut self.program.formulas;
        Ok(Value::Formula(match operator {
            Infix::Xor => formulas.xor(&operands),
            Infix::Iff => formulas.iff(&operands),
            _ => formulas.junction(operator == Infix::And, operands),
        }))
    }

    fn calculate(&mut self, operator: Arithmetic, left: Operand, right: Operand, span: Span) -> Expanded<Value> {
        self.casewise(left, right, span, |eval, left, right| {
            let (left, right) = (eval.as_integer(left)?, eval.as_integer(right)?);
            let result = match operator {
                Arithmetic::Divide | Arithmetic::Remainder if right == 0 => {
                    return Err(eval.ast.error(span, format!("division by zero in `{}`", eval.ast.quote(span))));
                }
                Arithmetic::Add => left.checked_add(right),
                Arithmetic::Subtract => left.checked_sub(right),
                Arithmetic::Multiply => left.checked_mul(right),
                Arithmetic::Divide => left.checked_div_euclid(right),
                Arithmetic::Remainder => Some(left.wrapping_rem_euclid(right)),
            };
            let overflow = || eval.ast.error(span, format!("`{}` overflows 64 bits", eval.ast.quote(span)));
            result.map(Value::Int).ok_or_else(overflow)
        })
    }

    fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand, span: Span) -> Expanded<FormulaId> {
        for (counted, bound, comparison) in [(left.0, right.0, comparison), (right.0, left.0, comparison.mirrored())] {
            if let (Value::Varying(id), Value::Int(bound)) = (counted, bound)
                && let Varying::Count(items) = self.program.varying[id].clone()
            {
                self.spend(items.len(), span)?;
                return Ok(self.program.formulas.count(&items, comparison, bound));
            }
        }
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let outcome = self.casewise(left, right, span, |eval, left, right| {
            if let Some((formula, id)) = [left, right].into_iter().find(|(value, _)| is_equality && !value.is_plain()) {
                let error = eval.wrong_kind(id, "an integer or a symbol", formula);
                return Err(error.with_help("formulas are compared with `<->`"));
            }
            let truth = match is_equality {
                true => (left.0 == right.0) == (comparison == Comparison::Equal),
                false => comparison.holds(eval.as_integer(left)?, eval.as_integer(right)?),
            };
            Ok(Value::Formula(FormulaId::constant(truth)))
        })?;
        let cases = self.cases(outcome, span)?;
        let when_true = cases.iter().find(|(truth, _)| *truth == Value::Formula(FormulaId::TRUE));
        Ok(when_true.map_or(FormulaId::FALSE, |&(_, condition)| condition))
    }

    fn as_integer(&self, (value, id): Operand) -> Expanded<i64> {
        if let Value::Int(value) = value { Ok(value) } else { Err(self.wrong_kind(id, "an integer", value)) }
    }

    /// Applies an operation on fixed values to each combination of the operands' possible values.
    fn casewise(
        &mut self,
        left: Operand,
        right: Operand,
        span: Span,
        operation: impl Fn(&Self, Operand, Operand) -> Expanded<Value>,
    ) -> Expanded<Value> {
        if !matches!((left.0, right.0), (Value::Varying(_), _) | (_, Value::Varying(_))) {
            return operation(self, left, right);
        }
        let (left_cases, right_cases) = (self.cases(left.0, span)?, self.cases(right.0, span)?);
        // A case costs a formula and later a BDD, far more than a step of evaluation.
        self.spend(left_cases.len().saturating_mul(right_cases.len()).saturating_mul(10), span)?;
        let mut results: BTreeMap<Value, Vec<FormulaId>> = BTreeMap::new();
        for &(left_value, when_left) in left_cases.iter() {
            for &(right_value, when_right) in right_cases.iter() {
                let result = operation(self, (left_value, left.1), (right_value, right.1))?;
                results.entry(result).or_default().push(self.program.formulas.and([when_left, when_right]));
            }
        }
        let cases = results.into_iter().map(|(result, ways)| (result, self.program.formulas.or(ways)));
        let cases = Varying::Cases(cases.collect());
        Ok(Value::Varying(self.program.varying.intern(cases)))
    }

    /// Each value that `value` may take, with the formula that says when.
    pub fn cases(&mut self, value: Value, span: Span) -> Expanded<Arc<[(Value, FormulaId)]>> {
        let Value::Varying(id) = value else {
            return Ok([(value, FormulaId::TRUE)].into());
        };
        match self.program.varying[id].clone() {
            Varying::Cases(cases) => Ok(cases),
            Varying::Count(items) => {
                self.spend(items.len().saturating_mul(items.len()), span)?;
                let formulas = &mut self.program.formulas;
                let cases =
                    (0..=items.len() as i64).map(|n| (Value::Int(n), formulas.count(&items, Comparison::Equal, n)));
                Ok(cases.filter(|&(_, when)| when != FormulaId::FALSE).collect())
            }
        }
    }
}

fn temporal(formulas: &mut Formulas, operator: Temporal, body: FormulaId) -> FormulaId {
    match operator {
        Temporal::Ex => formulas.next(Pattern::Any, body),
        Temporal::F | Temporal::Ef => formulas.until(FormulaId::TRUE, body),
        Temporal::G => formulas.always(body, false),
        Temporal::Eg => formulas.always(body, true),
        Temporal::Ax => formulas.dual(body, |formulas, denied| temporal(formulas, Temporal::Ex, denied)),
        Temporal::Ag => formulas.dual(body, |formulas, denied| temporal(formulas, Temporal::Ef, denied)),
        Temporal::Af => formulas.dual(body, |formulas, denied| temporal(formulas, Temporal::Eg, denied)),
    }
}
