//! Folds the grammar's flat operator lists into expressions, by precedence climbing.
//!
//! A run of operators of one level becomes one [`Expr::Chain`], however long it is. pest's
//! `PrattParser` would build a tree as deep as the run.

use super::ast::{Expr, ExprId, Infix, Knowledge, Label, Precedence, Subscripted, Temporal, Unary, spelt};
use super::parser::{Builder, Pair, Parsed, Parts, Rule};

pub(super) fn is_true(truth: &Pair<'_>) -> bool {
    matches!(truth.as_str(), "true" | "⊤")
}

pub(super) fn is_tau(word: &str) -> bool {
    matches!(word, "tau" | "τ")
}

fn next_infix(parts: &mut Parts<'_>) -> Option<Infix> {
    parts.peek().map(|operator| spelt(&Infix::SPELLINGS, operator.as_str()))
}

impl Builder<'_> {
    pub fn expr(&mut self, pair: Pair<'_>) -> Parsed<ExprId> {
        self.tighter_than(Precedence::Quantifier, &mut Parts::of(pair))
    }

    pub fn exprs(&mut self, parts: Parts<'_>) -> Parsed<Vec<ExprId>> {
        parts.map(|part| self.expr(part)).collect()
    }

    fn tighter_than(&mut self, floor: Precedence, parts: &mut Parts<'_>) -> Parsed<ExprId> {
        let mut left = self.operand(parts)?;
        while let Some(level) = next_infix(parts).map(Infix::precedence).filter(|&level| level > floor) {
            let (mut rest, mut span) = (Vec::new(), self.ast.expr_span(left));
            while let Some(operator) = next_infix(parts).filter(|next| next.precedence() == level) {
                parts.required();
                let operand = self.tighter_than(level, parts)?;
                span = span.to(self.ast.expr_span(operand));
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
            Rule::expr => return self.expr(pair),
            Rule::not => Unary::Not,
            Rule::minus => Unary::Minus,
            Rule::temporal => Unary::Temporal(spelt(&Temporal::SPELLINGS, pair.as_str())),
            Rule::diamond => Unary::Diamond(self.label(Parts::of(pair).required())?),
            Rule::boxed => Unary::Box(self.label(Parts::of(pair).required())?),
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
            _ => {
                let primary = self.primary(pair)?;
                return Ok(self.ast.add_expr(primary, span));
            }
        };
        let body = self.nested(span, |builder| builder.tighter_than(prefix.precedence(), parts))?;
        let span = span.to(self.ast.expr_span(body));
        Ok(self.ast.add_expr(Expr::Unary(prefix, body), span))
    }

    fn primary(&mut self, pair: Pair<'_>) -> Parsed<Expr> {
        match pair.as_rule() {
            Rule::truth => Ok(Expr::Truth(is_true(&pair))),
            Rule::deadlock => Ok(Expr::Deadlock),
            Rule::number => self.number(&pair),
            _ => self.reference(pair),
        }
    }

    fn number(&self, pair: &Pair<'_>) -> Parsed<Expr> {
        let too_large = |_| self.ast.error(self.span(pair), "this number does not fit in 64 bits");
        pair.as_str().parse().map(Expr::Int).map_err(too_large)
    }

    fn reference(&mut self, pair: Pair<'_>) -> Parsed<Expr> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let name = self.ident(parts.required());
        let Some(suffix) = parts.next() else {
            return Ok(Expr::Name(name));
        };
        let rule = suffix.as_rule();
        let mut parts = Parts::of(suffix);
        if rule == Rule::arguments {
            let items = self.items(parts.next())?;
            if &self.ast[name.name] == "count" {
                return Ok(Expr::Count(items));
            }
            if let Some(binder) = items.iter().find_map(|item| item.over.binders.first()) {
                return Err(self.ast.error(binder.variable.span, "`for` cannot be used in the arguments of a formula"));
            }
            return Ok(Expr::Apply(name, items.iter().map(|item| item.value).collect()));
        }
        let first = self.expr(parts.required())?;
        if parts.take_if(Rule::until).is_none() {
            return Ok(Expr::Indexed(name, [vec![first], self.exprs(parts)?].concat()));
        }
        let universal = match &self.ast[name.name] {
            "A" => true,
            "E" => false,
            _ => return Err(self.ast.error(span, "`U` belongs in `E[φ U ψ]` or `A[φ U ψ]`")),
        };
        Ok(Expr::Until { universal, hold: first, goal: self.expr(parts.required())? })
    }

    pub fn subscripted(&mut self, name: Pair<'_>, parts: &mut Parts<'_>) -> Parsed<Subscripted> {
        let indices = match parts.take_if(Rule::indices) {
            Some(indices) => self.exprs(Parts::of(indices))?,
            None => Vec::new(),
        };
        Ok(Subscripted { name: self.ident(name), indices })
    }

    fn label(&mut self, pair: Pair<'_>) -> Parsed<Label> {
        let mut parts = Parts::of(pair);
        let first = parts.required();
        let Some(action) = parts.take_if(Rule::word) else {
            return Ok(match first.as_str() {
                "_" if parts.peek().is_none() => Label::Any,
                word if is_tau(word) && parts.peek().is_none() => Label::Tau,
                _ => Label::Action(None, self.subscripted(first, &mut parts)?),
            });
        };
        let span = self.span(&first);
        let agent = if first.as_rule() == Rule::expr {
            self.expr(first)?
        } else if first.as_str().bytes().all(|byte| byte.is_ascii_digit()) {
            let number = self.number(&first)?;
            self.ast.add_expr(number, span)
        } else {
            let name = Expr::Name(self.ident(first));
            self.ast.add_expr(name, span)
        };
        Ok(Label::Action(Some(agent), self.subscripted(action, &mut parts)?))
    }
}
