//! RNGSE: Gauss's elimination over the rationals (Rahman and Aris, 4.2.3).
//!
//! It divides by the pivot. The printed (4.10) does not, and doubles the entries' length each step.

use super::vector::Vector;
use super::{Row, System, record, take_pivot_row};
use crate::budget;
use crate::dense::{self, Dense};
use crate::ring::{Field, Rationals};

pub fn last_row(system: System) -> Row {
    eliminate(&Rationals, system.rows.iter().map(Vector::to_row).collect()).0
}

/// The last row of the echelon form, with 1 for its last entry, and the rank.
pub(super) fn eliminate<F: Field>(field: &F, mut rows: Vec<Dense<F>>) -> (Dense<F>, usize) {
    let (mut last, mut rank) = (Vec::new(), 0);
    while let Some(pivot_row) = take_pivot_row(&mut rows) {
        last = dense::monic(field, pivot_row);
        rank += 1;
        for row in rows.iter_mut().filter(|row| row.len() == last.len()) {
            budget::spend(row.len());
            let factor = field.neg(&row[row.len() - 1]);
            dense::add_multiple(field, row, &factor, &last);
        }
        record(field, &rows);
    }
    (last, rank)
}
