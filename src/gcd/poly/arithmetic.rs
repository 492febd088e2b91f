//! The ring operations on polynomials, and contents.

use std::cmp::Ordering;

use super::Poly;
use crate::budget;
use crate::ring::Ring;

impl<R: Ring> Poly<R> {
    pub fn add(&self, other: &Self) -> Self {
        self.merge(other, |a, b| self.ring.add(a, b))
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.merge(other, |a, b| self.ring.sub(a, b))
    }

    /// Combines the coefficients of like terms; a missing term counts as zero, and `combine` must
    /// leave a coefficient of `self` alone then.
    fn merge(&self, other: &Self, combine: impl Fn(&R::Elem, &R::Elem) -> R::Elem) -> Self {
        budget::spend(self.len() + other.len());
        let mut result = self.empty(self.len() + other.len());
        let (mut i, mut j, zero) = (0, 0, self.ring.zero());
        while i < self.len() || j < other.len() {
            let order = match (i < self.len(), j < other.len()) {
                (true, true) => self.monomial(i).cmp(other.monomial(j)),
                (true, false) => Ordering::Greater,
                (false, _) => Ordering::Less,
            };
            match order {
                Ordering::Greater => result.push(self.monomial(i), self.coefficients[i].clone()),
                Ordering::Less => result.push(other.monomial(j), combine(&zero, &other.coefficients[j])),
                Ordering::Equal => {
                    result.push(self.monomial(i), combine(&self.coefficients[i], &other.coefficients[j]));
                }
            }
            i += usize::from(order != Ordering::Less);
            j += usize::from(order != Ordering::Greater);
        }
        result
    }

    pub fn mul(&self, other: &Self) -> Self {
        let (long, short) = if self.len() >= other.len() { (self, other) } else { (other, self) };
        match short.len() {
            0 => self.empty(0),
            1 => long.clone().scaled(short.leading()).shifted(short.monomial(0)),
            _ => R::multiply(long, short),
        }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        let mut power = self.one();
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = power.mul(&power);
            if exponent >> bit & 1 == 1 {
                power = power.mul(self);
            }
        }
        power
    }

    /// The quotient, if `divisor` is not zero and divides `self`.
    pub fn div_exact(&self, divisor: &Self) -> Option<Self> {
        match (self.len(), divisor.len()) {
            (_, 0) | (1, 2..) => None,
            (0, _) => Some(self.clone()),
            (_, 1) => self.clone().unshifted(divisor.monomial(0))?.unscaled(divisor.leading()),
            _ => R::divide(self, divisor),
        }
    }

    /// The quotient by a polynomial that theory shows to be a factor.
    pub fn div_factor(&self, factor: &Self) -> Self {
        self.div_exact(factor).expect("a factor divides exactly")
    }

    /// The product with a coefficient that is not zero.
    pub fn scaled(mut self, factor: &R::Elem) -> Self {
        if *factor != self.ring.one() {
            budget::spend(self.len());
            let bits = self.coefficients.first().map_or(0, |c| self.ring.bits(c));
            budget::reserve(self.len(), self.term_bytes(bits + self.ring.bits(factor)));
            self.coefficients.iter_mut().for_each(|c| *c = self.ring.mul(c, factor));
        }
        self
    }

    /// The quotient by a coefficient, if it is exact.
    pub fn unscaled(mut self, divisor: &R::Elem) -> Option<Self> {
        if *divisor != self.ring.one() {
            budget::spend(self.len());
            let divide = self.ring.divider(divisor);
            for coefficient in &mut self.coefficients {
                *coefficient = divide(coefficient)?;
            }
        }
        Some(self)
    }

    /// The product with a monomial.
    pub fn shifted(mut self, monomial: &[u32]) -> Self {
        if monomial.iter().any(|&shift| shift > 0) {
            for row in self.exponents.chunks_exact_mut(self.variables) {
                for (exponent, &shift) in row.iter_mut().zip(monomial) {
                    *exponent = super::multiply::add_exponents(*exponent, shift);
                }
            }
        }
        self
    }

    /// The quotient by a monomial, if it is exact.
    pub fn unshifted(mut self, monomial: &[u32]) -> Option<Self> {
        if monomial.iter().any(|&shift| shift > 0) {
            for row in self.exponents.chunks_exact_mut(self.variables) {
                for (exponent, &shift) in row.iter_mut().zip(monomial) {
                    *exponent = exponent.checked_sub(shift)?;
                }
            }
        }
        Some(self)
    }

    /// The GCD of the coefficients.
    pub fn content(&self) -> R::Elem {
        self.content_with(self.ring.zero())
    }

    /// The GCD of `start` and the coefficients.
    pub fn content_with(&self, start: R::Elem) -> R::Elem {
        let mut content = start;
        // The two ends are the likeliest to be short, or coprime.
        for coefficient in self.coefficients.last().into_iter().chain(&self.coefficients) {
            if self.ring.is_unit(&content) {
                return self.ring.one();
            }
            content = self.ring.gcd(&content, coefficient);
        }
        content
    }

    /// The normal form without its content: monic over a field.
    pub fn without_content(self) -> Self {
        let content = self.content();
        self.unscaled(&content).expect("the content divides").normalized()
    }

    /// The associate that is monic, or over the integers has a positive leading coefficient.
    pub fn normalized(self) -> Self {
        match self.coefficients.first().map(|leading| self.ring.unit_part(leading)) {
            Some(unit) => self.unscaled(&unit).expect("a unit divides"),
            None => self,
        }
    }
}
