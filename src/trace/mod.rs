//! Witnesses and counterexamples. An engine gives a [`WitnessPlan`], and [`follow`] replays it through the step rules,
//! shortens it and puts it into words as a [`Trace`]. The result is thus a run of the model, whatever the engine did.

pub mod claim;
mod culprit;
pub mod doubt;
pub mod fair;
pub mod narrate;
mod path_truth;
mod reading;
pub mod replay;
pub mod run;
pub mod search;
mod shorten;
pub mod strategy;
pub mod view;

use serde::Serialize;

use crate::bdd::Bdd;
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId, Knowers};
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::facts::Facts;
use crate::semantics::listing::Count;
use crate::semantics::vector::VectorId;
use crate::support::intern::OrderedMap;
use claim::Claim;
pub use fair::Starvation;
use search::Path;

/// The version of the words that name steps. In version 1, which traces did not state, a forwarded
/// formula showed the digits of variables.
const WORDING: u32 = 2;

/// A run that shows a verdict: a path, or a lasso that ends in a loop.
///
/// `Display` gives it as the command line shows it, and `Serialize` as `--json` does.
#[derive(Clone, Debug, Serialize)]
pub struct Trace {
    pub(crate) kind: TraceKind,
    wording: u32,
    pub(crate) initial_states: Count,
    pub(crate) initial: Facts,
    /// What each agent knows at the start, unless that is too much to list.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) knows: Option<OrderedMap<String, Facts>>,
    pub(crate) steps: Vec<Step>,
    pub(crate) loop_from: Option<usize>,
    pub(crate) deadlock: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) conclusion: Option<Conclusion>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) doubt: Option<RefutingWorld>,
    /// The number of steps after which a path formula has its value however the run goes on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) settled_after: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) starvation: Option<Starvation>,
    /// The reading by which agents know, learn and forget along it.
    pub(crate) reading: &'static str,
    /// A chain of runs. Some agents cannot tell each from the one before, nor the first from this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_runs: Vec<OtherRun>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) first_known: Option<Discovery>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) counted: Option<CountedSteps>,
    /// The group, if the run defeats one of its strategies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) defeats: Option<Vec<String>>,
}

impl Trace {
    /// A trace that only names its initial state.
    pub(crate) fn at(kind: TraceKind, initial: Facts, initial_states: Count) -> Self {
        let (steps, knows, loop_from) = Default::default();
        Self {
            kind,
            wording: WORDING,
            initial_states,
            initial,
            knows,
            steps,
            loop_from,
            deadlock: false,
            conclusion: None,
            doubt: None,
            settled_after: None,
            starvation: None,
            reading: Reading::Told.name(),
            other_runs: Vec::new(),
            first_known: None,
            counted: None,
            defeats: None,
        }
    }

    /// The steps in words, such as `1 tells 0 on show: p[1,3]`.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &str> {
        self.steps.iter().map(|step| step.text.as_str())
    }

    /// For a lasso, the number of steps before the loop.
    pub fn loop_from(&self) -> Option<usize> {
        self.loop_from
    }
}

/// Why a run is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TraceKind {
    Witness,
    Counterexample,
    Simulation,
}

/// One step with its effects, by name.
#[derive(Clone, Debug, Serialize)]
pub struct Step {
    pub text: String,
    /// Which of the possible steps with this text it is, from 0.
    pub choice: usize,
    pub kind: StepKind,
    pub agent: String,
    pub label: String,
    /// The action, the assignment or the channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    pub receivers: Vec<String>,
    pub changed: Facts,
    pub learned: OrderedMap<String, Facts>,
    pub forgot: OrderedMap<String, Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    Action,
    Tau,
    Set,
    Send,
    Broadcast,
}

/// A claim about a state of the trace: one about its runs, which no single run shows, or the part
/// of a conjunction that fails there.
#[derive(Clone, Debug, Serialize)]
pub struct Conclusion {
    pub after_step: usize,
    pub formula: String,
    pub holds: bool,
}

/// A world that some agents cannot rule out, and that makes a claim of knowledge fail.
#[derive(Clone, Debug, Serialize)]
pub struct RefutingWorld {
    pub after_step: usize,
    pub claim: String,
    /// The world is reached by a chain of the agents' relations, not by all of them at once.
    pub common: bool,
    pub agents: Vec<String>,
    pub world: Facts,
    /// Where the world differs from the actual one.
    pub differences: Facts,
}

/// A run that some agents cannot tell from the one before it, and that makes a claim of knowledge fail.
#[derive(Clone, Debug, Serialize)]
pub struct OtherRun {
    /// The number of steps of the previous run after which the claim fails.
    pub after_step: usize,
    pub claim: String,
    pub agents: Vec<String>,
    /// By recall, each step that the agents notice, by its numbers in the previous run and in this one.
    pub noticed: Vec<[usize; 2]>,
    /// What is false at its end.
    pub fails: Option<String>,
    pub trace: Trace,
}

/// The step since which a claim of knowledge has held.
#[derive(Clone, Debug, Serialize)]
pub struct Discovery {
    pub after_step: usize,
    pub claim: String,
    pub agents: Vec<String>,
}

/// How many steps of a run count against a bound.
#[derive(Clone, Debug, Serialize)]
pub struct CountedSteps {
    pub pattern: String,
    pub steps: usize,
}

/// An engine's plan for a run. Its states are of the engine's own kind.
pub struct WitnessPlan<S> {
    pub verdict: bool,
    pub segments: Vec<Segment<S>>,
    /// What holds at the end.
    pub claim: Claim,
}

/// The part of a plan that is the witness of one temporal subformula: a next, an until, `EG` or `E(…)`.
pub struct Segment<S> {
    pub shows: FormulaId,
    pub path: Path<OfferId, S>,
}

impl<S> WitnessPlan<S> {
    /// The same plan, with its states converted.
    pub fn map<T>(self, mut convert: impl FnMut(S) -> T) -> WitnessPlan<T> {
        let segments = self.segments.into_iter().map(|Segment { shows, path }| {
            let steps = path.steps.into_iter().map(|(offer, state)| (offer, convert(state))).collect();
            Segment { shows, path: Path { steps, loop_from: path.loop_from } }
        });
        WitnessPlan { verdict: self.verdict, segments: segments.collect(), claim: self.claim }
    }
}

/// The trace of `plan` from the initial `world`, unless it would show nothing.
pub fn follow(semantics: &mut Semantics, world: Bdd, plan: WitnessPlan<VectorId>) -> Outcome<Option<Trace>> {
    let (claim, replay::Replayed { run, claimed_at: after_step, settled_after }) =
        (plan.claim, replay::replay(semantics, world, &plan)?);
    let doubt = doubt::doubt(semantics, claim, run.state(after_step), after_step)?;
    if plan.verdict && plan.segments.is_empty() && run.path.steps.is_empty() && doubt.is_none() {
        return Ok(None);
    }
    let kind = if plan.verdict { TraceKind::Witness } else { TraceKind::Counterexample };
    let trace = narrate::StepDescriber::default().trace(semantics, kind, &run)?;
    let formulas = &semantics.program.formulas;
    let is_whole_run = plan
        .segments
        .last()
        .is_some_and(|segment| matches!(formulas[segment.shows], Formula::Always { .. } | Formula::SomeRun { .. }));
    let looks_ahead = !claim::is_local(formulas, claim.formula);
    let culprit = if plan.verdict { None } else { culprit::culprit(semantics, claim, run.state(after_step))? };
    // Do not name a failing claim of knowledge twice: `doubt` already does.
    let culprit = culprit.filter(|culprit| {
        doubt.is_none() || semantics.program.formulas.attributes(culprit.formula).knowers == Knowers::Nobody
    });
    let concluded = culprit.or(looks_ahead.then_some(claim)).filter(|_| !is_whole_run);
    let conclusion = concluded.map(|claim| {
        let program = &semantics.program;
        let formula =
            if program.is_atomic(claim.formula) { claim.formula } else { program.formulas.unsigned(claim.formula) };
        Conclusion {
            after_step,
            formula: program.formula_text(formula),
            holds: claim.truth == (formula == claim.formula),
        }
    });
    // If a finite prefix already refutes the formula, no fairness constraint would help.
    let starvation = if plan.verdict || settled_after.is_some() { None } else { fair::starvation(semantics, &run)? };
    Ok(Some(Trace { conclusion, doubt, settled_after, starvation, ..trace }))
}
