//! Sums, products and powers as the parser meets them. Each is refused before it is expanded if
//! its [`Size`] may pass a limit.

use num_bigint::BigInt;

use super::size::{Size, check_bits, check_degree, check_memory, check_work};
use crate::poly::Poly;
use crate::ring::Ring;
use crate::{budget, dense};

/// Why a well-formed piece of text has no value.
pub enum Refusal {
    Limit(String),
    Meaningless(String),
}

pub type Expanded<T> = Result<T, Refusal>;

/// A polynomial over a constant, in lowest terms. Over a field the constant is 1.
pub struct Fraction<R: Ring> {
    pub numerator: Poly<R>,
    pub denominator: R::Elem,
}

pub enum Factor<R: Ring> {
    /// A numerator and a denominator that is not zero.
    Number(R::Elem, R::Elem),
    /// An index and an exponent.
    Variable(usize, u32),
    /// A polynomial that is not constant, and an exponent that has yet to be applied.
    Power(Fraction<R>, u32),
}

impl<R: Ring> From<Fraction<R>> for Factor<R> {
    fn from(fraction: Fraction<R>) -> Self {
        let poly = &fraction.numerator;
        if !poly.is_constant() {
            return Self::Power(fraction, 1);
        }
        let value = poly.coefficients().first().cloned().unwrap_or_else(|| poly.ring().zero());
        Self::Number(value, fraction.denominator)
    }
}

impl<R: Ring> Factor<R> {
    pub fn fraction(ring: &R, numerator: R::Elem, denominator: R::Elem) -> Expanded<Self> {
        if ring.is_zero(&denominator) {
            let message =
                if R::IS_FINITE { "this divides by zero, modulo the prime" } else { "this divides by zero" };
            return Err(Refusal::Meaningless(message.into()));
        }
        Ok(Self::Number(numerator, denominator))
    }

    pub fn pow(self, ring: &R, exponent: u32) -> Expanded<Self> {
        Ok(match self {
            _ if exponent == 0 => Self::Number(ring.one(), ring.one()),
            Self::Number(above, below) => {
                Self::Number(power(ring, &above, exponent)?, power(ring, &below, exponent)?)
            }
            Self::Variable(index, _) => Self::Variable(index, exponent),
            Self::Power(base, _) => Self::Power(base, exponent),
        })
    }
}

fn power<R: Ring>(ring: &R, base: &R::Elem, exponent: u32) -> Expanded<R::Elem> {
    check_bits(ring.magnitude(base) * f64::from(exponent))?;
    Ok(ring.pow(base, exponent.into()))
}

/// A term, times the factors in brackets.
pub struct Product<R: Ring> {
    ring: R,
    numerator: R::Elem,
    denominator: R::Elem,
    monomial: Vec<u32>,
    brackets: Vec<(Poly<R>, u32)>,
    /// A long chain of short numbers takes quadratic time.
    work: f64,
}

impl<R: Ring> Product<R> {
    pub fn new(ring: &R, variables: usize) -> Self {
        let (numerator, denominator) = (ring.one(), ring.one());
        Self {
            ring: ring.clone(),
            numerator,
            denominator,
            monomial: vec![0; variables],
            brackets: Vec::new(),
            work: 0.0,
        }
    }

    pub fn negate(&mut self) {
        self.numerator = self.ring.neg(&self.numerator);
    }

    pub fn multiply(&mut self, factor: Factor<R>) -> Expanded<()> {
        let ring = &self.ring;
        match factor {
            Factor::Number(above, below) => {
                self.numerator = ring.mul(&self.numerator, &above);
                self.denominator = ring.mul(&self.denominator, &below);
            }
            Factor::Variable(index, exponent) => {
                self.monomial[index] += exponent;
                return check_degree(self.monomial[index].into());
            }
            Factor::Power(base, exponent) => {
                let below = power(ring, &base.denominator, exponent)?;
                self.denominator = ring.mul(&self.denominator, &below);
                self.brackets.push((base.numerator, exponent));
            }
        }
        let bits = ring.magnitude(&self.numerator).max(ring.magnitude(&self.denominator));
        self.work += bits / 4.0;
        check_bits(bits).and_then(|()| check_work(self.work))
    }

    pub fn divide(&mut self, factor: Factor<R>) -> Expanded<()> {
        match factor {
            Factor::Number(above, below) => self.multiply(Factor::fraction(&self.ring, below, above)?),
            Factor::Variable(..) | Factor::Power(..) => {
                Err(Refusal::Meaningless("a polynomial can be divided by a number only".into()))
            }
        }
    }

    /// The product of the brackets and the term's numerator, if `used` bytes leave room for it.
    fn expand(self, used: f64) -> Expanded<Poly<R>> {
        let mut term = Poly::zero(&self.ring, self.monomial.len());
        term.push(&self.monomial, self.numerator);
        if term.is_zero() {
            return Ok(term);
        }
        let mut size = Size::of(&term);
        for (base, exponent) in &self.brackets {
            size = size.times(&Size::of(base).pow(*exponent));
        }
        size.check(used)?;
        let mut factors: Vec<_> = self.brackets.iter().map(|(base, exponent)| pow(base, *exponent)).collect();
        // In one variable a balanced tree of products is the cheapest, and in several a chain.
        while size.is_univariate() && factors.len() > 1 {
            let product = |pair: &[Poly<R>]| pair.iter().fold(term.one(), |a, b| a.mul(b));
            factors = factors.chunks(2).map(product).collect();
        }
        Ok(factors.iter().fold(term, |product, factor| product.mul(factor)))
    }
}

/// By squaring if the result is dense, and else by the binomial theorem on the first term.
fn pow<R: Ring>(base: &Poly<R>, exponent: u32) -> Poly<R> {
    if base.len() == 1 || exponent <= 2 || !Size::of(base).suits_binomials(exponent) {
        return base.pow(exponent);
    }
    let ring = base.ring();
    let rest = base.slice(1..base.len());
    let leading_powers = dense::powers(ring, base.leading(), exponent as usize + 1);
    let mut exponents = Vec::new();
    let mut coefficients = Vec::new();
    let mut binomial = BigInt::from(1);
    let mut rest_power = base.one();
    for left in (0..=exponent).rev() {
        budget::spend(binomial.bits() as usize / 32);
        let factor = ring.mul(&ring.embed(&binomial), &leading_powers[left as usize]);
        for (monomial, coefficient) in rest_power.terms() {
            exponents.extend(monomial.iter().zip(base.monomial(0)).map(|(e, first)| e + left * first));
            coefficients.push(ring.mul(coefficient, &factor));
        }
        if left > 0 {
            binomial = binomial * left / (exponent - left + 1);
            rest_power = rest_power.mul(&rest);
        }
    }
    Poly::from_terms(ring, base.variables(), exponents, coefficients)
}

/// Terms in the order of the text, to be sorted once at the end.
pub struct Sum<R: Ring> {
    zero: Poly<R>,
    exponents: Vec<u32>,
    coefficients: Vec<R::Elem>,
    /// For each product, the number of terms up to its end, and its denominator.
    denominators: Vec<(usize, R::Elem)>,
    bytes: f64,
}

impl<R: Ring> Sum<R> {
    pub fn new(ring: &R, variables: usize) -> Self {
        let zero = Poly::zero(ring, variables);
        Self { zero, exponents: Vec::new(), coefficients: Vec::new(), denominators: Vec::new(), bytes: 0.0 }
    }

    pub fn add(&mut self, mut product: Product<R>) -> Expanded<()> {
        let ring = self.zero.ring();
        let mut denominator = std::mem::replace(&mut product.denominator, ring.one());
        if let Some(inverse) = ring.inverse(&denominator) {
            (product.numerator, denominator) = (ring.mul(&product.numerator, &inverse), ring.one());
        }
        let start = self.coefficients.len();
        if product.brackets.is_empty() {
            self.exponents.extend(product.monomial);
            self.coefficients.push(product.numerator);
        } else {
            let (exponents, coefficients) = product.expand(self.bytes)?.into_terms();
            self.exponents.extend(exponents);
            self.coefficients.extend(coefficients);
        }
        match self.denominators.last_mut() {
            Some((end, last)) if *last == denominator => *end = self.coefficients.len(),
            _ => self.denominators.push((self.coefficients.len(), denominator)),
        }
        let bytes = self.coefficients[start..].iter().map(|c| self.zero.term_bytes(ring.bits(c)));
        self.bytes += bytes.sum::<usize>() as f64;
        budget::spend(self.zero.variables());
        check_memory(self.bytes)
    }

    pub fn finish(mut self) -> Expanded<Fraction<R>> {
        let ring = self.zero.ring();
        let quotient = |a: &R::Elem, b: &R::Elem| ring.div_exact(a, b).expect("a factor divides");
        let mut common = ring.one();
        for (_, denominator) in &self.denominators {
            common = ring.mul(&common, &quotient(denominator, &ring.gcd(&common, denominator)));
            check_bits(ring.magnitude(&common))?;
            check_memory(self.bytes + ring.magnitude(&common) / 8.0 * self.coefficients.len() as f64)?;
        }
        common = quotient(&common, &ring.unit_part(&common));
        let mut start = 0;
        for (end, denominator) in &self.denominators {
            if *denominator != common {
                dense::scale(ring, &mut self.coefficients[start..*end], &quotient(&common, denominator));
            }
            start = *end;
        }
        let numerator = Poly::from_terms(ring, self.zero.variables(), self.exponents, self.coefficients);
        let shared = numerator.content_with(common.clone());
        let numerator = numerator.unscaled(&shared).expect("the content divides");
        Ok(Fraction { numerator, denominator: quotient(&common, &shared) })
    }
}
