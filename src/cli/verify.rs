//! `kltsym verify`: decides the checks of a model, and prints each result as it comes.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use super::arguments::{Knowledge, ModelArguments, ResourceLimits, parse_count};
use super::output;
use super::status::Status;
use crate::report::{Report, html, strategy_file, text};
use crate::resources::monitor::Monitor;
use crate::service::verification::Verification;
use crate::service::{EngineChoice, Options, Traces};
use crate::support::limits;
use crate::support::read;
use crate::support::write;

/// The progress display appears only for work that takes longer.
const QUIET_TIME: Duration = Duration::from_millis(300);
/// After this long, the progress display says what is growing and what to try.
const LONG_TIME: Duration = Duration::from_secs(2);
/// Once a check has been open for this long, later results are printed ahead of it.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Run only this check; in an SMCDEL file, the job with this number
    #[arg(long = "check", value_name = "NAME")]
    checks: Vec<String>,
    /// Run only this property, which is expected to be true
    #[arg(long = "formula", value_name = "FORMULA", allow_hyphen_values = true)]
    formulas: Vec<String>,
    #[command(flatten)]
    solving: Solving,
    /// Show the trace of every verdict that has one, not only of the unexpected ones
    #[arg(long)]
    trace: bool,
    /// Show the sizes of the graphs and BDDs, and the peak memory
    #[arg(long)]
    stats: bool,
    /// Print the results in the model's order, even if a hard check holds the later ones back
    #[arg(long)]
    in_order: bool,
    /// Print one JSON object, with all traces
    #[arg(long)]
    pub json: bool,
    /// Also write a self-contained page with all verdicts and traces
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    html: Option<PathBuf>,
    /// Also write the whole strategy of each true strategy check, as JSON
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    strategy: Option<PathBuf>,
}

/// What `verify` and `query` share.
#[derive(clap::Args)]
pub struct Solving {
    #[command(flatten)]
    knowledge: Knowledge,
    /// The engine
    #[arg(long, value_enum, default_value_t)]
    engine: EngineChoice,
    /// Put the propositions that this file lists, one a line, first in the variable order
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    order: Option<PathBuf>,
    /// List at most this many states where a formula holds, or `all`
    #[arg(long, value_name = "COUNT", value_parser = parse_count, default_value_t = limits::LISTED_STATES)]
    limit: usize,
    #[command(flatten)]
    pub limits: ResourceLimits,
}

impl Solving {
    /// Loads the model, and shows its warnings.
    pub fn prepare(&self, model: &ModelArguments, options: Options, monitor: &mut Monitor) -> Result<Verification> {
        let order = self.order.as_deref().map(read::source).transpose()?;
        let options = Options {
            engine: self.engine,
            knowledge: self.knowledge.reading,
            order,
            listed_states: self.limit,
            ..options
        };
        let verification = Verification::prepare(model.input(), options, monitor)?;
        output::warn(verification.warnings());
        Ok(verification)
    }
}

fn status_of(report: &Report) -> Status {
    match (report.unexpected(), report.unknown()) {
        (0, 0) => Status::AsExpected,
        (0, _) => Status::Undecided,
        _ => Status::Unexpected,
    }
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let Arguments { model, checks, formulas, solving, trace, stats, in_order, json, html, strategy } = arguments;
    let inputs: Vec<&Path> = [model.path.as_path()].into_iter().chain(solving.order.as_deref()).collect();
    ensure!(html.is_none() || html != strategy, "`--html` and `--strategy` name the same file");
    html.iter().chain(&strategy).try_for_each(|path| write::check_target(path, &inputs))?;
    let mut monitor = solving.limits.monitor();
    let traces = if trace || json || html.is_some() { Traces::All } else { Traces::Unexpected };
    let options = Options { checks, formulas, traces, statistics: stats, ..Options::default() };
    let verification = solving.prepare(&model, options, &mut monitor)?;
    let mut display = LiveOutput {
        is_silent: json,
        all_traces: trace,
        queue: Queue::new(in_order),
        name_width: None,
        spinner: None,
        failure: Ok(()),
    };
    let (started, page) = (monitor.started, html.map(|path| (path, verification.signature())));
    let report =
        verification.run(&mut monitor, &mut |report, is_final| display.update(report, is_final, started.elapsed()));
    display.spinner.take().inspect(ProgressBar::finish_and_clear);
    let report = report?;
    let rest = display.queue.due(&vec![true; report.checks.len()], started.elapsed());
    display.show(&report, &rest);
    display.failure?;
    if json {
        output::print_raw(&(report.to_json() + "\n"))?
    } else {
        output::print(&text::summary(&report))?
    }
    page.iter().try_for_each(|(path, signature)| output::deliver(Some(path), &html::render(&report, signature)))?;
    strategy.iter().try_for_each(|path| output::deliver(Some(path), &strategy_file::render(&report)))?;
    Ok(status_of(&report))
}

/// The results that are not printed yet.
struct Queue {
    is_strict: bool,
    is_shown: Vec<bool>,
    /// The first check without a final result, and since when it has been the first.
    head: usize,
    since: Duration,
}

impl Queue {
    /// With `is_strict`, no result overtakes another.
    fn new(is_strict: bool) -> Self {
        Self { is_strict, is_shown: Vec::new(), head: 0, since: Duration::ZERO }
    }

    /// Takes out the results to print at the time `now`.
    fn due(&mut self, is_final: &[bool], now: Duration) -> Vec<usize> {
        self.is_shown.resize(is_final.len(), false);
        let first = self.head;
        self.head += is_final[first..].iter().take_while(|&&is_final| is_final).count();
        let is_overdue = !self.is_strict && now > self.since + PATIENCE;
        if self.head > first {
            self.since = now;
        }
        let end = if is_overdue { is_final.len() } else { self.head };
        (first..end).filter(|&check| is_final[check] && !std::mem::replace(&mut self.is_shown[check], true)).collect()
    }
}

/// Prints the results as they come, and on a terminal what is going on meanwhile.
struct LiveOutput {
    is_silent: bool,
    all_traces: bool,
    queue: Queue,
    name_width: Option<usize>,
    spinner: Option<ProgressBar>,
    failure: Result<()>,
}

impl LiveOutput {
    fn update(&mut self, report: &Report, is_final: &[bool], elapsed: Duration) {
        let due = self.queue.due(is_final, elapsed);
        match self.spinner.clone() {
            Some(spinner) if !due.is_empty() => spinner.suspend(|| self.show(report, &due)),
            _ => self.show(report, &due),
        }
        if elapsed > QUIET_TIME && std::io::stderr().is_terminal() {
            self.spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(progress_text(report, elapsed));
        }
    }

    fn show(&mut self, report: &Report, due: &[usize]) {
        let width = *self.name_width.get_or_insert_with(|| text::name_width(report));
        for check in due.iter().map(|&position| &report.checks[position]) {
            if !self.is_silent && self.failure.is_ok() {
                let with_trace = self.all_traces || check.is_unexpected() || check.expected.is_none();
                self.failure = output::print(&text::check(check, width, with_trace));
            }
        }
    }
}

fn progress_text(report: &Report, elapsed: Duration) -> String {
    let (total, open) = (report.checks.len(), report.unknown());
    let mut text = format!("{} of {total} decided after {} s", total - open, elapsed.as_secs());
    if elapsed > LONG_TIME && open > 0 {
        text.extend(report.diagnosis.sentences().iter().map(|sentence| format!("\n  {sentence}")));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_overtakes_only_a_check_that_stays_open_and_is_printed_once() {
        let at = Duration::from_millis;
        let mut queue = Queue::new(false);
        assert_eq!(queue.due(&[true, false, true, false], at(500)), [0]);
        assert!(queue.due(&[true, false, true, false], at(1400)).is_empty());
        assert_eq!(queue.due(&[true, false, true, false], at(1600)), [2]);
        assert_eq!(queue.due(&[true, false, true, true], at(1610)), [3]);
        assert_eq!(queue.due(&[true; 4], at(1620)), [1]);

        let mut strict = Queue::new(true);
        assert!(strict.due(&[false, true], at(9000)).is_empty());
        assert_eq!(strict.due(&[true, true], at(9010)), [0, 1]);
    }
}
