//! The truth of epistemic formulas: Kripke semantics for S5 with distributed and common knowledge and with
//! announcements, one clause for each operator.
//!
//! A formula is evaluated only on a *scope*, the worlds that its context asks about, and the result is a subset
//! of that. Results are remembered by the relations that they depend on, so frames that share those share them.

use super::relation::RelationId;
use super::worlds::connect;
use super::{Frame, Knowledge};
use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::language::model::formula::{Formula, FormulaId, Formulas, Knowers};
use crate::resources::budget::Outcome;
use crate::semantics::vector::VectorId;

/// The part of a frame's relations that a formula's truth depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Dependence {
    One(RelationId),
    All(VectorId),
}

impl Knowledge {
    /// The worlds of `scope` where `formula`, which is not temporal, holds in `frame`.
    pub fn holds(&mut self, formulas: &Formulas, formula: FormulaId, frame: Frame, scope: &Bdd) -> Outcome<Bdd> {
        let dependence = match formulas.attributes(formula).knowers {
            _ if scope.is_empty() || formula == FormulaId::TRUE => return Ok(scope.clone()),
            Knowers::Nobody => return self.manager.and(scope, &self.worlds.set_of(formulas, formula)?),
            Knowers::One(agent) => Dependence::One(self.relation(frame, agent)),
            Knowers::Several => Dependence::All(frame.relations),
        };
        let key = (formula, dependence, frame.universe, scope.clone());
        if let Some(truth) = self.truths.get(&key) {
            return Ok(truth.clone());
        }
        let truth = self.evaluate(formulas, formula, frame, scope)?;
        self.truths.insert(key, truth.clone());
        Ok(truth)
    }

    fn evaluate(&mut self, formulas: &Formulas, formula: FormulaId, frame: Frame, scope: &Bdd) -> Outcome<Bdd> {
        let manager = self.manager.clone();
        match &formulas[formula] {
            Formula::And(operands) | Formula::Or(operands) => {
                if let Some(truth) = self.by_sweep(formulas, formula, frame, scope)? {
                    return Ok(truth);
                }
                let all = matches!(formulas[formula], Formula::And(_));
                // `open` is where the operands so far leave the answer open. Each operand gets the
                // whole scope, though, because restrictions and truths are remembered by scope.
                let mut open = scope.clone();
                for &operand in operands.iter() {
                    let truth = self.holds(formulas, operand, frame, scope)?;
                    open = if all { manager.and(&open, &truth)? } else { manager.minus(&open, &truth)? };
                    if open.is_empty() {
                        break;
                    }
                }
                if all { Ok(open) } else { manager.minus(scope, &open) }
            }
            Formula::Know(group, body) => self.knows(formulas, group, *body, frame, scope),
            Formula::Common(group, body) => {
                let closed = self.closed_superset(frame, group, scope)?;
                let failing = manager.minus(&closed, &self.holds(formulas, *body, frame, &closed)?)?;
                manager.minus(scope, &self.connected_to(frame, group, &closed, failing, scope)?)
            }
            Formula::Announced { message, body } => {
                let truth = self.everywhere(formulas, *message, frame, scope)?;
                let frame = self.within(frame, manager.and(self.universe(frame), &truth)?);
                self.holds(formulas, *body, frame, &manager.and(scope, &truth)?)
            }
            Formula::Told { hearers, message, body } => {
                let truth = match formulas.is_propositional(*message) {
                    true => self.worlds.set_of(formulas, *message)?,
                    false => self.everywhere(formulas, *message, frame, scope)?,
                };
                let frame = self.updated(frame, hearers.iter().copied(), |relations, _, relation| {
                    relations.refine(relation, &truth)
                })?;
                self.holds(formulas, *body, frame, scope)
            }
            Formula::Exists(props, body) => {
                let variables = self.worlds.variables(props)?;
                let truth = self.holds(formulas, *body, frame, &manager.exists(scope, &variables)?)?;
                manager.and(scope, &manager.exists(&truth, &variables)?)
            }
            connective => {
                manager.and(scope, &connect(&manager, connective, |part| self.holds(formulas, part, frame, scope))?)
            }
        }
    }

    /// Where `formula` holds on the whole universe, and on `scope`.
    fn everywhere(&mut self, formulas: &Formulas, formula: FormulaId, frame: Frame, scope: &Bdd) -> Outcome<Bdd> {
        let everywhere = self.manager.or(self.universe(frame), scope)?;
        self.holds(formulas, formula, frame, &everywhere)
    }

    /// The worlds of `scope` from which `group`, pooling what it knows, considers no world without `body` possible.
    fn knows(
        &mut self,
        formulas: &Formulas,
        group: &[AgentId],
        body: FormulaId,
        frame: Frame,
        scope: &Bdd,
    ) -> Outcome<Bdd> {
        let manager = self.manager.clone();
        let relation = self.distributed(frame, group)?;
        let truth = match formulas.is_propositional(body) {
            true => Some(self.worlds.set_of(formulas, body)?),
            false => None,
        };
        // What is false is not known, and finding that out needs no relation.
        if let Some(truth) = &truth
            && !manager.intersects(truth, scope)?
            && manager.implies(scope, self.universe(frame))?
        {
            return Ok(Bdd::False);
        }
        let restriction = self.restriction(relation, frame, scope)?;
        let truth = truth.map_or_else(|| self.holds(formulas, body, frame, &restriction.possible), Ok)?;
        manager.minus(scope, &self.possible(&restriction, scope, &manager.not(&truth))?)
    }
}
