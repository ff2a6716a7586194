//! Tells a running BDD operation when to give up: at the end of its budget, or of its time slice.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::Manager;
use crate::resources::budget::{Budget, Outcome, Stop};

/// Reading the clock costs about as much as a step of an operation, so only one in so many does.
const STEPS_PER_READING: u64 = 256;

pub(super) struct Meter {
    budget: Budget,
    steps: Cell<u64>,
    deadline: Cell<Option<Instant>>,
    is_overdue: Cell<bool>,
}

impl Meter {
    pub fn new(budget: &Budget) -> Self {
        Self { budget: budget.clone(), steps: Cell::new(0), deadline: Cell::new(None), is_overdue: Cell::new(false) }
    }

    /// The steps so far: a measure of work that does not depend on the machine.
    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    /// Counts one step, and fails if the work must stop.
    #[inline]
    pub fn step(&self) -> Outcome<()> {
        let steps = self.steps.get() + 1;
        self.steps.set(steps);
        if steps.is_multiple_of(STEPS_PER_READING) && self.deadline.get().is_some_and(|end| Instant::now() > end) {
            self.is_overdue.set(true);
        }
        if self.is_overdue.get() { Err(Stop::Cancelled) } else { self.budget.check() }
    }
}

impl Manager {
    /// Fails if the work must stop. It is for long loops that may do no operation.
    pub fn check(&self) -> Outcome<()> {
        self.meter.step()
    }

    /// Runs `job`, whose operations fail once `slice` has passed. It then gives nothing.
    pub fn for_at_most<T>(&self, slice: Duration, job: impl FnOnce() -> Outcome<T>) -> Outcome<Option<T>> {
        // A slice too long for the clock has no end.
        let Some(own) = Instant::now().checked_add(slice) else { return job().map(Some) };
        let outer = self.meter.deadline.get();
        let is_first = outer.is_none_or(|outer| own < outer);
        self.meter.deadline.set(if is_first { Some(own) } else { outer });
        let result = job();
        self.meter.deadline.set(outer);
        // The end of an enclosing slice is for its owner to handle.
        match (result, is_first && self.meter.is_overdue.replace(false)) {
            (Err(Stop::Cancelled), true) => self.budget.check().map(|()| None),
            (result, _) => result.map(Some),
        }
    }
}
