//! What formulas without time can see of a state: its valuation, and the agents' relations on the worlds that they lead
//! to from there. Modal logic calls that the generated submodel.
//!
//! No two worlds have the same valuation, so two such submodels are bisimilar only if they are equal, and BDDs make
//! that a comparison of handles.

use rustc_hash::FxHashMap;

use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::{Frame, RelationId};
use crate::semantics::lts::state_space::StateSpace;
use crate::support::intern::OrderedSet;

/// Numbers the observations. Models that share a BDD manager can share the numbers.
#[derive(Default)]
pub struct Observations {
    /// A valuation, and for each agent the position of its relation in `pairs`.
    numbers: OrderedSet<(Bdd, Box<[u32]>)>,
    /// The relations, each restricted to a generated submodel.
    pairs: OrderedSet<Bdd>,
}

/// The observations of one model's states.
pub struct ModelObserver {
    /// In the order that both models use.
    pub agents: Vec<AgentId>,
    /// The observation of each state.
    pub by_state: Vec<u32>,
    known: FxHashMap<(Frame, Bdd), u32>,
    restricted: FxHashMap<(RelationId, Bdd), u32>,
}

impl ModelObserver {
    /// An observer of no states yet, which compares the relations of `agents` in that order.
    pub fn new(agents: Vec<AgentId>) -> Self {
        Self { agents, by_state: Vec::new(), known: FxHashMap::default(), restricted: FxHashMap::default() }
    }

    /// Observes the states that are new in `state_space`.
    pub fn catch_up(&mut self, state_space: &mut StateSpace, shared: &mut Observations) -> Outcome<()> {
        for number in self.by_state.len()..state_space.len() {
            let state = state_space.state(number);
            let key = (state.situation.frame, state.world);
            if !self.known.contains_key(&key) {
                let observation = self.observe(state_space, shared, key.0, &key.1)?;
                self.known.insert(key.clone(), observation);
            }
            self.by_state.push(self.known[&key]);
        }
        Ok(())
    }

    fn observe(
        &mut self,
        state_space: &mut StateSpace,
        shared: &mut Observations,
        frame: Frame,
        world: &Bdd,
    ) -> Outcome<u32> {
        let knowledge = &mut state_space.semantics.knowledge;
        let near = knowledge.reachable(frame, &self.agents, world)?;
        let mut relations = Vec::new();
        for &agent in &self.agents {
            let key = (knowledge.relation(frame, agent), near.clone());
            if !self.restricted.contains_key(&key) {
                let pairs = shared.pairs.insert_full(knowledge.pairs_within(frame, agent, &near)?).0;
                self.restricted.insert(key.clone(), pairs as u32);
            }
            relations.push(self.restricted[&key]);
        }
        Ok(shared.numbers.insert_full((world.clone(), relations.into())).0 as u32)
    }
}
