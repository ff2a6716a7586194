//! Moves propositions to the top or the bottom of a variable order by how the agents' `set`s use them.
//!
//! Cut width estimates the size of sets, not the cost of images. An image does not touch the variables above the step's
//! top variable, and a turn variable at the top splits a set of states into simple cases.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::model::process::Writes;
use crate::language::model::vocabulary::digits_for;
use crate::language::model::{AgentId, PropId};

/// In the order of their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It works as a program counter does: every `set` gives it a constant.
    Turn,
    Plain,
    /// Most agents set it, and at least three. Below the others, it makes no step reach up.
    Shared,
}

/// The role of each proposition that one of `sets` writes. Each of those comes with its actor, one of so many `agents`.
pub fn roles(sets: &[(AgentId, Writes)], agents: usize) -> FxHashMap<PropId, Role> {
    let mut uses: FxHashMap<PropId, (FxHashSet<AgentId>, usize)> = FxHashMap::default();
    for (actor, writes) in sets {
        for &(prop, value) in writes.iter() {
            let (writers, constants) = uses.entry(prop).or_default();
            writers.insert(*actor);
            *constants += usize::from(value.as_constant().is_some());
        }
    }
    let turn_digits = uses.values().filter(|(_, constants)| *constants == sets.len()).count();
    let role = |(writers, constants): &(FxHashSet<AgentId>, usize)| {
        let can_name_the_writer = turn_digits >= digits_for(writers.len());
        if sets.len() > 1 && *constants == sets.len() && can_name_the_writer {
            Role::Turn
        } else if writers.len() > (agents / 2).max(2) {
            Role::Shared
        } else {
            Role::Plain
        }
    };
    uses.iter().map(|(&prop, uses)| (prop, role(uses))).collect()
}
