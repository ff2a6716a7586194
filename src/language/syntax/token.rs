//! The tokens of a model that parses, each with its kind.
//!
//! Many signs are of several kinds: `<` compares or opens a modality, and `+` adds or offers a choice. Only the grammar
//! can tell, so the tokens are the leaves of its parse tree.

use std::ops::Range;
use std::sync::Arc;

use super::builder::{Pair, Rule};
use super::parser::parse_tree;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Source;

/// The role of a token, as far as layout and hovers need it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A name, a number, or a keyword that is none of those below.
    Word,
    /// `observes`, `watches`, `within`, `by` or `expect`.
    Clause,
    If,
    Then,
    Else,
    /// A negation, a minus or the sign of a quantifier.
    Prefix,
    /// A connective, a comparison, `U`, or the union of domains.
    Infix,
    Arithmetic,
    /// The `+` between processes.
    Choice,
    /// The `.` after an action.
    Sequence,
    /// `..`, or the `.` in a pattern.
    Joint,
    /// What makes a channel a send or a receive, or `[*]`.
    Mark,
    Equals,
    Comma,
    /// The `:` after the name of a check.
    NameColon,
    /// The `:` after the binders of a `sum`.
    SumColon,
    /// The `:` after the binders of a quantifier.
    QuantifierColon,
    Semicolon,
    /// A bracket that starts a group, a set or a coalition.
    Open,
    /// A bracket that starts indices or arguments.
    OpenSuffix,
    /// A bracket that starts `<π>` or `[π]`.
    OpenModality,
    Close,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
    /// Whether it stands in the bounds of a range, or in square brackets.
    pub is_in_index: bool,
    /// The end of the node two levels up in the parse tree. For a quantifier's `:`, that is how far its body can reach.
    pub outer_end: usize,
}

fn kind(rule: Rule, parent: Rule, text: &str) -> TokenKind {
    use Rule::*;
    match (rule, parent) {
        (kw_by, default) => TokenKind::Word,
        (kw_observes | kw_watches | kw_within | kw_by | kw_expect, _) => TokenKind::Clause,
        (kw_if, _) => TokenKind::If,
        (kw_then, _) => TokenKind::Then,
        (otherwise, _) => TokenKind::Else,
        (not | minus | forall | exists, _) => TokenKind::Prefix,
        (infix, _) if ["+", "-", "−", "*", "/", "%"].contains(&text) => TokenKind::Arithmetic,
        (arithmetic_infix, _) => TokenKind::Arithmetic,
        (infix | until | union, _) => TokenKind::Infix,
        (plus, _) => TokenKind::Choice,
        (dot, pattern) | (dots, _) => TokenKind::Joint,
        (dot, _) => TokenKind::Sequence,
        (bang | query | sent | taken | any_indices, _) => TokenKind::Mark,
        (equals | becomes, _) => TokenKind::Equals,
        (comma, _) => TokenKind::Comma,
        (colon, choice) => TokenKind::SumColon,
        (colon, quantifier) => TokenKind::QuantifierColon,
        (colon, _) => TokenKind::NameColon,
        (semicolon, _) => TokenKind::Semicolon,
        (open_angle, _) | (open_square, boxed) => TokenKind::OpenModality,
        (open_curly | open_group, _) | (open_round, group | proc) => TokenKind::Open,
        (open_round | open_square, _) => TokenKind::OpenSuffix,
        (close_round | close_square | close_curly | close_angle | close_group, _) => TokenKind::Close,
        _ => TokenKind::Word,
    }
}

fn collect(node: Pair<'_>, outer_end: usize, is_in_index: bool, tokens: &mut Vec<Token>) {
    let (rule, end) = (node.as_rule(), node.as_span().end());
    let is_in_index = is_in_index || matches!(rule, Rule::span | Rule::subscript | Rule::indices | Rule::knows);
    for child in node.into_inner().filter(|child| child.as_rule() != Rule::EOI) {
        if child.clone().into_inner().next().is_some() {
            collect(child, end, is_in_index, tokens);
        } else {
            let range = child.as_span().start()..child.as_span().end();
            tokens.push(Token { kind: kind(child.as_rule(), rule, child.as_str()), range, is_in_index, outer_end });
        }
    }
}

/// The tokens in order. Only blanks and comments lie between them. It needs a deep stack.
pub fn tokens(source: &Arc<Source>) -> Result<Vec<Token>, Diagnostic> {
    let mut tokens = Vec::new();
    collect(parse_tree(source, Rule::model)?, source.text.len(), false, &mut tokens);
    Ok(tokens)
}

/// Whether two texts have the same parse tree with the same tokens, and so the same meaning.
pub fn have_same_tree(first: &Arc<Source>, second: &Arc<Source>) -> bool {
    let nodes = |source| {
        let nodes = parse_tree(source, Rule::model).ok()?.into_inner().flatten().map(|node| {
            let children = node.clone().into_inner().count();
            (node.as_rule(), children, if children == 0 { node.as_str() } else { "" })
        });
        Some(nodes)
    };
    nodes(first).zip(nodes(second)).is_some_and(|(first, second)| first.eq(second))
}
