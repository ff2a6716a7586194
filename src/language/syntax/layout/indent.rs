//! How far each line is indented.
//!
//! A declaration, a pair of brackets and the body of a quantifier that starts a line are each a block, one step deeper
//! than the line that opens it. An operator that starts a line hangs to the left of its operands. A line that goes on from
//! another goes one more step in, unless both are just actions in a row. `else` stands under its `if`.

use crate::language::syntax::token::{Part, Token};

pub const STEP: usize = 2;
/// Deeper lines stay here, so that the text cannot grow with the square of its nesting.
const DEEPEST: usize = 80;

#[derive(Default)]
struct Block {
    margin: usize,
    /// Whether some line in it starts with an operator.
    has_hanging_operator: bool,
    /// Where the text of its latest line starts, after any operator.
    line: usize,
    /// Whether that line only goes on with the one before.
    is_continuation: bool,
    /// Whether that line starts the block, is no branch of a choice, and has no `if` or `sum`.
    is_plain: bool,
    /// The value of `line` at each `if` that may still get an `else`.
    ifs: Vec<usize>,
}

fn is_operator(part: Part) -> bool {
    matches!(part, Part::Infix | Part::Arithmetic | Part::Choice | Part::Comma)
}

/// The block of each token. A block is known by the number of the token that opens it, and brackets are inside theirs
/// only when they close it.
fn blocks(tokens: &[Token], starts_line: &[bool]) -> Vec<usize> {
    let (mut open, mut block_of) = (Vec::<usize>::new(), Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        let has_ended = |opener: &mut usize| {
            tokens[*opener].part == Part::QuantifierColon && token.range.start >= tokens[*opener].outer_end
        };
        while open.pop_if(has_ended).is_some() {}
        if open.is_empty() {
            open.push(index);
        }
        block_of.push(open[open.len() - 1]);
        match token.part {
            Part::Open | Part::OpenSuffix | Part::OpenModality => open.push(index),
            Part::QuantifierColon if starts_line[index + 1] => open.push(index),
            Part::Close | Part::Semicolon => _ = open.pop(),
            _ => {}
        }
    }
    block_of
}

impl Block {
    /// The indentation of a line that starts with `first`, after one that ends with `last`.
    fn start_line(&mut self, last: Part, first: Part) -> usize {
        use Part::*;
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
    let block_of = blocks(tokens, starts_line);
    let mut blocks: Vec<_> = tokens.iter().map(|_| Block { margin: STEP, ..Block::default() }).collect();
    for (index, token) in tokens.iter().enumerate() {
        blocks[block_of[index]].has_hanging_operator |= starts_line[index] && is_operator(token.part);
    }
    let mut indents = vec![0; tokens.len()];
    for (index, token) in tokens.iter().enumerate().filter(|&(index, _)| block_of[index] != index) {
        let block = &mut blocks[block_of[index]];
        if starts_line[index] {
            indents[index] = block.start_line(tokens[index - 1].part, token.part).min(DEEPEST);
        }
        match token.part {
            Part::If => block.ifs.push(block.line),
            Part::Else => _ = block.ifs.pop(),
            Part::Choice => block.ifs.clear(),
            _ => {}
        }
        block.is_plain &= !matches!(token.part, Part::If | Part::SumColon);
        // In case this token opens a block.
        let line = block.line;
        (blocks[index].margin, blocks[index].line) = (line + STEP, line);
    }
    indents
}
