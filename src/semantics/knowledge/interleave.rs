//! Amends a variable order for arithmetic.
//!
//! The BDD of a sum or a comparison is linear in the digits if digits of equal weight are
//! neighbours, and exponential if one number comes after the other (Bryant). That of a lookup
//! `p[x]` is linear only if the index comes first.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::language::model::formula::Formula;
use crate::language::model::{Program, PropId};
use crate::support::intern::Id;

/// With fewer digits, a BDD can remember a whole number.
const WIDE: usize = 5;

/// Disjoint sets of variables, each variable by its first digit.
#[derive(Default)]
struct UnionFind(FxHashMap<usize, usize>);

impl UnionFind {
    fn find(&mut self, member: usize) -> usize {
        let mut root = member;
        while let Some(&parent) = self.0.get(&root) {
            root = parent;
        }
        if root != member {
            self.0.insert(member, root);
        }
        root
    }

    fn union(&mut self, first: usize, second: usize) -> usize {
        let (first, second) = (self.find(first), self.find(second));
        if first != second {
            self.0.insert(first.max(second), first.min(second));
        }
        first.min(second)
    }
}

/// The groups of wide variables that meet in circuits, directly or through others.
fn groups(program: &Program) -> Vec<Vec<Range<usize>>> {
    let (formulas, vocabulary) = (&program.formulas, &program.vocabulary);
    let mut bottom_up = formulas.subformulas(&program.circuits);
    bottom_up.sort_unstable();
    let (mut sets, mut member_of) = (UnionFind::default(), FxHashMap::default());
    for id in bottom_up {
        let member = match &formulas[id] {
            Formula::Atom(prop) => Some(vocabulary.variable_of(*prop).props())
                .filter(|digits| digits.len() >= WIDE)
                .map(|digits| digits.start),
            gate => gate.parts().filter_map(|part| member_of[&part]).reduce(|first, second| sets.union(first, second)),
        };
        member_of.insert(id, member);
    }
    let mut groups: FxHashMap<usize, Vec<_>> = FxHashMap::default();
    for digits in vocabulary.variables().map(|variable| variable.props()).filter(|digits| digits.len() >= WIDE) {
        groups.entry(sets.find(digits.start)).or_default().push(digits);
    }
    groups.into_values().collect()
}

/// `order`, with the digits of numbers that meet interleaved, and indices before what they select.
pub fn for_arithmetic(program: &Program, mut order: Vec<PropId>) -> Vec<PropId> {
    // Each proposition goes to a place in the old order. Among those of one place, the heavier digit is first.
    let mut keys = vec![(0, Reverse(0)); order.len()];
    order.iter().enumerate().for_each(|(position, prop)| keys[prop.index()].0 = position);
    for group in groups(program) {
        // Interleaved, a BDD remembers something for each number; else, about one number's digits.
        if group.len() <= 2 * group.iter().map(ExactSizeIterator::len).max().unwrap_or_default() {
            let place = group.iter().cloned().flatten().map(|digit| keys[digit].0).min().unwrap_or_default();
            for digits in group {
                digits.rev().enumerate().for_each(|(weight, digit)| keys[digit] = (place, Reverse(weight)));
            }
        }
    }
    for [index, selected] in &program.lookups {
        let index = program.formulas.atoms(index);
        let selected = program.formulas.atoms(selected).into_iter().filter(|prop| !index.contains(prop));
        let Some(place) = selected.map(|prop| keys[prop.index()].0).min() else { continue };
        for prop in index {
            keys[prop.index()] = keys[prop.index()].min((place, Reverse(usize::MAX)));
        }
    }
    order.sort_by_key(|prop| keys[prop.index()]);
    order
}
