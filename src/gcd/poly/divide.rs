//! Exact division: by one dense division, in an array, or in a hash table.
//!
//! The degrees of a quotient are known beforehand. Holding each of its terms to them ends a failing
//! division early, and rules out a carry between packed exponents.

use super::packing::Grid;
use super::{Poly, slots};
use crate::ring::{Field, Ring};
use crate::{budget, dense};

pub fn in_field<F: Field>(a: &Poly<F>, b: &Poly<F>) -> Option<Poly<F>> {
    let division = Division::new(a, b)?;
    let Some(grid) = Grid::new(&division.degrees).filter(|grid| division.suits_dense(grid)) else {
        return division.by_terms();
    };
    let (quotient, remainder) = dense::div_rem(&a.ring, grid.spread(a), &grid.spread(b));
    let quotient = grid.gather(&a.ring, quotient);
    (remainder.is_empty() && quotient.degrees() == division.quotient_degrees).then_some(quotient)
}

pub fn by_terms<R: Ring>(a: &Poly<R>, b: &Poly<R>) -> Option<Poly<R>> {
    Division::new(a, b)?.by_terms()
}

struct Division<'a, R: Ring> {
    dividend: &'a Poly<R>,
    divisor: &'a Poly<R>,
    degrees: Vec<u32>,
    quotient_degrees: Vec<u32>,
}

impl<F: Field> Division<'_, F> {
    /// Whether dense division is cheaper, taking the quotient to be as dense as the dividend.
    fn suits_dense(&self, grid: &Grid) -> bool {
        if self.degrees.len() == 1 {
            return self.divisor.len() > 8;
        }
        let cells: usize = self.quotient_degrees.iter().map(|&degree| degree as usize + 1).product();
        let products = cells * self.dividend.len() / grid.cells * self.divisor.len();
        products / grid.cells > 2 * self.dividend.ring.fast_length()
    }
}

impl<'a, R: Ring> Division<'a, R> {
    fn new(dividend: &'a Poly<R>, divisor: &'a Poly<R>) -> Option<Self> {
        let degrees = dividend.degrees();
        let mut quotient_degrees = divisor.degrees();
        for (degree, whole) in quotient_degrees.iter_mut().zip(&degrees) {
            *degree = whole.checked_sub(*degree)?;
        }
        Some(Self { dividend, divisor, degrees, quotient_degrees })
    }

    fn by_terms(&self) -> Option<Poly<R>> {
        let longest = self.degrees.iter().max().map_or(0, |&degree| degree as usize);
        let affordable = 24 * self.dividend.len() + 4 * longest;
        if let Some(grid) = Grid::new(&self.degrees).filter(|grid| grid.cells <= affordable) {
            return self.in_array(&grid);
        }
        self.in_table()
    }

    /// Divides the leading monomial of a remainder by that of the divisor.
    #[inline]
    fn divide_monomial(&self, monomial: &mut [u32]) -> Option<()> {
        let limits = self.divisor.monomial(0).iter().zip(&self.quotient_degrees);
        for (exponent, (&leading, &degree)) in monomial.iter_mut().zip(limits) {
            *exponent = exponent.checked_sub(leading).filter(|&rest| rest <= degree)?;
        }
        Some(())
    }

    /// Appends a term to the quotient, and returns its negated coefficient.
    #[inline]
    fn extend(&self, quotient: &mut Poly<R>, monomial: &[u32], coefficient: R::Elem) -> R::Elem {
        budget::spend(self.divisor.len());
        budget::reserve(quotient.len(), quotient.term_bytes(quotient.ring.bits(&coefficient)));
        let negated = quotient.ring.neg(&coefficient);
        quotient.push(monomial, coefficient);
        negated
    }

    fn in_array(&self, grid: &Grid) -> Option<Poly<R>> {
        let Self { dividend, divisor, .. } = self;
        let ring = &dividend.ring;
        let divide = ring.divider(divisor.leading());
        let indices: Vec<_> = divisor.monomials().map(|monomial| grid.index(monomial)).collect();
        let mut cells = grid.spread(dividend);
        let mut quotient = dividend.empty(dividend.len() / 2);
        let mut monomial = vec![0; dividend.variables];
        while let Some(top) = cells.pop() {
            if ring.is_zero(&top) {
                continue;
            }
            grid.unpack(cells.len(), &mut monomial);
            self.divide_monomial(&mut monomial)?;
            let factor = self.extend(&mut quotient, &monomial, divide(&top)?);
            let start = cells.len() - indices[0];
            let shifted = &mut cells[start..];
            for (&index, coefficient) in indices[1..].iter().zip(&divisor.coefficients[1..]) {
                ring.add_product(&mut shifted[index], coefficient, &factor);
            }
        }
        Some(quotient)
    }

    fn in_table(&self) -> Option<Poly<R>> {
        let Self { dividend, divisor, .. } = self;
        let ring = &dividend.ring;
        let divide = ring.divider(divisor.leading());
        let mut tail = divisor.monomials();
        tail.next();
        let mut slots = slots::new(&self.degrees, tail);
        slots.start_with(dividend.monomials());
        let mut remainder = dividend.coefficients.clone();
        let mut quotient = dividend.empty(dividend.len() / divisor.len());
        let mut monomial = vec![0; dividend.variables];
        while let Some(slot) = slots.pop_highest(&mut monomial) {
            let top = std::mem::replace(&mut remainder[slot], ring.zero());
            if ring.is_zero(&top) {
                continue;
            }
            self.divide_monomial(&mut monomial)?;
            let factor = self.extend(&mut quotient, &monomial, divide(&top)?);
            budget::reserve(remainder.len(), 2 * quotient.term_bytes(0));
            for (&slot, coefficient) in slots.of_products(&monomial).iter().zip(&divisor.coefficients[1..]) {
                slots::add_product(ring, &mut remainder, slot, coefficient, &factor);
            }
        }
        Some(quotient)
    }
}
