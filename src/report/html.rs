//! A report as one page that needs nothing else. The verdicts are plain HTML; a script draws the traces.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

use super::markup::escaped;
use super::text::duration_text;
use super::{CheckResult, Report, Verdict, side_by_side, strategy_text, trace_text};
use crate::support::diagnostic;
use crate::support::words::{counted, printable};
use crate::trace::Trace;

/// The colours of the page, as CSS. The playground uses them too.
pub const PALETTE: &str = include_str!("page/palette.css");
/// A longer trace is cut, so that the page stays usable.
const MOST_STEPS: usize = 10_000;

/// The rows and columns of the page's grid of who knows what.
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
    traces: Vec<Option<TraceView<'a>>>,
}

#[derive(Serialize)]
struct TraceView<'a> {
    name: &'a str,
    heading: String,
    closing: Vec<String>,
    /// The other runs beside this one, in HTML.
    alike: String,
    trace: Trace,
}

/// Writes JSON that can stand in a `script` element, and that JavaScript reads without loss.
struct ScriptFormatter;

impl Formatter for ScriptFormatter {
    /// JavaScript would round a number beyond 2^53, so that becomes a string.
    fn write_i64<W: Write + ?Sized>(&mut self, writer: &mut W, value: i64) -> io::Result<()> {
        if value.unsigned_abs() < 1 << 53 { write!(writer, "{value}") } else { write!(writer, "\"{value}\"") }
    }

    /// Only a `<` could end the element.
    fn write_string_fragment<W: Write + ?Sized>(&mut self, writer: &mut W, fragment: &str) -> io::Result<()> {
        writer.write_all(fragment.chars().map(printable).collect::<String>().replace('<', "\\u003c").as_bytes())
    }
}

/// `value` as JSON for a page's script.
pub fn script_data(value: &impl Serialize) -> String {
    let mut bytes = Vec::new();
    value
        .serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, ScriptFormatter))
        .expect("all keys are strings");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

fn trace_view(check: &CheckResult) -> Option<TraceView<'_>> {
    let mut trace = check.trace.clone()?;
    let (heading, mut closing) = (trace_text::heading(&trace), trace_text::dated_closing(&trace));
    let alike = side_by_side::render(&trace);
    trace.other_runs.clear();
    if trace.steps.len() > MOST_STEPS {
        closing.insert(
            0,
            format!("{} are left out; `--json` lists them", counted(trace.steps.len() - MOST_STEPS, "more step")),
        );
        trace.steps.truncate(MOST_STEPS);
    }
    Some(TraceView { name: &check.name, heading, closing, alike, trace })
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
    let strategy = check.strategy.as_ref().map(|strategy| {
        let (name, heading) = (escaped(&check.name), escaped(&strategy_text::heading(strategy)));
        format!(
            "<button type=\"button\" data-strategy=\"strategy-{index}\" data-name=\"{name}\">{heading}</button> \
             <script type=\"application/json\" id=\"strategy-{index}\">{}</script>",
            script_data(strategy)
        )
    });
    let remark = [remark].into_iter().chain(super::text::qualifiers(check)).collect::<Vec<_>>().join(" · ");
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
        "<tr class=\"{class}\"><th scope=\"row\">{name}</th><td class=\"verdict\">{verdict}</td><td>{remark}</td><td class=\"cost\">{time}, {}</td><td>{}{evidence}</td></tr>\n",
        check.engine,
        strategy.unwrap_or_default()
    )
}

/// The whole page.
pub fn render(report: &Report, signature: &Signature) -> String {
    let data = script_data(&Data { signature, traces: report.checks.iter().map(trace_view).collect() });
    let warnings = diagnostic::abridged(&report.warnings);
    let notes = report
        .notes()
        .into_iter()
        .map(|note| format!("Note: {note}."))
        .chain(warnings.iter().map(|warning| format!("Warning: {}", warning.message())));
    // One pass, so that users' text is never searched for placeholders.
    let filled =
        include_str!("page/page.html").split("@@").enumerate().map(|(index, piece)| match (index % 2, piece) {
            (1, "model") => escaped(&report.model),
            (1, "style") => [PALETTE, include_str!("page/page.css")].concat(),
            (1, "script") => [include_str!("page/page.js"), include_str!("page/strategy.js")].concat(),
            (1, "data") => data.clone(),
            (1, "rows") => report.checks.iter().enumerate().map(|(index, check)| row(index, check)).collect(),
            (1, "notes") => notes.clone().map(|note| format!("<p class=\"note\">{}</p>\n", escaped(&note))).collect(),
            _ => piece.to_owned(),
        });
    filled.collect()
}
