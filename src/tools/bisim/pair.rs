//! Two models side by side, as one LTS: their disjoint union, as far as it is explored.

use rustc_hash::FxHashMap;

use super::epistemic::{ORIGIN, Side};
use super::observation::ModelObserver;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::lts::{Lts, Transition};
use crate::support::intern::Id;

/// The states of the second model are numbered after those of the first.
pub struct ModelPair {
    pub models: [StateSpace; 2],
    pub observers: [ModelObserver; 2],
    parsed: FxHashMap<(usize, String), FormulaId>,
}

impl ModelPair {
    pub fn new(models: [StateSpace; 2], observers: [ModelObserver; 2]) -> Self {
        Self { models, observers, parsed: FxHashMap::default() }
    }

    /// The model of `state`, and its number there.
    fn locate(&self, state: usize) -> (usize, usize) {
        state.checked_sub(self.models[0].len()).map_or((0, state), |number| (1, number))
    }

    /// Whether the formula `text`, which has no time, holds in `state`.
    pub fn is_true(&mut self, text: &str, state: usize) -> Outcome<bool> {
        let (side, number) = self.locate(state);
        let (key, state) = ((side, text.to_owned()), self.models[side].state(number));
        let semantics = &mut self.models[side].semantics;
        if !self.parsed.contains_key(&key) {
            self.parsed.insert(key.clone(), semantics.program.parse_check(ORIGIN, text)?.formula);
        }
        semantics.is_true(self.parsed[&key], &state)
    }

    /// Runs `job` on two states, which must be of different models.
    pub fn with_sides<T>(&mut self, states: [usize; 2], job: impl FnOnce([Side<'_>; 2]) -> T) -> T {
        let mut places = states.map(|state| self.locate(state));
        let is_swapped = places[0].0 == 1;
        places.sort_unstable();
        let ([first, second], [first_observer, second_observer]) = (&mut self.models, &self.observers);
        let mut sides = [
            Side { state: first.state(places[0].1), semantics: &mut first.semantics, agents: &first_observer.agents },
            Side {
                state: second.state(places[1].1),
                semantics: &mut second.semantics,
                agents: &second_observer.agents,
            },
        ];
        if is_swapped {
            sides.reverse();
        }
        job(sides)
    }

    /// The transitions of both models, with labels matched by their text.
    pub fn lts(&self) -> Lts {
        let mut both = Lts::default();
        for model in &self.models {
            let offset = both.states() as u32;
            let labels: Vec<_> = model.lts.labels.values().map(|label| both.labels.intern(label.clone())).collect();
            let shifted = |transition: &Transition| Transition {
                label: labels[transition.label.index()],
                target: transition.target + offset,
                ..*transition
            };
            (0..model.len())
                .for_each(|state| both.push_state(&mut model.lts.outgoing(state).iter().map(shifted).collect()));
        }
        both
    }

    /// Expands one more layer of both models.
    pub fn deepen(&mut self, limit: usize) -> Outcome<()> {
        self.models
            .iter_mut()
            .try_for_each(|model| (model.lts.states()..model.len()).try_for_each(|_| model.expand_next(limit)))
    }
}
