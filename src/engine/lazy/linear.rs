//! `E(θ)` and fair always in the lazy engine: the product with the automaton is explored on the fly.
//!
//! A fair cycle in the explored region proves the formula. It is refuted where no run is accepted even if every run
//! that leaves the region counts as accepted.

use std::rc::Rc;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::linear::automaton::{Automaton, StateId};
use crate::engine::linear::product::{Pair, Product, Region, Structure};
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::support::intern::ids;

/// The search for the runs of one formula.
pub struct Exploration {
    automaton: Rc<Automaton>,
    /// The states of the product whose steps are all in the graph.
    region: Region,
}

impl Lazy {
    pub(super) fn automaton(&mut self, formula: FormulaId) -> Outcome<Rc<Automaton>> {
        if !self.explorations.contains_key(&formula) {
            let automaton = Automaton::new(&self.semantics.program.formulas, formula, &self.graph.manager.budget)?;
            self.explorations.insert(formula, Exploration { automaton: automaton.into(), region: Region::default() });
        }
        Ok(self.explorations[&formula].automaton.clone())
    }

    /// Runs `job` on the explored model, with its state formulas where they are sure, or else possible.
    fn with_structure<T>(&self, is_sure: bool, job: impl FnOnce(&Structure<'_>) -> T) -> T {
        let truth = |formula, truth, node| match is_sure {
            true => self.surely(formula, truth, node),
            false => self.possibly(formula, truth, node),
        };
        job(&Structure {
            graph: &self.graph,
            possible: &self.graph,
            interleaving: None,
            fairness: &self.semantics.program.fairness,
            truth: &truth,
        })
    }

    /// Adds the states `set` of `pair` to the region, and returns the states that their steps may lead to.
    pub(super) fn explore(&mut self, formula: FormulaId, pair: Pair, set: &Bdd) -> Outcome<Vec<(Pair, Bdd)>> {
        let (manager, automaton) = (self.graph.manager.clone(), self.automaton(formula)?);
        let readable =
            manager.and(set, &self.with_structure(false, |structure| structure.readable(&automaton, pair))?)?;
        self.expand(pair.0, &readable)?;
        if let Some(Exploration { region, .. }) = self.explorations.get_mut(&formula) {
            let known = region.entry(pair).or_default();
            *known = manager.or(known, set)?;
        }
        let mut edges = self.with_structure(false, |structure| structure.edges(&automaton, pair, &readable))?;
        edges.retain(|(_, target)| target.1 != StateId::SATISFIED);
        edges.iter().map(|(edge, target)| Ok((*target, self.graph.post(&edge.edge, &readable)?))).collect()
    }

    /// Adds the expanded states `set` of `node` to the region, with every state of the automaton.
    pub(super) fn include(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let mut states = ids(self.automaton(formula)?.state_count()).filter(|&state| state != StateId::SATISFIED);
        states.try_for_each(|state| self.explore(formula, (node, state), set).map(drop))
    }

    /// Tightens both bounds of `formula` on the `open` states, which are given by node.
    pub(super) fn solve_runs<'a>(
        &mut self,
        formula: FormulaId,
        open: impl Iterator<Item = (NodeId, &'a Bdd)>,
    ) -> Outcome<()> {
        let (manager, open): (_, Vec<_>) = (self.graph.manager.clone(), open.collect());
        let Some(Exploration { automaton, region }) = self.explorations.get(&formula).filter(|_| !open.is_empty())
        else {
            return Ok(());
        };
        let solved = |is_sure: bool| {
            let mut product =
                self.with_structure(is_sure, |structure| Product::new(structure, automaton, region, !is_sure))?;
            product.solve().map(|()| product)
        };
        let (lower, mut undecided) = (solved(true)?, Vec::new());
        for &(node, set) in &open {
            let explored = manager.and(set, region.get(&(node, StateId::INITIAL)).unwrap_or(&Bdd::False))?;
            undecided.push(manager.minus(&explored, &lower.satisfying(node))?);
        }
        let upper = if undecided.iter().all(Bdd::is_empty) { None } else { Some(solved(false)?) };
        let holding: Vec<_> = open.iter().map(|&(node, _)| lower.satisfying(node)).collect();
        // The region only grows, so this product also holds the runs that earlier ones found.
        self.bounds.table_mut(formula).products = vec![lower.into()];
        for ((&(node, _), holding), undecided) in open.iter().zip(&holding).zip(&undecided) {
            let possible = upper.as_ref().map_or(Bdd::True, |upper| upper.satisfying(node));
            self.record(formula, node, holding, &manager.minus(undecided, &possible)?)?;
        }
        Ok(())
    }
}
