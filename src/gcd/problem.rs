//! Two polynomials and the ring that they are over.

use std::str::FromStr;
use std::time::Duration;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::parse::{self, Fraction, Parsed, Survey};
use super::poly::Poly;
use super::ring::{BigPrime, Integers, Rationals, Ring, Word};
use super::{Basis, Error, budget, dense};
use sheaf_numbers::is_prime;

/// Testing a longer modulus for primality would take more than a second.
const MAX_MODULUS_BITS: u64 = 4500;

/// A prime.
#[derive(Clone, Debug)]
pub struct Modulus(BigInt);

impl FromStr for Modulus {
    type Err = String;

    /// Takes any constant expression, such as 2^61 − 1.
    fn from_str(text: &str) -> Result<Self, String> {
        let read = || Survey::default().add(text).and_then(|()| parse::polynomial(text, &[], &Integers));
        let value = budget::within(None, read).0.map_err(|error| error.to_string())?;
        let Fraction { numerator, denominator } =
            value.map_err(|fault| format!("the modulus: {}", fault.message))?;
        let value = numerator.to_dense().pop().unwrap_or_default();
        if value.bits() > MAX_MODULUS_BITS {
            return Err(format!("the modulus passes the limit of {MAX_MODULUS_BITS} bits"));
        }
        if !Integers.is_unit(&denominator) || !is_prime(&value) {
            return Err(format!(
                "the modulus {text} is not prime; a GCD needs the coefficients to form a field"
            ));
        }
        Ok(Self(value))
    }
}

pub struct Problem {
    /// The variables that occur, sorted.
    names: Vec<String>,
    pub(super) inputs: Inputs,
    pub warnings: Vec<String>,
}

pub(super) enum Inputs {
    /// Over the rationals if a denominator is not 1.
    Integers([Fraction<Integers>; 2]),
    Word([Poly<Word>; 2]),
    BigPrime([Poly<BigPrime>; 2]),
    Basis(Basis, [Vec<BigRational>; 2]),
}

impl Problem {
    pub fn in_powers(
        texts: [&str; 2],
        modulus: Option<&Modulus>,
        time: Option<Duration>,
    ) -> Result<Self, Error> {
        let survey = survey(texts)?;
        let mut names: Vec<_> = survey.names.iter().cloned().collect();
        let expand = || {
            Ok(match modulus.map(|Modulus(prime)| (prime, prime.to_i64())) {
                None => Inputs::Integers(expand(texts, &mut names, &Integers)?),
                Some((_, Some(word))) => {
                    Inputs::Word(expand(texts, &mut names, &Word::new(word as u64))?.map(|f| f.numerator))
                }
                Some((prime, None)) => Inputs::BigPrime(
                    expand(texts, &mut names, &BigPrime::new(prime.clone()))?.map(|f| f.numerator),
                ),
            })
        };
        let inputs = budget::within(time, expand).0??;
        Ok(Self { names, inputs, warnings: survey.warnings() })
    }

    pub fn in_basis(texts: [&str; 2], basis: Basis, time: Option<Duration>) -> Result<Self, Error> {
        survey(texts)?;
        let mut lists = budget::within(time, || both(texts, parse::list)).0??;
        lists.iter_mut().for_each(|list| dense::trim(&Rationals, list));
        Ok(Self { names: vec!["x".into()], inputs: Inputs::Basis(basis, lists), warnings: Vec::new() })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn basis(&self) -> Option<Basis> {
        match self.inputs {
            Inputs::Basis(basis, _) => Some(basis),
            Inputs::Integers(_) | Inputs::Word(_) | Inputs::BigPrime(_) => None,
        }
    }
}

fn both<T>(texts: [&str; 2], mut read: impl FnMut(&str) -> Parsed<T>) -> Result<[T; 2], Error> {
    let mut side = |side: usize| read(texts[side]).map_err(|fault| Error::Text(side, fault));
    Ok([side(0)?, side(1)?])
}

fn survey(texts: [&str; 2]) -> Result<Survey, Error> {
    let mut survey = Survey::default();
    both(texts, |text| survey.add(text))?;
    Ok(survey)
}

/// Parses both texts, and drops the variables that cancel.
fn expand<R: Ring>(texts: [&str; 2], names: &mut Vec<String>, ring: &R) -> Result<[Fraction<R>; 2], Error> {
    let mut inputs = both(texts, |text| parse::polynomial(text, names, ring))?;
    let [a, b] = inputs.each_ref().map(|input| input.numerator.degrees());
    let kept: Vec<_> = (0..names.len()).filter(|&variable| a[variable] + b[variable] > 0).collect();
    if kept.len() < names.len() {
        *names = kept.iter().map(|&variable| names[variable].clone()).collect();
        for Fraction { numerator, .. } in &mut inputs {
            *numerator = numerator.map_monomials(kept.len().max(1), |old, new| {
                new.iter_mut().zip(&kept).for_each(|(exponent, &variable)| *exponent = old[variable]);
            });
        }
    }
    Ok(inputs)
}
