//! Unbounded integers that cost no allocation while they fit a word.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Int {
    Small(i64),
    /// Never fits an `i64`.
    Big(Arc<BigInt>),
}

impl Int {
    pub const ZERO: Int = Int::Small(0);
    pub const ONE: Int = Int::Small(1);

    pub fn big(&self) -> Cow<'_, BigInt> {
        match self {
            Int::Small(small) => Cow::Owned((*small).into()),
            Int::Big(big) => Cow::Borrowed(big),
        }
    }

    pub fn small(&self) -> Option<i64> {
        match self {
            Int::Small(small) => Some(*small),
            Int::Big(_) => None,
        }
    }

    pub fn to_u64(&self) -> Option<u64> {
        match self {
            Int::Small(small) => u64::try_from(*small).ok(),
            Int::Big(big) => big.to_u64(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Int::Small(0))
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Int::Small(small) => *small < 0,
            Int::Big(big) => big.is_negative(),
        }
    }

    /// The length of the absolute value.
    pub fn bits(&self) -> u64 {
        match self {
            Int::Small(small) => u64::from(64 - small.unsigned_abs().leading_zeros()),
            Int::Big(big) => big.bits(),
        }
    }

    /// The quotient rounded down. The divisor is not zero.
    pub fn div_floor(&self, divisor: &Int) -> Int {
        match (self, divisor) {
            (Int::Small(a), Int::Small(b)) if *b != -1 => Int::Small(Integer::div_floor(a, b)),
            _ => self.big().div_floor(&divisor.big()).into(),
        }
    }

    /// The remainder with the sign of the divisor, which is not zero.
    pub fn mod_floor(&self, divisor: &Int) -> Int {
        match (self, divisor) {
            (Int::Small(a), Int::Small(b)) if *b != -1 => Int::Small(a.mod_floor(b)),
            _ => self.big().mod_floor(&divisor.big()).into(),
        }
    }

    /// The product of two residues.
    pub fn mul_mod(&self, other: &Int, modulus: &Int) -> Int {
        match (self, other, modulus) {
            (Int::Small(a), Int::Small(b), Int::Small(p)) => {
                Int::Small(sheaf_numbers::multiply_mod(*a as u64, *b as u64, *p as u64) as i64)
            }
            _ => (self * other).mod_floor(modulus),
        }
    }

    /// Bit `m` in two's complement.
    pub fn bit(&self, m: u64) -> bool {
        match self {
            Int::Small(small) => (*small >> m.min(63)) & 1 == 1,
            Int::Big(big) => big.bit(m),
        }
    }

    /// `self div 2^m`.
    pub fn high(&self, m: u64) -> Int {
        match self {
            Int::Small(small) => Int::Small(small >> m.min(63)),
            Int::Big(big) => (&**big >> m.min(big.bits() + 1)).into(),
        }
    }

    /// `self mod 2^m`, which has `m` bits when `self` is negative.
    pub fn low(&self, m: u64) -> Int {
        match self {
            Int::Small(small) if m < 63 => Int::Small(small & ((1 << m) - 1)),
            _ if !self.is_negative() && self.bits() <= m => self.clone(),
            _ => (&*self.big() & ((BigInt::from(1) << m) - 1u8)).into(),
        }
    }

    pub fn flip(&self, m: u64) -> Int {
        match self {
            Int::Small(small) if m < 63 => Int::Small(small ^ (1 << m)),
            _ => (&*self.big() ^ (BigInt::from(1) << m)).into(),
        }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $checked:ident),*) => {$(
        impl $name for &Int {
            type Output = Int;

            #[inline]
            fn $method(self, other: &Int) -> Int {
                if let (Int::Small(a), Int::Small(b)) = (self, other)
                    && let Some(result) = a.$checked(*b)
                {
                    return Int::Small(result);
                }
                (&*self.big()).$method(&*other.big()).into()
            }
        }
    )*};
}

operators!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul);

impl Neg for &Int {
    type Output = Int;

    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Ord for Int {
    fn cmp(&self, other: &Int) -> Ordering {
        match (self, other) {
            (Int::Small(a), Int::Small(b)) => a.cmp(b),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Int {
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<i64> for Int {
    fn from(small: i64) -> Int {
        Int::Small(small)
    }
}

impl From<u64> for Int {
    fn from(number: u64) -> Int {
        i64::try_from(number).map_or_else(|_| BigInt::from(number).into(), Int::Small)
    }
}

impl From<BigInt> for Int {
    fn from(big: BigInt) -> Int {
        big.to_i64().map_or_else(|| Int::Big(Arc::new(big)), Int::Small)
    }
}

impl From<&BigInt> for Int {
    fn from(big: &BigInt) -> Int {
        big.to_i64().map_or_else(|| Int::Big(Arc::new(big.clone())), Int::Small)
    }
}

impl fmt::Display for Int {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Int::Small(small) => small.fmt(out),
            Int::Big(big) => big.fmt(out),
        }
    }
}
