//! Integer polynomials from their images modulo word-sized primes.
//!
//! A coefficient that is 2 modulo 5 and 1 modulo 7 is 2 + 5k, with k = (1 − 2)/5 = −3 modulo 7. So
//! −13 is the shortest that fits.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::One;

use super::{Poly, divide, multiply};
use crate::budget;
use crate::ring::{Field, Integers, Ring, Word, primes};

/// The polynomial with the shortest coefficients that has the images given so far.
pub struct Lift {
    poly: Poly<Integers>,
    modulus: BigInt,
}

impl Lift {
    pub fn new(variables: usize) -> Self {
        Self { poly: Poly::zero(&Integers, variables), modulus: BigInt::one() }
    }

    pub fn poly(&self) -> &Poly<Integers> {
        &self.poly
    }

    pub fn into_poly(self) -> Poly<Integers> {
        self.poly
    }

    /// The product of the primes.
    pub fn modulus(&self) -> &BigInt {
        &self.modulus
    }

    /// Garner's step of Chinese remaindering, for a prime not yet used.
    pub fn add(&mut self, image: &Poly<Word>) {
        let field = image.ring();
        budget::reserve(image.len(), self.poly.term_bytes(self.modulus.bits()));
        if self.modulus.is_one() {
            self.poly = image.map(&Integers, |&c| field.signed_residue(c).into());
        } else {
            let residues = self.align(image);
            let inverse = field.inv(&field.embed(&self.modulus));
            let known = field.embed_all(&self.poly.coefficients);
            for ((c, known), residue) in self.poly.coefficients.iter_mut().zip(known).zip(residues) {
                if residue != known {
                    let digit = field.mul(&field.sub(&residue, &known), &inverse);
                    *c += &self.modulus * field.signed_residue(digit);
                }
            }
        }
        self.modulus *= field.prime();
    }

    /// Makes room for the image's new monomials, and returns its coefficient for each monomial.
    fn align(&mut self, image: &Poly<Word>) -> Vec<u64> {
        if self.poly.exponents == image.exponents {
            return image.coefficients.clone();
        }
        let empty = self.poly.empty(image.len());
        let old = std::mem::replace(&mut self.poly, empty);
        let mut old_terms = old.terms().peekable();
        let mut new_terms = image.terms().peekable();
        let mut residues = Vec::new();
        loop {
            let order = old_terms.peek().map(|term| term.0).cmp(&new_terms.peek().map(|term| term.0));
            let old_term = old_terms.next_if(|_| order != Ordering::Less);
            let new_term = new_terms.next_if(|_| order != Ordering::Greater);
            let Some(monomial) = old_term.map(|term| term.0).or(new_term.map(|term| term.0)) else {
                return residues;
            };
            self.poly.exponents.extend_from_slice(monomial);
            self.poly.coefficients.push(old_term.map_or(BigInt::ZERO, |term| term.1.clone()));
            residues.push(new_term.map_or(0, |term| *term.1));
        }
    }
}

/// A number of bits that every coefficient of a·b stays below.
fn product_bits(a: &Poly<Integers>, b: &Poly<Integers>) -> u64 {
    a.bits() + b.bits() + u64::from(a.len().min(b.len()).next_power_of_two().ilog2())
}

pub fn multiply(a: &Poly<Integers>, b: &Poly<Integers>) -> Poly<Integers> {
    let bits = product_bits(a, b);
    let count = (bits + 1).div_ceil(primes::BITS) as usize;
    // Each coefficient of the product costs about as much to lift as twenty to multiply.
    let dense = || multiply::product_grid(a, b).is_some_and(|g| a.len() * b.len() > 8 * g.cells);
    let shorter = a.len().min(b.len());
    if shorter < 8 || count > 8 * shorter || count > 1 && !dense() {
        return multiply::by_terms(a, b);
    }
    let mut lift = Lift::new(a.variables);
    for field in primes::for_attempt(0).take(count) {
        lift.add(&a.reduce_into(&field).mul(&b.reduce_into(&field)));
    }
    lift.into_poly()
}

/// If q·b ≡ a modulo M and both sides have coefficients below M/2, then q·b = a.
pub fn divide(a: &Poly<Integers>, b: &Poly<Integers>) -> Option<Poly<Integers>> {
    let bits = a.bits();
    let count = bits.div_ceil(primes::BITS) as usize;
    let fewest_terms = if count == 1 { 4 } else { 16.max(count / 4) };
    if b.len() < fewest_terms {
        return divide::by_terms(a, b);
    }
    Integers.div_exact(a.leading(), b.leading())?;
    let mut lift = Lift::new(a.variables);
    // A quotient that needs still more primes is probably not over the integers at all.
    for field in primes::for_attempt(0).take(2 * count + 2) {
        let divisor = b.reduce_into(&field);
        if divisor.is_zero() {
            continue;
        }
        lift.add(&a.reduce_into(&field).div_exact(&divisor)?);
        if lift.modulus.bits() >= bits.max(product_bits(&lift.poly, b)) + 2 {
            return Some(lift.into_poly());
        }
    }
    divide::by_terms(a, b)
}
