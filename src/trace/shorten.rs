//! Shortens a run whose formula can be checked state by state.
//!
//! It first searches breadth first for a shorter one nearby, and otherwise leaves out one step at a time,
//! as delta debugging does.

use super::claim::holds_locally;
use super::run::{Run, Steps};
use super::search::{Path, shortest_lasso, shortest_path};
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::{Semantics, State, SymbolicStep};
use crate::support::intern::OrderedSet;

/// For each step of the run, the steps that all attempts to drop one may take.
const EFFORT_PER_STEP: usize = 60;
const MOST_EFFORT: usize = 200_000;
/// Taking a step costs about as much as skipping this many.
const STEP_COST: usize = 10;

/// What the run must show: `hold` until `goal`, or without one for ever or, if it `may_halt`, until a deadlock.
#[derive(Clone, Copy)]
struct Obligation {
    hold: FormulaId,
    goal: Option<FormulaId>,
    may_halt: bool,
}

/// Replaces `run` by a shorter witness of `shows`, an until or an `EG`, if it finds one.
pub fn shorten(semantics: &mut Semantics, shows: FormulaId, run: &mut Run) -> Outcome<()> {
    let obligation = match semantics.program.formulas[shows] {
        Formula::Until { hold, goal } => Obligation { hold, goal: Some(goal), may_halt: false },
        Formula::Always { hold, may_halt } => Obligation { hold, goal: None, may_halt },
        _ => return Ok(()),
    };
    match obligation.improve(semantics, run) {
        // The verdict does not depend on the states tried here, so an error or a limit in them must not cost the trace.
        Err(Stop::Fault(_) | Stop::Limit(_)) => Ok(()),
        result => result,
    }
}

impl Obligation {
    fn improve(self, semantics: &mut Semantics, run: &mut Run) -> Outcome<()> {
        let visit = |state: &State| match self.may_end(semantics, state)? {
            true => Ok(None),
            false if holds_locally(semantics, self.hold, state)? => semantics.steps(state).map(Some),
            false => Ok(Some(Vec::new())),
        };
        let search = if self.goal.is_some() { shortest_path } else { shortest_lasso };
        if let Some(path) = search(run.start.clone(), visit)?.filter(|path| path.steps.len() <= run.path.steps.len()) {
            run.path = path;
            return Ok(());
        }
        let (mut effort, mut dropped) = ((run.path.steps.len() * EFFORT_PER_STEP * STEP_COST).min(MOST_EFFORT), 0);
        while dropped < run.path.steps.len() && effort > 0 {
            match self.without(semantics, run, dropped, &mut effort)? {
                Some(path) => run.path = path,
                None => dropped += 1,
            }
        }
        Ok(())
    }

    fn may_end(self, semantics: &mut Semantics, state: &State) -> Outcome<bool> {
        match self.goal {
            Some(goal) => holds_locally(semantics, goal, state),
            None => Ok(self.may_halt && holds_locally(semantics, self.hold, state)? && semantics.is_stuck(state)?),
        }
    }

    /// The run without step number `dropped` and the steps that then cannot happen, if it still meets the obligation.
    fn without(
        self,
        semantics: &mut Semantics,
        run: &Run,
        dropped: usize,
        effort: &mut usize,
    ) -> Outcome<Option<Steps>> {
        *effort = effort.saturating_sub(run.path.steps.len());
        let mut steps = run.path.steps[..dropped].to_vec();
        let mut seen: OrderedSet<State> = (0..=dropped).map(|steps| run.state(steps).clone()).collect();
        let mut state = run.state(dropped).clone();
        for (old, _) in &run.path.steps[dropped + 1..] {
            let Some((step, next)) = repeat(semantics, old, &state)? else { continue };
            *effort = effort.saturating_sub(STEP_COST);
            state = next.clone();
            steps.push((step, next));
            if self.may_end(semantics, &state)? {
                return Ok(Some(Path { steps, loop_from: None }));
            }
            if !holds_locally(semantics, self.hold, &state)? {
                break;
            }
            if self.goal.is_none() && !seen.insert(state.clone()) {
                let loop_from = std::iter::once(&run.start)
                    .chain(steps.iter().map(|(_, state)| state))
                    .position(|seen| *seen == state);
                return Ok(Some(Path { steps, loop_from }));
            }
        }
        Ok(None)
    }
}

/// The step of the same offer as `old` from `state`, if it is possible there.
fn repeat(semantics: &mut Semantics, old: &SymbolicStep, state: &State) -> Outcome<Option<(SymbolicStep, State)>> {
    let offer = &semantics.program[old.offer];
    if semantics.control.local(state.situation.processes, offer.agent) != offer.local {
        return Ok(None);
    }
    let moves = semantics.moves_by(&[old.offer], state.situation, &state.world)?;
    let local = |processes, agent| semantics.control.local(processes, agent);
    let same = moves.iter().find(|made| {
        old.receivers.iter().all(|&agent| local(made.processes, agent) == local(old.target.processes, agent))
    });
    same.or(moves.first()).map(|made| semantics.step(state, made)).transpose()
}
