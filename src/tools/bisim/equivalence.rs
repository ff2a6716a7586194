//! Decides whether two models are equivalent, and if not says how they differ.
//!
//! Both are explored to a growing depth, so that models which differ early need not be finite.

use super::align::align;
use super::epistemic::{ORIGIN, implication, literals, minimised};
use super::modal::{Distinguisher, ModalId};
use super::observation::{ModelObserver, Observations};
use super::pair::ModelPair;
use crate::bdd::Bdd;
use crate::engine::lazy::Lazy;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::lts::Lts;
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::system::System;
use crate::semantics::{Semantics, StateEquality};

/// The first comparison comes at this many states, and each later one at `GROWTH` times as many.
const FIRST_STAGE: usize = 1_000;
const GROWTH: usize = 8;
/// For a formula longer than this, a shorter one with `EF` is tried.
const SHORT: usize = 40;
const LONGEST: usize = 1 << 20;
/// States and transitions that the attempts to shorten a formula may visit.
const SHORTENING_EFFORT: usize = 2_000_000;

/// The result of comparing two models.
pub enum Equivalence {
    Equivalent,
    /// The formula holds in the model with this position, and fails in the other.
    Different {
        formula: String,
        holds_in: usize,
    },
    /// They differ, but no formula can be given, for this reason.
    Unexplained(String),
}

/// Compares two models of at most `limit` states each. The lazy engine confirms a distinguishing formula on both before
/// it is returned.
pub fn compare(models: [System; 2], limit: usize, budget: &Budget) -> Outcome<Equivalence> {
    let [(first, first_agents), (second, second_agents)] = align(models.clone(), budget)?;
    let mut semantics = [first, second];
    let equivalence = match different_starts(&mut semantics)? {
        Some(difference) => difference,
        None => {
            let [first, second] = semantics.map(|semantics| StateSpace::new(semantics, limit));
            let observers = [first_agents, second_agents].map(ModelObserver::new);
            refine(ModelPair::new([first?, second?], observers), limit)?
        }
    };
    let Equivalence::Different { formula, holds_in } = &equivalence else { return Ok(equivalence) };
    for (side, mut model) in models.into_iter().enumerate() {
        model.program.processes.patterns.clear();
        let parsed = match model.program.parse_check(ORIGIN, formula) {
            Ok(check) => check.formula,
            Err(error) => {
                return Ok(Equivalence::Unexplained(format!(
                    "it cannot be written for both models: {}",
                    error.message()
                )));
            }
        };
        if model
            .program
            .processes
            .patterns
            .keys()
            .any(|&pattern| !formula.contains(&model.program.pattern_text(pattern)))
        {
            return Ok(Equivalence::Unexplained(
                "it needs a name that is a symbol in one model and something else in the other".to_owned(),
            ));
        }
        if Lazy::new(model.semantics(StateEquality::UpToBisimilarity, budget)?).decide(parsed)? != (side == *holds_in) {
            return Err(Stop::Bug(format!("the verifier refutes the distinguishing formula `{formula}`")));
        }
    }
    Ok(equivalence)
}

/// If only one model has some initial valuation, a formula that excludes it.
fn different_starts(semantics: &mut [Semantics; 2]) -> Outcome<Option<Equivalence>> {
    for holds_in in [0, 1] {
        let (extra, own) = (semantics[1 - holds_in].initial.clone(), &mut semantics[holds_in]);
        let extra = own.knowledge.manager.minus(&extra, &own.initial)?;
        if !extra.is_empty() {
            let kept = minimised(literals(own, &own.knowledge.worlds.pick(&extra)?), |kept| {
                Ok(initial_where(own, kept)?.is_empty())
            })?;
            return Ok(Some(Equivalence::Different { formula: implication(&kept, None), holds_in }));
        }
    }
    Ok(None)
}

fn initial_where(semantics: &mut Semantics, literals: &[String]) -> Outcome<Bdd> {
    let negation = semantics.program.parse_check(ORIGIN, &implication(literals, None))?.formula;
    let formula = semantics.program.formulas.not(negation);
    semantics.holds(formula, semantics.start, &semantics.initial.clone())
}

/// Iterative deepening: explores both models further until they differ or are complete.
fn refine(mut pair: ModelPair, limit: usize) -> Outcome<Equivalence> {
    let (mut observations, mut depth, mut stage) = (Observations::default(), 0, FIRST_STAGE);
    let budget = pair.models[0].semantics.knowledge.manager.budget.clone();
    loop {
        let mut stopped = None;
        while stopped.is_none()
            && pair.models[0].len() + pair.models[1].len() < stage
            && !pair.models.iter().all(StateSpace::is_complete)
        {
            match pair.deepen(limit) {
                Err(stop @ Stop::Limit(_)) => stopped = Some(stop),
                deepened => depth += deepened.map(|()| 1)?,
            }
        }
        let is_complete = stopped.is_none() && pair.models.iter().all(StateSpace::is_complete);
        for (observer, model) in pair.observers.iter_mut().zip(&mut pair.models) {
            observer.catch_up(model, &mut observations)?;
        }
        let (lts, observed) = (pair.lts(), [&pair.observers[0].by_state[..], &pair.observers[1].by_state].concat());
        // Beyond `depth` rounds, states that are not expanded would pass for deadlocks.
        let partition = Partition::refined(&lts, &observed, if is_complete { usize::MAX } else { depth }, &budget)?;
        // Both models list the same initial valuations in the same order.
        let offset = pair.models[0].len();
        let apart =
            (0..pair.models[0].initial).filter_map(|state| Some((partition.separation(state, offset + state)?, state)));
        match (apart.min(), stopped) {
            (Some((_, state)), _) => {
                return match explain(&mut pair, &lts, &partition, state, is_complete) {
                    Err(Stop::Limit(reason)) => Ok(Equivalence::Unexplained(reason)),
                    explained => explained,
                };
            }
            (None, Some(stop)) => return Err(stop),
            (None, None) if is_complete => return Ok(Equivalence::Equivalent),
            (None, None) => stage = stage.saturating_mul(GROWTH),
        }
    }
}

/// The formula for the initial states with the number `state`.
fn explain(
    pair: &mut ModelPair,
    lts: &Lts,
    partition: &Partition,
    state: usize,
    is_complete: bool,
) -> Outcome<Equivalence> {
    let (starts, initial) = ([state, pair.models[0].len() + state], pair.models[0].initial);
    let mut distinguisher = Distinguisher::new(pair, lts, partition);
    let formula = distinguisher.distinguish(starts[0], starts[1])?;
    let eventual = match is_complete && distinguisher.length(formula) > SHORT {
        true => with_eventually(&mut distinguisher, lts, formula, starts)?,
        false => None,
    };
    let (text, holds_in, truths) = match eventual {
        Some((goal, reaching)) => {
            (format!("EF {}", distinguisher.text(goal, true)), usize::from(reaching[starts[1]]), reaching)
        }
        None if distinguisher.length(formula) > LONGEST => {
            return Err(Stop::Limit("it would be over a million characters long".to_owned()));
        }
        None => {
            // A formula reads better without a leading negation.
            let holds_in = usize::from(distinguisher.text(formula, true).starts_with(['!', '[']));
            let mut truths = vec![false; starts[holds_in] - state];
            for other in truths.len()..truths.len() + initial {
                truths.push(distinguisher.holds(formula, other)? == (holds_in == 0));
            }
            (distinguisher.text(formula, holds_in == 0), holds_in, truths)
        }
    };
    // The formula must hold in every initial state of its model, so a premise excludes those where it fails.
    let model = &mut pair.models[holds_in];
    let failing =
        (0..initial).filter(|other| !truths[starts[holds_in] - state + other]).map(|other| model.state(other).world);
    let (manager, world) = (model.semantics.knowledge.manager.clone(), model.state(state).world);
    let failing = manager.any(failing.collect())?;
    let premises = minimised(literals(&model.semantics, &world), |kept| {
        Ok(!manager.intersects(&initial_where(&mut model.semantics, kept)?, &failing)?)
    })?;
    let formula = if premises.is_empty() { text } else { format!("{} -> {text}", premises.join(" & ")) };
    Ok(Equivalence::Different { formula, holds_in })
}

/// A much shorter part of `formula` that only one of `starts` can reach, and the states that can.
fn with_eventually(
    distinguisher: &mut Distinguisher<'_>,
    lts: &Lts,
    formula: ModalId,
    starts: [usize; 2],
) -> Outcome<Option<(ModalId, Vec<bool>)>> {
    let mut sources = vec![Vec::new(); lts.states()];
    lts.iter().for_each(|(source, transition)| sources[transition.target as usize].push(source));
    let attempts = (SHORTENING_EFFORT / (lts.states() + lts.transitions())).clamp(2, 200);
    for goal in distinguisher.parts().into_iter().take(attempts) {
        if distinguisher.length(goal) + 10 > distinguisher.length(formula) {
            break;
        }
        let mut reaching =
            (0..lts.states()).map(|state| distinguisher.holds(goal, state)).collect::<Outcome<Vec<_>>>()?;
        let mut pending: Vec<usize> = (0..lts.states()).filter(|&state| reaching[state]).collect();
        while let Some(state) = pending.pop() {
            pending.extend(sources[state].iter().filter(|&&source| !std::mem::replace(&mut reaching[source], true)));
        }
        if reaching[starts[0]] != reaching[starts[1]] {
            return Ok(Some((goal, reaching)));
        }
    }
    Ok(None)
}
