//! Runs one program under limits, and measures it.
//!
//! Its arguments pass through no shell. Its output goes to temporary files, so that it never waits for a reader.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use wait4::Wait4;

use super::record::Ending;
use crate::resources::budget::{Outcome, Stop};
use crate::resources::child::ProcessGroup;
use crate::resources::memory::MemoryMeter;
use crate::support::diagnostic::Diagnostic;

const MEMORY_INTERVAL: Duration = Duration::from_millis(50);
/// More output than this is not read.
const OUTPUT_BYTES: u64 = 256 << 20;
/// A block of the file system, so that writing it needs new room.
const PROBE_BYTES: usize = 4096;

/// A program that has ended, with what it used and printed.
pub struct Finished {
    /// The limit that ended it.
    pub limit: Option<Ending>,
    pub status: std::process::ExitStatus,
    pub time: Duration,
    pub cpu_time: Duration,
    pub peak_memory: u64,
    pub stdout: String,
    pub stderr: String,
}

/// The error for a failure in the temporary folder, which is no fault of the program that runs.
pub fn temporary_folder_error(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot write to the temporary folder `{}`: {cause}", std::env::temp_dir().display()))
        .with_help("make room there, or name another folder in `TMPDIR`")
}

/// What a program wrote to `file`. It fails if the file can take no more, because output may then be lost.
fn contents(mut file: File) -> io::Result<String> {
    let length = file.seek(SeekFrom::End(0))?;
    file.write_all(&[0; PROBE_BYTES])?;
    file.rewind()?;
    let mut bytes = Vec::new();
    file.take(length.min(OUTPUT_BYTES)).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Runs `command` to its end or to a limit, and ends whatever it started. It stops if `interrupted` is set.
pub fn run(mut command: Command, timeout: Duration, max_memory: u64, interrupted: &AtomicBool) -> Outcome<Finished> {
    let capture =
        || tempfile::tempfile().and_then(|file| Ok((file.try_clone()?, file))).map_err(temporary_folder_error);
    let ((their_stdout, stdout), (their_stderr, stderr)) = (capture()?, capture()?);
    command.stdin(Stdio::null()).stdout(their_stdout).stderr(their_stderr);
    let program = command.get_program().to_string_lossy().into_owned();
    let cannot_run = |cause: io::Error| Diagnostic::error(format!("cannot run `{program}`: {cause}"));
    let group = ProcessGroup::new().map_err(cannot_run)?;
    let (mut meter, started) = (MemoryMeter::default(), Instant::now());
    let (mut child, mut limit, mut measured) = (group.spawn(&mut command).map_err(cannot_run)?, None, started);
    let used = loop {
        if let Some(used) = child.try_wait4().map_err(cannot_run)? {
            break used;
        }
        if started.elapsed() > timeout {
            limit.get_or_insert(Ending::Timeout);
        } else if measured.elapsed() > MEMORY_INTERVAL {
            measured = Instant::now();
            limit = limit.or((meter.resident(child.id()) > max_memory).then_some(Ending::Memory));
        }
        if limit.is_some() || interrupted.load(Ordering::Relaxed) {
            _ = child.kill();
        }
        // The error in the time stays under one percent, or a tenth of a millisecond.
        std::thread::sleep((started.elapsed() / 100).clamp(Duration::from_micros(50), Duration::from_millis(10)));
    };
    let (time, usage) = (started.elapsed(), used.rusage);
    drop(group);
    if interrupted.load(Ordering::Relaxed) {
        return Err(Stop::Interrupted);
    }
    let limit = limit.or((usage.maxrss > max_memory).then_some(Ending::Memory));
    let (stdout, stderr) =
        (contents(stdout).map_err(temporary_folder_error)?, contents(stderr).map_err(temporary_folder_error)?);
    Ok(Finished {
        limit,
        status: used.status,
        time,
        cpu_time: usage.utime + usage.stime,
        peak_memory: usage.maxrss,
        stdout,
        stderr,
    })
}
