//! A certified GCD and its cofactors, scaled as the user expects and written out.

use std::fmt::{self, Write};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::Basis;
use super::certify::Certified;
use super::poly::Poly;
use super::ring::{Domain, Field, Integers, Rationals, Ring};

/// A polynomial as text, or its coefficients in a basis.
#[derive(Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Written {
    Text(String),
    List(Vec<String>),
}

impl fmt::Display for Written {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => formatter.write_str(text),
            Self::List(numbers) => write!(formatter, "[\"{}\"]", numbers.join("\", \"")),
        }
    }
}

/// Each input is the GCD times its cofactor. The cofactors are written only on request.
pub struct Answer {
    gcd: Gcd,
    cofactors: [Scaled; 2],
}

enum Gcd {
    InPowers(Scaled),
    InBasis(Basis, Vec<BigRational>),
}

/// An integer polynomial times a number.
struct Scaled {
    poly: Poly<Integers>,
    factor: BigRational,
}

impl Answer {
    /// Over the integers, or modulo a prime with least residues.
    pub(super) fn as_it_is<R: Domain>(result: Certified<R>) -> Self {
        let (gcd, cofactors) = result.into_parts();
        let unscaled = |poly: Poly<R>| Scaled { poly: poly.reduce_into(&Integers), factor: Rationals.one() };
        Self { gcd: Gcd::InPowers(unscaled(gcd)), cofactors: cofactors.map(unscaled) }
    }

    /// With a monic GCD, where the inputs are `factors` times those that `result` is for.
    pub(super) fn monic(result: Certified<Integers>, factors: [BigRational; 2]) -> Self {
        let (gcd, cofactors) = result.into_parts();
        let leading = Rationals.embed(gcd.coefficients().first().unwrap_or(&BigInt::one()));
        let cofactors = scale_cofactors(cofactors, factors, &leading);
        let monic = Scaled { poly: gcd, factor: Rationals.inv(&leading) };
        Self { gcd: Gcd::InPowers(monic), cofactors }
    }

    /// The same, with a GCD whose last coefficient in the basis is 1.
    pub(super) fn in_basis(result: Certified<Integers>, factors: [BigRational; 2], basis: Basis) -> Self {
        let (gcd, cofactors) = result.into_parts();
        let (numerators, denominator) = basis.expand(&gcd);
        let last = numerators.last().unwrap_or(&denominator);
        let coefficients = numerators.iter().map(|numerator| Rationals::fraction(numerator, last)).collect();
        let cofactors = scale_cofactors(cofactors, factors, &Rationals::fraction(last, &denominator));
        Self { gcd: Gcd::InBasis(basis, coefficients), cofactors }
    }

    pub fn gcd(&self, names: &[String]) -> Written {
        match &self.gcd {
            Gcd::InPowers(gcd) => Written::Text(gcd.text(names)),
            Gcd::InBasis(_, coefficients) => list(coefficients.iter().cloned()),
        }
    }

    pub fn cofactors(&self, names: &[String]) -> [Written; 2] {
        self.cofactors.each_ref().map(|cofactor| match &self.gcd {
            Gcd::InPowers(_) => Written::Text(cofactor.text(names)),
            Gcd::InBasis(basis, _) => {
                let (numerators, denominator) = basis.expand(&cofactor.poly);
                let fractions = numerators.iter().map(|above| Rationals::fraction(above, &denominator));
                list(fractions.map(|fraction| Rationals.mul(&fraction, &cofactor.factor)))
            }
        })
    }
}

fn scale_cofactors(
    [a, b]: [Poly<Integers>; 2],
    factors: [BigRational; 2],
    common: &BigRational,
) -> [Scaled; 2] {
    [(a, 0), (b, 1)].map(|(poly, side)| Scaled { poly, factor: Rationals.mul(&factors[side], common) })
}

fn list(numbers: impl Iterator<Item = BigRational>) -> Written {
    let numbers: Vec<_> = numbers.map(|number| number.to_string()).collect();
    Written::List(if numbers.is_empty() { vec!["0".into()] } else { numbers })
}

impl Scaled {
    fn text(&self, names: &[String]) -> String {
        let mut text = String::new();
        self.write(&mut text, names).expect("a string takes any text");
        if text.is_empty() { "0".into() } else { text }
    }

    fn write(&self, text: &mut String, names: &[String]) -> fmt::Result {
        for (monomial, coefficient) in self.poly.terms() {
            let mut value = Rationals.embed(coefficient);
            if !self.factor.is_one() {
                value = Rationals.mul(&value, &self.factor);
            }
            text.push_str(match (text.is_empty(), value.is_negative()) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            });
            let mut joint = "";
            if !value.is_integer() {
                write!(text, "{}/{}", value.numer().magnitude(), value.denom())?;
                joint = "*";
            } else if !Integers.is_unit(value.numer()) || monomial.iter().all(|&exponent| exponent == 0) {
                write!(text, "{}", value.numer().magnitude())?;
                joint = "*";
            }
            for (name, &exponent) in names.iter().zip(monomial).filter(|(_, exponent)| **exponent > 0) {
                text.push_str(std::mem::replace(&mut joint, "*"));
                text.push_str(name);
                if exponent > 1 {
                    write!(text, "^{exponent}")?;
                }
            }
        }
        Ok(())
    }
}
