//! `kltsym simulate`

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rustyline::error::ReadlineError;

use super::arguments::{Limits, ModelArguments};
use super::{Status, output};
use crate::resources::budget::{Outcome, Stop};
use crate::resources::monitor::{Monitor, TICK};
use crate::resources::thread;
use crate::semantics::StateEquality;
use crate::support::diagnostic::Diagnostic;
use crate::support::read;
use crate::support::read::lines_of;
use crate::support::source::Span;
use crate::tools::simulate::Simulator;
use crate::tools::simulate::command::is_quit;

/// The time for one command, unless `--timeout` says otherwise.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(
    after_help = "The limits hold for each command; the default time limit is 30 seconds. `help` lists the commands."
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The seed of the random steps
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Replay a saved run, or a trace from `verify --json`, first
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    load: Option<PathBuf>,
    /// The check whose trace to load [default: the first that has one]
    #[arg(long, value_name = "NAME", requires = "load")]
    check: Option<String>,
    #[command(flatten)]
    limits: Limits,
}

/// What a command printed, and how it ended.
type Reply = (String, Outcome<()>);

/// The simulator on its own thread, so that a limit ends one command and not the simulation.
struct Remote {
    monitor: Monitor,
    lines: Sender<String>,
    replies: Receiver<Reply>,
}

impl Remote {
    fn start(Arguments { model, seed, load, check, limits }: Arguments) -> Outcome<Self> {
        let (monitor, (lines, inbox), (outbox, replies)) =
            (limits.monitor_or(PATIENCE), channel::<String>(), channel());
        let (budget, last_words) = (monitor.budget.clone(), outbox.clone());
        let serve = move || {
            let mut simulator = Simulator::new(
                model.processes("simulate", &budget)?.semantics(StateEquality::UpToBisimilarity, &budget)?,
                seed,
            )?;
            let loaded = load.map(|path| simulator.load(&path, check.as_deref())).transpose()?;
            _ = outbox.send((simulator.introduction() + &loaded.unwrap_or_default(), Ok(())));
            for line in inbox {
                let mut text = String::new();
                let result = simulator.execute(&line, &mut text);
                _ = outbox.send((text, result));
            }
            Ok(())
        };
        thread::spawn(serve, move |result| _ = last_words.send((String::new(), result)))?;
        Ok(Self { monitor, lines, replies })
    }

    /// Prints the next reply.
    fn listen(&mut self) -> Result<Outcome<()>> {
        let mut exceeded = None;
        let (text, result) = loop {
            match self.replies.recv_timeout(TICK) {
                Ok(reply) => break reply,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Stop::Bug("the simulator has ended".to_owned()).into());
                }
                Err(RecvTimeoutError::Timeout) => exceeded = exceeded.or_else(|| self.monitor.exceeded()),
            }
            self.monitor.budget.set_cancelled(exceeded.is_some());
        };
        self.monitor.budget.set_cancelled(false);
        // Between commands there is nothing to stop, so a signal ends the process.
        self.monitor.interrupted.store(true, Ordering::Relaxed);
        output::print(&text)?;
        Ok(result.map_err(|stop| exceeded.filter(|_| matches!(stop, Stop::Cancelled)).unwrap_or(stop)))
    }

    fn ask(&mut self, line: &str) -> Result<Outcome<()>> {
        self.monitor.started = Instant::now();
        self.monitor.interrupted.store(false, Ordering::Relaxed);
        _ = self.lines.send(line.to_owned());
        self.listen()
    }
}

pub fn run(arguments: Arguments) -> Result<Status> {
    ensure!(
        arguments.model.path.as_os_str() != "-",
        "`simulate` reads its commands from standard input, so the model must be a file"
    );
    let mut remote = Remote::start(arguments)?;
    remote.listen()??;
    if std::io::stdin().is_terminal() { converse(&mut remote) } else { follow_script(&mut remote) }
}

fn converse(remote: &mut Remote) -> Result<Status> {
    let mut editor = rustyline::DefaultEditor::new()?;
    output::print("Type `steps` for the possible steps, or `help`.\n")?;
    loop {
        match editor.readline("kltsym> ") {
            Ok(line) if is_quit(&line) => return Ok(Status::AsExpected),
            Ok(line) => {
                editor.add_history_entry(&line)?;
                if let Err(stop) = remote.ask(&line)? {
                    super::complain(&stop.into());
                }
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => return Ok(Status::AsExpected),
            Err(error) => return Err(error.into()),
        }
    }
}

/// Stops at the first command that fails. It answers line by line, so that a program can converse with it.
fn follow_script(remote: &mut Remote) -> Result<Status> {
    for (index, line) in lines_of(std::io::stdin().lock()).enumerate() {
        let line = line?;
        if is_quit(&line) {
            break;
        }
        if !line.trim().is_empty() {
            output::print(&format!("> {}\n", line.trim()))?;
        }
        if let Err(stop) = remote.ask(&line)? {
            let Stop::Fault(fault) = stop else { return Err(stop.into()) };
            return Err(at_line(fault, index, &line)?.into());
        }
    }
    Ok(Status::AsExpected)
}

/// `fault`, placed on line number `index` of the script unless it has a place in the model.
fn at_line(fault: Diagnostic, index: usize, line: &str) -> Result<Diagnostic> {
    let script = read::source_of("<stdin>", &format!("{}{line}", "\n".repeat(index)))?;
    let offset = match fault.location() {
        None => 0,
        Some((command @ ("eval" | "start"), _, column)) => {
            let formula = line.trim_start()[command.len()..].trim_start();
            line.len() - formula.len() + formula.chars().take(column - 1).map(char::len_utf8).sum::<usize>()
        }
        Some(_) => return Ok(fault),
    };
    let start = script.text.floor_char_boundary(index + offset);
    Ok(fault.at(&script, Span::new(0, start..script.text.len())))
}
