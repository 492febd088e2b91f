//! The rational numbers, kept in lowest terms with the quick GCD of [`Integers`].

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{Field, Integers, Ring};

#[derive(Clone, Copy, Debug)]
pub struct Rationals;

impl Rationals {
    pub fn fraction(numerator: &BigInt, denominator: &BigInt) -> BigRational {
        let common = Integers.gcd(numerator, denominator) * denominator.signum();
        BigRational::new_raw(numerator / &common, denominator / &common)
    }

    /// The numbers times their least common denominator, and that denominator.
    pub fn clear_denominators(numbers: &[BigRational]) -> (Vec<BigInt>, BigInt) {
        let common = Integers::lcm(numbers.iter().map(BigRational::denom));
        let scaled = |n: &BigRational| Integers.mul(n.numer(), &(&common / n.denom()));
        (numbers.iter().map(scaled).collect(), common)
    }
}

impl Ring for Rationals {
    type Elem = BigRational;

    const IS_FINITE: bool = false;

    fn zero(&self) -> BigRational {
        BigRational::zero()
    }

    fn one(&self) -> BigRational {
        BigRational::one()
    }

    fn is_zero(&self, a: &BigRational) -> bool {
        a.is_zero()
    }

    /// Henrici's addition, which takes GCDs of short numbers only.
    fn add(&self, a: &BigRational, b: &BigRational) -> BigRational {
        if a.is_zero() || b.is_zero() {
            return if a.is_zero() { b.clone() } else { a.clone() };
        }
        let shared = Integers.gcd(a.denom(), b.denom());
        let rest_a = a.denom() / &shared;
        let rest_b = b.denom() / &shared;
        let numerator = Integers.mul(a.numer(), &rest_b) + Integers.mul(b.numer(), &rest_a);
        if numerator.is_zero() {
            return BigRational::zero();
        }
        let common = Integers.gcd(&numerator, &shared);
        BigRational::new_raw(numerator / &common, Integers.mul(&rest_a, &(b.denom() / &common)))
    }

    fn neg(&self, a: &BigRational) -> BigRational {
        -a
    }

    fn mul(&self, a: &BigRational, b: &BigRational) -> BigRational {
        if a.is_zero() || b.is_zero() {
            return BigRational::zero();
        }
        let x = Self::fraction(a.numer(), b.denom());
        let y = Self::fraction(b.numer(), a.denom());
        BigRational::new_raw(Integers.mul(x.numer(), y.numer()), Integers.mul(x.denom(), y.denom()))
    }

    fn inverse(&self, a: &BigRational) -> Option<BigRational> {
        (!a.is_zero()).then(|| a.recip())
    }

    fn embed(&self, n: &BigInt) -> BigRational {
        BigRational::from_integer(n.clone())
    }

    fn to_integer(&self, a: &BigRational) -> Option<BigInt> {
        a.is_integer().then(|| a.numer().clone())
    }

    fn bits(&self, a: &BigRational) -> u64 {
        a.numer().bits() + a.denom().bits() - 1
    }
}

impl Field for Rationals {}
