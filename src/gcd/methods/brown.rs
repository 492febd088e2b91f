//! Brown's dense algorithm (1971) over a finite field: evaluate the last variable, recurse, and
//! interpolate.
//!
//! Bounds on the degrees say how many points to take, so no level divides. The result is wrong if
//! every point of some level was unlucky, which the caller's trial division shows.
//!
//! For a GCD xy + 1, the monic images at y = 2 and y = 3 are x + 1/2 and x + 1/3. Times the GCD of
//! the leading coefficients, here y, they are 2x + 1 and 3x + 1, and the line through each
//! coefficient gives xy + 1.

use std::cmp::Ordering;

use fastrand::Rng;

use crate::budget;
use crate::dense::{self, Dense};
use crate::poly::Poly;
use crate::ring::Finite;

/// So many useless points in a row mean that the field has no more.
const MAX_MISSES: usize = 256;

/// In a field this large, a point that changes nothing all but proves the interpolant complete.
const TRUSTED_BITS: u32 = 24;

/// The monic GCD in one variable.
pub type UnivariateStep<'a, F> = &'a mut dyn FnMut(&F, Dense<F>, Dense<F>) -> Dense<F>;

pub struct Brown<'a, F: Finite> {
    /// For each variable but the first, a bound on the degree of the GCD.
    pub bounds: &'a [u32],
    pub rng: &'a mut Rng,
    pub univariate: UnivariateStep<'a, F>,
}

impl<F: Finite> Brown<'_, F> {
    /// A monic candidate, unless the field has too few points.
    pub fn gcd(&mut self, a: &Poly<F>, b: &Poly<F>) -> Option<Poly<F>> {
        let (field, last) = (a.ring(), a.variables() - 1);
        if last == 0 {
            return Some(Poly::from_dense(field, (self.univariate)(field, a.to_dense(), b.to_dense())));
        }
        let (mut a, mut b) = (Rows::of(a), Rows::of(b));
        let content = dense::gcd(field, a.remove_content(), b.remove_content());
        let scale = dense::gcd(field, a.rows[0].clone(), b.rows[0].clone());
        let shorter = a.width().min(b.width());
        let longer = a.width().max(b.width());
        let needed = (scale.len() + self.bounds[last] as usize + 1).saturating_sub(content.len());

        let mut result = Rows::empty(field, last);
        // The product of x − point over the points in `result`.
        let mut nodes = vec![field.one()];
        let (mut misses, mut unlucky) = (0, Vec::new());
        while nodes.len() <= needed.clamp(1, shorter) {
            misses += 1;
            if misses > MAX_MISSES {
                return None;
            }
            // Zero is often unlucky, so it is the last resort of a small field.
            let point = if misses == MAX_MISSES { field.zero() } else { field.random(self.rng) };
            let powers = dense::powers(field, &point, longer + 1);
            let at_point = |row: &[F::Elem]| dense::evaluate(field, row, &powers);
            let vanishes = |row: &&Dense<F>| field.is_zero(&at_point(row));
            if [&nodes, &a.rows[0], &b.rows[0]].iter().any(vanishes) || unlucky.contains(&point) {
                continue;
            }
            let image = self.gcd(&a.evaluate(&powers), &b.evaluate(&powers))?;
            match result.prefixes.get(..last).map(|known| image.monomial(0).cmp(known)) {
                Some(Ordering::Greater) => {
                    unlucky.push(point);
                    continue;
                }
                Some(Ordering::Less) => (result, nodes) = (Rows::empty(field, last), vec![field.one()]),
                Some(Ordering::Equal) | None => {}
            }
            misses = 0;
            let coprime = image.is_constant();
            let changed = result.interpolate(&image.scaled(&at_point(&scale)), &nodes, &powers);
            if coprime || !changed && field.size_bits() >= TRUSTED_BITS {
                break;
            }
            dense::add_root(field, &mut nodes, &point);
        }
        result.remove_content();
        let gcd = result.times(&content).normalized();
        budget::record(gcd.len(), field.bits(&field.one()));
        Some(gcd)
    }
}

/// A polynomial with a dense coefficient in its last variable for each monomial in the others.
struct Rows<'a, F: Finite> {
    field: &'a F,
    others: usize,
    prefixes: Vec<u32>,
    rows: Vec<Dense<F>>,
}

impl<'a, F: Finite> Rows<'a, F> {
    fn empty(field: &'a F, others: usize) -> Self {
        Self { field, others, prefixes: Vec::new(), rows: Vec::new() }
    }

    fn of(poly: &'a Poly<F>) -> Self {
        let (field, others) = (poly.ring(), poly.variables() - 1);
        let mut rows = Self::empty(field, others);
        let (mut current, mut cells) = (None, 0);
        for (monomial, coefficient) in poly.terms() {
            let prefix = &monomial[..others];
            let exponent = monomial[others] as usize;
            if !current.is_some_and(|known: &[u32]| known.iter().eq(prefix)) {
                cells += exponent + 1;
                budget::reserve(cells, size_of::<F::Elem>());
                rows.prefixes.extend_from_slice(prefix);
                rows.rows.push(vec![field.zero(); exponent + 1]);
                current = Some(prefix);
            }
            rows.rows.last_mut().expect("a row was started")[exponent] = coefficient.clone();
        }
        rows
    }

    fn width(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Divides by the GCD of the rows, and returns it.
    fn remove_content(&mut self) -> Dense<F> {
        let mut content = self.rows.iter().min_by_key(|row| row.len()).cloned().unwrap_or_default();
        for row in &self.rows {
            if content.len() == 1 {
                return vec![self.field.one()];
            }
            content = dense::gcd(self.field, content, row.clone());
        }
        self.rows.iter_mut().for_each(|row| *row = dense::quotient(self.field, row, &content));
        content
    }

    fn evaluate(&self, powers: &[F::Elem]) -> Poly<F> {
        let mut image = Poly::with_capacity(self.field, self.others, self.rows.len());
        for (prefix, row) in self.prefixes.chunks_exact(self.others).zip(&self.rows) {
            budget::spend(row.len());
            image.push(prefix, dense::evaluate(self.field, row, powers));
        }
        image
    }

    /// Newton's step: takes the value `image` at a new point. Returns whether that changed anything.
    fn interpolate(&mut self, image: &Poly<F>, nodes: &[F::Elem], powers: &[F::Elem]) -> bool {
        let field = self.field;
        let inverse = field.inv(&dense::evaluate(field, nodes, powers));
        let (mut index, mut changed) = (0, false);
        let mut terms = image.terms().peekable();
        while index < self.rows.len() || terms.peek().is_some() {
            let at = index * self.others;
            let known = self.prefixes.get(at..at + self.others);
            let order = terms.peek().map(|term| term.0).cmp(&known);
            let term = terms.next_if(|_| order != Ordering::Less);
            if let (Some((prefix, _)), Ordering::Greater) = (term, order) {
                self.prefixes.splice(at..at, prefix.iter().copied());
                self.rows.insert(index, Vec::with_capacity(powers.len().min(16)));
            }
            let row = &mut self.rows[index];
            let wanted = term.map_or_else(|| field.zero(), |term| term.1.clone());
            let error = field.sub(&wanted, &dense::evaluate(field, row, powers));
            if !field.is_zero(&error) {
                dense::add_multiple(field, row, &field.mul(&error, &inverse), nodes);
                changed = true;
            }
            index += 1;
        }
        changed
    }

    fn times(mut self, factor: &[F::Elem]) -> Poly<F> {
        if factor.len() > 1 {
            self.rows.iter_mut().for_each(|row| *row = dense::mul(self.field, row, factor));
        }
        let terms = self.rows.iter().map(Vec::len).sum();
        let mut poly = Poly::with_capacity(self.field, self.others + 1, terms);
        let mut monomial = vec![0; self.others + 1];
        for (prefix, row) in self.prefixes.chunks_exact(self.others).zip(self.rows) {
            monomial[..self.others].copy_from_slice(prefix);
            for (exponent, coefficient) in row.into_iter().enumerate().rev() {
                monomial[self.others] = exponent as u32;
                poly.push(&monomial, coefficient);
            }
        }
        poly
    }
}
