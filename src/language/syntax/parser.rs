//! Runs the grammar, and puts its failures into the user's words.

use std::sync::Arc;

use pest::Parser;

use super::ast::{Ast, Property};
use super::builder::{Builder, Grammar, Pair, Parsed, Parts, Rule};
use super::errors;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Source;

/// Parses a whole model.
pub fn parse_model(source: Arc<Source>) -> Parsed<Ast> {
    let mut ast = Ast::default();
    let declarations: Vec<Pair<'_>> = parse(&source, Rule::model)?.map(|pair| Parts::of(pair).required()).collect();
    let mut builder = Builder::new(&mut ast, source.clone());
    declarations.iter().for_each(|declaration| builder.announce(declaration.clone()));
    declarations.into_iter().try_for_each(|declaration| builder.declaration(declaration))?;
    Ok(ast)
}

/// Parses what may follow `check name:`, less `expect`, and adds its expressions to `ast`.
pub fn parse_property(ast: &mut Ast, source: Arc<Source>) -> Parsed<Property> {
    let property = parse(&source, Rule::lone_formula)?.required();
    Builder::new(ast, source.clone()).property(property)
}

fn parse(source: &Arc<Source>, rule: Rule) -> Parsed<Parts<'_>> {
    parse_tree(source, rule).map(Parts::of)
}

/// The grammar's own tree, with every sign and keyword.
pub(super) fn parse_tree(source: &Arc<Source>, rule: Rule) -> Parsed<Pair<'_>> {
    errors::check_nesting(source, &["forall", "exists", "∀", "∃", "if"])?;
    let mut pairs = Grammar::parse(rule, &source.text).map_err(|error| syntax_error(source, error))?;
    Ok(pairs.next().expect("a successful parse has its root"))
}

/// The keywords that start a declaration.
pub(super) const DECLARATIONS: [&str; 12] =
    ["const", "type", "prop", "var", "formula", "process", "agent", "init", "law", "fair", "knowledge", "check"];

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
    } else if [Rule::expr, Rule::lone_formula, Rule::property, Rule::number, Rule::items].into_iter().any(offers) {
        vec!["a formula or a value"]
    } else {
        rules.iter().rev().filter_map(|&rule| in_words(rule)).collect()
    };
    let error = errors::unexpected(source, at, &expected);
    if offers(Rule::semicolon) && (found.is_empty() || DECLARATIONS.contains(&found)) {
        error.with_help("the declaration before this lacks its closing `;`")
    } else if RESERVED.contains(&found) && expected.contains(&"a name") {
        error.with_help(format!("`{found}` is a reserved word"))
    } else if found == "=" && offers(Rule::becomes) {
        error.with_help("an assignment is written `set(x := e)` or `set(x, e)`")
    } else if found == "<" && source.text[..at].ends_with('<') {
        error.with_help("a strategy `<<…>>` is a whole check, and cannot stand inside a formula")
    } else if let Some(help) = linear_time_advice(&source.text[..at], found).filter(|_| offers(Rule::infix)) {
        error.with_help(help)
    } else if found == "=" && offers(Rule::infix) {
        error.with_help("a comparison is written `==`, an implication `->`")
    } else if expected.contains(&"`of`") {
        error.with_help(
            "a bound says which steps count: `within 5 of _` counts all, and `within 5 of ask!` some messages",
        )
    } else if offers(Rule::dot) && matches!(found, ";" | "+" | ")") {
        error.with_help("an action needs a continuation; write `. 0` to stop after it")
    } else {
        error.suggesting(
            found,
            ["observes", "watches", "within", "told", "state", "recall", "expect", "where", "then", "else"],
        )
    }
}

/// Help for the ways in which other tools write LTL, where the token `found` is unexpected after `before`.
fn linear_time_advice(before: &str, found: &str) -> Option<&'static str> {
    let last_word = before.trim_end().rsplit(|sign: char| !sign.is_alphanumeric() && sign != '_').next();
    Some(match (last_word?, found) {
        (_, "W") => "there is no weak until; write `(a U b) | G a`",
        (_, "R" | "V") => "there is no release; write `!(!a U !b)`",
        ("GF" | "FG", _) => "these are two operators: write `G F` or `F G`, inside `A(…)` or `E(…)`",
        ("A" | "E", "G" | "F" | "X") => "a path formula needs round brackets, as in `A(G F p)`",
        _ => return None,
    })
}

fn in_words(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::infix | Rule::arithmetic_infix | Rule::word_connective => "an operator",
        Rule::name | Rule::word | Rule::family | Rule::binder | Rule::binders => "a name",
        Rule::domain | Rule::span => "a domain, such as `1..3`, `{a, b}` or a type",
        Rule::arithmetic | Rule::item => "a value",
        Rule::pattern | Rule::constraint => "a pattern, such as `tau`, `_`, `action`, `agent.action` or `channel!`",
        Rule::reading => "`told`, `state` or `recall`",
        Rule::becomes => "`:=`",
        Rule::close_group => "`>>`",
        Rule::kw_by => "`by`",
        Rule::kw_of => "`of`",
        Rule::kw_watches => "`watches`",
        Rule::truth => "`true` or `false`",
        Rule::EOI => "the end of the formula",
        Rule::semicolon => "`;`",
        Rule::colon => "`:`",
        Rule::comma => "`,`",
        Rule::dot => "`.`",
        Rule::dots => "`..`",
        Rule::equals => "`=`",
        Rule::plus => "`+`",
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
