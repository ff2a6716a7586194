//! Resolves expressions, and keeps each operator of time to the places where it may stand.

use super::{Resolver, foreign_symbol};
use crate::language::model::Expanded;
use crate::language::model::symbols::{Declared, Symbols};
use crate::language::syntax::ast::{Ast, Expr, ExprId, Pattern, Property, Temporal, Unary};

/// `hold U goal` as it is written. Without `hold` it is `F goal`, and without `goal` it is `G hold`.
pub struct ObjectiveParts {
    pub universal: bool,
    pub hold: Option<ExprId>,
    pub goal: Option<ExprId>,
}

/// The parts of a property that has a coalition or a bound. Only some formulas may have those.
pub fn objective_parts(ast: &Ast, property: &Property) -> Expanded<Option<ObjectiveParts>> {
    let is_strategy = property.coalition.is_some();
    if !is_strategy && property.bound.is_none() {
        return Ok(None);
    }
    let refusal = |message, help| Err(ast.error(ast.expr_span(property.formula), message).with_help(help));
    let (universal, hold, goal) = match (&ast[property.formula], is_strategy) {
        (&Expr::Unary(Unary::Temporal(Temporal::F), goal), _) => (is_strategy, None, Some(goal)),
        (&Expr::Unary(Unary::Temporal(Temporal::Ef), goal), false) => (false, None, Some(goal)),
        (&Expr::Unary(Unary::Temporal(Temporal::Af), goal), false) => (true, None, Some(goal)),
        (&Expr::Until { universal, hold, goal }, false) => (universal, Some(hold), Some(goal)),
        (&Expr::PathUntil { hold, goal }, true) => (true, Some(hold), Some(goal)),
        (&Expr::Unary(Unary::Temporal(Temporal::G), hold), true) if property.bound.is_none() => {
            (true, Some(hold), None)
        }
        (_, true) if property.bound.is_none() => {
            return refusal(
                "a strategy is for `F φ`, `G φ` or `(φ U ψ)`",
                "if φ has connectives, put it in brackets: `<<a>> F (p & q)`",
            );
        }
        _ => {
            return refusal(
                "`within` needs a check that reaches a goal",
                "the whole check must be `EF φ`, `F φ`, `AF φ`, `E[φ U ψ]`, `A[φ U ψ]`, or a strategy for `F` or `U`",
            );
        }
    };
    Ok(Some(ObjectiveParts { universal, hold, goal }))
}

/// Whether the `steps` of a bound are the keyword `least`. A constant or a macro of that name shadows the keyword.
pub fn is_least(ast: &Ast, symbols: &Symbols, steps: ExprId) -> bool {
    let Expr::Name(name) = ast[steps] else { return false };
    let is_number = match symbols.values.get(&name.name) {
        Some(Declared::Const(_)) => true,
        Some(Declared::Macro { parameters, .. }) => parameters.is_empty(),
        _ => false,
    };
    &ast[name.name] == "least" && !is_number
}

impl Resolver<'_> {
    pub(super) fn property(&mut self, property: &Property) -> Expanded<()> {
        let Some(ObjectiveParts { hold, goal, .. }) = objective_parts(self.ast, property)? else {
            return self.expr(property.formula);
        };
        property.coalition.iter().try_for_each(|group| self.items(group))?;
        hold.into_iter().chain(goal).try_for_each(|part| self.expr(part))?;
        let Some(bound) = &property.bound else { return Ok(()) };
        if !is_least(self.ast, self.symbols, bound.steps) {
            self.expr(bound.steps)?;
        }
        self.pattern(&bound.pattern)
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern) -> Expanded<()> {
        let Pattern::Named { agent, action, .. } = pattern else { return Ok(()) };
        self.exprs(agent.as_slice())?;
        let (ast, symbols) = (self.ast, self.symbols);
        let mut own = action.indices.iter().filter(|&&index| foreign_symbol(ast, symbols, index).is_none());
        own.try_for_each(|&index| self.expr(index))
    }

    /// Resolves a value or a state formula.
    pub(super) fn expr(&mut self, id: ExprId) -> Expanded<()> {
        let expr = &self.ast[id];
        if let Expr::Deadlock
        | Expr::Until { .. }
        | Expr::Runs { .. }
        | Expr::Unary(Unary::Temporal(_) | Unary::Diamond(_) | Unary::Box(_), _) = expr
        {
            self.temporal.get_or_insert(id);
        }
        match expr {
            Expr::Int(_) | Expr::Truth(_) | Expr::Deadlock => Ok(()),
            Expr::Name(name) => self.reference(*name, 0, 0),
            Expr::Indexed(name, indices) => self.reference(*name, indices.len(), 0).and_then(|()| self.exprs(indices)),
            Expr::Apply(name, values) => self.reference(*name, 0, values.len()).and_then(|()| self.exprs(values)),
            Expr::Aggregate(_, items) => self.items(items),
            Expr::If { condition, then, otherwise } => self.exprs(&[*condition, *then, *otherwise]),
            Expr::Chain(first, rest) => {
                self.expr(*first)?;
                rest.iter().try_for_each(|&(_, operand)| self.expr(operand))
            }
            Expr::Until { hold, goal, .. } => self.exprs(&[*hold, *goal]),
            Expr::Runs { path, .. } => self.path(*path),
            Expr::PathUntil { .. } => self.stray_path_operator(id, "U"),
            Expr::Does(_) => self.stray_path_operator(id, "does"),
            Expr::Unary(Unary::Next, _) => self.stray_path_operator(id, "X"),
            Expr::Unary(Unary::Forall(binders) | Unary::Exists(binders), body) => self.under(binders, *body),
            Expr::Unary(Unary::Knows(_, group), body) => self.items(group).and_then(|()| self.expr(*body)),
            Expr::Unary(Unary::Diamond(pattern) | Unary::Box(pattern), body) => {
                self.pattern(pattern).and_then(|()| self.expr(*body))
            }
            Expr::Unary(operator, body) => {
                self.uses_f_or_g |= matches!(operator, Unary::Temporal(Temporal::F | Temporal::G));
                self.expr(*body)
            }
        }
    }

    fn path(&mut self, id: ExprId) -> Expanded<()> {
        match &self.ast[id] {
            Expr::Does(pattern) => self.pattern(pattern),
            Expr::PathUntil { hold, goal } => self.path(*hold).and_then(|()| self.path(*goal)),
            Expr::Unary(Unary::Not | Unary::Next | Unary::Temporal(Temporal::F | Temporal::G), body) => {
                self.path(*body)
            }
            Expr::Unary(Unary::Forall(binders) | Unary::Exists(binders), body) => {
                self.scoped(|resolver| resolver.binders(binders).and_then(|()| resolver.path(*body)))
            }
            Expr::Chain(first, rest) if rest[0].0.is_connective() => {
                self.path(*first)?;
                rest.iter().try_for_each(|&(_, operand)| self.path(operand))
            }
            Expr::If { condition, then, otherwise } => {
                [*condition, *then, *otherwise].into_iter().try_for_each(|part| self.path(part))
            }
            _ => self.expr(id),
        }
    }

    fn stray_path_operator(&self, id: ExprId, operator: &str) -> Expanded<()> {
        let instead = match operator {
            "U" => "`A[φ U ψ]` and `E[φ U ψ]` do",
            "X" => "`AX φ` and `EX φ` do",
            _ => "`<π> true` does",
        };
        let message = format!("`{operator}` speaks of one run, so it must stand inside `A(…)` or `E(…)`");
        let help =
            format!("a check, a macro's body and the operand of `K`, `<π>` or `AG` speak of a state, as {instead}");
        Err(self.ast.error(self.ast.expr_span(id), message).with_help(help))
    }
}
