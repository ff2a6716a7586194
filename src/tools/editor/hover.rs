//! What is said about the name or the sign under the pointer, in Markdown.

use std::ops::Range;

use super::glossary;
use super::index::Index;
use super::name::{Kind, Occurrence, Target};
use crate::language::syntax::scan::{self, Lexeme};
use crate::language::syntax::token::tokens;
use crate::support::words::shortened;

const MOST_LINES: usize = 16;
const LINE_LENGTH: usize = 160;

/// The explanation of the text at `range`.
pub struct Hover {
    pub range: Range<usize>,
    pub markdown: String,
    /// What the name refers to, and its kind, so that the caller can add a constant's value or a check's verdict.
    pub subject: Option<(Target, Kind)>,
}

/// `text` as a block of code that it cannot leave, cut after `most_lines`.
pub fn code_block(language: &str, text: &str, most_lines: usize) -> String {
    let mut lines: Vec<_> = text.lines().take(most_lines).map(|line| shortened(line, LINE_LENGTH)).collect();
    lines.extend(text.lines().nth(most_lines).map(|_| "…".to_owned()));
    let body = lines.join("\n");
    let fence = "`".repeat(body.split(|c| c != '`').map(str::len).max().unwrap_or_default().max(2) + 1);
    format!("{fence}{language}\n{body}\n{fence}")
}

/// `declaration` with the comments right above it and the one that ends its last line.
fn with_comments(index: &Index, declaration: Range<usize>) -> Range<usize> {
    let text = &index.source.text;
    let previous_end =
        declaration.start.checked_sub(1).and_then(|before| index.declaration_at(before)).map(|it| it.end);
    let above: Vec<_> = scan::lexemes(text, previous_end.unwrap_or(0)..declaration.start).collect();
    let mut start = declaration.start;
    for comment in above.iter().rev() {
        let trails_previous = previous_end.is_some_and(|end| !text[end..comment.start].contains('\n'));
        if trails_previous || text[comment.end()..start].matches('\n').count() > 1 {
            break;
        }
        start = comment.start;
    }
    let next = scan::lexemes(text, declaration.end..text.len()).next();
    let trailing = next.filter(|next| next.is_comment() && !text[declaration.end..next.start].contains('\n'));
    start..trailing.as_ref().map_or(declaration.end, Lexeme::end)
}

fn line_around(text: &str, offset: usize) -> &str {
    let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    text[start..].lines().next().unwrap_or_default().trim()
}

fn of_name(index: &Index, name: &Occurrence) -> Option<Hover> {
    let (declaring, kind) = index.occurrences_of(&name.target).find_map(|found| Some((found, found.declares?)))?;
    let shown = match name.target {
        Target::Bound(_) | Target::Action(_) => line_around(&index.source.text, declaring.range.start),
        _ => index.text(&with_comments(index, index.declaration_at(declaring.range.start)?)),
    };
    let markdown = format!("{}\n\n{} `{}`", code_block("pa", shown, MOST_LINES), kind.noun(), index.text(&name.range));
    Some(Hover { range: name.range.clone(), markdown, subject: Some((name.target.clone(), kind)) })
}

fn of_sign(index: &Index, offset: usize) -> Option<Hover> {
    let token = tokens(&index.parsed).unwrap_or_default().into_iter().find(|token| token.range.contains(&offset));
    let (range, kind) = match token {
        Some(token) => (token.range, Some(token.kind)),
        None => {
            let mut code = scan::code(&index.source.text, index.declaration_at(offset)?);
            (code.find(|lexeme| lexeme.range().contains(&offset))?.range(), None)
        }
    };
    let entry = glossary::find(index.text(&range), kind)?;
    Some(Hover { range, markdown: format!("{}\n\n{}", code_block("pa", entry.form, 1), entry.meaning), subject: None })
}

/// The explanation of the name or the sign at `offset`. It needs a deep stack.
pub fn hover(index: &Index, offset: usize) -> Option<Hover> {
    match index.name_at(offset) {
        Some(name) if offset < name.range.end => of_name(index, name),
        just_before => of_sign(index, offset).or_else(|| of_name(index, just_before?)),
    }
}
