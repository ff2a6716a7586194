//! Expands what checks have beyond formulas of CTL: path formulas, bounds and strategies.

use std::ops::ControlFlow;

use super::Eval;
use crate::language::model::Expanded;
use crate::language::model::check::{Bound, Objective, Quantifier};
use crate::language::model::formula::{FormulaId, Path, PathId};
use crate::language::model::resolve::{self, ObjectiveParts};
use crate::language::syntax::ast::{Binders, Expr, ExprId, Infix, Property, Temporal, Unary};
use crate::support::limits;

impl Eval<'_> {
    /// The formula of `property`, and its objective if it has a coalition or a bound.
    pub fn property(&mut self, property: &Property) -> Expanded<(FormulaId, Option<Objective>)> {
        let Some(ObjectiveParts { universal, hold, goal }) = resolve::objective_parts(self.ast, property)? else {
            return Ok((self.formula(property.formula)?, None));
        };
        let quantifier = match &property.coalition {
            Some(items) => Quantifier::Coalition(self.group(items, property.span)?.into()),
            None if universal => Quantifier::AllRuns,
            None => Quantifier::SomeRun,
        };
        let hold = hold.map_or(Ok(FormulaId::TRUE), |hold| self.formula(hold))?;
        let goal = goal.map(|goal| self.formula(goal)).transpose()?;
        let bound = match &property.bound {
            Some(bound) => {
                let is_least = resolve::is_least(self.ast, self.symbols, bound.steps);
                let steps = if is_least { None } else { Some(self.integer(bound.steps)?) };
                Some(Bound { steps, pattern: self.pattern(&bound.pattern)? })
            }
            None => None,
        };
        let formulas = &mut self.program.formulas;
        let formula = match goal {
            Some(goal) if universal => formulas.until_on_all_runs(hold, goal),
            Some(goal) => formulas.until(hold, goal),
            None => formulas.dual(hold, |formulas, negated| formulas.until(FormulaId::TRUE, negated)),
        };
        Ok((formula, Some(Objective { quantifier, hold, goal, bound })))
    }

    /// `A(written)` if `universal`, else `E(written)`.
    pub(super) fn runs(&mut self, universal: bool, written: ExprId) -> Expanded<FormulaId> {
        let (path, span) = (self.path(written)?, self.ast.expr_span(written));
        let parts = self.program.formulas.subpaths(path);
        self.spend(parts.len(), span)?;
        let formulas = &mut self.program.formulas;
        let size = parts.iter().filter(|&&part| matches!(formulas[part], Path::Next(_) | Path::Until { .. })).count();
        if size > limits::PATH_OPERATORS {
            let limit = limits::PATH_OPERATORS;
            let message = format!("this path formula has {size} operators of time, and the limit is {limit}");
            let help = "put `forall` and `&` outside `A(…)`, and `exists` and `|` outside `E(…)`: that means the same";
            return Err(self.ast.error(span, message).with_help(help));
        }
        Ok(if universal { formulas.all_runs(path) } else { formulas.some_run(path) })
    }

    fn path(&mut self, id: ExprId) -> Expanded<PathId> {
        self.deeper(self.ast.expr_span(id), |eval| {
            Ok(match &eval.ast[id] {
                Expr::Does(pattern) => {
                    let pattern = eval.pattern(pattern)?;
                    eval.program.formulas.add_path(Path::Does(pattern))
                }
                Expr::PathUntil { hold, goal } => {
                    let (hold, goal) = (eval.path(*hold)?, eval.path(*goal)?);
                    eval.program.formulas.path_until(hold, goal)
                }
                Expr::Unary(Unary::Forall(binders), body) => eval.quantified_path(true, binders, *body)?,
                Expr::Unary(Unary::Exists(binders), body) => eval.quantified_path(false, binders, *body)?,
                Expr::Unary(
                    operator @ (Unary::Not | Unary::Next | Unary::Temporal(Temporal::F | Temporal::G)),
                    body,
                ) => {
                    let (body, formulas) = (eval.path(*body)?, &mut eval.program.formulas);
                    match operator {
                        Unary::Not => formulas.path_not(body),
                        Unary::Next => formulas.path_next(body),
                        Unary::Temporal(Temporal::F) => formulas.path_finally(body),
                        _ => formulas.path_globally(body),
                    }
                }
                Expr::Chain(first, rest) if rest[0].0.is_connective() => eval.connected_path(*first, rest)?,
                Expr::If { condition, then, otherwise } => {
                    let condition = eval.path(*condition)?;
                    match eval.constant_path(condition) {
                        Some(truth) => eval.path(if truth { *then } else { *otherwise })?,
                        None => {
                            let (then, otherwise) = (eval.path(*then)?, eval.path(*otherwise)?);
                            eval.program.formulas.path_if(condition, then, otherwise)
                        }
                    }
                }
                _ => {
                    let formula = eval.formula(id)?;
                    eval.program.formulas.path_of(formula)
                }
            })
        })
    }

    fn constant_path(&self, path: PathId) -> Option<bool> {
        self.program.formulas.as_state(path)?.as_constant()
    }

    fn quantified_path(&mut self, all: bool, binders: &Binders, body: ExprId) -> Expanded<PathId> {
        let mut instances = Vec::new();
        self.for_each(binders, &mut |eval| {
            let instance = eval.path(body)?;
            instances.push(instance);
            Ok(if eval.constant_path(instance) == Some(!all) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        Ok(self.program.formulas.path_junction(all, &instances))
    }

    fn connected_path(&mut self, first: ExprId, rest: &[(Infix, ExprId)]) -> Expanded<PathId> {
        let (operator, mut operands) = (rest[0].0, Vec::new());
        for operand in std::iter::once(first).chain(rest.iter().map(|&(_, operand)| operand)) {
            let path = self.path(operand)?;
            // `a -> b` is `!a | b`, and `a <-> b` is `!a ^ b`.
            let is_negated = matches!(operator, Infix::Implies | Infix::Iff) && operands.len() < rest.len();
            let path = if is_negated { self.program.formulas.path_not(path) } else { path };
            operands.push(path);
            if let (Infix::And, Some(false)) | (Infix::Or | Infix::Implies, Some(true)) =
                (operator, self.constant_path(path))
            {
                break;
            }
        }
        let formulas = &mut self.program.formulas;
        if !matches!(operator, Infix::Xor | Infix::Iff) {
            return Ok(formulas.path_junction(operator == Infix::And, &operands));
        }
        // Pairing keeps a long chain shallow.
        while operands.len() > 1 {
            let pairs = operands
                .chunks(2)
                .map(|pair| pair.get(1).map_or(pair[0], |&second| formulas.path_xor(pair[0], second)));
            operands = pairs.collect();
        }
        Ok(operands[0])
    }
}
