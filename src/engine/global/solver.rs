//! Answers one question on one abstraction, and keeps the abstractions and their results for the next.
//!
//! A formula is true if its lower bound holds all initial states, and false if its upper bound misses
//! one. A false verdict stands only once its run, where it has one, is replayed by the step rules.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::abstraction::Abstraction;
use super::concrete::{self, Finding};
use super::ctl::Checker;
use super::encoding::Encoding;
use super::factors::BitId;
use super::knowledge::Side;
use super::portfolio::Direction;
use super::precision::Precision;
use super::solved::{FixpointDomain, Solved};
use crate::bdd::{Bdd, Manager};
use crate::engine::method::Method;
use crate::engine::witness::Solution;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::vector::VectorId;
use crate::support::intern::Id;
use crate::trace::claim::is_local;
use crate::trace::{self, Trace, WitnessPlan};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    /// Whether a process can run into an error.
    Faults,
    /// Whether the formula holds in every initial state.
    Verdict(FormulaId),
    /// In which initial states it does.
    Where(FormulaId),
}

pub enum Answer {
    Verdict(bool),
    /// As a set of the step rules.
    Valuations(Bdd),
    /// The abstraction is too coarse. These bits may help.
    Open(Vec<BitId>),
}

/// What an attempt works on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Setup {
    pub precision: Precision,
    /// The initial valuations, as a set of the step rules.
    pub starts: Bdd,
    pub direction: Direction,
    pub is_exact: bool,
}

#[derive(Default)]
pub struct Solver {
    abstractions: FxHashMap<(Precision, Bdd), Abstraction>,
    solved: FxHashMap<Setup, Solved>,
    /// The counterexamples that were replayed to reach a verdict.
    traces: FxHashMap<FormulaId, Option<Trace>>,
    /// Why an attempt had to be given up, if one was.
    pub obstacle: Option<Stop>,
}

impl Question {
    pub fn formula(self) -> Option<FormulaId> {
        match self {
            Self::Faults => None,
            Self::Verdict(formula) | Self::Where(formula) => Some(formula),
        }
    }
}

impl Solver {
    fn abstraction(
        &mut self,
        encoding: &mut Encoding,
        precision: &Precision,
        starts: &Bdd,
    ) -> Outcome<&mut Abstraction> {
        let key = (precision.clone(), starts.clone());
        if !self.abstractions.contains_key(&key) {
            self.abstractions.insert(key.clone(), Abstraction::new(encoding, precision.clone(), starts)?);
        }
        Ok(self.abstractions.get_mut(&key).expect("it has just been added"))
    }

    fn checker<'a>(&'a mut self, encoding: &'a mut Encoding, setup: &Setup) -> Outcome<Checker<'a>> {
        if !self.solved.contains_key(setup) {
            let domain = match setup.direction {
                Direction::Forward => FixpointDomain::Reachable,
                Direction::Backward => {
                    FixpointDomain::Closed(Rc::new(vec![Bdd::True; encoding.control_graph.node_count()]))
                }
                // The processes and valuations that can occur, whatever the agents know. The reachable
                // states would tie the bits of all agents together.
                Direction::Invariant => {
                    let coarsest = Precision { nested: setup.precision.nested.clone(), ..Precision::default() };
                    FixpointDomain::Closed(Rc::new(
                        self.abstraction(encoding, &coarsest, &setup.starts)?.all_reachable(encoding)?,
                    ))
                }
            };
            self.abstraction(encoding, &setup.precision, &setup.starts)?;
            self.solved.insert(setup.clone(), Solved::new(domain, setup.is_exact));
        }
        let abstraction = self.abstractions.get_mut(&(setup.precision.clone(), setup.starts.clone()));
        let (abstraction, solved) = abstraction.zip(self.solved.get_mut(setup)).expect("they have just been added");
        Ok(Checker { encoding, abstraction, solved })
    }

    /// Drops the results of an attempt that ran into `obstacle`.
    pub fn abandon(&mut self, setup: &Setup, obstacle: Stop) {
        self.solved.remove(setup);
        self.abstractions.values_mut().for_each(Abstraction::drop_searches);
        self.obstacle = Some(obstacle);
    }

    /// With `wants_witness`, an open answer comes with the bits of a concrete witness where there is one.
    pub fn answer(
        &mut self,
        encoding: &mut Encoding,
        setup: &Setup,
        question: Question,
        wants_witness: bool,
    ) -> Outcome<Answer> {
        let mut checker = self.checker(encoding, setup)?;
        let initial = checker.abstraction.initial(checker.encoding)?;
        match question {
            Question::Faults => faults(&mut checker, &initial),
            Question::Where(formula) => {
                let (manager, care) = (checker.encoding.manager.clone(), checker.at_start(&initial));
                let lower = manager.and(&initial, &checker.solve(formula, Side::Lower, &care)?[0])?;
                if lower != manager.and(&initial, &checker.solve(formula, Side::Upper, &care)?[0])? {
                    return Ok(Answer::Open(Vec::new()));
                }
                checker.abstraction.valuations(checker.encoding, &lower).map(Answer::Valuations)
            }
            Question::Verdict(formula) if checker.decide(formula, Side::Lower, true, &initial)? => {
                Ok(Answer::Verdict(true))
            }
            Question::Verdict(_) if setup.is_exact => Ok(Answer::Verdict(false)),
            Question::Verdict(formula) => {
                let (trace, is_concretized) = match refute(&mut checker, formula, &initial, wants_witness)? {
                    Ok(refutation) => refutation,
                    Err(bits) => return Ok(Answer::Open(bits)),
                };
                checker.solved.methods.extend(is_concretized.then_some((formula, Method::Concretization)));
                self.traces.insert(formula, trace);
                Ok(Answer::Verdict(false))
            }
        }
    }

    /// The run that shows a verdict of `setup`.
    pub fn explain(
        &mut self,
        encoding: &mut Encoding,
        setup: &Setup,
        formula: FormulaId,
        verdict: bool,
    ) -> Outcome<Option<Trace>> {
        if let Some(trace) = self.traces.remove(&formula) {
            return Ok(trace);
        }
        let mut checker = self.checker(encoding, setup)?;
        let (world, plan) = plan(&mut checker, formula, verdict, [Side::Lower; 2])?;
        match replayed(&mut checker, world.clone(), plan) {
            Err(Stop::Bug(_)) if !setup.is_exact => concrete::search_trace(encoding, formula, verdict, &world),
            trace => trace,
        }
    }

    /// The methods by which `setup` has decided `formula`.
    pub fn methods(&self, encoding: &Encoding, setup: &Setup, formula: FormulaId) -> Vec<Method> {
        let parts = encoding.semantics.program.formulas.subformulas(&[formula]);
        let mut methods =
            vec![if setup.is_exact { Method::KnowledgeBits } else { Method::Abstraction }, setup.direction.method()];
        for &(part, method) in self.solved.get(setup).into_iter().flat_map(|solved| &solved.methods) {
            methods.extend((parts.contains(&part) && !methods.contains(&method)).then_some(method));
        }
        methods
    }

    /// The number of BDD nodes in the largest set so far at the start node.
    pub fn largest(&self, manager: &Manager) -> usize {
        self.solved.values().map(|solved| solved.largest(manager)).max().unwrap_or_default()
    }
}

/// Fails with the first error that a process surely runs into.
fn faults(checker: &mut Checker<'_>, initial: &Bdd) -> Outcome<Answer> {
    let reaches = |checker: &mut Checker<'_>, side: Side, numbers: std::ops::Range<usize>| {
        let (transitions, mut goals) =
            (checker.abstraction.transitions(checker.encoding, side)?, checker.at_start(&Bdd::False));
        for number in numbers {
            let goal = &mut goals[checker.encoding.control_graph.faults[number].node.index()];
            *goal = checker.encoding.manager.or(goal, &transitions.faults[number])?;
        }
        Ok::<_, Stop>(!goals.iter().all(Bdd::is_empty) && checker.reaches(side, initial, &goals)?)
    };
    let mut numbers = 0..checker.encoding.control_graph.faults.len();
    if !reaches(checker, Side::Upper, numbers.clone())? {
        return Ok(Answer::Verdict(true));
    }
    if !checker.solved.is_exact && !reaches(checker, Side::Lower, numbers.clone())? {
        return Ok(Answer::Open(Vec::new()));
    }
    while numbers.len() > 1 {
        let middle = numbers.start + numbers.len() / 2;
        if reaches(checker, Side::Lower, numbers.start..middle)? {
            numbers.end = middle;
        } else if checker.solved.is_exact || reaches(checker, Side::Lower, middle..numbers.end)? {
            numbers.start = middle;
        } else {
            // Some fault is met, but which one depends on an oracle.
            return Ok(Answer::Open(Vec::new()));
        }
    }
    Err(checker.encoding.control_graph.faults[numbers.start].fault.clone().into())
}

/// An initial world and a plan that show `verdict`, if one side of `formula` is taken for the truth.
/// The second side is that of the steps.
fn plan(
    checker: &mut Checker<'_>,
    formula: FormulaId,
    verdict: bool,
    [side, steps]: [Side; 2],
) -> Outcome<(Bdd, WitnessPlan<VectorId>)> {
    let Checker { encoding, abstraction, solved } = checker;
    let (transitions, initial, variables) =
        (abstraction.transitions(encoding, steps)?, abstraction.initial(encoding)?, abstraction.variables(encoding));
    let formulas = &encoding.semantics.program.formulas;
    let bounds = solved.as_truth(formulas, formula, side);
    let (start, plan) = Solution { graph: &transitions.labelled, bounds: &bounds, formulas, variables: &variables }
        .plan(formula, verdict, &initial)?;
    Ok((abstraction.valuations(encoding, &start)?, plan.map(|(node, point)| encoding.processes(node, &point))))
}

/// The trace of `plan`. A plan guesses what the oracles say after each step, and may guess wrong. So
/// with oracles it counts only if replaying checks all that it claims.
fn replayed(checker: &mut Checker<'_>, world: Bdd, plan: WitnessPlan<VectorId>) -> Outcome<Option<Trace>> {
    let formulas = &checker.encoding.semantics.program.formulas;
    let is_checked = match &plan.segments[..] {
        [only] => formulas[only.shows].parts().all(|part| is_local(formulas, part)),
        segments => segments.is_empty(),
    };
    if !is_checked && !checker.abstraction.knowledge.consulted.is_empty() {
        return Err(Stop::Bug("a run rests on a guess about an oracle".to_owned()));
    }
    trace::follow(&mut checker.encoding.semantics, world, plan)
}

/// A counterexample, and whether only the step rules could tell that it is one. If there is none, the bits that may help.
type Refutation = Result<(Option<Trace>, bool), Vec<BitId>>;

/// Looks into why the lower bound of `formula` misses an initial state.
fn refute(checker: &mut Checker<'_>, formula: FormulaId, initial: &Bdd, wants_witness: bool) -> Outcome<Refutation> {
    // Bounds of different sides need not fit together, and then there is no run to read off.
    let unless_lost = |plan: Outcome<_>| match plan {
        Err(Stop::Bug(_) | Stop::Limit(_)) => Ok(None),
        plan => plan.map(Some),
    };
    let mut bits = Vec::new();
    if let Some((world, plan)) = unless_lost(plan(checker, formula, false, [Side::Lower, Side::Upper]))? {
        let refining = wants_witness.then_some(&checker.abstraction.knowledge.precision);
        match concrete::examine(checker.encoding, formula, (&world, &plan), refining)? {
            Finding::Real(trace) => return Ok(Ok((*trace, true))),
            Finding::Spurious(used) => bits = used,
        }
    }
    if checker.decide(formula, Side::Upper, true, initial)? {
        return Ok(Err(bits));
    }
    let Some((world, plan)) = unless_lost(plan(checker, formula, false, [Side::Upper, Side::Lower]))? else {
        return Ok(Err(bits));
    };
    match replayed(checker, world, plan) {
        Err(Stop::Bug(_)) => Ok(Err(bits)),
        trace => Ok(Ok((trace?, false))),
    }
}
