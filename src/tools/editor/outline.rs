//! The declarations of a model, as an editor lists them.

use std::ops::Range;

use super::index::Index;
use super::name::Kind;
use crate::language::syntax::scan;
use crate::support::words::shortened;

/// One line of the outline.
pub struct OutlineEntry {
    pub title: String,
    /// `init`, `law`, `fair` and `knowledge` have none.
    pub kind: Option<Kind>,
    pub declaration: Range<usize>,
    /// The name, or without one the keyword.
    pub name: Range<usize>,
}

/// One entry for each declared name, and one for each declaration that has none.
pub fn outline(index: &Index) -> Vec<OutlineEntry> {
    let mut entries = Vec::new();
    for declaration in &index.declarations {
        let code = || scan::code(&index.source.text, declaration.clone());
        let Some(keyword) = code().next() else { continue };
        let kind = Kind::declared_by(keyword.text);
        let entry =
            |title: &str, name| OutlineEntry { title: title.to_owned(), kind, declaration: declaration.clone(), name };
        let first = index.occurrences.partition_point(|occurrence| occurrence.range.start < declaration.start);
        let inside = index.occurrences[first..].iter().take_while(|occurrence| occurrence.range.end <= declaration.end);
        let names = inside.filter(|occurrence| kind.is_some() && occurrence.declares == kind);
        let before = entries.len();
        entries.extend(names.map(|name| entry(index.text(&name.range), name.range.clone())));
        if entries.len() == before {
            let head = code().take_while(|lexeme| !matches!(lexeme.text, "=" | ":=" | ";" | "observes" | "watches"));
            let head = index.text(&(keyword.start..head.last().unwrap_or(keyword).end()));
            entries
                .push(entry(&shortened(&head.split_whitespace().collect::<Vec<_>>().join(" "), 40), keyword.range()));
        }
    }
    entries
}
