//! The operations on lanes, and the range that each result must lie in.
//!
//! Ranges are worked out before anything is computed. They choose the width of the lanes, and they
//! are why no kernel has to look for overflow.

/// Every operation gives some value on all operands; faults are looked for separately. Truth is -1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    /// Rounds down, and gives 0 for the divisor 0, like `Mod`.
    Div,
    Mod,
    Min,
    Max,
    And,
    Or,
    Xor,
    /// A negative count is taken for 0, as by `ShiftRight`.
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// Modulo a prime, like the next three.
    AddMod(i64),
    SubtractMod(i64),
    MultiplyMod(i64),
    /// Of the first operand; 0 gives 0.
    InvertMod(i64),
    AddFloat,
    SubtractFloat,
    MultiplyFloat,
    DivideFloat,
    EqualFloat,
    /// Of the first operand.
    ToFloat,
}

/// Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const TRUTH: Range = Range { low: -1, high: 0 };
    pub const ALL: Range = Range { low: i64::MIN, high: i64::MAX };

    pub fn only(word: i64) -> Range {
        Range { low: word, high: word }
    }

    /// The least range that holds some words, of which there is at least one.
    #[inline(always)]
    pub fn of(words: impl IntoIterator<Item = i64>) -> Range {
        let empty = Range { low: i64::MAX, high: i64::MIN };
        words.into_iter().fold(empty, |range, word| range.join(Range::only(word)))
    }

    #[inline(always)]
    pub fn join(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn is_wide(self) -> bool {
        self.low < i32::MIN.into() || self.high > i32::MAX.into()
    }
}

impl Op {
    pub fn commutes(self) -> bool {
        self.associates()
            || matches!(self, Op::Equal | Op::NotEqual | Op::AddFloat | Op::MultiplyFloat | Op::EqualFloat)
    }

    /// Whether operands may be grouped and ordered in any way.
    pub fn associates(self) -> bool {
        use Op::*;
        matches!(self, Add | Multiply | Min | Max | And | Or | Xor | AddMod(_) | MultiplyMod(_))
    }

    /// The second operand that leaves the first as it is.
    pub fn neutral(self) -> Option<i64> {
        match self {
            Op::Add
            | Op::Subtract
            | Op::Or
            | Op::Xor
            | Op::ShiftLeft
            | Op::ShiftRight
            | Op::AddMod(_)
            | Op::SubtractMod(_) => Some(0),
            Op::Multiply | Op::Div | Op::MultiplyMod(_) => Some(1),
            Op::And => Some(-1),
            _ => None,
        }
    }

    /// `None` if a result might not fit a word. The least word is left to stand for minus infinity.
    pub fn range(self, a: Range, b: Range) -> Option<Range> {
        let ends = |range: Range| [i128::from(range.low), range.high.into()];
        let corners = |apply: &dyn Fn(i128, i128) -> i128| {
            let fit = |result: i128| i64::try_from(result).ok().filter(|&word| word != i64::MIN);
            let ([a0, a1], [b0, b1]) = (ends(a), ends(b));
            Some(Range::of([
                fit(apply(a0, b0))?,
                fit(apply(a0, b1))?,
                fit(apply(a1, b0))?,
                fit(apply(a1, b1))?,
            ]))
        };
        let truth =
            |always: bool, never: bool| Some(Range { low: -i64::from(!never), high: -i64::from(always) });
        let (apart, same) = (a.high < b.low || b.high < a.low, a == b && a.low == a.high);
        match self {
            Op::Add => corners(&|a, b| a + b),
            Op::Subtract => corners(&|a, b| a - b),
            Op::Multiply => corners(&|a, b| a * b),
            Op::Div if b.low > 0 => corners(&|a, b| a.div_euclid(b)),
            Op::Div => {
                let size = a.low.checked_abs()?.max(a.high.checked_abs()?);
                Some(Range { low: -size, high: size })
            }
            Op::Mod => Some(Range {
                low: (b.low + i64::from(b.low < 0)).min(0),
                high: (b.high - i64::from(b.high > 0)).max(0),
            }),
            Op::Min => Some(Range { low: a.low.min(b.low), high: a.high.min(b.high) }),
            Op::Max => Some(Range { low: a.low.max(b.low), high: a.high.max(b.high) }),
            Op::And if a.low >= 0 || b.low >= 0 => {
                let bound = |range: Range| if range.low >= 0 { range.high } else { i64::MAX };
                Some(Range { low: 0, high: bound(a).min(bound(b)) })
            }
            Op::And | Op::Or | Op::Xor => {
                let used =
                    [a.low, a.high, b.low, b.high].into_iter().fold(0, |used, end| used | (end ^ end >> 63));
                let high = i64::MAX >> (used.leading_zeros() - 1);
                Some(Range { low: if a.low >= 0 && b.low >= 0 { 0 } else { !high }, high })
            }
            Op::ShiftLeft if b.high > 62 => None,
            Op::ShiftLeft => corners(&|a, b| a << b.max(0)),
            Op::ShiftRight => corners(&|a, b| a >> b.clamp(0, 63)),
            Op::Equal => truth(same, apart),
            Op::NotEqual => truth(apart, same),
            Op::Less => truth(a.high < b.low, a.low >= b.high),
            Op::LessOrEqual => truth(a.high <= b.low, a.low > b.high),
            Op::AddMod(prime) | Op::SubtractMod(prime) | Op::MultiplyMod(prime) | Op::InvertMod(prime) => {
                Some(Range { low: 0, high: prime - 1 })
            }
            Op::EqualFloat => Some(Range::TRUTH),
            Op::AddFloat | Op::SubtractFloat | Op::MultiplyFloat | Op::DivideFloat | Op::ToFloat => {
                Some(Range::ALL)
            }
        }
    }
}
