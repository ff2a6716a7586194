//! Runs the grammar `smcdel.pest`, and puts its failures into the user's words.

use std::sync::Arc;

use pest::Parser;

use crate::language::syntax::errors;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Source, Span};

mod generated {
    #[derive(pest_derive::Parser)]
    #[grammar = "src/language/puzzle/smcdel.pest"]
    pub struct Grammar;
}
pub(super) use generated::Rule;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// The children of `rule`, which must match the whole text.
pub(super) fn parse(source: &Arc<Source>, rule: Rule) -> Parsed<impl Iterator<Item = Pair<'_>>> {
    errors::check_nesting(source, &[])?;
    let pairs = generated::Grammar::parse(rule, &source.text).map_err(|error| {
        let (at, rules) = errors::failure(error);
        let expected: Vec<_> = rules.iter().filter_map(|&rule| in_words(rule, &rules)).collect();
        errors::unexpected(source, at, &expected)
    })?;
    Ok(pairs.flat_map(Pair::into_inner))
}

fn in_words(rule: Rule, all: &[Rule]) -> Option<&'static str> {
    Some(match rule {
        _ if all.contains(&Rule::form) || all.contains(&Rule::truth) => "a formula",
        Rule::file | Rule::kw_vars => "`VARS`",
        Rule::kw_law => "`LAW`",
        Rule::kw_obs => "`OBS`",
        Rule::job => "`VALID?`, `WHERE?`, `TRUE?`",
        Rule::observer => "a line such as `alice: 1,2`",
        Rule::number | Rule::numbers => "a variable's number",
        Rule::name | Rule::names => "an agent",
        Rule::infix => "an operator",
        Rule::verb => "`knows`, `comknow` or `distknow`",
        Rule::mode => "`that` or `whether`",
        Rule::list | Rule::open_round => "`(`",
        Rule::EOI => "the end",
        Rule::bang => "`!`",
        Rule::colon => "`:`",
        Rule::open_curly => "`{`",
        Rule::close_curly => "`}`",
        Rule::close_round => "`)`",
        Rule::close_square => "`]`",
        Rule::close_angle => "`>`",
        _ => return None,
    })
}

/// The children of `pair` that are a `rule`.
pub(super) fn children<'a>(pair: &Pair<'a>, rule: Rule) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

pub(super) fn error_at(source: &Arc<Source>, span: pest::Span<'_>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(source, Span::new(0, span.start()..span.start() + span.as_str().trim_end().len()))
}
