//! The modular algorithm: Collins's (1968, section 4) in one variable, and Brown's (1971) in several.
//!
//! In one variable, the degrees of the remainders tell an unlucky prime. Those of x² + 7 and x are 2,
//! 1, 0, but modulo 7 only 2, 1. The primes with the greatest list are kept, and their subresultants
//! joined.

use std::cmp::Ordering;

use fastrand::Rng;

use super::brown::Brown;
use super::join::{join_images, split_contents};
use crate::certify::{Part, Split};
use crate::dense::{self, Dense};
use crate::images::{ATTEMPTS, DegreeBounds, out_of_luck};
use crate::poly::Poly;
use crate::poly::by_primes::Lift;
use crate::ring::{Domain, Field, FieldTask, Finite, Integers, Ring, Word, primes};

pub fn over_integers(inputs: [&Poly<Integers>; 2]) -> Split<Integers> {
    let (content, [a, b]) = split_contents(inputs);
    let accept = |part, gcd: Poly<Integers>| Split::by_trial(inputs, part, gcd.scaled(&content));
    if a.variables() == 1 {
        let (a, b) = if a.degree(0) >= b.degree(0) { (a, b) } else { (b, a) };
        return by_subresultants(&a, &b, |gcd| accept(Part::Gcd, gcd));
    }
    retry([&a, &b], |bounds, attempt| {
        let mut rng = Rng::with_seed(!u64::from(attempt));
        let image = |a: &Poly<Word>, b: &Poly<Word>| {
            Some((Part::Gcd, Brown { bounds, rng: &mut rng, univariate: &mut dense::gcd }.gcd(a, b)?))
        };
        join_images([&a, &b], primes::for_attempt(attempt), image, accept)
    })
    .unwrap_or_else(|| out_of_luck())
}

pub fn over_prime_field<R: Domain>(inputs: [&Poly<R>; 2]) -> Split<R> {
    retry(inputs, |bounds, attempt| {
        let task = InLargerField { inputs, bounds, attempt };
        let gcd = inputs[0].ring().with_field(field_bits(inputs, attempt), attempt, task)?;
        Split::by_trial(inputs, Part::Gcd, gcd)
    })
    .unwrap_or_else(|| out_of_luck())
}

/// Calls `work` with the degree bounds for Brown's algorithm and a new attempt until it succeeds.
pub fn retry<R: Domain, T>(
    [a, b]: [&Poly<R>; 2],
    mut work: impl FnMut(&[u32], u32) -> Option<T>,
) -> Option<T> {
    let mut degrees = DegreeBounds::new(a, b);
    // The first variable is never interpolated, and needs no bound.
    let mut floor = vec![0; a.variables()];
    floor[0] = u32::MAX;
    (0..ATTEMPTS).find_map(|attempt| {
        degrees.tighten(&floor, attempt);
        work(&degrees.bounds, attempt)
    })
}

/// The size of a field with points to spare for Brown's algorithm.
pub fn field_bits<R: Ring>(inputs: [&Poly<R>; 2], attempt: u32) -> u32 {
    let degree = inputs.iter().flat_map(|input| input.degrees().into_iter().skip(1)).max();
    degree.map_or(0, |degree| (degree + 1).ilog2() + 5 + 3 * attempt)
}

struct InLargerField<'a, R: Ring> {
    inputs: [&'a Poly<R>; 2],
    bounds: &'a [u32],
    attempt: u32,
}

impl<R: Ring> FieldTask for InLargerField<'_, R> {
    type Output = Option<Poly<R>>;

    fn run<F: Finite>(self, field: &F) -> Self::Output {
        let [a, b] = self.inputs.map(|input| input.reduce_into(field));
        let rng = &mut Rng::with_seed(!u64::from(self.attempt));
        let gcd = Brown { bounds: self.bounds, rng, univariate: &mut dense::gcd }.gcd(&a, &b)?;
        gcd.convert(self.inputs[0].ring())
    }
}

/// Collins's algorithm for primitive polynomials with deg a ≥ deg b, with the first improvement of
/// his section 5: only as many primes as the last subresultant needs.
fn by_subresultants<T>(
    a: &Poly<Integers>,
    b: &Poly<Integers>,
    accept: impl Fn(Poly<Integers>) -> Option<T>,
) -> T {
    let norm_bits = |poly: &Poly<Integers>| poly.bits() + u64::from(poly.len().ilog2()) + 1;
    let mut greatest = Vec::new();
    let mut lift = Lift::new(1);
    let result = primes::for_attempt(0).find_map(|field| {
        if [a, b].iter().any(|input| field.embed(input.leading()) == 0) {
            return None;
        }
        let [first, second] = [a, b].map(|input| input.reduce_into(&field).to_dense());
        let (degrees, subresultant) = last_subresultant(&field, first, second);
        if subresultant.len() == 1 {
            return accept(a.one());
        }
        match degrees.cmp(&greatest) {
            Ordering::Less => return None,
            Ordering::Equal => {}
            Ordering::Greater => (greatest, lift) = (degrees, Lift::new(1)),
        }
        if greatest.len() == 2 {
            return accept(b.clone());
        }
        lift.add(&Poly::from_dense(&field, subresultant));
        lift.poly().record();
        // Hadamard's bound on the subresultant.
        let m = greatest[0];
        let n = greatest[1];
        let before_last = greatest[greatest.len() - 2];
        let bound = (n - before_last + 1) * norm_bits(a) + (m - before_last + 1) * norm_bits(b);
        if lift.modulus().bits() <= bound + 1 {
            return None;
        }
        accept(lift.poly().clone().without_content())
    });
    result.expect("the primes do not end")
}

/// The degrees of the reduced remainder sequence, and the subresultant that is an associate of its
/// last member (Theorem 4.7).
fn last_subresultant(field: &Word, mut a: Dense<Word>, mut b: Dense<Word>) -> (Vec<u64>, Dense<Word>) {
    let mut degrees = vec![a.len() as u64 - 1, b.len() as u64 - 1];
    let mut divisors = Vec::new();
    let mut previous_multiplier = field.one();
    loop {
        let leading = b[b.len() - 1];
        let multiplier = field.pow(&leading, (a.len() - b.len() + 1) as u128);
        let mut remainder = dense::div_rem(field, a, &b).1;
        if remainder.is_empty() {
            break;
        }
        dense::scale(field, &mut remainder, &field.mul(&multiplier, &field.inv(&previous_multiplier)));
        degrees.push(remainder.len() as u64 - 1);
        divisors.push(leading);
        (a, b, previous_multiplier) = (b, remainder, multiplier);
    }
    let length = degrees.len();
    let mut excess = field.one();
    for (leading, n) in divisors.iter().zip(degrees[..length - 1].windows(3)) {
        let exponent = (n[0] - n[1]) * (n[1] - n[2] - 1);
        excess = field.mul(&excess, &field.pow(leading, exponent.into()));
    }
    let crossings: u64 = degrees[..length - 1].windows(2).map(|n| n[0] * n[1] % 2).sum();
    let sign_changes = crossings + (degrees[0] + length as u64) * (degrees[length - 2] + 1);
    if sign_changes % 2 == 1 {
        excess = field.neg(&excess);
    }
    dense::scale(field, &mut b, &field.inv(&excess));
    (degrees, b)
}
