//! A polynomial with t terms, evaluated at the powers of a point, gives a sequence with a linear
//! recurrence of order t. Its roots are the values of the monomials (Ben-Or and Tiwari, 1988).
//!
//! At x = 2, 4, 8, 16, the polynomial 3x² + x is 14, 52, 200, 784. Each value is 6 times the last
//! less 8 times the one before, and z² − 6z + 8 has the roots 4 and 2: the values of x² and x at 2.

use crate::budget;
use crate::dense::{self, Dense};
use crate::ring::Field;

/// The algorithm of Berlekamp and Massey, in a form without inverses.
pub struct Recurrence<F: Field> {
    pub values: Vec<F::Elem>,
    /// The connection polynomial, with `order` + 1 coefficients.
    current: Vec<F::Elem>,
    /// The one before the order last grew, its discrepancy then, and the values seen since.
    previous: Vec<F::Elem>,
    previous_discrepancy: F::Elem,
    gap: usize,
}

impl<F: Field> Recurrence<F> {
    pub fn new(field: &F) -> Self {
        let current = vec![field.one()];
        let previous = vec![field.one()];
        Self { values: Vec::with_capacity(8), current, previous, previous_discrepancy: field.one(), gap: 0 }
    }

    pub fn order(&self) -> usize {
        self.current.len() - 1
    }

    /// Whether the recurrence has foretold a value.
    pub fn is_settled(&self) -> bool {
        self.values.len() > 2 * self.order()
    }

    pub fn push(&mut self, field: &F, value: F::Elem) {
        budget::spend(3 * self.current.len());
        self.values.push(value);
        self.gap += 1;
        let discrepancy = field.dot(self.current.iter().zip(self.values.iter().rev()));
        if field.is_zero(&discrepancy) {
            return;
        }
        let grows = self.is_settled();
        let length = if grows { self.values.len() - self.order() + 1 } else { self.current.len() };
        let (zero, factor) = (field.zero(), field.neg(&discrepancy));
        let coefficient = |i: usize| {
            let earlier = i.checked_sub(self.gap).and_then(|j| self.previous.get(j));
            let own = self.current.get(i).unwrap_or(&zero);
            field.dot([(own, &self.previous_discrepancy), (earlier.unwrap_or(&zero), &factor)])
        };
        let next = (0..length).map(coefficient).collect();
        let replaced = std::mem::replace(&mut self.current, next);
        if grows {
            (self.previous, self.previous_discrepancy, self.gap) = (replaced, discrepancy, 0);
        }
    }

    /// A polynomial whose roots are the values of the monomials.
    pub fn characteristic(&self) -> Dense<F> {
        self.current.iter().rev().cloned().collect()
    }
}

/// The coefficients c_i with `values[j]` = Σ c_i·roots[i]^(j+1), each as a numerator and a
/// denominator. This is Zippel's solution of a transposed Vandermonde system.
pub fn coefficients<F: Field>(
    field: &F,
    characteristic: &[F::Elem],
    roots: &[F::Elem],
    values: &[F::Elem],
) -> Vec<(F::Elem, F::Elem)> {
    let order = roots.len();
    let part = |k: usize| field.dot(characteristic[k + 1..].iter().zip(values));
    let numerator: Vec<_> = (0..order).map(part).collect();
    let mut multiplier = field.zero();
    let differentiate = |coefficient| {
        multiplier = field.add(&multiplier, &field.one());
        field.mul(coefficient, &multiplier)
    };
    let derivative: Vec<_> = characteristic[1..].iter().map(differentiate).collect();
    let solve = |root: &F::Elem| {
        budget::spend(4 * order);
        let powers = dense::powers(field, root, order + 1);
        (dense::evaluate(field, &numerator, &powers), dense::evaluate(field, &derivative, &powers[1..]))
    };
    roots.iter().map(solve).collect()
}

/// The quotients, with one inverse for all of them (Montgomery, 1987).
pub fn divide_all<F: Field>(field: &F, mut fractions: Vec<(F::Elem, F::Elem)>) -> Option<Vec<F::Elem>> {
    let mut product = field.one();
    for (numerator, denominator) in &mut fractions {
        *numerator = field.mul(numerator, &product);
        product = field.mul(&product, denominator);
    }
    let mut inverse = field.inverse(&product)?;
    for (numerator, denominator) in fractions.iter_mut().rev() {
        *numerator = field.mul(numerator, &inverse);
        inverse = field.mul(&inverse, denominator);
    }
    Some(fractions.into_iter().map(|(quotient, _)| quotient).collect())
}
