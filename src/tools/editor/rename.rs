//! Renaming without capture.
//!
//! The renamed text is indexed again, and must link its names just as the old one does. That one test finds a clash, a
//! capture by a binder, a reserved word, and a name that would be read as an operator.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::index::Index;
use super::name::Target;
use crate::language::syntax::scan;
use crate::support::read::source_of;

/// For each occurrence, the position of the first one with its target.
fn links(index: &Index) -> Vec<usize> {
    let mut first: FxHashMap<&Target, usize> = FxHashMap::default();
    let occurrences = index.occurrences.iter().enumerate();
    occurrences.map(|(position, occurrence)| *first.entry(&occurrence.target).or_insert(position)).collect()
}

/// The places to write `new_name` for the name at `offset`, or why it cannot be done. It needs a deep stack.
pub fn rename(index: &Index, offset: usize, new_name: &str) -> Result<Vec<Range<usize>>, String> {
    let target = &index.name_at(offset).ok_or("there is no name here")?.target;
    if !scan::lexemes(new_name, 0..new_name.len()).next().is_some_and(|word| word.is_word() && word.text == new_name) {
        return Err(format!("`{new_name}` is not a name: use letters, digits and `_`"));
    }
    let places: Vec<_> = index.occurrences_of(target).map(|occurrence| occurrence.range.clone()).collect();
    let (mut text, mut end) = (String::new(), 0);
    for place in &places {
        text.extend([index.text(&(end..place.start)), new_name]);
        end = place.end;
    }
    text += &index.source.text[end..];
    let renamed = Index::new(source_of(&index.source.name, &text).map_err(|error| error.message().to_owned())?);
    if renamed.drafts != index.drafts || renamed.occurrences.len() != index.occurrences.len() {
        Err(format!("`{new_name}` has a meaning of its own in the language, where this name is used"))
    } else if links(&renamed) != links(index) {
        Err(format!("`{new_name}` is already in use there, so the model would change its meaning"))
    } else {
        Ok(places)
    }
}
