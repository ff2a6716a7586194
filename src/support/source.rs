//! Input text, byte ranges in it, and their conversion to lines and columns.

use std::ops::Range;
use std::sync::OnceLock;

/// The distance in bytes between the places whose line and column a [`Source`] remembers.
const MARK_DISTANCE: usize = 256;

/// A named text in [normal form](super::normal).
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// The line and the column at every `MARK_DISTANCE`th byte.
    marks: OnceLock<Vec<(usize, usize)>>,
}

impl Source {
    /// `text` must be in normal form.
    pub(super) fn new(name: &str, text: String) -> Self {
        Self { name: name.to_owned(), text, marks: OnceLock::new() }
    }

    /// The text with spaces in place of `ranges`. Offsets and lines stay as they are.
    pub fn blanked(&self, ranges: &[Range<usize>]) -> Self {
        let mut text = self.text.clone();
        for range in ranges {
            let blanks = self.text[range.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' });
            text.replace_range(range.clone(), &blanks.collect::<String>());
        }
        Self::new(&self.name, text)
    }

    /// The line and the column of a byte offset, counting from 1. All calls but the first take constant time.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let bytes = self.text.as_bytes();
        let marks = self.marks.get_or_init(|| {
            let mut marks = vec![(1, 1)];
            for chunk in bytes.chunks(MARK_DISTANCE) {
                marks.push(advanced(marks[marks.len() - 1], chunk));
            }
            marks
        });
        let mark = offset / MARK_DISTANCE;
        advanced(marks[mark], &bytes[mark * MARK_DISTANCE..offset])
    }
}

/// The line and the column after `bytes` of UTF-8.
fn advanced(start: (usize, usize), bytes: &[u8]) -> (usize, usize) {
    bytes.iter().fold(start, |(line, column), byte| match byte {
        b'\n' => (line + 1, 1),
        0x80..0xc0 => (line, column),
        _ => (line, column + 1),
    })
}

/// A byte range in one of a model's sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span of `range` in source number `source`.
    pub fn new(source: u32, range: Range<usize>) -> Self {
        Self { source, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    /// The span as byte offsets.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_columns_count_characters_across_marks() {
        let mut random = fastrand::Rng::with_seed(1);
        let text: String = (0..3_000).map(|_| random.choice(['a', 'b', ' ', 'é', '∧', '🙂', '\n']).unwrap()).collect();
        let source = Source::new("text", text.clone());
        for offset in (0..=text.len()).filter(|&offset| text.is_char_boundary(offset)) {
            let lines: Vec<_> = text[..offset].split('\n').collect();
            assert_eq!(source.line_and_column(offset), (lines.len(), lines[lines.len() - 1].chars().count() + 1));
        }
    }
}
