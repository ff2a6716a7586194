//! `kltsym verify`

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
    let Arguments { model, checks, formulas, solving, trace, stats, json, html, strategy } = arguments;
    let inputs: Vec<&Path> = [model.path.as_path()].into_iter().chain(solving.order.as_deref()).collect();
    ensure!(html.is_none() || html != strategy, "`--html` and `--strategy` name the same file");
    html.iter().chain(&strategy).try_for_each(|path| write::check_target(path, &inputs))?;
    let mut monitor = solving.limits.monitor();
    let traces = if trace || json || html.is_some() { Traces::All } else { Traces::Unexpected };
    let options = Options { checks, formulas, traces, statistics: stats, ..Options::default() };
    let verification = solving.prepare(&model, options, &mut monitor)?;
    let mut display =
        LiveOutput { is_silent: json, all_traces: trace, shown: 0, name_width: None, spinner: None, failure: Ok(()) };
    let (started, page) = (monitor.started, html.map(|path| (path, verification.signature())));
    let report =
        verification.run(&mut monitor, &mut |report, finished| display.update(report, finished, started.elapsed()));
    display.spinner.take().inspect(ProgressBar::finish_and_clear);
    let report = report?;
    display.show(&report, report.checks.len());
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

/// Prints the results in order as they come, and on a terminal what is going on meanwhile.
struct LiveOutput {
    is_silent: bool,
    all_traces: bool,
    shown: usize,
    name_width: Option<usize>,
    spinner: Option<ProgressBar>,
    failure: Result<()>,
}

impl LiveOutput {
    fn update(&mut self, report: &Report, finished: usize, elapsed: Duration) {
        match self.spinner.clone() {
            Some(spinner) if finished > self.shown => spinner.suspend(|| self.show(report, finished)),
            _ => self.show(report, finished),
        }
        if elapsed > QUIET_TIME && std::io::stderr().is_terminal() {
            let sizes = report
                .statistics
                .iter()
                .map(|(engine, size)| format!(", {engine}: {} nodes, {} BDD nodes", size.nodes, size.peak_bdd_nodes));
            let (total, sizes) = (report.checks.len(), sizes.collect::<String>());
            let message =
                format!("{} of {total} decided after {} s{sizes}", total - report.unknown(), elapsed.as_secs());
            self.spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(message);
        }
    }

    fn show(&mut self, report: &Report, finished: usize) {
        let width = *self.name_width.get_or_insert_with(|| text::name_width(report));
        for check in &report.checks[self.shown..finished] {
            if !self.is_silent && self.failure.is_ok() {
                let with_trace = self.all_traces || check.is_unexpected() || check.expected.is_none();
                self.failure = output::print(&text::check(check, width, with_trace));
            }
        }
        self.shown = finished;
    }
}
