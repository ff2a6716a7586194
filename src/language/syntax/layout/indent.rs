//! How far each line is indented.
//!
//! A declaration, a pair of brackets and the body of a quantifier that starts a line are each a level, one step deeper
//! than the line that opens it. An operator that starts a line hangs to the left of its operands. A line that goes on from
//! another goes one more step in, unless both are just actions in a row. `else` stands under its `if`.

use crate::language::syntax::token::{Token, TokenKind};

/// The spaces of one level of indentation.
pub const STEP: usize = 2;
/// Deeper lines stay here, so that the text cannot grow with the square of its nesting.
const DEEPEST: usize = 80;

#[derive(Default)]
struct Level {
    margin: usize,
    /// Whether some line in it starts with an operator.
    has_hanging_operator: bool,
    /// Where the text of its latest line starts, after any operator.
    line: usize,
    /// Whether that line only goes on with the one before.
    is_continuation: bool,
    /// Whether that line starts the level, is no branch of a choice, and has no `if` or `sum`.
    is_plain: bool,
    /// The value of `line` at each `if` that may still get an `else`.
    ifs: Vec<usize>,
}

fn is_operator(kind: TokenKind) -> bool {
    matches!(kind, TokenKind::Infix | TokenKind::Arithmetic | TokenKind::Choice | TokenKind::Comma)
}

/// For each token, the index of the token that opens its level. An opening bracket belongs to the level around it, and
/// a closing one to the level that it closes.
fn levels(tokens: &[Token], starts_line: &[bool]) -> Vec<usize> {
    let (mut open, mut level_of) = (Vec::<usize>::new(), Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        let has_ended = |opener: &mut usize| {
            tokens[*opener].kind == TokenKind::QuantifierColon && token.range.start >= tokens[*opener].outer_end
        };
        while open.pop_if(has_ended).is_some() {}
        if open.is_empty() {
            open.push(index);
        }
        level_of.push(open[open.len() - 1]);
        match token.kind {
            TokenKind::Open | TokenKind::OpenSuffix | TokenKind::OpenModality => open.push(index),
            TokenKind::QuantifierColon if starts_line[index + 1] => open.push(index),
            TokenKind::Close | TokenKind::Semicolon => _ = open.pop(),
            _ => {}
        }
    }
    level_of
}

impl Level {
    /// The indentation of a line that starts with `first`, after one that ends with `last`.
    fn start_line(&mut self, last: TokenKind, first: TokenKind) -> usize {
        use TokenKind::*;
        let was_plain =
            std::mem::replace(&mut self.is_plain, !self.has_hanging_operator && matches!(last, Equals | Open));
        if is_operator(first) {
            (self.line, self.is_continuation) = (self.margin + STEP, false);
            return self.margin;
        }
        let operand = if self.has_hanging_operator { self.margin + STEP } else { self.margin };
        (self.line, self.is_continuation) = match (last, first) {
            (_, Close) => return self.margin - STEP,
            (_, Then | Else) => (self.ifs.last().map_or(self.line, |&line| line).max(self.margin), false),
            (_, Clause | Equals) => (self.margin, false),
            (Open | OpenSuffix | OpenModality | Equals | NameColon | QuantifierColon, _) => (operand, false),
            _ if is_operator(last) => (operand, false),
            (Then | Else | SumColon, _) => (self.line + STEP, true),
            _ if self.is_continuation || was_plain && last == Sequence => (self.line, true),
            _ => (self.line + STEP, true),
        };
        self.line
    }
}

/// The indentation of each token, which matters where `starts_line` says so.
pub fn indents(tokens: &[Token], starts_line: &[bool]) -> Vec<usize> {
    let level_of = levels(tokens, starts_line);
    let mut levels: Vec<_> = tokens.iter().map(|_| Level { margin: STEP, ..Level::default() }).collect();
    for (index, token) in tokens.iter().enumerate() {
        levels[level_of[index]].has_hanging_operator |= starts_line[index] && is_operator(token.kind);
    }
    let mut indents = vec![0; tokens.len()];
    for (index, token) in tokens.iter().enumerate().filter(|&(index, _)| level_of[index] != index) {
        let level = &mut levels[level_of[index]];
        if starts_line[index] {
            indents[index] = level.start_line(tokens[index - 1].kind, token.kind).min(DEEPEST);
        }
        match token.kind {
            TokenKind::If => level.ifs.push(level.line),
            TokenKind::Else => _ = level.ifs.pop(),
            TokenKind::Choice => level.ifs.clear(),
            _ => {}
        }
        level.is_plain &= !matches!(token.kind, TokenKind::If | TokenKind::SumColon);
        // In case this token opens a level.
        let line = level.line;
        (levels[index].margin, levels[index].line) = (line + STEP, line);
    }
    indents
}
