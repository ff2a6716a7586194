//! Builds declarations, domains and lists of items from the grammar's parse tree.

use super::ast::{
    Binder, Binders, Bound, Declaration, Domain, DomainPart, Expr, Ident, Identity, Item, Observes, Proc, Property,
    Reading, spelt,
};
use super::builder::{Builder, Pair, Parsed, Parts, Rule};
use crate::support::source::Span;

impl Builder<'_> {
    pub fn declaration(&mut self, pair: Pair<'_>) -> Parsed<()> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = Parts::of(pair);
        let declaration = match rule {
            Rule::constant => Declaration::Const(self.ident(parts.required()), self.expr(parts.required())?),
            Rule::alias => Declaration::Type(self.ident(parts.required()), self.domain(parts.required())?),
            Rule::props | Rule::vars => return self.families(parts),
            Rule::macro_def => Declaration::Macro {
                name: self.ident(parts.required()),
                parameters: self.parameters(&mut parts),
                body: self.expr(parts.required())?,
            },
            Rule::process => Declaration::Process {
                name: self.ident(parts.required()),
                parameters: self.parameters(&mut parts),
                body: self.proc(parts.required())?,
            },
            Rule::agent => self.agent(parts, span)?,
            Rule::default => Declaration::DefaultReading(spelt(&Reading::SPELLINGS, parts.required().as_str()), span),
            Rule::fairness => {
                let strong = parts.take_if(Rule::strong).is_some();
                let constraints =
                    parts.map(Parts::of).map(|mut parts| Ok((self.pattern(parts.required())?, self.binders(parts)?)));
                Declaration::Fair { strong, constraints: constraints.collect::<Parsed<_>>()? }
            }
            Rule::init => match parts.take_if(Rule::set) {
                Some(set) => Declaration::InitSet(self.items(Parts::of(set).next())?, span),
                None => Declaration::Init(self.expr(parts.required())?),
            },
            Rule::law => Declaration::Law(self.expr(parts.required())?),
            _ => Declaration::Check {
                name: self.ident(parts.required()),
                property: self.property(parts.required())?,
                expected: parts.next().is_none_or(|truth| super::expr::is_true(&truth)),
            },
        };
        self.ast.declarations.push(declaration);
        Ok(())
    }

    fn agent(&mut self, mut parts: Parts<'_>, span: Span) -> Parsed<Declaration> {
        let identity = match parts.take_if(Rule::binder) {
            Some(binder) => Identity::Each(self.binder(binder)?),
            None => Identity::One(self.expr(parts.required())?),
        };
        let process = match parts.take_if(Rule::proc) {
            Some(process) => self.proc(process)?,
            None => self.ast.add_proc(Proc::Halt, span),
        };
        let (mut observes, mut watches) = (Observes::Items(Vec::new()), Observes::Items(Vec::new()));
        for clause in parts {
            let slot = if clause.as_rule() == Rule::observes { &mut observes } else { &mut watches };
            let list = Parts::of(clause).required();
            *slot = if list.as_rule() == Rule::all { Observes::All } else { Observes::Items(self.items(Some(list))?) };
        }
        Ok(Declaration::Agent { identity, process, observes, watches })
    }

    pub fn property(&mut self, pair: Pair<'_>) -> Parsed<Property> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let coalition = parts.take_if(Rule::coalition).map(|group| self.items(Parts::of(group).next())).transpose()?;
        let formula = self.expr(parts.required())?;
        let bound = match parts.take_if(Rule::bound).map(Parts::of) {
            Some(mut parts) => {
                Some(Bound { steps: self.expr(parts.required())?, pattern: self.pattern(parts.required())? })
            }
            None => None,
        };
        let reading = parts.next().map(|word| spelt(&Reading::SPELLINGS, word.as_str()));
        Ok(Property { coalition, formula, bound, reading, span })
    }

    fn families(&mut self, mut parts: Parts<'_>) -> Parsed<()> {
        let families: Vec<_> = std::iter::from_fn(|| parts.take_if(Rule::family)).collect();
        let values = parts.next().map(|domain| self.domain(domain)).transpose()?;
        for family in families {
            let mut parts = Parts::of(family);
            let name = self.ident(parts.required());
            let indices = parts.map(|domain| self.domain(domain)).collect::<Parsed<_>>()?;
            self.ast.declarations.push(Declaration::Family { name, indices, values: values.clone() });
        }
        Ok(())
    }

    fn parameters(&mut self, parts: &mut Parts<'_>) -> Vec<Ident> {
        let names = parts.take_if(Rule::parameters).into_iter().flat_map(Parts::of);
        names.map(|name| self.ident(name)).collect()
    }

    fn domain(&mut self, pair: Pair<'_>) -> Parsed<Domain> {
        let span = self.span(&pair);
        let parts = Parts::of(pair).map(|part| self.domain_part(part)).collect::<Parsed<_>>()?;
        Ok(Domain { parts, span })
    }

    fn domain_part(&mut self, pair: Pair<'_>) -> Parsed<DomainPart> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = Parts::of(pair);
        if rule == Rule::set {
            return Ok(DomainPart::Set(self.items(parts.next())?));
        }
        let low = self.expr(parts.required())?;
        match (parts.next(), &self.ast[low]) {
            (Some(high), _) => Ok(DomainPart::Range(low, self.expr(high)?)),
            (None, &Expr::Name(name)) => Ok(DomainPart::Named(name)),
            (None, _) => Err(self
                .ast
                .error(span, format!("`{}` is not a domain", self.ast.quote(span)))
                .with_help("a domain is a range `lo..hi`, a set `{a, b}` or the name of a type")),
        }
    }

    fn binder(&mut self, pair: Pair<'_>) -> Parsed<Binder> {
        let mut parts = Parts::of(pair);
        Ok(Binder { variable: self.ident(parts.required()), domain: self.domain(parts.required())? })
    }

    /// Builds binders and then an optional condition from the rest of `parts`.
    pub fn binders(&mut self, mut parts: Parts<'_>) -> Parsed<Binders> {
        let mut binders = Vec::new();
        while let Some(binder) = parts.take_if(Rule::binder) {
            if binders.len() >= crate::support::limits::NESTING {
                return Err(self.ast.error(self.span(&binder), super::errors::too_deep()));
            }
            binders.push(self.binder(binder)?);
        }
        let condition = parts.next().map(|condition| self.expr(condition)).transpose()?;
        Ok(Binders { binders, condition })
    }

    pub fn items(&mut self, list: Option<Pair<'_>>) -> Parsed<Vec<Item>> {
        list.into_iter().flat_map(Parts::of).map(|item| self.item(item)).collect()
    }

    pub fn item(&mut self, pair: Pair<'_>) -> Parsed<Item> {
        let mut parts = Parts::of(pair);
        Ok(Item { value: self.expr(parts.required())?, over: self.binders(parts)? })
    }
}
