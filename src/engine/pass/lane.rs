//! The two widths of lane, and arithmetic modulo a prime in each.

use std::ops::{BitAnd, BitOr, BitXor, Not};

pub use sheaf_numbers::Prime;

/// Arithmetic wraps, but the ranges of a graph rule that out for every value that is used.
pub trait Lane:
    bytemuck::Pod
    + Ord
    + Send
    + Sync
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    const ZERO: Self;
    const WIDE: bool;

    fn from_word(word: i64) -> Self;
    fn word(self) -> i64;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn shift_left(self, count: Self) -> Self;
    fn shift_right(self, count: Self) -> Self;
    fn times_mod(self, other: Self, prime: &Prime) -> Self;

    #[inline(always)]
    fn truth(truth: bool) -> Self {
        if truth { !Self::ZERO } else { Self::ZERO }
    }

    /// Brings a number from `-prime..prime` into `0..prime`.
    #[inline(always)]
    fn lifted(self, prime: Self) -> Self {
        self.plus(Self::truth(self < Self::ZERO) & prime)
    }
}

macro_rules! lane {
    ($lane:ty, $times_mod:ident) => {
        impl Lane for $lane {
            const ZERO: $lane = 0;
            const WIDE: bool = <$lane>::BITS == 64;

            #[inline(always)]
            fn from_word(word: i64) -> $lane {
                word as $lane
            }

            #[inline(always)]
            fn word(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn plus(self, other: $lane) -> $lane {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: $lane) -> $lane {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn times(self, other: $lane) -> $lane {
                self.wrapping_mul(other)
            }

            #[inline(always)]
            fn shift_left(self, count: $lane) -> $lane {
                self << count.clamp(0, <$lane>::BITS as $lane - 1)
            }

            #[inline(always)]
            fn shift_right(self, count: $lane) -> $lane {
                self >> count.clamp(0, <$lane>::BITS as $lane - 1)
            }

            #[inline(always)]
            fn times_mod(self, other: $lane, prime: &Prime) -> $lane {
                prime.$times_mod(self, other)
            }
        }
    };
}

lane!(i32, narrow_product);
lane!(i64, wide_product);
