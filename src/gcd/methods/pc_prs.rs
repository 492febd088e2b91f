//! The remainder sequence with power-series coefficients, PC-PRS (Sasaki and Suzuki, Algorithm 3).
//!
//! Where the paper's step 4 raises the order after a loss of accuracy, this takes a new point. That
//! also escapes a remainder that only looks like zero, which no loss of accuracy announces.

use super::power_series::Series;
use super::truncated::{Elimination, Points};

pub struct ReducedSequence;

impl Elimination for ReducedSequence {
    fn eliminate<R: Points>([mut a, mut b]: [Vec<Series<R>>; 2], _: u32) -> Option<Vec<Series<R>>> {
        let mut previous_multiplier = a[0].one();
        while b.len() > 1 {
            let multiplier = pseudo_remainder(&mut a, &b);
            let Some(leading) = a.last() else { break };
            if !leading.has_constant_term() {
                return None;
            }
            Series::record(&a);
            let reduced = a.iter().map(|coefficient| coefficient.div(&previous_multiplier));
            let remainder = reduced.collect::<Option<_>>()?;
            (a, b, previous_multiplier) = (b, remainder, multiplier);
        }
        Some(b)
    }
}

/// Replaces `a` by its pseudo-remainder, and returns the multiplier lc(b)^(δ+1).
fn pseudo_remainder<R: Points>(a: &mut Vec<Series<R>>, b: &[Series<R>]) -> Series<R> {
    let (leading, tail) = b.split_last().expect("the divisor is not zero");
    let mut multiplier = leading.one();
    while a.len() >= b.len() {
        let top = a.pop().expect("the dividend is the longer");
        a.iter_mut().for_each(|coefficient| *coefficient = coefficient.mul(leading));
        for (coefficient, lower) in a.iter_mut().rev().zip(tail.iter().rev()) {
            *coefficient = coefficient.sub(&top.mul(lower));
        }
        multiplier = multiplier.mul(leading);
    }
    while a.last().is_some_and(Series::is_zero) {
        a.pop();
    }
    multiplier
}
