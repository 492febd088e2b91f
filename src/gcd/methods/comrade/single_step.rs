//! SSGSE: Bareiss's fraction-free elimination, one column a step (Rahman and Aris, 4.2.1).

use num_bigint::BigInt;

use super::{Row, System, record, take_pivot_row};
use crate::dense;
use crate::ring::{Integers, Rationals, Ring};

pub fn last_row(system: System) -> Row {
    Rationals.embed_all(&finish(system.integer_rows(), Integers.one(), Vec::new()))
}

/// Eliminates the remaining `rows`, given the last pivot row and its pivot, the `divisor`.
pub(super) fn finish(mut rows: Vec<Vec<BigInt>>, mut divisor: BigInt, mut last: Vec<BigInt>) -> Vec<BigInt> {
    while let Some(pivot_row) = take_pivot_row(&mut rows) {
        let column = pivot_row.len() - 1;
        for row in &mut rows {
            row.resize(column + 1, BigInt::ZERO);
            let factor = -&row[column];
            // Equation (4.1), whose divisor divides the whole difference.
            for (entry, above) in row.iter_mut().zip(&pivot_row) {
                *entry = Integers.dot([(&*entry, &pivot_row[column]), (above, &factor)]) / &divisor;
            }
            dense::trim(&Integers, row);
        }
        record(&Integers, &rows);
        divisor = pivot_row[column].clone();
        last = pivot_row;
    }
    last
}
