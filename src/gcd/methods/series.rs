//! The subresultant method with power-series coefficients (Sasaki and Suzuki, Algorithm 2).
//!
//! An image gives the degree d of the GCD. The coefficients of the subresultant of order d are the
//! determinants (8), and one fraction-free elimination on series leaves them all in its last row.

use super::power_series::Series;
use super::truncated::{Elimination, Points};
use crate::budget;

pub struct Determinants;

impl Elimination for Determinants {
    fn eliminate<R: Points>([a, b]: [Vec<Series<R>>; 2], attempt: u32) -> Option<Vec<Series<R>>> {
        let images = [&a, &b].map(|input| input.iter().map(Series::constant_term).collect());
        let degree = a[0].0[0].ring().gcd_degree(images, attempt)?;
        if degree == 0 {
            return Some(vec![a[0].one()]);
        }
        if degree == b.len() - 1 {
            return Some(b);
        }
        let mut rows = sylvester_rows(&a, &b, degree);
        let mut previous_pivot = a[0].one();
        while rows.len() > 1 {
            let has_pivot = |row: &Vec<Series<R>>| row[row.len() - 1].has_constant_term();
            let mut pivot_row = rows.remove(rows.iter().position(has_pivot)?);
            let pivot = pivot_row.pop()?;
            for row in &mut rows {
                let factor = row.pop()?;
                for (entry, above) in row.iter_mut().zip(&pivot_row) {
                    *entry = entry.mul(&pivot).sub(&above.mul(&factor)).div(&previous_pivot)?;
                }
                Series::record(row);
            }
            previous_pivot = pivot;
        }
        rows.pop().filter(|subresultant| subresultant[degree].has_constant_term())
    }
}

/// The multiples x^i·a and x^j·b of degree below deg a + deg b − `order`, lowest degree first.
fn sylvester_rows<R: Points>(a: &[Series<R>], b: &[Series<R>], order: usize) -> Vec<Vec<Series<R>>> {
    let width = a.len() + b.len() - 2 - order;
    budget::reserve(width * (width - order), size_of_val(a[0].0.as_slice()));
    let mut rows = Vec::new();
    for input in [a, b] {
        for shift in (0..=width - input.len()).rev() {
            let mut row = vec![a[0].zero(); width];
            row[shift..shift + input.len()].clone_from_slice(input);
            rows.push(row);
        }
    }
    rows
}
