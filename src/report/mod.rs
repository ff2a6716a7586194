//! The results of a verification, and their forms: text, JSON and HTML.

pub mod diagnosis;
pub mod html;
mod json;
pub mod markup;
mod side_by_side;
pub mod strategy_file;
mod strategy_text;
mod style;
pub mod text;
pub mod trace_text;

use std::time::Duration;

use serde::Serialize;

use crate::engine::Statistics;
use crate::language::model::check::Reading;
use crate::semantics::listing::Listing;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;
use crate::support::words::shortened;
use crate::trace::Trace;
use crate::trace::strategy::Strategy;
use diagnosis::Diagnosis;

/// Whether a property holds in every initial state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It holds in all of them.
    True,
    /// It fails in at least one.
    False,
    /// A limit was reached first.
    Unknown,
}

/// The result of one check.
#[derive(Clone, Debug)]
pub struct CheckResult {
    /// The check's name, or the text of a formula that has none.
    pub name: String,
    /// The verdict.
    pub verdict: Verdict,
    /// The verdict that the model expects. The jobs of an SMCDEL file expect none.
    pub expected: Option<bool>,
    /// Why the verdict is unknown, or why its trace is missing.
    pub reason: Option<String>,
    /// A run that shows the verdict.
    pub trace: Option<Trace>,
    /// The least bound, for a true check that ends in `within least`.
    pub bound: Option<u64>,
    pub(crate) strategy: Option<Strategy>,
    pub(crate) knowledge: Option<KnowledgeUse>,
    pub(crate) engine: &'static str,
    /// The methods that decided it.
    pub(crate) methods: Vec<&'static str>,
    pub(crate) time: Duration,
    pub(crate) listing: Option<Listing>,
}

/// How a check that speaks of knowledge reads it.
#[derive(Clone, Copy, Debug)]
pub struct KnowledgeUse {
    /// The user's choice, if there is one.
    pub chosen: Option<Reading>,
    /// Indexed by the verdict, false first: whether that verdict would claim that somebody stays ignorant.
    pub claims_ignorance: [bool; 2],
}

impl CheckResult {
    /// Whether its verdict says that somebody stays ignorant, under the default reading `told`. The user may not expect
    /// that reading to ignore what agents infer from the protocol.
    fn overlooks_inference(&self) -> bool {
        self.knowledge.is_some_and(|KnowledgeUse { chosen, claims_ignorance }| {
            chosen.is_none()
                && self.verdict != Verdict::Unknown
                && claims_ignorance[usize::from(self.verdict == Verdict::True)]
        })
    }

    /// Whether the verdict is the opposite of the expected one.
    pub fn is_unexpected(&self) -> bool {
        matches!((self.verdict, self.expected), (Verdict::True, Some(false)) | (Verdict::False, Some(true)))
    }

    /// The result of a check that has no verdict yet.
    pub(crate) fn pending(name: &str, expected: Option<bool>, engine: &'static str) -> Self {
        let (reason, trace, methods, time, listing) = Default::default();
        Self {
            name: name.to_owned(),
            verdict: Verdict::Unknown,
            expected,
            reason,
            trace,
            bound: None,
            strategy: None,
            knowledge: None,
            engine,
            methods,
            time,
            listing,
        }
    }
}

/// The results of all checks. `Display` gives them as the command line shows them.
#[derive(Clone, Debug)]
pub struct Report {
    /// In the order of the model, then of the extra formulas.
    pub checks: Vec<CheckResult>,
    pub(crate) model: String,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) uses_f_or_g: bool,
    pub(crate) time: Duration,
    pub(crate) statistics: OrderedMap<&'static str, Statistics>,
    pub(crate) peak_memory: Option<u64>,
    pub(crate) diagnosis: Diagnosis,
}

impl Report {
    pub(crate) fn new(model: &str, checks: Vec<CheckResult>, warnings: Vec<Diagnostic>, uses_f_or_g: bool) -> Self {
        let (time, statistics, peak_memory, diagnosis) = Default::default();
        Self { checks, model: model.to_owned(), warnings, uses_f_or_g, time, statistics, peak_memory, diagnosis }
    }

    /// Warnings against misreading the verdicts, and the reasons why some are unknown.
    pub(crate) fn notes(&self) -> Vec<String> {
        let doubtful = self.checks.iter().filter(|check| check.overlooks_inference());
        let names: Vec<_> = doubtful.map(|check| format!("`{}`", check.name)).collect();
        let ignorance = (!names.is_empty()).then(|| {
            format!(
                "in {}, agents know only what they are told; for what they infer from the protocol, add `--knowledge recall`",
                shortened(&names.join(", "), 100)
            )
        });
        self.uses_f_or_g
            .then(|| SOME_RUN.to_owned())
            .into_iter()
            .chain(ignorance)
            .chain(self.diagnosis.sentences())
            .collect()
    }

    pub(crate) fn unexpected(&self) -> usize {
        self.checks.iter().filter(|check| check.is_unexpected()).count()
    }

    pub(crate) fn unknown(&self) -> usize {
        self.checks.iter().filter(|check| check.verdict == Verdict::Unknown).count()
    }
}

/// The version of every JSON format, which is in its field `format`.
pub const FORMAT: u32 = 1;

/// The note for readers who know `F` and `G` from LTL.
pub const SOME_RUN: &str =
    "F and G speak of some run, not of every run; for every run write AF and AG, or LTL inside A(…)";
