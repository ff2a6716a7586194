//! One engine's thread. It takes turns on the open tasks, so that a hard one holds no other up.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::decider::Decider;
use super::job::{EngineKind, Job};
use super::turns::{FAIRNESS, Turn, Turns};
use crate::engine::growth::Growth;
use crate::engine::interpreter::{Answer, Evidence};
use crate::engine::{Focus, Statistics};
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::resources::thread::{ThreadHandle, processors};

/// After this round the first engine asks for the second.
const ROUNDS_ALONE: u32 = 1;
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

/// A turn that is under way.
struct Running {
    task: usize,
    /// When it is cut short, if another task is still open.
    until: Option<Instant>,
}

pub struct Slot {
    pub kind: EngineKind,
    pub budget: Budget,
    pub is_working: bool,
    /// It is a second copy of the global engine, which takes the backward searches off the first.
    pub is_assistant: bool,
    thread: Option<ThreadHandle>,
    turn: Option<Running>,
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
        let is_assistant = self.slots.iter().any(|slot| slot.kind == kind);
        self.slots.push(Slot { kind, budget, is_working: true, is_assistant, thread: None, turn: None });
        self.slots.len() - 1
    }

    pub fn cut_long_turns(&mut self) {
        for slot in self.slots.iter_mut().filter(|_| self.open > 1) {
            if slot.turn.take_if(|turn| turn.until.is_some_and(|until| Instant::now() > until)).is_some() {
                slot.budget.set_cancelled(true);
            }
        }
    }

    pub fn close(&mut self) {
        self.is_closed = true;
        self.slots.iter().for_each(|slot| slot.budget.set_cancelled(true));
    }

    /// Notes that the current thread works for `slot`. With more threads than processors, the first copy of the global
    /// engine is the likeliest to answer, so the others make way for it.
    fn start(&mut self, slot: usize) {
        self.slots[slot].thread = Some(ThreadHandle::current());
        let working = || self.slots.iter().filter(|slot| slot.is_working);
        if self.slots[slot].is_assistant && working().count() > processors() {
            let others = working().filter(|slot| slot.is_assistant || slot.kind == EngineKind::Lazy);
            others.filter_map(|slot| slot.thread).for_each(ThreadHandle::lower_priority);
        }
    }

    fn has_assistant(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_assistant && slot.is_working)
    }

    fn focus(&self, slot: usize) -> Focus {
        match self.slots[slot].is_assistant {
            true => Focus::Backward,
            false if self.has_assistant() => Focus::Forward,
            false => Focus::Everything,
        }
    }

    /// Gives `slot` a `turn`, or with none a time in which nobody cuts in.
    fn begin(&mut self, slot: usize, turn: Option<&Turn>) -> bool {
        let may_begin = !self.is_closed && turn.is_none_or(|turn| !self.answered[turn.task]);
        let running = |turn: &Turn| Running { task: turn.task, until: turn.slice.map(|slice| Instant::now() + slice) };
        self.slots[slot].turn = turn.filter(|_| may_begin).map(running);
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
                next_measurement = began + FAIRNESS.max(began.elapsed() * WORK_PER_MEASUREMENT);
            }
            let focus = self.scheduler.lock().focus(self.slot);
            decider.set_focus(focus);
            // An interpreter has one way to work, so an assistant would only repeat it.
            let can_help = |task: usize| focus != Focus::Backward || !self.job.tasks[task].is_interpreted;
            let turn = turns.take(|task| can_help(task) && self.scheduler.lock().wants(self.slot, task));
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
            let prepared = decider.prepare(task);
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
                    if round == ROUNDS_ALONE {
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
