//! Integers that depend on the world, as Boolean circuits (bit-blasting).
//!
//! An integer is a constant offset plus an unsigned binary number whose digits are formulas, so that
//! no operation needs a sign bit and adding a constant is free. Interval arithmetic bounds each
//! result, and it has just the digits that its bounds need: nothing wraps around. The circuits are
//! the textbook's: ripple-carry addition, shift-and-add multiplication and restoring division.

use std::sync::Arc;

use super::formula::{FormulaId, Formulas};
use crate::language::syntax::ast::Comparison;

/// `offset + digits`, which lies in `low..=high` in every world. Operands must fit in 64 bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BitVector {
    /// At most `low`.
    pub offset: i128,
    /// The least significant first.
    pub digits: Arc<[FormulaId]>,
    pub low: i128,
    pub high: i128,
}

/// The number of digits of `0..=largest`.
fn width(largest: i128) -> usize {
    (i128::BITS - largest.max(0).leading_zeros()) as usize
}

/// `value` modulo 2^`count`.
fn constant_digits(value: i128, count: usize) -> Vec<FormulaId> {
    (0..count).map(|weight| FormulaId::constant(value >> weight.min(127) & 1 == 1)).collect()
}

fn digit(digits: &[FormulaId], weight: usize) -> FormulaId {
    digits.get(weight).copied().unwrap_or(FormulaId::FALSE)
}

fn majority(formulas: &mut Formulas, first: FormulaId, second: FormulaId, third: FormulaId) -> FormulaId {
    let (both, either) = (formulas.and([first, second]), formulas.or([first, second]));
    match third.as_constant() {
        Some(truth) => {
            if truth {
                either
            } else {
                both
            }
        }
        None if first == FormulaId::TRUE || second == FormulaId::TRUE => formulas.or([both, third]),
        None => {
            let carried = formulas.and([either, third]);
            formulas.or([both, carried])
        }
    }
}

/// `first + second + carry`, modulo 2^`count`.
fn add_digits(
    formulas: &mut Formulas,
    first: &[FormulaId],
    second: &[FormulaId],
    mut carry: FormulaId,
    count: usize,
) -> Vec<FormulaId> {
    let mut sum = Vec::with_capacity(count);
    for weight in 0..count {
        let (first, second) = (digit(first, weight), digit(second, weight));
        sum.push(formulas.xor(&[first, second, carry]));
        if weight + 1 < count {
            carry = majority(formulas, first, second, carry);
        }
    }
    sum
}

fn inverted(formulas: &mut Formulas, digits: &[FormulaId]) -> Vec<FormulaId> {
    digits.iter().map(|&digit| formulas.not(digit)).collect()
}

/// Whether `first < second`, for numbers of one length.
fn less_digits(formulas: &mut Formulas, first: &[FormulaId], second: &[FormulaId]) -> FormulaId {
    first.iter().zip(second).fold(FormulaId::FALSE, |below, (&first, &second)| {
        let zero = formulas.not(first);
        majority(formulas, zero, second, below)
    })
}

impl BitVector {
    pub fn constant(value: i128) -> Self {
        Self { offset: value, digits: Arc::default(), low: value, high: value }
    }

    /// `offset + digits`, which the caller knows to lie in `low..=high`.
    pub fn new(formulas: &mut Formulas, offset: i128, digits: &[FormulaId], low: i128, high: i128) -> Self {
        let (low, high) = (low.max(offset), high.max(low).max(offset));
        if low == high {
            return Self::constant(low);
        }
        let digits = (0..width(high - offset)).map(|weight| digit(digits, weight)).collect();
        let vector = Self { offset, digits, low, high };
        // Negation lets the offset drift away from the values.
        if vector.digits.len() <= width(high - low) + 1 {
            return vector;
        }
        Self { offset: low, digits: vector.above(formulas, low, width(high - low)).into(), low, high }
    }

    /// The digits of `self - base`, modulo 2^`count`.
    pub fn above(&self, formulas: &mut Formulas, base: i128, count: usize) -> Vec<FormulaId> {
        // Digits that the bounds show to be zero would not come out as constants.
        let needed = if base <= self.low { count.min(width(self.high - base)) } else { count };
        let shift = constant_digits(self.offset - base, needed);
        let mut digits = add_digits(formulas, &self.digits, &shift, FormulaId::FALSE, needed);
        digits.resize(count, FormulaId::FALSE);
        digits
    }

    /// The same integer, now known to lie in `low..=high`.
    pub fn within(&self, formulas: &mut Formulas, low: i128, high: i128) -> Self {
        Self::new(formulas, self.offset, &self.digits, low.max(self.low), high.min(self.high))
    }

    /// The one of `choices` whose condition holds. In each world exactly one does.
    pub fn choice(formulas: &mut Formulas, choices: &[(FormulaId, Self)]) -> Self {
        let possible = || choices.iter().filter(|choice| choice.0 != FormulaId::FALSE);
        let least = |of: fn(&Self) -> i128| possible().map(|choice| of(&choice.1)).min().unwrap_or_default();
        let (offset, low, high) = (least(|own| own.offset), least(|own| own.low), -least(|own| -own.high));
        let mut ways = vec![Vec::new(); width(high - offset)];
        for (condition, vector) in possible() {
            for (digit, ways) in vector.above(formulas, offset, ways.len()).into_iter().zip(&mut ways) {
                ways.push(formulas.and([*condition, digit]));
            }
        }
        let digits: Vec<_> = ways.into_iter().map(|ways| formulas.or(ways)).collect();
        Self::new(formulas, offset, &digits, low, high)
    }

    fn branch(formulas: &mut Formulas, condition: FormulaId, then: Self, otherwise: Self) -> Self {
        let negated = formulas.not(condition);
        Self::choice(formulas, &[(condition, then), (negated, otherwise)])
    }

    /// The formula that says that `self` compares to `other` in this way.
    pub fn compare(&self, formulas: &mut Formulas, comparison: Comparison, other: &Self) -> FormulaId {
        let (relation, truth) = match comparison {
            Comparison::Equal | Comparison::Unequal => (self.equal(formulas, other), comparison == Comparison::Equal),
            Comparison::Less | Comparison::AtLeast => (self.less(formulas, other), comparison == Comparison::Less),
            Comparison::Greater | Comparison::AtMost => (other.less(formulas, self), comparison == Comparison::Greater),
        };
        if truth { relation } else { formulas.not(relation) }
    }

    /// The formula that says that it lies in `low..=high`.
    pub fn is_between(&self, formulas: &mut Formulas, low: i128, high: i128) -> FormulaId {
        let outside = [self.less(formulas, &Self::constant(low)), Self::constant(high).less(formulas, self)];
        let inside = outside.map(|formula| formulas.not(formula));
        formulas.and(inside)
    }

    /// The digits of `self` and of `other` above a common offset, padded to one length.
    fn aligned(&self, formulas: &mut Formulas, other: &Self) -> [Vec<FormulaId>; 2] {
        let base = self.offset.min(other.offset);
        [self, other].map(|vector| vector.above(formulas, base, width(self.high.max(other.high) - base)))
    }

    fn equal(&self, formulas: &mut Formulas, other: &Self) -> FormulaId {
        if self.high < other.low || other.high < self.low {
            return FormulaId::FALSE;
        }
        let [own, others] = self.aligned(formulas, other);
        let same: Vec<_> = own.into_iter().zip(others).rev().map(|(own, other)| formulas.iff(&[own, other])).collect();
        formulas.and(same)
    }

    fn less(&self, formulas: &mut Formulas, other: &Self) -> FormulaId {
        if self.high < other.low || other.high <= self.low {
            return FormulaId::constant(self.high < other.low);
        }
        let [own, others] = self.aligned(formulas, other);
        less_digits(formulas, &own, &others)
    }

    pub fn negated(&self, formulas: &mut Formulas) -> Self {
        let (all_ones, digits) = ((1 << self.digits.len()) - 1, inverted(formulas, &self.digits));
        Self::new(formulas, -self.offset - all_ones, &digits, -self.high, -self.low)
    }

    pub fn plus(&self, formulas: &mut Formulas, other: &Self) -> Self {
        let (offset, high) = (self.offset + other.offset, self.high + other.high);
        let digits = add_digits(formulas, &self.digits, &other.digits, FormulaId::FALSE, width(high - offset));
        Self::new(formulas, offset, &digits, self.low + other.low, high)
    }

    pub fn minus(&self, formulas: &mut Formulas, other: &Self) -> Self {
        let negated = other.negated(formulas);
        self.plus(formulas, &negated)
    }

    pub fn times(&self, formulas: &mut Formulas, other: &Self) -> Self {
        if self.digits.is_empty() && !other.digits.is_empty() {
            return other.times(formulas, self);
        }
        let corners = [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        let (low, high) =
            corners.into_iter().fold((i128::MAX, i128::MIN), |(low, high), at| (low.min(at), high.max(at)));
        let offset = if low >= 0 && width(high) <= width(high - low) + 1 { 0 } else { low };
        // The result less its offset fits in `count` digits, so all may be computed modulo 2^count.
        let count = width(high - offset);
        let [row, multiplier] = [self, other].map(|factor| factor.above(formulas, 0, count));
        let mut product = constant_digits(-offset, count);
        for (shift, &chosen) in multiplier.iter().enumerate().filter(|&(_, &chosen)| chosen != FormulaId::FALSE) {
            let partial: Vec<_> = row[..count - shift].iter().map(|&digit| formulas.and([digit, chosen])).collect();
            let upper = add_digits(formulas, &product[shift..], &partial, FormulaId::FALSE, count - shift);
            product[shift..].copy_from_slice(&upper);
        }
        Self::new(formulas, offset, &product, low, high)
    }

    /// The smaller of the two if `least`, else the larger.
    pub fn extreme(&self, formulas: &mut Formulas, least: bool, other: &Self) -> Self {
        let is_own = if least { self.less(formulas, other) } else { other.less(formulas, self) };
        let pick = if least { i128::min } else { i128::max };
        let chosen = Self::branch(formulas, is_own, self.clone(), other.clone());
        chosen.within(formulas, pick(self.low, other.low), pick(self.high, other.high))
    }

    /// The Euclidean quotient and remainder. The caller knows that `divisor` is 0 in no world.
    pub fn divided(&self, formulas: &mut Formulas, divisor: &Self) -> (Self, Self) {
        let zero = Self::constant(0);
        let (is_negative, opposite) = (divisor.less(formulas, &zero), divisor.negated(formulas));
        let size = Self::branch(formulas, is_negative, opposite, divisor.clone()).within(formulas, 1, i128::MAX);
        let (quotient, remainder) = if size.digits.is_empty() || self.low >= 0 {
            self.long_division(formulas, &size)
        } else {
            // For a < 0, let -1 - a = q·b + r. Then a = (-1 - q)·b + (b - 1 - r).
            let (is_below, minus_one) = (self.less(formulas, &zero), Self::constant(-1));
            let mirrored = minus_one.minus(formulas, self);
            let dividend = Self::branch(formulas, is_below, mirrored, self.clone()).within(formulas, 0, i128::MAX);
            let (quotient, remainder) = dividend.long_division(formulas, &size);
            let (lower, rest) =
                (minus_one.minus(formulas, &quotient), size.plus(formulas, &minus_one).minus(formulas, &remainder));
            let remainder = Self::branch(formulas, is_below, rest, remainder).within(formulas, 0, size.high - 1);
            (Self::branch(formulas, is_below, lower, quotient), remainder)
        };
        let opposite = quotient.negated(formulas);
        (Self::branch(formulas, is_negative, opposite, quotient), remainder)
    }

    /// The quotient and the remainder, by restoring division. `divisor` must be positive, and a constant if `self` may
    /// be negative.
    fn long_division(&self, formulas: &mut Formulas, divisor: &Self) -> (Self, Self) {
        let is_fixed = divisor.digits.is_empty();
        let whole = if is_fixed { self.offset.div_euclid(divisor.low) } else { 0 };
        let (base, count) = (whole * divisor.low, width(divisor.high - 1));
        let dividend = self.above(formulas, base, width(self.high - base));
        let subtrahend = divisor.above(formulas, 0, count + 1);
        let complement = inverted(formulas, &subtrahend);
        let (mut quotient, mut remainder) = (Vec::new(), constant_digits(0, count));
        for &next in dividend.iter().rev() {
            remainder.insert(0, next);
            let is_short = less_digits(formulas, &remainder, &subtrahend);
            let reduced = add_digits(formulas, &remainder, &complement, FormulaId::TRUE, count);
            remainder = remainder
                .iter()
                .zip(reduced)
                .map(|(&kept, reduced)| formulas.branch(is_short, kept, reduced))
                .collect();
            quotient.insert(0, formulas.not(is_short));
        }
        let (low, high) = (self.low.div_euclid(divisor.high), self.high.div_euclid(divisor.low));
        let (least, most) = match is_fixed {
            true if low == high => (self.low.rem_euclid(divisor.low), self.high.rem_euclid(divisor.low)),
            true => (0, divisor.high - 1),
            false => (0, self.high.min(divisor.high - 1)),
        };
        (Self::new(formulas, whole, &quotient, low, high), Self::new(formulas, 0, &remainder, least, most))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model::PropId;
    use crate::language::model::satisfy::partial_truths;
    use crate::support::intern::Id;

    const DIGITS: usize = 3;

    /// An expression over two variables, with its value for each pair of their positions.
    struct Tabulated(BitVector, Vec<i128>);

    fn variable(formulas: &mut Formulas, which: usize, low: i128, lengths: [usize; 2]) -> Tabulated {
        let digits: Vec<_> =
            (0..DIGITS).map(|weight| formulas.literal(PropId::new(which * DIGITS + weight), true)).collect();
        let vector = BitVector::new(formulas, low, &digits, low, low + lengths[which] as i128 - 1);
        Tabulated(vector, worlds(lengths).map(|world| low + world[which] as i128).collect())
    }

    fn worlds(lengths: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
        (0..lengths[0]).flat_map(move |first| (0..lengths[1]).map(move |second| [first, second]))
    }

    fn truths(formulas: &Formulas, roots: &[FormulaId], world: [usize; 2]) -> Vec<bool> {
        let mut parts = formulas.subformulas(roots);
        parts.sort_unstable();
        let atom = |prop: PropId| Some(world[prop.index() / DIGITS] >> (prop.index() % DIGITS) & 1 == 1);
        let truths = partial_truths(formulas, &parts, atom);
        roots.iter().map(|root| truths[root].expect("every atom has a value")).collect()
    }

    fn combine(
        formulas: &mut Formulas,
        operation: usize,
        Tabulated(left, lefts): &Tabulated,
        Tabulated(right, rights): &Tabulated,
    ) -> Tabulated {
        let (vector, exact): (_, fn(i128, i128) -> i128) = match operation {
            0 | 1 if rights.contains(&0) => (left.negated(formulas), |left, _| -left),
            0 => (left.divided(formulas, right).0, i128::div_euclid),
            1 => (left.divided(formulas, right).1, i128::rem_euclid),
            2 => (left.plus(formulas, right), |left, right| left + right),
            3 => (left.minus(formulas, right), |left, right| left - right),
            4 => (left.times(formulas, right), |left, right| left * right),
            5 => (left.extreme(formulas, true, right), i128::min),
            _ => (left.extreme(formulas, false, right), i128::max),
        };
        Tabulated(vector, lefts.iter().zip(rights).map(|(&left, &right)| exact(left, right)).collect())
    }

    #[test]
    fn circuits_compute_what_integers_do() {
        for seed in 0..300 {
            let (mut random, mut formulas) = (fastrand::Rng::with_seed(seed), Formulas::default());
            let lengths = [random.usize(1..=8), random.usize(1..=8)];
            let mut number = || if random.u8(..8) == 0 { i128::from(random.i64(..) >> 2) } else { random.i128(-9..10) };
            let mut pool: Vec<_> = (0..2).map(|which| variable(&mut formulas, which, number(), lengths)).collect();
            pool.extend(
                [number(), number()]
                    .map(|value| Tabulated(BitVector::constant(value), vec![value; lengths[0] * lengths[1]])),
            );
            for _ in 0..8 {
                let (left, right) = (&pool[random.usize(..pool.len())], &pool[random.usize(..pool.len())]);
                let comparisons = [Comparison::Equal, Comparison::Less, Comparison::AtMost];
                let compared = comparisons.map(|comparison| left.0.compare(&mut formulas, comparison, &right.0));
                let result = combine(&mut formulas, random.usize(..7), left, right);
                for (index, world) in worlds(lengths).enumerate() {
                    let digits = truths(&formulas, &result.0.digits, world);
                    let value =
                        result.0.offset + digits.iter().rev().fold(0, |value, &digit| value * 2 + i128::from(digit));
                    assert_eq!(value, result.1[index], "seed {seed}");
                    assert!((result.0.low..=result.0.high).contains(&value), "seed {seed}");
                    let (left, right) = (left.1[index], right.1[index]);
                    assert_eq!(
                        truths(&formulas, &compared, world),
                        [left == right, left < right, left <= right],
                        "seed {seed}"
                    );
                }
                if i64::try_from(result.0.low).and(i64::try_from(result.0.high)).is_ok() {
                    pool.push(result);
                }
            }
        }
    }
}
