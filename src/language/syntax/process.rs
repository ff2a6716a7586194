//! Folds the grammar's flat lists of actions and branches into process terms.

use super::ast::{Action, Assignment, Binders, ExprId, Ident, Item, Proc, ProcId};
use super::builder::{Builder, Pair, Parsed, Parts, Rule};

/// A prefix, a `sum` or an `if`, without the term that follows it.
enum Head {
    Action(Action),
    Sum(Binders),
    If(ExprId),
}

impl Builder<'_> {
    pub fn proc(&mut self, pair: Pair<'_>) -> Parsed<ProcId> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let mut last_branch = None;
        let mut branches = vec![self.term(&mut parts, &mut last_branch)?];
        while let Some(separator) = parts.next() {
            if separator.as_rule() == Rule::otherwise {
                let error = self.ast.error(self.span(&separator), "this `else` has no `if`");
                return Err(error.with_help("`+` ends an `if`; put a choice after `then` in parentheses"));
            }
            let plus = self.span(&separator);
            let text = &self.ast.sources[plus.source as usize].text;
            if last_branch.take().is_some_and(|start: u32| !text[start as usize..plus.start as usize].contains('\n')) {
                self.ast.ended_ifs.push(plus);
            }
            branches.push(self.term(&mut parts, &mut last_branch)?);
        }
        Ok(match branches[..] {
            [only] => only,
            _ => self.ast.add_proc(Proc::Choice(branches), span),
        })
    }

    /// `last_branch` becomes the offset of the last `then` or `else` that is outside all brackets.
    fn term(&mut self, parts: &mut Parts<'_>, last_branch: &mut Option<u32>) -> Parsed<ProcId> {
        let mut heads = Vec::new();
        let mut term = loop {
            let pair = parts.required();
            let span = self.span(&pair);
            let head = match pair.as_rule() {
                Rule::proc => break self.proc(pair)?,
                Rule::halt => break self.ast.add_proc(Proc::Halt, span),
                Rule::call => {
                    let mut parts = Parts::of(pair);
                    let call = Proc::Call(self.ident(parts.required()), self.exprs(parts)?);
                    break self.ast.add_proc(call, span);
                }
                Rule::choice => Head::Sum(self.binders(Parts::of(Parts::of(pair).required()))?),
                Rule::condition => {
                    *last_branch = Some(span.end);
                    Head::If(self.expr(Parts::of(pair).required())?)
                }
                _ => Head::Action(self.action(pair)?),
            };
            heads.push((head, span));
        };
        // Inside out, so that `else` goes to the nearest `if`.
        while let Some((head, span)) = heads.pop() {
            let larger = match head {
                Head::Action(action) => Proc::Prefix(action, term),
                Head::Sum(binders) => Proc::Sum(binders, term),
                Head::If(condition) => {
                    let otherwise = parts.take_if(Rule::otherwise);
                    let otherwise = otherwise.map(|word| {
                        *last_branch = Some(self.span(&word).end);
                        self.nested(span, |builder| builder.term(parts, last_branch))
                    });
                    Proc::If { condition, then: term, otherwise: otherwise.transpose()? }
                }
            };
            term = self.ast.add_proc(larger, span);
        }
        Ok(term)
    }

    fn action(&mut self, pair: Pair<'_>) -> Parsed<Action> {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        if rule == Rule::assignment {
            let mut assignments = Vec::new();
            while let Some(target) = parts.next() {
                let target = self.expr(target)?;
                let item = match parts.take_if(Rule::item) {
                    Some(item) => self.item(item)?,
                    None => Item { value: self.expr(parts.required())?, over: Binders::default() },
                };
                assignments.push(Assignment { target, item });
            }
            return Ok(Action::Set(assignments));
        }
        let word = parts.required();
        if super::pattern::is_tau(word.as_str()) {
            return match parts.next() {
                None => Ok(Action::Tau),
                Some(_) => Err(self.ast.error(self.span(&word), "`tau` takes no index and is no channel")),
            };
        }
        let channel = self.subscripted(word, &mut parts)?;
        let Some(exchange) = parts.next() else {
            return Ok(Action::Internal(channel));
        };
        let rule = exchange.as_rule();
        let mut parts = Parts::of(exchange);
        if rule == Rule::receive {
            let (sender, message) = (self.variable(parts.required()), self.variable(parts.required()));
            return Ok(Action::Receive { channel, sender, message });
        }
        let to = match parts.take_if(Rule::all) {
            Some(_) => None,
            None => Some(self.expr(parts.required())?),
        };
        Ok(Action::Send { channel, to, message: self.expr(parts.required())? })
    }

    fn variable(&mut self, pair: Pair<'_>) -> Option<Ident> {
        (pair.as_str() != "_").then(|| self.ident(pair))
    }
}
