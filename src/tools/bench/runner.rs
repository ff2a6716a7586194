//! Decides which runs a suite needs, and makes those that are not saved yet.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicBool;

use super::answers::{self, Answer};
use super::digest::digest;
use super::process::{self, Finished, temporary_folder_error};
use super::record::{Ending, Record, Tool};
use super::suite::Point;
use crate::language::puzzle::is_puzzle;
use crate::report::FORMAT;
use crate::resources::budget::{Outcome, Stop};
use crate::resources::memory::MemoryMeter;
use crate::support::diagnostic::Diagnostic;
use crate::support::read;
use crate::support::words::shortened;
use crate::support::write;

/// The programs to run.
pub struct Programs {
    pub kltsym: PathBuf,
    pub nusmv: Option<PathBuf>,
    pub smcdel: Option<PathBuf>,
    pub mcmas: Option<PathBuf>,
}

/// One tool with one set of flags on one point: a row of the table.
pub struct Cell<'a> {
    pub point: &'a Point,
    pub tool: Tool,
    pub flags: Vec<String>,
    /// The runs so far.
    pub records: Vec<Record>,
    key: u64,
}

/// Makes runs, and saves and finds them.
pub struct Runner<'a> {
    pub programs: Programs,
    /// The folder of the saved runs.
    pub folder: PathBuf,
    pub interrupted: &'a AtomicBool,
}

impl Cell<'_> {
    /// Whether it needs no more runs. A run that failed would fail again, so it is not repeated.
    pub fn is_done(&self) -> bool {
        self.records.len() >= self.point.repeats as usize
            || self.records.iter().any(|record| record.status != Ending::Ok)
    }
}

/// The flags that say what to ask of the model.
fn model_flags(point: &Point) -> impl Iterator<Item = String> {
    let constants = point.constants.iter().map(|(name, value)| format!("-D{name}={value}"));
    let reading = point.knowledge.iter().map(|reading| format!("--knowledge={reading}"));
    constants
        .chain(reading)
        .chain(point.checks.iter().map(|name| format!("--check={name}")))
        .chain(point.formula.iter().map(|formula| format!("--formula={formula}")))
}

/// A path that no program takes for a flag.
fn as_argument(path: &Path) -> PathBuf {
    Path::new(".").join(path)
}

/// The line that most likely says what went wrong.
fn complaint(finished: &Finished) -> String {
    let mut lines = finished
        .stderr
        .lines()
        .chain(finished.stdout.lines())
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with("***"));
    let line =
        lines.clone().find(|line| line.to_lowercase().contains("error")).or_else(|| lines.next()).unwrap_or_default();
    shortened(format!("{}; {}", finished.status, anstream::adapter::strip_str(line)).trim_end_matches("; "), 200)
}

impl Runner<'_> {
    /// The cells of `point`, with their saved runs unless those are to be made `afresh`.
    pub fn cells<'p>(&self, point: &'p Point, afresh: bool) -> Outcome<Vec<Cell<'p>>> {
        let source = read::source(&point.file)?;
        let mut variants: Vec<_> =
            point.engines.iter().map(|engine| (Tool::Kltsym, vec![format!("--engine={engine}")])).collect();
        // The export has the checks as the model reads them.
        let is_exported = !is_puzzle(&source) && point.knowledge.is_none();
        if point.with_peers && self.programs.nusmv.is_some() && (point.smv.is_some() || is_exported) {
            variants.extend(point.nusmv_flags.iter().map(|flags| (Tool::Nusmv, flags.clone())));
        }
        variants.extend(
            (point.with_peers && self.programs.smcdel.is_some() && is_puzzle(&source))
                .then(|| (Tool::Smcdel, Vec::new())),
        );
        variants.extend(
            (point.with_peers && self.programs.mcmas.is_some() && point.ispl.is_some())
                .then(|| (Tool::Mcmas, Vec::new())),
        );
        let cell = |(tool, flags): (Tool, Vec<String>)| {
            let paired = match tool {
                Tool::Nusmv => point.smv.as_ref(),
                Tool::Mcmas => point.ispl.as_ref(),
                Tool::Kltsym | Tool::Smcdel => None,
            };
            let paired = paired.and_then(|path| std::fs::read(path).ok());
            let inputs = (
                digest(source.text.as_bytes()),
                paired.map(|bytes| digest(&bytes)),
                model_flags(point).collect::<Vec<_>>(),
            );
            let identity = serde_json::json!([
                point.name,
                point.parameters,
                inputs,
                tool,
                flags,
                point.timeout.as_millis() as u64,
                point.max_memory_as_written
            ]);
            let mut cell =
                Cell { point, tool, flags, records: Vec::new(), key: digest(identity.to_string().as_bytes()) };
            while !afresh
                && !cell.is_done()
                && let Some(record) = self.saved(&cell)?
            {
                cell.records.push(record);
            }
            Ok(cell)
        };
        variants.into_iter().map(cell).collect()
    }

    fn next_path(&self, cell: &Cell<'_>) -> PathBuf {
        self.folder.join(format!("{:016x}-{}.json", cell.key, cell.records.len() + 1))
    }

    /// A damaged file counts as missing, so that its run is made again.
    fn saved(&self, cell: &Cell<'_>) -> Outcome<Option<Record>> {
        let path = self.next_path(cell);
        let Some(json) =
            std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok())
        else {
            return Ok(None);
        };
        if json["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
            return Err(Diagnostic::error(format!(
                "`{}` is from a later kltsym; this one reads up to format {FORMAT}",
                path.display()
            ))
            .into());
        }
        // An earlier release saved a run that verified nothing as a success.
        let is_current = |record: &Record| record.status != Ending::Ok || !record.answers.is_empty();
        Ok(serde_json::from_value(json).ok().filter(is_current))
    }

    fn execute(&self, command: Command, point: &Point) -> Outcome<Finished> {
        process::run(command, point.timeout, point.max_memory, self.interrupted)
    }

    fn kltsym(&self, subcommand: &str, point: &Point) -> Command {
        let mut command = Command::new(&self.programs.kltsym);
        command
            .arg(subcommand)
            .arg(as_argument(&point.file))
            .args(model_flags(point))
            .arg(format!("--max-memory={}", point.max_memory));
        command
    }

    /// Makes the missing runs of one point. The tools take turns, so that a change in the machine's load touches them alike.
    pub fn complete(&self, cells: &mut Vec<Cell<'_>>, ran: &mut dyn FnMut(&Record)) -> Outcome<()> {
        loop {
            if cells.iter().flat_map(|cell| &cell.records).any(|record| record.status == Ending::Empty) {
                cells.retain(|cell| cell.tool == Tool::Kltsym || cell.point.smv.is_some());
            }
            let next = cells.iter_mut().filter(|cell| !cell.is_done()).min_by_key(|cell| cell.records.len());
            let Some(cell) = next else { return Ok(()) };
            self.run(cell)?;
            cell.records.last().into_iter().for_each(&mut *ran);
        }
    }

    /// Makes the next run of `cell`, and saves it.
    fn run(&self, cell: &mut Cell<'_>) -> Outcome<()> {
        let (finished, answers, failure) = match cell.tool {
            Tool::Kltsym => self.run_kltsym(cell)?,
            Tool::Nusmv => self.run_nusmv(cell)?,
            Tool::Smcdel => self.run_peer(&self.programs.smcdel, &cell.point.file, cell, answers::of_smcdel)?,
            Tool::Mcmas => {
                let file = cell.point.ispl.as_ref().unwrap_or(&cell.point.file);
                self.run_peer(&self.programs.mcmas, file, cell, answers::of_mcmas)?
            }
        };
        let (status, detail) =
            finished.limit.map(|limit| (limit, String::new())).or(failure).unwrap_or((Ending::Ok, String::new()));
        let banner = || {
            let plain = anstream::adapter::strip_str(&finished.stdout).to_string();
            let mut lines = plain.lines().map(|line| line.trim_matches(['*', ' ']));
            lines.find(|line| !line.is_empty()).unwrap_or_default().to_owned()
        };
        let record = Record {
            format: FORMAT,
            model: cell.point.name.clone(),
            parameters: cell.point.parameters.clone(),
            tool: cell.tool,
            flags: cell.flags.clone(),
            repeat: cell.records.len() as u32 + 1,
            status,
            seconds: finished.time.as_secs_f64(),
            cpu_seconds: finished.cpu_time.as_secs_f64(),
            peak_memory_bytes: finished.peak_memory,
            answers,
            detail,
            version: if cell.tool == Tool::Kltsym {
                format!("kltsym {}", env!("CARGO_PKG_VERSION"))
            } else {
                shortened(&banner(), 100)
            },
            machine: MemoryMeter::default().machine(),
        };
        let text = serde_json::to_string_pretty(&record).map_err(|cause| Stop::Bug(cause.to_string()))?;
        write::write_atomically(&self.next_path(cell), (text + "\n").as_bytes())?;
        cell.records.push(record);
        Ok(())
    }

    fn run_kltsym(&self, cell: &Cell<'_>) -> Outcome<Attempt> {
        let mut command = self.kltsym("verify", cell.point);
        command.args(&cell.flags).args(["--json", "--limit=all"]);
        let finished = self.execute(command, cell.point)?;
        let (answers, failure) = match answers::of_kltsym(&finished.stdout) {
            Some((answers, _)) if answers.is_empty() && finished.status.success() => {
                (answers, Some((Ending::Empty, "the model has no check".to_owned())))
            }
            Some((answers, None)) if matches!(finished.status.code(), Some(0 | 1)) => (answers, None),
            Some((answers, reason)) => {
                let reason = reason.unwrap_or_else(|| complaint(&finished));
                (
                    answers,
                    Some((
                        if reason.contains(&Stop::Memory.to_string()) { Ending::Memory } else { Ending::Crash },
                        reason,
                    )),
                )
            }
            None => (Vec::new(), Some((Ending::Crash, complaint(&finished)))),
        };
        Ok((finished, answers, failure))
    }

    fn run_nusmv(&self, cell: &Cell<'_>) -> Outcome<Attempt> {
        let scratch = tempfile::tempdir().map_err(temporary_folder_error)?;
        let file = cell.point.smv.clone().unwrap_or_else(|| scratch.path().join("model.smv"));
        if cell.point.smv.is_none() {
            let mut export = self.kltsym("export", cell.point);
            export.args(["--to=smv", "--output"]).arg(&file);
            let exported = self.execute(export, cell.point)?;
            if let Some((_, cause)) = exported.stderr.split_once(&format!("cannot write `{}`: ", file.display())) {
                return Err(temporary_folder_error(cause.trim()).into());
            }
            if !exported.status.success() {
                let failure = (Ending::Crash, format!("the export failed: {}", complaint(&exported)));
                return Ok((Finished { limit: None, stdout: String::new(), ..exported }, Vec::new(), Some(failure)));
            }
        }
        let (finished, mut answers, failure) = self.run_peer(&self.programs.nusmv, &file, cell, answers::of_nusmv)?;
        if cell.point.smv.is_none() {
            answers =
                answers::in_order_of_checks(answers, &std::fs::read_to_string(&file).map_err(temporary_folder_error)?);
        }
        Ok((finished, answers, failure))
    }

    /// Runs another tool on `file`. A cell has a peer only if its `program` is named.
    fn run_peer(
        &self,
        program: &Option<PathBuf>,
        file: &Path,
        cell: &Cell<'_>,
        read: fn(&str) -> Vec<Answer>,
    ) -> Outcome<Attempt> {
        let mut command = Command::new(program.clone().unwrap_or_default());
        command.args(&cell.flags).arg(as_argument(file));
        let finished = self.execute(command, cell.point)?;
        let answers = read(&finished.stdout);
        let failure = (!finished.status.success() || answers.is_empty()).then(|| (Ending::Crash, complaint(&finished)));
        Ok((finished, answers, failure))
    }
}

/// A finished program, its answers, and what went wrong short of a limit.
type Attempt = (Finished, Vec<Answer>, Option<(Ending, String)>);
