//! Least-attained-service scheduling of one worker's tasks, so that a hard task holds no easy one up.
//!
//! The task that has had the least time goes next. Its turn is short while a task waits that may yet prove easy, and
//! long otherwise, since a cut loses the operation under way. A turn may last as long as all earlier ones of its task,
//! so work that cannot be resumed gets done too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

/// A task may be easy until it has had this much time. It is also what the first turns of all tasks share.
const EASY: Duration = Duration::from_secs(1);
/// Times are compared in these units, so that small jobs go in one order. No turn is cut sooner.
pub const QUANTUM: Duration = Duration::from_millis(100);
/// A round is taken to be stuck when it lasts this many times as long as the one before.
const ROUND_GROWTH: u32 = 8;

pub struct Turn {
    pub task: usize,
    pub round: u32,
    /// The time after which it is cut short. There is none if no other task waits.
    pub slice: Option<Duration>,
}

#[derive(Clone, Copy, Default)]
struct Account {
    spent: Duration,
    last_round: Duration,
    /// The other worker is likelier to answer it.
    is_postponed: bool,
}

pub struct Turns {
    accounts: Vec<Account>,
    /// The time that each waiting task has had, its next round, and the task.
    queue: BinaryHeap<Reverse<(u64, u32, usize)>>,
}

impl Turns {
    pub fn new(tasks: usize) -> Self {
        Self {
            accounts: vec![Account::default(); tasks],
            queue: (0..tasks).map(|task| Reverse((0, 0, task))).collect(),
        }
    }

    /// Like [`take`](Self::take), but it passes over the tasks that `is_theirs` accepts while any other is open.
    pub fn take_own(
        &mut self,
        mut is_open: impl FnMut(usize) -> bool,
        is_theirs: impl Fn(usize) -> bool,
    ) -> Option<Turn> {
        let (theirs, own): (Vec<_>, Vec<_>) = self.queue.drain().partition(|&Reverse((.., task))| is_theirs(task));
        self.queue.extend(own);
        let turn = self.take(&mut is_open);
        self.queue.extend(theirs);
        // The other worker may stop, so the turn must end.
        turn.map(|turn| Turn { slice: turn.slice.or(Some(EASY.max(self.spent(turn.task)) * ROUND_GROWTH)), ..turn })
            .or_else(|| self.take(is_open))
    }

    /// Takes the next task out of the queue. Those that are not `open` are dropped.
    pub fn take(&mut self, mut is_open: impl FnMut(usize) -> bool) -> Option<Turn> {
        let mut first_open = |queue: &mut BinaryHeap<_>| loop {
            let &Reverse((_, round, task)) = queue.peek()?;
            if is_open(task) {
                return Some((task, round));
            }
            queue.pop();
        };
        let (task, round) = first_open(&mut self.queue)?;
        self.queue.pop();
        let Account { spent, last_round, .. } = self.accounts[task];
        let slice = first_open(&mut self.queue).map(|(next, _)| match self.spent(next) < EASY {
            true => EASY.div_f64(self.queue.len() as f64 + 1.0).max(QUANTUM).max(spent),
            false => EASY.max(last_round * ROUND_GROWTH).max(spent),
        });
        Some(Turn { task, round, slice })
    }

    /// Lets the tasks that `is_theirs` accepts wait one unit of time longer than the rest, from now on.
    pub fn postpone(&mut self, is_theirs: impl Fn(usize) -> bool) {
        for Reverse((share, round, task)) in std::mem::take(&mut self.queue) {
            let is_new = is_theirs(task) && !std::mem::replace(&mut self.accounts[task].is_postponed, true);
            self.queue.push(Reverse((share + u64::from(is_new), round, task)));
        }
    }

    /// The tasks in the queue, in no order.
    pub fn waiting(&self) -> impl Iterator<Item = usize> {
        self.queue.iter().map(|&Reverse((.., task))| task)
    }

    /// The time that `task` has had.
    pub fn spent(&self, task: usize) -> Duration {
        self.accounts[task].spent
    }

    /// Puts the task of `turn` back, which `took` so long. A round that is not `finished` is begun again.
    pub fn put_back(&mut self, Turn { task, round, .. }: Turn, took: Duration, is_finished: bool) {
        let account = &mut self.accounts[task];
        account.spent += took;
        if is_finished {
            account.last_round = took;
        }
        let share = account.spent.div_duration_f32(QUANTUM) as u64 + u64::from(account.is_postponed);
        self.queue.push(Reverse((share, round + u32::from(is_finished), task)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When the last task ends. It `needs` one unbroken stretch of time, and the `hard` ones before it never end.
    fn end_of_last(hard: usize, needs: Duration) -> Duration {
        let (mut turns, mut clock) = (Turns::new(hard + 1), Duration::ZERO);
        loop {
            let turn = turns.take(|_| true).unwrap();
            let slice = turn.slice.unwrap();
            if turn.task == hard && needs <= slice {
                return clock + needs;
            }
            clock += slice;
            turns.put_back(turn, slice, false);
        }
    }

    #[test]
    fn hard_tasks_delay_an_easy_one_by_at_most_a_second() {
        let needs = Duration::from_millis(50);
        for hard in 1..=10 {
            assert!(end_of_last(hard, needs) <= EASY + needs, "{hard}");
        }
    }

    #[test]
    fn work_that_cannot_be_resumed_gets_a_turn_that_is_long_enough() {
        let needs = Duration::from_secs(100);
        assert!(end_of_last(1, needs) < needs * 8);
    }

    #[test]
    fn the_only_open_task_is_never_cut() {
        let mut turns = Turns::new(3);
        let turn = turns.take(|task| task == 1).unwrap();
        assert_eq!((turn.task, turn.slice), (1, None));
        turns.put_back(turn, EASY, true);
        assert_eq!(turns.take(|_| true).map(|turn| (turn.task, turn.round)), Some((1, 1)));
        assert!(turns.take(|_| true).is_none());
    }
}
