//! Prime fields of any size.

use std::rc::Rc;

use fastrand::Rng;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::{Field, Finite, Integers, Pair, Ring};
use crate::poly::{Poly, by_primes, divide};
use crate::{budget, dense};

/// Elements are least residues.
#[derive(Clone, Debug)]
pub struct BigPrime(Rc<BigInt>);

impl BigPrime {
    pub fn new(prime: BigInt) -> Self {
        Self(Rc::new(prime))
    }

    fn dense_product(&self, a: &[BigInt], b: &[BigInt]) -> Vec<BigInt> {
        if a.len().min(b.len()) < self.fast_length() {
            return dense::schoolbook(self, a, b);
        }
        let [a, b] = [a, b].map(|factor| Poly::from_dense(&Integers, factor.to_vec()));
        by_primes::multiply(&a, &b).reduce_into(self).to_dense()
    }
}

impl Ring for BigPrime {
    type Elem = BigInt;

    fn zero(&self) -> BigInt {
        BigInt::ZERO
    }

    fn one(&self) -> BigInt {
        BigInt::one()
    }

    fn is_zero(&self, a: &BigInt) -> bool {
        a.is_zero()
    }

    fn add(&self, a: &BigInt, b: &BigInt) -> BigInt {
        let sum = a + b;
        if sum >= *self.0 { sum - &*self.0 } else { sum }
    }

    fn neg(&self, a: &BigInt) -> BigInt {
        if a.is_zero() { BigInt::ZERO } else { &*self.0 - a }
    }

    fn mul(&self, a: &BigInt, b: &BigInt) -> BigInt {
        Integers.mul(a, b) % &*self.0
    }

    fn dot<'a>(&self, pairs: impl IntoIterator<Item = Pair<'a, Self>>) -> BigInt {
        Integers.dot(pairs) % &*self.0
    }

    fn inverse(&self, a: &BigInt) -> Option<BigInt> {
        budget::spend(self.0.bits() as usize * 16);
        a.modinv(&self.0)
    }

    fn embed(&self, n: &BigInt) -> BigInt {
        n.mod_floor(&self.0)
    }

    fn to_integer(&self, a: &BigInt) -> Option<BigInt> {
        Some(a.clone())
    }

    fn bits(&self, _: &BigInt) -> u64 {
        self.0.bits()
    }

    fn multiply(a: &Poly<Self>, b: &Poly<Self>) -> Poly<Self> {
        let [lifted_a, lifted_b] = [a, b].map(|factor| factor.map(&Integers, BigInt::clone));
        by_primes::multiply(&lifted_a, &lifted_b).reduce_into(a.ring())
    }

    fn divide(a: &Poly<Self>, b: &Poly<Self>) -> Option<Poly<Self>> {
        divide::in_field(a, b)
    }
}

impl Field for BigPrime {
    const HAS_FAST_PRODUCTS: bool = true;

    fn fast_length(&self) -> usize {
        96
    }

    fn sums_of_products(&self, factors: &[&[BigInt]], sums: &[&[(usize, usize)]]) -> Vec<Vec<BigInt>> {
        dense::sums_one_by_one(self, factors, sums, Self::dense_product)
    }
}

impl Finite for BigPrime {
    /// Words are points enough, and cheaper to multiply by.
    fn random(&self, rng: &mut Rng) -> BigInt {
        rng.u64(1..1 << 63).into()
    }

    fn size_bits(&self) -> u32 {
        63
    }
}
