//! Signature refinement. A round looks only at the states with a successor that has just moved, and
//! the largest part of a split block stays, so a state moves at most log n times.

use std::ops::Range;

use smallvec::SmallVec;

use super::{LabelId, Lts};
use crate::resources::budget::{Budget, Outcome};
use crate::support::intern::OrderedMap;

type Signature = SmallVec<[(LabelId, u32); 4]>;

struct Block {
    /// Its states are these of `members`.
    range: Range<usize>,
    /// The block that it split from, and the round in which it did.
    parent: u32,
    born: usize,
}

pub struct Partition {
    blocks: Vec<Block>,
    block_of: Vec<u32>,
    members: Vec<u32>,
    positions: Vec<u32>,
}

/// The predecessors of all states in one list, and where each state's start.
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
        let mut partition = Self::by(observations);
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

    fn by(observations: &[u32]) -> Self {
        let mut members: Vec<u32> = (0..observations.len() as u32).collect();
        members.sort_by_key(|&state| observations[state as usize]);
        let (mut blocks, mut block_of, mut positions) =
            (Vec::<Block>::new(), vec![0; members.len()], vec![0; members.len()]);
        for alike in members.chunk_by(|&first, &second| observations[first as usize] == observations[second as usize]) {
            let start = blocks.last().map_or(0, |block| block.range.end);
            for (&state, position) in alike.iter().zip(start..) {
                (block_of[state as usize], positions[state as usize]) = (blocks.len() as u32, position as u32);
            }
            blocks.push(Block { range: start..start + alike.len(), parent: 0, born: 0 });
        }
        Self { blocks, block_of, members, positions }
    }

    pub fn block(&self, state: usize) -> usize {
        self.block_of[state] as usize
    }

    fn grouped(&self, lts: &Lts, states: &[u32]) -> Vec<SmallVec<[u32; 4]>> {
        let mut groups: OrderedMap<Signature, SmallVec<[u32; 4]>> = OrderedMap::default();
        for &state in states {
            let mut signature: Signature = lts
                .from(state as usize)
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
            self.blocks.push(Block { range, parent, born: round });
        }
    }

    /// The first round after which two states are in different blocks.
    pub fn separation(&self, first: usize, second: usize) -> Option<usize> {
        let (mut blocks, mut round) = ([self.block(first), self.block(second)], None);
        while blocks[0] != blocks[1] {
            blocks.sort_unstable();
            let later = &self.blocks[blocks[1]];
            round = Some(later.born);
            if later.born == 0 {
                break;
            }
            blocks[1] = later.parent as usize;
        }
        round
    }
}
