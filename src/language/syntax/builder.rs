//! The grammar, and what the builders of declarations, expressions and processes share.

use std::iter::Peekable;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ast::{Ast, Declaration, Ident};
use super::errors;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::source::{Source, Span};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "grammar.pest"]
    pub struct Grammar;
}
pub(super) use grammar::{Grammar, Rule};

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// The children of a grammar node, without keywords and punctuation.
pub(super) struct Parts<'a> {
    pairs: Peekable<Meaningful<'a>>,
    /// The children are the inside of `E[… U …]`, where `U` ends any open quantifier or `if`.
    pub split_at_until: bool,
}

type Meaningful<'a> = std::iter::Filter<pest::iterators::Pairs<'a, Rule>, fn(&Pair<'a>) -> bool>;

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a>) -> Self {
        Self {
            pairs: pair.into_inner().filter(carries_meaning as fn(&Pair<'a>) -> bool).peekable(),
            split_at_until: false,
        }
    }

    /// The next child, which the grammar guarantees.
    pub fn required(&mut self) -> Pair<'a> {
        self.pairs.next().expect("the grammar requires this part")
    }

    /// The next child, if it is a `rule`.
    pub fn take_if(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.pairs.next_if(|pair| pair.as_rule() == rule)
    }

    pub fn peek(&mut self) -> Option<&Pair<'a>> {
        self.pairs.peek()
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.pairs.next()
    }
}

fn carries_meaning(pair: &Pair<'_>) -> bool {
    use Rule::*;
    !matches!(
        pair.as_rule(),
        kw_agent
            | kw_by
            | kw_fair
            | kw_knowledge
            | kw_of
            | kw_watches
            | kw_within
            | becomes
            | open_group
            | close_group
            | kw_check
            | kw_const
            | kw_expect
            | kw_for
            | kw_formula
            | kw_if
            | kw_in
            | kw_init
            | kw_law
            | kw_observes
            | kw_process
            | kw_prop
            | kw_set
            | kw_sum
            | kw_then
            | kw_type
            | kw_var
            | kw_where
            | bang
            | close_angle
            | close_curly
            | close_round
            | close_square
            | colon
            | comma
            | dot
            | dots
            | equals
            | open_angle
            | open_curly
            | open_round
            | open_square
            | query
            | semicolon
            | union
            | EOI
    )
}

/// Adds the nodes of one source to a tree.
pub(super) struct Builder<'a> {
    pub ast: &'a mut Ast,
    source: u32,
    depth: usize,
    /// The macros with parameters and the families with indices, which keep their names from
    /// being read as operators.
    pub macros: FxHashSet<String>,
    pub families: FxHashSet<String>,
}

impl<'a> Builder<'a> {
    /// Adds `source` to `ast`.
    pub fn new(ast: &'a mut Ast, source: Arc<Source>) -> Self {
        let (mut macros, mut families) = (FxHashSet::default(), FxHashSet::default());
        for declaration in &ast.declarations {
            match declaration {
                Declaration::Macro { name, parameters, .. } if !parameters.is_empty() => {
                    macros.insert(ast[name.name].to_owned());
                }
                Declaration::Family { name, indices, .. } if !indices.is_empty() => {
                    families.insert(ast[name.name].to_owned());
                }
                _ => {}
            }
        }
        ast.sources.push(source);
        Self { source: ast.sources.len() as u32 - 1, ast, depth: 0, macros, families }
    }

    /// Records the macro or the families that `declaration` declares. This comes before building, because a use may
    /// precede its declaration.
    pub fn announce(&mut self, declaration: Pair<'_>) {
        let rule = declaration.as_rule();
        let mut parts = Parts::of(declaration);
        if rule == Rule::macro_def {
            let name = parts.required();
            if parts.take_if(Rule::parameters).is_some_and(|list| Parts::of(list).next().is_some()) {
                self.macros.insert(name.as_str().to_owned());
            }
        }
        while let Some(family) = parts.take_if(Rule::family) {
            if let [name, _, ..] = &Parts::of(family).collect::<Vec<_>>()[..] {
                self.families.insert(name.as_str().to_owned());
            }
        }
    }

    /// Where `pair` stands, without trailing blanks.
    pub fn span(&self, pair: &Pair<'_>) -> Span {
        let start = pair.as_span().start();
        Span::new(self.source, start..start + pair.as_str().trim_end().len())
    }

    pub fn ident(&mut self, pair: Pair<'_>) -> Ident {
        let text = pair.as_str();
        let name = self.ast.names.find(text).unwrap_or_else(|| self.ast.names.intern(text.to_owned()));
        Ident { name, span: self.span(&pair) }
    }

    /// Runs `build` one level deeper.
    pub fn nested<T>(&mut self, at: Span, build: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= limits::NESTING {
            return Err(self.ast.error(at, errors::too_deep()));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }
}
