//! The GCD in an orthogonal basis by the comrade matrix (Barnett; Rahman and Aris, chapters 3 to 5).
//!
//! The comrade matrix A of `a` multiplies by x modulo `a`. The rows of b(A) span the multiples of
//! the GCD below the degree of `a`. With the columns in falling degree, the last row of an echelon
//! form that is not zero is therefore the GCD. No polynomial is ever written in powers of x.
//!
//! In Chebyshev's basis, take a = T₃ and b = T₁. Modulo a, the rows b·T₀, b·T₁ and b·T₂ are T₁, (T₂ +
//! T₀)/2 and T₁/2. The echelon form has T₂ + T₀ and then T₁, which is the GCD.

pub mod double_step;
pub mod modular;
pub mod rational;
pub mod single_step;
mod vector;

use num_bigint::BigInt;
use num_rational::BigRational;

use self::vector::{Vector, ratio};
use crate::basis::{Basis, Recurrence};
use crate::budget;
use crate::ring::Ring;

/// Coefficients in the basis, lowest degree first, with no zero at the end. So a row's pivot is
/// its last entry.
pub type Row = Vec<BigRational>;

/// b(A), with what is needed to test a divisor.
pub struct System {
    rows: Vec<Vector>,
    basis: Basis,
    inputs: [Vector; 2],
}

/// Any multiple of the GCD, by the given way to find the last row of the echelon form.
pub fn gcd(basis: Basis, [a, b]: [&Row; 2], last_row: fn(System) -> Row) -> Row {
    let [a, b] = if a.len() >= b.len() { [a, b] } else { [b, a] }.map(Vector::of);
    let mut rows = vec![b.clone().cancel_top(&a)];
    if rows[0].entries.is_empty() {
        return a.to_row();
    }
    // Row i is b·p_i modulo a, by the recurrence of the basis (3.11).
    for i in 0..a.entries.len() - 2 {
        let Recurrence { a: slope, b: offset, c: carry, d: divisor } = basis.recurrence(i);
        let shifted = rows[i].times_x(basis).cancel_top(&a);
        let mut terms = vec![(ratio(slope, divisor), &shifted), (ratio(offset, divisor), &rows[i])];
        if i > 0 {
            terms.push((ratio(-carry, divisor), &rows[i - 1]));
        }
        let row = Vector::combination(&terms);
        let bits = row.entries.iter().map(BigInt::bits).max().unwrap_or(0);
        budget::reserve(i * a.entries.len(), size_of::<BigInt>() + bits as usize / 8);
        rows.push(row);
    }
    last_row(System { rows, basis, inputs: [a, b] })
}

impl System {
    /// The integral matrix with the same row space.
    fn integer_rows(&self) -> Vec<Vec<BigInt>> {
        self.rows.iter().map(|row| row.entries.clone()).collect()
    }

    /// The divisor test OPDIV: cancels top terms with x^k times the candidate.
    fn is_divided_by(&self, candidate: &Row) -> bool {
        let mut multiples = vec![Vector::of(candidate)];
        for _ in candidate.len()..self.inputs[0].entries.len() {
            multiples.push(multiples[multiples.len() - 1].times_x(self.basis));
        }
        let remainder = |input: &Vector| multiples.iter().rev().fold(input.clone(), Vector::cancel_top);
        self.inputs.iter().all(|input| remainder(input).entries.is_empty())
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
