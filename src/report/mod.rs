//! The results of a verification, and their forms: text, JSON and HTML.

pub mod html;
mod json;
mod style;
pub mod text;
pub mod trace_text;

use std::time::Duration;

use serde::Serialize;

use crate::engine::Statistics;
use crate::semantics::listing::Listing;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;
use crate::trace::Trace;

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
    pub(crate) engine: &'static str,
    /// The methods that decided it.
    pub(crate) methods: Vec<&'static str>,
    pub(crate) time: Duration,
    pub(crate) listing: Option<Listing>,
}

impl CheckResult {
    /// Whether the verdict is the opposite of the expected one.
    pub fn is_unexpected(&self) -> bool {
        matches!((self.verdict, self.expected), (Verdict::True, Some(false)) | (Verdict::False, Some(true)))
    }

    pub(crate) fn pending(name: &str, expected: Option<bool>, engine: &'static str) -> Self {
        let (reason, trace, methods, time, listing) = Default::default();
        Self {
            name: name.to_owned(),
            verdict: Verdict::Unknown,
            expected,
            reason,
            trace,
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
}

impl Report {
    pub(crate) fn new(model: &str, checks: Vec<CheckResult>, warnings: Vec<Diagnostic>, uses_f_or_g: bool) -> Self {
        let (time, statistics, peak_memory) = Default::default();
        Self { checks, model: model.to_owned(), warnings, uses_f_or_g, time, statistics, peak_memory }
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

/// For readers who know `F` and `G` from LTL.
pub const SOME_RUN: &str =
    "F and G speak of some run, not of every run; for every run write AF and AG, or LTL inside A(…)";
