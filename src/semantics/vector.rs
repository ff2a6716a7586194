//! Hash-consed vectors with one entry for each agent.
//!
//! A vector is a tree of interned nodes. Changing one entry, finding the marked entries and
//! comparing two vectors cost the logarithm of the length, so idle agents cost nothing.

use std::marker::PhantomData;

use crate::language::model::AgentId;
use crate::support::intern::{Id, Interner, id};

id!(/// A vector in a [`Vectors`] table.
    VectorId);

const FANOUT_BITS: u32 = 3;
const FANOUT: usize = 1 << FANOUT_BITS;
const ABSENT: u32 = u32::MAX;

/// Entries at height 0, subtrees above.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Node {
    height: u32,
    slots: [u32; FANOUT],
}

/// A table of vectors of one length. Entries carry marks, a bit set that depends on the entry alone.
#[derive(Clone, Debug)]
pub struct Vectors<T> {
    nodes: Interner<VectorId, Node>,
    /// The union of the marks under each node.
    marks: Vec<u8>,
    entry: PhantomData<T>,
}

impl<T> Default for Vectors<T> {
    fn default() -> Self {
        Self { nodes: Interner::default(), marks: Vec::new(), entry: PhantomData }
    }
}

fn slot_of(agent: AgentId, height: u32) -> usize {
    agent.index() >> (height * FANOUT_BITS) & (FANOUT - 1)
}

impl<T: Id> Vectors<T> {
    fn intern(&mut self, node: Node, marks_of: &impl Fn(T) -> u8) -> VectorId {
        let id = self.nodes.intern(node);
        if id.index() == self.marks.len() {
            let slots = node.slots.iter().filter(|&&slot| slot != ABSENT).map(|&slot| slot as usize);
            let marks = slots.map(|slot| if node.height == 0 { marks_of(T::new(slot)) } else { self.marks[slot] });
            self.marks.push(marks.fold(0, |all, marks| all | marks));
        }
        id
    }

    /// The vector of `entries`, one for each agent in order.
    pub fn build(&mut self, entries: &[T], marks_of: impl Fn(T) -> u8) -> VectorId {
        let mut row: Vec<u32> = entries.iter().map(|entry| entry.index() as u32).collect();
        row.resize(row.len().max(1), ABSENT);
        for height in 0.. {
            let nodes = row.chunks(FANOUT).map(|chunk| {
                let slots = std::array::from_fn(|slot| chunk.get(slot).copied().unwrap_or(ABSENT));
                self.intern(Node { height, slots }, &marks_of).index() as u32
            });
            row = nodes.collect();
            if row.len() == 1 {
                break;
            }
        }
        VectorId(row[0])
    }

    pub fn get(&self, mut vector: VectorId, agent: AgentId) -> T {
        loop {
            let node = &self.nodes[vector];
            let slot = node.slots[slot_of(agent, node.height)];
            if node.height == 0 {
                return T::new(slot as usize);
            }
            vector = VectorId(slot);
        }
    }

    /// `vector` with `changes` made. Changes in ascending order share their work.
    pub fn with(&mut self, vector: VectorId, changes: &[(AgentId, T)], marks_of: &impl Fn(T) -> u8) -> VectorId {
        let old = self.nodes[vector];
        let mut node = old;
        for run in changes.chunk_by(|a, b| slot_of(a.0, old.height) == slot_of(b.0, old.height)) {
            let slot = &mut node.slots[slot_of(run[0].0, old.height)];
            *slot = if old.height == 0 { run[0].1.index() as u32 } else { self.with(VectorId(*slot), run, marks_of).0 };
        }
        if node == old { vector } else { self.intern(node, marks_of) }
    }

    /// The union of the marks of all entries.
    pub fn marks(&self, vector: VectorId) -> u8 {
        self.marks[vector.index()]
    }

    /// The entries of the leaves that hold an entry with `mark`.
    pub fn near_marked(&self, vector: VectorId, mark: u8) -> Vec<T> {
        let (mut found, mut pending) = (Vec::new(), vec![vector]);
        while let Some(id) = pending.pop() {
            let node = &self.nodes[id];
            let slots = node.slots.iter().copied().filter(|&slot| slot != ABSENT && self.marks(id) & mark != 0);
            if node.height == 0 {
                found.extend(slots.map(|slot| T::new(slot as usize)));
            } else {
                pending.extend(slots.rev().map(VectorId));
            }
        }
        found
    }

    /// The agents whose entries differ, in ascending order.
    pub fn differences(&self, first: VectorId, second: VectorId) -> Vec<AgentId> {
        let (mut found, mut pending) = (Vec::new(), vec![(first, second, 0)]);
        while let Some((first, second, prefix)) = pending.pop() {
            let (first, second) = (&self.nodes[first], &self.nodes[second]);
            let differing = (0..FANOUT).filter(|&slot| first.slots[slot] != second.slots[slot]);
            if first.height == 0 {
                found.extend(differing.map(|slot| AgentId::new(prefix * FANOUT + slot)));
            } else {
                let subtrees =
                    |slot: usize| (VectorId(first.slots[slot]), VectorId(second.slots[slot]), prefix * FANOUT + slot);
                pending.extend(differing.rev().map(subtrees));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model::PropId;

    #[test]
    fn a_changed_vector_equals_the_one_built_from_the_same_entries() {
        let odd = |entry: PropId| (entry.index() % 2) as u8;
        for length in [1, 8, 9, 64, 100] {
            let mut vectors = Vectors::default();
            let mut entries = vec![PropId::new(0); length];
            let zeros = vectors.build(&entries, odd);
            let last = AgentId::new(length - 1);
            let changed = vectors.with(zeros, &[(last, PropId::new(7))], &odd);
            entries[length - 1] = PropId::new(7);
            assert_eq!(changed, vectors.build(&entries, odd));
            assert_eq!(vectors.get(changed, last), PropId::new(7));
            assert_eq!(vectors.differences(zeros, changed), [last]);
            assert_eq!(vectors.near_marked(zeros, 1), []);
            assert_eq!(vectors.near_marked(changed, 1).last(), Some(&PropId::new(7)));
        }
    }
}
