//! Decides whether two models are equivalent, and if not says how they differ.
//!
//! Both are explored to a growing depth, so that models which differ early need not be finite.

use rustc_hash::FxHashMap;

use super::align::align;
use super::epistemic::{Side, implication, literals, thinned};
use super::modal::{Distinguisher, ModalId};
use super::{Observations, Observer};
use crate::bdd::Bdd;
use crate::engine::lazy::Lazy;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::lts::{Lts, Transition};
use crate::semantics::system::System;
use crate::semantics::{Semantics, StateEquality};
use crate::support::intern::Id;

/// The first comparison comes at this many states, and each later one at `GROWTH` times as many.
const FIRST_STAGE: usize = 1_000;
const GROWTH: usize = 8;
/// A longer formula is worth an attempt to say it with `EF`.
const SHORT: usize = 40;
const LONGEST: usize = 1 << 20;
/// States and transitions that those attempts may visit.
const SHORTENING_EFFORT: usize = 2_000_000;
const ORIGIN: &str = "the distinguishing formula";

pub enum Comparison {
    Equivalent,
    /// The formula holds in the model with this position, and fails in the other.
    Different {
        formula: String,
        holds_in: usize,
    },
    /// They differ, but no formula can be given, for this reason.
    Unexplained(String),
}

/// Two models, partly explored. The states of the second are numbered after those of the first.
pub struct Pair {
    models: [StateSpace; 2],
    observers: [Observer; 2],
    parsed: FxHashMap<(usize, String), FormulaId>,
}

pub fn compare(models: [System; 2], limit: usize, budget: &Budget) -> Outcome<Comparison> {
    let [(first, first_agents), (second, second_agents)] = align(models.clone(), budget)?;
    let mut semantics = [first, second];
    let comparison = match different_starts(&mut semantics)? {
        Some(difference) => difference,
        None => {
            let [first, second] = semantics.map(|semantics| StateSpace::new(semantics, limit));
            let observers = [first_agents, second_agents].map(Observer::new);
            Pair { models: [first?, second?], observers, parsed: FxHashMap::default() }.compare(limit)?
        }
    };
    let Comparison::Different { formula, holds_in } = &comparison else { return Ok(comparison) };
    for (side, mut model) in models.into_iter().enumerate() {
        model.program.processes.patterns.clear();
        let parsed = match model.program.parse_check(ORIGIN, formula) {
            Ok(check) => check.formula,
            Err(error) => {
                return Ok(Comparison::Unexplained(format!(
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
            return Ok(Comparison::Unexplained(
                "it needs a name that is a symbol in one model and something else in the other".to_owned(),
            ));
        }
        if Lazy::new(model.semantics(StateEquality::UpToBisimilarity, budget)?).decide(parsed)? != (side == *holds_in) {
            return Err(Stop::Bug(format!("the verifier refutes the distinguishing formula `{formula}`")));
        }
    }
    Ok(comparison)
}

/// A formula that denies an initial valuation which only one model has.
fn different_starts(semantics: &mut [Semantics; 2]) -> Outcome<Option<Comparison>> {
    for holds_in in [0, 1] {
        let (extra, own) = (semantics[1 - holds_in].initial.clone(), &mut semantics[holds_in]);
        let extra = own.knowledge.manager.minus(&extra, &own.initial)?;
        if !extra.is_empty() {
            let kept = thinned(literals(own, &own.knowledge.worlds.pick(&extra)?), |kept| {
                Ok(initial_where(own, kept)?.is_empty())
            })?;
            return Ok(Some(Comparison::Different { formula: implication(&kept, None), holds_in }));
        }
    }
    Ok(None)
}

fn initial_where(semantics: &mut Semantics, literals: &[String]) -> Outcome<Bdd> {
    let denial = semantics.program.parse_check(ORIGIN, &implication(literals, None))?.formula;
    let formula = semantics.program.formulas.not(denial);
    semantics.holds(formula, semantics.start, &semantics.initial.clone())
}

impl Pair {
    fn locate(&self, state: usize) -> (usize, usize) {
        state.checked_sub(self.models[0].len()).map_or((0, state), |number| (1, number))
    }

    pub(super) fn is_true(&mut self, text: &str, state: usize) -> Outcome<bool> {
        let (side, number) = self.locate(state);
        let (key, state) = ((side, text.to_owned()), self.models[side].state(number));
        let semantics = &mut self.models[side].semantics;
        if !self.parsed.contains_key(&key) {
            self.parsed.insert(key.clone(), semantics.program.parse_check(ORIGIN, text)?.formula);
        }
        semantics.is_true(self.parsed[&key], &state)
    }

    /// Runs `job` on two states, which must be of different models.
    pub(super) fn with_sides<T>(&mut self, states: [usize; 2], job: impl FnOnce([Side<'_>; 2]) -> T) -> T {
        let mut places = states.map(|state| self.locate(state));
        let is_swapped = places[0].0 == 1;
        places.sort_unstable();
        let ([first, second], [first_observer, second_observer]) = (&mut self.models, &self.observers);
        let mut sides = [
            Side { state: first.state(places[0].1), semantics: &mut first.semantics, agents: &first_observer.agents },
            Side {
                state: second.state(places[1].1),
                semantics: &mut second.semantics,
                agents: &second_observer.agents,
            },
        ];
        if is_swapped {
            sides.reverse();
        }
        job(sides)
    }

    fn lts(&self) -> Lts {
        let mut both = Lts::default();
        for model in &self.models {
            let offset = both.states() as u32;
            let labels: Vec<_> = model.lts.labels.values().map(|label| both.labels.intern(label.clone())).collect();
            let shifted = |transition: &Transition| Transition {
                label: labels[transition.label.index()],
                target: transition.target + offset,
                ..*transition
            };
            (0..model.len())
                .for_each(|state| both.push_state(&mut model.lts.from(state).iter().map(shifted).collect()));
        }
        both
    }

    /// Expands one more layer of both models.
    fn deepen(&mut self, limit: usize) -> Outcome<()> {
        self.models
            .iter_mut()
            .try_for_each(|model| (model.lts.states()..model.len()).try_for_each(|_| model.expand_next(limit)))
    }

    fn compare(mut self, limit: usize) -> Outcome<Comparison> {
        let (mut observations, mut depth, mut stage) = (Observations::default(), 0, FIRST_STAGE);
        let budget = self.models[0].semantics.knowledge.manager.budget.clone();
        loop {
            let mut stopped = None;
            while stopped.is_none()
                && self.models[0].len() + self.models[1].len() < stage
                && !self.models.iter().all(StateSpace::is_complete)
            {
                match self.deepen(limit) {
                    Err(stop @ Stop::Limit(_)) => stopped = Some(stop),
                    deepened => depth += deepened.map(|()| 1)?,
                }
            }
            let is_complete = stopped.is_none() && self.models.iter().all(StateSpace::is_complete);
            for (observer, model) in self.observers.iter_mut().zip(&mut self.models) {
                observer.catch_up(model, &mut observations)?;
            }
            let (lts, observed) = (self.lts(), [&self.observers[0].by_state[..], &self.observers[1].by_state].concat());
            // Beyond `depth` rounds, states that are not expanded would pass for deadlocks.
            let partition = Partition::refined(&lts, &observed, if is_complete { usize::MAX } else { depth }, &budget)?;
            // Both models list the same initial valuations in the same order.
            let offset = self.models[0].len();
            let apart = (0..self.models[0].initial)
                .filter_map(|state| Some((partition.separation(state, offset + state)?, state)));
            match (apart.min(), stopped) {
                (Some((_, state)), _) => {
                    return match self.explain(&lts, &partition, state, is_complete) {
                        Err(Stop::Limit(reason)) => Ok(Comparison::Unexplained(reason)),
                        explained => explained,
                    };
                }
                (None, Some(stop)) => return Err(stop),
                (None, None) if is_complete => return Ok(Comparison::Equivalent),
                (None, None) => stage = stage.saturating_mul(GROWTH),
            }
        }
    }

    /// The formula for the initial states with the number `state`.
    fn explain(&mut self, lts: &Lts, partition: &Partition, state: usize, is_complete: bool) -> Outcome<Comparison> {
        let (starts, initial) = ([state, self.models[0].len() + state], self.models[0].initial);
        let mut distinguisher = Distinguisher::new(self, lts, partition);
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
        // It must hold in every initial state of its model, so a premise excuses those where it fails.
        let model = &mut self.models[holds_in];
        let failing = (0..initial)
            .filter(|other| !truths[starts[holds_in] - state + other])
            .map(|other| model.state(other).world);
        let (manager, world) = (model.semantics.knowledge.manager.clone(), model.state(state).world);
        let failing = manager.any(failing.collect())?;
        let premises = thinned(literals(&model.semantics, &world), |kept| {
            Ok(!manager.intersects(&initial_where(&mut model.semantics, kept)?, &failing)?)
        })?;
        let formula = if premises.is_empty() { text } else { format!("{} -> {text}", premises.join(" & ")) };
        Ok(Comparison::Different { formula, holds_in })
    }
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
