//! Fair runs by the step rules alone: closing a lasso, checking it against the constraints, and naming whom it starves.

use serde::Serialize;

use super::run::Run;
use crate::language::model::check::Fairness;
use crate::language::model::pattern::{Pattern, StepLabel};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::{Semantics, State};
use crate::support::intern::OrderedMap;

/// The fair scheduler gives up after so many steps without a loop.
const SCHEDULED_STEPS: usize = 1_000;

/// Agents that could move in the loop of a counterexample, and never do.
#[derive(Clone, Debug, Serialize)]
pub struct Starvation {
    pub agents: Vec<String>,
    /// They could move in every state of the loop, not just in some.
    pub always_able: bool,
    /// The declaration that rules the run out.
    pub remedy: String,
}

/// The labels of the steps that are possible in one state of a run, and of the one that is taken.
struct Choice {
    possible: Vec<StepLabel>,
    taken: StepLabel,
}

fn possible_labels(semantics: &mut Semantics, state: &State) -> Outcome<Vec<StepLabel>> {
    let moves = semantics.moves(state.situation, &state.world)?;
    let program = &semantics.program;
    Ok(moves.iter().map(|made| program.step_label(made.offer, &made.receivers(program))).collect())
}

/// The choices in the loop of `run`. A finite run has none.
fn loop_choices(semantics: &mut Semantics, run: &Run) -> Outcome<Vec<Choice>> {
    let steps = run.path.steps.iter().enumerate().skip(run.path.loop_from.unwrap_or(usize::MAX));
    let choices = steps.map(|(index, (step, _))| {
        let possible = possible_labels(semantics, run.state(index))?;
        Ok(Choice { possible, taken: semantics.program.step_label(step.offer, &step.receivers) })
    });
    choices.collect()
}

/// Whether `constraint` rules out the run that repeats `choices` for ever.
fn rules_out(Fairness { pattern, strong }: Fairness, choices: &[Choice]) -> bool {
    let is_possible = |choice: &Choice| choice.possible.iter().any(|label| pattern.matches(label));
    let is_due = choices.iter().any(is_possible) && (strong || choices.iter().all(is_possible));
    is_due && !choices.iter().any(|choice| pattern.matches(&choice.taken))
}

/// Whether no constraint of the model rules out `run`. A finite run is fair.
pub fn is_fair(semantics: &mut Semantics, run: &Run) -> Outcome<bool> {
    let choices = loop_choices(semantics, run)?;
    Ok(!semantics.program.fairness.iter().any(|&constraint| rules_out(constraint, &choices)))
}

/// The agents that could move in the loop of `run` and never do, if there are any.
pub fn starvation(semantics: &mut Semantics, run: &Run) -> Outcome<Option<Starvation>> {
    let choices = loop_choices(semantics, run)?;
    let program = &semantics.program;
    for strong in [false, true] {
        let is_starved = |&agent: &_| rules_out(Fairness { pattern: Pattern::Involving(agent), strong }, &choices);
        let starved: Vec<_> = program.agent_ids().filter(is_starved).collect();
        if !starved.is_empty() {
            let patterns: Vec<_> =
                starved.iter().map(|&agent| program.pattern_text(Pattern::Involving(agent))).collect();
            let remedy = format!("fair {}{};", if strong { "strong " } else { "" }, patterns.join(", "));
            let agents = starved.iter().map(|&agent| program.agent_name(agent)).collect();
            return Ok(Some(Starvation { agents, always_able: !strong, remedy }));
        }
    }
    Ok(None)
}

/// Lets the finite `run` go on to a fair loop or a deadlock. It stays as it is if neither is near.
pub fn go_on_fairly(semantics: &mut Semantics, run: &mut Run) -> Outcome<()> {
    let length = run.path.steps.len();
    match schedule(semantics, run) {
        Ok(true) => {}
        // The verdict does not depend on these steps, so an error or a limit in them must not cost the trace.
        Ok(false) | Err(Stop::Fault(_) | Stop::Limit(_)) => run.path.steps.truncate(length),
        Err(stop) => return Err(stop),
    }
    Ok(())
}

/// A round-robin scheduler: each step matches the constraint that has waited longest, of those that some step can
/// match. It says whether the run has reached a fair loop or a deadlock.
fn schedule(semantics: &mut Semantics, run: &mut Run) -> Outcome<bool> {
    let mut queue: Vec<Pattern> = semantics.program.fairness.iter().map(|constraint| constraint.pattern).collect();
    let (first, mut choices) = (run.path.steps.len(), Vec::new());
    let mut visits: OrderedMap<State, Vec<usize>> = OrderedMap::default();
    while choices.len() < SCHEDULED_STEPS {
        let state = run.end().clone();
        let earlier = visits.entry(state.clone()).or_default();
        let is_fair = |&from: &usize| !semantics.program.fairness.iter().any(|&own| rules_out(own, &choices[from..]));
        if let Some(from) = earlier.iter().rev().copied().find(is_fair) {
            run.path.loop_from = Some(first + from);
            return Ok(true);
        }
        earlier.push(choices.len());
        let (moves, possible) = (semantics.moves(state.situation, &state.world)?, possible_labels(semantics, &state)?);
        let due = queue.iter().find_map(|pattern| possible.iter().position(|label| pattern.matches(label)));
        let Some(made) = moves.get(due.unwrap_or(0)) else { return Ok(true) };
        let taken = possible[due.unwrap_or(0)].clone();
        queue.sort_by_key(|pattern| pattern.matches(&taken));
        run.path.steps.push(semantics.step(&state, made)?);
        choices.push(Choice { possible, taken });
    }
    Ok(false)
}
