//! One engine's thread. It takes turns on the open tasks, so that a hard one holds no other up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::decider::Decider;
use super::job::{EngineKind, Job};
use crate::engine::Statistics;
use crate::engine::interpreter::{Answer, Evidence};
use crate::resources::budget::{Budget, Outcome, Stop};

/// A turn that lasts longer is cut short if other tasks wait. Each cut doubles it.
const FIRST_SLICE: Duration = Duration::from_secs(1);
/// Turns go to the task that has had the least time, in these units. Small jobs thus go in one order.
const FAIRNESS: Duration = Duration::from_millis(100);
/// After this round the first engine asks for the second.
const ROUNDS_ALONE: u32 = 1;
/// While the global engine runs, the lazy one may use this fraction of the memory.
const LAZY_SHARE: u64 = 4;
/// On interpreted tasks both engines do much the same work, so the lazy one rests so many times as long as it has worked.
const LAZY_REST: u32 = 6;

pub enum Event {
    Answered { task: usize, answer: Answer, time: Duration },
    Explained { task: usize, evidence: Box<Outcome<Evidence>> },
    GaveUp { task: usize, stop: Stop },
    Measured(Statistics),
    WantsHelp,
    Ended(Outcome<()>),
}

struct Turn {
    task: usize,
    since: Instant,
}

pub struct Slot {
    pub kind: EngineKind,
    pub budget: Budget,
    pub is_working: bool,
    turn: Option<Turn>,
    slice: Duration,
}

/// What the workers and their supervisor share.
#[derive(Default)]
pub struct Scheduler {
    pub slots: Vec<Slot>,
    answered: Vec<bool>,
    open: usize,
    is_closed: bool,
}

pub struct SharedScheduler(Mutex<Scheduler>);

impl SharedScheduler {
    pub fn new(tasks: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Scheduler { answered: vec![false; tasks], open: tasks, ..Scheduler::default() })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Scheduler> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Scheduler {
    pub fn add_slot(&mut self, kind: EngineKind, budget: Budget) -> usize {
        self.slots.push(Slot { kind, budget, is_working: true, turn: None, slice: FIRST_SLICE });
        self.slots.len() - 1
    }

    pub fn cut_long_turns(&mut self) {
        for slot in self.slots.iter_mut().filter(|_| self.open > 1) {
            if slot.turn.take_if(|turn| turn.since.elapsed() > slot.slice).is_some() {
                slot.slice *= 2;
                slot.budget.set_cancelled(true);
            }
        }
    }

    pub fn close(&mut self) {
        self.is_closed = true;
        self.slots.iter().for_each(|slot| slot.budget.set_cancelled(true));
    }

    /// Gives `slot` a turn on `task`, or with none a time in which nobody cuts in.
    fn begin(&mut self, slot: usize, task: Option<usize>) -> bool {
        if let Slot { kind: EngineKind::Lazy, turn: Some(ended), slice, .. } = &mut self.slots[slot] {
            // Its rounds grow by themselves, and only one that is stuck needs cutting.
            *slice = (ended.since.elapsed() * 8).max(*slice);
        }
        let may_begin = !self.is_closed && task.is_none_or(|task| !self.answered[task]);
        self.slots[slot].turn = task.filter(|_| may_begin).map(|task| Turn { task, since: Instant::now() });
        self.slots[slot].budget.set_cancelled(self.is_closed);
        may_begin
    }

    /// Whether `task` is open. It starts a time in which nobody cuts in on `slot`.
    fn wants(&mut self, slot: usize, task: usize) -> bool {
        self.begin(slot, None) && !self.answered[task]
    }

    /// Whether `slot` is the first to answer `task`.
    fn claim(&mut self, slot: usize, task: usize) -> bool {
        if !self.begin(slot, None) || std::mem::replace(&mut self.answered[task], true) {
            return false;
        }
        self.open -= 1;
        for other in &mut self.slots {
            if other.turn.take_if(|turn| turn.task == task).is_some() {
                other.budget.set_cancelled(true);
            }
        }
        true
    }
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
        let mut decider = Decider::new(&self.job, self.kind, &self.budget)?;
        let mut spent = vec![Duration::ZERO; self.job.tasks.len()];
        let mut setup = started.elapsed();
        let mut queue: BinaryHeap<_> = (0..spent.len()).map(|task| Reverse((0, 0, task))).collect();
        while let Some(Reverse((_, round, task))) = queue.pop() {
            self.make_room(&decider)?;
            if !self.scheduler.lock().wants(self.slot, task) {
                continue;
            }
            let turn = Instant::now();
            let prepared = decider.prepare(task);
            if !self.scheduler.lock().begin(self.slot, Some(task)) {
                continue;
            }
            let answer = prepared.and_then(|()| decider.advance(task, round));
            spent[task] += turn.elapsed();
            if self.job.options.statistics || round > ROUNDS_ALONE {
                self.send(Event::Measured(decider.statistics()));
            }
            tracing::debug!(engine = self.kind.name(), check = self.job.tasks[task].name, round, took = ?turn.elapsed());
            let share = spent[task].div_duration_f32(FAIRNESS) as u64;
            match answer {
                Ok(Some(answer)) => {
                    if self.scheduler.lock().claim(self.slot, task) {
                        let (verdict, time) = (answer.verdict, spent[task] + std::mem::take(&mut setup));
                        self.send(Event::Answered { task, answer, time });
                        self.send(Event::Explained { task, evidence: decider.explain(task, verdict).into() });
                    }
                }
                Ok(None) => {
                    if round == ROUNDS_ALONE {
                        self.send(Event::WantsHelp);
                    }
                    queue.push(Reverse((share, round + 1, task)));
                    if round >= ROUNDS_ALONE
                        && queue.iter().all(|Reverse((.., task))| self.job.tasks[*task].is_interpreted)
                    {
                        self.rest(turn.elapsed() * LAZY_REST)?;
                    }
                }
                Err(Stop::Cancelled) => queue.push(Reverse((share, round, task))),
                Err(stop @ (Stop::Limit(_) | Stop::Memory)) => self.send(Event::GaveUp { task, stop }),
                // The second engine may still take other tasks.
                Err(Stop::Outside(cause)) if self.slot > 0 => tracing::info!("{}", cause.message()),
                Err(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    /// Whether this is the lazy engine, and the global one is at work too.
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
            std::thread::sleep(FAIRNESS / 10);
        }
        Ok(())
    }

    /// The lazy engine would fill all memory with states that the global one covers in a few nodes.
    fn make_room(&self, decider: &Decider<'_>) -> Outcome<()> {
        while self.has_company() && decider.bytes() > self.budget.memory / LAZY_SHARE {
            self.budget.check()?;
            std::thread::sleep(FAIRNESS);
        }
        Ok(())
    }
}
