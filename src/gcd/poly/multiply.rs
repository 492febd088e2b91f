//! Products: by one dense product, in an array, or in a hash table, as the density suggests.

use super::packing::Grid;
use super::{Poly, slots};
use crate::ring::{Field, Ring};
use crate::{Error, budget, dense};

pub fn in_field<F: Field>(a: &Poly<F>, b: &Poly<F>) -> Poly<F> {
    let field = &a.ring;
    let cheaper = |grid: &Grid| a.len() * b.len() / grid.cells > field.fast_length() / 2;
    match product_grid(a, b).filter(cheaper) {
        Some(grid) => grid.gather(field, dense::mul(field, &grid.spread(a), &grid.spread(b))),
        None => by_terms(a, b),
    }
}

pub fn by_terms<R: Ring>(a: &Poly<R>, b: &Poly<R>) -> Poly<R> {
    let degrees = product_degrees(a, b);
    let term_bytes = a.term_bytes(a.bits() + b.bits());
    let products = a.len() * b.len();
    if let Some(grid) = Grid::new(&degrees).filter(|grid| grid.cells <= 8 * products) {
        budget::reserve(grid.cells.min(products), term_bytes);
        return in_array(a, b, &grid);
    }
    let ring = &a.ring;
    let mut slots = slots::new(&degrees, a.monomials());
    let mut sums = Vec::new();
    for (monomial, factor) in b.terms() {
        budget::reserve(sums.len(), 2 * term_bytes);
        for (&slot, coefficient) in slots.of_products(monomial).iter().zip(&a.coefficients) {
            slots::add_product(ring, &mut sums, slot, coefficient, factor);
        }
    }
    let mut product = a.empty(sums.len());
    let mut monomial = vec![0; a.variables];
    while let Some(slot) = slots.pop_highest(&mut monomial) {
        product.push(&monomial, std::mem::replace(&mut sums[slot], ring.zero()));
    }
    product
}

pub(super) fn product_grid<R: Ring>(a: &Poly<R>, b: &Poly<R>) -> Option<Grid> {
    Grid::new(&product_degrees(a, b))
}

fn product_degrees<R: Ring>(a: &Poly<R>, b: &Poly<R>) -> Vec<u32> {
    a.degrees().into_iter().zip(b.degrees()).map(|(a, b)| add_exponents(a, b)).collect()
}

#[inline]
pub(super) fn add_exponents(a: u32, b: u32) -> u32 {
    a.checked_add(b)
        .unwrap_or_else(|| budget::stop(Error::TooLarge("an exponent would pass the limit of 2^32")))
}

fn in_array<R: Ring>(a: &Poly<R>, b: &Poly<R>, grid: &Grid) -> Poly<R> {
    let ring = &a.ring;
    let indices: Vec<_> = a.monomials().map(|monomial| grid.index(monomial)).collect();
    let mut cells = vec![ring.zero(); grid.cells];
    for (monomial, factor) in b.terms() {
        budget::spend(a.len());
        let shifted = &mut cells[grid.index(monomial)..];
        for (&index, coefficient) in indices.iter().zip(&a.coefficients) {
            ring.add_product(&mut shifted[index], coefficient, factor);
        }
    }
    grid.gather(ring, cells)
}
