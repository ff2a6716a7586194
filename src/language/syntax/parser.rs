//! Runs the grammar, and holds what the tree builders share.

use std::iter::Peekable;
use std::sync::Arc;

use pest::Parser;

use super::ast::{Ast, ExprId, Ident};
use super::errors;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::source::{Source, Span};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "grammar.pest"]
    pub struct Grammar;
}
pub(super) use grammar::Rule;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// Parses a whole model.
pub fn parse_model(source: Arc<Source>) -> Parsed<Ast> {
    let mut ast = Ast::default();
    let (mut builder, parts) = start(&mut ast, &source, Rule::model)?;
    for declaration in parts {
        builder.declaration(Parts::of(declaration).required())?;
    }
    Ok(ast)
}

/// Parses one formula and adds it to `ast`.
pub fn parse_formula(ast: &mut Ast, source: Arc<Source>) -> Parsed<ExprId> {
    let (mut builder, mut parts) = start(ast, &source, Rule::lone_formula)?;
    builder.expr(parts.required())
}

fn start<'a>(ast: &'a mut Ast, source: &'a Arc<Source>, rule: Rule) -> Parsed<(Builder<'a>, Parts<'a>)> {
    errors::check_nesting(source, &["forall", "exists", "∀", "∃"])?;
    let mut pairs = grammar::Grammar::parse(rule, &source.text).map_err(|error| syntax_error(source, error))?;
    let parts = Parts::of(pairs.next().expect("a successful parse has its root"));
    ast.sources.push(source.clone());
    let source = ast.sources.len() as u32 - 1;
    Ok((Builder { ast, source, depth: 0 }, parts))
}

const DECLARATIONS: [&str; 10] =
    ["const", "type", "prop", "var", "formula", "process", "agent", "init", "law", "check"];

const RESERVED: [&str; 13] =
    ["true", "false", "deadlock", "not", "and", "or", "xor", "mod", "forall", "exists", "if", "then", "else"];

fn syntax_error(source: &Arc<Source>, error: pest::error::Error<Rule>) -> Diagnostic {
    let (at, rules) = errors::failure(error);
    let found = errors::first_token(&source.text[at..]);
    let offers = |rule| rules.contains(&rule);
    if offers(Rule::declaration) || offers(Rule::model) {
        return errors::unexpected(source, at, &["a declaration"])
            .with_help(format!("a declaration starts with one of: {}", DECLARATIONS.join(", ")))
            .suggesting(found, DECLARATIONS);
    }
    let expected: Vec<&str> = if offers(Rule::halt) || offers(Rule::proc) {
        vec!["a process, such as `0`, `Name` or `action . Name`"]
    } else if offers(Rule::expr) || offers(Rule::lone_formula) || offers(Rule::number) || offers(Rule::items) {
        vec!["a formula or a value"]
    } else {
        rules.iter().rev().filter_map(|&rule| in_words(rule)).collect()
    };
    let error = errors::unexpected(source, at, &expected);
    if offers(Rule::semicolon) && (found.is_empty() || DECLARATIONS.contains(&found)) {
        error.with_help("the declaration before this lacks its closing `;`")
    } else if RESERVED.contains(&found) && expected.contains(&"a name") {
        error.with_help(format!("`{found}` is a reserved word"))
    } else if found == "=" && offers(Rule::infix) {
        error.with_help("a comparison is written `==`, an implication `->`")
    } else if offers(Rule::dot) && matches!(found, ";" | "+" | ")") {
        error.with_help("an action needs a continuation; write `. 0` to stop after it")
    } else {
        error.suggesting(found, ["observes", "expect", "where", "then", "else"])
    }
}

fn in_words(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::infix | Rule::arithmetic_infix | Rule::word_connective => "an operator",
        Rule::name | Rule::word | Rule::family | Rule::binder | Rule::binders => "a name",
        Rule::domain | Rule::span => "a domain, such as `1..3`, `{a, b}` or a type",
        Rule::arithmetic | Rule::item => "a value",
        Rule::label => "a label, such as `tau`, `_`, `action` or `agent.action`",
        Rule::truth => "`true` or `false`",
        Rule::EOI => "the end of the formula",
        Rule::semicolon => "`;`",
        Rule::colon => "`:`",
        Rule::comma => "`,`",
        Rule::dot => "`.`",
        Rule::dots => "`..`",
        Rule::equals => "`=`",
        Rule::plus => "`+`",
        Rule::until => "`U`",
        Rule::open_round => "`(`",
        Rule::close_round => "`)`",
        Rule::close_square => "`]`",
        Rule::close_curly => "`}`",
        Rule::close_angle => "`>`",
        Rule::kw_in => "`in`",
        Rule::kw_then => "`then`",
        Rule::kw_where => "`where`",
        Rule::kw_expect => "`expect`",
        Rule::kw_observes => "`observes`",
        _ => return None,
    })
}

/// The children of a grammar node, without keywords and punctuation.
pub(super) struct Parts<'a>(Peekable<Meaningful<'a>>);

type Meaningful<'a> = std::iter::Filter<pest::iterators::Pairs<'a, Rule>, fn(&Pair<'a>) -> bool>;

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a>) -> Self {
        Self(pair.into_inner().filter(carries_meaning as fn(&Pair<'a>) -> bool).peekable())
    }

    /// The next child, which the grammar guarantees.
    pub fn required(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this part")
    }

    /// The next child, if it is a `rule`.
    pub fn take_if(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    pub fn peek(&mut self) -> Option<&Pair<'a>> {
        self.0.peek()
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.next()
    }
}

fn carries_meaning(pair: &Pair<'_>) -> bool {
    use Rule::*;
    !matches!(
        pair.as_rule(),
        kw_agent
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
}

impl Builder<'_> {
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
