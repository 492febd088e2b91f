//! The monomials of a polynomial that is being interpolated, found a few variables at a time.
//!
//! As in Zippel's algorithm (1979), each monomial extends one already known. So the roots of a
//! recurrence are found among few candidates, with no factoring and no discrete logarithm, and any
//! field will do.
//!
//! Take x²z + xz³ at the point x = 2, z = 3. While only x moves, the roots are 4 and 2, so x² and x
//! occur. Once z moves too they are 12 and 54, which the candidates 4·3^k and 2·3^k show to be x²z
//! and xz³.

use std::ops::RangeInclusive;

use crate::budget;
use crate::dense::{self, Dense};
use crate::ring::Field;

/// For each power of y that occurs, monomials in the variables done so far.
pub struct Support<F: Field> {
    variables: usize,
    /// A row for each monomial. An exponent counts from the start of its variable's range.
    pub exponents: Vec<u32>,
    /// The value of each monomial at the point.
    pub values: Vec<F::Elem>,
    /// How many monomials each power of y has.
    pub counts: Vec<usize>,
}

/// A variable to add, with its coordinate and the exponents that it may have.
pub struct Addition<'a, F: Field> {
    pub variable: usize,
    pub coordinate: &'a F::Elem,
    pub range: RangeInclusive<i64>,
}

impl<F: Field> Addition<'_, F> {
    pub fn choices(&self) -> usize {
        (self.range.end() - self.range.start() + 1).max(0) as usize
    }
}

/// The value of the monomial that has the lowest exponent of each range.
pub fn lowest_value<F: Field>(field: &F, additions: &[Addition<F>]) -> F::Elem {
    let (mut above, mut below) = (field.one(), field.one());
    for Addition { coordinate, range, .. } in additions {
        let side = if *range.start() < 0 { &mut below } else { &mut above };
        *side = field.mul(side, &field.pow(coordinate, range.start().unsigned_abs().into()));
    }
    field.mul(&above, &field.inv(&below))
}

impl<F: Field> Support<F> {
    /// The monomial 1 at each of some powers of y.
    pub fn new(field: &F, variables: usize, levels: usize) -> Self {
        let exponents = vec![0; variables * levels];
        Self { variables, exponents, values: vec![field.one(); levels], counts: vec![1; levels] }
    }

    /// Adds variables, given for each power of y the polynomial whose roots are the new values.
    /// Fails unless each polynomial has as many roots among the candidates as its degree.
    pub fn extend(&self, field: &F, additions: &[Addition<F>], characteristics: &[Dense<F>]) -> Option<Self> {
        let mut factors = vec![lowest_value(field, additions)];
        for addition in additions {
            let known = factors.len();
            for index in 0..known * addition.choices().checked_sub(1)? {
                factors.push(field.mul(&factors[index], addition.coordinate));
            }
        }
        let width = characteristics.iter().map(Vec::len).max()?;
        budget::reserve(factors.len() * width, size_of::<F::Elem>());
        let mut powers = Vec::with_capacity(factors.len() * width);
        factors.iter().for_each(|factor| dense::push_powers(field, &mut powers, factor, width));

        let exponents = Vec::new();
        let values = Vec::new();
        let counts = Vec::new();
        let mut next = Self { variables: self.variables, exponents, values, counts };
        let mut known = self.exponents.chunks_exact(self.variables).zip(&self.values);
        let mut scaled = Vec::with_capacity(width);
        for (characteristic, &count) in characteristics.iter().zip(&self.counts) {
            let before = next.values.len();
            for (monomial, value) in known.by_ref().take(count) {
                budget::spend(powers.len());
                scaled.clear();
                dense::push_powers(field, &mut scaled, value, characteristic.len());
                for (power, coefficient) in scaled.iter_mut().zip(characteristic) {
                    *power = field.mul(power, coefficient);
                }
                for (index, powers) in powers.chunks_exact(width).enumerate() {
                    if field.is_zero(&dense::evaluate(field, &scaled, powers)) {
                        next.push(monomial, additions, index, field.mul(value, &factors[index]));
                    }
                }
            }
            next.counts.push(next.values.len() - before);
            if next.values.len() - before + 1 != characteristic.len() {
                return None;
            }
        }
        Some(next)
    }

    /// Appends `monomial` times candidate number `index` of the additions.
    fn push(&mut self, monomial: &[u32], additions: &[Addition<F>], mut index: usize, value: F::Elem) {
        let start = self.exponents.len();
        self.exponents.extend_from_slice(monomial);
        for addition in additions {
            self.exponents[start + addition.variable] = (index % addition.choices()) as u32;
            index /= addition.choices();
        }
        self.values.push(value);
    }
}
