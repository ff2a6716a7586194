//! The normal form of input text, and the way from places in it back to the text as it was written.
//!
//! The normal form is Unicode's NFC, with `\n` for every line end, a plain space for every other blank but the tab,
//! and none of the invisible characters that copying from a web page or a word processor brings.

use std::ops::Range;

use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// The characters of the normal form before NFC, each with the bytes of `text` that it stands for.
fn plain_characters(text: &str) -> impl Iterator<Item = (Range<usize>, char)> {
    text.char_indices().filter_map(|(start, c)| {
        let plain = match c {
            '\r' if text[start..].starts_with("\r\n") => return Some((start..start + 2, '\n')),
            '\n' if text[..start].ends_with('\r') => return None,
            '\u{1a}' | '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}' => return None,
            '\r' | '\n' | '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
            c if c.is_whitespace() && c != '\t' => ' ',
            c => c,
        };
        Some((start..start + c.len_utf8(), plain))
    })
}

pub fn normal_form(text: &str) -> String {
    let plain = plain_characters(text).map(|(_, c)| c);
    if text.is_ascii() { plain.collect() } else { plain.nfc().collect() }
}

/// Whether NFC never joins or swaps `c` with what stands before it.
fn is_stable(c: char) -> bool {
    c.is_ascii() || canonical_combining_class(c) == 0 && is_nfc_quick(std::iter::once(c)) == IsNormalized::Yes
}

/// A piece of the written text and what became of it, which is nothing if it was dropped.
struct Rewrite {
    written: Range<usize>,
    normal: Range<usize>,
}

/// Converts byte offsets between a text and its normal form. Between two rewrites they differ by a constant.
pub struct OffsetMap(Vec<Rewrite>);

impl OffsetMap {
    pub fn new(text: &str) -> Self {
        let (mut rewrites, mut written_end, mut normal_end) = (Vec::new(), 0, 0);
        let (mut characters, mut cluster) = (plain_characters(text).peekable(), String::new());
        while let Some((mut written, first)) = characters.next() {
            if written.start > written_end {
                rewrites.push(Rewrite { written: written_end..written.start, normal: normal_end..normal_end });
            }
            cluster.clear();
            cluster.push(first);
            while let Some((bytes, c)) = characters.next_if(|&(_, c)| !is_stable(c)) {
                cluster.push(c);
                written.end = bytes.end;
            }
            if !cluster.is_ascii() {
                cluster = cluster.nfc().collect();
            }
            let normal = normal_end..normal_end + cluster.len();
            (written_end, normal_end) = (written.end, normal.end);
            if cluster != text[written.clone()] {
                rewrites.push(Rewrite { written, normal });
            }
        }
        if written_end < text.len() {
            rewrites.push(Rewrite { written: written_end..text.len(), normal: normal_end..normal_end });
        }
        Self(rewrites)
    }

    /// The place in the normal form. A place inside a rewrite goes to its start.
    pub fn normal(&self, written: usize) -> usize {
        match self.0[..self.0.partition_point(|rewrite| rewrite.written.start < written)].last() {
            None => written,
            Some(rewrite) if written < rewrite.written.end => rewrite.normal.start,
            Some(rewrite) => rewrite.normal.end + (written - rewrite.written.end),
        }
    }

    /// Where the character that starts at `normal` starts as written: after anything that was dropped before it.
    pub fn written_start(&self, normal: usize) -> usize {
        let before = self.0.partition_point(|rewrite| rewrite.normal.start < normal || rewrite.normal.end == normal);
        match self.0[..before].last() {
            None => normal,
            Some(rewrite) if normal < rewrite.normal.end => rewrite.written.start,
            Some(rewrite) => rewrite.written.end + (normal - rewrite.normal.end),
        }
    }

    /// Where the character that ends at `normal` ends as written: before anything that was dropped after it.
    pub fn written_end(&self, normal: usize) -> usize {
        match self.0[..self.0.partition_point(|rewrite| rewrite.normal.start < normal)].last() {
            None => normal,
            Some(rewrite) => rewrite.written.end + normal.saturating_sub(rewrite.normal.end),
        }
    }

    /// The bytes of the written text that `normal` was made from.
    pub fn written(&self, normal: Range<usize>) -> Range<usize> {
        let start = self.written_start(normal.start);
        start..self.written_end(normal.end).max(start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_and_sign_maps_to_the_text_that_it_was_made_from() {
        let pieces = [
            "a", "e", "é", "\u{301}", "\u{323}", "\u{1100}", "\u{1161}", "\u{212b}", "\u{958}", "🙂", " ", " ", ";",
            "\r", "\n", "\r\n", "\u{a0}", "\u{2028}", "\u{2001}", "\u{feff}", "\u{ad}",
        ];
        for seed in 0..2_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let written: String = (0..random.usize(..14)).map(|_| random.choice(pieces).unwrap()).collect();
            let (normal, map) = (normal_form(&written), OffsetMap::new(&written));
            let blanks = normal.match_indices([' ', ';', '\n']).map(|(offset, _)| offset);
            let cuts: Vec<_> = [0].into_iter().chain(blanks).chain([normal.len()]).collect();
            for cut in cuts.windows(2) {
                let range = map.written(cut[0]..cut[1]);
                assert_eq!(normal_form(&written[range.clone()]), normal[cut[0]..cut[1]], "{written:?} at {range:?}");
                assert_eq!([map.normal(range.start), map.normal(range.end)], cut, "{written:?}");
            }
            for offset in (0..=written.len()).filter(|&offset| written.is_char_boundary(offset)) {
                assert!(normal.is_char_boundary(map.normal(offset)), "{written:?} at {offset}");
            }
        }
    }
}
