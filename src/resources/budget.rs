//! Why work stops early, and the signal that tells it to.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::support::diagnostic::Diagnostic;

/// The reason that a computation ended without its result.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Stop {
    #[error("the time limit was reached")]
    Timeout,
    #[error("the memory limit was reached")]
    Memory,
    #[error("interrupted")]
    Interrupted,
    /// Nobody needs the result any more.
    #[error("cancelled")]
    Cancelled,
    /// A stated limit on size.
    #[error("{0}")]
    Limit(String),
    /// An error in the input.
    #[error("{0}")]
    Fault(#[from] Diagnostic),
    /// The model is fine, but outside the global engine's fragment.
    #[error("{0}")]
    Outside(Diagnostic),
    /// An internal consistency check failed.
    #[error("internal error, please report it: {0}")]
    Bug(String),
}

/// The result of work that may be stopped.
pub type Outcome<T> = Result<T, Stop>;

/// One worker's cancellation token, with its share of memory.
#[derive(Clone, Debug)]
pub struct Budget {
    /// Bytes that the worker may fill with BDD nodes.
    pub memory: u64,
    halted: Arc<OnceLock<Stop>>,
    cancelled: Arc<AtomicBool>,
}

impl Budget {
    /// A budget that nobody has stopped.
    pub fn new(memory: u64) -> Self {
        Self { memory, halted: Arc::default(), cancelled: Arc::default() }
    }

    /// A budget for another worker: halted together with this one, but cancelled on its own.
    pub fn sibling(&self) -> Self {
        Self { cancelled: Arc::default(), ..self.clone() }
    }

    /// Stops this worker and its siblings for good.
    pub fn halt(&self, reason: Stop) {
        self.halted.get_or_init(|| reason);
    }

    /// Tells the worker to drop its current task, or lets it start the next.
    pub fn set_cancelled(&self, cancelled: bool) {
        self.cancelled.store(cancelled, Ordering::Relaxed);
    }

    /// Fails when the worker must stop.
    #[inline]
    pub fn check(&self) -> Outcome<()> {
        match self.halted.get() {
            Some(reason) => Err(reason.clone()),
            None if self.cancelled.load(Ordering::Relaxed) => Err(Stop::Cancelled),
            None => Ok(()),
        }
    }
}
