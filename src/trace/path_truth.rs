//! The truth of a path formula on one run, straight from its definition (path checking). It checks the runs that
//! automata find.
//!
//! The logic is Kleene's, with three values. A state formula that looks further than one step is unknown. So is
//! whatever lies beyond the end of an *open* run, which ends in neither a loop nor a deadlock.

use rustc_hash::FxHashMap;

use super::claim::{holds_locally, is_local};
use super::run::Run;
use crate::language::model::formula::{Path, PathId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;

/// Ordered so that conjunction is the minimum, and disjunction the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Unknown,
    True,
}

impl From<bool> for Truth {
    fn from(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }
}

/// A path formula with the truth of its atoms along a run.
pub struct Labelling {
    /// The subformulas, each after its own operands.
    parts: Vec<(PathId, Path)>,
    /// For each atom, its truth in each state of the run, the last one included.
    atoms: FxHashMap<PathId, Vec<Truth>>,
    steps: usize,
    /// The position that follows the last state, unless the run is open.
    after_last: Option<usize>,
}

impl Labelling {
    /// Evaluates the atoms of `path` along `run`.
    pub fn new(semantics: &mut Semantics, path: PathId, run: &Run) -> Outcome<Self> {
        let (formulas, steps) = (&semantics.program.formulas, run.path.steps.len());
        let parts: Vec<_> = formulas.subpaths(path).into_iter().map(|id| (id, formulas[id].clone())).collect();
        let after_last = match run.path.loop_from {
            Some(from) => Some(from + 1),
            None => semantics.is_stuck(run.end())?.then_some(steps),
        };
        let mut atoms = FxHashMap::default();
        for (id, part) in &parts {
            let truths = match *part {
                Path::State(formula) if is_local(&semantics.program.formulas, formula) => {
                    let truths =
                        (0..=steps).map(|at| holds_locally(semantics, formula, run.state(at)).map(Truth::from));
                    truths.collect::<Outcome<_>>()?
                }
                Path::State(_) => vec![Truth::Unknown; steps + 1],
                Path::Does(pattern) => {
                    let taken = run.path.steps.iter().map(|(step, _)| step);
                    let mut truths: Vec<Truth> = taken
                        .map(|step| semantics.program.matches(pattern, step.offer, &step.receivers).into())
                        .collect();
                    let at_end = if after_last.is_some() { Truth::False } else { Truth::Unknown };
                    truths.push(run.path.loop_from.map_or(at_end, |from| truths[from]));
                    truths
                }
                _ => continue,
            };
            atoms.insert(*id, truths);
        }
        Ok(Self { parts, atoms, steps, after_last })
    }

    /// The truth on the whole run.
    pub fn truth(&self) -> Truth {
        self.truth_up_to(self.steps, self.after_last)
    }

    /// The fewest steps after which the formula is true however the run goes on, if the run has so many.
    pub fn settled_after(&self) -> Option<usize> {
        let lengths: Vec<usize> = (0..=self.steps).collect();
        lengths.get(lengths.partition_point(|&steps| self.truth_up_to(steps, None) != Truth::True)).copied()
    }

    /// The truth on the run that has the positions up to `last`, and then `after_last` if that is known.
    fn truth_up_to(&self, last: usize, after_last: Option<usize>) -> Truth {
        let next = |truths: &[Truth], at: usize| match at < last {
            true => truths[at + 1],
            false => after_last.map_or(Truth::Unknown, |after| truths[after]),
        };
        let (mut truths, mut result) = (FxHashMap::<PathId, Vec<Truth>>::default(), Truth::Unknown);
        for (id, part) in &self.parts {
            let mut own = vec![Truth::False; last + 1];
            // An until is a least fixpoint. The second backward pass carries the truths around the loop.
            for at in (0..=last).rev().chain((0..=last).rev()) {
                own[at] = match part {
                    Path::Does(_) if at == last && after_last.is_none() => Truth::Unknown,
                    Path::State(_) | Path::Does(_) => self.atoms[id][at],
                    Path::Not(body) => match truths[body][at] {
                        Truth::Unknown => Truth::Unknown,
                        known => (known == Truth::False).into(),
                    },
                    Path::And(parts) => parts.iter().map(|part| truths[part][at]).fold(Truth::True, Truth::min),
                    Path::Or(parts) => parts.iter().map(|part| truths[part][at]).fold(Truth::False, Truth::max),
                    Path::Next(body) => next(&truths[body], at),
                    Path::Until { hold, goal } => truths[goal][at].max(truths[hold][at].min(next(&own, at))),
                };
            }
            result = own[0];
            truths.insert(*id, own);
        }
        result
    }
}
