//! A verification or a simulation in a child process, which its parent steers by messages.
//!
//! The model comes as text, and no message names a file. [`start`] is the parent's side, and [`serve`] the child's.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::input::{Input, Origin};
use super::simulation::Simulation;
use super::verification::Verification;
use super::{Options, Traces};
use crate::language::model::check::Reading;
use crate::report::{Report, Verdict, html, text};
use crate::resources::budget::{Outcome, Stop};
use crate::resources::monitor::Monitor;
use crate::resources::subprocess::{self, Subprocess};
use crate::support::diagnostic::Diagnostic;
use crate::tools::simulate::snapshot::{Knowledge, Position};

/// The hidden subcommand that calls [`serve`].
pub const SUBCOMMAND: &str = "interactive";
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// A model with its settings, as a person typed them.
#[derive(Serialize, Deserialize)]
pub struct Draft {
    pub name: String,
    pub text: String,
    #[serde(default)]
    constants: Vec<(String, String)>,
    /// The reading of knowledge, if not the model's own.
    reading: Option<String>,
}

/// What the child is to do with the model.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    /// Decides the formula, or without one the model's checks.
    Verify { formula: Option<String> },
    /// Starts a simulation, and repeats the messages of an earlier one.
    Simulate { history: Vec<Message> },
}

/// One job for a child process.
#[derive(Serialize, Deserialize)]
pub struct Request {
    pub draft: Draft,
    pub task: Task,
    /// For a simulation, the limits hold for each message.
    pub timeout: Duration,
    pub max_memory: u64,
}

/// `Interrupt` is for a verification. The others are those of the simulator's commands that touch no file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Message {
    Interrupt,
    Take(usize),
    Random(u16),
    Undo(usize),
    Start(String),
    Eval(String),
    Play(String),
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Reply<'a> {
    Progress {
        checks: Vec<(&'a str, Verdict)>,
    },
    Report {
        page: String,
        summary: &'a str,
        unexpected: usize,
        unknown: usize,
    },
    /// What the simulator said to a message.
    Said(String),
    Position(Position),
    Knowledge(Knowledge),
    Failure(String),
    /// The simulator waits for the next message.
    Ready {},
}

/// Starts `program`, which is this one, on `request`. `receive` gets each reply as JSON, and then `None`.
pub fn start(
    program: &Path,
    request: &Request,
    receive: impl FnMut(Option<Box<RawValue>>) + Send + 'static,
) -> std::io::Result<Subprocess> {
    Subprocess::start(Command::new(program).arg(SUBCOMMAND), request, receive)
}

/// Answers the request and the messages on standard input.
pub fn serve() -> std::io::Result<()> {
    let (Request { draft, task, timeout, max_memory }, messages) = subprocess::conversation()?;
    let monitor = Monitor::new(Some(timeout), Some(max_memory));
    let result = draft.read().and_then(|(input, reading)| match task {
        Task::Verify { formula } => {
            let formulas = formula.into_iter().collect();
            let options = Options { formulas, knowledge: reading, traces: Traces::All, ..Options::default() };
            verify(input, options, monitor, messages)
        }
        Task::Simulate { history } => simulate(input, reading, monitor, history, messages),
    });
    if let Err(stop) = result {
        subprocess::reply(&failure(stop));
    }
    Ok(())
}

impl Draft {
    fn read(self) -> Outcome<(Input, Option<Reading>)> {
        let constant = |(name, value): (String, String)| match value.trim().parse() {
            Ok(value) => Ok((name, value)),
            Err(_) => {
                Err(Diagnostic::error(format!("the value of `{name}` must be a 64-bit integer, but is `{value}`")))
            }
        };
        let reading = |name: String| {
            Reading::named(&name).ok_or_else(|| Diagnostic::error(format!("`{name}` is no reading of knowledge")))
        };
        let constants = self.constants.into_iter().map(constant).collect::<Result<_, _>>()?;
        let input = Input { origin: Origin::Text { name: self.name, text: self.text }, constants };
        Ok((input, self.reading.map(reading).transpose()?))
    }
}

fn failure(stop: Stop) -> Reply<'static> {
    Reply::Failure(match stop {
        Stop::Fault(fault) | Stop::Outside(fault) => fault.to_string(),
        other => format!("stopped: {other}"),
    })
}

fn verify(input: Input, options: Options, mut monitor: Monitor, messages: Receiver<Message>) -> Outcome<()> {
    let (interrupted, started) = (monitor.interrupted.clone(), monitor.started);
    std::thread::spawn(move || messages.recv().map(|_| interrupted.store(true, Ordering::Relaxed)));
    let is_question = !options.formulas.is_empty();
    let verification = Verification::prepare(input, options, &mut monitor)?;
    let (signature, mut next_progress) = (verification.signature(), PROGRESS_INTERVAL);
    let mut report = verification.run(&mut monitor, &mut |report: &Report, _| {
        if started.elapsed() >= next_progress {
            next_progress = started.elapsed() + PROGRESS_INTERVAL;
            let checks = report.checks.iter().map(|check| (check.name.as_str(), check.verdict)).collect();
            subprocess::reply(&Reply::Progress { checks });
        }
    })?;
    if is_question {
        report.checks.iter_mut().for_each(|check| check.expected = None);
    }
    let summary = anstream::adapter::strip_str(&text::summary(&report)).to_string();
    subprocess::reply(&Reply::Report {
        page: html::render(&report, &signature),
        summary: summary.lines().next().unwrap_or_default(),
        unexpected: report.unexpected(),
        unknown: report.unknown(),
    });
    Ok(())
}

impl Message {
    /// The line for the simulator. Only its first word says which command it is.
    fn command(&self) -> String {
        match self {
            Self::Interrupt => String::new(),
            Self::Take(number) => format!("take {number}"),
            Self::Random(count) => format!("random {count}"),
            Self::Undo(count) => format!("undo {count}"),
            Self::Start(formula) => format!("start {formula}"),
            Self::Eval(formula) => format!("eval {formula}"),
            Self::Play(check) => format!("play {check}"),
        }
    }
}

fn simulate(
    input: Input,
    reading: Option<Reading>,
    monitor: Monitor,
    history: Vec<Message>,
    messages: Receiver<Message>,
) -> Outcome<()> {
    let mut simulation = Simulation::start(input, 0, monitor)?;
    simulation.run(move |simulator| {
        reading.into_iter().for_each(|reading| simulator.set_reading(reading));
        Ok(())
    })?;
    history.iter().try_for_each(|message| simulation.execute(&message.command()).1)?;
    show(&mut simulation);
    subprocess::reply(&Reply::Ready {});
    for message in messages {
        let (text, result) = simulation.execute(&message.command());
        subprocess::reply(&result.map_or_else(failure, |()| Reply::Said(text)));
        if !matches!(message, Message::Eval(_)) {
            show(&mut simulation);
        }
        subprocess::reply(&Reply::Ready {});
    }
    Ok(())
}

/// The position goes first, since what agents infer may take long to find.
fn show(simulation: &mut Simulation) {
    subprocess::reply(&simulation.run(|simulator| simulator.position()).map_or_else(failure, Reply::Position));
    subprocess::reply(&simulation.run(|simulator| simulator.knowledge()).map_or_else(failure, Reply::Knowledge));
}
