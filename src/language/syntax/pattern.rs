//! Builds patterns, and the names of actions and channels.

use super::ast::{Expr, Pattern, Role, Subscripted, spelt};
use super::builder::{Builder, Pair, Parsed, Parts, Rule};

pub(super) fn is_tau(word: &str) -> bool {
    matches!(word, "tau" | "τ")
}

impl Builder<'_> {
    /// `name`, with the indices that `parts` start with, if any.
    pub fn subscripted(&mut self, name: Pair<'_>, parts: &mut Parts<'_>) -> Parsed<Subscripted> {
        let indices = match parts.take_if(Rule::indices) {
            Some(indices) => self.exprs(Parts::of(indices))?,
            None => Vec::new(),
        };
        Ok(Subscripted { name: self.ident(name), indices })
    }

    pub fn pattern(&mut self, pair: Pair<'_>) -> Parsed<Pattern> {
        let mut parts = Parts::of(pair);
        let first = parts.required();
        let span = self.span(&first);
        let (agent, name) = match parts.take_if(Rule::word) {
            None if parts.peek().is_none() && first.as_str() == "_" => return Ok(Pattern::Any(span)),
            None if parts.peek().is_none() && is_tau(first.as_str()) => return Ok(Pattern::Tau(span)),
            None => (None, first),
            Some(name) if first.as_rule() == Rule::group => (Some(self.group(first)?), name),
            Some(name) => {
                let agent = self.word(first)?;
                (Some(self.ast.add_expr(agent, span)), name)
            }
        };
        let action = self.subscripted(name, &mut parts)?;
        let any_indices = parts.take_if(Rule::any_indices).is_some();
        let role = spelt(&Role::SPELLINGS, parts.next().map_or("", |mark| mark.as_str()));
        Ok(Pattern::Named { agent, action, any_indices, role })
    }

    /// `does[π]`, unless the model has a family called `does` and π can be its index.
    pub fn does(&mut self, pair: Pair<'_>) -> Parsed<Expr> {
        let mut parts = Parts::of(pair);
        let (name, pattern) = (parts.required(), parts.required());
        let index = match &Parts::of(pattern.clone()).collect::<Vec<_>>()[..] {
            _ if !self.families.contains("does") => None,
            [word] => Some(self.word(word.clone())?),
            [family, indices] if indices.as_rule() == Rule::indices => {
                Some(Expr::Indexed(self.ident(family.clone()), self.exprs(Parts::of(indices.clone()))?))
            }
            _ => None,
        };
        let Some(index) = index else { return self.pattern(pattern).map(Expr::Does) };
        let index = self.ast.add_expr(index, self.span(&pattern));
        Ok(Expr::Indexed(self.ident(name), vec![index]))
    }
}
