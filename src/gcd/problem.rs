//! Two polynomials and the ring that they are over.

use std::borrow::Cow;
use std::str::FromStr;
use std::time::Duration;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::parse::{self, Fault, Fraction, Parsed, Survey, Text};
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
        let value = budget::within(None, || Self::value_of(text)).0.map_err(|error| error.to_string())??;
        Self::checked(value, text)
    }
}

impl Modulus {
    /// 0 stands for a fraction, which is no prime either.
    fn value_of(source: &str) -> Result<BigInt, String> {
        let mut text = Text::bare(source);
        let value = Survey::default().add(&mut text).and_then(|()| parse::polynomial(&text, &[], &Integers));
        let Fraction { numerator, denominator } =
            value.map_err(|fault| format!("the modulus: {}", fault.message))?;
        Ok(numerator.to_dense().pop().filter(|_| Integers.is_unit(&denominator)).unwrap_or_default())
    }

    fn checked(value: BigInt, text: &str) -> Result<Self, String> {
        if value.bits() > MAX_MODULUS_BITS {
            return Err(format!("the modulus passes the limit of {MAX_MODULUS_BITS} bits"));
        }
        if !is_prime(&value) {
            return Err(format!(
                "the modulus {text} is not prime; a GCD needs the coefficients to form a field"
            ));
        }
        Ok(Self(value))
    }

    /// Sets `known` to the modulus that a text names, which must agree with any other.
    fn settle(known: &mut Option<Self>, text: &Text) -> Parsed<()> {
        for span in &text.moduli {
            let spelling = text.source[span.clone()].trim();
            let blame = |message| Fault::new(span.clone(), message);
            let value = Self::value_of(spelling).map_err(blame)?;
            match known {
                None => *known = Some(Self::checked(value, spelling).map_err(blame)?),
                Some(Self(prime)) if *prime == value => {}
                Some(Self(prime)) => {
                    return Err(blame(format!("this modulus is not the {prime} that was given before")));
                }
            }
        }
        Ok(())
    }
}

pub struct Problem {
    /// The variables that occur, sorted.
    names: Vec<String>,
    pub(super) inputs: Inputs,
    pub warnings: Vec<String>,
}

pub(super) enum Inputs {
    Integers([Poly<Integers>; 2]),
    Rationals([Fraction<Integers>; 2]),
    Word([Poly<Word>; 2]),
    BigPrime([Poly<BigPrime>; 2]),
    Basis(Basis, [Vec<BigRational>; 2]),
}

impl Problem {
    /// A modulus that either text names holds for both.
    pub fn in_powers(
        sources: [&str; 2],
        modulus: Option<&Modulus>,
        time: Option<Duration>,
    ) -> Result<Self, Error> {
        let mut survey = Survey::default();
        let flat = both(sources, |source| parse::flatten(source, &mut survey.doubts))?;
        let read = || Self::read([&flat[0], &flat[1]], survey, modulus.cloned());
        let mut problem = budget::within(time, read).0?;
        if let Err(Error::Text(side, fault)) = &mut problem
            && let Cow::Owned(flattened) = &flat[*side]
        {
            fault.flattened = Some(flattened.clone());
        }
        problem
    }

    fn read(sources: [&str; 2], mut survey: Survey, mut modulus: Option<Modulus>) -> Result<Self, Error> {
        let mut texts = both(sources, Text::unwrap)?;
        both(texts.each_mut(), |text| survey.add(text))?;
        both(texts.each_ref(), |text| survey.check_calls(text))?;
        both(texts.each_ref(), |text| Modulus::settle(&mut modulus, text))?;

        let mut names: Vec<_> = survey.names.iter().cloned().collect();
        let inputs = match modulus {
            Some(Modulus(prime)) => match prime.to_i64() {
                Some(word) => Inputs::Word(numerators(expand(&texts, &mut names, &Word::new(word as u64))?)),
                None => Inputs::BigPrime(numerators(expand(&texts, &mut names, &BigPrime::new(prime))?)),
            },
            None => {
                let fractions = expand(&texts, &mut names, &Integers)?;
                let has_fraction = fractions.iter().any(|fraction| !Integers.is_unit(&fraction.denominator));
                if has_fraction || texts.iter().any(|text| text.is_rational) {
                    Inputs::Rationals(fractions)
                } else {
                    Inputs::Integers(numerators(fractions))
                }
            }
        };
        Ok(Self { names, inputs, warnings: survey.warnings() })
    }

    pub fn in_basis(sources: [&str; 2], basis: Basis, time: Option<Duration>) -> Result<Self, Error> {
        let mut texts = sources.map(Text::bare);
        both(texts.each_mut(), |text| Survey::default().add(text))?;
        let mut lists = budget::within(time, || both(texts.each_ref(), parse::list)).0??;
        lists.iter_mut().for_each(|list| dense::trim(&Rationals, list));
        Ok(Self { names: vec!["x".into()], inputs: Inputs::Basis(basis, lists), warnings: Vec::new() })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn basis(&self) -> Option<Basis> {
        match self.inputs {
            Inputs::Basis(basis, _) => Some(basis),
            Inputs::Integers(_) | Inputs::Rationals(_) | Inputs::Word(_) | Inputs::BigPrime(_) => None,
        }
    }
}

/// Does the same to both inputs, and notes in which one a fault lies.
fn both<I, T>([first, second]: [I; 2], mut read: impl FnMut(I) -> Parsed<T>) -> Result<[T; 2], Error> {
    let first = read(first).map_err(|fault| Error::Text(0, fault))?;
    let second = read(second).map_err(|fault| Error::Text(1, fault))?;
    Ok([first, second])
}

fn numerators<R: Ring>(fractions: [Fraction<R>; 2]) -> [Poly<R>; 2] {
    fractions.map(|fraction| fraction.numerator)
}

/// Parses both texts, and drops the variables that cancel.
fn expand<R: Ring>(texts: &[Text; 2], names: &mut Vec<String>, ring: &R) -> Result<[Fraction<R>; 2], Error> {
    let mut inputs = both(texts.each_ref(), |text| parse::polynomial(text, names, ring))?;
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
