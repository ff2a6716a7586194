//! Bisimilarity: the quotient of a model, and whether two models are equivalent.

mod align;
mod epistemic;
pub mod equivalence;
mod modal;

use rustc_hash::FxHashMap;

use crate::bdd::Bdd;
use crate::budget::Outcome;
use crate::intern::OrderedSet;
use crate::klts::{Klts, Selection};
use crate::knowledge::{Frame, RelationId};
use crate::lts::partition::Partition;
use crate::lts::{Arrow, Arrows};
use crate::model::AgentId;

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
    fn catch_up(&mut self, klts: &mut Klts, shared: &mut Observations) -> Outcome<()> {
        for number in self.by_state.len()..klts.len() {
            let state = klts.state(number);
            let key = (state.situation.frame, state.world);
            if !self.known.contains_key(&key) {
                let observation = self.observe(klts, shared, key.0, &key.1)?;
                self.known.insert(key.clone(), observation);
            }
            self.by_state.push(self.known[&key]);
        }
        Ok(())
    }

    fn observe(&mut self, klts: &mut Klts, shared: &mut Observations, frame: Frame, world: &Bdd) -> Outcome<u32> {
        let knowledge = &mut klts.semantics.knowledge;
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
pub fn quotient(klts: &mut Klts) -> Outcome<Selection> {
    let mut observer = Observer::new(klts.semantics.program.agent_ids().collect());
    observer.catch_up(klts, &mut Observations::default())?;
    tracing::info!("observed the states");
    let partition =
        Partition::refined(&klts.arrows, &observer.by_state, usize::MAX, &klts.semantics.knowledge.space.budget)?;
    let (mut states, mut renumbered) = (Vec::new(), vec![u32::MAX; klts.len()]);
    for state in 0..klts.len() {
        let number = &mut renumbered[partition.block(state)];
        if *number == u32::MAX {
            *number = states.len() as u32;
            states.push(state);
        }
    }
    let mut arrows = Arrows::default();
    arrows.labels = klts.arrows.labels.clone();
    for &state in &states {
        let merged = |arrow: &Arrow| Arrow { target: renumbered[partition.block(arrow.target as usize)], ..*arrow };
        arrows.push_state(&mut klts.arrows.from(state).iter().map(merged).collect());
    }
    // Initial states differ in their valuations, so none are merged.
    Ok(Selection { states, arrows, initial: klts.initial })
}
