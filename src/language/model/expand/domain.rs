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
    /// The values of `domain`, in order. A single range may be too large to list.
    pub fn domain(&mut self, domain: &Domain) -> Expanded<Values> {
        if let [only] = &domain.parts[..] {
            return self.domain_part(only, domain.span);
        }
        let mut union = OrderedSet::default();
        for part in &domain.parts {
            let values = self.domain_part(part, domain.span)?;
            self.require_listable(values.len(), domain.span)?;
            self.spend(values.len(), domain.span)?;
            union.extend(values.iter());
            self.require_listable(union.len(), domain.span)?;
        }
        Ok(Values::Set(Arc::new(union)))
    }

    fn require_at_most(&self, limit: usize, size: usize, span: Span) -> Expanded<()> {
        if size > limit {
            return Err(self.ast.error(span, format!("this has more than {limit} values, which is the limit")));
        }
        Ok(())
    }

    /// Fails if `size` values are too many to go through one by one.
    pub fn require_listable(&self, size: usize, span: Span) -> Expanded<()> {
        self.require_at_most(limits::EXPANSION, size, span)
    }

    fn domain_part(&mut self, part: &DomainPart, span: Span) -> Expanded<Values> {
        match part {
            DomainPart::Range(low, high) => {
                let (low, high) = (self.integer(*low)?, self.integer(*high)?);
                let len = usize::try_from((i128::from(high) - i128::from(low) + 1).max(0)).unwrap_or(usize::MAX);
                self.require_at_most(limits::VARIABLE_VALUES, len, span).map(|()| Values::Range { low, len })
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
        let values = self.domain(&binder.domain)?;
        self.require_listable(values.len(), binder.domain.span)?;
        for value in values.iter() {
            self.env.push((binder.variable.name, value));
            let flow = self.deeper(binder.domain.span, |eval| eval.assign(rest, condition, visit));
            self.env.pop();
            if flow?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// What `each` makes of every item, for every assignment of its binders.
    pub fn items<T>(
        &mut self,
        items: &[Item],
        mut each: impl FnMut(&mut Self, ExprId) -> Expanded<T>,
    ) -> Expanded<Vec<T>> {
        let mut values = Vec::new();
        for item in items {
            self.for_each(&item.over, &mut |eval| {
                values.push(each(eval, item.value)?);
                eval.require_listable(values.len(), eval.ast.expr_span(item.value))?;
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(values)
    }
}
