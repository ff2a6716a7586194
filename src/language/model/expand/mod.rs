//! Expands the model's text into ground values, formulas and offers, by partial evaluation.
//!
//! Whatever is the same in all worlds is computed; the rest becomes a formula. Each expansion has an allowance of steps
//! and a limit on depth, so that it terminates on any input. This file has the evaluator, and its checks that a value
//! is of the kind that its place requires.

mod arithmetic;
mod assignment;
mod domain;
mod menu;
mod non_rigid;
mod operators;
mod property;
mod reference;

use std::sync::Arc;

use super::formula::{Formula, FormulaId};
use super::origin::Operator;
use super::symbols::Symbols;
use super::value::{Bindings, NonRigid, Value, Values};
use super::{ActionId, AgentId, Expanded, Program, PropId, Wording, resolve};
use crate::language::syntax::ast::{Ast, Expr, ExprId, Name, Subscripted};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::Id;
use crate::support::limits;
use crate::support::source::Span;

/// One expansion, with its own allowance of steps.
pub(super) struct Eval<'a> {
    pub program: &'a mut Program,
    pub ast: &'a Ast,
    pub symbols: &'a Symbols,
    pub env: Vec<(Name, Value)>,
    /// Where the variables of the current definition start in `env`.
    frame: usize,
    steps: u64,
    depth: u32,
    /// The innermost macro with parameters that is being expanded.
    expanding: Option<Name>,
}

impl Program {
    /// Runs `job` as one expansion, with the variables `env` in scope and a fresh allowance of steps.
    pub(super) fn evaluate<T>(
        &mut self,
        env: &Bindings,
        job: impl FnOnce(&mut Eval<'_>) -> Expanded<T>,
    ) -> Expanded<T> {
        let (ast, symbols) = (self.ast.clone(), self.symbols.clone());
        let mut eval = Eval {
            program: self,
            ast: &ast,
            symbols: &symbols,
            env: env.to_vec(),
            frame: 0,
            steps: 0,
            depth: 0,
            expanding: None,
        };
        let result = job(&mut eval);
        self.effort += eval.steps + 1;
        result
    }
}

/// The error for an expansion that uses up its allowance of steps.
pub(super) fn too_much_work(ast: &Ast, span: Span) -> Diagnostic {
    ast.error(span, format!("expanding this takes more than {} steps, which is the limit", limits::EVALUATION_STEPS))
}

impl<'a> Eval<'a> {
    /// Accounts for `steps` steps of work on the text at `span`.
    pub fn spend(&mut self, steps: usize, span: Span) -> Expanded<()> {
        self.steps = self.steps.saturating_add(steps as u64);
        if self.steps > limits::EVALUATION_STEPS {
            return Err(too_much_work(self.ast, span));
        }
        Ok(())
    }

    /// Runs `job` one level deeper.
    pub fn deeper<T>(&mut self, span: Span, job: impl FnOnce(&mut Self) -> Expanded<T>) -> Expanded<T> {
        if self.depth >= limits::EXPANDED_DEPTH {
            return Err(self.too_deep(span));
        }
        self.spend(1, span)?;
        self.depth += 1;
        let result = job(self);
        self.depth -= 1;
        result
    }

    fn too_deep(&self, span: Span) -> Diagnostic {
        let limit = limits::EXPANDED_DEPTH;
        let error = self.ast.error(span, format!("this expands more than {limit} levels deep, which is the limit"));
        let Some(name) = self.expanding else { return error };
        error.with_help(format!(
            "if `{}` is recursive, it must end in a branch of an `if` whose condition mentions no proposition",
            &self.ast[name]
        ))
    }

    /// Runs `job` where only `bindings` are in scope.
    pub fn in_frame<T>(
        &mut self,
        bindings: impl IntoIterator<Item = (Name, Value)>,
        job: impl FnOnce(&mut Self) -> Expanded<T>,
    ) -> Expanded<T> {
        let outer = std::mem::replace(&mut self.frame, self.env.len());
        self.env.extend(bindings);
        let result = job(self);
        self.env.truncate(self.frame);
        self.frame = outer;
        result
    }

    /// The value of a parameter or a bound variable that is in scope.
    pub fn variable(&self, name: Name) -> Option<Value> {
        self.env[self.frame..].iter().rev().find(|(bound, _)| *bound == name).map(|&(_, value)| value)
    }

    /// The value of `id`, of whatever kind.
    pub fn value(&mut self, id: ExprId) -> Expanded<Value> {
        let span = self.ast.expr_span(id);
        let value = self.deeper(span, |eval| match &eval.ast[id] {
            Expr::Int(value) => Ok(Value::Int(*value)),
            Expr::Truth(truth) => Ok(Value::Formula(FormulaId::constant(*truth))),
            Expr::Deadlock => Ok(Value::Formula(eval.program.formulas.deadlock())),
            Expr::Name(name) => eval.variable(name.name).map_or_else(|| eval.global(*name, &[]), Ok),
            Expr::Apply(name, arguments) if arguments.is_empty() && !eval.symbols.values.contains_key(&name.name) => {
                Ok(eval.variable(name.name).expect("the resolver found a variable"))
            }
            Expr::Indexed(name, arguments) | Expr::Apply(name, arguments) => eval.global(*name, arguments),
            Expr::Runs { universal, path } => eval.runs(*universal, *path).map(Value::Formula),
            Expr::PathUntil { .. } | Expr::Does(_) => unreachable!("the resolver keeps these inside path formulas"),
            Expr::If { condition, then, otherwise } => eval.conditional(*condition, [*then, *otherwise], span),
            Expr::Aggregate(kind, items) => eval.aggregate(*kind, items, span),
            Expr::Unary(prefix, body) => eval.prefixed(prefix, *body, span),
            Expr::Chain(first, rest) => eval.chain(*first, rest),
            Expr::Until { universal, hold, goal } => {
                let (hold, goal) = (eval.formula(*hold)?, eval.formula(*goal)?);
                let formulas = &mut eval.program.formulas;
                Ok(Value::Formula(if *universal {
                    formulas.until_on_all_runs(hold, goal)
                } else {
                    formulas.until(hold, goal)
                }))
            }
        })?;
        match value {
            Value::Formula(formula) if self.program.formulas.attributes(formula).depth > limits::EXPANDED_DEPTH => {
                Err(self.too_deep(span))
            }
            _ => Ok(value),
        }
    }

    pub fn values(&mut self, exprs: &[ExprId]) -> Expanded<Box<[Value]>> {
        exprs.iter().map(|&expr| self.value(expr)).collect()
    }

    /// Records how `value` was written, unless it is a constant, a literal or a variable, and returns it.
    fn noted(&mut self, value: Value, operator: Operator, operands: &[Value]) -> Value {
        let Program { formulas, origins, non_rigid, vocabulary, wording, .. } = &mut *self.program;
        let is_clear = match value {
            Value::Formula(formula) => match formulas[formulas.unsigned(formula)] {
                Formula::Atom(prop) => vocabulary.variable_of(prop).family.values.is_none(),
                _ => formula.as_constant().is_some(),
            },
            Value::NonRigid(id) => matches!(non_rigid[id], NonRigid::Variable(_)),
            _ => true,
        };
        if !is_clear && *wording == Wording::Values {
            origins.note(formulas, value, operator, operands);
        }
        value
    }

    /// The error for the expression `id`, which should be what is `wanted`.
    pub fn wrong_kind(&self, id: ExprId, wanted: &str, found: Value) -> Diagnostic {
        let span = self.ast.expr_span(id);
        self.ast.error(span, format!("expected {wanted}, but `{}` is {}", self.ast.quote(span), found.kind()))
    }

    /// An integer that is the same in all worlds.
    pub fn integer(&mut self, id: ExprId) -> Expanded<i64> {
        match self.rigid(id)? {
            Value::Int(value) => Ok(value),
            other => Err(self.wrong_kind(id, "an integer", other)),
        }
    }

    /// An integer or a symbol.
    pub fn plain(&mut self, id: ExprId) -> Expanded<Value> {
        let value = self.rigid(id)?;
        if value.is_plain() { Ok(value) } else { Err(self.wrong_kind(id, "an integer or a symbol", value)) }
    }

    pub fn formula(&mut self, id: ExprId) -> Expanded<FormulaId> {
        match self.value(id)? {
            Value::Formula(formula) => Ok(formula),
            other => Err(self.wrong_kind(id, "a formula", other)),
        }
    }

    /// The value of `id`, which must have no temporal operator. `place` is for the error, as in "in a message".
    pub fn timeless(&mut self, id: ExprId, place: &str) -> Expanded<Value> {
        let value = self.value(id)?;
        let digits = self.digits(value, self.ast.expr_span(id))?;
        if digits.iter().any(|&digit| self.program.formulas.is_temporal(digit)) {
            return Err(resolve::misplaced_time(self.ast, id, place));
        }
        Ok(value)
    }

    /// A formula that has one truth value in all worlds.
    pub fn condition(&mut self, id: ExprId) -> Expanded<bool> {
        let span = self.ast.expr_span(id);
        let formula = self.formula(id)?;
        self.settled(formula).ok_or_else(|| {
            let message = format!("`{}` depends on the state, but this condition must not", self.ast.quote(span));
            self.ast.error(span, message).with_help("to branch on what an agent knows, use `if` in its process")
        })
    }

    /// An expression that is one proposition.
    pub fn proposition(&mut self, id: ExprId) -> Expanded<PropId> {
        if let Value::Formula(formula) = self.value(id)?
            && let Formula::Atom(prop) = self.program.formulas[formula]
            && self.program.vocabulary.variable_of(prop).family.values.is_none()
        {
            return Ok(prop);
        }
        let span = self.ast.expr_span(id);
        Err(self.ast.error(span, format!("expected a single proposition, but found `{}`", self.ast.quote(span))))
    }

    /// The agent that a symbol or an integer names.
    pub fn agent(&mut self, id: ExprId) -> Expanded<AgentId> {
        let identity = self.plain(id)?;
        self.program.agent_with(identity).ok_or_else(|| {
            let agents = Values::Set(Arc::new(self.program.identities.keys().copied().collect()));
            self.ast
                .error(self.ast.expr_span(id), format!("there is no agent `{}`", identity.text(self.ast)))
                .with_help(format!("the agents are {}", agents.text(self.ast)))
        })
    }

    /// An action or a channel, with constant indices.
    pub fn action(&mut self, action: &Subscripted) -> Expanded<ActionId> {
        let indices =
            action.indices.iter().map(|&index| match resolve::foreign_symbol(self.ast, self.symbols, index) {
                Some(name) if self.variable(name).is_none() => Ok(Value::Symbol(name)),
                _ => self.plain(index),
            });
        let indices = indices.collect::<Expanded<_>>()?;
        Ok(self.program.actions.intern((action.name.name, indices)))
    }
}

impl Program {
    /// The agent that is named by `identity`, if there is one.
    pub fn agent_with(&self, identity: Value) -> Option<AgentId> {
        self.identities.get_index_of(&identity).map(AgentId::new)
    }

    /// The symbol or integer that names `agent`.
    pub fn identity(&self, agent: AgentId) -> Value {
        *self.identities.get_index(agent.index()).expect("agents are numbered by this table").0
    }
}
