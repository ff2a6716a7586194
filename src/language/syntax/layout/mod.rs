//! The standard layout of a model: which blanks stand between its tokens and comments.
//!
//! It changes nothing else, so comments and spellings stay. As in gofmt, the author chooses where lines break. The
//! result depends only on the tokens, the comments and those breaks, which makes it idempotent.

mod indent;

use std::ops::Range;
use std::sync::Arc;

use super::scan;
use super::token::{Token, TokenKind, tokens};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Source;

/// The least distance from code to a comment that ends its line.
const COMMENT_GAP: usize = 2;

/// A token or a comment, with what is to stand before it.
struct Placed {
    range: Range<usize>,
    is_comment: bool,
    line_ends: usize,
    spaces: usize,
}

/// Whether a space belongs before token number `index`, if nothing else stands there.
fn is_spaced(text: &str, tokens: &[Token], index: usize) -> bool {
    use TokenKind::*;
    let (before, after) = (&tokens[index - 1], &tokens[index]);
    let is_word = |token: &Token| text[token.range.clone()].starts_with(char::is_alphabetic);
    // In indices and ranges, as in `0..N-1` and `p[i + 1]`, the author's spacing is kept.
    let is_tight = |index: usize| {
        let sign = &tokens[index];
        sign.kind == Arithmetic
            && sign.is_in_index
            && !is_word(sign)
            && tokens[index - 1].range.end == sign.range.start
            && sign.range.end == tokens[index + 1].range.start
    };
    match (before.kind, after.kind) {
        (_, Comma | Semicolon | NameColon | SumColon | QuantifierColon | Close | Mark | Joint | OpenSuffix) => false,
        (Open | OpenSuffix | OpenModality | Joint, _) => false,
        // `--` would start a comment.
        (Prefix, _) => is_word(before) || [before, after].iter().all(|sign| &text[sign.range.clone()] == "-"),
        _ => !is_tight(index - 1) && !is_tight(index),
    }
}

/// The tokens and comments in order, with their line ends and the spaces within lines, and the position of each token
/// in that list.
fn break_lines(text: &str, tokens: &[Token]) -> (Vec<Placed>, Vec<usize>) {
    let (mut placed, mut positions, mut end) = (Vec::<Placed>::new(), Vec::new(), 0);
    let place = |placed: &mut Vec<Placed>, range: Range<usize>, is_comment| {
        let line_ends = placed.last().map_or(0, |last| text[last.range.end..range.start].matches('\n').count().min(2));
        placed.push(Placed { range, is_comment, line_ends, spaces: usize::from(!placed.is_empty()) });
    };
    for (index, token) in tokens.iter().enumerate() {
        let first = placed.len();
        scan::lexemes(text, end..token.range.start).for_each(|comment| place(&mut placed, comment.range(), true));
        place(&mut placed, token.range.clone(), false);
        let (own, is_broken) = (placed.len() - 1, placed[first..].iter().any(|item| item.line_ends > 0));
        if index > 0 && tokens[index - 1].kind == TokenKind::Semicolon {
            placed[own].line_ends += usize::from(!is_broken);
        } else if index > 0 && own == first {
            placed[own].spaces = usize::from(is_spaced(text, tokens, index));
            if token.kind == TokenKind::Semicolon {
                placed[own].line_ends = 0;
            }
        }
        positions.push(own);
        end = token.range.end;
    }
    scan::lexemes(text, end..text.len()).for_each(|comment| place(&mut placed, comment.range(), true));
    (placed, positions)
}

/// Puts the comments that end neighbouring lines of code into one column.
fn align_comments(text: &str, placed: &mut [Placed]) {
    // Each such comment with its line, and the width of what stands before it.
    let (mut trailing, mut line, mut width) = (Vec::new(), 0, 0);
    for (index, item) in placed.iter().enumerate() {
        let ends_line = placed.get(index + 1).is_none_or(|next| next.line_ends > 0);
        if item.line_ends > 0 {
            (line, width) = (line + item.line_ends, 0);
        } else if item.is_comment && ends_line && index > 0 {
            trailing.push((index, line, width));
        }
        let written = &text[item.range.clone()];
        line += 2 * written.matches('\n').count();
        width = match written.rsplit_once('\n') {
            Some((_, last)) => last.chars().count(),
            None => width + item.spaces + written.chars().count(),
        };
    }
    for block in trailing.chunk_by(|above, below| above.1 + 1 == below.1) {
        let column = block.iter().map(|&(_, _, width)| width).max().unwrap_or_default() + COMMENT_GAP;
        block.iter().for_each(|&(index, _, width)| placed[index].spaces = column - width);
    }
}

/// Each gap before, between and after the tokens and comments, with the blanks that belong there. It needs a deep stack.
pub fn layout(source: &Arc<Source>) -> Result<Vec<(Range<usize>, String)>, Diagnostic> {
    let (text, tokens) = (&source.text, tokens(source)?);
    let (mut placed, positions) = break_lines(text, &tokens);
    // What stands before each token, and last what follows them all.
    let starts = [0].into_iter().chain(positions.iter().map(|position| position + 1));
    let ends = positions.iter().map(|position| position + 1).chain([placed.len()]);
    let stretches: Vec<_> = starts.zip(ends).map(|(start, end)| start..end).collect();
    let starts_line: Vec<_> =
        stretches.iter().map(|stretch| placed[stretch.clone()].iter().any(|item| item.line_ends > 0)).collect();
    let indents = indent::indents(&tokens, &starts_line);
    for (index, stretch) in stretches.into_iter().enumerate() {
        let indent = indents.get(index).copied().unwrap_or_default();
        let is_closing = tokens.get(index).is_some_and(|token| token.kind == TokenKind::Close);
        for item in placed[stretch].iter_mut().filter(|item| item.line_ends > 0) {
            item.spaces = if item.is_comment && is_closing { indent + indent::STEP } else { indent };
        }
    }
    align_comments(text, &mut placed);

    let (mut gaps, mut end) = (Vec::new(), 0);
    for item in &placed {
        gaps.push((end..item.range.start, "\n".repeat(item.line_ends) + &" ".repeat(item.spaces)));
        end = item.range.end;
    }
    gaps.push((end..text.len(), if placed.is_empty() { "" } else { "\n" }.to_owned()));
    Ok(gaps)
}
