//! Gives a model the standard layout. It changes only blanks, and confirms that the result has the same parse tree.

use std::ops::Range;

use crate::language::puzzle::is_puzzle;
use crate::language::syntax::layout::layout;
use crate::language::syntax::token::have_same_tree;
use crate::support::diagnostic::Diagnostic;
use crate::support::normal::OffsetMap;
use crate::support::read::source_of;

pub struct Formatted {
    pub text: String,
    /// The changes that make it, in order: bytes of the old text, and what replaces them.
    pub edits: Vec<(Range<usize>, String)>,
}

/// Formats `written`. All lines get the line ending of the first. It fails on a syntax error, and needs a deep stack.
pub fn format(name: &str, written: &str) -> Result<Formatted, Diagnostic> {
    let source = source_of(name, written)?;
    if is_puzzle(&source) {
        return Err(Diagnostic::error(format!("`fmt` needs a `.pa` model, but `{name}` is in SMCDEL's format")));
    }
    let is_crlf = written.find('\n').is_some_and(|newline| written[..newline].ends_with('\r'));
    let (map, mut edits, mut text, mut end) = (OffsetMap::new(written), Vec::new(), String::new(), 0);
    for (gap, blanks) in layout(&source)? {
        let gap = map.written_end(gap.start)..map.written_start(gap.end);
        let blanks = if is_crlf { blanks.replace('\n', "\r\n") } else { blanks };
        text.extend([&written[end..gap.start], &blanks]);
        end = gap.end;
        if written[gap.clone()] != blanks {
            edits.push((gap, blanks));
        }
    }
    if !edits.is_empty() && !have_same_tree(&source, &source_of(name, &text)?) {
        return Err(Diagnostic::error(format!("`{name}` is left as it is: other blanks would change its meaning")));
    }
    Ok(Formatted { text, edits })
}
