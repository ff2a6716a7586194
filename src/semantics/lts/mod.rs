//! Labelled transition systems (LTSs) with numbered states.
//!
//! [`Lts`] is the bare graph and knows nothing of models. [`state_space`] fills one from the step rules and keeps what each
//! state is, which makes it the paper's Kripke LTS. [`partition`] computes bisimilarity on the bare graph.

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
    /// The first of the offers that give a step with this label and target.
    pub offer: OfferId,
}

/// Labelled transitions between numbered states.
#[derive(Clone, Default)]
pub struct Lts {
    pub labels: Interner<LabelId, String>,
    all: Vec<Transition>,
    /// Where the transitions of each state end in `all`.
    ends: Vec<usize>,
}

impl Lts {
    /// Adds the next state. Transitions with the same label and target count once.
    pub fn push_state(&mut self, outgoing: &mut Vec<Transition>) {
        outgoing.sort_unstable();
        outgoing.dedup_by_key(|transition| (transition.label, transition.target));
        self.all.append(outgoing);
        self.ends.push(self.all.len());
    }

    /// The transitions from `state`, by label and target. A state that is not added yet has none.
    pub fn outgoing(&self, state: usize) -> &[Transition] {
        let Some(&end) = self.ends.get(state) else { return &[] };
        let start = if state == 0 { 0 } else { self.ends[state - 1] };
        &self.all[start..end]
    }

    /// The number of states that were added. A target may lie beyond them.
    pub fn states(&self) -> usize {
        self.ends.len()
    }

    /// The number of transitions.
    pub fn transitions(&self) -> usize {
        self.all.len()
    }

    /// Each transition with its source.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Transition)> {
        (0..self.states()).flat_map(|source| self.outgoing(source).iter().map(move |transition| (source, transition)))
    }
}
