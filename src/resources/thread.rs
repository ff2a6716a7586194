//! Threads with stacks deep enough for the recursion of formulas and BDD operations.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::address_space;
use super::budget::{Outcome, Stop};

/// Stack of the threads that parse and verify. It is reserved, and only touched when needed.
const STACK_BYTES: u64 = 1 << 30;

/// A thread with a deep stack. Where address space is short, it takes a small share of it.
pub fn deep_thread() -> std::thread::Builder {
    let stack = (0..4)
        .map(|halvings| STACK_BYTES >> halvings)
        .find(|&stack| stack * 16 <= address_space::total() && address_space::can_reserve(stack * 2));
    std::thread::Builder::new().stack_size(stack.unwrap_or(STACK_BYTES >> 4) as usize)
}

/// Runs `job` on a stack that is deep enough for any input within the limits.
pub fn with_deep_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let worker = deep_thread().spawn_scoped(scope, job).expect("the system can start a thread");
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Runs `job` on a thread with a deep stack, and hands its result, or its panic, to `report`.
pub fn spawn<T>(
    job: impl FnOnce() -> Outcome<T> + Send + 'static,
    report: impl FnOnce(Outcome<T>) + Send + 'static,
) -> Outcome<()> {
    let work = move || {
        report(catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| Err(Stop::Bug("a worker panicked".to_owned()))))
    };
    let started = deep_thread().spawn(work);
    started.map(drop).map_err(|cause| Stop::Limit(format!("the system cannot start a thread: {cause}")))
}

/// Names a running thread to the operating system's scheduler.
#[derive(Clone, Copy)]
pub struct ThreadHandle(#[cfg(target_os = "linux")] rustix::process::Pid);

impl ThreadHandle {
    pub fn current() -> Self {
        Self(
            #[cfg(target_os = "linux")]
            rustix::thread::gettid(),
        )
    }

    /// Gives the thread about a third of the usual share of a busy processor. Only Linux has priorities for threads.
    pub fn lower_priority(self) {
        #[cfg(target_os = "linux")]
        if let Ok(niceness) = rustix::process::getpriority_process(Some(self.0)) {
            // If that fails, the threads just share alike.
            _ = rustix::process::setpriority_process(Some(self.0), niceness + 5);
        }
    }
}

/// The number of threads that can run at once.
pub fn processors() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
