//! What is known so far of the formulas on one abstraction, and how far each unfinished fixpoint has got.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::knowledge::Side;
use crate::bdd::{Bdd, Manager};
use crate::engine::bounds::Bounds;
use crate::engine::fixpoint::BackwardReachability;
use crate::engine::graph::States;
use crate::engine::linear::product::Product;
use crate::engine::method::Method;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::support::intern::OrderedSet;

/// The states that fixpoints run in. Results mean nothing outside them.
pub enum FixpointDomain {
    /// A fixed set that is closed under steps.
    Closed(Rc<States>),
    /// Those that the states in question lead to, by a forward search for each fixpoint.
    Reachable,
}

/// The results of one attempt.
pub struct Solved {
    pub domain: FixpointDomain,
    /// The abstraction is the model itself, so the two sides are one.
    pub is_exact: bool,
    /// For each side, where its set is known to hold and to fail.
    bounds: FxHashMap<Side, Bounds>,
    /// How far each unfinished greatest fixpoint has got, with the set that it started from.
    pub shrinking: FxHashMap<(FormulaId, Side), (States, States)>,
    /// The products that are not yet solved, each with its region.
    pub products: FxHashMap<(FormulaId, Side), (States, Product)>,
    /// For each side, the search backward over its steps.
    pub backward: FxHashMap<Side, BackwardReachability>,
    /// The untils that have had their first rings.
    pub probed: FxHashSet<(FormulaId, Side)>,
    /// The searches for a lasso that have found none, with their starts.
    pub searched: FxHashSet<(FormulaId, Bdd)>,
    /// The shortcuts that each formula has taken.
    pub methods: OrderedSet<(FormulaId, Method)>,
}

impl Solved {
    pub fn new(domain: FixpointDomain, is_exact: bool) -> Self {
        let (bounds, shrinking, products, searched, methods, backward, probed) = Default::default();
        Self { domain, is_exact, bounds, shrinking, products, searched, methods, backward, probed }
    }

    /// What is known of the sets of one side.
    pub fn bounds(&mut self, side: Side) -> &mut Bounds {
        self.bounds.entry(if self.is_exact { Side::Lower } else { side }).or_default()
    }

    /// The number of BDD nodes in the largest set at the start node.
    pub fn largest(&self, manager: &Manager) -> usize {
        self.bounds.values().map(|bounds| bounds.largest(manager)).max().unwrap_or_default()
    }

    /// The bounds that the `side` of `root` is made of, as if they were the truth.
    pub fn as_truth(&mut self, formulas: &Formulas, root: FormulaId, side: Side) -> Bounds {
        let (mut merged, mut seen, mut pending) = (Bounds::default(), OrderedSet::default(), vec![(root, side)]);
        while let Some((formula, side)) = pending.pop() {
            if let Formula::Not(body) = formulas[formula] {
                pending.push((body, side.opposite()));
            } else if seen.insert(formula) {
                self.bounds(side)
                    .table(formula)
                    .into_iter()
                    .for_each(|table| *merged.table_mut(formula) = table.clone());
                pending.extend(
                    formulas[formula].parts().filter(|_| formulas.is_temporal(formula)).map(|part| (part, side)),
                );
            }
        }
        merged
    }
}
