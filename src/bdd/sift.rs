//! Finds a better variable order for some functions by sifting (Rudell).
//!
//! It works on a copy of them in a small table of its own, where two neighbouring levels can be swapped in place.
//! A swap keeps the function of every node, so the roots stay valid, and no node is left without a reference.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Bdd, Manager, Var};
use crate::resources::budget::{Budget, Outcome};

/// A block moves on in one direction only while the BDDs stay under this percentage of their best size.
const MOST_GROWTH: usize = 130;
/// Another pass over the blocks follows one that left less than this percentage of the nodes.
const WORTH_A_PASS: usize = 90;

/// Neighbouring variables that move as one.
pub type Block = Range<Var>;

/// Twice the number of a node, plus one for its complement. Node 0 is the constant true.
type Link = u32;

#[derive(Clone, Copy)]
struct Node {
    var: Var,
    /// The high and the low one. The first is never complemented.
    children: [Link; 2],
    references: u32,
}

/// Copies of some functions, under an order that can change.
pub struct Sifter {
    nodes: Vec<Node>,
    free: Vec<u32>,
    /// For each variable, its nodes by their children.
    unique: Vec<FxHashMap<[Link; 2], u32>>,
    /// From the root.
    blocks: Vec<Block>,
}

impl Sifter {
    /// Copies `functions`. The `blocks` are in ascending order, and hold all their variables.
    pub fn new(manager: &Manager, functions: &[Bdd], blocks: Vec<Block>) -> Self {
        let unique = vec![FxHashMap::default(); blocks.last().map_or(0, |block| block.end) as usize];
        let terminal = Node { var: Var::MAX, children: [0; 2], references: 1 };
        let (mut sifter, mut copies) =
            (Self { nodes: vec![terminal], free: Vec::new(), unique, blocks }, FxHashMap::default());
        for function in functions {
            let root = sifter.copy(manager, function, &mut copies);
            sifter.acquire(root);
        }
        copies.into_values().for_each(|link| sifter.release(link));
        sifter
    }

    /// The link has one reference, which belongs to `copies`.
    fn copy(&mut self, manager: &Manager, function: &Bdd, copies: &mut FxHashMap<Bdd, Link>) -> Link {
        let unsigned = manager.unsigned(function);
        let sign = Link::from(unsigned != *function);
        if !matches!(function, Bdd::Node(_)) {
            return Link::from(function.is_empty());
        } else if let Some(link) = copies.get(&unsigned) {
            return link ^ sign;
        }
        let var = manager.top(&unsigned);
        let children = <[Bdd; 2]>::from(manager.split(&unsigned, var)).map(|child| self.copy(manager, &child, copies));
        let link = self.node(var, children);
        copies.insert(unsigned, link);
        link ^ sign
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len() - self.free.len()
    }

    /// The variables, from the root.
    pub fn order(&self) -> Vec<Var> {
        self.blocks.iter().cloned().flatten().collect()
    }

    /// Moves each block in turn, the most crowded first, to its best place. It goes on while that pays, and while the
    /// factor by which the functions have shrunk `is_worth_more`. Returns that factor.
    pub fn sift(&mut self, budget: &Budget, is_worth_more: impl Fn(f64) -> bool) -> Outcome<f64> {
        let (first_size, mut last_size) = (self.size() as f64, usize::MAX / 100);
        while self.size() * 100 < last_size * WORTH_A_PASS {
            last_size = self.size();
            let nodes = |block: &Block| block.clone().map(|var| self.unique[var as usize].len()).sum::<usize>();
            let mut crowded: Vec<_> = self.blocks.iter().filter(|block| nodes(block) > 0).cloned().collect();
            crowded.sort_by_cached_key(nodes);
            while let Some(block) = crowded.pop().filter(|_| is_worth_more(first_size / self.size() as f64)) {
                budget.check()?;
                self.place(&block);
            }
        }
        Ok(first_size / self.size() as f64)
    }

    fn place(&mut self, block: &Block) {
        let start = self.blocks.iter().position(|other| other == block).unwrap_or_default();
        let (mut best, mut here) = ((self.size(), start), start);
        for places in [(0..start).rev().collect::<Vec<_>>(), (start + 1..self.blocks.len()).collect()] {
            for place in places {
                self.shift(std::mem::replace(&mut here, place), place);
                best = if self.size() < best.0 { (self.size(), place) } else { best };
                if self.size() * 100 > best.0 * MOST_GROWTH {
                    break;
                }
            }
        }
        self.shift(here, best.1);
    }

    /// Moves the block at `from` to `to`, past those between.
    fn shift(&mut self, from: usize, to: usize) {
        for upper in (from..to).chain((to..from).rev()) {
            for above in self.blocks[upper].clone().rev() {
                self.blocks[upper + 1].clone().for_each(|below| self.swap(above, below));
            }
            self.blocks.swap(upper, upper + 1);
        }
    }

    /// Swaps the variable `above` with the one just `below` it.
    fn swap(&mut self, above: Var, below: Var) {
        if self.unique[below as usize].is_empty() {
            return;
        }
        let (nodes, table) = (&self.nodes, &mut self.unique[above as usize]);
        table.shrink_to(table.len() * 4);
        let tests_below = |link: &Link| nodes[*link as usize / 2].var == below;
        let rewritten: Vec<_> = table.extract_if(|children, _| children.iter().any(tests_below)).collect();
        for (old, index) in rewritten {
            let [high, low] = old.map(|link| match self.nodes[link as usize / 2] {
                Node { var, children, .. } if var == below => children.map(|child| child ^ link & 1),
                _ => [link; 2],
            });
            let children = [0, 1].map(|side| self.node(above, [high[side], low[side]]));
            old.into_iter().for_each(|link| self.release(link));
            self.nodes[index as usize] = Node { var: below, children, ..self.nodes[index as usize] };
            self.unique[below as usize].insert(children, index);
        }
    }

    /// A new reference to `if var then high else low`.
    fn node(&mut self, var: Var, [high, low]: [Link; 2]) -> Link {
        if high == low {
            return self.acquire(high);
        }
        let (sign, children) = (high & 1, [high, low].map(|child| child ^ high & 1));
        let unused = self.free.last().copied().unwrap_or(self.nodes.len() as u32);
        let index = *self.unique[var as usize].entry(children).or_insert(unused);
        if index == unused {
            let node = Node { var, children: children.map(|child| self.acquire(child)), references: 0 };
            match self.free.pop() {
                Some(_) => self.nodes[index as usize] = node,
                None => self.nodes.push(node),
            }
        }
        self.acquire(index * 2 + sign)
    }

    fn acquire(&mut self, link: Link) -> Link {
        self.nodes[link as usize / 2].references += 1;
        link
    }

    fn release(&mut self, link: Link) {
        let node = &mut self.nodes[link as usize / 2];
        node.references -= 1;
        if let Node { var, children, references: 0 } = *node {
            self.free.extend(self.unique[var as usize].remove(&children));
            children.into_iter().for_each(|child| self.release(child));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VARIABLES: Var = 9;

    #[test]
    fn the_sifted_size_is_that_of_the_function_in_the_sifted_order() -> Outcome<()> {
        let (budget, mut shrunk) = (Budget::new(1 << 26), 0);
        let manager = Manager::new(VARIABLES as usize, 10, &budget)?;
        for seed in 0..200 {
            let (mut random, mut function) = (fastrand::Rng::with_seed(seed), Bdd::False);
            for _ in 0..6 {
                let first = random.u32(..VARIABLES);
                let second = (first + random.u32(1..VARIABLES)) % VARIABLES;
                let term = manager.cube([(first, random.bool()), (second, random.bool())])?;
                function = if random.bool() { manager.or(&function, &term)? } else { manager.xor(&function, &term)? };
            }
            let blocks = [0..1, 1..3, 3..4, 4..7, 7..8, 8..VARIABLES];
            let mut sifter = Sifter::new(&manager, std::slice::from_ref(&function), blocks.to_vec());
            assert_eq!(sifter.size(), manager.size(&function), "seed {seed}");
            let (gain, order) = (sifter.sift(&budget, |_| true)?, sifter.order());
            let level = |var| order.iter().position(|&other| other == var).expect("it has each variable") as Var;
            assert_eq!([level(2), level(6)], [level(1) + 1, level(4) + 2], "seed {seed}");
            let moved = manager.import(&manager, &function, &level, &mut FxHashMap::default())?;
            assert_eq!(sifter.size(), manager.size(&moved), "seed {seed}");
            assert!(gain >= 1.0, "seed {seed}");
            shrunk += usize::from(gain > 1.0);
        }
        assert!(shrunk > 100, "only {shrunk} have shrunk");
        Ok(())
    }
}
