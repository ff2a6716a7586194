//! Sums the runs up in rows, compares their verdicts, and writes them as text, CSV and JSON.

use serde::Serialize;

use super::record::{Ending, Record, Tool};
use super::runner::Cell;
use crate::report::FORMAT;
use crate::report::text::{bytes_text, duration_text};
use crate::support::intern::OrderedMap;

/// The summary of one tool's runs on one point.
#[derive(Serialize)]
pub struct Row {
    pub model: String,
    pub parameters: OrderedMap<String, i64>,
    pub tool: Tool,
    pub flags: Vec<String>,
    pub status: Ending,
    pub runs: usize,
    /// The median.
    pub seconds: f64,
    pub peak_memory_bytes: u64,
    /// This time over that of the point's first kltsym row. After a time-out it is a lower bound.
    pub ratio: Option<f64>,
    /// This time over NuSMV's on the suite's yardstick model.
    pub in_yardsticks: Option<f64>,
    pub verdicts: Vec<String>,
    /// How its verdicts differ from the expected one, or from those of the point's first row.
    pub disagreement: Option<String>,
    pub detail: String,
}

fn disagreement(reference: &Record, cell: &Cell<'_>, record: &Record) -> Option<String> {
    if let Some((expected, answer)) = cell.point.expected.zip(record.answers.last())
        && answer.verdict == (!expected).to_string()
    {
        return Some(format!("the formula is {}, but should be {expected}", answer.verdict));
    }
    let names = cell.point.smv_checks.as_ref().filter(|_| cell.tool == Tool::Nusmv);
    if record.status == Ending::Ok && reference.status == Ending::Ok {
        let wanted = names.map_or(reference.answers.len(), Vec::len);
        if record.answers.len() != wanted {
            return Some(format!("it gives {} verdicts, not {wanted}", record.answers.len()));
        }
    }
    record.answers.iter().enumerate().find_map(|(position, theirs)| {
        let ours = match names {
            None => reference.answers.get(position)?,
            Some(names) => {
                let name = names.get(position).filter(|name| !name.is_empty())?;
                let Some(ours) = reference.answers.iter().find(|ours| ours.check.as_ref() == Some(name)) else {
                    return (reference.status == Ending::Ok)
                        .then(|| format!("`smv_checks` names `{name}`, which is no check"));
                };
                ours
            }
        };
        let differs = ours.verdict != theirs.verdict && ours.verdict != "unknown" && theirs.verdict != "unknown";
        differs.then(|| {
            format!(
                "`{}` is {} here, but {} in the first row",
                ours.check.as_deref().unwrap_or("a check"),
                theirs.verdict,
                ours.verdict
            )
        })
    })
}

fn row(cell: &Cell<'_>, reference: Option<&Record>) -> Option<Row> {
    let last = cell.records.last()?;
    let mut times: Vec<f64> =
        cell.records.iter().filter(|record| record.status == last.status).map(|record| record.seconds).collect();
    times.sort_by(f64::total_cmp);
    Some(Row {
        model: last.model.clone(),
        parameters: last.parameters.clone(),
        tool: cell.tool,
        flags: cell.flags.clone(),
        status: last.status,
        runs: cell.records.len(),
        seconds: (times[times.len() / 2] + times[(times.len() - 1) / 2]) / 2.0,
        peak_memory_bytes: cell.records.iter().map(|record| record.peak_memory_bytes).max()?,
        ratio: None,
        in_yardsticks: None,
        verdicts: last.answers.iter().map(|answer| answer.verdict.clone()).collect(),
        disagreement: cell.records.iter().find_map(|record| disagreement(reference?, cell, record)),
        detail: last.detail.clone(),
    })
}

/// The rows of the cells that have runs. `points` holds the cells of each point.
pub fn rows(points: &[Vec<Cell<'_>>], yardstick: Option<&str>) -> Vec<Row> {
    let mut rows = Vec::new();
    for cells in points {
        let own = cells.iter().filter(|cell| cell.tool == Tool::Kltsym).flat_map(|cell| &cell.records);
        let reference = own.clone().find(|record| record.status == Ending::Ok).or(own.clone().next());
        let mut new: Vec<Row> = cells.iter().filter_map(|cell| row(cell, reference)).collect();
        let base = new
            .first()
            .filter(|first| first.tool == Tool::Kltsym && first.status == Ending::Ok)
            .map(|first| first.seconds);
        for row in new.iter_mut().skip(1).filter(|row| matches!(row.status, Ending::Ok | Ending::Timeout)) {
            row.ratio = base.map(|base| row.seconds / base);
        }
        rows.extend(new);
    }
    let unit = rows
        .iter()
        .find(|row| Some(row.model.as_str()) == yardstick && row.tool == Tool::Nusmv && row.status == Ending::Ok)
        .map(|row| row.seconds);
    rows.iter_mut()
        .filter(|row| row.status == Ending::Ok)
        .for_each(|row| row.in_yardsticks = unit.map(|unit| row.seconds / unit));
    rows
}

/// The tool with its flags.
pub fn tool_text(tool: Tool, flags: &[String]) -> String {
    let name = match tool {
        Tool::Kltsym => "kltsym",
        Tool::Nusmv => "NuSMV",
        Tool::Smcdel => "SMCDEL",
        Tool::Mcmas => "MCMAS",
    };
    [name]
        .into_iter()
        .chain(flags.iter().map(String::as_str).filter(|&flag| flag != "--engine=auto"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Such as `N=4 HAND=2`.
pub fn parameters_text<'a>(parameters: impl IntoIterator<Item = (&'a String, &'a i64)>) -> String {
    parameters.into_iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
}

/// Three significant digits, or all before the point.
fn figure(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 5.0) as usize)
}

/// The table for a terminal, without its empty columns.
pub fn text(rows: &[Row]) -> String {
    let header = ["model", "parameters", "tool", "time", "memory", "÷ kltsym", "÷ T", "result"].map(str::to_owned);
    let line = |row: &Row| {
        let bound = if row.status == Ending::Timeout { "> " } else { "" };
        let result = row
            .disagreement
            .as_ref()
            .map_or_else(|| format!("{} {}", row.status, row.detail), |how| format!("DISAGREES: {how}"));
        [
            row.model.clone(),
            parameters_text(&row.parameters),
            tool_text(row.tool, &row.flags),
            format!(
                "{bound}{}",
                duration_text(std::time::Duration::try_from_secs_f64(row.seconds).unwrap_or_default())
            ),
            bytes_text(row.peak_memory_bytes),
            row.ratio.map(|ratio| format!("{bound}{}", figure(ratio))).unwrap_or_default(),
            row.in_yardsticks.map(figure).unwrap_or_default(),
            result,
        ]
    };
    let lines: Vec<[String; 8]> = [header].into_iter().chain(rows.iter().map(line)).collect();
    let widths: Vec<usize> =
        (0..8).map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default()).collect();
    let is_used = |column: &usize| lines[1..].iter().any(|line| !line[*column].is_empty());
    let padded = |line: &[String; 8], column: usize| match column {
        3..=6 => format!("{:>1$}", line[column], widths[column]),
        _ => format!("{:1$}", line[column], widths[column]),
    };
    let columns: Vec<usize> = (0..8).filter(is_used).collect();
    lines
        .iter()
        .map(|line| {
            columns.iter().map(|&column| padded(line, column)).collect::<Vec<_>>().join("  ").trim_end().to_owned()
                + "\n"
        })
        .collect()
}

/// Quotes text that a spreadsheet would run as a formula.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}

pub fn csv(rows: &[Row]) -> csv::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record([
        "model",
        "parameters",
        "tool",
        "status",
        "runs",
        "seconds",
        "peak_memory_bytes",
        "ratio",
        "in_yardsticks",
        "verdicts",
        "disagreement",
        "detail",
    ])?;
    for row in rows {
        let optional = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
        let naming = [
            row.model.clone(),
            parameters_text(&row.parameters),
            tool_text(row.tool, &row.flags),
            row.status.to_string(),
        ];
        let figures = [
            row.runs.to_string(),
            row.seconds.to_string(),
            row.peak_memory_bytes.to_string(),
            optional(row.ratio),
            optional(row.in_yardsticks),
        ];
        let remarks = [row.verdicts.join("; "), row.disagreement.clone().unwrap_or_default(), row.detail.clone()];
        writer.write_record(naming.into_iter().chain(figures).chain(remarks).map(inert))?;
    }
    writer.into_inner().map_err(|failed| failed.into_error().into())
}

/// The rows, and every run behind them.
pub fn json(rows: &[Row], points: &[Vec<Cell<'_>>]) -> serde_json::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct ResultsJson<'a> {
        format: u32,
        rows: &'a [Row],
        runs: Vec<&'a Record>,
    }
    serde_json::to_vec_pretty(&ResultsJson {
        format: FORMAT,
        rows,
        runs: points.iter().flatten().flat_map(|cell| &cell.records).collect(),
    })
}
