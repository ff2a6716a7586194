//! Holds work on other threads to its limits on time and memory.
//!
//! The watching thread does no BDD operation itself, so it answers promptly even while a worker
//! is deep inside one. A worker that is left behind ends at its next look at the budget.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::budget::{Budget, Outcome, Stop};
use crate::limits;

pub const TICK: Duration = Duration::from_millis(10);
/// The default limit is half of the machine's memory, but at most this.
const DEFAULT_MEMORY: u64 = 8 << 30;

pub struct Watch {
    /// Halting it stops all the work.
    pub budget: Budget,
    /// Setting it stops the work as a limit does.
    pub interrupted: Arc<AtomicBool>,
    pub started: Instant,
    /// The most resident memory seen so far.
    pub peak_memory: u64,
    timeout: Option<Duration>,
    measured: Instant,
    meter: Meter,
}

impl Watch {
    pub fn new(timeout: Option<Duration>, max_memory: Option<u64>) -> Self {
        let mut meter = Meter::default();
        let memory = max_memory.unwrap_or_else(|| meter.default_limit());
        let now = Instant::now();
        Self {
            budget: Budget::new(memory),
            interrupted: Arc::default(),
            started: now,
            peak_memory: 0,
            timeout,
            measured: now,
            meter,
        }
    }

    /// The resident memory of this process.
    pub fn measure(&mut self) -> u64 {
        self.measured = Instant::now();
        let memory = self.meter.resident(std::process::id());
        self.peak_memory = self.peak_memory.max(memory);
        memory
    }

    /// The limit that is reached, if one is.
    pub fn exceeded(&mut self) -> Option<Stop> {
        if self.interrupted.load(Ordering::Relaxed) {
            Some(Stop::Interrupted)
        } else if self.timeout.is_some_and(|timeout| self.started.elapsed() >= timeout) {
            Some(Stop::Timeout)
        } else {
            (self.measured.elapsed() >= TICK && self.measure() > self.budget.memory).then_some(Stop::Memory)
        }
    }

    /// The next message, or nothing after a moment. It fails once a limit is reached and no message waits.
    pub fn receive<T>(&mut self, messages: &Receiver<T>) -> Outcome<Option<T>> {
        self.exceeded().into_iter().for_each(|stop| self.budget.halt(stop));
        if let Err(stop) = self.budget.check() {
            return messages.try_recv().map(Some).map_err(|_| stop);
        }
        match messages.recv_timeout(TICK) {
            Ok(message) => Ok(Some(message)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Stop::Bug("a worker ended without a word".to_owned())),
        }
    }

    /// Runs `job` on another thread, within the limits.
    pub fn run<T: Send + 'static>(&mut self, job: impl FnOnce(&Budget) -> Outcome<T> + Send + 'static) -> Outcome<T> {
        let ((sender, results), budget) = (channel(), self.budget.sibling());
        spawn(move || job(&budget), move |result| _ = sender.send(result))?;
        loop {
            if let Some(result) = self.receive(&results)? {
                return result;
            }
        }
    }
}

/// Measures memory, on systems that tell.
pub struct Meter(Option<System>);

impl Default for Meter {
    fn default() -> Self {
        Self(System::new().ok())
    }
}

impl Meter {
    /// The memory of the machine, or of the container.
    pub fn total(&mut self) -> Option<u64> {
        let system = self.0.as_mut()?;
        system.refresh_memory();
        Some(system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory))
            .filter(|&total| total > 0)
    }

    /// The processor, its cores and the memory.
    pub fn machine(&mut self) -> String {
        let memory = self.total().unwrap_or_default() >> 30;
        let processor = self.0.as_mut().and_then(|system| {
            system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
            Some(system.cpus().first()?.brand().trim().to_owned())
        });
        format!(
            "{}, {} cores, {memory} GiB",
            processor.unwrap_or_default(),
            std::thread::available_parallelism().map_or(1, usize::from)
        )
    }

    pub fn default_limit(&mut self) -> u64 {
        self.total().map_or(DEFAULT_MEMORY, |total| DEFAULT_MEMORY.min(total / 2))
    }

    /// The resident memory of a process, or 0 if it is gone.
    pub fn resident(&mut self, pid: u32) -> u64 {
        let (Some(system), pid) = (&mut self.0, sysinfo::Pid::from_u32(pid)) else { return 0 };
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, memory);
        system.process(pid).map_or(0, sysinfo::Process::memory)
    }
}

/// Runs `job` on a thread with a deep stack, and hands its result, or its panic, to `report`.
pub fn spawn<T>(
    job: impl FnOnce() -> Outcome<T> + Send + 'static,
    report: impl FnOnce(Outcome<T>) + Send + 'static,
) -> Outcome<()> {
    let work = move || {
        report(catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| Err(Stop::Bug("a worker panicked".to_owned()))))
    };
    let started = limits::deep_thread().spawn(work);
    started.map(drop).map_err(|cause| Stop::Limit(format!("the system cannot start a thread: {cause}")))
}
