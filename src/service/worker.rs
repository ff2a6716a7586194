//! One engine's thread. It takes turns on the open tasks, so that a hard one holds no other up.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::decider::Decider;
use super::job::{EngineKind, Job};
use super::scheduler::SharedScheduler;
use super::turns::{QUANTUM, Turns};
use crate::engine::growth::Growth;
use crate::engine::interpreted::{Answer, Evidence};
use crate::engine::{Focus, Statistics};
use crate::resources::budget::{Budget, Outcome, Stop};

/// After this round the first engine asks for the second, or after an earlier one that is slow.
const ROUNDS_ALONE: u32 = 1;
const SLOW_ROUND: Duration = Duration::from_millis(3);
/// While the global engine runs, the lazy one may use this fraction of the memory.
const LAZY_SHARE: u64 = 4;
/// Between two measurements of growth a worker works at least this many times as long as one takes.
const WORK_PER_MEASUREMENT: u32 = 100;
/// On interpreted tasks both engines do much the same work, so the lazy one rests so many times as long as it has worked.
const LAZY_REST: u32 = 6;

pub enum Event {
    Answered {
        task: usize,
        answer: Answer,
        time: Duration,
    },
    Explained {
        task: usize,
        evidence: Box<Outcome<Evidence>>,
    },
    GaveUp {
        task: usize,
        stop: Stop,
    },
    Measured(Statistics),
    Grew(Growth),
    /// It has sent its last figures. Freeing its memory may take a while yet.
    Finished,
    WantsHelp,
    Ended(Outcome<()>),
}

pub struct Worker {
    pub job: Arc<Job>,
    pub scheduler: Arc<SharedScheduler>,
    pub slot: usize,
    pub kind: EngineKind,
    pub budget: Budget,
    pub events: Sender<(usize, Event)>,
}

impl Worker {
    fn send(&self, event: Event) {
        // The supervisor may have left; then the budget ends this worker.
        _ = self.events.send((self.slot, event));
    }

    pub fn run(&self) -> Outcome<()> {
        let started = Instant::now();
        self.scheduler.lock().start(self.slot);
        let mut decider = Decider::new(&self.job, self.kind, &self.budget)?;
        let mut unexplained = Vec::new();
        let ended = self.take_turns(&mut decider, started.elapsed(), &mut unexplained);
        self.explain(&mut decider, &mut unexplained);
        self.send_growth(&decider);
        self.send_statistics(&decider);
        self.send(Event::Finished);
        ended
    }

    /// The time for the `setup` counts for the first answer. The verdicts whose evidence is still to be sent wait in
    /// `unexplained`.
    fn take_turns(
        &self,
        decider: &mut Decider<'_>,
        mut setup: Duration,
        unexplained: &mut Vec<(usize, bool)>,
    ) -> Outcome<()> {
        let (mut turns, mut next_measurement) = (Turns::new(self.job.tasks.len()), Instant::now());
        self.send_statistics(decider);
        // Once both engines work, each begins with the tasks that suit it: the lazy one with the search for a run.
        let is_theirs = |task: usize| self.job.tasks[task].expects_a_run == Some(self.kind == EngineKind::Global);
        let mut is_alone = self.slot == 0;
        if !is_alone {
            turns.postpone(is_theirs);
        }
        loop {
            if Instant::now() >= next_measurement {
                let began = Instant::now();
                self.send_growth(decider);
                next_measurement = began + QUANTUM.max(began.elapsed() * WORK_PER_MEASUREMENT);
            }
            let focus = self.scheduler.lock().focus(self.slot);
            decider.set_focus(focus);
            let is_open = |task: usize| self.scheduler.lock().wants(self.slot, task);
            let turn = match self.leaves_to_its_twin(focus) {
                Some(theirs) => turns.take_own(is_open, |task| theirs.contains(&task)),
                None => turns.take(is_open),
            };
            let Some(turn) = turn else { return Ok(()) };
            // Building a trace cannot be cut short, so it waits until every task has had a turn.
            if !turns.spent(turn.task).is_zero() {
                self.explain(decider, unexplained);
            }
            self.make_room(decider)?;
            if !self.scheduler.lock().wants(self.slot, turn.task) {
                continue;
            }
            let (task, round, began) = (turn.task, turn.round, Instant::now());
            let repaired = if unexplained.is_empty() { decider.repair_order(task) } else { Ok(()) };
            let prepared = repaired.and_then(|()| decider.prepare(task));
            if !self.scheduler.lock().begin(self.slot, Some(&turn)) {
                continue;
            }
            let answer = prepared.and_then(|()| decider.advance(task, round));
            let took = began.elapsed();
            self.send_statistics(decider);
            tracing::debug!(engine = self.kind.name(), check = self.job.tasks[task].name, round, ?took);
            match answer {
                Ok(Some(answer)) => {
                    if self.scheduler.lock().claim(self.slot, task) {
                        let (verdict, time) = (answer.verdict, turns.spent(task) + took + std::mem::take(&mut setup));
                        self.send(Event::Answered { task, answer, time });
                        match decider.wants_evidence(task, verdict) {
                            true => unexplained.push((task, verdict)),
                            false => self.send(Event::Explained { task, evidence: Ok(Evidence::default()).into() }),
                        }
                    }
                }
                Ok(None) => {
                    if round == ROUNDS_ALONE || round < ROUNDS_ALONE && took > SLOW_ROUND {
                        self.send(Event::WantsHelp);
                    }
                    turns.put_back(turn, took, true);
                    if round == ROUNDS_ALONE && self.job.engines.1.is_some() && std::mem::take(&mut is_alone) {
                        turns.postpone(is_theirs);
                    }
                    let is_repeating = turns.waiting().all(|task| self.job.tasks[task].is_interpreted);
                    if round >= ROUNDS_ALONE && is_repeating && unexplained.is_empty() {
                        self.rest(took * LAZY_REST)?;
                    }
                }
                Err(Stop::Cancelled) => turns.put_back(turn, took, false),
                Err(stop) if focus == Focus::Backward => return Err(stop),
                Err(stop @ (Stop::Limit(_) | Stop::Memory)) => self.send(Event::GaveUp { task, stop }),
                // The second engine may still take other tasks.
                Err(Stop::Outside(cause)) if self.slot > 0 => tracing::info!("{}", cause.message()),
                Err(stop) => return Err(stop),
            }
        }
    }

    /// The tasks that are for the other copy of the global engine, if there are two. An interpreted task has one way to
    /// be decided, so the copies share those out.
    fn leaves_to_its_twin(&self, focus: Focus) -> Option<FxHashSet<usize>> {
        let parity = match focus {
            Focus::Forward if self.kind == EngineKind::Global => 1,
            Focus::Backward => 0,
            _ => return None,
        };
        let interpreted = (0..self.job.tasks.len()).filter(|&task| self.job.tasks[task].is_interpreted);
        Some(interpreted.skip(parity).step_by(2).collect::<FxHashSet<_>>()).filter(|theirs| !theirs.is_empty())
    }

    fn explain(&self, decider: &mut Decider<'_>, verdicts: &mut Vec<(usize, bool)>) {
        for (task, verdict) in verdicts.drain(..) {
            self.scheduler.lock().begin(self.slot, None);
            self.send(Event::Explained { task, evidence: decider.explain(task, verdict).into() });
        }
    }

    fn send_statistics(&self, decider: &Decider<'_>) {
        if self.job.options.statistics {
            self.send(Event::Measured(decider.statistics()));
        }
    }

    fn send_growth(&self, decider: &Decider<'_>) {
        let answered = self.scheduler.lock().answered.clone();
        let open: Vec<_> =
            self.job.tasks.iter().zip(answered).filter(|(_, is_answered)| !is_answered).map(|(task, _)| task).collect();
        if !open.is_empty() {
            self.send(Event::Grew(decider.growth(&open)));
        }
    }

    /// Whether this is the lazy engine, and the global one is at work too. It ends the turn under way.
    fn has_company(&self) -> bool {
        let mut scheduler = self.scheduler.lock();
        self.kind == EngineKind::Lazy
            && scheduler.begin(self.slot, None)
            && scheduler.slots.iter().any(|slot| slot.kind == EngineKind::Global && slot.is_working)
    }

    /// Leaves the processor to the global engine for some `time`.
    fn rest(&self, time: Duration) -> Outcome<()> {
        let since = Instant::now();
        while since.elapsed() < time && self.has_company() {
            self.budget.check()?;
            std::thread::sleep(QUANTUM / 10);
        }
        Ok(())
    }

    /// The lazy engine would fill all memory with states that the global one covers in a few nodes.
    fn make_room(&self, decider: &Decider<'_>) -> Outcome<()> {
        while self.has_company() && decider.bytes() > self.budget.memory / LAZY_SHARE {
            self.budget.check()?;
            std::thread::sleep(QUANTUM);
        }
        Ok(())
    }
}
