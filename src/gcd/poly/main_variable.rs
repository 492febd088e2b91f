//! A polynomial seen as one in its main variable, with polynomials in the later ones as coefficients.
//!
//! Each function that takes a variable needs all earlier variables to be absent.

use std::ops::Range;

use super::Poly;
use crate::ring::Ring;

impl<R: Ring> Poly<R> {
    /// The first variable that occurs.
    pub fn main_variable(&self) -> Option<usize> {
        self.monomials().next()?.iter().position(|&exponent| exponent > 0)
    }

    pub fn degree(&self, main: usize) -> u32 {
        self.exponents.get(main).copied().unwrap_or(0)
    }

    pub fn leading_coefficient(&self, main: usize) -> Self {
        self.coefficient(main, self.run_from(main, 0))
    }

    /// All but the terms of the highest degree.
    pub fn reductum(&self, main: usize) -> Self {
        self.slice(self.run_from(main, 0).end..self.len())
    }

    /// The degrees that occur, from the highest, with their coefficients.
    pub fn coefficients_in(&self, main: usize) -> impl Iterator<Item = (u32, Self)> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let degree = *self.exponents.get(start * self.variables + main)?;
            let run = self.run_from(main, start);
            start = run.end;
            Some((degree, self.coefficient(main, run)))
        })
    }

    /// The product with a power of one variable.
    pub fn raised(self, variable: usize, exponent: u32) -> Self {
        let mut monomial = vec![0; self.variables];
        monomial[variable] = exponent;
        self.shifted(&monomial)
    }

    /// Cancels terms of `self` until its degree is below that of `divisor`, multiplying it by the
    /// divisor's leading coefficient once for each. Returns what is left and the number of terms.
    pub fn cancel_terms(&self, divisor: &Self, main: usize) -> (Self, u32) {
        let leading = divisor.leading_coefficient(main);
        let tail = divisor.reductum(main);
        let (mut rest, mut count) = (self.clone(), 0);
        while let Some(gap) = rest.degree(main).checked_sub(divisor.degree(main)) {
            let multiple = rest.leading_coefficient(main).raised(main, gap).mul(&tail);
            rest = rest.reductum(main).mul(&leading).sub(&multiple);
            count += 1;
        }
        (rest, count)
    }

    /// The remainder of lc^(δ+1)·`self`, where lc leads the divisor and δ is the gap in degree.
    pub fn pseudo_remainder(&self, divisor: &Self, main: usize) -> Self {
        let (rest, count) = self.cancel_terms(divisor, main);
        if rest.is_zero() {
            return rest;
        }
        let missing = self.degree(main) - divisor.degree(main) + 1 - count;
        let remainder = rest.mul(&divisor.leading_coefficient(main).pow(missing));
        remainder.record();
        remainder
    }

    /// The terms from `start` on that have its degree.
    fn run_from(&self, main: usize, start: usize) -> Range<usize> {
        let degree = |term: usize| self.monomial(term)[main];
        start..(start..self.len()).find(|&term| degree(term) != degree(start)).unwrap_or(self.len())
    }

    fn coefficient(&self, main: usize, run: Range<usize>) -> Self {
        let mut coefficient = self.slice(run);
        coefficient.exponents.iter_mut().skip(main).step_by(self.variables).for_each(|e| *e = 0);
        coefficient
    }

    /// Some consecutive terms.
    pub fn slice(&self, terms: Range<usize>) -> Self {
        let rows = terms.start * self.variables..terms.end * self.variables;
        Self {
            ring: self.ring.clone(),
            variables: self.variables,
            exponents: self.exponents[rows].to_vec(),
            coefficients: self.coefficients[terms].to_vec(),
        }
    }
}
