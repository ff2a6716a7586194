//! Folds the grammar's flat operator lists into expressions, by precedence climbing.
//!
//! A run of operators of one level becomes one [`Expr::Chain`], however long it is. pest's
//! `PrattParser` would build a tree as deep as the run.

use super::ast::{Aggregate, Expr, ExprId, Ident, Infix, Item, Knowledge, Precedence, Temporal, Unary, spelt};
use super::builder::{Builder, Pair, Parsed, Parts, Rule};
use crate::support::source::Span;

pub(super) fn is_true(truth: &Pair<'_>) -> bool {
    matches!(truth.as_str(), "true" | "⊤")
}

fn next_infix(parts: &mut Parts<'_>) -> Option<Infix> {
    let operator = parts.peek().filter(|pair| matches!(pair.as_rule(), Rule::infix | Rule::arithmetic_infix))?;
    Some(spelt(&Infix::SPELLINGS, operator.as_str()))
}

/// The one expression of `items`, if it is no list.
fn only(items: &[Item]) -> Option<ExprId> {
    match items {
        [Item { value, over }] if over.binders.is_empty() && over.condition.is_none() => Some(*value),
        _ => None,
    }
}

impl Builder<'_> {
    pub fn expr(&mut self, pair: Pair<'_>) -> Parsed<ExprId> {
        let mut parts = Parts::of(pair);
        let expr = self.longest(&mut parts)?;
        self.finish(&mut parts).map(|()| expr)
    }

    pub fn exprs(&mut self, parts: Parts<'_>) -> Parsed<Vec<ExprId>> {
        parts.map(|part| self.expr(part)).collect()
    }

    /// Refuses an `else` or a `U` that is left over.
    fn finish(&self, parts: &mut Parts<'_>) -> Parsed<()> {
        match parts.next() {
            None => Ok(()),
            Some(word) if word.as_rule() == Rule::otherwise => {
                Err(self.ast.error(self.span(&word), "this `else` has no `if`"))
            }
            Some(until) => Err(self
                .ast
                .error(self.span(&until), "`U` beside another `U` needs brackets")
                .with_help("write `(a U b) U c` or `a U (b U c)`")),
        }
    }

    /// The expression that reaches as far right as it can.
    fn longest(&mut self, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        let hold = self.tighter_than(Precedence::Quantifier, parts)?;
        let until = if parts.split_at_until { None } else { parts.take_if(Rule::until) };
        let Some(until) = until else { return Ok(hold) };
        let goal = self.tighter_than(Precedence::Quantifier, parts)?;
        for operand in [hold, goal] {
            if matches!(&self.ast[operand], Expr::Chain(_, rest) if rest[0].0.is_connective())
                && self.ast.outer_span(operand) == self.ast.expr_span(operand)
            {
                let error = self.ast.error(self.span(&until), "`U` beside a binary connective needs brackets");
                return Err(error.with_help("tools disagree on its precedence: write `(a & b) U c` or `a & (b U c)`"));
            }
        }
        if parts.peek().is_some_and(|next| next.as_rule() == Rule::until) {
            self.finish(parts)?;
        }
        let span = self.ast.outer_span(hold).to(self.ast.outer_span(goal));
        Ok(self.ast.add_expr(Expr::PathUntil { hold, goal }, span))
    }

    fn tighter_than(&mut self, floor: Precedence, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        let first = self.operand(parts)?;
        self.climb(first, floor, parts)
    }

    /// Extends `left` by the operators that bind tighter than `floor`.
    fn climb(&mut self, mut left: ExprId, floor: Precedence, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        while let Some(level) = next_infix(parts).map(Infix::precedence).filter(|&level| level > floor) {
            let (mut rest, mut span) = (Vec::new(), self.ast.outer_span(left));
            while let Some(operator) = next_infix(parts).filter(|next| next.precedence() == level) {
                parts.required();
                let operand = self.tighter_than(level, parts)?;
                span = span.to(self.ast.outer_span(operand));
                rest.push((operator, operand));
            }
            if level == Precedence::Comparison && rest.len() > 1 {
                let error = self.ast.error(span, "comparisons cannot be chained");
                return Err(error.with_help("write `a < b & b < c`"));
            }
            left = self.ast.add_expr(Expr::Chain(left, rest), span);
        }
        Ok(left)
    }

    fn operand(&mut self, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        let pair = parts.required();
        let span = self.span(&pair);
        let prefix = match pair.as_rule() {
            Rule::group => return self.group(pair),
            Rule::condition => return self.nested(span, |builder| builder.conditional(pair, parts)),
            Rule::reference => return self.reference(pair, parts),
            Rule::not => Unary::Not,
            Rule::minus => Unary::Minus,
            Rule::next => Unary::Next,
            Rule::temporal => Unary::Temporal(spelt(&Temporal::SPELLINGS, pair.as_str())),
            Rule::diamond => Unary::Diamond(self.pattern(Parts::of(pair).required())?),
            Rule::boxed => Unary::Box(self.pattern(Parts::of(pair).required())?),
            Rule::knows => {
                let mut parts = Parts::of(pair);
                Unary::Knows(spelt(&Knowledge::SPELLINGS, parts.required().as_str()), self.items(parts.next())?)
            }
            Rule::quantifier => {
                let mut parts = Parts::of(pair);
                let universal = parts.required().as_rule() == Rule::forall;
                let binders = self.binders(Parts::of(parts.required()))?;
                if universal { Unary::Forall(binders) } else { Unary::Exists(binders) }
            }
            rule => {
                let primary = match rule {
                    Rule::truth => Expr::Truth(is_true(&pair)),
                    Rule::deadlock => Expr::Deadlock,
                    Rule::does => self.does(pair)?,
                    _ => self.word(pair)?,
                };
                return Ok(self.ast.add_expr(primary, span));
            }
        };
        let body = self.nested(span, |builder| match prefix.precedence() {
            Precedence::Quantifier => builder.longest(parts),
            precedence => builder.tighter_than(precedence, parts),
        })?;
        Ok(self.ast.add_expr(Expr::Unary(prefix, body), span.to(self.ast.outer_span(body))))
    }

    /// An expression in brackets. The span of the brackets is recorded.
    pub fn group(&mut self, pair: Pair<'_>) -> Parsed<ExprId> {
        let span = self.span(&pair);
        let inside = self.expr(Parts::of(pair).required())?;
        self.ast.bracket(inside, span);
        Ok(inside)
    }

    fn conditional(&mut self, head: Pair<'_>, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        let span = self.span(&head);
        let (condition, then) = (self.expr(Parts::of(head).required())?, self.longest(parts)?);
        if parts.take_if(Rule::otherwise).is_none() {
            let error = self.ast.error(span, "this `if` has no `else`");
            return Err(error.with_help("a value or a formula needs both branches; `a -> b` is an implication"));
        }
        let otherwise = self.longest(parts)?;
        Ok(self.ast.add_expr(Expr::If { condition, then, otherwise }, span.to(self.ast.outer_span(otherwise))))
    }

    /// A number or a name.
    pub fn word(&mut self, pair: Pair<'_>) -> Parsed<Expr> {
        if !pair.as_str().bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(Expr::Name(self.ident(pair)));
        }
        let too_large = |_| self.ast.error(self.span(&pair), "this number does not fit in 64 bits");
        pair.as_str().parse().map(Expr::Int).map_err(too_large)
    }

    /// A name with its indices or arguments. `rest` is what follows it.
    fn reference(&mut self, pair: Pair<'_>, rest: &mut Parts<'_>) -> Parsed<ExprId> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let name = self.ident(parts.required());
        let expr = match parts.next() {
            None => return Ok(self.ast.add_expr(Expr::Name(name), name.span)),
            Some(suffix) if suffix.as_rule() == Rule::subscript => self.subscript(name, Parts::of(suffix), span)?,
            Some(suffix) => {
                let (brackets, items) = (self.span(&suffix), self.items(Parts::of(suffix).next())?);
                match (&self.ast[name.name], only(&items)) {
                    ("X", Some(first)) if !self.macros.contains("X") => {
                        self.ast.bracket(first, brackets);
                        let body = self.climb(first, Precedence::Modal, rest)?;
                        return Ok(self
                            .ast
                            .add_expr(Expr::Unary(Unary::Next, body), span.to(self.ast.outer_span(body))));
                    }
                    _ => self.application(name, items)?,
                }
            }
        };
        Ok(self.ast.add_expr(expr, span))
    }

    /// `name(items)`: a macro of the model if there is one, or else what the language has by that name.
    fn application(&mut self, name: Ident, items: Vec<Item>) -> Parsed<Expr> {
        let text = &self.ast[name.name];
        if text == "count" || !items.is_empty() && !self.macros.contains(text) {
            if let Some(&(_, aggregate)) = Aggregate::SPELLINGS.iter().find(|spelling| spelling.0 == text) {
                return Ok(Expr::Aggregate(aggregate, items));
            }
            if let ("A" | "E", Some(path)) = (text, only(&items)) {
                return Ok(Expr::Runs { universal: text == "A", path });
            }
        }
        for Item { over, .. } in &items {
            let binder = over.binders.first().map(|binder| ("for", binder.variable.span));
            if let Some((word, span)) =
                binder.or(over.condition.map(|condition| ("where", self.ast.expr_span(condition))))
            {
                return Err(self.ast.error(span, format!("`{word}` cannot be used in the arguments of a formula")));
            }
        }
        Ok(Expr::Apply(name, items.iter().map(|item| item.value).collect()))
    }

    /// `name[…]`: indices, or an until of CTL.
    fn subscript(&mut self, name: Ident, mut list: Parts<'_>, span: Span) -> Parsed<Expr> {
        let mut parts = Parts::of(list.required());
        parts.split_at_until = true;
        let first = self.longest(&mut parts)?;
        if parts.take_if(Rule::until).is_none() {
            self.finish(&mut parts)?;
            return Ok(Expr::Indexed(name, [vec![first], self.exprs(list)?].concat()));
        }
        if !matches!(&self.ast[name.name], "A" | "E") || list.next().is_some() {
            return Err(self.ast.error(span, "`U` belongs in `E[φ U ψ]` or `A[φ U ψ]`, or inside `A(…)` or `E(…)`"));
        }
        let goal = self.longest(&mut parts)?;
        self.finish(&mut parts)?;
        Ok(Expr::Until { universal: &self.ast[name.name] == "A", hold: first, goal })
    }
}
