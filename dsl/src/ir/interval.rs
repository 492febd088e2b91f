//! Bounds on integers that fit a machine word.
//!
//! If `p` lies in `0..=7` and `m` in `0..=2`, then `p * 2^m` lies in `0..=28` and cannot overflow.
//! From this the fast engine picks the width of its lanes, the C back end leaves out needless
//! checks, and a run sees that an argument has a value at every address without trying each.

/// Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

/// Where the results of an operation lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// Holds those that fit a word.
    pub interval: Interval,
    pub may_overflow: bool,
}

impl Bounds {
    pub const UNKNOWN: Bounds = Bounds { interval: Interval::ALL, may_overflow: true };

    /// The interval, if it holds every result.
    pub fn exact(self) -> Option<Interval> {
        (!self.may_overflow).then_some(self.interval)
    }

    fn between(low: i128, high: i128) -> Bounds {
        let clamped = |end: i128| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let interval = Interval { low: clamped(low), high: clamped(high) };
        Bounds { interval, may_overflow: interval.ends() != [low, high] }
    }
}

impl From<Interval> for Bounds {
    fn from(interval: Interval) -> Bounds {
        Bounds { interval, may_overflow: false }
    }
}

impl Interval {
    pub const ALL: Interval = Interval { low: i64::MIN, high: i64::MAX };
    pub const NATURAL: Interval = Interval::up_to(i64::MAX);

    #[inline(always)]
    pub const fn only(word: i64) -> Interval {
        Interval { low: word, high: word }
    }

    pub const fn up_to(high: i64) -> Interval {
        Interval { low: 0, high }
    }

    /// The least interval that holds some words, of which there is at least one.
    #[inline(always)]
    pub fn of(words: impl IntoIterator<Item = i64>) -> Interval {
        let empty = Interval { low: i64::MAX, high: i64::MIN };
        words.into_iter().fold(empty, |interval, word| interval.join(Interval::only(word)))
    }

    /// The values that a counter takes in `from..to`.
    pub fn counter(from: Interval, to: Interval) -> Interval {
        Interval { low: from.low, high: to.high.saturating_sub(1).max(from.low) }
    }

    #[inline(always)]
    pub fn join(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn contains(self, word: i64) -> bool {
        self.low <= word && word <= self.high
    }

    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    /// Whether it needs more than 32 bits.
    #[inline]
    pub fn is_wide(self) -> bool {
        self.low < i32::MIN.into() || self.high > i32::MAX.into()
    }

    /// What is left after a check that the value is not negative.
    pub fn natural_part(self) -> Interval {
        self.larger(Interval::only(0))
    }

    pub fn larger(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    pub fn smaller(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    pub fn plus(self, other: Interval) -> Bounds {
        self.at_corners(other, |a, b| a + b)
    }

    pub fn minus(self, other: Interval) -> Bounds {
        self.at_corners(other, |a, b| a - b)
    }

    pub fn times(self, other: Interval) -> Bounds {
        self.at_corners(other, |a, b| a * b)
    }

    /// Rounded down. The divisor 0 counts as giving 0.
    pub fn quotient(self, divisor: Interval) -> Bounds {
        match divisor.low {
            1.. => self.at_corners(divisor, i128::div_euclid),
            0 => self.join(Interval::only(0)).into(),
            ..0 => Bounds::between(-self.magnitude(), self.magnitude()),
        }
    }

    /// Of a division by one of these. They have the sign of the divisor.
    pub fn remainders(self) -> Interval {
        Interval { low: self.low.min(-1) + 1, high: self.high.max(1) - 1 }
    }

    /// A negative exponent is taken for 0, as a negative count of bits is below.
    pub fn power(self, exponent: Interval) -> Bounds {
        let raised = |base: i128, exponent: i64| base.saturating_pow(exponent.clamp(0, 64) as u32);
        let high = raised(self.magnitude().max(1), exponent.high);
        let low = match self.low {
            1.. => raised(self.low.into(), exponent.low),
            0 => 0,
            ..0 => -high,
        };
        Bounds::between(low, high)
    }

    pub fn shift_left(self, count: Interval) -> Bounds {
        self.at_corners(count, |a, count| a << count.clamp(0, 64))
    }

    pub fn shift_right(self, count: Interval) -> Interval {
        self.at_corners(count, |a, count| a >> count.clamp(0, 63)).interval
    }

    pub fn low_bits(self, count: Interval) -> Bounds {
        let mask = (1i128 << count.high.clamp(0, 64)) - 1;
        Bounds::between(0, if self.is_natural() { mask.min(self.high.into()) } else { mask })
    }

    /// With one bit flipped, which keeps the sign.
    pub fn flip(self, bit: Interval) -> Bounds {
        let change = 1i128 << bit.high.clamp(0, 64);
        let [low, high] = self.ends();
        let least = if self.is_natural() { (low - change).max(0) } else { low - change };
        Bounds::between(least, high + change)
    }

    pub fn bitwise_and(self, other: Interval) -> Interval {
        let ceilings = [self, other].into_iter().filter(|side| side.is_natural()).map(|side| side.high);
        ceilings.min().map_or_else(|| self.bitwise(other), Interval::up_to)
    }

    /// Of `and`, `or` or `xor`, none of which needs more bits than its operands.
    pub fn bitwise(self, other: Interval) -> Interval {
        let without_sign = |end: i64| end ^ (end >> 63);
        let ends = [self.low, self.high, other.low, other.high];
        let used_bits = ends.into_iter().fold(0, |used, end| used | without_sign(end));
        let high = i64::MAX >> (used_bits.leading_zeros() - 1);
        Interval { low: if self.is_natural() && other.is_natural() { 0 } else { !high }, high }
    }

    fn ends(self) -> [i128; 2] {
        [self.low.into(), self.high.into()]
    }

    fn magnitude(self) -> i128 {
        let [low, high] = self.ends();
        low.abs().max(high.abs())
    }

    /// For an operation whose extremes lie at the ends of its operands.
    fn at_corners(self, other: Interval, operation: impl Fn(i128, i128) -> i128) -> Bounds {
        let (mut low, mut high) = (i128::MAX, i128::MIN);
        for a in self.ends() {
            for b in other.ends() {
                let result = operation(a, b);
                (low, high) = (low.min(result), high.max(result));
            }
        }
        Bounds::between(low, high)
    }
}
