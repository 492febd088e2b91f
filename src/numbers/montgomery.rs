//! Residues below 2^63 in Montgomery's representation (1985): `a` is stored as a·R mod p, R = 2^64.
//!
//! A product of two stored numbers has one factor R too many, and dividing by R needs no division.
//! Take R = 10 and p = 7, where 2 and 4 are stored as 6 and 5. To divide 6·5 = 30 by R, subtract the
//! multiple of p that ends in the same digit, here 0, and drop that digit. The 3 that is left stands
//! for 2·4 mod 7 = 1. From 5·5 = 25 one subtracts 35, and gets −1, or 6, which stands for 4·4 mod 7 = 2.

use crate::{invert_mod, multiply_mod};

/// From this length on, a sum of products is kept in three words and reduced once.
const LONG_SUM: usize = 12;

/// An odd modulus, or 2. An *element* is a stored number, and a *residue* is what it stands for.
#[derive(Clone, Copy, Debug)]
pub struct Montgomery {
    prime: u64,
    /// The inverse of the prime modulo R.
    prime_inverse: u64,
    r: u64,
    r_squared: u64,
}

impl Montgomery {
    #[inline]
    pub const fn new(prime: u64) -> Self {
        assert!(prime < 1 << 63);
        if prime == 2 {
            // With these constants `reduce` keeps the lowest bit of a word, so R acts as 1.
            return Self { prime, prime_inverse: 1 << 63, r: 1, r_squared: 1 };
        }
        // Each step of Newton's iteration doubles the number of correct bits.
        let mut prime_inverse = prime;
        while prime.wrapping_mul(prime_inverse) != 1 {
            let correction = 2u64.wrapping_sub(prime.wrapping_mul(prime_inverse));
            prime_inverse = prime_inverse.wrapping_mul(correction);
        }
        let r = prime.wrapping_neg() % prime;
        Self { prime, prime_inverse, r, r_squared: multiply_mod(r, r, prime) }
    }

    #[inline]
    pub const fn prime(&self) -> u64 {
        self.prime
    }

    /// The element 1.
    #[inline]
    pub fn unit(&self) -> u64 {
        self.r
    }

    /// The element 2^64.
    #[inline]
    pub fn radix(&self) -> u64 {
        if self.prime == 2 { 0 } else { self.r_squared }
    }

    #[inline]
    pub fn element(&self, n: u64) -> u64 {
        self.product(n, self.r_squared)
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

    #[inline]
    pub fn sum(&self, a: u64, b: u64) -> u64 {
        self.fold(a + b)
    }

    #[inline]
    pub fn difference(&self, a: u64, b: u64) -> u64 {
        let difference = a.wrapping_sub(b);
        difference.min(difference.wrapping_add(self.prime))
    }

    /// `a` may be any word.
    #[inline]
    pub fn product(&self, a: u64, b: u64) -> u64 {
        let (high, low) = wide_product(a, b);
        self.reduce(high, low)
    }

    /// The same but for its last correction, so between 0 and 2p.
    #[inline]
    pub fn lazy_product(&self, a: u64, b: u64) -> u64 {
        let (high, low) = wide_product(a, b);
        high + self.prime - self.high_word_of_multiple(low)
    }

    /// Of an element other than 0.
    #[inline]
    pub fn reciprocal(&self, a: u64) -> u64 {
        if a == self.r { a } else { self.element(invert_mod(self.residue(a), self.prime)) }
    }

    #[inline(always)]
    pub fn sum_of_products(&self, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
        if pairs.size_hint().0 >= LONG_SUM {
            return self.long_sum_of_products(pairs);
        }
        let mut sum = 0u128;
        for (index, (a, b)) in pairs.enumerate() {
            sum += u128::from(a) * u128::from(b);
            // The first two products together stay below p·R.
            if index > 1 {
                let high = self.fold((sum >> 64) as u64);
                sum = u128::from(high) << 64 | u128::from(sum as u64);
            }
        }
        self.reduce((sum >> 64) as u64, sum as u64)
    }

    /// Accepts any words on the left, not only elements.
    #[inline]
    pub fn long_sum_of_products(&self, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
        let mut sum = 0u128;
        let mut carries = 0u64;
        for (a, b) in pairs {
            let (next, carried) = sum.overflowing_add(u128::from(a) * u128::from(b));
            sum = next;
            carries += u64::from(carried);
        }
        let middle = self.product((sum >> 64) as u64, self.r);
        self.reduce(self.sum(self.element(carries), middle), sum as u64)
    }

    /// (high·R + low)/R mod p, for high < p.
    #[inline]
    fn reduce(&self, high: u64, low: u64) -> u64 {
        self.difference(high, self.high_word_of_multiple(low))
    }

    /// Of the multiple of p whose low word is `low`.
    #[inline]
    fn high_word_of_multiple(&self, low: u64) -> u64 {
        wide_product(low.wrapping_mul(self.prime_inverse), self.prime).0
    }

    #[inline]
    fn fold(&self, below_twice: u64) -> u64 {
        below_twice.min(below_twice.wrapping_sub(self.prime))
    }
}

#[inline]
fn wide_product(a: u64, b: u64) -> (u64, u64) {
    let product = u128::from(a) * u128::from(b);
    ((product >> 64) as u64, product as u64)
}
