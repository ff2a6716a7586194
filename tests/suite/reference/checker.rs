//! The reachable part of a model's Kripke labelled transition system (KLTS), the truth of state formulas in it by the
//! fixpoints of CTL, and bisimilarity.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::kripke::{Relation, Worlds, closure, pointwise};
use super::linear::{Move, some_fair_run};
use super::steps::{Event, Rules, State};
use super::syntax::{Expr, Fairness, System, Value};

/// A model with more states is skipped.
const MOST_STATES: usize = 1_500;
/// So is one with a longer term, whose messages probably keep growing.
const LONGEST_TERM: usize = 2_000;

#[derive(Clone)]
pub struct Step {
    pub event: Event,
    pub target: usize,
}

#[derive(Clone)]
pub struct Klts {
    pub worlds: Worlds,
    pub states: Vec<State>,
    /// The steps from each state.
    pub steps: Vec<Vec<Step>>,
    /// The first so many states are initial.
    pub initial: usize,
    pub fairness: Vec<Fairness>,
    /// By state or by recall: for each observer, a number for each state, equal for those that are alike for it.
    pub alike: Option<Rc<BTreeMap<Vec<usize>, Vec<usize>>>>,
}

/// Why a model has no [`Klts`].
#[derive(Debug, PartialEq, Eq)]
pub enum Unlisted {
    NoInitialState,
    TooLarge,
    RunTimeError,
}

impl Klts {
    pub fn of(system: &System) -> Option<Self> {
        Self::explore(system).ok()
    }

    /// Lists the reachable states breadth first.
    pub fn explore(system: &System) -> Result<Self, Unlisted> {
        let worlds = Worlds::of(system);
        let rules = Rules { system, worlds: &worlds };
        let mut states = rules.initial_states();
        let mut numbers: FxHashMap<State, usize> = states.iter().cloned().zip(0..).collect();
        let (initial, mut steps) = (states.len(), Vec::<Vec<Step>>::new());
        while let Some(state) = states.get(steps.len()) {
            if states.len() > MOST_STATES || state.processes.iter().any(|term| term.to_string().len() > LONGEST_TERM) {
                return Err(Unlisted::TooLarge);
            }
            let leaving = rules.steps(state).map_err(|_| Unlisted::RunTimeError)?.into_iter().map(|(event, next)| {
                let target = *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() - 1
                });
                Step { event, target }
            });
            steps.push(leaving.collect());
        }
        if initial == 0 {
            return Err(Unlisted::NoInitialState);
        }
        Ok(Self { worlds, states, steps, initial, fairness: system.fairness.clone(), alike: None })
    }

    /// Iterates `step` from the empty set for a least fixpoint, or from the full set for a greatest one.
    fn fixpoint(&self, start: bool, step: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
        let mut set = vec![start; self.states.len()];
        loop {
            let next: Vec<bool> = (0..set.len()).map(|state| step(state, &set)).collect();
            if next == set {
                return set;
            }
            set = next;
        }
    }

    /// The ways in which a run goes on from `state`. A deadlock repeats.
    pub fn moves(&self, state: usize) -> Vec<Move<'_>> {
        let possible: Vec<_> = self.steps[state].iter().map(|step| &step.event).collect();
        let taking = |taken, to| Move { from: state, to, state, taken, possible: possible.clone() };
        let steps = self.steps[state].iter().map(|step| taking(Some(&step.event), step.target));
        steps.chain(possible.is_empty().then(|| taking(None, state))).collect()
    }

    /// The truth of a state formula in each state.
    pub fn truth(&self, formula: &Expr) -> Vec<bool> {
        let some = |state: usize, set: &[bool]| self.steps[state].iter().any(|step| set[step.target]);
        let all = |state: usize, set: &[bool]| self.steps[state].iter().all(|step| set[step.target]);
        let stuck = |state: usize| self.steps[state].is_empty();
        if let Some(linear) = in_linear_time(formula).filter(|_| !self.fairness.is_empty()) {
            return self.truth(&linear);
        }
        match formula {
            Expr::Deadlock => (0..self.states.len()).map(stuck).collect(),
            Expr::Diamond(pattern, body) => {
                let body = self.truth(body);
                let leads_there = |step: &Step| body[step.target] && step.event.matches(pattern);
                self.steps.iter().map(|steps| steps.iter().any(leads_there)).collect()
            }
            Expr::Box(pattern, body) => self.truth(&Expr::Diamond(pattern, Expr::Not(body.clone()).into()).negated()),
            Expr::Ctl("EX", body) => self.truth(&Expr::Diamond("_", body.clone())),
            Expr::Ctl("AX", body) => self.truth(&Expr::Box("_", body.clone())),
            Expr::Ctl(operator, body) => {
                let body = self.truth(body);
                match *operator {
                    "F" | "EF" => self.fixpoint(false, |state, set| body[state] || some(state, set)),
                    "AF" => self.fixpoint(false, |state, set| body[state] || !stuck(state) && all(state, set)),
                    "G" => self.fixpoint(true, |state, set| body[state] && some(state, set)),
                    "EG" => self.fixpoint(true, |state, set| body[state] && (stuck(state) || some(state, set))),
                    _ => self.fixpoint(true, |state, set| body[state] && all(state, set)),
                }
            }
            Expr::CtlUntil(runs, hold, goal) => {
                let (hold, goal) = (self.truth(hold), self.truth(goal));
                let goes_on = |state, set: &[bool]| {
                    if *runs == "E" { some(state, set) } else { !stuck(state) && all(state, set) }
                };
                self.fixpoint(false, |state, set| goal[state] || hold[state] && goes_on(state, set))
            }
            Expr::Runs("A", path) => self.truth(&Expr::Runs("E", Expr::Not(path.clone()).into()).negated()),
            Expr::Runs(_, path) => {
                let moves: Vec<_> = (0..self.states.len()).flat_map(|state| self.moves(state)).collect();
                some_fair_run(self.states.len(), &moves, &self.fairness, path, &|formula| self.truth(formula))
            }
            _ => self.values(formula).into_iter().map(Value::is_true).collect(),
        }
    }

    /// The value of any expression in each state.
    fn values(&self, expr: &Expr) -> Vec<Value> {
        let is_by_points = |part: &Expr| self.alike.is_some() && matches!(part, Expr::Knows(..));
        if is_temporal_operator(expr) {
            self.truth(expr).into_iter().map(Value::Truth).collect()
        } else if let (Expr::Knows(operator, group, body), Some(alike)) = (expr, &self.alike) {
            let observers =
                if *operator == "DK" { vec![group.clone()] } else { group.iter().map(|&one| vec![one]).collect() };
            let values = self.values(body);
            let everybody_knows = |state: usize, holds: &dyn Fn(usize) -> bool| {
                let is_alike =
                    |other: &usize| observers.iter().any(|group| alike[group][state] == alike[group][*other]);
                (0..values.len()).filter(is_alike).all(holds)
            };
            let known = self.fixpoint(true, |state, set| match *operator {
                "Kw" => everybody_knows(state, &|other| values[other] == values[state]),
                "CK" => everybody_knows(state, &|other| values[other].is_true() && set[other]),
                _ => everybody_knows(state, &|other| values[other].is_true()),
            });
            known.into_iter().map(Value::Truth).collect()
        } else if expr.contains(&is_temporal_operator) || expr.contains(&is_by_points) {
            pointwise(expr, self.states.len(), |operand| self.values(operand))
        } else {
            let mut by_relations = FxHashMap::default();
            let in_actual_world = self.states.iter().map(|State { relations, world, .. }| {
                by_relations.entry(relations).or_insert_with(|| self.worlds.values(expr, relations))[*world]
            });
            in_actual_world.collect()
        }
    }

    pub fn verdict(&self, formula: &Expr) -> bool {
        self.truth(formula)[..self.initial].iter().all(|&holds| holds)
    }

    /// The actual world, and each relation on the worlds that the relations lead to from it.
    fn observation(&self, State { relations, world, .. }: &State) -> (usize, Vec<Relation>) {
        let near = &closure(self.worlds.relation(|x, y| relations.iter().any(|linked| linked[x][y])))[*world];
        (*world, relations.iter().map(|linked| self.worlds.relation(|x, y| near[x] && linked[x][y])).collect())
    }

    /// Both systems side by side. The initial states of `other` start at the number of states of `self`.
    fn beside(mut self, other: Self) -> Self {
        let offset = self.states.len();
        self.states.extend(other.states);
        let shifted = |step: Step| Step { target: step.target + offset, ..step };
        self.steps.extend(other.steps.into_iter().map(|steps| steps.into_iter().map(shifted).collect()));
        self
    }

    /// For systems with the same initial valuations.
    pub fn equivalent_to(self, other: Self) -> bool {
        let (offset, initial) = (self.states.len(), self.initial);
        let classes = self.beside(other).classes();
        (0..initial).all(|state| classes[state] == classes[offset + state])
    }

    /// A number for each state, equal for bisimilar ones, by naive partition refinement.
    pub fn classes(&self) -> Vec<usize> {
        let mut classes = numbered(self.states.iter().map(|state| self.observation(state)));
        loop {
            let moves = |steps: &[Step]| {
                steps.iter().map(|step| (step.event.label(), classes[step.target])).collect::<BTreeSet<_>>()
            };
            let finer = numbered(self.steps.iter().zip(&classes).map(|(steps, class)| (class, moves(steps))));
            if finer == classes {
                return classes;
            }
            classes = finer;
        }
    }

    /// The states and the transitions of the quotient.
    pub fn minimized(&self) -> (usize, usize) {
        let classes = self.classes();
        let steps =
            self.steps.iter().zip(&classes).flat_map(|(steps, class)| steps.iter().map(move |step| (class, step)));
        let transitions: BTreeSet<_> =
            steps.map(|(class, step)| (class, step.event.label(), classes[step.target])).collect();
        (classes.iter().collect::<BTreeSet<_>>().len(), transitions.len())
    }
}

fn is_temporal_operator(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Deadlock | Expr::Diamond(..) | Expr::Box(..) | Expr::Ctl(..) | Expr::CtlUntil(..) | Expr::Runs(..)
    )
}

/// The definition of an operator that speaks of fair runs only, as `A(…)` or `E(…)`.
pub fn in_linear_time(formula: &Expr) -> Option<Expr> {
    let (runs, path) = match formula.clone() {
        Expr::Ctl("AF", goal) => ("A", Expr::Ltl("F", goal)),
        Expr::Ctl("EG", hold) => ("E", Expr::Ltl("G", hold)),
        Expr::Ctl("G", hold) => ("E", Expr::Ltl("G", Expr::Binary("&", hold, Expr::Deadlock.negated().into()).into())),
        Expr::CtlUntil("A", hold, goal) => ("A", Expr::LtlUntil(hold, goal)),
        _ => return None,
    };
    Some(Expr::Runs(runs, path.into()))
}

/// A number for each key, equal for equal ones.
pub fn numbered<T: std::hash::Hash + Eq>(keys: impl Iterator<Item = T>) -> Vec<usize> {
    let mut first = FxHashMap::default();
    keys.enumerate().map(|(position, key)| *first.entry(key).or_insert(position)).collect()
}
