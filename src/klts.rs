//! The reachable states of a model, listed one by one in breadth-first order.

use rustc_hash::FxHashMap;

use crate::bdd::Bdd;
use crate::budget::{Outcome, Stop};
use crate::intern::{Interner, OrderedSet, id};
use crate::limits;
use crate::lts::{Arrow, Arrows, LabelId};
use crate::model::process::OfferId;
use crate::step::{Semantics, Situation, State};

id!(/// An interned valuation.
    WorldId);

/// There may be this many transitions for each state that there may be.
const TRANSITIONS_PER_STATE: usize = 25;

pub struct Klts {
    pub semantics: Semantics,
    pub arrows: Arrows,
    /// The first so many states are the initial ones.
    pub initial: usize,
    states: OrderedSet<(Situation, WorldId)>,
    worlds: Interner<WorldId, Bdd>,
    offer_labels: FxHashMap<OfferId, LabelId>,
}

pub fn too_large(what: &str, limit: usize) -> Stop {
    Stop::Limit(format!("the model has more than {limit} {what}, which is the limit; `--max-states` raises it"))
}

impl Klts {
    /// Starts with the initial states, or with the first `limit` of them.
    pub fn start(semantics: Semantics, limit: usize) -> Outcome<Self> {
        let (arrows, states, worlds, offer_labels) = Default::default();
        let mut klts = Self { semantics, arrows, initial: 0, states, worlds, offer_labels };
        for world in klts.semantics.knowledge.worlds.each(&klts.semantics.initial, limit)? {
            klts.states.insert((klts.semantics.start, klts.worlds.intern(world?)));
        }
        klts.initial = klts.states.len();
        Ok(klts)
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
        let mut klts = Self::new(semantics, limit)?;
        while !klts.is_complete() {
            klts.expand_next(limit)?;
        }
        tracing::info!(states = klts.len(), transitions = klts.arrows.transitions(), "listed the states");
        Ok(klts)
    }

    /// The number of states found so far.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn is_complete(&self) -> bool {
        self.arrows.states() == self.len()
    }

    pub fn state(&self, number: usize) -> State {
        let (situation, world) = self.states[number];
        State { situation, world: self.worlds[world].clone() }
    }

    /// Finds the steps of the first state that has none yet.
    pub fn expand_next(&mut self, limit: usize) -> Outcome<()> {
        let (state, here) = (self.state(self.arrows.states()), self.states[self.arrows.states()].1);
        let mut arrows = Vec::new();
        for (step, next) in self.semantics.steps(&state)? {
            let program = &self.semantics.program;
            let label = *self
                .offer_labels
                .entry(step.offer)
                .or_insert_with(|| self.arrows.labels.intern(program.label_text(program[step.offer].label())));
            let world = if next.world == state.world { here } else { self.worlds.intern(next.world) };
            arrows.push(Arrow {
                label,
                target: self.states.insert_full((next.situation, world)).0 as u32,
                offer: step.offer,
            });
        }
        self.arrows.push_state(&mut arrows);
        let most_transitions = limit.saturating_mul(TRANSITIONS_PER_STATE).max(limits::STATES);
        if self.len() > limit.min(u32::MAX as usize / 4) {
            return Err(too_large("states", limit));
        }
        if self.arrows.transitions() > most_transitions {
            Err(too_large("transitions", most_transitions))
        } else {
            Ok(())
        }
    }
}

/// States of a [`Klts`] to show, renumbered: all of them, or one of each class.
pub struct Selection {
    /// The number in the [`Klts`] of each.
    pub states: Vec<usize>,
    pub arrows: Arrows,
    pub initial: usize,
}

impl Selection {
    pub fn all(klts: &mut Klts) -> Self {
        Self { states: (0..klts.len()).collect(), arrows: std::mem::take(&mut klts.arrows), initial: klts.initial }
    }
}
