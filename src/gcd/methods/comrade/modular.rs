//! MOPBGCD: elimination modulo primes, Chinese remaindering and rational reconstruction (Rahman
//! and Aris, 5.2).
//!
//! The paper drops a prime when a row vanishes, which for some inputs drops them all. This keeps the
//! primes of greatest rank whose pivots fill the first columns.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Row, System, rational};
use crate::budget;
use crate::dense;
use crate::poly::Poly;
use crate::poly::by_primes::Lift;
use crate::ring::{Rationals, Ring, primes};

pub fn last_row(system: System) -> Row {
    let rows = system.integer_rows();
    let mut greatest_rank = 0;
    let mut lift = Lift::new(1);
    let mut count = 0u32;
    let result = primes::for_attempt(0).find_map(|field| {
        let mut images: Vec<_> = rows.iter().map(|row| field.embed_all(row)).collect();
        images.iter_mut().for_each(|row| dense::trim(&field, row));
        let (last, rank) = rational::eliminate(&field, images);
        if rank == rows.len() {
            return Some(vec![Rationals.one()]);
        }
        if rank == 0 || rank + last.len() != rows.len() + 1 {
            return None;
        }
        match rank.cmp(&greatest_rank) {
            Ordering::Less => return None,
            Ordering::Equal => count += 1,
            Ordering::Greater => (greatest_rank, lift, count) = (rank, Lift::new(1), 1),
        }
        lift.add(&Poly::from_dense(&field, last));
        lift.poly().record();
        // As in the paper, a reconstruction is tried each time the number of primes has doubled.
        if !count.is_power_of_two() {
            return None;
        }
        let residues = lift.poly().to_dense();
        let candidate: Option<Row> = residues.iter().map(|c| reconstruct(c, lift.modulus())).collect();
        candidate.filter(|candidate| system.is_divided_by(candidate))
    });
    result.expect("the primes do not end")
}

/// Wang's reconstruction: the fraction with both terms below √(modulus/2) and this residue.
/// For 34 modulo 101, Euclid's remainders are 33 = −2·34 and 1 = 3·34, which gives 1/3.
fn reconstruct(residue: &BigInt, modulus: &BigInt) -> Option<BigRational> {
    let bound = (modulus / 2u32).sqrt();
    let mut larger = modulus.clone();
    let mut smaller = residue.abs();
    let mut previous = BigInt::ZERO;
    let mut current = BigInt::one();
    while smaller > bound {
        budget::spend(larger.bits() as usize / 16);
        let quotient = &larger / &smaller;
        let remainder = larger - &quotient * &smaller;
        let next = previous - quotient * &current;
        (larger, smaller, previous, current) = (smaller, remainder, current, next);
    }
    (current.abs() <= bound).then(|| Rationals::fraction(&(smaller * residue.signum()), &current))
}
