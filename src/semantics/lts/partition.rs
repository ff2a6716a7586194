//! Strong bisimilarity by partition refinement with signatures (Blom and Orzan).
//!
//! A state's signature is the set of its transitions' labels, each with the block of its target. A round splits every block
//! by signature, so after round k two states share a block exactly when they are k-step bisimilar.
//!
//! A round looks only at the states with a successor that has just moved. The largest part of a split block keeps its
//! number, as in Hopcroft's algorithm, so a state moves at most log n times.

use std::ops::Range;

use smallvec::SmallVec;

use super::{LabelId, Lts};
use crate::resources::budget::{Budget, Outcome};
use crate::support::intern::OrderedMap;

type Signature = SmallVec<[(LabelId, u32); 4]>;

struct Block {
    /// Its states are these of `members`.
    range: Range<usize>,
    /// The block that it split from.
    parent: u32,
    /// The round of that split, or 0 for a block of the first partition.
    round: usize,
}

/// Blocks of states, with the history of their splits.
pub struct Partition {
    blocks: Vec<Block>,
    block_of: Vec<u32>,
    /// The states, with those of each block side by side.
    members: Vec<u32>,
    /// Where each state is in `members`.
    positions: Vec<u32>,
}

/// The predecessors of all states in one list, and the offset at which those of each state start.
fn predecessors(lts: &Lts, states: usize) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; states + 1];
    lts.iter().for_each(|(_, transition)| starts[transition.target as usize] += 1);
    (1..=states).for_each(|state| starts[state] += starts[state - 1]);
    let mut sources = vec![0; lts.transitions()];
    for (source, transition) in lts.iter() {
        starts[transition.target as usize] -= 1;
        sources[starts[transition.target as usize]] = source as u32;
    }
    (sources, starts)
}

impl Partition {
    /// The classes of states that agree on `observations` for up to `rounds` steps.
    pub fn refined(lts: &Lts, observations: &[u32], rounds: usize, budget: &Budget) -> Outcome<Self> {
        let mut partition = Self::by_observation(observations);
        let (sources, starts) = predecessors(lts, observations.len());
        let (mut touched, mut touched_in): (Vec<u32>, _) =
            ((0..observations.len() as u32).collect(), vec![0; observations.len()]);
        for round in 1..=rounds {
            budget.check()?;
            touched.retain(|&state| partition.blocks[partition.block(state as usize)].range.len() > 1);
            if touched.is_empty() {
                break;
            }
            touched.sort_unstable_by_key(|&state| (partition.block(state as usize), state));
            let same_block =
                |first: &u32, second: &u32| partition.block(*first as usize) == partition.block(*second as usize);
            let splits: Vec<_> = touched.chunk_by(same_block).map(|states| partition.grouped(lts, states)).collect();
            let first_new = partition.blocks.len();
            splits.into_iter().for_each(|groups| partition.split(groups, round));
            touched.clear();
            for &moved in partition.blocks[first_new..].iter().flat_map(|block| &partition.members[block.range.clone()])
            {
                let sources = sources[starts[moved as usize]..starts[moved as usize + 1]].iter();
                touched.extend(
                    sources.filter(|&&source| std::mem::replace(&mut touched_in[source as usize], round) != round),
                );
            }
        }
        Ok(partition)
    }

    fn by_observation(observations: &[u32]) -> Self {
        let mut members: Vec<u32> = (0..observations.len() as u32).collect();
        members.sort_by_key(|&state| observations[state as usize]);
        let (mut blocks, mut block_of, mut positions) =
            (Vec::<Block>::new(), vec![0; members.len()], vec![0; members.len()]);
        for alike in members.chunk_by(|&first, &second| observations[first as usize] == observations[second as usize]) {
            let start = blocks.last().map_or(0, |block| block.range.end);
            for (&state, position) in alike.iter().zip(start..) {
                (block_of[state as usize], positions[state as usize]) = (blocks.len() as u32, position as u32);
            }
            blocks.push(Block { range: start..start + alike.len(), parent: 0, round: 0 });
        }
        Self { blocks, block_of, members, positions }
    }

    /// The number of the block of `state`, which is less than the number of states.
    pub fn block(&self, state: usize) -> usize {
        self.block_of[state] as usize
    }

    /// `states`, grouped by signature.
    fn grouped(&self, lts: &Lts, states: &[u32]) -> Vec<SmallVec<[u32; 4]>> {
        let mut groups: OrderedMap<Signature, SmallVec<[u32; 4]>> = OrderedMap::default();
        for &state in states {
            let mut signature: Signature = lts
                .outgoing(state as usize)
                .iter()
                .map(|transition| (transition.label, self.block_of[transition.target as usize]))
                .collect();
            signature.sort_unstable();
            signature.dedup();
            groups.entry(signature).or_default().push(state);
        }
        groups.into_values().collect()
    }

    /// Splits one block into `groups` and the states that are in none of them.
    fn split(&mut self, groups: Vec<SmallVec<[u32; 4]>>, round: usize) {
        let parent = self.block_of[groups[0][0] as usize];
        let (mut rest, mut parts) = (self.blocks[parent as usize].range.clone(), Vec::new());
        for group in groups {
            parts.push(rest.start..rest.start + group.len());
            for state in group {
                let (old, displaced) = (self.positions[state as usize], self.members[rest.start]);
                self.members.swap(rest.start, old as usize);
                self.positions[displaced as usize] = old;
                self.positions[state as usize] = rest.start as u32;
                rest.start += 1;
            }
        }
        parts.push(rest);
        let largest = (0..parts.len()).max_by_key(|&part| parts[part].len()).unwrap_or_default();
        self.blocks[parent as usize].range = parts.swap_remove(largest);
        for range in parts.into_iter().filter(|range| !range.is_empty()) {
            self.members[range.clone()]
                .iter()
                .for_each(|&state| self.block_of[state as usize] = self.blocks.len() as u32);
            self.blocks.push(Block { range, parent, round });
        }
    }

    /// The first round after which two states are in different blocks.
    pub fn separation(&self, first: usize, second: usize) -> Option<usize> {
        let (mut blocks, mut round) = ([self.block(first), self.block(second)], None);
        while blocks[0] != blocks[1] {
            blocks.sort_unstable();
            let later = &self.blocks[blocks[1]];
            round = Some(later.round);
            if later.round == 0 {
                break;
            }
            blocks[1] = later.parent as usize;
        }
        round
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model::process::OfferId;
    use crate::semantics::lts::Transition;
    use crate::support::intern::Id;

    fn lts_of(states: usize, mut outgoing: impl FnMut(usize) -> Vec<(usize, usize)>) -> Lts {
        let transition =
            |(label, target)| Transition { label: LabelId::new(label), target: target as u32, offer: OfferId::new(0) };
        let mut lts = Lts::default();
        (0..states).for_each(|state| lts.push_state(&mut outgoing(state).into_iter().map(transition).collect()));
        lts
    }

    /// Few labels and observations, and mostly near targets, so that refinement takes many rounds.
    fn random_system(seed: u64) -> (Lts, Vec<u32>) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (states, labels, degree) = (random.usize(1..24), random.usize(1..3), random.usize(1..4));
        let reach = random.usize(1..=states);
        let lts = lts_of(states, |state| {
            let count = if random.u8(..8) == 0 { 0 } else { random.usize(1..=degree) };
            (0..count).map(|_| (random.usize(..labels), (state + random.usize(1..=reach)) % states)).collect()
        });
        (lts, (0..states).map(|_| u32::from(random.u8(..10) == 0)).collect())
    }

    /// Entry k says which states are k-step bisimilar, by the definition. The last entry is bisimilarity.
    fn approximants(lts: &Lts, observations: &[u32]) -> Vec<Vec<Vec<bool>>> {
        let table = |related: &dyn Fn(usize, usize) -> bool| -> Vec<Vec<bool>> {
            (0..lts.states()).map(|first| (0..lts.states()).map(|second| related(first, second)).collect()).collect()
        };
        let mut approximants = vec![table(&|first, second| observations[first] == observations[second])];
        loop {
            let last = &approximants[approximants.len() - 1];
            let is_matched = |own: usize, other: usize| {
                lts.outgoing(own).iter().all(|step| {
                    let answers = |answer: &Transition| {
                        answer.label == step.label && last[step.target as usize][answer.target as usize]
                    };
                    lts.outgoing(other).iter().any(answers)
                })
            };
            let next =
                table(&|first, second| last[first][second] && is_matched(first, second) && is_matched(second, first));
            if next == *last {
                return approximants;
            }
            approximants.push(next);
        }
    }

    fn pairs(lts: &Lts) -> impl Iterator<Item = (usize, usize)> {
        (0..lts.states()).flat_map(|first| (0..lts.states()).map(move |second| (first, second)))
    }

    #[test]
    fn after_k_rounds_the_blocks_are_the_classes_of_k_step_bisimilarity() {
        for seed in 0..300 {
            let (lts, observations) = random_system(seed);
            for (rounds, related) in approximants(&lts, &observations).iter().enumerate() {
                let partition = Partition::refined(&lts, &observations, rounds, &Budget::new(0)).unwrap();
                for (first, second) in pairs(&lts) {
                    let share_a_block = partition.block(first) == partition.block(second);
                    assert_eq!(share_a_block, related[first][second], "seed {seed}, round {rounds}: {first}, {second}");
                }
            }
        }
    }

    #[test]
    fn two_states_separate_in_the_first_round_that_tells_them_apart() {
        let mut deepest = 0;
        for seed in 0..300 {
            let (lts, observations) = random_system(seed);
            let approximants = approximants(&lts, &observations);
            let partition = Partition::refined(&lts, &observations, usize::MAX, &Budget::new(0)).unwrap();
            for (first, second) in pairs(&lts) {
                let expected = approximants.iter().position(|related| !related[first][second]);
                assert_eq!(partition.separation(first, second), expected, "seed {seed}: {first}, {second}");
            }
            deepest = deepest.max(approximants.len());
        }
        assert!(deepest > 8, "the systems are too shallow to test the rounds");
    }

    #[test]
    fn a_long_chain_splits_off_one_state_a_round() {
        let states = 100_000;
        let lts = lts_of(states, |state| if state + 1 < states { vec![(0, state + 1)] } else { Vec::new() });
        let partition = Partition::refined(&lts, &vec![0; states], usize::MAX, &Budget::new(0)).unwrap();
        assert_eq!((partition.blocks.len(), partition.separation(0, 1)), (states, Some(states - 1)));
    }
}
