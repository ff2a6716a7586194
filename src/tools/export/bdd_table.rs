//! BDDs as a plain table of nodes, for formats that have no other way to express a set.

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager, Var};

/// If `var` holds, entry `high`, else entry `low`.
#[derive(Clone, Copy)]
pub struct Decision {
    pub var: Var,
    pub high: usize,
    pub low: usize,
}

/// Entry 0 is false and entry 1 is true. Entry n + 2 is decision n, whose branches come before it.
#[derive(Default)]
pub struct BddTable {
    pub decisions: Vec<Decision>,
    entries: FxHashMap<Bdd, usize>,
}

impl BddTable {
    /// The entry of `set`. Its nodes are added if they are new.
    pub fn entry(&mut self, manager: &Manager, set: &Bdd) -> usize {
        if let Some(entry) =
            self.entries.get(set).copied().or([Bdd::False, Bdd::True].iter().position(|constant| constant == set))
        {
            return entry;
        }
        let var = manager.top(set);
        let (high, low) = manager.split(set, var);
        let decision = Decision { var, high: self.entry(manager, &high), low: self.entry(manager, &low) };
        self.decisions.push(decision);
        *self.entries.entry(set.clone()).or_insert(self.decisions.len() + 1)
    }
}
