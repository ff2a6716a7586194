//! A model's text as an editor holds it, and the quick questions about it. All of them need a deep stack.
//!
//! Offsets here are bytes in the text as it is written, not in its normal form.

use std::ops::Range;

use crate::language::puzzle::is_puzzle;
use crate::support::diagnostic::Diagnostic;
use crate::support::normal::{OffsetMap, normal_form};
use crate::support::read::source_of;
use crate::tools::editor::complete::{Completion, completions};
use crate::tools::editor::hover::{Hover, hover};
use crate::tools::editor::index::Index;
use crate::tools::editor::name::Occurrence;
use crate::tools::editor::outline::{OutlineEntry, outline};
use crate::tools::editor::rename::rename;

/// An [`Index`] of the text, with its offsets converted to those of the text as it is written.
pub struct Document {
    map: OffsetMap,
    index: Index,
}

impl Document {
    /// It takes any `.pa` text within the limit on size, whatever errors that has.
    pub fn new(name: &str, text: &str) -> Result<Self, Diagnostic> {
        let source = source_of(name, text)?;
        if is_puzzle(&source) {
            return Err(Diagnostic::error(format!("`{name}` is in SMCDEL's format")));
        }
        Ok(Self { map: OffsetMap::new(text), index: Index::new(source) })
    }

    /// The name that a cursor at `offset` touches.
    pub fn name_at(&self, offset: usize) -> Option<Range<usize>> {
        Some(self.map.written(self.index.name_at(self.map.normal(offset))?.range.clone()))
    }

    /// Every occurrence of what the name at `offset` refers to, its declarations included.
    pub fn occurrences(&self, offset: usize) -> Vec<Occurrence> {
        let Some(name) = self.index.name_at(self.map.normal(offset)) else { return Vec::new() };
        let written = |found: &Occurrence| Occurrence { range: self.map.written(found.range.clone()), ..found.clone() };
        self.index.occurrences_of(&name.target).map(written).collect()
    }

    /// The places to write `new_name` for the name at `offset`, or why that would change the model's meaning.
    pub fn rename(&self, offset: usize, new_name: &str) -> Result<Vec<Range<usize>>, String> {
        let places = rename(&self.index, self.map.normal(offset), &normal_form(new_name))?;
        Ok(places.into_iter().map(|place| self.map.written(place)).collect())
    }

    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let found = hover(&self.index, self.map.normal(offset))?;
        Some(Hover { range: self.map.written(found.range), ..found })
    }

    pub fn completions(&self, offset: usize) -> Vec<Completion> {
        completions(&self.index, self.map.normal(offset))
    }

    pub fn outline(&self) -> Vec<OutlineEntry> {
        let written = |entry: OutlineEntry| OutlineEntry {
            declaration: self.map.written(entry.declaration),
            name: self.map.written(entry.name),
            ..entry
        };
        outline(&self.index).into_iter().map(written).collect()
    }
}
