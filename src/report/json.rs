//! A report as JSON. Its fields are a promise: add to them, but change none.

use serde::Serialize;

use super::{CheckResult, FORMAT, Report, Verdict};
use crate::engine::Statistics;
use crate::semantics::listing::Listing;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;
use crate::trace::Trace;
use crate::trace::strategy::Strategy;

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    model: &'a str,
    checks: Vec<Entry<'a>>,
    warnings: Vec<Warning<'a>>,
    notes: Vec<String>,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Stats<'a>>,
}

#[derive(Serialize)]
struct Warning<'a> {
    message: &'a str,
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
}

fn warning(warning: &Diagnostic) -> Warning<'_> {
    let place = warning.location();
    Warning {
        message: warning.message(),
        file: place.map(|at| at.0),
        line: place.map(|at| at.1),
        column: place.map(|at| at.2),
    }
}

#[derive(Serialize)]
struct Stats<'a> {
    peak_memory_bytes: u64,
    engines: &'a OrderedMap<&'static str, Statistics>,
}

#[derive(Serialize)]
struct Entry<'a> {
    name: &'a str,
    verdict: Verdict,
    expected: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<u64>,
    engine: &'a str,
    methods: &'a [&'static str],
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(flatten)]
    listing: Option<&'a Listing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<&'a Trace>,
    #[serde(skip_serializing_if = "Option::is_none")]
    strategy: Option<&'a Strategy>,
}

fn entry(check: &CheckResult) -> Entry<'_> {
    Entry {
        name: &check.name,
        verdict: check.verdict,
        expected: check.expected,
        reading: check.knowledge.map(|knowledge| knowledge.chosen.unwrap_or_default().name()),
        bound: check.bound,
        engine: check.engine,
        methods: &check.methods,
        seconds: check.time.as_secs_f64(),
        reason: check.reason.as_deref(),
        listing: check.listing.as_ref(),
        trace: check.trace.as_ref(),
        strategy: check.strategy.as_ref(),
    }
}

impl Report {
    /// The object that `kltsym verify --json` prints.
    pub fn to_json(&self) -> String {
        render(self)
    }
}

fn render(report: &Report) -> String {
    let document = Document {
        format: FORMAT,
        model: &report.model,
        checks: report.checks.iter().map(entry).collect(),
        warnings: report.warnings.iter().map(warning).collect(),
        notes: report.notes(),
        seconds: report.time.as_secs_f64(),
        stats: report.peak_memory.map(|peak_memory_bytes| Stats { peak_memory_bytes, engines: &report.statistics }),
    };
    serde_json::to_string(&document).expect("all keys are strings")
}
