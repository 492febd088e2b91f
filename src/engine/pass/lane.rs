//! The two widths of lane, and arithmetic modulo a prime in each.

use std::ops::{BitAnd, BitOr, BitXor, Not};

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

/// A modulus below 2^63, with its reciprocals.
#[derive(Clone, Copy)]
pub struct Prime {
    value: i64,
    reciprocal: f64,
    /// The modulus shifted until its top bit is set.
    normal: u64,
    shift: u32,
    wide_reciprocal: u64,
}

impl Prime {
    #[inline(always)]
    pub fn new(value: i64) -> Prime {
        let shift = value.leading_zeros();
        let normal = (value as u64) << shift;
        let wide_reciprocal = (u128::MAX / u128::from(normal)) as u64;
        Prime { value, reciprocal: 1.0 / value as f64, normal, shift, wide_reciprocal }
    }

    /// The quotient is below 2^31, so floats give it to within 2^-20. Adding 2^52 rounds it to the
    /// nearest integer and leaves that in the low bits. The remainder then lies within `-p..p`.
    #[inline(always)]
    fn narrow_product(&self, a: i32, b: i32) -> i32 {
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let quotient = (f64::from(a) * f64::from(b) * self.reciprocal + ROUNDER).to_bits() as i32;
        a.wrapping_mul(b).wrapping_sub(quotient.wrapping_mul(self.value as i32)).lifted(self.value as i32)
    }

    /// Division by an invariant integer, after Möller and Granlund (2011).
    #[inline(always)]
    fn wide_product(&self, a: i64, b: i64) -> i64 {
        let product = u128::from((a as u64) << self.shift) * u128::from(b as u64);
        let estimate = (u128::from(self.wide_reciprocal) * (product >> 64)).wrapping_add(product);
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = (product as u64).wrapping_sub(quotient.wrapping_mul(self.normal));
        let rest =
            std::hint::select_unpredictable(rest > estimate as u64, rest.wrapping_add(self.normal), rest);
        (rest.min(rest.wrapping_sub(self.normal)) >> self.shift) as i64
    }

    pub fn power(&self, base: i64, exponent: u64) -> i64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.wide_product(power, power);
            if exponent >> bit & 1 == 1 { self.wide_product(square, base) } else { square }
        })
    }

    pub fn inverse(&self, residue: i64) -> i64 {
        self.power(residue, self.value as u64 - 2)
    }
}
