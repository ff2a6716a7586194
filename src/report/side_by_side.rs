//! Two runs that an agent cannot tell apart, as a table for the page. The steps that it notices share a row.

use super::markup::escaped;
use super::trace_text::{facts_text, indistinguishable_text};
use crate::trace::{OtherRun, Trace};

/// A longer run shows only so many rows at its end.
const MOST_ROWS: usize = 400;

/// The numbers of the steps that stand in each row, and whether the agent notices them.
fn rows(other: &OtherRun) -> Vec<([Option<usize>; 2], bool)> {
    let (mut rows, mut next) = (Vec::new(), [1, 1]);
    let ends = [other.after_step + 1, other.trace.steps.len() + 1];
    for &meeting in other.noticed.iter().chain([&ends]) {
        while next != meeting {
            rows.push(([0, 1].map(|side| (next[side] < meeting[side]).then_some(next[side])), false));
            next = [0, 1].map(|side| (next[side] + 1).min(meeting[side]));
        }
        rows.extend((meeting != ends).then_some((meeting.map(Some), true)));
        next = meeting.map(|number| number + 1);
    }
    rows
}

fn table(this: &Trace, other: &OtherRun, names: [String; 2]) -> String {
    let (traces, rows) = ([this, &other.trace], rows(other));
    let cell = |side: usize, number: Option<usize>| match number {
        Some(number) => format!("<td>{number}. {}</td>", escaped(&traces[side].steps[number - 1].text)),
        None => "<td></td>".to_owned(),
    };
    let starts = traces.map(|trace| format!("<td>start: {{{}}}</td>", escaped(&facts_text(&trace.initial))));
    let mut html = format!(
        "<table class=\"alike\"><caption>{}</caption>\n<tr><th scope=\"col\">{}</th><th scope=\"col\">{}</th></tr>\n<tr>{}</tr>\n",
        escaped(&indistinguishable_text(other, &names[0], &names[1])),
        names[0],
        names[1],
        starts.concat()
    );
    if rows.len() > MOST_ROWS {
        html += "<tr><td>…</td><td>…</td></tr>\n";
    }
    for &([left, right], is_noticed) in &rows[rows.len().saturating_sub(MOST_ROWS)..] {
        let class = if is_noticed { " class=\"noticed\" title=\"noticed\"" } else { "" };
        html += &format!("<tr{class}>{}{}</tr>\n", cell(0, left), cell(1, right));
    }
    html + "</table>\n"
}

/// One table for each of the other runs of `trace`, beside the run before it.
pub fn render(trace: &Trace) -> String {
    let before = std::iter::once(trace).chain(trace.other_runs.iter().map(|other| &other.trace));
    let tables = before.zip(&trace.other_runs).enumerate();
    tables
        .map(|(position, (this, other))| table(this, other, [position, position + 1].map(super::trace_text::run_name)))
        .collect()
}
