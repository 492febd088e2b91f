//! Rational vectors in an orthogonal basis, with one fraction for all their entries.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use super::Row;
use crate::basis::{Basis, Recurrence};
use crate::dense;
use crate::ring::{Field, Integers, Rationals, Ring};

/// `factor` times coprime integers, with no zero at the end.
#[derive(Clone)]
pub struct Vector {
    pub entries: Vec<BigInt>,
    factor: BigRational,
}

pub fn ratio(numerator: i64, denominator: i64) -> BigRational {
    Rationals::fraction(&numerator.into(), &denominator.into())
}

impl Vector {
    pub fn of(row: &Row) -> Self {
        let (entries, denominator) = Rationals::clear_denominators(row);
        Self::reduced(entries, &denominator)
    }

    pub fn to_row(&self) -> Row {
        self.entries.iter().map(|entry| Rationals.mul(&Rationals.embed(entry), &self.factor)).collect()
    }

    fn reduced(mut entries: Vec<BigInt>, denominator: &BigInt) -> Self {
        dense::trim(&Integers, &mut entries);
        let content = entries.iter().rev().fold(BigInt::ZERO, |content, entry| Integers.gcd(&content, entry));
        entries.iter_mut().for_each(|entry| *entry /= &content);
        Self { entries, factor: Rationals::fraction(&content, denominator) }
    }

    pub fn combination(terms: &[(BigRational, &Self)]) -> Self {
        let factors: Vec<_> =
            terms.iter().map(|(weight, vector)| Rationals.mul(weight, &vector.factor)).collect();
        let (weights, denominator) = Rationals::clear_denominators(&factors);
        let mut sum = Vec::new();
        for (weight, (_, vector)) in weights.iter().zip(terms).filter(|(weight, _)| !weight.is_zero()) {
            dense::add_multiple(&Integers, &mut sum, weight, &vector.entries);
        }
        Self::reduced(sum, &denominator)
    }

    /// The three diagonals of the comrade matrix: x·p_i = (d·p_(i+1) − b·p_i + c·p_(i−1))/a.
    pub fn times_x(&self, basis: Basis) -> Self {
        let slopes: Vec<BigInt> =
            (0..self.entries.len()).map(|i| basis.recurrence(i).a.abs().into()).collect();
        let common = Integers::lcm(&slopes);
        let mut product = vec![BigInt::ZERO; self.entries.len() + 1];
        for (i, entry) in self.entries.iter().enumerate() {
            let Recurrence { a, b, c, d } = basis.recurrence(i);
            let share = Integers.mul(entry, &(&common / a));
            product[i] -= &share * b;
            if i > 0 {
                product[i - 1] += &share * c;
            }
            product[i + 1] += share * d;
        }
        let Self { entries, factor } = Self::reduced(product, &common);
        Self { entries, factor: Rationals.mul(&factor, &self.factor) }
    }

    /// Cancels the top term with `other`, if both have the same degree.
    pub fn cancel_top(self, other: &Self) -> Self {
        if self.entries.len() != other.entries.len() {
            return self;
        }
        let top = |vector: &Self| {
            Rationals.mul(&Rationals.embed(&vector.entries[other.entries.len() - 1]), &vector.factor)
        };
        let weight = -Rationals.mul(&top(&self), &Rationals.inv(&top(other)));
        Self::combination(&[(Rationals.one(), &self), (weight, other)])
    }
}
