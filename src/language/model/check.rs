//! Checks and fairness constraints, in ground form.

use rustc_hash::FxHashSet;

use super::formula::{Formula, FormulaId, Group, Knowers, Path, PathId};
use super::pattern::Pattern;
use super::{Expanded, Program, resolve};
pub use crate::language::syntax::ast::Reading;
use crate::support::source::Span;

/// A property with its expected verdict.
#[derive(Clone, Debug)]
pub struct Check {
    pub name: String,
    /// With an `objective` this is not the property, only the formula of CTL that has the same parts.
    pub formula: FormulaId,
    /// What a strategy or a check with `within` asks.
    pub objective: Option<Objective>,
    /// The reading that the check itself names. [`Program::reading`] gives the one that counts.
    pub own_reading: Option<Reading>,
    pub expected: bool,
    /// It is written with the paper's `F` or `G`, which readers may take for LTL's.
    pub uses_f_or_g: bool,
    pub span: Span,
}

/// `hold U goal`, or without a goal `G hold`, and who is to bring it about.
#[derive(Clone, Debug)]
pub struct Objective {
    pub quantifier: Quantifier,
    pub hold: FormulaId,
    pub goal: Option<FormulaId>,
    /// Only a goal has one.
    pub bound: Option<Bound>,
}

/// The runs on which an [`Objective`] must hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// `EF`, `F` and `E[… U …]`
    SomeRun,
    /// `AF` and `A[… U …]`, on fair runs
    AllRuns,
    /// `<<group>>`: all outcomes of one uniform strategy
    Coalition(Group),
}

/// The goal comes after at most so many steps that match `pattern`.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// `None` is `least`. No run meets a negative bound.
    pub steps: Option<i64>,
    pub pattern: Pattern,
}

/// Rules out the infinite runs that take only finitely many steps of `pattern`, although one is
/// possible from some point on (justice), or if `strong` infinitely often (compassion).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fairness {
    pub pattern: Pattern,
    pub strong: bool,
}

/// A part of a check.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Claimed {
    State(FormulaId),
    Path(PathId),
}

impl Check {
    /// The state formulas that the check is made of.
    pub fn parts(&self) -> Vec<FormulaId> {
        let objective = self.objective.iter().flat_map(|objective| [Some(objective.hold), objective.goal]);
        std::iter::once(self.formula).chain(objective.flatten()).collect()
    }

    /// Whether it ends in `within least`.
    pub fn asks_least(&self) -> bool {
        self.objective.as_ref().and_then(|objective| objective.bound).is_some_and(|bound| bound.steps.is_none())
    }

    pub fn asks_for_strategy(&self) -> bool {
        self.objective.as_ref().is_some_and(|objective| matches!(objective.quantifier, Quantifier::Coalition(_)))
    }
}

impl Program {
    /// Whether `check` has a knowledge operator.
    pub fn speaks_of_knowledge(&self, check: &Check) -> bool {
        check.parts().into_iter().any(|part| self.formulas.attributes(part).knowers != Knowers::Nobody)
    }

    /// Whether `verdict` on `check` may rest on somebody's ignorance, so that more knowledge could overturn it.
    pub fn rests_on_ignorance(&self, check: &Check, verdict: bool) -> bool {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![(Claimed::State(check.formula), verdict)]);
        while let Some(claim @ (claimed, truth)) = pending.pop() {
            match claimed {
                _ if !seen.insert(claim) => {}
                Claimed::State(id) => match &self.formulas[id] {
                    _ if self.formulas.attributes(id).knowers == Knowers::Nobody => {}
                    Formula::Know(..) | Formula::Common(..) if !truth => return true,
                    Formula::Xor(_) | Formula::Count(..) => return true,
                    Formula::Not(body) => pending.push((Claimed::State(*body), !truth)),
                    Formula::SomeRun { path, .. } => pending.push((Claimed::Path(*path), truth)),
                    monotone => pending.extend(monotone.parts().map(|part| (Claimed::State(part), truth))),
                },
                Claimed::Path(id) => match &self.formulas[id] {
                    Path::State(formula) => pending.push((Claimed::State(*formula), truth)),
                    Path::Not(body) => pending.push((Claimed::Path(*body), !truth)),
                    monotone => pending.extend(monotone.parts().into_iter().map(|part| (Claimed::Path(part), truth))),
                },
            }
        }
        false
    }

    /// The reading that the user chose for `check`, on the check or as the default.
    pub fn chosen_reading(&self, check: &Check) -> Option<Reading> {
        check.own_reading.or(self.default_reading)
    }

    /// The reading of the knowledge operators of `check`.
    pub fn reading(&self, check: &Check) -> Reading {
        self.chosen_reading(check).unwrap_or_default()
    }

    /// Refuses time under a knowledge operator in a check that is read by `told`. This waits until
    /// the default reading is final, since the command line may override it.
    pub fn require_readable(&self, check: &Check) -> Expanded<()> {
        if self.reading(check) != Reading::Told || self.time_under_knowledge.is_empty() {
            return Ok(());
        }
        let misplaced =
            self.formulas.subformulas(&check.parts()).into_iter().find_map(|part| match self.formulas[part] {
                Formula::Know(_, body) | Formula::Common(_, body) => {
                    self.time_under_knowledge.get(&self.formulas.unsigned(body))
                }
                _ => None,
            });
        misplaced.map_or(Ok(()), |&body| {
            Err(resolve::misplaced_time(&self.ast, body, "under a knowledge operator").with_help(
                "by `told`, agents know about propositions, not about the future; end the check with `by state` or `by recall`",
            ))
        })
    }

    /// Whether `formula` is `E(…)`, or an `EG` or `G` under fairness constraints. No fixpoint of plain CTL decides
    /// those.
    pub fn is_linear_time(&self, formula: FormulaId) -> bool {
        match self.formulas[formula] {
            Formula::SomeRun { .. } => true,
            Formula::Always { .. } => !self.fairness.is_empty(),
            _ => false,
        }
    }

    /// The first thing in `check` that goes beyond CTL with the paper's knowledge, in words.
    pub fn beyond_ctl(&self, check: &Check) -> Option<&'static str> {
        if let Some(objective) = &check.objective {
            return Some(if matches!(objective.quantifier, Quantifier::Coalition(_)) {
                "a strategy"
            } else {
                "`within`"
            });
        }
        let is_told = self.reading(check) == Reading::Told;
        self.formulas.subformulas(&check.parts()).into_iter().find_map(|part| match self.formulas[part] {
            Formula::Know(..) | Formula::Common(..) if !is_told => Some("knowledge by state or by recall"),
            _ => None,
        })
    }

    /// Refuses a strategy or a bound, which only a whole check can ask for. `who` names the refusing command in the
    /// error.
    pub fn require_state_formula(&self, check: &Check, who: &str) -> Expanded<()> {
        if check.objective.is_some() { self.require_ctl(check, who) } else { self.require_readable(check) }
    }

    /// Refuses a check that [goes beyond CTL](Self::beyond_ctl). `who` names the refusing command in the error.
    pub fn require_ctl(&self, check: &Check, who: &str) -> Expanded<()> {
        self.require_readable(check)?;
        match self.beyond_ctl(check) {
            Some(feature) => Err(self.ast.error(
                check.span,
                format!("the check `{}` needs {feature}, which {who} does not support", check.name),
            )),
            None => Ok(()),
        }
    }
}
