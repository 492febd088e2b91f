//! The check that every method's result passes: it divides both inputs, and leaves coprime cofactors.
//!
//! Only exact division can make a [`Split`], and only this module can make a [`Certified`].

use super::images::{ATTEMPTS, DegreeBounds};
use super::poly::Poly;
use super::ring::{Domain, Ring};
use super::{Error, budget};

/// A common divisor in normal form, and the quotients of both inputs by it.
#[derive(Debug)]
pub struct Split<R: Ring> {
    divisor: Poly<R>,
    cofactors: [Poly<R>; 2],
}

/// What a candidate claims to be, up to a unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Gcd,
    /// The cofactor of the first input, 0, or of the second, 1.
    Cofactor(usize),
}

impl<R: Ring> Split<R> {
    /// Divides the inputs, which are not both zero, as the candidate suggests.
    pub fn by_trial(inputs: [&Poly<R>; 2], part: Part, candidate: Poly<R>) -> Option<Self> {
        let side = match part {
            Part::Gcd => {
                let divisor = candidate.normalized();
                let cofactors = [inputs[0].div_exact(&divisor)?, inputs[1].div_exact(&divisor)?];
                return Some(Self { divisor, cofactors });
            }
            Part::Cofactor(side) => side,
        };
        let divisor = inputs[side].div_exact(&candidate).filter(|divisor| !divisor.is_zero())?;
        let unit = divisor.ring().unit_part(divisor.leading());
        let divisor = divisor.unscaled(&unit)?;
        let mut cofactors = [candidate.scaled(&unit), inputs[1 - side].div_exact(&divisor)?];
        cofactors.swap(0, side);
        Some(Self { divisor, cofactors })
    }

    pub fn divisor(&self) -> &Poly<R> {
        &self.divisor
    }
}

/// The greatest common divisor and the cofactors.
pub struct Certified<R: Ring>(Split<R>);

impl<R: Domain> Certified<R> {
    /// Stops the computation unless the divisor is shown to be the greatest.
    pub fn new(inputs: [&Poly<R>; 2], split: Split<R>) -> Self {
        if !has_coprime_cofactors(inputs, &split) {
            refuse("its cofactors could not be shown coprime");
        }
        Self(split)
    }

    /// Certifies the result of a method that divides nothing itself.
    pub fn from_gcd(inputs: [&Poly<R>; 2], gcd: Poly<R>) -> Self {
        if inputs.iter().all(|input| input.is_zero()) && gcd.is_zero() {
            return Self(Split { cofactors: [gcd.clone(), gcd.clone()], divisor: gcd });
        }
        let split = Split::by_trial(inputs, Part::Gcd, gcd);
        Self::new(inputs, split.unwrap_or_else(|| refuse("it does not divide both inputs")))
    }

    pub fn into_parts(self) -> (Poly<R>, [Poly<R>; 2]) {
        (self.0.divisor, self.0.cofactors)
    }
}

fn refuse(reason: &str) -> ! {
    budget::stop(Error::Failed(format!("the method's result was rejected: {reason}")))
}

/// A common factor of the cofactors would be a constant, or have a degree in some variable.
fn has_coprime_cofactors<R: Domain>(inputs: [&Poly<R>; 2], split: &Split<R>) -> bool {
    let [a, b] = &split.cofactors;
    if a.is_zero() || b.is_zero() {
        return a.is_unit() || b.is_unit();
    }
    if !a.ring().is_unit(&b.content_with(a.content())) {
        return false;
    }
    if a.is_constant() || b.is_constant() {
        return true;
    }
    // The images of the inputs are those of the cofactors times that of the divisor. So they serve
    // as well, and are far cheaper when they are sparse, as with x^n − 1.
    let (mut degrees, floor) = if a.len() + b.len() > 4 * (inputs[0].len() + inputs[1].len()) {
        (DegreeBounds::new(inputs[0], inputs[1]), split.divisor.degrees())
    } else {
        (DegreeBounds::new(a, b), vec![0; a.variables()])
    };
    (0..ATTEMPTS).any(|attempt| {
        degrees.tighten(&floor, attempt);
        degrees.bounds == floor
    })
}
