//! The reachable states of a model, listed one by one: explicit-state breadth-first search.
//!
//! States are numbered as they are found, the initial ones first, and are expanded in that order. So the states that have
//! their transitions are always a prefix, and the search can stop and go on at any point.

use rustc_hash::FxHashMap;

use crate::bdd::Bdd;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::lts::{LabelId, Lts, Transition};
use crate::semantics::{Semantics, Situation, State};
use crate::support::intern::{Interner, OrderedSet, id};
use crate::support::limits;

id!(/// An interned valuation.
    WorldId);

/// The limit on transitions is this many times the limit on states.
const TRANSITIONS_PER_STATE: usize = 25;

/// The states found so far, and the transitions of those that are expanded.
pub struct StateSpace {
    pub semantics: Semantics,
    pub lts: Lts,
    /// The first so many states are the initial ones.
    pub initial: usize,
    states: OrderedSet<(Situation, WorldId)>,
    worlds: Interner<WorldId, Bdd>,
    offer_labels: FxHashMap<OfferId, LabelId>,
}

fn too_large(what: &str, limit: usize) -> Stop {
    Stop::Limit(format!("the model has more than {limit} {what}, which is the limit; `--max-states` raises it"))
}

impl StateSpace {
    /// Starts with the initial states, or with the first `limit` of them.
    pub fn start(semantics: Semantics, limit: usize) -> Outcome<Self> {
        let (lts, states, worlds, offer_labels) = Default::default();
        let mut state_space = Self { semantics, lts, initial: 0, states, worlds, offer_labels };
        for world in state_space.semantics.knowledge.worlds.each(&state_space.semantics.initial, limit)? {
            state_space.states.insert((state_space.semantics.start, state_space.worlds.intern(world?)));
        }
        state_space.initial = state_space.states.len();
        Ok(state_space)
    }

    /// Starts with all initial states, unless they are more than `limit`.
    pub fn new(semantics: Semantics, limit: usize) -> Outcome<Self> {
        if semantics.knowledge.worlds.count(&semantics.initial) > limit.into() {
            return Err(too_large("initial states", limit));
        }
        Self::start(semantics, limit)
    }

    /// All reachable states, unless they are more than `limit`.
    pub fn complete(semantics: Semantics, limit: usize) -> Outcome<Self> {
        let mut state_space = Self::new(semantics, limit)?;
        while !state_space.is_complete() {
            state_space.expand_next(limit)?;
        }
        tracing::info!(states = state_space.len(), transitions = state_space.lts.transitions(), "listed the states");
        Ok(state_space)
    }

    /// The number of states found so far.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether every state that was found has its transitions.
    pub fn is_complete(&self) -> bool {
        self.lts.states() == self.len()
    }

    pub fn state(&self, number: usize) -> State {
        let (situation, world) = self.states[number];
        State { situation, world: self.worlds[world].clone() }
    }

    /// The number of `state`, if it has been found.
    pub fn number(&self, state: &State) -> Option<usize> {
        self.states.get_index_of(&(state.situation, self.worlds.find(&state.world)?))
    }

    /// Finds the steps of the first state that has none yet.
    pub fn expand_next(&mut self, limit: usize) -> Outcome<()> {
        let (state, here) = (self.state(self.lts.states()), self.states[self.lts.states()].1);
        let mut outgoing = Vec::new();
        for (step, next) in self.semantics.steps(&state)? {
            let program = &self.semantics.program;
            let label = *self
                .offer_labels
                .entry(step.offer)
                .or_insert_with(|| self.lts.labels.intern(program.label_text(program[step.offer].label())));
            let world = if next.world == state.world { here } else { self.worlds.intern(next.world) };
            outgoing.push(Transition {
                label,
                target: self.states.insert_full((next.situation, world)).0 as u32,
                offer: step.offer,
            });
        }
        self.lts.push_state(&mut outgoing);
        let most_transitions = limit.saturating_mul(TRANSITIONS_PER_STATE).max(limits::STATES);
        if self.len() > limit.min(u32::MAX as usize / 4) {
            return Err(too_large("states", limit));
        }
        if self.lts.transitions() > most_transitions { Err(too_large("transitions", most_transitions)) } else { Ok(()) }
    }
}

/// States of a [`StateSpace`] to show, renumbered: all of them, or one of each class.
pub struct Selection {
    /// The number in the [`StateSpace`] of each.
    pub states: Vec<usize>,
    pub lts: Lts,
    pub initial: usize,
}

impl Selection {
    /// Every state. It takes the transitions out of `state_space`.
    pub fn all(state_space: &mut StateSpace) -> Self {
        Self {
            states: (0..state_space.len()).collect(),
            lts: std::mem::take(&mut state_space.lts),
            initial: state_space.initial,
        }
    }
}
