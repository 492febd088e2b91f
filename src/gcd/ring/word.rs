//! Prime fields below 2^63.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Signed;
pub use sheaf_numbers::Montgomery as Word;

use super::{Field, Finite, Pair, Ring, binary, ntt};
use crate::budget;
use crate::poly::{Poly, divide, multiply};

fn with_sign(field: &Word, n: &BigInt, magnitude: u64) -> u64 {
    if n.is_negative() { field.neg(&magnitude) } else { magnitude }
}

impl Ring for Word {
    type Elem = u64;

    #[inline]
    fn zero(&self) -> u64 {
        0
    }

    #[inline]
    fn one(&self) -> u64 {
        self.unit()
    }

    #[inline]
    fn is_zero(&self, a: &u64) -> bool {
        *a == 0
    }

    #[inline]
    fn add(&self, a: &u64, b: &u64) -> u64 {
        self.sum(*a, *b)
    }

    #[inline]
    fn sub(&self, a: &u64, b: &u64) -> u64 {
        self.difference(*a, *b)
    }

    #[inline]
    fn neg(&self, a: &u64) -> u64 {
        self.sub(&0, a)
    }

    #[inline]
    fn mul(&self, a: &u64, b: &u64) -> u64 {
        self.product(*a, *b)
    }

    #[inline(always)]
    fn dot<'a>(&self, pairs: impl IntoIterator<Item = Pair<'a, Self>>) -> u64 {
        self.sum_of_products(pairs.into_iter().map(|(a, b)| (*a, *b)))
    }

    fn inverse(&self, a: &u64) -> Option<u64> {
        (*a != 0).then(|| self.reciprocal(*a))
    }

    #[inline]
    fn embed(&self, n: &BigInt) -> u64 {
        let mut digits = n.iter_u64_digits().rev().map(|digit| self.element(digit));
        let first = digits.next().unwrap_or(0);
        let horner = |sum, digit| self.add(&self.mul(&sum, &self.radix()), &digit);
        with_sign(self, n, digits.fold(first, horner))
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
                // The first has a factor R to spare, as the digits are plain numbers.
                let first = self.element(self.unit());
                powers.push(powers.last().map_or(first, |last| self.mul(last, &self.radix())));
            }
            with_sign(self, n, self.long_sum_of_products(digits.zip(powers.iter().copied())))
        };
        integers.iter().map(embed).collect()
    }

    #[inline]
    fn to_integer(&self, a: &u64) -> Option<BigInt> {
        Some(self.residue(*a).into())
    }

    fn bits(&self, _: &u64) -> u64 {
        u64::from(self.prime().ilog2()) + 1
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
        (self.prime() == 2 && binary::LENGTHS.contains(&b.len())).then(|| binary::gcd(a, b))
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
        rng.u64(1..self.prime())
    }

    fn size_bits(&self) -> u32 {
        self.prime().ilog2()
    }
}
