//! Plain labelled transition systems, and their bisimilarity.

pub mod partition;
pub mod state_space;

use crate::language::model::process::OfferId;
use crate::support::intern::{Interner, id};

id!(/// An interned label.
    LabelId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub label: LabelId,
    pub target: u32,
    /// The first of the offers that make it.
    pub offer: OfferId,
}

/// Labelled transitions between numbered states.
#[derive(Clone, Default)]
pub struct Lts {
    pub labels: Interner<LabelId, String>,
    all: Vec<Transition>,
    /// Where the arrows of each state end in `all`.
    ends: Vec<usize>,
}

impl Lts {
    /// Adds the next state. Arrows with the same label and target count once.
    pub fn push_state(&mut self, lts: &mut Vec<Transition>) {
        lts.sort_unstable();
        lts.dedup_by_key(|transition| (transition.label, transition.target));
        self.all.append(lts);
        self.ends.push(self.all.len());
    }

    pub fn from(&self, state: usize) -> &[Transition] {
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
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Transition)> {
        (0..self.states()).flat_map(|source| self.from(source).iter().map(move |transition| (source, transition)))
    }
}
