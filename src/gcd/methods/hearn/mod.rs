//! What the three algorithms of Hearn (1979, section 2) share: the driver `gcd1`, the main variable
//! of least degree, and the remainder `remf`, which multiplies once for each term that it cancels.

mod basic;
mod full;
mod primitive;

pub use basic::Basic;
pub use full::Full;
pub use primitive::Primitive;

use super::recursive::{self, Recursive, by_falling_degree, gcd_with_constant};
use crate::poly::Poly;
use crate::ring::Ring;

/// One of Hearn's definitions of `primgcd`.
pub trait Sequence: Sized {
    /// The GCD of two polynomials that are primitive in `main`, with deg u ≥ deg v > 0.
    fn gcd_of_primitives<R: Ring>(hearn: &Hearn<Self>, u: Poly<R>, v: Poly<R>, main: usize) -> Poly<R>;
}

pub struct Hearn<S>(S);

pub fn gcd<R: Ring>(sequence: impl Sequence, inputs: [&Poly<R>; 2]) -> Poly<R> {
    recursive::in_order(&Hearn(sequence), inputs, recursive::least_degree)
}

impl<R: Ring, S: Sequence> Recursive<R> for Hearn<S> {
    fn primitive_gcd(&self, u: Poly<R>, v: Poly<R>, main: usize) -> Poly<R> {
        S::gcd_of_primitives(self, u, v, main)
    }

    /// `gcd1`. Unlike the printed one, it divides the power of the main variable out of both sides.
    fn gcd(&self, u: &Poly<R>, v: &Poly<R>) -> Poly<R> {
        let (Some(first), Some(second)) = (u.main_variable(), v.main_variable()) else {
            return gcd_with_constant(u, v);
        };
        if let Some(divisor) = dividing(u, v) {
            return divisor.clone();
        }
        let main = first.min(second);
        let content_u = self.content(u, main);
        let content_v = self.content(v, main);
        let [valuation_u, valuation_v] = [u, v].map(|poly| poly.monomial(poly.len() - 1)[main]);
        let common = self.gcd(&content_u, &content_v).raised(main, valuation_u.min(valuation_v));
        let u = u.div_factor(&content_u.raised(main, valuation_u));
        let v = v.div_factor(&content_v.raised(main, valuation_v));
        let (u, v) = by_falling_degree(u, v, main);
        if v.degree(main) == 0 { common } else { common.mul(&self.primitive_gcd(u, v, main)) }
    }
}

/// `divchk` both ways: the one that divides the other, if any.
fn dividing<'a, R: Ring>(u: &'a Poly<R>, v: &'a Poly<R>) -> Option<&'a Poly<R>> {
    u.div_exact(v).map(|_| v).or_else(|| v.div_exact(u).map(|_| u))
}

/// `remf`.
fn reduce<R: Ring>(u: &Poly<R>, v: &Poly<R>, main: usize) -> Poly<R> {
    let (remainder, _) = u.cancel_terms(v, main);
    remainder.record();
    remainder
}

/// The GCD of two primitive polynomials, if one divides the other or the second is linear.
fn at_a_glance<R: Ring>(u: &Poly<R>, v: &Poly<R>, main: usize) -> Option<Poly<R>> {
    dividing(u, v).cloned().or_else(|| (v.degree(main) == 1).then(|| v.one()))
}

/// `lclst`: the leading coefficients of the divisors so far, whose powers swell the remainders.
struct Multipliers<R: Ring>(Vec<Poly<R>>);

impl<R: Ring> Multipliers<R> {
    /// Notes the divisor that left `remainder`, and takes out what trial division can.
    fn strip(&mut self, mut remainder: Poly<R>, divisor: &Poly<R>, main: usize) -> Poly<R> {
        let leading = divisor.leading_coefficient(main);
        // A unit divides for ever.
        if !leading.is_unit() {
            self.0.push(leading);
        }
        if let Some(monic) = remainder.div_exact(&remainder.leading_coefficient(main)) {
            return monic;
        }
        for multiplier in self.0.iter().rev() {
            while let Some(quotient) = remainder.div_exact(multiplier) {
                remainder = quotient;
            }
        }
        remainder
    }
}
