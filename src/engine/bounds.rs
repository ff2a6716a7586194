//! What is known so far about where each formula holds: a lower and an upper bound at each node.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::NodeId;
use super::linear::product::Product;
use crate::bdd::{Bdd, Manager};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

/// The bounds of one formula. The lists go by position in `nodes`.
#[derive(Clone, Default)]
pub struct FormulaBounds {
    pub nodes: OrderedSet<NodeId>,
    /// The states where the formula's truth is wanted.
    pub asked: Vec<Bdd>,
    pub lower: Vec<Bdd>,
    pub upper: Vec<Bdd>,
    pub rings: OnionRings,
    /// For linear time, solved products that hold a run from each state of `lower`.
    pub products: Vec<Rc<Product>>,
}

/// The successive lower bounds of an until. A state that is not a goal has a successor in an
/// earlier layer, so the layers lead to the goal.
#[derive(Clone, Default)]
pub struct OnionRings {
    by_position: Vec<SmallVec<[(u64, Bdd); 1]>>,
    clock: u64,
    /// Some states were added all at once, so the rings need not lead from those to the goal.
    pub has_gaps: bool,
}

impl OnionRings {
    pub fn record(&mut self, position: usize, set: &Bdd) {
        if position >= self.by_position.len() {
            self.by_position.resize_with(position + 1, SmallVec::new);
        }
        self.clock += 1;
        self.by_position[position].push((self.clock, set.clone()));
    }

    /// The first layer at `position` that meets `set`, with its time.
    pub fn earliest(&self, manager: &Manager, position: usize, set: &Bdd) -> Outcome<Option<&(u64, Bdd)>> {
        let rings = self.by_position.get(position).map_or(&[][..], |rings| rings);
        let (mut low, mut high) = (0, rings.len());
        while low < high {
            let middle = (low + high) / 2;
            if manager.intersects(&rings[middle].1, set)? { high = middle } else { low = middle + 1 }
        }
        Ok(rings.get(low))
    }
}

impl FormulaBounds {
    /// The position of `node`, which is added with nothing known if it is new.
    pub fn position(&mut self, node: NodeId) -> usize {
        let (position, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.asked.push(Bdd::False);
            self.lower.push(Bdd::False);
            self.upper.push(Bdd::True);
        }
        position
    }
}

/// The tables of all formulas. A negation has none: it swaps the bounds of its body.
#[derive(Default)]
pub struct Bounds {
    tables: FxHashMap<FormulaId, FormulaBounds>,
}

impl Bounds {
    pub fn table(&self, formula: FormulaId) -> Option<&FormulaBounds> {
        self.tables.get(&formula)
    }

    pub fn table_mut(&mut self, formula: FormulaId) -> &mut FormulaBounds {
        self.tables.entry(formula).or_default()
    }

    /// The states of `node` where `formula` is known to have the value `truth`.
    pub fn surely(&self, manager: &Manager, formulas: &Formulas, formula: FormulaId, truth: bool, node: NodeId) -> Bdd {
        match formulas[formula] {
            Formula::Const(value) => Bdd::constant(value == truth),
            Formula::Not(body) => self.surely(manager, formulas, body, !truth, node),
            _ => match self.table(formula).and_then(|table| Some((table, table.nodes.get_index_of(&node)?))) {
                Some((table, position)) if truth => table.lower[position].clone(),
                Some((table, position)) => manager.not(&table.upper[position]),
                None => Bdd::False,
            },
        }
    }

    /// Whether `formula` holds in every `initial` state, if the bounds tell.
    pub fn verdict(
        &self,
        manager: &Manager,
        formulas: &Formulas,
        formula: FormulaId,
        initial: &Bdd,
    ) -> Outcome<Option<bool>> {
        let surely = |truth| self.surely(manager, formulas, formula, truth, NodeId::START);
        Ok(if manager.intersects(initial, &surely(false))? {
            Some(false)
        } else {
            manager.implies(initial, &surely(true))?.then_some(true)
        })
    }

    /// The number of bounds that are kept.
    pub fn entries(&self) -> usize {
        self.tables.values().map(|table| table.nodes.len()).sum()
    }

    /// The number of BDD nodes in the largest bound at the start node.
    pub fn largest(&self, manager: &Manager) -> usize {
        let at_start =
            self.tables.values().filter_map(|table| Some(&table.lower[table.nodes.get_index_of(&NodeId::START)?]));
        at_start.map(|set| manager.size(set)).max().unwrap_or_default()
    }
}

/// The states where a `^` or a `count` can have the value `truth`. `options` says where each part can fail, and where it can hold.
pub fn possibly_counts(manager: &Manager, formula: &Formula, truth: bool, options: &[[Bdd; 2]]) -> Outcome<Bdd> {
    let value = |holding: usize| match *formula {
        Formula::Count(_, comparison, bound) => comparison.holds(holding as i64, bound),
        _ => holding % 2 == 1,
    };
    // `rest[n]`: the value can be `truth` when n of the parts before the current one hold.
    let mut rest: Vec<Bdd> = (0..=options.len()).map(|holding| Bdd::constant(value(holding) == truth)).collect();
    for (before, [can_fail, can_hold]) in options.iter().enumerate().rev() {
        for n in 0..=before {
            rest[n] = manager.or(&manager.and(can_hold, &rest[n + 1])?, &manager.and(can_fail, &rest[n])?)?;
        }
    }
    Ok(rest.swap_remove(0))
}
