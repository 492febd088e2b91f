use fastrand::Rng;
use num_bigint::BigInt;

use super::*;
use crate::ring::{Integers, primes};
use crate::tests::random_poly;

fn term_by_term(a: &Poly<Integers>, b: &Poly<Integers>) -> Poly<Integers> {
    b.terms().fold(a.empty(0), |sum, (monomial, c)| sum.add(&a.clone().scaled(c).shifted(monomial)))
}

/// The shapes reach the array, both kinds of key, the dense product and several primes.
#[test]
fn every_kernel_multiplies_and_divides_alike() {
    let rng = &mut Rng::with_seed(1);
    for (variables, degree, terms) in [(1, 300, 600), (2, 5, 30), (2, 22, 1500), (4, 900, 25), (40, 20, 12)] {
        for bits in [3, 150] {
            let [a, b] = [(); 2].map(|()| random_poly(rng, variables, degree, terms, bits));
            let product = a.mul(&b);
            assert_eq!(product, term_by_term(&a, &b));
            assert_eq!(product.div_exact(&b), Some(a));
            assert_eq!(product.add(&b.one()).div_exact(&b), None);
        }
    }
}

#[test]
fn a_quotient_modulo_the_first_primes_is_not_taken_for_a_true_one() {
    let rng = &mut Rng::with_seed(2);
    let [a, b] = [(); 2].map(|()| random_poly(rng, 1, 40, 80, 8));
    let hidden: BigInt = primes::FIRST.into_iter().product();
    assert_eq!(a.mul(&b).add(&a.constant(hidden)).div_exact(&b), None);
}
