//! Takes an engine's plan for a run through the step rules, and checks what it claims on the way.
//!
//! The engines have their own encodings and reductions. The replay uses none of them, so a fault in
//! one gives `unknown` and not a false trace.

use super::claim::{Claim, holds_locally, is_local};
use super::path_truth::{Labelling, Truth};
use super::run::{Run, Steps};
use super::search::Path;
use super::{Segment, WitnessPlan, fair, shorten};
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::vector::VectorId;
use crate::semantics::{Semantics, State};

/// The most repetitions of a loop before the whole state must repeat. Relations usually settle after one or two.
const MOST_LAPS: usize = 64;

fn require(condition: bool, what: &str) -> Outcome<()> {
    if condition { Ok(()) } else { Err(Stop::Bug(format!("a trace does not replay: {what}"))) }
}

/// A plan that the step rules have confirmed.
pub struct Replayed {
    pub run: Run,
    /// The number of steps before the state where the plan's claim holds.
    pub claimed_at: usize,
    /// The number of steps after which a path formula holds however the run goes on, if there is one.
    pub settled_after: Option<usize>,
}

/// The run of `plan` from the initial `world`, shortened.
pub fn replay(semantics: &mut Semantics, world: Bdd, plan: &WitnessPlan<VectorId>) -> Outcome<Replayed> {
    require(semantics.knowledge.manager.implies(&world, &semantics.initial)?, "it starts in no initial state")?;
    let mut run = Run::at(State { situation: semantics.start, world });
    let (mut is_open, mut settled_after) = (true, None);
    for (index, segment) in plan.segments.iter().enumerate() {
        let mut part = Run { start: run.end().clone(), path: take(semantics, run.end(), &segment.path)? };
        let is_linear_time = semantics.program.is_linear_time(segment.shows);
        if is_linear_time {
            finish_lasso(semantics, &mut part)?;
        }
        check(semantics, segment, &part)?;
        let formulas = &semantics.program.formulas;
        is_open = !matches!(formulas[segment.shows], Formula::Always { .. } | Formula::SomeRun { .. });
        if let Formula::SomeRun { path, .. } = formulas[segment.shows] {
            let settled = Labelling::new(semantics, path, &part)?.settled_after();
            settled_after = settled.map(|steps| run.path.steps.len() + steps);
        } else if !is_linear_time
            && index + 1 == plan.segments.len()
            && formulas[segment.shows].parts().all(|part| is_local(formulas, part))
        {
            shorten::shorten(semantics, segment.shows, &mut part)?;
            check(semantics, segment, &part)?;
        }
        run.extend(part.path);
    }
    let (claim, claimed_at) = (plan.claim, run.path.steps.len());
    if is_local(&semantics.program.formulas, claim.formula) {
        require(
            holds_locally(semantics, claim.formula, run.end())? == claim.truth,
            "its last state is not as claimed",
        )?;
        if is_open {
            take_claimed_step(semantics, claim, plan.segments.is_empty(), &mut run)?;
        }
    }
    Ok(Replayed { run, claimed_at, settled_after })
}

/// Extends a finite run to a fair lasso or a deadlock, and lets a loop begin as early as it can. Neither changes what
/// the run satisfies.
fn finish_lasso(semantics: &mut Semantics, run: &mut Run) -> Outcome<()> {
    if run.path.loop_from.is_none() {
        fair::go_on_fairly(semantics, run)?;
    }
    while let Some(before_loop) = run.path.loop_from.and_then(|from| from.checked_sub(1)) {
        let last = run.path.steps.len() - 1;
        let [entering, closing] = [before_loop, last].map(|index| &run.path.steps[index].0);
        if (entering.offer, &entering.receivers) != (closing.offer, &closing.receivers)
            || !semantics.are_alike(run.state(before_loop), run.state(last))?
            || !semantics.are_alike(run.state(before_loop + 1), run.end())?
        {
            break;
        }
        run.path.steps.pop();
        run.path.loop_from = Some(before_loop);
    }
    Ok(())
}

/// The steps of `path`. An engine abstracts from the knowledge that cannot matter to the check. Its loop may change
/// that knowledge, so the loop is repeated until the whole state does.
fn take(semantics: &mut Semantics, from: &State, path: &Path<OfferId, VectorId>) -> Outcome<Steps> {
    let mut run = Run::at(from.clone());
    let Some(stem) = path.loop_from else {
        return take_each(semantics, &path.steps, &mut run).map(|()| run.path);
    };
    take_each(semantics, &path.steps[..stem], &mut run)?;
    let mut laps = Vec::new();
    while run.path.loop_from.is_none() {
        require(laps.len() < MOST_LAPS, "its loop does not close")?;
        laps.push(run.path.steps.len());
        take_each(semantics, &path.steps[stem..], &mut run)?;
        for &lap in &laps {
            if semantics.are_alike(run.state(lap), run.end())? {
                run.path.loop_from = Some(lap);
            }
        }
    }
    Ok(run.path)
}

fn take_each(semantics: &mut Semantics, steps: &[(OfferId, VectorId)], run: &mut Run) -> Outcome<()> {
    for &(offer, processes) in steps {
        let state = run.end();
        let offered = semantics.control.local(state.situation.processes, semantics.program[offer].agent)
            == semantics.program[offer].local;
        let moves = semantics.moves_by(&[offer], state.situation, &state.world)?;
        let made = moves.iter().find(|made| offered && made.processes == processes);
        require(made.is_some(), "a step is not possible")?;
        let step = made.map(|made| semantics.step(state, made)).transpose()?;
        run.path.steps.extend(step);
    }
    Ok(())
}

/// Checks `part` against the formula that it is to show. Subformulas that are not [local](is_local) are taken on trust.
fn check(semantics: &mut Semantics, segment: &Segment<VectorId>, part: &Run) -> Outcome<()> {
    let length = part.path.steps.len();
    let throughout = |semantics: &mut Semantics, formula: FormulaId, mut states: std::ops::Range<usize>| {
        if !is_local(&semantics.program.formulas, formula) {
            return Ok(());
        }
        states.try_for_each(|steps| {
            require(holds_locally(semantics, formula, part.state(steps))?, "a state is not as claimed")
        })
    };
    if let Some(from) = part.path.loop_from {
        require(semantics.are_alike(part.state(from), part.end())?, "its loop does not close")?;
        require(fair::is_fair(semantics, part)?, "its loop is not fair")?;
    }
    match semantics.program.formulas[segment.shows] {
        Formula::SomeRun { path, ref states } => {
            let is_decidable = states.iter().all(|&state| is_local(&semantics.program.formulas, state));
            let least = if is_decidable { Truth::True } else { Truth::Unknown };
            require(Labelling::new(semantics, path, part)?.truth() >= least, "it does not satisfy the path formula")
        }
        Formula::Until { hold, goal } => {
            throughout(semantics, hold, 0..length)?;
            throughout(semantics, goal, length..length + 1)
        }
        Formula::Always { hold, may_halt } => {
            throughout(semantics, hold, 0..length + 1)?;
            require(part.path.loop_from.is_some() || may_halt && semantics.is_stuck(part.end())?, "it ends too early")
        }
        Formula::Next(pattern, _) => require(
            part.path.steps.iter().all(|(step, _)| semantics.program.matches(pattern, step.offer, &step.receivers)),
            "a label differs",
        ),
        _ => require(false, "it shows no temporal formula"),
    }
}

/// If `claim` rests on a step being possible, takes that step.
fn take_claimed_step(semantics: &mut Semantics, claim: Claim, at_top: bool, run: &mut Run) -> Outcome<()> {
    if !semantics.program.formulas.is_temporal(claim.formula) {
        return Ok(());
    }
    let (formulas, state) = (semantics.program.formulas.clone(), run.end().clone());
    let shown =
        claim.run_to_show(&formulas, at_top, |part, truth| Ok(holds_locally(semantics, part, &state)? == truth))?;
    if let Some(&Formula::Next(pattern, _)) = shown.map(|shown| &formulas[shown]) {
        let moves = semantics.moves(state.situation, &state.world)?;
        if let Some(made) = moves.iter().find(|made| made.matches(&semantics.program, pattern)) {
            run.path.steps.push(semantics.step(&state, made)?);
        }
    }
    Ok(())
}
