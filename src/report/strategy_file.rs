//! The file that `--strategy` writes. Its fields are a promise: add to them, but change none.

use serde::Serialize;

use super::{CheckResult, FORMAT, Report};
use crate::trace::strategy::{Rules, Strategy};

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    model: &'a str,
    strategies: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    check: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<u64>,
    #[serde(flatten)]
    strategy: &'a Strategy,
    #[serde(flatten)]
    rules: Option<&'a Rules>,
}

fn entry(check: &CheckResult) -> Option<Entry<'_>> {
    let strategy = check.strategy.as_ref()?;
    Some(Entry { check: &check.name, bound: check.bound, strategy, rules: strategy.rules.as_ref() })
}

/// All strategies of `report`, whole.
pub fn render(report: &Report) -> String {
    let strategies = report.checks.iter().filter_map(entry).collect();
    serde_json::to_string(&Document { format: FORMAT, model: &report.model, strategies }).expect("all keys are strings")
        + "\n"
}
