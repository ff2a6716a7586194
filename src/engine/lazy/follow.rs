//! Lets another engine ask for concrete runs: to check one that it proposes, or to find a witness.

use super::Lazy;
use crate::engine::Engine;
use crate::engine::graph::NodeId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::semantics::State;
use crate::semantics::vector::VectorId;
use crate::support::intern::OrderedSet;
use crate::trace::WitnessPlan;
use crate::trace::run::Run;

/// A loop of an abstraction may change what that leaves out, so it is taken up to so many times.
const LAPS: usize = 8;

impl Lazy {
    /// Explores as much of `plan` as the step rules allow, from the one initial state. Returns the
    /// verdict on `formula` if that decides it, and the run that was taken.
    pub fn follow(&mut self, formula: FormulaId, plan: &WitnessPlan<VectorId>) -> Outcome<(Option<bool>, Run)> {
        let mut steps: Vec<_> = plan.segments.iter().flat_map(|segment| segment.path.steps.clone()).collect();
        if let Some(path) = plan.segments.last().map(|segment| &segment.path) {
            (1..LAPS).for_each(|_| steps.extend_from_slice(&path.steps[path.loop_from.unwrap_or(path.steps.len())..]));
        }
        let run = self.take(&steps)?;
        let formulas = &self.semantics.program.formulas;
        let temporal = formulas.subformulas(&[formula]).into_iter().filter(|&part| formulas.is_temporal(part));
        let parts: OrderedSet<_> = temporal
            .flat_map(|part| formulas[part].parts())
            .chain([formula])
            .map(|part| formulas.unsigned(part))
            .collect();
        let states: OrderedSet<&State> = (0..=run.path.steps.len()).map(|steps| run.state(steps)).collect();
        for state in states {
            let node = self.situations.intern(state.situation);
            self.make_room();
            self.expand(node, &state.world)?;
            for &part in &parts {
                match self.semantics.program.formulas.is_temporal(part) {
                    true => self.ask(part, node, &state.world).map(drop)?,
                    false => self.evaluate(part, node, &state.world)?,
                }
                if self.semantics.program.is_linear_time(part) {
                    self.include(part, node, &state.world)?;
                }
            }
        }
        self.solve(formula)?;
        Ok((self.verdict(formula)?, run))
    }

    /// A run from the one initial state that reaches the goal of `until`, if so many `rounds` find one.
    pub fn witness(&mut self, until: FormulaId, rounds: u32) -> Outcome<Option<Run>> {
        let is_until = matches!(self.semantics.program.formulas[until], Formula::Until { .. });
        if !is_until || (0..rounds).find_map(|round| self.advance(until, round).transpose()).transpose()? != Some(true)
        {
            return Ok(None);
        }
        let (_, plan) = self.plan(until, true, &self.initial)?;
        self.take(&plan.segments.into_iter().flat_map(|segment| segment.path.steps).collect::<Vec<_>>()).map(Some)
    }

    /// The run of `steps` from the one initial state, up to the first that is not possible.
    fn take(&mut self, steps: &[(OfferId, VectorId)]) -> Outcome<Run> {
        let mut run = Run::at(State { situation: self.situations[NodeId::START], world: self.initial.clone() });
        for &(offer, processes) in steps {
            let state = run.end().clone();
            let moves = self.semantics.moves_by(&[offer], state.situation, &state.world)?;
            let Some(made) = moves.iter().find(|made| made.processes == processes) else { break };
            run.path.steps.push(self.semantics.step(&state, made)?);
        }
        Ok(run)
    }
}
