//! DSGSE: Bareiss's fraction-free elimination, two columns a step (Rahman and Aris, 4.2.2).

use num_bigint::BigInt;
use num_traits::Zero;

use super::{Row, System, record, single_step, take_pivot_row};
use crate::dense;
use crate::ring::{Integers, Rationals, Ring};

pub fn last_row(system: System) -> Row {
    let mut rows = system.integer_rows();
    let (mut divisor, mut last) = (Integers.one(), Vec::new());
    while let Some(first) = take_pivot_row(&mut rows) {
        let width = first.len();
        rows.iter_mut().for_each(|row| row.resize(width, BigInt::ZERO));
        // The minor of two rows in the top column and another, over the divisor.
        let minor = |upper: &[BigInt], lower: &[BigInt], column: usize| {
            let diagonal = Integers.mul(&upper[width - 1], &lower[column]);
            (diagonal - Integers.mul(&upper[column], &lower[width - 1])) / &divisor
        };
        let completes_pivot = |row: &Vec<BigInt>| width > 1 && !minor(&first, row, width - 2).is_zero();
        let Some(partner) = rows.iter().position(completes_pivot) else {
            rows.insert(0, first);
            break;
        };
        let second = rows.remove(partner);
        // Equation (4.9), whose last entry is the c_0 of (4.4).
        last = (0..width - 1).map(|column| minor(&first, &second, column)).collect();
        for row in &mut rows {
            // Equations (4.5) to (4.7).
            let c1 = minor(row, &first, width - 2);
            let c2 = minor(&second, row, width - 2);
            row.truncate(width - 2);
            for ((entry, upper), lower) in row.iter_mut().zip(&first).zip(&second) {
                let products = [(&*entry, &last[width - 2]), (lower, &c1), (upper, &c2)];
                *entry = Integers.dot(products) / &divisor;
            }
            dense::trim(&Integers, row);
        }
        record(&Integers, &rows);
        divisor = last[width - 2].clone();
    }
    // With no 2 × 2 pivot left, one single step ends it.
    rows.iter_mut().for_each(|row| dense::trim(&Integers, row));
    Rationals.embed_all(&single_step::finish(rows, divisor, last))
}
