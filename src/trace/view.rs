//! The [view](crate::semantics::sight) that a group has of one run: its observation history, computed by the step rules
//! alone. It is the check on runs that a trace shows as indistinguishable.

use super::run::Run;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::sight::{Entry, Observer, SightId};

/// The first sight of a run, and an entry for each step that the group notices.
pub struct View {
    pub first: SightId,
    /// Each with the number of its step, from 1.
    pub entries: Vec<(usize, Entry)>,
}

impl View {
    /// The view of the first so many `steps` of `run`.
    pub fn of(semantics: &mut Semantics, observer: &mut Observer, run: &Run, steps: usize) -> Outcome<Self> {
        let (first, _) = observer.some_sight(&mut (&mut *semantics, run.start.situation), &run.start.world)?;
        let mut view = Self { first, entries: Vec::new() };
        for (index, (step, after)) in run.path.steps[..steps].iter().enumerate() {
            let before = run.state(index);
            let scene = &mut (&mut *semantics, before.situation);
            let (parts, _) = observer.parts(scene, step.offer, &step.receivers, &before.world)?.swap_remove(0);
            let (sight, _) = observer.some_sight(&mut (&mut *semantics, after.situation), &after.world)?;
            if !parts.is_empty() || sight != view.last_sight() {
                view.entries.push((index + 1, (parts, sight)));
            }
        }
        Ok(view)
    }

    /// The sight after so many `entries`.
    pub fn sight(&self, entries: usize) -> SightId {
        entries.checked_sub(1).map_or(self.first, |last| self.entries[last].1.1)
    }

    pub fn last_sight(&self) -> SightId {
        self.sight(self.entries.len())
    }

    /// Whether a group with perfect recall cannot tell the two runs apart.
    pub fn is_like(&self, other: &Self) -> bool {
        self.first == other.first && self.entries.iter().map(|own| &own.1).eq(other.entries.iter().map(|own| &own.1))
    }
}
