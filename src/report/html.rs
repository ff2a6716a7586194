//! A report as one page that needs nothing else. The verdicts are plain HTML; a script draws the traces.

use serde::Serialize;

use super::text::duration_text;
use super::{CheckResult, Report, SOME_RUN, Verdict, trace_text};
use crate::support::words::counted;
use crate::trace::Trace;

/// A longer trace is cut, so that the page stays usable.
const MOST_STEPS: usize = 10_000;

/// What the grid's rows and columns are.
#[derive(Default, Serialize)]
pub struct Signature {
    pub agents: Vec<String>,
    /// The propositions and variables.
    pub subjects: Vec<String>,
}

#[derive(Serialize)]
struct Data<'a> {
    #[serde(flatten)]
    signature: &'a Signature,
    traces: Vec<Option<Shown<'a>>>,
}

#[derive(Serialize)]
struct Shown<'a> {
    name: &'a str,
    heading: String,
    closing: Vec<String>,
    trace: Trace,
}

/// Text that stays text in HTML and XML, in an attribute too.
pub fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        c if c.is_control() && c != '\n' => " ".to_owned(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

fn shown(check: &CheckResult) -> Option<Shown<'_>> {
    let mut trace = check.trace.clone()?;
    let (heading, mut closing) = (trace_text::heading(&trace), trace_text::closing(&trace));
    if trace.steps.len() > MOST_STEPS {
        closing.insert(
            0,
            format!("{} are left out; `--json` lists them", counted(trace.steps.len() - MOST_STEPS, "more step")),
        );
        trace.steps.truncate(MOST_STEPS);
    }
    Some(Shown { name: &check.name, heading, closing, trace })
}

fn row(index: usize, check: &CheckResult) -> String {
    let (class, remark) = match check.expected {
        _ if check.verdict == Verdict::Unknown => ("unknown", check.reason.clone().unwrap_or_default()),
        Some(expected) if check.is_unexpected() => ("unexpected", format!("unexpected: should be {expected}")),
        Some(_) => ("expected", "as expected".to_owned()),
        None => ("answered", String::new()),
    };
    let verdict =
        check.listing.as_ref().map_or_else(|| check.verdict.to_string(), |listing| counted(&listing.count, "state"));
    let evidence = match (&check.trace, &check.listing) {
        (Some(trace), _) => {
            format!("<button type=\"button\" data-check=\"{index}\">{}</button>", escaped(&trace_text::heading(trace)))
        }
        (_, Some(listing)) => format!(
            "<details><summary>the states</summary><pre>{}</pre></details>",
            escaped(&super::text::listing(listing, ""))
        ),
        _ => String::new(),
    };
    let (name, remark, time) = (escaped(&check.name), escaped(&remark), duration_text(check.time));
    format!(
        "<tr class=\"{class}\"><th scope=\"row\">{name}</th><td class=\"verdict\">{verdict}</td><td>{remark}</td><td class=\"cost\">{time}, {}</td><td>{evidence}</td></tr>\n",
        check.engine
    )
}

pub fn render(report: &Report, signature: &Signature) -> String {
    let data = serde_json::to_string(&Data { signature, traces: report.checks.iter().map(shown).collect() })
        .expect("all keys are strings");
    // In JSON `<` occurs only inside strings, where this means the same and ends no element.
    let data = data.replace('<', "\\u003c");
    let notes = report
        .uses_f_or_g
        .then(|| format!("Note: {SOME_RUN}."))
        .into_iter()
        .chain(report.warnings.iter().map(|warning| format!("Warning: {}", warning.message())));
    // One pass, so that users' text is never searched for placeholders.
    let filled =
        include_str!("page/page.html").split("@@").enumerate().map(|(index, piece)| match (index % 2, piece) {
            (1, "model") => escaped(&report.model),
            (1, "style") => include_str!("page/page.css").to_owned(),
            (1, "script") => include_str!("page/page.js").to_owned(),
            (1, "data") => data.clone(),
            (1, "rows") => report.checks.iter().enumerate().map(|(index, check)| row(index, check)).collect(),
            (1, "notes") => notes.clone().map(|note| format!("<p class=\"note\">{}</p>\n", escaped(&note))).collect(),
            _ => piece.to_owned(),
        });
    filled.collect()
}
