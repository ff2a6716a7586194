//! A report as text: a line for each check, and a summary.

use std::fmt;
use std::time::Duration;

use anstyle::Style;

use super::style::{BAD, FAINT, GOOD, OPEN, STRONG, painted};
use super::{CheckResult, Report, Verdict, strategy_text, trace_text};
use crate::semantics::listing::Listing;
use crate::support::words::counted;

/// Longer names do not widen the column.
const NAME_WIDTH: usize = 62;

/// `time` in milliseconds or seconds, to the precision that a reader wants.
pub fn duration_text(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..0.01 => format!("{:.1} ms", seconds * 1000.0),
        seconds @ ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        seconds => format!("{seconds:.2} s"),
    }
}

/// `bytes` in MiB.
pub fn bytes_text(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20))
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::True => "true",
            Self::False => "false",
            Self::Unknown => "unknown",
        })
    }
}

/// The line of a check, and what belongs under it.
pub fn check(check: &CheckResult, name_width: usize, with_trace: bool) -> String {
    let (style, remark) = remark(check);
    let verdict = match &check.listing {
        Some(listing) => counted(&listing.count, "state"),
        None => format!("{:7}", check.verdict),
    };
    let cost = painted(FAINT, format_args!("{:>7}  {}", duration_text(check.time), check.engine));
    let qualifiers: String = qualifiers(check).map(|qualifier| format!("  {qualifier}")).collect();
    let mut text = format!(
        "{:name_width$}  {}  {cost}{qualifiers}\n",
        check.name,
        painted(style, format_args!("{:20}", format!("{verdict}  {remark}")))
    );
    text.extend(
        check.reason.iter().filter(|_| check.verdict != Verdict::Unknown).map(|reason| format!("  {reason}\n")),
    );
    text.extend(check.listing.iter().map(|states| listing(states, "  ")));
    text.extend(check.strategy.iter().map(|strategy| strategy_text::render(strategy) + "\n"));
    let shown = check.trace.iter().filter(|_| with_trace || check.bound.is_some() && check.strategy.is_none());
    text.extend(shown.map(|trace| trace_text::render(trace) + "\n"));
    text
}

/// The reading that the user chose for a check, and its least bound.
pub fn qualifiers(check: &CheckResult) -> impl Iterator<Item = String> {
    let reading =
        check.knowledge.and_then(|knowledge| knowledge.chosen).map(|reading| format!("by {}", reading.name()));
    reading.into_iter().chain(check.bound.map(|bound| format!("least bound: {bound}")))
}

/// The width of the column of names.
pub fn name_width(report: &Report) -> usize {
    report
        .checks
        .iter()
        .map(|check| check.name.chars().count())
        .filter(|&width| width <= NAME_WIDTH)
        .max()
        .unwrap_or_default()
}

fn remark(check: &CheckResult) -> (Style, String) {
    match check.expected {
        _ if check.verdict == Verdict::Unknown => (OPEN, check.reason.clone().unwrap_or_default()),
        Some(expected) if check.is_unexpected() => (BAD, format!("UNEXPECTED: should be {expected}")),
        Some(_) => (GOOD, "as expected".to_owned()),
        None => (STRONG, String::new()),
    }
}

/// One line for each listed state.
pub fn listing(listing: &Listing, indent: &str) -> String {
    let line = |state: &Vec<_>| {
        format!("{indent}{{{}}}\n", state.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
    };
    let rest = listing
        .truncated
        .then(|| format!("{indent}… {} are listed; `--limit all` lists every one\n", listing.states.len()));
    listing.states.iter().map(line).chain(rest).collect()
}

/// What follows the checks.
pub fn summary(report: &Report) -> String {
    let (unexpected, unknown) = (report.unexpected(), report.unknown());
    let is_questions = report.checks.iter().any(|check| check.expected.is_none());
    let fine =
        (report.checks.len() - unexpected - unknown, if is_questions { "answered" } else { "as expected" }, GOOD);
    let tallies =
        [fine, (unexpected, "unexpected", BAD), (unknown, "unknown", OPEN)].into_iter().filter(|tally| tally.0 > 0);
    let tallies: Vec<_> = tallies.map(|(count, word, style)| painted(style, format_args!("{count} {word}"))).collect();
    let tallies = if tallies.is_empty() { "nothing to verify".to_owned() } else { tallies.join(", ") };
    let mut text = format!("{tallies} in {}\n", duration_text(report.time));
    text.extend(report.notes().iter().map(|note| format!("{} {note}\n", painted(STRONG, "note:"))));
    for (engine, statistics) in &report.statistics {
        if matches!(report.diagnosis.growth.get(engine), Some(None)) {
            text += &format!("{engine} engine: no sizes yet\n");
            continue;
        }
        text += &format!(
            "{engine} engine: {}, {}, {}, {} at the peak, {} in the largest initial set\n",
            counted(statistics.nodes, "node"),
            counted(statistics.edges, "edge"),
            counted(statistics.bdd_variables, "BDD variable"),
            counted(statistics.peak_bdd_nodes, "BDD node"),
            statistics.largest_bdd,
        );
    }
    text.extend(report.peak_memory.map(|bytes| format!("peak memory: {}\n", bytes_text(bytes))));
    text
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = name_width(self);
        let text: String = self.checks.iter().map(|result| check(result, width, true)).chain([summary(self)]).collect();
        anstream::adapter::strip_str(&text).fmt(f)
    }
}
