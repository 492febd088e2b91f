//! Small fields GF(p^k) by Zech's logarithms: evaluation points for a tiny prime.
//!
//! A product is a sum of logarithms, and a sum takes one look-up. In GF(4), 1 + g = g², so g + g² =
//! g·(1 + g) = g³ = 1.

use std::rc::Rc;

use fastrand::Rng;
use num_bigint::BigInt;
use sheaf_numbers::is_word_prime;

use super::{Field, Finite, Ring, Word};
use crate::dense;

/// The stand-in for the logarithm of zero.
const ZERO: u32 = u32::MAX;

/// An element is its logarithm to the base of a generator g.
#[derive(Clone, Debug)]
pub struct Table {
    base: Word,
    /// The number of units.
    order: u32,
    /// Entry i is the logarithm of 1 + g^i.
    successors: Rc<[u32]>,
    /// The logarithms of 0, 1, …, p − 1.
    integers: Rc<[u32]>,
}

impl Table {
    pub fn new(base: &Word, degree: u32) -> Self {
        let prime = base.prime() as u32;
        let order = prime.pow(degree) - 1;
        let modulus = primitive_polynomial(base, degree as usize, order.into());
        let multiple = |top: u32| -> Vec<u32> {
            let digit = |c: &u64| top * base.residue(base.neg(c)) as u32 % prime;
            modulus[..degree as usize].iter().map(digit).collect()
        };
        let carries: Vec<_> = (0..prime).map(multiple).collect();

        // The digits of a power of g, read as a number in base p, index the logarithms.
        let mut logarithms = vec![ZERO; order as usize + 1];
        let mut successors = Vec::with_capacity(order as usize);
        let mut digits = vec![0; degree as usize];
        digits[0] = 1;
        for logarithm in 0..order {
            let index = digits.iter().rev().fold(0, |index, digit| index * prime + digit);
            logarithms[index as usize] = logarithm;
            successors.push(if digits[0] + 1 == prime { index - digits[0] } else { index + 1 });
            let carry = &carries[digits[degree as usize - 1] as usize];
            let mut lower = 0;
            for (digit, carry) in digits.iter_mut().zip(carry) {
                let sum = std::mem::replace(&mut lower, *digit) + carry;
                *digit = sum.min(sum.wrapping_sub(prime));
            }
        }
        Self {
            base: *base,
            order,
            successors: successors.iter().map(|&index| logarithms[index as usize]).collect(),
            integers: logarithms[..prime as usize].into(),
        }
    }

    pub fn size(&self) -> u64 {
        u64::from(self.order) + 1
    }

    #[inline]
    fn wrap(&self, logarithm: u32) -> u32 {
        logarithm.min(logarithm.wrapping_sub(self.order))
    }
}

/// A monic polynomial modulo which x has the given multiplicative `order`.
fn primitive_polynomial(base: &Word, degree: usize, order: u64) -> Vec<u64> {
    let factors: Vec<_> = (2..=order).filter(|&n| order.is_multiple_of(n) && is_word_prime(n)).collect();
    let mut rng = Rng::with_seed(order);
    loop {
        let mut modulus: Vec<_> = (0..degree).map(|_| rng.u64(0..base.prime())).collect();
        modulus.push(base.one());
        let is_one = |exponent| dense::pow_mod(base, &[0, base.one()], exponent, &modulus) == [base.one()];
        if is_one(order) && factors.iter().all(|factor| !is_one(order / factor)) {
            return modulus;
        }
    }
}

impl Ring for Table {
    type Elem = u32;

    fn zero(&self) -> u32 {
        ZERO
    }

    fn one(&self) -> u32 {
        0
    }

    #[inline]
    fn is_zero(&self, a: &u32) -> bool {
        *a == ZERO
    }

    #[inline]
    fn add(&self, &a: &u32, &b: &u32) -> u32 {
        let (low, high) = (a.min(b), a.max(b));
        if high == ZERO { low } else { self.mul(&low, &self.successors[(high - low) as usize]) }
    }

    #[inline]
    fn neg(&self, a: &u32) -> u32 {
        self.mul(a, &self.integers[self.integers.len() - 1])
    }

    #[inline]
    fn mul(&self, &a: &u32, &b: &u32) -> u32 {
        if a == ZERO || b == ZERO { ZERO } else { self.wrap(a + b) }
    }

    fn inverse(&self, &a: &u32) -> Option<u32> {
        (a != ZERO).then(|| self.wrap(self.order - a))
    }

    fn embed(&self, n: &BigInt) -> u32 {
        self.integers[self.base.residue(self.base.embed(n)) as usize]
    }

    fn to_integer(&self, a: &u32) -> Option<BigInt> {
        self.integers.iter().position(|logarithm| logarithm == a).map(BigInt::from)
    }

    fn bits(&self, _: &u32) -> u64 {
        u64::from(self.order.ilog2()) + 1
    }
}

impl Field for Table {}

impl Finite for Table {
    fn random(&self, rng: &mut Rng) -> u32 {
        rng.u32(0..self.order)
    }

    fn size_bits(&self) -> u32 {
        self.size().ilog2()
    }
}
