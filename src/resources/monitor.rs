//! Holds work on other threads to its limits on time and memory: a watchdog.
//!
//! The monitoring thread does no BDD operation itself, so it answers promptly even while a worker is deep inside one.
//! It does not wait for a stopped worker, which ends when it next polls its budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::address_space;
use super::budget::{Budget, Outcome, Stop};
use super::memory::MemoryMeter;
use super::thread::spawn;

/// The time between two checks of the limits.
pub const TICK: Duration = Duration::from_millis(10);

/// The limits of one piece of work, and what it has used.
pub struct Monitor {
    /// Halting it stops all the work.
    pub budget: Budget,
    /// Setting it stops the work as a limit does.
    pub interrupted: Arc<AtomicBool>,
    pub started: Instant,
    /// The most resident memory seen so far.
    pub peak_memory: u64,
    timeout: Option<Duration>,
    measured: Instant,
    meter: MemoryMeter,
}

impl Monitor {
    /// Starts the clock. Without `max_memory` the default limit holds.
    pub fn new(timeout: Option<Duration>, max_memory: Option<u64>) -> Self {
        let mut meter = MemoryMeter::default();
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
        } else if self.measured.elapsed() >= TICK {
            let resident = self.measure();
            (resident > self.budget.memory || address_space::is_nearly_full(resident)).then_some(Stop::Memory)
        } else {
            None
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
