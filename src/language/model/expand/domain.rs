//! Domains, binders and lists of items.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Eval;
use crate::language::model::Expanded;
use crate::language::model::value::Values;
use crate::language::syntax::ast::{Binder, Binders, Domain, DomainPart, ExprId, Item};
use crate::support::intern::OrderedSet;
use crate::support::limits;
use crate::support::source::Span;

/// Called for each assignment of some binders.
type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Eval<'a>) -> Expanded<ControlFlow<()>>;

impl<'a> Eval<'a> {
    pub fn domain(&mut self, domain: &Domain) -> Expanded<Values> {
        if let [only] = &domain.parts[..] {
            return self.domain_part(only, domain.span);
        }
        let mut union = OrderedSet::default();
        for part in &domain.parts {
            let values = self.domain_part(part, domain.span)?;
            self.spend(values.len(), domain.span)?;
            union.extend(values.iter());
            self.check_size(union.len() as i128, domain.span)?;
        }
        Ok(Values::Set(Arc::new(union)))
    }

    fn check_size(&self, size: i128, span: Span) -> Expanded<usize> {
        if size > limits::EXPANSION as i128 {
            return Err(self
                .ast
                .error(span, format!("this has more than {} values, which is the limit", limits::EXPANSION)));
        }
        Ok(size.max(0) as usize)
    }

    fn domain_part(&mut self, part: &DomainPart, span: Span) -> Expanded<Values> {
        match part {
            DomainPart::Range(low, high) => {
                let (low, high) = (self.integer(*low)?, self.integer(*high)?);
                Ok(Values::Range { low, len: self.check_size(i128::from(high) - i128::from(low) + 1, span)? })
            }
            DomainPart::Set(items) => Ok(Values::Set(Arc::new(self.items(items, Self::value)?.into_iter().collect()))),
            DomainPart::Named(name) => {
                if let Some(values) = self.program.types.get(&name.name) {
                    return Ok(values.clone());
                }
                let domain = &self.symbols.types[&name.name];
                let values = self.deeper(span, |eval| eval.in_frame([], |eval| eval.domain(domain)))?;
                self.program.types.insert(name.name, values.clone());
                Ok(values)
            }
        }
    }

    /// Visits each assignment of `binders` that meets their condition, until a visit breaks.
    pub fn for_each(&mut self, binders: &Binders, visit: Visit<'_, 'a>) -> Expanded<()> {
        self.assign(&binders.binders, binders.condition, visit).map(|_| ())
    }

    fn assign(
        &mut self,
        binders: &[Binder],
        condition: Option<ExprId>,
        visit: Visit<'_, 'a>,
    ) -> Expanded<ControlFlow<()>> {
        let Some((binder, rest)) = binders.split_first() else {
            let wanted = condition.map_or(Ok(true), |condition| self.condition(condition))?;
            return if wanted { visit(self) } else { Ok(ControlFlow::Continue(())) };
        };
        for value in self.domain(&binder.domain)?.iter() {
            self.env.push((binder.variable.name, value));
            let flow = self.deeper(binder.domain.span, |eval| eval.assign(rest, condition, visit));
            self.env.pop();
            if flow?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    pub fn items<T>(
        &mut self,
        items: &[Item],
        mut each: impl FnMut(&mut Self, ExprId) -> Expanded<T>,
    ) -> Expanded<Vec<T>> {
        let mut values = Vec::new();
        for item in items {
            self.for_each(&item.over, &mut |eval| {
                values.push(each(eval, item.value)?);
                eval.check_size(values.len() as i128, eval.ast.expr_span(item.value))?;
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(values)
    }
}
