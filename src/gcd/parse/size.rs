//! Bounds on the size and cost of an expansion, known before it is made.

use super::MAX_DEGREE;
use super::expand::{Expanded, Refusal};
use crate::poly::{Poly, total_degree};
use crate::ring::Ring;

const MAX_BITS: f64 = (1 << 22) as f64;
const MAX_MIB: f64 = 256.0;
/// Operations on words: some ten seconds' worth.
const MAX_WORK: f64 = 1e10;

/// The binomial coefficients of a higher power are too long to be worked out over the integers.
const MAX_BINOMIAL: u32 = 100_000;

#[derive(Clone)]
pub struct Size {
    terms: f64,
    /// For each variable the degree, and the width of the range of its exponents.
    degrees: Vec<f64>,
    widths: Vec<f64>,
    /// The least and greatest total degree.
    totals: [f64; 2],
    /// log₂ of the sum of the coefficients' magnitudes. Zero modulo a prime.
    bits: f64,
    /// The memory of a term, apart from `bits`.
    term_bytes: f64,
    work: f64,
}

impl Size {
    pub fn of<R: Ring>(poly: &Poly<R>) -> Self {
        let ring = poly.ring();
        let degrees: Vec<_> = poly.degrees().into_iter().map(f64::from).collect();
        let widths = degrees.iter().zip(poly.valuations()).map(|(high, low)| high - f64::from(low)).collect();
        let lowest = poly.monomials().map(total_degree).min().unwrap_or(0);
        let magnitudes = || poly.coefficients().iter().map(|c| ring.magnitude(c));
        let largest = magnitudes().fold(0.0, f64::max);
        let norm = largest + magnitudes().map(|bits| (bits - largest).exp2()).sum::<f64>().log2();
        let (bits, fixed_bits) = if R::IS_FINITE { (0.0, poly.bits()) } else { (norm, 0) };
        let totals = [lowest as f64, poly.total_degree() as f64];
        let term_bytes = poly.term_bytes(fixed_bits) as f64;
        Self { terms: poly.len() as f64, degrees, widths, totals, bits, term_bytes, work: 0.0 }
    }

    pub fn is_univariate(&self) -> bool {
        self.widths.iter().filter(|&&width| width > 0.0).count() <= 1
    }

    pub fn times(&self, other: &Self) -> Self {
        let sum = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let mut product = Self {
            degrees: sum(&self.degrees, &other.degrees),
            widths: sum(&self.widths, &other.widths),
            totals: [self.totals[0] + other.totals[0], self.totals[1] + other.totals[1]],
            bits: self.bits + other.bits,
            ..*self
        };
        let products = self.terms * other.terms;
        product.terms = products.min(product.room());
        product.work = self.work + other.work + product.cost_of(products);
        product
    }

    pub fn pow(&self, exponent: u32) -> Self {
        if exponent == 1 {
            return self.clone();
        }
        let mut power = self.scaled(exponent);
        power.terms = self.multinomial_terms(exponent).min(power.room());
        let products = if self.suits_binomials(exponent) {
            self.multinomial_terms(exponent) * self.terms
        } else {
            let half = exponent.div_ceil(2);
            let terms_of_half = self.multinomial_terms(half).min(self.scaled(half).room());
            terms_of_half.powi(2)
        };
        power.work = power.cost_of(products);
        power
    }

    /// Whether few terms of the multinomial expansion fall together.
    pub fn suits_binomials(&self, exponent: u32) -> bool {
        exponent <= MAX_BINOMIAL && self.multinomial_terms(exponent) <= 4.0 * self.scaled(exponent).room()
    }

    /// Refuses the expansion if it may pass a limit, when `used` bytes are taken already.
    pub fn check(&self, used: f64) -> Expanded<()> {
        check_degree(self.degrees.iter().copied().fold(0.0, f64::max))?;
        if check_memory(used + self.terms * (self.term_bytes + self.bits / 8.0)).is_err() {
            let size = format!(
                "{:.1e} terms of {:.0} bytes",
                self.terms.min(f64::MAX),
                self.term_bytes + self.bits / 8.0
            );
            return Err(Refusal::Limit(format!(
                "this expands to as many as {size}, past the limit of {MAX_MIB} MiB"
            )));
        }
        check_bits(self.bits)?;
        check_work(self.work)
    }

    fn scaled(&self, exponent: u32) -> Self {
        let n = f64::from(exponent);
        let scale = |values: &[f64]| values.iter().map(|value| value * n).collect();
        let totals = self.totals.map(|total| total * n);
        Self {
            degrees: scale(&self.degrees),
            widths: scale(&self.widths),
            totals,
            bits: self.bits * n,
            ..*self
        }
    }

    fn multinomial_terms(&self, exponent: u32) -> f64 {
        choose(exponent.into(), self.terms - 1.0)
    }

    fn cells(&self) -> f64 {
        self.widths.iter().map(|width| width + 1.0).product()
    }

    /// How many monomials have these degrees and total degrees.
    fn room(&self) -> f64 {
        let variables = self.widths.iter().filter(|&&width| width > 0.0).count() as f64;
        let [low, high] = self.totals;
        let up_to_highest = choose(high, variables);
        let within_band = (high - low + 1.0) * choose(high, variables - 1.0);
        self.cells().min(up_to_highest).min(within_band)
    }

    /// The cost of reaching this size by so many products of terms, or by one dense product.
    fn cost_of(&self, products: f64) -> f64 {
        let words = 1.0 + self.bits / 64.0;
        let by_terms = if self.cells() <= 8.0 * products { products } else { 8.0 * products };
        let dense = if self.is_univariate() { 0.0 } else { 200.0 * self.cells() };
        by_terms.min(if self.cells() <= f64::from(1 << 25) { dense } else { f64::INFINITY }) * words
    }
}

/// The binomial coefficient of a + b over b.
fn choose(a: f64, b: f64) -> f64 {
    let (smaller, larger) = (a.min(b), a.max(b));
    // Two thousand factors are past every limit.
    (1..=smaller.min(2000.0) as u32).map(|i| (larger + f64::from(i)) / f64::from(i)).product()
}

fn limit(value: f64, most: f64, message: impl FnOnce() -> String) -> Expanded<()> {
    if value <= most { Ok(()) } else { Err(Refusal::Limit(message())) }
}

pub fn check_degree(degree: f64) -> Expanded<()> {
    limit(degree, MAX_DEGREE as f64, || format!("this passes the limit of degree {MAX_DEGREE}"))
}

pub fn check_bits(bits: f64) -> Expanded<()> {
    limit(bits, MAX_BITS, || format!("a coefficient of this passes the limit of {MAX_BITS} bits"))
}

pub fn check_work(work: f64) -> Expanded<()> {
    limit(work, MAX_WORK, || format!("expanding this passes the limit of {MAX_WORK:e} operations"))
}

pub fn check_memory(bytes: f64) -> Expanded<()> {
    limit(bytes, MAX_MIB * f64::from(1 << 20), || {
        format!("the polynomial passes the limit of {MAX_MIB} MiB here")
    })
}
