//! Bisimilarity: the quotient of a model, and whether two models are equivalent.

mod align;
mod epistemic;
pub mod equivalence;
mod modal;

use rustc_hash::FxHashMap;

use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::{Frame, RelationId};
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::semantics::lts::{Lts, Transition};
use crate::support::intern::OrderedSet;

/// Numbers the observations of states: the valuation, and each relation on the worlds that the
/// relations lead to from it. Models that share a BDD space can share the numbers.
#[derive(Default)]
struct Observations {
    /// A valuation, and for each agent the number of its pairs.
    numbers: OrderedSet<(Bdd, Box<[u32]>)>,
    pairs: OrderedSet<Bdd>,
}

/// The observations of one model's states.
struct Observer {
    /// In the order that both models use.
    agents: Vec<AgentId>,
    by_state: Vec<u32>,
    known: FxHashMap<(Frame, Bdd), u32>,
    restricted: FxHashMap<(RelationId, Bdd), u32>,
}

impl Observer {
    fn new(agents: Vec<AgentId>) -> Self {
        Self { agents, by_state: Vec::new(), known: FxHashMap::default(), restricted: FxHashMap::default() }
    }

    /// Observes the states that are new in `klts`.
    fn catch_up(&mut self, state_space: &mut StateSpace, shared: &mut Observations) -> Outcome<()> {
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

/// One state of each class of bisimilar states of the complete `klts`.
pub fn quotient(state_space: &mut StateSpace) -> Outcome<Selection> {
    let mut observer = Observer::new(state_space.semantics.program.agent_ids().collect());
    observer.catch_up(state_space, &mut Observations::default())?;
    tracing::info!("observed the states");
    let partition = Partition::refined(
        &state_space.lts,
        &observer.by_state,
        usize::MAX,
        &state_space.semantics.knowledge.manager.budget,
    )?;
    let (mut states, mut renumbered) = (Vec::new(), vec![u32::MAX; state_space.len()]);
    for state in 0..state_space.len() {
        let number = &mut renumbered[partition.block(state)];
        if *number == u32::MAX {
            *number = states.len() as u32;
            states.push(state);
        }
    }
    let mut lts = Lts::default();
    lts.labels = state_space.lts.labels.clone();
    for &state in &states {
        let merged = |transition: &Transition| Transition {
            target: renumbered[partition.block(transition.target as usize)],
            ..*transition
        };
        lts.push_state(&mut state_space.lts.from(state).iter().map(merged).collect());
    }
    // Initial states differ in their valuations, so none are merged.
    Ok(Selection { states, lts, initial: state_space.initial })
}
