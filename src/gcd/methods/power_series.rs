//! Power series in several variables, cut above a total degree (Sasaki and Suzuki, section 3).

use crate::budget;
use crate::poly::Poly;
use crate::ring::Ring;

/// The homogeneous parts, from degree zero. Series that meet have the same number of parts.
#[derive(Clone)]
pub struct Series<R: Ring>(pub Vec<Poly<R>>);

impl<R: Ring> Series<R> {
    pub fn zero(&self) -> Self {
        Self(vec![self.0[0].empty(0); self.0.len()])
    }

    pub fn one(&self) -> Self {
        let mut one = self.zero();
        one.0[0] = self.0[0].one();
        one
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(Poly::is_zero)
    }

    pub fn has_constant_term(&self) -> bool {
        !self.0[0].is_zero()
    }

    pub fn constant_term(&self) -> R::Elem {
        self.0[0].coefficients().first().cloned().unwrap_or_else(|| self.0[0].ring().zero())
    }

    pub fn sum(&self) -> Poly<R> {
        self.0.iter().fold(self.0[0].empty(0), |sum, part| sum.add(part))
    }

    pub fn sub(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a.sub(b)).collect())
    }

    pub fn mul(&self, other: &Self) -> Self {
        Self((0..self.0.len()).map(|degree| self.product_part(&other.0, degree)).collect())
    }

    /// The exact quotient by a series with a constant term.
    pub fn div(&self, divisor: &Self) -> Option<Self> {
        let mut quotient = Vec::with_capacity(self.0.len());
        for (degree, part) in self.0.iter().enumerate() {
            quotient.push(part.sub(&divisor.product_part(&quotient, degree)).div_exact(&divisor.0[0])?);
        }
        Some(Self(quotient))
    }

    /// The part of the given degree in the product with some leading parts of another series.
    fn product_part(&self, other: &[Poly<R>], degree: usize) -> Poly<R> {
        budget::spend(degree + 1);
        let pairs = self.0[..=degree].iter().rev().zip(other);
        let products = pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a.mul(b));
        products.reduce(|sum, product| sum.add(&product)).unwrap_or_else(|| self.0[0].empty(0))
    }

    /// Notes some series as one intermediate result.
    pub fn record(row: &[Self]) {
        let parts = || row.iter().flat_map(|series| &series.0);
        budget::record(parts().map(Poly::len).sum(), parts().map(Poly::bits).max().unwrap_or(0));
    }
}
