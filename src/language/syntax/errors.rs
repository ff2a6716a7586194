//! Syntax errors in the user's words, and the check on nesting that precedes parsing.

use std::sync::Arc;

use pest::RuleType;
use pest::error::{Error, ErrorVariant, InputLocation};

use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::source::{Source, Span};
use crate::support::words::shortened;

/// The message for input that nests deeper than the limit.
pub fn too_deep() -> String {
    format!("nested more than {} levels deep, which is the limit", limits::NESTING)
}

fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The word or the single sign that `text` starts with.
pub fn first_token(text: &str) -> &str {
    let word_end = text.find(|c| !is_letter(c)).unwrap_or(text.len());
    &text[..text.ceil_char_boundary(word_end.max(1).min(text.len()))]
}

/// Refuses text that would make a recursive parser go too deep, and unclosed comments.
///
/// `binders` are the words that open a level which the next `:` or `then` closes.
pub fn check_nesting(source: &Arc<Source>, binders: &[&str]) -> Result<(), Diagnostic> {
    let text = &source.text;
    let (mut brackets, mut open_binders, mut at) = (0usize, 0usize, 0);
    while at < text.len() {
        let rest = &text[at..];
        let token = first_token(rest);
        let error = |message| Diagnostic::error(message).at(source, Span::new(0, at..at + token.len()));
        let mut length = token.len();
        match token {
            "/" | "-" if rest[1..].starts_with(token) => length = rest.find('\n').unwrap_or(rest.len()),
            "/" if rest.starts_with("/*") => {
                let unclosed = || error("this comment is never closed with `*/`".to_owned());
                length = rest[2..].find("*/").ok_or_else(unclosed)? + 4;
            }
            "(" | "[" | "{" => brackets += 1,
            ")" | "]" | "}" => brackets = brackets.saturating_sub(1),
            ":" | "then" => open_binders = open_binders.saturating_sub(1),
            // An action or a channel may be called `if`.
            "if" if rest[2..].trim_start().starts_with(['.', '?']) => {}
            _ => open_binders += usize::from(binders.contains(&token)),
        }
        if brackets + open_binders > limits::NESTING {
            return Err(error(too_deep()));
        }
        at += length;
    }
    Ok(())
}

/// Where parsing failed, and the rules that could have gone on there.
pub fn failure<R: RuleType>(error: Error<R>) -> (usize, Vec<R>) {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    match error.variant {
        ErrorVariant::ParsingError { positives, .. } => (at, positives),
        ErrorVariant::CustomError { .. } => (at, Vec::new()),
    }
}

/// Says that one of `expected` should stand at offset `at`.
pub fn unexpected(source: &Arc<Source>, at: usize, expected: &[&str]) -> Diagnostic {
    let token = first_token(&source.text[at..]);
    let (found, span) = if token.is_empty() {
        let end = source.text.trim_end().len();
        ("the end of the input".to_owned(), end..end)
    } else {
        let shown: String = token
            .chars()
            .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
            .collect();
        (format!("`{}`", shortened(&shown, 40)), at..at + token.len())
    };
    let mut distinct: Vec<&str> = Vec::new();
    for &word in expected {
        if !distinct.contains(&word) {
            distinct.push(word);
        }
    }
    let message = match distinct.split_last() {
        None => format!("did not expect {found} here"),
        Some((only, [])) => format!("expected {only}, but found {found}"),
        Some((last, others)) => format!("expected {} or {last}, but found {found}", others.join(", ")),
    };
    Diagnostic::error(message).at(source, Span::new(0, span))
}
