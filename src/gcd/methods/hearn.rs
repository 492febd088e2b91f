//! The three algorithms of Hearn (1979, section 2), which differ in how they keep remainders small.
//!
//! A remainder is swollen by the leading coefficients of earlier divisors, and trial division takes
//! those out without a GCD. After the divisor 2x² + 1, a remainder 12x + 8 would be cut to 3x + 2.

use super::recursive::{self, Recursive, by_falling_degree, gcd_with_constant};
use crate::poly::Poly;
use crate::ring::Ring;

/// What is done to each remainder, by the names in the paper.
#[derive(Clone, Copy, PartialEq)]
pub enum Hearn {
    /// It is made primitive.
    Prim,
    /// Trial division alone.
    Basic,
    /// Trial division, then the primitive part of the rest. This is his algorithm of choice.
    Full,
}

pub fn gcd<R: Ring>(algorithm: Hearn, inputs: [&Poly<R>; 2]) -> Poly<R> {
    recursive::in_order(&algorithm, inputs, recursive::least_degree)
}

impl<R: Ring> Recursive<R> for Hearn {
    /// `primgcd`.
    fn primitive_gcd(&self, mut u: Poly<R>, mut v: Poly<R>, main: usize) -> Poly<R> {
        let divides_by_trial = *self != Hearn::Prim;
        let keeps_primitive = *self != Hearn::Basic;
        if divides_by_trial && let Some(gcd) = at_a_glance(&u, &v, main) {
            return gcd;
        }
        let mut multipliers = Multipliers(Vec::new());
        loop {
            // `remf`, which multiplies once for each term that it cancels.
            let (mut remainder, _) = u.cancel_terms(&v, main);
            remainder.record();
            if remainder.is_zero() {
                return if keeps_primitive { v } else { self.primitive_part(&v, main) };
            } else if remainder.degree(main) == 0 {
                return v.one();
            }
            if divides_by_trial {
                remainder = multipliers.strip(remainder, &v, main);
            }
            if keeps_primitive {
                remainder = self.primitive_part(&remainder, main);
            }
            (u, v) = (v, remainder);
        }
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
