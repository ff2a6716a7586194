//! Dynamic variable reordering, with a restart in place of moving the variables of a running manager.
//!
//! The manager keeps the operands of some costly operations as a sample of its work. At growing intervals it sifts
//! a copy of them. If that shrinks them by much, it interrupts the work once, and its owner can start again in the better
//! order. Sifting gets a small share of the time, and more only while it pays.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Instant;

use super::sift::{Block, Sifter};
use super::{Bdd, Manager, Var};
use crate::resources::budget::{Outcome, Stop};

/// The steps of work grow by this factor from one review to the next.
const INTERVAL_GROWTH: u64 = 3;
/// The sample has one node for so many steps of work, so that sifting it is cheap.
const STEPS_PER_NODE: u64 = 80;
const FEW_NODES: u64 = 1_000;
/// A gain this large shows exponential growth, of which the sample has seen only the beginning. More will follow soon.
const STEEP_GAIN: f64 = 15.0;

/// When an order is reviewed, and what is worth a restart.
#[derive(Clone, Copy)]
pub struct Policy {
    /// The steps of work before the first review.
    pub patience: u64,
    /// The steps of an operation that is worth sampling.
    pub costly: u64,
    /// The factor by which the sample must shrink. Sifting fits an order to its sample, and a small gain there is
    /// often a loss on the rest of the work.
    pub gain: f64,
    /// The part of the time so far that sifting may take without any gain.
    pub share: f64,
}

impl Policy {
    pub const USUAL: Self = Self { patience: 800_000, costly: 1_000, gain: 6.0, share: 0.02 };
    /// It reorders even the smallest jobs, for tests.
    pub const EAGER: Self = Self { patience: 40, costly: 1, gain: 1.01, share: 1e3 };
}

/// What a review has found.
#[derive(Clone)]
pub struct Advice {
    /// The variables, from the root.
    pub order: Vec<Var>,
    /// For the manager that has this order. It is more patient, so that restarts cannot go on for ever.
    pub policy: Policy,
}

struct Reviewer {
    policy: Policy,
    blocks: Vec<Block>,
    began: Instant,
    /// The step of the next review.
    due: u64,
    /// For each order of magnitude of cost, the operands of the latest operation among those that start highest.
    samples: BTreeMap<u32, [Bdd; 2]>,
}

/// A manager's part in reordering.
#[derive(Default)]
pub(super) struct Review {
    reviewer: RefCell<Option<Reviewer>>,
    /// The least cost that is sampled, while the work may be interrupted.
    costly: Cell<Option<u64>>,
    better: RefCell<Option<Advice>>,
}

impl Manager {
    /// Lets [`reviewed`](Self::reviewed) work look for a better order of the `blocks`, which cover all variables.
    pub fn allow_reviews(&self, blocks: Vec<Block>, policy: Policy) {
        let (began, due, samples) = (Instant::now(), policy.patience, BTreeMap::new());
        self.review.reviewer.replace(Some(Reviewer { policy, blocks, began, due, samples }));
    }

    /// Runs `job`, unless a review finds a much better order meanwhile. That happens at most once.
    pub fn reviewed<T>(&self, job: impl FnOnce() -> Outcome<T>) -> Outcome<Option<T>> {
        self.review.costly.set(self.review.reviewer.borrow().as_ref().map(|reviewer| reviewer.policy.costly));
        let result = job();
        match (result, self.review.costly.take().is_some() && self.review.better.borrow().is_some()) {
            (Err(Stop::Cancelled), true) => self.budget.check().map(|()| None),
            (result, _) => result.map(Some),
        }
    }

    /// The order that a review has found, if one has.
    pub fn better_order(&self) -> Option<Advice> {
        self.review.better.borrow().clone()
    }

    /// Runs an `operation` on `operands`, and samples those if it is costly.
    #[inline]
    pub(super) fn sampling(&self, operands: [&Bdd; 2], operation: impl FnOnce() -> Outcome<Bdd>) -> Outcome<Bdd> {
        let before = self.meter.steps();
        let result = operation();
        let cost = self.meter.steps() - before;
        if self.review.costly.get().is_some_and(|costly| cost >= costly) {
            self.sample(operands, cost, result.is_ok())?;
        }
        result
    }

    #[cold]
    fn sample(&self, operands: [&Bdd; 2], cost: u64, may_review: bool) -> Outcome<()> {
        let mut slot = self.review.reviewer.borrow_mut();
        let Some(reviewer) = &mut *slot else { return Ok(()) };
        let kept = reviewer.samples.entry(cost.ilog2()).or_default();
        if self.top(operands[0]) <= self.top(&kept[0]) {
            *kept = operands.map(Bdd::clone);
        }
        if !may_review || self.meter.steps() < reviewer.due {
            return Ok(());
        }
        reviewer.due = self.meter.steps() * INTERVAL_GROWTH;
        let Some(advice) = self.sift_samples(reviewer)? else { return Ok(()) };
        *slot = None;
        self.review.better.replace(Some(advice));
        Err(Stop::Cancelled)
    }

    /// An order that is worth a restart, if there is one.
    fn sift_samples(&self, reviewer: &mut Reviewer) -> Outcome<Option<Advice>> {
        let (worked, began) = (reviewer.began.elapsed(), Instant::now());
        let (mut room, mut chosen) = ((self.meter.steps() / STEPS_PER_NODE).max(FEW_NODES) as usize, Vec::new());
        let sized = |operands: [Bdd; 2]| (operands.iter().map(|operand| self.size(operand)).sum::<usize>(), operands);
        let samples: Vec<_> = std::mem::take(&mut reviewer.samples).into_values().rev().map(sized).collect();
        // Where all are large, the need is greatest.
        room = room.max(samples.iter().map(|(size, _)| *size).min().unwrap_or_default().min(room * 8));
        for (size, operands) in samples {
            if let Some(left) = room.checked_sub(size) {
                room = left;
                chosen.extend(operands);
            }
        }
        let mut sifter = Sifter::new(self, &chosen, reviewer.blocks.clone());
        let is_worth_more = |gain: f64| {
            began.elapsed() < worked.mul_f64(reviewer.policy.share * (gain * gain / 2.0).clamp(1.0, STEEP_GAIN))
        };
        let (nodes, gain) = (sifter.size(), sifter.sift(&self.budget, is_worth_more)?);
        tracing::debug!(nodes, gain, ?worked, took = ?began.elapsed(), "reviewed the variable order");
        let Policy { patience, .. } = reviewer.policy;
        let patience = if gain < STEEP_GAIN { patience * INTERVAL_GROWTH } else { patience + patience / 8 };
        Ok((gain >= reviewer.policy.gain)
            .then(|| Advice { order: sifter.order(), policy: Policy { patience, ..reviewer.policy } }))
    }
}
