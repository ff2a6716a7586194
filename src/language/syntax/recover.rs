//! Error recovery by declarations: one that has an error is blanked out, and the rest is tried again.
//!
//! This is panic-mode recovery around a parser that has none. Every error is thus exactly the one that the parser would
//! give, and blanks keep all offsets valid.

use std::ops::Range;
use std::sync::Arc;

use super::scan;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Source;

/// After this many errors, or this many bytes parsed in all attempts, all text from the next error on is skipped.
const MOST_ERRORS: usize = 100;
const MOST_BYTES: usize = 4 << 20;

/// The result of [`recover`].
pub struct Recovered<T> {
    /// The result for the remaining text, if some attempt succeeded.
    pub value: Option<T>,
    pub errors: Vec<Diagnostic>,
    /// The declarations that were blanked out.
    pub skipped: Vec<Range<usize>>,
    /// The text with those declarations blanked out.
    pub source: Arc<Source>,
}

/// Runs `attempt` until it succeeds, or has an error in a declaration whose keyword `may_skip` refuses.
pub fn recover<T>(
    source: &Arc<Source>,
    may_skip: impl Fn(&str) -> bool,
    mut attempt: impl FnMut(Arc<Source>) -> Result<T, Diagnostic>,
) -> Recovered<T> {
    let mut recovered = Recovered { value: None, errors: Vec::new(), skipped: Vec::new(), source: source.clone() };
    let patience = (MOST_BYTES / (source.text.len() + 1)).clamp(1, MOST_ERRORS);
    while recovered.errors.len() < patience + 3 {
        let error = match attempt(recovered.source.clone()) {
            Ok(value) => return Recovered { value: Some(value), ..recovered },
            Err(error) => error,
        };
        let (text, place) = (&recovered.source.text, error.range());
        // A missing `;` and a misplaced keyword after it are one mistake.
        if recovered.errors.last().is_none_or(|last| last.range() != place) {
            recovered.errors.push(error);
        }
        let mut declarations = scan::declarations(text);
        let Some(culprit) = place.and_then(|place| declarations.iter().rposition(|found| found.start <= place.start))
        else {
            break;
        };
        let skipped = if recovered.skipped.len() < patience {
            vec![scan::before_next_keyword(text, declarations.swap_remove(culprit))]
        } else {
            declarations.split_off(culprit)
        };
        if !skipped.iter().all(|range| may_skip(scan::keyword(text, range.clone()))) {
            break;
        }
        recovered.source = Arc::new(recovered.source.blanked(&skipped));
        recovered.skipped.extend(skipped);
    }
    recovered
}
