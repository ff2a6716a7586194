//! The engine for puzzles in SMCDEL's format: symbolic model checking of dynamic epistemic logic on a knowledge
//! structure.
//!
//! A puzzle has no steps, so there is no graph. Each job is one evaluation by [`Knowledge`], on the states that satisfy
//! the law.

use super::{Engine, Statistics};
use crate::bdd::{Bdd, Var};
use crate::language::model::PropId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::puzzle::Puzzle;
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::facts::FactValue;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::knowledge::{Frame, Knowledge};
use crate::semantics::listing::{Count, Listing};
use crate::support::intern::{Id, ids};
use crate::trace::{Trace, TraceKind};

/// A puzzle with its law and its agents' relations as BDDs.
pub struct Direct {
    puzzle: Puzzle,
    knowledge: Knowledge,
    frame: Frame,
    law: Bdd,
    /// The variables of the declared propositions, in ascending order.
    declared: Vec<Var>,
}

impl Direct {
    /// Fails if the law cannot hold, or a job names a state outside it.
    pub fn new(puzzle: Puzzle, order: &[PropId], budget: &Budget) -> Outcome<Self> {
        let mut knowledge = Knowledge::new(Worlds::ordered(order, budget)?, puzzle.observes.len(), false)?;
        let manager = knowledge.manager.clone();
        let law = knowledge.worlds.set_of(&puzzle.formulas, puzzle.law)?;
        for (formula, error) in &puzzle.requirements {
            if !manager.intersects(&law, &knowledge.worlds.set_of(&puzzle.formulas, *formula)?)? {
                return Err(error.clone().into());
            }
        }
        let relations = puzzle.observes.values().map(|observed| {
            let observed = knowledge.worlds.variables(observed)?;
            knowledge.relations.observing_variables(&observed)
        });
        let relations = relations.collect::<Outcome<Vec<_>>>()?;
        let frame = knowledge.frame(law.clone(), &relations);
        let mut declared: Vec<Var> = ids(puzzle.variables.len()).map(|prop| knowledge.worlds.var(prop)).collect();
        declared.sort_unstable();
        Ok(Self { puzzle, knowledge, frame, law, declared })
    }

    /// The states of the law where `formula` fails.
    fn failing(&mut self, formula: FormulaId) -> Outcome<Bdd> {
        let (manager, formulas) = (self.knowledge.manager.clone(), &self.puzzle.formulas);
        let mut scope = self.law.clone();
        // In `premise -> conclusion`, the conclusion matters only where the premise holds.
        if let Formula::Or(parts) = &formulas[formula] {
            for &part in parts.iter().filter(|&&part| formulas.is_propositional(part)) {
                scope = manager.minus(&scope, &self.knowledge.worlds.set_of(formulas, part)?)?;
            }
        }
        manager.minus(&scope, &self.knowledge.holds(formulas, formula, self.frame, &scope)?)
    }

    fn states(&self, set: &Bdd, limit: usize) -> Outcome<Vec<Vec<FactValue>>> {
        let numbers = |truths: Vec<Var>| {
            let mut props: Vec<PropId> = truths.into_iter().map(|var| self.knowledge.worlds.prop(var)).collect();
            props.sort_unstable();
            props.into_iter().map(|prop| FactValue::Number(self.puzzle.variables[prop.index()])).collect()
        };
        Ok(self.knowledge.manager.assignments(set, &self.declared, limit)?.into_iter().map(numbers).collect())
    }
}

impl Engine for Direct {
    fn advance(&mut self, formula: FormulaId, _round: u32) -> Outcome<Option<bool>> {
        Ok(Some(self.failing(formula)?.is_empty()))
    }

    fn locate(&mut self, formula: FormulaId, _round: u32, limit: usize) -> Outcome<Option<Listing>> {
        let holding = self.knowledge.holds(&self.puzzle.formulas, formula, self.frame, &self.law)?;
        Ok(Some(Listing::new(self.knowledge.manager.count(&holding, &self.declared), self.states(&holding, limit)?)))
    }

    fn explain(&mut self, formula: FormulaId, verdict: bool) -> Outcome<Option<Trace>> {
        let failing = if verdict { Bdd::False } else { self.failing(formula)? };
        Ok(self.states(&failing, 1)?.pop().map(|state| {
            let truths = state.iter().map(|number| (number.to_string(), FactValue::Truth(true))).collect();
            Trace::at(TraceKind::Counterexample, truths, Count(self.knowledge.manager.count(&self.law, &self.declared)))
        }))
    }

    fn bytes(&self) -> u64 {
        self.knowledge.manager.bytes()
    }

    fn statistics(&self) -> Statistics {
        let manager = &self.knowledge.manager;
        let (bdd_variables, peak_bdd_nodes) = (self.knowledge.worlds.vars.len(), manager.peak_nodes());
        Statistics { nodes: 1, edges: 0, bdd_variables, peak_bdd_nodes, largest_bdd: manager.size(&self.law) }
    }
}
