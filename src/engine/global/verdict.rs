//! Decides a formula on the initial states alone, with no more work than that needs.
//!
//! A fixpoint stops once it has refuted the claim, a forward search once it has met its goal, one lasso stands in for
//! `EG`, and a goal that should be out of reach is split into cases. What is left goes to the plain algorithm of
//! [`ctl`](super::ctl).

use std::time::Duration;

use super::ctl::Checker;
use super::knowledge::Side;
use super::lasso::LassoSearch;
use super::solved::FixpointDomain;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::method::{Method, is_forced};
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::Outcome;
use crate::support::intern::Id;

/// A goal of more cases than this is not split.
const MOST_CASES: usize = 200;
/// A run that is not found in this time is not near.
const TIME_FOR_A_RUN: Duration = Duration::from_millis(30);

impl Checker<'_> {
    /// Whether the `side` of `formula` has the value `truth` in all of `starts`, which are states of
    /// the start node. It computes no more than that needs.
    pub fn decide(&mut self, formula: FormulaId, side: Side, truth: bool, starts: &Bdd) -> Outcome<bool> {
        let (manager, care) = (self.encoding.manager.clone(), self.at_start(starts));
        let definition = self.formulas()[formula].clone();
        let refutes = |set: &Bdd| manager.intersects(starts, &manager.signed(set, !truth));
        match definition {
            Formula::Not(body) => return self.decide(body, side.opposite(), !truth, starts),
            _ if !self.formulas().is_temporal(formula) || self.is_known(formula, side, &care)? => {}
            _ if manager.intersects(starts, &self.known(formula, side, !truth)[0])? => return Ok(false),
            _ if self.encoding.semantics.program.is_linear_time(formula) => {}
            Formula::And(ref parts) | Formula::Or(ref parts) if truth == matches!(definition, Formula::And(_)) => {
                for &part in parts.iter() {
                    if !self.decide(part, side, truth, starts)? {
                        let opposed = self.known_at_start(part, side, !truth);
                        let sets = self.everywhere(Bdd::constant(!truth));
                        return self.record(formula, side, &self.at_start(&opposed), &sets).map(|()| false);
                    }
                }
                return self.record(formula, side, &care, &self.everywhere(Bdd::constant(truth))).map(|()| true);
            }
            Formula::Always { hold, may_halt }
                if self.is_decided_by_a_run(formula, side, (hold, may_halt), truth, starts)? =>
            {
                return Ok(truth);
            }
            Formula::Until { hold, goal } if !truth && self.is_refuted_by_cases(side, (hold, goal), starts)? => {
                self.solved.methods.insert((formula, Method::CaseSplitting));
                return self.record(formula, side, &care, &self.everywhere(Bdd::False)).map(|()| true);
            }
            Formula::Until { hold: FormulaId::TRUE, goal }
                if self.is_met_early(formula, side, goal, truth, starts)? =>
            {
                self.solved.methods.insert((formula, Method::EarlyStop));
                return Ok(truth);
            }
            // A growing set refutes once it meets a start that should stay out. A shrinking one does once it loses one.
            Formula::Until { hold, goal } => {
                // A witness needs rings. If a forward search has met the goal, there is one.
                let needs_rings = truth || matches!(self.solved.domain, FixpointDomain::Reachable);
                self.until(formula, side, (hold, goal), (&care, needs_rings), &|set| Ok(!truth && refutes(set)?))?
            }
            Formula::Always { hold, may_halt } if truth => {
                self.always(formula, side, (hold, may_halt), &care, &refutes)?
            }
            _ => {}
        }
        if manager.intersects(starts, &self.known_at_start(formula, side, !truth))? {
            return Ok(false);
        }
        Ok(!refutes(&self.solve(formula, side, &care)?[0])?)
    }

    /// Whether the goal of an until is a disjunction, none of whose cases can be reached from `starts`.
    /// Backward from a single case, the sets speak of few agents and stay small.
    fn is_refuted_by_cases(&mut self, side: Side, (hold, goal): (FormulaId, FormulaId), starts: &Bdd) -> Outcome<bool> {
        if !matches!(&self.solved.domain, FixpointDomain::Closed(states) if states.iter().all(|set| *set == Bdd::True))
        {
            return Ok(false);
        }
        let formulas = &mut self.encoding.semantics.program.formulas;
        let cases: Vec<FormulaId> = match (formulas[formulas.unsigned(goal)].clone(), formulas.unsigned(goal) == goal) {
            (Formula::Or(parts), true) => parts.to_vec(),
            (Formula::And(parts), false) => parts.iter().map(|&part| formulas.not(part)).collect(),
            _ => return Ok(false),
        };
        let atoms = |case: &FormulaId| formulas.atoms(&[*case]).len();
        if cases.len() > MOST_CASES || cases.iter().all(|case| atoms(case) == 1) {
            return Ok(false);
        }
        let untils: Vec<_> = cases.into_iter().map(|goal| formulas.add(Formula::Until { hold, goal })).collect();
        for until in untils {
            if !self.decide(until, side, false, starts)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the part of the reachable states that has been found so far answers the question of
    /// [`decide`](Self::decide) about `EF goal`. If so, it is recorded.
    fn is_met_early(
        &mut self,
        until: FormulaId,
        side: Side,
        goal: FormulaId,
        truth: bool,
        starts: &Bdd,
    ) -> Outcome<bool> {
        let (manager, care) = (self.encoding.manager.clone(), self.at_start(starts));
        let is_forward = matches!(self.solved.domain, FixpointDomain::Reachable);
        let is_useful = !truth || manager.is_point(starts, self.abstraction.variables(self.encoding).len());
        let is_cheap = !self.formulas().is_temporal(goal) && (self.solved.is_exact || side == Side::Upper);
        if !(is_forward && is_useful && is_cheap) {
            return Ok(false);
        }
        if is_forced(Method::EarlyStop.name()) {
            self.abstraction.transitions(self.encoding, Side::Upper)?;
            manager.for_at_most(Duration::ZERO, || self.region(side, FormulaId::TRUE, &care))?;
        }
        let Some(found) = self.abstraction.reached_so_far(&care) else { return Ok(false) };
        let is_met = |set: &Bdd| manager.intersects(set, starts);
        self.grow_until(until, side, (FormulaId::TRUE, goal), [&found, &found], (&care, true), &is_met)?;
        is_met(&self.known_at_start(until, side, true))
    }

    fn known_at_start(&mut self, formula: FormulaId, side: Side, truth: bool) -> Bdd {
        let formulas = &self.encoding.semantics.program.formulas;
        let side = if formulas.unsigned(formula) == formula { side } else { side.opposite() };
        self.solved.bounds(side).surely(&self.encoding.manager, formulas, formula, truth, NodeId::START)
    }

    /// Whether one short lasso answers the question of [`decide`](Self::decide) about `EG`. If so, it is recorded.
    fn is_decided_by_a_run(
        &mut self,
        always: FormulaId,
        side: Side,
        (hold, may_halt): (FormulaId, bool),
        truth: bool,
        starts: &Bdd,
    ) -> Outcome<bool> {
        let manager = self.encoding.manager.clone();
        // One run refutes a claim about all runs, but proves one about some run for its own start only.
        let (variables, key) = (self.abstraction.variables(self.encoding), (always, starts.clone()));
        let is_useless = truth && !manager.is_point(starts, variables.len()) || self.solved.searched.contains(&key);
        // A lasso of must steps would have to close whatever the oracles say.
        if is_useless || side == Side::Lower && !self.solved.is_exact {
            return Ok(false);
        }
        let [region, _] = if self.formulas().is_temporal(hold) {
            self.region(side, hold, &self.at_start(starts))?
        } else {
            [self.at_start(starts), Vec::new()]
        };
        let holding = self.solve(hold, side, &region)?;
        let (may, must) = (
            self.abstraction.transitions(self.encoding, side)?,
            self.abstraction.transitions(self.encoding, side.opposite())?,
        );
        let search = LassoSearch {
            graph: &may.labelled,
            halting: may_halt.then_some(&*must.labelled),
            variables: &variables,
            hold: &holding,
        };
        let Some(run) = manager.for_at_most(TIME_FOR_A_RUN, || search.run_from(starts))?.flatten() else {
            self.solved.searched.insert(key);
            return Ok(false);
        };
        let mut states = self.everywhere(Bdd::False);
        for (node, state) in run {
            states[node.index()] = manager.or(&states[node.index()], &state)?;
        }
        self.solved.methods.insert((always, Method::LassoSearch));
        self.record(always, side, &states, &states).map(|()| true)
    }
}
