//! What the two power-series methods of Sasaki and Suzuki share (sections 3 to 5).
//!
//! The other variables are shifted to a point where neither leading coefficient vanishes. Keeping
//! the significant terms then means cutting each coefficient above a total degree E.
//!
//! With E = 1, (x + y + 1)(x + y²) is cut to (x + y + 1)·x, and (x + y + 1)(x + 1 + y³) to (x + y +
//! 1)(x + 1). Their remainder is the GCD x + y + 1, and no higher power of y was ever formed.

use std::cmp::Reverse;

use fastrand::Rng;
use num_bigint::BigInt;

use super::power_series::Series;
use super::recursive::{self, Recursive};
use crate::budget;
use crate::dense::{self, Dense};
use crate::images::{ATTEMPTS, out_of_luck};
use crate::poly::{Poly, total_degree};
use crate::ring::{Domain, FieldTask, Finite, Integers, Ring, primes};

/// A field of this many bits has lucky points nearly everywhere.
const FIELD_BITS: u32 = 12;

/// The step in which the two methods differ.
pub trait Elimination {
    /// From inputs cut to series, lowest degree first, a multiple of their GCD whose leading
    /// coefficient has a constant term. `None` asks for another point.
    fn eliminate<R: Points>(inputs: [Vec<Series<R>>; 2], attempt: u32) -> Option<Vec<Series<R>>>;
}

/// A ring with evaluation points.
pub trait Points: Ring {
    fn coordinate(&self, rng: &mut Rng, attempt: u32) -> Self::Elem;

    /// An upper bound on the degree of the GCD in one variable, by a modular method.
    fn gcd_degree(&self, inputs: [Dense<Self>; 2], attempt: u32) -> Option<usize>;
}

impl Points for Integers {
    fn coordinate(&self, rng: &mut Rng, attempt: u32) -> BigInt {
        let reach = 1 << attempt.min(40);
        rng.i64(-reach..=reach).into()
    }

    fn gcd_degree(&self, inputs: [Dense<Self>; 2], attempt: u32) -> Option<usize> {
        let field = primes::for_attempt(attempt).next()?;
        let images = inputs.map(|input| field.embed_all(&input));
        let keeps_degrees = images.iter().all(|image| image.last() != Some(&0));
        keeps_degrees.then(|| field.gcd_degree(images, attempt))?
    }
}

impl<F: Finite> Points for F {
    fn coordinate(&self, rng: &mut Rng, _: u32) -> F::Elem {
        self.random(rng)
    }

    fn gcd_degree(&self, [a, b]: [Dense<F>; 2], _: u32) -> Option<usize> {
        Some(dense::gcd(self, a, b).len() - 1)
    }
}

/// As in the paper's program, the main variable is the one of highest degree.
pub fn gcd<R: Points>(elimination: impl Elimination, inputs: [&Poly<R>; 2]) -> Poly<R> {
    recursive::in_order(&BySeries(elimination), inputs, |a, b| Reverse(a.max(b)))
}

/// The same over a prime field, which may be too small to have a lucky point itself.
pub fn over_prime_field<R: Domain>(elimination: impl Elimination, inputs: [&Poly<R>; 2]) -> Poly<R> {
    let bits = if inputs[0].variables() == 1 { 0 } else { FIELD_BITS };
    inputs[0].ring().with_field(bits, 0, InLargerField(elimination, inputs))
}

struct InLargerField<'a, E, R: Ring>(E, [&'a Poly<R>; 2]);

impl<E: Elimination, R: Ring> FieldTask for InLargerField<'_, E, R> {
    type Output = Poly<R>;

    fn run<F: Finite>(self, field: &F) -> Poly<R> {
        let [a, b] = self.1.map(|input| input.reduce_into(field));
        gcd(self.0, [&a, &b]).normalized().reduce_into(self.1[0].ring())
    }
}

struct BySeries<E>(E);

impl<R: Points, E: Elimination> Recursive<R> for BySeries<E> {
    fn primitive_gcd(&self, a: Poly<R>, b: Poly<R>, main: usize) -> Poly<R> {
        let ring = a.ring();
        let scale = self.gcd(&a.leading_coefficient(main), &b.leading_coefficient(main));
        // Lemma 4.
        let excess = |poly: &Poly<R>| {
            let highest = poly.monomials().map(|monomial| total_degree(&monomial[main + 1..])).max();
            highest.unwrap_or(0) - poly.leading_coefficient(main).total_degree()
        };
        let order = (excess(&a).min(excess(&b)) + scale.total_degree()) as usize;
        let mut rng = Rng::with_seed(0);
        let attempt = |attempt: u32| {
            // The origin comes first, as it keeps the inputs sparse.
            let mut point = vec![ring.zero(); a.variables()];
            if attempt > 0 {
                point[main + 1..].fill_with(|| ring.coordinate(&mut rng, attempt));
            }
            let [first, second, scale] = [&a, &b, &scale].map(|poly| expand(poly, main, &point, order));
            if [&first, &second].iter().any(|input| !input[input.len() - 1].has_constant_term()) {
                return None;
            }
            let multiple = E::eliminate([first, second], attempt)?;
            if multiple.len() == 1 {
                return Some(a.one());
            }
            // Equation (13), which leaves the GCD times a divisor of the scale.
            let mut candidate = a.empty(0);
            for (degree, coefficient) in multiple.iter().enumerate() {
                let quotient = coefficient.mul(&scale[0]).div(&multiple[multiple.len() - 1])?;
                candidate = candidate.add(&quotient.sum().raised(main, degree as u32));
            }
            let back: Vec<_> = point.iter().map(|coordinate| ring.neg(coordinate)).collect();
            let gcd = self.primitive_part(&translate(&candidate, &back, order), main);
            a.div_exact(&gcd).and_then(|_| b.div_exact(&gcd)).map(|_| gcd)
        };
        (0..ATTEMPTS).find_map(attempt).unwrap_or_else(|| out_of_luck())
    }
}

/// The coefficients of `poly` in `main`, lowest degree first, as series about `point`.
fn expand<R: Ring>(poly: &Poly<R>, main: usize, point: &[R::Elem], order: usize) -> Vec<Series<R>> {
    let length = poly.degree(main) as usize + 1;
    budget::reserve(length * (order + 1), size_of::<Poly<R>>());
    let mut series = vec![Series(vec![poly.empty(0); order + 1]); length];
    for (degree, coefficient) in poly.coefficients_in(main) {
        for (monomial, value) in translate(&coefficient, point, order).terms() {
            if let Some(part) = series[degree as usize].0.get_mut(total_degree(monomial) as usize) {
                part.push(monomial, value.clone());
            }
        }
    }
    series
}

/// Substitutes x + c for each variable x and its coordinate c. Terms above `order` in the variables
/// that move are dropped.
fn translate<R: Ring>(poly: &Poly<R>, point: &[R::Elem], order: usize) -> Poly<R> {
    let ring = poly.ring();
    let (mut result, mut moved) = (poly.clone(), Vec::new());
    for (variable, degree) in poly.degrees().into_iter().enumerate() {
        if ring.is_zero(&point[variable]) {
            continue;
        }
        let mut powers = vec![vec![ring.one()]];
        for exponent in 0..degree as usize {
            let mut power = powers[exponent].clone();
            budget::spend(power.len());
            budget::reserve(exponent * power.len(), poly.term_bytes(ring.bits(&power[0])));
            dense::add_root(ring, &mut power, &ring.neg(&point[variable]));
            power.truncate(order + 1);
            powers.push(power);
        }
        let mut exponents = Vec::new();
        let mut coefficients = Vec::new();
        for (monomial, coefficient) in result.terms() {
            budget::reserve(coefficients.len(), poly.term_bytes(ring.bits(coefficient)));
            let used: usize = moved.iter().map(|&other: &usize| monomial[other] as usize).sum();
            let expansion = &powers[monomial[variable] as usize];
            for (exponent, factor) in (0..).zip(expansion).take(order + 1 - used) {
                exponents.extend_from_slice(monomial);
                exponents[coefficients.len() * poly.variables() + variable] = exponent;
                coefficients.push(ring.mul(coefficient, factor));
            }
        }
        result = Poly::from_terms(ring, poly.variables(), exponents, coefficients);
        moved.push(variable);
    }
    result
}
