//! Runs one program under limits, and measures it. No shell is involved.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use wait4::Wait4;

use crate::resources::memory::MemoryMeter;

const MEMORY_INTERVAL: Duration = Duration::from_millis(50);
/// More output than this is not read.
const OUTPUT_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    Ok,
    Timeout,
    Memory,
    Crash,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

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

/// Ends `child` and whatever it started, as when it is a script around a solver.
fn kill(child: &mut Child) {
    #[cfg(unix)]
    {
        _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::KILL);
    }
    _ = child.kill();
}

fn contents(mut file: File) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Gives nothing if `interrupted` is set meanwhile.
pub fn run(
    mut command: Command,
    timeout: Duration,
    max_memory: u64,
    interrupted: &AtomicBool,
) -> std::io::Result<Option<Finished>> {
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let (mut meter, started) = (MemoryMeter::default(), Instant::now());
    let (mut child, mut limit, mut measured) = (command.spawn()?, None, started);
    let used = loop {
        if let Some(used) = child.try_wait4()? {
            break used;
        }
        if started.elapsed() > timeout {
            limit.get_or_insert(Ending::Timeout);
        } else if measured.elapsed() > MEMORY_INTERVAL {
            measured = Instant::now();
            limit = limit.or((meter.resident(child.id()) > max_memory).then_some(Ending::Memory));
        }
        if limit.is_some() || interrupted.load(Ordering::Relaxed) {
            kill(&mut child);
        }
        // The error in the time stays under one percent, or a tenth of a millisecond.
        std::thread::sleep((started.elapsed() / 100).clamp(Duration::from_micros(50), Duration::from_millis(10)));
    };
    let (time, usage) = (started.elapsed(), used.rusage);
    if interrupted.load(Ordering::Relaxed) {
        return Ok(None);
    }
    let limit = limit.or((usage.maxrss > max_memory).then_some(Ending::Memory));
    let (stdout, stderr) = (contents(stdout)?, contents(stderr)?);
    Ok(Some(Finished {
        limit,
        status: used.status,
        time,
        cpu_time: usage.utime + usage.stime,
        peak_memory: usage.maxrss,
        stdout,
        stderr,
    }))
}
