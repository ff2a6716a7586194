//! Evaluates a long `&` or `|` of different agents' knowledge in one pass over the universe, or along one world.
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
    truths: FxHashMap<(FormulaId, VectorId, usize, [Bdd; 2]), Bdd>,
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
        if formulas.attributes(formula).knowers != Knowers::Several {
            return Ok(None);
        }
        let universe = self.universe(frame).clone();
        let is_world = |this: &mut Self| Outcome::Ok(this.is_single(scope) && this.manager.implies(scope, &universe)?);
        if *scope != universe && !is_world(self)? {
            return Ok(None);
        }
        if !self.sweeps.plans.contains_key(&(formula, frame.relations)) {
            let plan = self.plan(formulas, formula, frame);
            self.sweeps.plans.insert((formula, frame.relations), plan);
        }
        let plan = self.sweeps.plans[&(formula, frame.relations)].clone();
        let Some(plan) = plan else { return Ok(None) };
        tracing::trace!(shortcut = if *scope == universe { "sweep" } else { "sweep-along-a-world" });
        self.sweep(formulas, &plan, 0, frame, [&universe, scope]).map(Some)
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

    /// The junction of the operands from number `first` on, on `scope`, in a frame whose universe is `part`.
    fn sweep(
        &mut self,
        formulas: &Formulas,
        plan: &Plan,
        first: usize,
        frame: Frame,
        [part, scope]: [&Bdd; 2],
    ) -> Outcome<Bdd> {
        let all = matches!(formulas[plan.formula], Formula::And(_));
        let Some(&(level, operand)) = plan.operands.get(first).filter(|_| !scope.is_empty()) else {
            return Ok(if all { scope.clone() } else { Bdd::False });
        };
        let key = (plan.formula, frame.relations, first, [part.clone(), scope.clone()]);
        if let Some(truth) = self.sweeps.truths.get(&key) {
            return Ok(truth.clone());
        }
        let manager = self.manager.clone();
        let top = manager.top(part).min(manager.top(scope));
        let truth = if top < level {
            let ((high, low), (scope_high, scope_low)) = (manager.split(part, top), manager.split(scope, top));
            manager.node(
                top,
                &self.sweep(formulas, plan, first, frame, [&high, &scope_high])?,
                &self.sweep(formulas, plan, first, frame, [&low, &scope_low])?,
            )?
        } else {
            let narrow = self.within(frame, part.clone());
            let own = self.holds(formulas, operand, narrow, scope)?;
            let rest = self.sweep(formulas, plan, first + 1, frame, [part, scope])?;
            if all { manager.and(&own, &rest)? } else { manager.or(&own, &rest)? }
        };
        self.sweeps.truths.insert(key, truth.clone());
        Ok(truth)
    }
}
