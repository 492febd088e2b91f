//! Sparse polynomials in any number of variables.

mod arithmetic;
pub mod by_primes;
pub mod divide;
mod main_variable;
pub mod multiply;
mod packing;
mod slots;

use super::budget;
use super::dense::Dense;
use super::ring::Ring;

/// Terms with coefficients other than zero, in falling lexicographic order of their exponents.
#[derive(Clone, Debug)]
pub struct Poly<R: Ring> {
    ring: R,
    /// At least one, even for a constant.
    variables: usize,
    /// One row of `variables` exponents for each term.
    exponents: Vec<u32>,
    coefficients: Vec<R::Elem>,
}

impl<R: Ring> PartialEq for Poly<R> {
    fn eq(&self, other: &Self) -> bool {
        self.exponents == other.exponents && self.coefficients == other.coefficients
    }
}

impl<R: Ring> Poly<R> {
    pub fn zero(ring: &R, variables: usize) -> Self {
        Self::with_capacity(ring, variables, 0)
    }

    pub fn with_capacity(ring: &R, variables: usize, terms: usize) -> Self {
        let exponents = Vec::with_capacity(terms * variables);
        Self { ring: ring.clone(), variables, exponents, coefficients: Vec::with_capacity(terms) }
    }

    /// The constant `value`, in the ring and variables of `self`.
    pub fn constant(&self, value: R::Elem) -> Self {
        let mut constant = self.empty(1);
        constant.push(&vec![0; self.variables], value);
        constant
    }

    pub fn one(&self) -> Self {
        self.constant(self.ring.one())
    }

    /// Zero, in the ring and variables of `self`, with room for some terms.
    pub fn empty(&self, terms: usize) -> Self {
        Self::with_capacity(&self.ring, self.variables, terms)
    }

    /// The sum of terms that come in any order.
    pub fn from_terms(
        ring: &R,
        variables: usize,
        exponents: Vec<u32>,
        mut coefficients: Vec<R::Elem>,
    ) -> Self {
        budget::spend(exponents.len());
        let in_order = exponents.chunks_exact(variables).is_sorted_by(|a, b| a > b);
        if in_order && !coefficients.iter().any(|c| ring.is_zero(c)) {
            return Self { ring: ring.clone(), variables, exponents, coefficients };
        }
        let row = |term: usize| &exponents[term * variables..][..variables];
        let order = falling_order(&exponents, variables);
        let mut sum = Self::with_capacity(ring, variables, order.len());
        for like in order.chunk_by(|&a, &b| row(a) == row(b)) {
            let first = std::mem::replace(&mut coefficients[like[0]], ring.zero());
            let total = like[1..].iter().fold(first, |total, &i| ring.add(&total, &coefficients[i]));
            sum.push(row(like[0]), total);
        }
        sum
    }

    pub fn from_dense(ring: &R, dense: Dense<R>) -> Self {
        let mut poly = Self::with_capacity(ring, 1, dense.len());
        for (exponent, coefficient) in dense.into_iter().enumerate().rev() {
            poly.push(&[exponent as u32], coefficient);
        }
        poly
    }

    /// The coefficients of a polynomial in its first variable alone.
    pub fn to_dense(&self) -> Dense<R> {
        let length = self.exponents.first().map_or(0, |&degree| degree as usize + 1);
        budget::reserve(length, size_of::<R::Elem>());
        let mut dense = vec![self.ring.zero(); length];
        for (monomial, coefficient) in self.terms() {
            dense[monomial[0] as usize] = coefficient.clone();
        }
        dense
    }

    /// Appends a term below all others, unless it is zero.
    #[inline]
    pub fn push(&mut self, monomial: &[u32], coefficient: R::Elem) {
        if !self.ring.is_zero(&coefficient) {
            match monomial {
                [exponent] => self.exponents.push(*exponent),
                _ => self.exponents.extend_from_slice(monomial),
            }
            self.coefficients.push(coefficient);
        }
    }

    pub fn ring(&self) -> &R {
        &self.ring
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn len(&self) -> usize {
        self.coefficients.len()
    }

    pub fn is_zero(&self) -> bool {
        self.coefficients.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.main_variable().is_none()
    }

    pub fn is_unit(&self) -> bool {
        self.is_constant() && self.coefficients.first().is_some_and(|c| self.ring.is_unit(c))
    }

    #[inline]
    pub fn monomial(&self, term: usize) -> &[u32] {
        &self.exponents[term * self.variables..][..self.variables]
    }

    pub fn monomials(&self) -> std::slice::ChunksExact<'_, u32> {
        self.exponents.chunks_exact(self.variables)
    }

    pub fn coefficients(&self) -> &[R::Elem] {
        &self.coefficients
    }

    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&[u32], &R::Elem)> {
        self.monomials().zip(&self.coefficients)
    }

    /// The exponents, row by row, and the coefficients.
    pub fn into_terms(self) -> (Vec<u32>, Vec<R::Elem>) {
        (self.exponents, self.coefficients)
    }

    /// The coefficient of the first term of a polynomial that is not zero.
    pub fn leading(&self) -> &R::Elem {
        &self.coefficients[0]
    }

    /// The highest exponent of each variable.
    pub fn degrees(&self) -> Vec<u32> {
        self.fold_exponents(u32::max)
    }

    /// The lowest exponent of each variable.
    pub fn valuations(&self) -> Vec<u32> {
        self.fold_exponents(u32::min)
    }

    fn fold_exponents(&self, pick: impl Fn(u32, u32) -> u32) -> Vec<u32> {
        let mut monomials = self.monomials();
        let mut picked = monomials.next().map_or_else(|| vec![0; self.variables], <[u32]>::to_vec);
        for monomial in monomials {
            picked.iter_mut().zip(monomial).for_each(|(best, &e)| *best = pick(*best, e));
        }
        picked
    }

    pub fn total_degree(&self) -> u64 {
        self.monomials().map(total_degree).max().unwrap_or(0)
    }

    /// The length of the longest coefficient.
    pub fn bits(&self) -> u64 {
        self.coefficients.iter().map(|c| self.ring.bits(c)).max().unwrap_or(0)
    }

    /// Notes this polynomial as an intermediate result.
    pub fn record(&self) {
        budget::record(self.len(), self.bits());
    }

    /// The memory that a term with a coefficient of `bits` takes.
    pub fn term_bytes(&self, bits: u64) -> usize {
        4 * self.variables + size_of::<R::Elem>() + bits as usize / 64 * 8
    }

    pub fn map<S: Ring>(&self, ring: &S, image: impl FnMut(&R::Elem) -> S::Elem) -> Poly<S> {
        self.with_coefficients(ring, self.coefficients.iter().map(image).collect())
    }

    /// The same polynomial over another ring, if every coefficient is an integer.
    pub fn convert<S: Ring>(&self, ring: &S) -> Option<Poly<S>> {
        Some(self.with_coefficients(ring, self.ring.convert_all(&self.coefficients, ring)?))
    }

    /// The images of the coefficients, which must be integers, in another ring.
    pub fn coefficients_over<S: Ring>(&self, ring: &S) -> Vec<S::Elem> {
        self.ring.convert_all(&self.coefficients, ring).expect("the coefficients are integers")
    }

    /// The image of a polynomial with integer coefficients in another ring.
    pub fn reduce_into<S: Ring>(&self, ring: &S) -> Poly<S> {
        self.with_coefficients(ring, self.coefficients_over(ring))
    }

    /// The monomials of `self` with other coefficients.
    pub fn with_coefficients<S: Ring>(&self, ring: &S, coefficients: Vec<S::Elem>) -> Poly<S> {
        budget::spend(coefficients.len());
        if !coefficients.iter().any(|c| ring.is_zero(c)) {
            let exponents = self.exponents.clone();
            return Poly { ring: ring.clone(), variables: self.variables, exponents, coefficients };
        }
        let mut poly = Poly::with_capacity(ring, self.variables, coefficients.len());
        self.monomials().zip(coefficients).for_each(|(monomial, c)| poly.push(monomial, c));
        poly
    }

    /// Rewrites each monomial as one in `variables` variables, which start at zero.
    pub fn map_monomials(&self, variables: usize, rewrite: impl Fn(&[u32], &mut [u32])) -> Self {
        let mut exponents = vec![0; self.len() * variables];
        for (old, new) in self.monomials().zip(exponents.chunks_exact_mut(variables)) {
            rewrite(old, new);
        }
        Self::from_terms(&self.ring, variables, exponents, self.coefficients.clone())
    }

    /// Makes variable `order[i]` the i-th.
    pub fn reordered(&self, order: &[usize]) -> Self {
        self.map_monomials(self.variables, |old, new| {
            new.iter_mut().zip(order).for_each(|(exponent, &from)| *exponent = old[from]);
        })
    }

    /// Undoes [`Poly::reordered`].
    pub fn restored(&self, order: &[usize]) -> Self {
        self.map_monomials(self.variables, |old, new| {
            old.iter().zip(order).for_each(|(&exponent, &to)| new[to] = exponent);
        })
    }
}

/// The numbers of the rows, from the highest monomial down.
fn falling_order(exponents: &[u32], variables: usize) -> Vec<usize> {
    let row = |term: usize| &exponents[term * variables..][..variables];
    let mut order: Vec<_> = (0..exponents.len() / variables).collect();
    order.sort_by(|&a, &b| row(b).cmp(row(a)));
    order
}

pub fn total_degree(monomial: &[u32]) -> u64 {
    monomial.iter().copied().map(u64::from).sum()
}

#[cfg(test)]
mod tests;
