//! Exact division: by one dense division, in an array, or in a hash table.
//!
//! The degrees of a quotient are known beforehand. Holding each of its terms to them ends a failing
//! division early, and rules out a carry between packed exponents.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Poly;
use super::packing::{Grid, Key, Layout, ShortKey};
use crate::gcd::ring::{Field, Ring};
use crate::gcd::{budget, dense};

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
        let layout = Layout::new(&self.degrees);
        if layout.is_short() {
            self.in_table::<ShortKey>(&layout)
        } else {
            self.in_table::<Vec<u64>>(&layout)
        }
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

    /// Nearly every product of an exact division falls on a term of the dividend, so these are
    /// found by hashing, and only the others need an ordered map.
    fn in_table<K: Key>(&self, layout: &Layout) -> Option<Poly<R>> {
        let Self { dividend, divisor, .. } = self;
        let ring = &dividend.ring;
        let divide = ring.divider(divisor.leading());
        let pack = |poly: &Poly<R>| poly.monomials().map(|m| layout.pack(m)).collect::<Vec<K>>();
        let (keys, divisor_keys) = (pack(dividend), pack(divisor));
        let slots: FxHashMap<K, u32> = keys.iter().cloned().zip(0..).collect();
        let mut values = dividend.coefficients.clone();
        let mut others = BTreeMap::<K, R::Elem>::new();
        let mut quotient = dividend.empty(dividend.len() / divisor.len());
        let mut monomial = vec![0; dividend.variables];
        let mut product = keys[0].clone();
        let mut next = 0;
        loop {
            while values.get(next).is_some_and(|value| ring.is_zero(value)) {
                next += 1;
            }
            let top = if let Some(other) = others.last_entry().filter(|e| Some(e.key()) > keys.get(next)) {
                layout.unpack(other.key(), &mut monomial);
                other.remove()
            } else if next < keys.len() {
                monomial.copy_from_slice(dividend.monomial(next));
                std::mem::replace(&mut values[next], ring.zero())
            } else {
                return Some(quotient);
            };
            if ring.is_zero(&top) {
                continue;
            }
            self.divide_monomial(&mut monomial)?;
            let factor = self.extend(&mut quotient, &monomial, divide(&top)?);
            budget::reserve(others.len(), quotient.term_bytes(0));
            let shift = layout.pack(&monomial);
            for (key, coefficient) in divisor_keys[1..].iter().zip(&divisor.coefficients[1..]) {
                product.set_product(key, &shift);
                let sum = match slots.get(&product) {
                    Some(&slot) => &mut values[slot as usize],
                    None => others.entry(product.clone()).or_insert_with(|| ring.zero()),
                };
                ring.add_product(sum, coefficient, &factor);
            }
        }
    }
}
