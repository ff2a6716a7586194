//! The running jobs, and the replies that their pages have not fetched yet.
//!
//! A page holds a lease on its job by asking for replies. When it stops asking the job ends, so none outlives its page.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use oxhttp::model::StatusCode;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::value::RawValue;

use super::refusal::Refusal;
use crate::resources::subprocess::Subprocess;

const MOST_JOBS: usize = 8;
const LEASE: Duration = Duration::from_secs(10);
/// A browser opens few connections to one server, so none may wait for long.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub type JobId = u32;
/// A reply of a child, as JSON.
pub type Reply = Box<RawValue>;

struct Job {
    subprocess: Subprocess,
    replies: Arc<Mutex<Receiver<Reply>>>,
    renewed: Instant,
}

#[derive(Default)]
struct Table {
    running: FxHashMap<JobId, Job>,
    last_id: JobId,
}

#[derive(Default)]
pub struct Jobs(Mutex<Table>);

/// The answer to one long poll.
#[derive(Serialize)]
pub struct News {
    replies: Vec<Reply>,
    has_ended: bool,
}

impl Jobs {
    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the child that `spawn` starts. The job has ended once the sender is dropped.
    pub fn start(&self, spawn: impl FnOnce(Sender<Reply>) -> io::Result<Subprocess>) -> Result<JobId, Refusal> {
        let mut table = self.table();
        if table.running.len() >= MOST_JOBS {
            let reason = format!("{MOST_JOBS} jobs are running, which is the limit. Stop one, or close a page.");
            return Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, reason));
        }
        let (sender, replies) = channel();
        let job = Job { subprocess: spawn(sender)?, replies: Arc::new(Mutex::new(replies)), renewed: Instant::now() };
        let id = table.last_id.wrapping_add(1);
        table.last_id = id;
        table.running.insert(id, job);
        Ok(id)
    }

    /// The replies since the last call. It waits a moment for the first, and renews the lease.
    pub fn news(&self, id: JobId) -> News {
        let replies = self.table().running.get_mut(&id).map(|job| {
            job.renewed = Instant::now();
            job.replies.clone()
        });
        let Some(replies) = replies else { return News { replies: Vec::new(), has_ended: true } };
        let replies = replies.lock().unwrap_or_else(PoisonError::into_inner);
        let first = replies.recv_timeout(LONGEST_WAIT);
        let has_ended = matches!(first, Err(RecvTimeoutError::Disconnected));
        if has_ended {
            self.end(id);
        }
        News { replies: first.into_iter().chain(replies.try_iter()).collect(), has_ended }
    }

    /// A message for a job that has ended is dropped; its page learns of the end from [`Self::news`].
    pub fn send(&self, id: JobId, message: &impl Serialize) -> io::Result<()> {
        self.table().running.get(&id).map_or(Ok(()), |job| job.subprocess.send(message))
    }

    /// Kills the job, if it is still running.
    pub fn end(&self, id: JobId) {
        self.table().running.remove(&id);
    }

    /// Ends the jobs whose lease has run out.
    pub fn end_abandoned(&self) {
        self.table().running.retain(|_, job| job.renewed.elapsed() < LEASE);
    }
}
