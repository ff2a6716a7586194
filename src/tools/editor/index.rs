//! Every name in a text with what it refers to: exactly where a declaration parses, and by a guess where it does not.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::guess::Draft;
use super::name::{Kind, Occurrence, Target};
use super::walk;
use crate::language::syntax::recover::recover;
use crate::language::syntax::{parse_model, scan};
use crate::support::source::Source;

/// The declarations and names of one text.
pub struct Index {
    pub source: Arc<Source>,
    /// The text without the declarations that do not parse.
    pub parsed: Arc<Source>,
    /// The number of declarations that do not parse.
    pub drafts: usize,
    /// In the order of the text, each from its keyword to its `;`.
    pub declarations: Vec<Range<usize>>,
    /// In the order of the text.
    pub occurrences: Vec<Occurrence>,
}

impl Index {
    /// Indexes any text. It needs a deep stack.
    pub fn new(source: Arc<Source>) -> Self {
        let recovered = recover(&source, |_| true, parse_model);
        let mut occurrences = recovered.value.as_ref().map(walk::occurrences).unwrap_or_default();
        let drafts: Vec<_> = recovered.skipped.iter().map(|range| Draft::new(&source.text, range.clone())).collect();
        occurrences.extend(drafts.iter().flat_map(Draft::declarations));
        let declaring = occurrences.iter().filter(|occurrence| occurrence.declares.is_some());
        let declared: FxHashSet<Target> = declaring.map(|occurrence| occurrence.target.clone()).collect();
        occurrences.extend(drafts.iter().flat_map(|draft| draft.mentions(&declared)));
        occurrences.sort_by_key(|occurrence| occurrence.range.start);
        // The variables of one `var` share its domain.
        occurrences.dedup_by_key(|occurrence| occurrence.range.start);

        // Other declarations take precedence over agents, and agents over the braces of a domain. Of those two kinds,
        // only the first occurrence declares a name.
        let mut taken = FxHashSet::default();
        for rank in [None, Some(Kind::Agent), Some(Kind::Symbol)] {
            for occurrence in &mut occurrences {
                let Some(kind) = occurrence.declares else { continue };
                let own_rank = matches!(kind, Kind::Agent | Kind::Symbol).then_some(kind);
                if own_rank == rank && !taken.insert(occurrence.target.clone()) && rank.is_some() {
                    occurrence.declares = None;
                }
            }
        }

        let drafts = drafts.len();
        let mut declarations = [scan::declarations(&recovered.source.text), recovered.skipped].concat();
        declarations.sort_by_key(|range| range.start);
        Self { source, parsed: recovered.source, drafts, declarations, occurrences }
    }

    pub fn text(&self, range: &Range<usize>) -> &str {
        &self.source.text[range.clone()]
    }

    /// The name that a cursor at `offset` is in, or just after.
    pub fn name_at(&self, offset: usize) -> Option<&Occurrence> {
        let before = self.occurrences.partition_point(|occurrence| occurrence.range.start <= offset);
        self.occurrences[..before].last().filter(|occurrence| offset <= occurrence.range.end)
    }

    pub fn occurrences_of<'a>(&'a self, target: &'a Target) -> impl Iterator<Item = &'a Occurrence> {
        self.occurrences.iter().filter(move |occurrence| occurrence.target == *target)
    }

    /// The last declaration that starts at or before `offset`.
    pub fn declaration_at(&self, offset: usize) -> Option<Range<usize>> {
        self.declarations[..self.declarations.partition_point(|range| range.start <= offset)].last().cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::thread::with_deep_stack;
    use crate::support::read::source_of;

    fn names(text: &str) -> Vec<(Range<usize>, Target)> {
        let occurrences = Index::new(source_of("model.pa", text).unwrap()).occurrences;
        occurrences.into_iter().map(|occurrence| (occurrence.range, occurrence.target)).collect()
    }

    #[test]
    fn in_real_models_the_guess_for_an_unfinished_declaration_is_right() {
        let models = ["bit_transmission", "cheryl", "cluedo", "dining", "gossip", "muddy", "real_cluedo", "trains"];
        let paths = models.into_iter().map(|name| format!("{}/models/{name}.pa", env!("CARGO_MANIFEST_DIR")));
        with_deep_stack(|| {
            for text in paths.map(|path| std::fs::read_to_string(path).unwrap()) {
                let exact = names(&text);
                for declaration in scan::declarations(&text) {
                    let mut unfinished = text.clone();
                    unfinished.replace_range(declaration.end - 1..declaration.end, "&");
                    let guessed = names(&unfinished);
                    let wrong: Vec<_> = guessed.iter().filter(|name| !exact.contains(name)).collect();
                    assert!(guessed == exact, "{wrong:?} in {}", &text[declaration]);
                }
            }
        });
    }
}
