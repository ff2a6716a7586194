//! The quotient of a model by bisimilarity: the smallest model that satisfies the same formulas.

use super::observation::{ModelObserver, Observations};
use crate::resources::budget::Outcome;
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::semantics::lts::{Lts, Transition};

/// One state of each class of bisimilar states of `state_space`, which must be complete.
pub fn quotient(state_space: &mut StateSpace) -> Outcome<Selection> {
    let mut observer = ModelObserver::new(state_space.semantics.program.agent_ids().collect());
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
        lts.push_state(&mut state_space.lts.outgoing(state).iter().map(merged).collect());
    }
    // Initial states differ in their valuations, so none are merged.
    Ok(Selection { states, lts, initial: state_space.initial })
}
