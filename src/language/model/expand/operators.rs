//! The connectives, the quantifiers and the operators of knowledge and time, in ground formulas.
//!
//! `&`, `|`, `->` and the quantifiers stop at an operand that decides them, so `i > 0 & p[i - 1]`
//! is no error for `i = 0`.

use std::ops::ControlFlow;

use super::Eval;
use crate::language::model::formula::{FormulaId, Formulas};
use crate::language::model::origin::Operator;
use crate::language::model::pattern::{Actions, Pattern, Role};
use crate::language::model::value::Value;
use crate::language::model::{AgentId, Expanded};
use crate::language::syntax::ast::{self, Binders, ExprId, Infix, Item, Knowledge, Temporal, Unary};
use crate::support::source::Span;

impl Eval<'_> {
    /// The value of `prefix body`.
    pub fn prefixed(&mut self, prefix: &Unary, body: ExprId, span: Span) -> Expanded<Value> {
        let formula = match prefix {
            Unary::Minus => return self.negative(body, span),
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
                self.program.formulas.dual(body, |formulas, negated| formulas.next(pattern, negated))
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
        let value = if kind == Knowledge::Whether { self.value(body)? } else { Value::Formula(self.formula(body)?) };
        let digits = self.digits(value, self.ast.expr_span(body))?;
        let formulas = &mut self.program.formulas;
        for &temporal in digits.iter().filter(|&&digit| formulas.is_temporal(digit)) {
            self.program.time_under_knowledge.entry(formulas.unsigned(temporal)).or_insert(body);
        }
        Ok(match kind {
            Knowledge::Whether => self.knows_value(group[0], value, span)?,
            Knowledge::That | Knowledge::Distributed => formulas.know(&group, digits[0]),
            Knowledge::Common => formulas.common(&group, digits[0]),
            Knowledge::Everybody => {
                let each: Vec<_> = group.iter().map(|&agent| formulas.know(&[agent], digits[0])).collect();
                formulas.and(each)
            }
        })
    }

    /// `Kw[agent] value`: the agent knows whether each digit of `value` is set.
    pub fn knows_value(&mut self, agent: AgentId, value: Value, span: Span) -> Expanded<FormulaId> {
        let (digits, formulas) = (self.digits(value, span)?, &mut self.program.formulas);
        let known = digits.iter().map(|&digit| {
            let negated = formulas.not(digit);
            let either = [formulas.know(&[agent], digit), formulas.know(&[agent], negated)];
            formulas.or(either)
        });
        let known: Vec<_> = known.collect();
        let known = formulas.and(known);
        self.noted(Value::Formula(known), Operator::KnowsValue(agent), &[value]);
        Ok(known)
    }

    /// The ground pattern. Its place is recorded for warnings.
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

    /// The value of a chain, if its first `operands` decide it in every world although none is a constant. An error in
    /// a later operand then does not count.
    fn decided_by(&mut self, operator: Infix, operands: Vec<FormulaId>) -> Option<FormulaId> {
        let all = match operator {
            Infix::And => true,
            Infix::Or | Infix::Implies => false,
            _ => return None,
        };
        let formulas = &mut self.program.formulas;
        let so_far = formulas.junction(all, operands);
        let undecided = if all { so_far } else { formulas.not(so_far) };
        (!self.may_hold_by(undecided, 100_000)).then_some(FormulaId::constant(!all))
    }

    /// The value of operands with operators of one precedence between them.
    pub fn chain(&mut self, first: ExprId, rest: &[(Infix, ExprId)]) -> Expanded<Value> {
        let operator = rest[0].0;
        if !operator.is_connective() {
            let mut left = self.value(first)?;
            for &(operator, operand) in rest {
                let span = self.ast.outer_span(first).to(self.ast.outer_span(operand));
                let right = (self.value(operand)?, operand);
                left = self.infix(operator, (left, first), right, span)?;
            }
            return Ok(left);
        }
        let mut operands = Vec::new();
        for operand in std::iter::once(first).chain(rest.iter().map(|&(_, operand)| operand)) {
            let mut formula = match self.formula(operand) {
                Err(error) => return self.decided_by(operator, operands).map(Value::Formula).ok_or(error),
                Ok(formula) => formula,
            };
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
}

fn temporal(formulas: &mut Formulas, operator: Temporal, body: FormulaId) -> FormulaId {
    match operator {
        Temporal::Ex => formulas.next(Pattern::Any, body),
        Temporal::F | Temporal::Ef => formulas.until(FormulaId::TRUE, body),
        Temporal::G => formulas.always(body, false),
        Temporal::Eg => formulas.always(body, true),
        Temporal::Ax => formulas.dual(body, |formulas, negated| temporal(formulas, Temporal::Ex, negated)),
        Temporal::Ag => formulas.dual(body, |formulas, negated| temporal(formulas, Temporal::Ef, negated)),
        Temporal::Af => formulas.dual(body, |formulas, negated| temporal(formulas, Temporal::Eg, negated)),
    }
}
