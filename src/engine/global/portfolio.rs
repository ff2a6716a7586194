//! Chooses what to try next on one check.
//!
//! No precision and no direction of search is best on all models, so several *attempts* share the time,
//! and the first verdict counts. The abstractions form ladders: when one leaves the check open, the
//! next finer one takes its place, and when one takes long, the next starts beside it.
//! The model at full precision runs beside them from the start.

use std::collections::VecDeque;
use std::time::Duration;

use super::encoding::Encoding;
use super::factors::BitId;
use super::precision::{Demand, Precision};
use crate::engine::Focus;
use crate::engine::method::{Method, is_forced};
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

const FIRST_SLICE: Duration = Duration::from_millis(8);
/// The bits of so many witnesses are added before the ladder moves on.
const MOST_WITNESSES: usize = 12;
/// A coarse abstraction can be the larger one, since it reaches more. So after this time the next one starts beside it.
const PATIENCE: Duration = Duration::from_millis(150);
/// What has decided one check gets so many times its share on the others.
const WINNER_BONUS: f64 = 4.0;
/// Where all bits are cheap, fixpoints inside the invariant mostly win. They get a head start of so much for each event.
const HEAD_START: Duration = Duration::from_micros(40);

/// Where the fixpoints of an attempt run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Backward,
    Invariant,
    Forward,
}

/// A way to choose a precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rung {
    /// No bits, and oracles for the check's own operators.
    Oracles,
    /// The bits that the operators name, and oracles for the guards too.
    Direct,
    /// Those, and the bits that concrete witnesses have used.
    Witnessed,
    /// Also the bits of all single propositions and of a few compounds.
    Cheap,
    /// No bits, but the upper bound that all possible factors give.
    Factors,
    /// All bits.
    Full,
}

pub struct Attempt {
    pub rung: Rung,
    pub precision: Precision,
    pub direction: Direction,
    pub spent: Duration,
    /// Its share of the time, relative to the others.
    weight: f64,
    ladder: usize,
}

struct Ladder {
    rungs: VecDeque<Rung>,
    weight: f64,
}

/// The attempts on one check.
pub struct Portfolio {
    pub demand: Demand,
    pub attempts: Vec<Attempt>,
    ladders: Vec<Ladder>,
    tried: OrderedSet<Precision>,
    witnessed: OrderedSet<BitId>,
    witnesses: usize,
    head_start: Duration,
    /// The shares of the directions.
    directions: [(Direction, f64); 3],
}

impl Direction {
    pub fn method(self) -> Method {
        match self {
            Self::Backward => Method::Backward,
            Self::Invariant => Method::Invariant,
            Self::Forward => Method::Forward,
        }
    }
}

impl Attempt {
    /// The time for its next turn. It grows, so that work which cannot be resumed gets done too.
    pub fn slice(&self) -> Duration {
        FIRST_SLICE.max(self.spent / 2)
    }
}

impl Portfolio {
    pub fn new(encoding: &mut Encoding, demand: Demand) -> Outcome<Self> {
        use Rung::*;
        let is_cheap = demand.inexact.is_none() && demand.cheap_bits(&encoding.factors).len() == demand.full.bits.len();
        let ladders: &[(&[Rung], f64)] = match is_cheap {
            _ if is_forced("abstraction") => &[(&[Oracles, Factors, Direct, Witnessed, Cheap, Full], 1.0)],
            _ if is_forced(Method::Refinement.name()) => &[(&[Oracles, Witnessed, Full], 1.0)],
            _ if is_forced("knowledge-bits") => &[(&[Full], 1.0)],
            true => &[(&[Full], 1.0), (&[Oracles, Direct], 0.5)],
            false => &[(&[Oracles, Direct, Witnessed, Cheap], 1.0), (&[Full], 0.3), (&[Factors], 0.15)],
        };
        let ladders =
            ladders.iter().map(|&(rungs, weight)| Ladder { rungs: rungs.iter().copied().collect(), weight }).collect();
        let (attempts, tried, witnessed) = Default::default();
        let head_start = HEAD_START * if is_cheap { encoding.control_graph.events.len() as u32 } else { 0 };
        // Free bits are harmless where they are cheap. Elsewhere only a forward search keeps them in check.
        let [invariant, forward] = if is_cheap { [1.0, 1.0] } else { [0.5, 1.5] };
        let directions = [(Direction::Invariant, invariant), (Direction::Forward, forward), (Direction::Backward, 0.5)];
        let mut portfolio = Self { demand, attempts, ladders, tried, witnessed, witnesses: 0, head_start, directions };
        (0..portfolio.ladders.len()).try_for_each(|ladder| portfolio.climb(encoding, ladder))?;
        Ok(portfolio)
    }

    /// The attempt in `focus` that has had the least of its share, if any is left. One that `has_won` on another check
    /// has a larger share.
    pub fn next(&self, focus: Focus, has_won: impl Fn(&Attempt) -> bool) -> Option<usize> {
        let rank = |attempt: &Attempt| {
            let is_aside =
                focus == if attempt.direction == Direction::Forward { Focus::Backward } else { Focus::Forward };
            let bonus = if has_won(attempt) { WINNER_BONUS } else { 1.0 };
            let is_ahead = (attempt.rung, attempt.direction) == (Rung::Full, Direction::Invariant)
                && attempt.spent < self.head_start;
            (is_aside, !is_ahead, (attempt.spent + attempt.slice()).div_f64(attempt.weight * bonus))
        };
        (0..self.attempts.len()).min_by_key(|&position| rank(&self.attempts[position]))
    }

    /// Moves the coarsest abstraction to a ladder of its own once it has taken long, so that its ladder goes on.
    pub fn overtake(&mut self, encoding: &mut Encoding) -> Outcome<()> {
        let is_blocking =
            |attempt: &&mut Attempt| attempt.rung == Rung::Oracles && !self.ladders[attempt.ladder].rungs.is_empty();
        let blocking: Vec<_> = self.attempts.iter_mut().filter(is_blocking).collect();
        if blocking.iter().map(|attempt| attempt.spent).sum::<Duration>() < PATIENCE {
            return Ok(());
        }
        let ladder = blocking[0].ladder;
        for attempt in blocking {
            (attempt.ladder, attempt.weight) = (self.ladders.len(), attempt.weight / 2.0);
        }
        self.ladders.push(Ladder { rungs: VecDeque::new(), weight: 0.0 });
        self.climb(encoding, ladder)
    }

    /// Whether a witness would be used if attempt number `position` fails.
    pub fn wants_witness(&self, position: usize) -> bool {
        self.ladders[self.attempts[position].ladder].rungs.front() == Some(&Rung::Witnessed)
    }

    /// Gives up the precision of attempt number `position`, which leaves the check open, for a finer one.
    /// A witness that it missed has used the `bits`.
    pub fn refine(&mut self, encoding: &mut Encoding, position: usize, bits: Vec<BitId>) -> Outcome<()> {
        let ladder = self.attempts[position].ladder;
        let known = self.witnessed.len();
        self.witnessed.extend(bits);
        self.witnesses += 1;
        if self.wants_witness(position) && (self.witnessed.len() == known || self.witnesses > MOST_WITNESSES) {
            self.ladders[ladder].rungs.pop_front();
        }
        self.climb(encoding, ladder)
    }

    /// Replaces the attempts of `ladder` by those of its next rung that has not been tried.
    fn climb(&mut self, encoding: &mut Encoding, ladder: usize) -> Outcome<()> {
        while let Some(&rung) = self.ladders[ladder].rungs.front() {
            let precision = self.precision(encoding, rung)?;
            let is_new = self.tried.insert(precision.clone());
            // There may be another witness after this one.
            if rung != Rung::Witnessed || !is_new {
                self.ladders[ladder].rungs.pop_front();
            }
            if is_new {
                self.attempts.retain(|attempt| attempt.ladder != ladder);
                self.start(ladder, rung, precision);
                return Ok(());
            }
        }
        self.attempts.retain(|attempt| attempt.ladder != ladder);
        Ok(())
    }

    fn start(&mut self, ladder: usize, rung: Rung, precision: Precision) {
        let directions = self.directions;
        let forced = directions.iter().find(|(direction, _)| is_forced(direction.method().name()));
        for &(direction, weight) in &directions {
            // Without bits, the invariant is the set of reachable states.
            if forced
                .map_or(direction != Direction::Invariant || !precision.bits.is_empty(), |forced| forced.0 == direction)
            {
                let weight = weight * self.ladders[ladder].weight;
                self.attempts.push(Attempt {
                    rung,
                    precision: precision.clone(),
                    direction,
                    spent: Duration::ZERO,
                    weight,
                    ladder,
                });
            }
        }
    }

    fn precision(&self, encoding: &mut Encoding, rung: Rung) -> Outcome<Precision> {
        let demand = &self.demand;
        let mut bits: Vec<BitId> = match rung {
            Rung::Oracles | Rung::Factors => Vec::new(),
            Rung::Witnessed if is_forced(Method::Refinement.name()) => Vec::new(),
            Rung::Full => demand.full.bits.iter().copied().collect(),
            _ => demand.direct_bits(&mut encoding.semantics, &mut encoding.factors)?,
        };
        bits.extend(self.witnessed.iter().filter(|_| matches!(rung, Rung::Witnessed | Rung::Cheap)));
        bits.extend(if rung == Rung::Cheap { demand.cheap_bits(&encoding.factors) } else { Vec::new() });
        let tested = if matches!(rung, Rung::Oracles | Rung::Factors) { &[][..] } else { &demand.tested };
        let asked = if rung == Rung::Factors { &[][..] } else { &demand.asked };
        let mut precision = demand.keeping(bits, &[asked, tested]);
        if precision.bits.iter().any(|bit| !encoding.layout.bits.contains_key(bit)) {
            precision = demand.keeping([], &[asked, tested]);
        }
        precision.oracles.retain(|formula| encoding.layout.oracles.contains_key(formula));
        precision.bounds_by_factors = matches!(rung, Rung::Factors | Rung::Full) && !demand.is_met_by(&precision);
        Ok(precision)
    }
}
