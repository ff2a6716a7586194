//! What the workers and their supervisor share: which tasks are open, and which turn each worker is in.
//!
//! A turn is preempted by cancelling its worker's budget. Only the first answer to a task counts.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::job::EngineKind;
use super::turns::Turn;
use crate::engine::Focus;
use crate::resources::budget::Budget;
use crate::resources::thread::{ThreadHandle, processors};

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
    /// It is a second copy of the global engine, which takes the backward searches and half the interpreted tasks off
    /// the first.
    pub is_assistant: bool,
    thread: Option<ThreadHandle>,
    turn: Option<Running>,
}

/// The workers, and the tasks that have an answer.
#[derive(Default)]
pub struct Scheduler {
    pub slots: Vec<Slot>,
    pub answered: Vec<bool>,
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
    pub fn start(&mut self, slot: usize) {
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

    pub fn focus(&self, slot: usize) -> Focus {
        match self.slots[slot].is_assistant {
            true => Focus::Backward,
            false if self.has_assistant() => Focus::Forward,
            false => Focus::Everything,
        }
    }

    /// Starts a `turn` of `slot`, which can be preempted, or with none a section that cannot. Returns whether to go on.
    pub fn begin(&mut self, slot: usize, turn: Option<&Turn>) -> bool {
        let may_begin = !self.is_closed && turn.is_none_or(|turn| !self.answered[turn.task]);
        let running = |turn: &Turn| Running { task: turn.task, until: turn.slice.map(|slice| Instant::now() + slice) };
        self.slots[slot].turn = turn.filter(|_| may_begin).map(running);
        self.slots[slot].budget.set_cancelled(self.is_closed);
        may_begin
    }

    /// Whether `task` is open. It ends the turn of `slot`.
    pub fn wants(&mut self, slot: usize, task: usize) -> bool {
        self.begin(slot, None) && !self.answered[task]
    }

    /// Whether `slot` is the first to answer `task`.
    pub fn claim(&mut self, slot: usize, task: usize) -> bool {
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
