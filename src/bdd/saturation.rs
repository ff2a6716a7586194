//! Reachability by saturation (Ciardo, Lüttgen and Siminiceanu), inside a constraint (Zhao and Ciardo).
//!
//! The relations are grouped into *layers* by their first variable. Every sub-BDD is closed under the layers that lie
//! wholly at or below it before a relation above it fires. That avoids the large intermediate sets of a breadth-first
//! search. An image is closed only after it is joined to the set, as van Dijk, Meijer and van de Pol do: backward, the
//! closure of the image alone can be exponentially larger.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Bdd, Manager, Var};
use crate::resources::budget::Outcome;

/// A set is compared with an earlier one on at most so many levels. Deeper, the difference may outgrow the set.
const COMPARED_LEVELS: Var = 24;

/// A relation as [`Manager::image`] takes it.
pub struct Relation {
    pub pairs: Bdd,
    pub changed: Bdd,
}

/// The relations whose first variable is `top`.
struct Layer {
    top: Var,
    relations: Vec<Relation>,
}

/// How far a set has been closed.
struct Closure {
    set: Bdd,
    is_complete: bool,
}

/// Closes sets under some relations. It can be stopped, and keeps its progress for the next call.
pub struct Saturation {
    /// By ascending first variable.
    layers: Rc<[Layer]>,
    is_forward: bool,
    /// By set, constraint and first layer.
    closures: FxHashMap<(Bdd, Bdd, usize), Closure>,
}

impl Saturation {
    /// It follows the `relations` if `is_forward`, and else their converses.
    pub fn new(manager: &Manager, relations: Vec<Relation>, is_forward: bool) -> Self {
        let top = |relation: &Relation| manager.top(&relation.pairs).min(manager.top(&relation.changed));
        let mut relations: Vec<_> = relations.into_iter().map(|relation| (top(&relation), relation)).collect();
        relations.sort_by_key(|&(top, _)| top);
        let mut layers: Vec<Layer> = Vec::new();
        for (top, relation) in relations {
            match layers.last_mut() {
                Some(layer) if layer.top == top => layer.relations.push(relation),
                _ => layers.push(Layer { top, relations: vec![relation] }),
            }
        }
        Self { layers: layers.into(), is_forward, closures: FxHashMap::default() }
    }

    /// The states that paths inside `within` link to those of `set`, which must lie inside it.
    pub fn close(&mut self, manager: &Manager, set: &Bdd, within: &Bdd) -> Outcome<Bdd> {
        let closed = self.saturate(manager, set.clone(), within, 0)?;
        self.closures = FxHashMap::default();
        Ok(closed)
    }

    /// What an interrupted [`close`](Self::close) has found. Paths inside the result link its states to `set`.
    pub fn so_far(&self, set: &Bdd, within: &Bdd) -> Bdd {
        let mut found = set.clone();
        for first in 0..self.layers.len() {
            if let Some(closure) = self.closures.get(&(found.clone(), within.clone(), first)) {
                found = closure.set.clone();
            }
        }
        found
    }

    /// `set` closed, inside `within`, under the layers from number `first` on.
    fn saturate(&mut self, manager: &Manager, set: Bdd, within: &Bdd, first: usize) -> Outcome<Bdd> {
        let layers = self.layers.clone();
        let Some(layer) = layers.get(first).filter(|_| !set.is_empty() && set != *within) else { return Ok(set) };
        let top = manager.top(&set).min(manager.top(within));
        let key = (set, within.clone(), first);
        let mut set = match self.closures.get(&key) {
            Some(Closure { set, is_complete: true }) => return Ok(set.clone()),
            Some(Closure { set, .. }) => set.clone(),
            None => key.0.clone(),
        };
        if top < layer.top {
            let ((high, low), (within_high, within_low)) = (manager.split(&set, top), manager.split(within, top));
            let high = self.saturate(manager, high, &within_high, first)?;
            set = manager.node(top, &high, &self.saturate(manager, low, &within_low, first)?)?;
        } else {
            set = self.saturate(manager, set, within, first + 1)?;
            let end = layers.get(first + 1).map_or(Var::MAX, |next| next.top).min(layer.top + COMPARED_LEVELS);
            // For each relation, the last set that was closed under it.
            let mut fired = vec![Bdd::False; layer.relations.len()];
            for (position, relation) in layer.relations.iter().enumerate().cycle() {
                if fired[position] == set || set == *within {
                    break;
                }
                let fresh = news(manager, &set, &fired[position], end, &mut FxHashMap::default())?;
                fired[position] = self.fire(manager, relation, [set.clone(), fresh], within)?;
                if fired[position] != set {
                    set = self.saturate(manager, fired[position].clone(), within, first + 1)?;
                    self.closures.insert(key.clone(), Closure { set: set.clone(), is_complete: false });
                }
            }
        }
        for start in [set.clone(), key.0] {
            self.closures.insert((start, within.clone(), first), Closure { set: set.clone(), is_complete: true });
        }
        Ok(set)
    }

    /// `set` closed under one `relation`, which leads out of it only from its part `fresh`. A relation is several steps
    /// of the same agents, which often follow one another.
    fn fire(
        &self,
        manager: &Manager,
        relation: &Relation,
        [mut set, mut fresh]: [Bdd; 2],
        within: &Bdd,
    ) -> Outcome<Bdd> {
        let related = if self.is_forward { Manager::image } else { Manager::preimage };
        loop {
            fresh = manager.and(&related(manager, &fresh, &relation.pairs, &relation.changed)?, within)?;
            let grown = manager.or(&set, &fresh)?;
            if grown == set {
                return Ok(set);
            }
            set = grown;
        }
    }
}

/// `set` less the cofactors, by the variables above `end`, that it shares with `old`.
fn news(manager: &Manager, set: &Bdd, old: &Bdd, end: Var, done: &mut FxHashMap<(Bdd, Bdd), Bdd>) -> Outcome<Bdd> {
    if set == old {
        return Ok(Bdd::False);
    }
    let var = manager.top(set).min(manager.top(old));
    if var >= end || old.is_empty() {
        return Ok(set.clone());
    }
    let key = (set.clone(), old.clone());
    if let Some(known) = done.get(&key) {
        return Ok(known.clone());
    }
    let ((high, low), (old_high, old_low)) = (manager.split(set, var), manager.split(old, var));
    let fresh =
        manager.node(var, &news(manager, &high, &old_high, end, done)?, &news(manager, &low, &old_low, end, done)?)?;
    Ok(done.entry(key).or_insert(fresh).clone())
}
