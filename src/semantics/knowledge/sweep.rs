//! Evaluates a long `&` or `|` of different agents' knowledge in one pass over the universe.
//!
//! Take an operand whose agent has no factors, and whose hidden and mentioned variables all lie
//! below some level. Fixing the variables above that level commutes with evaluating the operand, so
//! it can be evaluated on the small sub-BDDs there. One descent then serves all the operands, where
//! each would otherwise cost a descent of its own, and universes that share nodes share the work.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Frame, Knowledge};
use crate::bdd::{Bdd, Var};
use crate::language::model::formula::{Formula, FormulaId, Formulas, Knowers};
use crate::resources::budget::Outcome;
use crate::semantics::vector::VectorId;

/// With fewer distinct levels than this, separate descents are as good.
const MIN_LEVELS: usize = 3;

/// The operands of `formula`, each with the first level that it depends on, by ascending level.
struct Plan {
    formula: FormulaId,
    operands: Vec<(Var, FormulaId)>,
}

#[derive(Default)]
pub(super) struct Sweeps {
    plans: FxHashMap<(FormulaId, VectorId), Option<Rc<Plan>>>,
    truths: FxHashMap<(FormulaId, VectorId, usize, Bdd), Bdd>,
}

impl Knowledge {
    /// The truth of the junction `formula`, if a sweep suits it.
    pub(super) fn by_sweep(
        &mut self,
        formulas: &Formulas,
        formula: FormulaId,
        frame: Frame,
        scope: &Bdd,
    ) -> Outcome<Option<Bdd>> {
        if formulas.attributes(formula).knowers != Knowers::Several || scope != self.universe(frame) {
            return Ok(None);
        }
        if !self.sweeps.plans.contains_key(&(formula, frame.relations)) {
            let plan = self.plan(formulas, formula, frame);
            self.sweeps.plans.insert((formula, frame.relations), plan);
        }
        let plan = self.sweeps.plans[&(formula, frame.relations)].clone();
        plan.map(|plan| self.sweep(formulas, &plan, 0, frame, scope)).transpose()
    }

    fn plan(&self, formulas: &Formulas, formula: FormulaId, frame: Frame) -> Option<Rc<Plan>> {
        let leveled = formulas[formula].parts().map(|operand| {
            let attributes = formulas.attributes(operand);
            let Knowers::One(agent) = attributes.knowers else { return None };
            let relation = &self.relations[self.relation(frame, agent)];
            if !relation.factors.is_empty() || attributes.quantifies_knowledge {
                return None;
            }
            let mentioned = formulas.atoms(&[operand]).into_iter().map(|prop| self.worlds.var(prop));
            Some((mentioned.fold(self.manager.top(&relation.hidden), Var::min), operand))
        });
        let mut operands = leveled.collect::<Option<Vec<_>>>()?;
        operands.sort_by_key(|&(level, _)| level);
        let levels = operands.chunk_by(|first, second| first.0 == second.0).count();
        (levels >= MIN_LEVELS).then(|| Rc::new(Plan { formula, operands }))
    }

    /// The junction of the operands from number `first` on, in a frame whose universe is `part`.
    fn sweep(&mut self, formulas: &Formulas, plan: &Plan, first: usize, frame: Frame, part: &Bdd) -> Outcome<Bdd> {
        let all = matches!(formulas[plan.formula], Formula::And(_));
        let Some(&(level, operand)) = plan.operands.get(first).filter(|_| !part.is_empty()) else {
            return Ok(if all { part.clone() } else { Bdd::False });
        };
        let key = (plan.formula, frame.relations, first, part.clone());
        if let Some(truth) = self.sweeps.truths.get(&key) {
            return Ok(truth.clone());
        }
        let manager = self.manager.clone();
        let top = manager.top(part);
        let truth = if top < level {
            let (high, low) = manager.split(part, top);
            manager.node(
                top,
                &self.sweep(formulas, plan, first, frame, &high)?,
                &self.sweep(formulas, plan, first, frame, &low)?,
            )?
        } else {
            let narrow = self.within(frame, part.clone());
            let own = self.holds(formulas, operand, narrow, part)?;
            let rest = self.sweep(formulas, plan, first + 1, frame, part)?;
            if all { manager.and(&own, &rest)? } else { manager.or(&own, &rest)? }
        };
        self.sweeps.truths.insert(key, truth.clone());
        Ok(truth)
    }
}
