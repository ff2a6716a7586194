//! Plain labelled transition systems, and their bisimilarity.

pub mod partition;

use crate::intern::{Interner, id};
use crate::model::process::OfferId;

id!(/// An interned label.
    LabelId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrow {
    pub label: LabelId,
    pub target: u32,
    /// The first of the offers that make it.
    pub offer: OfferId,
}

/// Labelled transitions between numbered states.
#[derive(Clone, Default)]
pub struct Arrows {
    pub labels: Interner<LabelId, String>,
    all: Vec<Arrow>,
    /// Where the arrows of each state end in `all`.
    ends: Vec<usize>,
}

impl Arrows {
    /// Adds the next state. Arrows with the same label and target count once.
    pub fn push_state(&mut self, arrows: &mut Vec<Arrow>) {
        arrows.sort_unstable();
        arrows.dedup_by_key(|arrow| (arrow.label, arrow.target));
        self.all.append(arrows);
        self.ends.push(self.all.len());
    }

    pub fn from(&self, state: usize) -> &[Arrow] {
        self.ends
            .get(state)
            .map_or(&[], |&end| &self.all[state.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    pub fn states(&self) -> usize {
        self.ends.len()
    }

    pub fn transitions(&self) -> usize {
        self.all.len()
    }

    /// Each arrow with its source.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Arrow)> {
        (0..self.states()).flat_map(|source| self.from(source).iter().map(move |arrow| (source, arrow)))
    }
}
