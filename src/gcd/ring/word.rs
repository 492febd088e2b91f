//! Prime fields below 2^63, in Montgomery's representation: `a` is stored as a·R mod p, R = 2^64.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Signed;

use super::{Field, Finite, Pair, Ring, binary, ntt};
use crate::budget;
use crate::poly::{Poly, divide, multiply};

/// From this length on, a sum of products is kept in three words and reduced once.
const LONG_DOT: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Word {
    prime: u64,
    /// The inverse of the prime modulo R.
    prime_inverse: u64,
    r: u64,
    r_squared: u64,
}

impl Word {
    pub const fn new(prime: u64) -> Self {
        assert!(prime < 1 << 63);
        if prime == 2 {
            // With these constants `reduce` keeps the lowest bit of a word, so R acts as 1.
            return Self { prime, prime_inverse: 1 << 63, r: 1, r_squared: 1 };
        }
        let mut prime_inverse = prime;
        while prime.wrapping_mul(prime_inverse) != 1 {
            let correction = 2u64.wrapping_sub(prime.wrapping_mul(prime_inverse));
            prime_inverse = prime_inverse.wrapping_mul(correction);
        }
        let r = prime.wrapping_neg() % prime;
        Self { prime, prime_inverse, r, r_squared: (r as u128 * r as u128 % prime as u128) as u64 }
    }

    pub const fn prime(&self) -> u64 {
        self.prime
    }

    #[inline]
    pub fn element(&self, n: u64) -> u64 {
        self.mul(&n, &self.r_squared)
    }

    /// The least residue that `a` stands for.
    #[inline]
    pub fn residue(&self, a: u64) -> u64 {
        self.reduce(0, a)
    }

    /// The residue of least magnitude that `a` stands for.
    #[inline]
    pub fn signed_residue(&self, a: u64) -> i64 {
        let residue = self.residue(a);
        if residue > self.prime / 2 { residue as i64 - self.prime as i64 } else { residue as i64 }
    }

    /// a·b/R, between 0 and 2p, for any word `a`.
    #[inline]
    pub(super) fn mul_lazily(&self, a: u64, b: u64) -> u64 {
        let (high, low) = wide_product(a, b);
        high + self.prime - wide_product(low.wrapping_mul(self.prime_inverse), self.prime).0
    }

    /// (high·R + low)/R mod p, for high < p.
    #[inline]
    fn reduce(&self, high: u64, low: u64) -> u64 {
        self.sub(&high, &wide_product(low.wrapping_mul(self.prime_inverse), self.prime).0)
    }

    #[inline]
    fn fold(&self, below_twice: u64) -> u64 {
        below_twice.min(below_twice.wrapping_sub(self.prime))
    }

    /// Accepts any words on the left, not only residues.
    #[inline]
    fn long_dot(&self, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
        let (mut sum, mut top) = (0u128, 0u64);
        for (a, b) in pairs {
            let (next, carry) = sum.overflowing_add(u128::from(a) * u128::from(b));
            (sum, top) = (next, top + u64::from(carry));
        }
        let high = self.add(&self.element(top), &self.mul(&((sum >> 64) as u64), &self.r));
        self.reduce(high, sum as u64)
    }

    /// The element 2^64.
    fn radix(&self) -> u64 {
        if self.prime == 2 { 0 } else { self.r_squared }
    }

    fn with_sign(&self, n: &BigInt, magnitude: u64) -> u64 {
        if n.is_negative() { self.neg(&magnitude) } else { magnitude }
    }
}

#[inline]
fn wide_product(a: u64, b: u64) -> (u64, u64) {
    let product = u128::from(a) * u128::from(b);
    ((product >> 64) as u64, product as u64)
}

impl Ring for Word {
    type Elem = u64;

    #[inline]
    fn zero(&self) -> u64 {
        0
    }

    #[inline]
    fn one(&self) -> u64 {
        self.r
    }

    #[inline]
    fn is_zero(&self, a: &u64) -> bool {
        *a == 0
    }

    #[inline]
    fn add(&self, a: &u64, b: &u64) -> u64 {
        self.fold(a + b)
    }

    #[inline]
    fn sub(&self, a: &u64, b: &u64) -> u64 {
        let difference = a.wrapping_sub(*b);
        difference.min(difference.wrapping_add(self.prime))
    }

    #[inline]
    fn neg(&self, a: &u64) -> u64 {
        self.sub(&0, a)
    }

    #[inline]
    fn mul(&self, a: &u64, b: &u64) -> u64 {
        let (high, low) = wide_product(*a, *b);
        self.reduce(high, low)
    }

    #[inline(always)]
    fn dot<'a>(&self, pairs: impl IntoIterator<Item = Pair<'a, Self>>) -> u64 {
        let pairs = pairs.into_iter();
        if pairs.size_hint().0 >= LONG_DOT {
            return self.long_dot(pairs.map(|(a, b)| (*a, *b)));
        }
        let mut sum = 0u128;
        for (index, (a, b)) in pairs.enumerate() {
            sum += u128::from(*a) * u128::from(*b);
            // The first two products together stay below p·R.
            if index > 1 {
                sum = u128::from(self.fold((sum >> 64) as u64)) << 64 | u128::from(sum as u64);
            }
        }
        self.reduce((sum >> 64) as u64, sum as u64)
    }

    fn inverse(&self, a: &u64) -> Option<u64> {
        if *a == 0 || *a == self.r {
            return (*a != 0).then_some(*a);
        }
        let (mut larger, mut smaller) = (self.prime, self.residue(*a));
        let (mut previous, mut current) = (0i64, 1i64);
        while smaller > 1 {
            (previous, current) = (current, previous - (larger / smaller) as i64 * current);
            (larger, smaller) = (smaller, larger % smaller);
        }
        let magnitude = self.element(current.unsigned_abs());
        Some(if current < 0 { self.neg(&magnitude) } else { magnitude })
    }

    #[inline]
    fn embed(&self, n: &BigInt) -> u64 {
        let mut digits = n.iter_u64_digits().rev().map(|digit| self.element(digit));
        let first = digits.next().unwrap_or(0);
        let horner = |sum, digit| self.add(&self.mul(&sum, &self.radix()), &digit);
        self.with_sign(n, digits.fold(first, horner))
    }

    /// Shares the powers of 2^64 between the integers, which breaks the chain of Horner's rule.
    fn embed_all(&self, integers: &[BigInt]) -> Vec<u64> {
        let mut powers = Vec::new();
        let embed = |n: &BigInt| {
            let digits = n.iter_u64_digits();
            if digits.len() <= 2 {
                return self.embed(n);
            }
            budget::spend(digits.len());
            while powers.len() < digits.len() {
                powers.push(powers.last().map_or(self.r_squared, |last| self.mul(last, &self.radix())));
            }
            self.with_sign(n, self.long_dot(digits.zip(powers.iter().copied())))
        };
        integers.iter().map(embed).collect()
    }

    #[inline]
    fn to_integer(&self, a: &u64) -> Option<BigInt> {
        Some(self.residue(*a).into())
    }

    fn bits(&self, _: &u64) -> u64 {
        u64::from(self.prime.ilog2()) + 1
    }

    fn multiply(a: &Poly<Self>, b: &Poly<Self>) -> Poly<Self> {
        multiply::in_field(a, b)
    }

    fn divide(a: &Poly<Self>, b: &Poly<Self>) -> Option<Poly<Self>> {
        divide::in_field(a, b)
    }
}

impl Field for Word {
    const HAS_FAST_PRODUCTS: bool = true;

    fn special_gcd(&self, a: &[u64], b: &[u64]) -> Option<Vec<u64>> {
        (self.prime == 2 && binary::LENGTHS.contains(&b.len())).then(|| binary::gcd(a, b))
    }

    fn fast_length(&self) -> usize {
        96 * ntt::transforms_per_product(self)
    }

    fn sums_of_products(&self, factors: &[&[u64]], sums: &[&[(usize, usize)]]) -> Vec<Vec<u64>> {
        ntt::sums_of_products(self, factors, sums)
    }
}

impl Finite for Word {
    fn random(&self, rng: &mut Rng) -> u64 {
        rng.u64(1..self.prime)
    }

    fn size_bits(&self) -> u32 {
        self.prime.ilog2()
    }
}
