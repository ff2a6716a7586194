//! A lexer that takes any text, for the parts of a model that do not parse.
//!
//! It knows words, signs and comments, but not what they mean. [`token`](super::token) has that for text that parses.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::parser::DECLARATIONS;

const LONG_SIGNS: [&str; 12] = ["<->", "->", "==", "!=", "<=", ">=", ":=", "..", "&&", "||", "<<", ">>"];

/// A word, a sign or a comment, with its byte offset.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme<'a> {
    pub text: &'a str,
    pub start: usize,
}

fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || is_combining_mark(c)
}

impl Lexeme<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn is_comment(&self) -> bool {
        ["//", "--", "/*"].iter().any(|opening| self.text.starts_with(opening))
    }

    /// Whether it is a name or a keyword.
    pub fn is_word(&self) -> bool {
        self.text.starts_with(is_letter) && !self.text.bytes().all(|byte| byte.is_ascii_digit())
    }
}

fn first_length(text: &str) -> usize {
    if text.starts_with("//") || text.starts_with("--") {
        text.lines().next().unwrap_or_default().trim_end().len()
    } else if let Some(comment) = text.strip_prefix("/*") {
        comment.find("*/").map_or(text.len(), |end| end + 4)
    } else if text.starts_with(is_letter) {
        text.find(|c| !is_letter(c)).unwrap_or(text.len())
    } else {
        LONG_SIGNS.iter().find(|sign| text.starts_with(**sign)).map_or(text.ceil_char_boundary(1), |sign| sign.len())
    }
}

/// The lexemes in `range` of `text`, with the comments.
pub fn lexemes(text: &str, range: Range<usize>) -> impl Iterator<Item = Lexeme<'_>> {
    let mut rest = &text[range.clone()];
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let start = range.end - rest.len();
        let (text, after) = rest.split_at(first_length(rest));
        rest = after;
        (!text.is_empty()).then_some(Lexeme { text, start })
    })
}

/// The [`lexemes`] that are no comments.
pub fn code(text: &str, range: Range<usize>) -> impl Iterator<Item = Lexeme<'_>> {
    lexemes(text, range).filter(|lexeme| !lexeme.is_comment())
}

/// The first word or sign in `range`, which for a declaration is its keyword.
pub fn keyword(text: &str, range: Range<usize>) -> &str {
    code(text, range).next().map_or("", |first| first.text)
}

/// The declarations, each from its first word to its `;`. The last one may lack that.
pub fn declarations(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut open) = (Vec::new(), None::<Range<usize>>);
    for lexeme in lexemes(text, 0..text.len()) {
        let is_unclosed = lexeme.text.strip_prefix("/*").is_some_and(|rest| !rest.ends_with("*/"));
        if !lexeme.is_comment() || is_unclosed {
            open.get_or_insert(lexeme.range()).end = lexeme.end();
            found.extend(open.take_if(|_| lexeme.text == ";"));
        }
    }
    found.extend(open);
    found
}

/// `declaration` up to the first line that seems to start another one, as when a `;` is not typed yet.
pub fn before_next_keyword(text: &str, declaration: Range<usize>) -> Range<usize> {
    let code: Vec<_> = code(text, declaration.clone()).collect();
    let starts_another = |index: &usize| {
        let (gap, next) = (&text[code[index - 1].end()..code[*index].start], code.get(index + 1));
        // On an indented line it may be an action that is called like a keyword.
        let is_plausible = gap.ends_with('\n') || gap.contains('\n') && next.is_some_and(Lexeme::is_word);
        is_plausible && DECLARATIONS.contains(&code[*index].text)
    };
    (1..code.len()).find(starts_another).map_or(declaration.clone(), |index| declaration.start..code[index - 1].end())
}
