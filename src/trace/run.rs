//! Runs of the Kripke labelled transition system (KLTS): a start and finitely many steps, which may end in a loop (a lasso).

use super::search::Path;
use crate::semantics::{State, SymbolicStep};

/// Steps of the KLTS.
pub type Steps = Path<SymbolicStep, State>;

/// A run of the KLTS.
pub struct Run {
    pub start: State,
    pub path: Steps,
}

impl Run {
    /// The run that has taken no step from `start`.
    pub fn at(start: State) -> Self {
        Self { start, path: Path { steps: Vec::new(), loop_from: None } }
    }

    /// The state after `steps` steps.
    pub fn state(&self, steps: usize) -> &State {
        steps.checked_sub(1).map_or(&self.start, |last| &self.path.steps[last].1)
    }

    /// Its last state.
    pub fn end(&self) -> &State {
        self.state(self.path.steps.len())
    }

    /// Appends steps from its last state, with their loop.
    pub fn extend(&mut self, more: Steps) {
        self.path.loop_from = more.loop_from.map(|from| from + self.path.steps.len());
        self.path.steps.extend(more.steps);
    }
}
