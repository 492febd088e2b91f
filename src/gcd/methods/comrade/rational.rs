//! RNGSE: Gauss's elimination over the rationals (Rahman and Aris, 4.2.3).
//!
//! It divides by the pivot. The printed (4.10) does not, and doubles the entries' length each step.

use super::{Row, System, cancel_top, record, take_pivot_row};
use crate::gcd::dense::{self, Dense};
use crate::gcd::ring::{Field, Rationals};

pub fn last_row(system: System) -> Row {
    eliminate(&Rationals, system.rows).0
}

/// The last row of the echelon form, with 1 for its last entry, and the rank.
pub(super) fn eliminate<F: Field>(field: &F, mut rows: Vec<Dense<F>>) -> (Dense<F>, usize) {
    let (mut last, mut rank) = (Vec::new(), 0);
    while let Some(pivot_row) = take_pivot_row(&mut rows) {
        last = dense::monic(field, pivot_row);
        rank += 1;
        rows.iter_mut().for_each(|row| cancel_top(field, row, &last));
        record(field, &rows);
    }
    (last, rank)
}
