//! The GCD in an orthogonal basis by the comrade matrix (Barnett; Rahman and Aris, chapters 3 to 5).
//!
//! The comrade matrix A of `a` multiplies by x modulo `a`. The rows of b(A) span the multiples of
//! the GCD below the degree of `a`. With the columns in falling degree, the last row of an echelon
//! form that is not zero is therefore the GCD. No polynomial is ever written in powers of x.

pub mod double_step;
pub mod modular;
pub mod rational;
pub mod single_step;

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::gcd::basis::{Basis, Recurrence};
use crate::gcd::budget;
use crate::gcd::dense;
use crate::gcd::ring::{Field, Rationals, Ring};

/// Coefficients in the basis, lowest degree first, with no zero at the end. So a row's pivot is
/// its last entry, and an elimination pops it.
pub type Row = Vec<BigRational>;

/// b(A), with what is needed to test a divisor.
pub struct System<'a> {
    pub rows: Vec<Row>,
    basis: Basis,
    inputs: [&'a Row; 2],
}

/// Any multiple of the GCD, by the given way to find the last row of the echelon form.
pub fn gcd(basis: Basis, [a, b]: [&Row; 2], last_row: fn(System) -> Row) -> Row {
    let (a, b) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let mut reduced = b.clone();
    cancel_top(&Rationals, &mut reduced, a);
    if reduced.is_empty() {
        return a.clone();
    }
    let mut rows = vec![reduced];
    // Row i is b·p_i modulo a, by the recurrence of the basis (3.11).
    for i in 0..a.len() - 2 {
        let Recurrence { a: slope, b: offset, c: carry, d: divisor } = basis.recurrence(i);
        let mut row = times_x(basis, &rows[i]);
        cancel_top(&Rationals, &mut row, a);
        dense::scale(&Rationals, &mut row, &ratio(slope, divisor));
        dense::add_multiple(&Rationals, &mut row, &ratio(offset, divisor), &rows[i]);
        if i > 0 {
            dense::add_multiple(&Rationals, &mut row, &ratio(-carry, divisor), &rows[i - 1]);
        }
        let bits = row.iter().map(|entry| Rationals.bits(entry)).max().unwrap_or(0);
        budget::reserve(i * a.len(), size_of::<BigRational>() + bits as usize / 8);
        rows.push(row);
    }
    last_row(System { rows, basis, inputs: [a, b] })
}

impl System<'_> {
    /// The rows as integers, each scaled by its own denominator.
    fn integer_rows(&self) -> Vec<Vec<BigInt>> {
        self.rows.iter().map(|row| Rationals::clear_denominators(row).0).collect()
    }

    /// The divisor test OPDIV: cancels top terms with x^k times the candidate.
    fn is_divided_by(&self, candidate: &Row) -> bool {
        let mut multiples = vec![candidate.clone()];
        for _ in candidate.len()..self.inputs[0].len() {
            multiples.push(times_x(self.basis, &multiples[multiples.len() - 1]));
        }
        self.inputs.iter().all(|&input| {
            let mut rest = input.clone();
            multiples.iter().rev().for_each(|multiple| cancel_top(&Rationals, &mut rest, multiple));
            rest.is_empty()
        })
    }
}

fn ratio(numerator: i64, denominator: i64) -> BigRational {
    Rationals::fraction(&numerator.into(), &denominator.into())
}

/// The three diagonals of the comrade matrix: x·p_i = (d·p_(i+1) − b·p_i + c·p_(i−1))/a.
fn times_x(basis: Basis, row: &Row) -> Row {
    let mut product = vec![Rationals.zero(); row.len() + 1];
    for (i, entry) in row.iter().enumerate() {
        budget::spend(8);
        let Recurrence { a, b, c, d } = basis.recurrence(i);
        Rationals.add_product(&mut product[i + 1], entry, &ratio(d, a));
        Rationals.add_product(&mut product[i], entry, &ratio(-b, a));
        if i > 0 {
            Rationals.add_product(&mut product[i - 1], entry, &ratio(c, a));
        }
    }
    dense::trim(&Rationals, &mut product);
    product
}

/// Cancels the top term of `row` with `pivot_row`, if they have the same degree.
fn cancel_top<F: Field>(field: &F, row: &mut Vec<F::Elem>, pivot_row: &[F::Elem]) {
    if let (true, Some(top), Some(pivot)) = (row.len() == pivot_row.len(), row.last(), pivot_row.last()) {
        budget::spend(row.len());
        let factor = field.neg(&field.mul(top, &field.inv(pivot)));
        dense::add_multiple(field, row, &factor, pivot_row);
    }
}

/// Takes out a row of the highest degree, and drops the rows that are zero.
fn take_pivot_row<T>(rows: &mut Vec<Vec<T>>) -> Option<Vec<T>> {
    rows.retain(|row| !row.is_empty());
    let highest = rows.iter().map(Vec::len).max()?;
    Some(rows.remove(rows.iter().position(|row| row.len() == highest)?))
}

/// Notes a matrix as an intermediate result.
fn record<R: Ring>(ring: &R, rows: &[Vec<R::Elem>]) {
    let entries = rows.iter().map(Vec::len).sum();
    let bits = rows.iter().flatten().map(|entry| ring.bits(entry)).max().unwrap_or(0);
    budget::reserve(entries, bits as usize / 8);
    budget::record(entries, bits);
}
