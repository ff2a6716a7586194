//! `kltsym simulate`: steps through a model, at a prompt or from a script on standard input.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use rustyline::error::ReadlineError;

use super::arguments::{Knowledge, ModelArguments, ResourceLimits};
use super::output;
use super::status::{Status, complain};
use crate::resources::budget::{Outcome, Stop};
use crate::service::simulation::Simulation;
use crate::support::diagnostic::Diagnostic;
use crate::support::read;
use crate::support::read::lines_of;
use crate::support::source::Span;
use crate::tools::simulate::command::is_quit;

/// The time for one command, unless `--timeout` says otherwise.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(
    after_help = "The limits hold for each command; the default time limit is 30 seconds. `help` lists the commands."
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    knowledge: Knowledge,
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
    limits: ResourceLimits,
}

pub fn run(Arguments { model, knowledge, seed, load, check, limits }: Arguments) -> Result<Status> {
    ensure!(
        model.path.as_os_str() != "-",
        "`simulate` reads its commands from standard input, so the model must be a file"
    );
    let mut simulation = Simulation::start(model.input(), seed, limits.monitor_or(COMMAND_TIMEOUT))?;
    output::print(&simulation.run(move |simulator| {
        knowledge.reading.into_iter().for_each(|reading| simulator.set_reading(reading));
        let loaded = load.map(|path| simulator.load(&path, check.as_deref())).transpose()?;
        Ok(simulator.introduction() + &loaded.unwrap_or_default())
    })?)?;
    if std::io::stdin().is_terminal() { converse(&mut simulation) } else { follow_script(&mut simulation) }
}

/// Runs one command and prints what it says. The inner result is the command's own.
fn execute(simulation: &mut Simulation, line: &str) -> Result<Outcome<()>> {
    let (text, result) = simulation.execute(line);
    output::print(&text)?;
    Ok(result)
}

fn converse(simulation: &mut Simulation) -> Result<Status> {
    let mut editor = rustyline::DefaultEditor::new()?;
    output::print("Type `steps` for the possible steps, or `help`.\n")?;
    loop {
        match editor.readline("kltsym> ") {
            Ok(line) if is_quit(&line) => return Ok(Status::AsExpected),
            Ok(line) => {
                editor.add_history_entry(&line)?;
                if let Err(stop) = execute(simulation, &line)? {
                    complain(&stop.into());
                }
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => return Ok(Status::AsExpected),
            Err(error) => return Err(error.into()),
        }
    }
}

/// Stops at the first command that fails. It answers line by line, so that a program can converse with it.
fn follow_script(simulation: &mut Simulation) -> Result<Status> {
    for (index, line) in lines_of(std::io::stdin().lock()).enumerate() {
        let line = line?;
        if is_quit(&line) {
            break;
        }
        if !line.trim().is_empty() {
            output::print(&format!("> {}\n", line.trim()))?;
        }
        if let Err(stop) = execute(simulation, &line)? {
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
        // A model's file may have such a name too.
        Some((command @ ("eval" | "start"), 1, column)) if let Some(rest) = line.trim_start().strip_prefix(command) => {
            let formula = rest.trim_start();
            line.len() - formula.len() + formula.chars().take(column - 1).map(char::len_utf8).sum::<usize>()
        }
        Some(_) => return Ok(fault),
    };
    let start = script.text.floor_char_boundary(index + offset);
    Ok(fault.at(&script, Span::new(0, start..script.text.len())))
}
