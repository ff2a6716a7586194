//! The text of an open file, and the protocol's positions in it.

use std::ops::Range;

use lsp_types::Position;

/// What a column counts.
#[derive(Clone, Copy, Default)]
pub enum ColumnUnit {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl ColumnUnit {
    fn width(self, c: char) -> usize {
        match self {
            Self::Utf8 => c.len_utf8(),
            Self::Utf16 => c.len_utf16(),
            Self::Utf32 => 1,
        }
    }
}

/// A text that converts between byte offsets and the protocol's positions.
pub struct Buffer {
    text: String,
    unit: ColumnUnit,
    /// Where each line starts, and whether it is all ASCII. For the protocol, only `\n`, `\r\n` and `\r` end a line.
    lines: Vec<(usize, bool)>,
}

impl Buffer {
    pub fn new(text: String, unit: ColumnUnit) -> Self {
        let (mut lines, bytes) = (vec![(0, true)], text.as_bytes());
        for (offset, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || byte == b'\r' && bytes.get(offset + 1) != Some(&b'\n') {
                lines.push((offset + 1, true));
            } else if let Some((_, is_ascii)) = lines.last_mut().filter(|_| !byte.is_ascii()) {
                *is_ascii = false;
            }
        }
        Self { text, unit, lines }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Replaces `range`, or without one everything.
    pub fn edit(&mut self, range: Option<lsp_types::Range>, new_text: &str) {
        let range = range.map_or(0..self.text.len(), |range| self.offsets(range));
        self.text.replace_range(range, new_text);
        *self = Self::new(std::mem::take(&mut self.text), self.unit);
    }

    /// The byte offset of `position`. One past the end of its line or of the text means that end, and one inside a
    /// character means its start.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&(start, _)) = self.lines.get(position.line as usize) else { return self.text.len() };
        let mut column = 0;
        let found = self.text[start..].char_indices().find(|&(_, c)| {
            column += self.unit.width(c);
            column > position.character as usize || c == '\r' || c == '\n'
        });
        found.map_or(self.text.len(), |(offset, _)| start + offset)
    }

    pub fn offsets(&self, range: lsp_types::Range) -> Range<usize> {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        start.min(end)..start.max(end)
    }

    fn position(&self, offset: usize) -> Position {
        let line = self.lines.partition_point(|&(start, _)| start <= offset) - 1;
        let (start, is_ascii) = self.lines[line];
        let before = &self.text[start..self.text.floor_char_boundary(offset)];
        let column = if is_ascii { before.len() } else { before.chars().map(|c| self.unit.width(c)).sum() };
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, offsets: Range<usize>) -> lsp_types::Range {
        lsp_types::Range::new(self.position(offsets.start), self.position(offsets.end))
    }
}
