//! Upper bounds on the degrees of a GCD, from images in one variable.
//!
//! Give every variable but x a value in a field. If both inputs keep their degree in x, so does
//! each of their factors, and the GCD's image divides the GCD of the images. So a bound holds for
//! any point, and is exact for most.
//!
//! At y = 2, the images of (x + y)(x + 1) and (x + y)(x + y + 1) have the GCD x + 2, so the degree in
//! x is at most 1. At the unlucky y = 0 they are equal, which gives the true but useless bound 2.

use fastrand::Rng;
use num_integer::Integer;

use super::dense::{self, Dense};
use super::poly::Poly;
use super::ring::{Domain, FieldTask, Finite, Ring};
use super::{Error, budget};

/// How often a randomised step is tried. Each try nearly always succeeds.
pub const ATTEMPTS: u32 = 48;

/// Ends a computation whose every attempt failed.
pub fn out_of_luck() -> ! {
    budget::stop(Error::Failed(format!("{ATTEMPTS} attempts met only unlucky primes or points")))
}

/// A bound for each variable, which further images can only lower.
pub struct DegreeBounds<'a, R: Ring> {
    inputs: [&'a Poly<R>; 2],
    pub input_degrees: [Vec<u32>; 2],
    pub bounds: Vec<u32>,
}

impl<'a, R: Domain> DegreeBounds<'a, R> {
    /// The bounds that the degrees of two polynomials other than zero set.
    pub fn new(a: &'a Poly<R>, b: &'a Poly<R>) -> Self {
        let input_degrees = [a.degrees(), b.degrees()];
        let bounds = input_degrees[0].iter().zip(&input_degrees[1]).map(|(a, b)| *a.min(b)).collect();
        Self { inputs: [a, b], input_degrees, bounds }
    }

    /// Takes one image for each variable whose bound is above its entry in `floor`.
    pub fn tighten(&mut self, floor: &[u32], attempt: u32) {
        let bits = if self.bounds.len() == 1 { 0 } else { 8 + 4 * attempt };
        self.inputs[0].ring().with_field(bits, attempt, Tighten { state: self, floor, attempt });
    }
}

struct Tighten<'a, 'b, R: Ring> {
    state: &'a mut DegreeBounds<'b, R>,
    floor: &'a [u32],
    attempt: u32,
}

impl<R: Ring> FieldTask for Tighten<'_, '_, R> {
    type Output = ();

    fn run<F: Finite>(self, field: &F) {
        let DegreeBounds { inputs, input_degrees, bounds } = self.state;
        let mut rng = Rng::with_seed(self.attempt.into());
        let mut values = inputs.map(|input| input.coefficients_over(field));
        // Every variable is given its value, x too: that only scales x, which changes no degree.
        if bounds.len() > 1 {
            let terms = inputs[0].len() + inputs[1].len();
            let powers = |(a, b): (&u32, &u32)| Powers::new(field, field.random(&mut rng), *a.max(b), terms);
            let point: Vec<_> = input_degrees[0].iter().zip(&input_degrees[1]).map(powers).collect();
            for (input, values) in inputs.iter().zip(&mut values) {
                for (variable, powers) in point.iter().enumerate() {
                    powers.multiply(field, values, input.monomials().map(|monomial| monomial[variable]));
                }
            }
        }
        for (variable, bound) in bounds.iter_mut().enumerate() {
            if *bound <= self.floor[variable] {
                continue;
            }
            let stride = stride(inputs.iter().flat_map(|input| input.monomials()), variable);
            let image = |side: usize| {
                let exponents = inputs[side].monomials().map(|monomial| monomial[variable] / stride);
                dense_image(field, exponents, &values[side], input_degrees[side][variable] / stride)
            };
            if let (Some(a), Some(b)) = (image(0), image(1)) {
                *bound = (*bound).min((dense::gcd(field, a, b).len() as u32 - 1) * stride);
            }
        }
    }
}

/// The GCD of a variable's exponents.
fn stride<'a>(monomials: impl Iterator<Item = &'a [u32]>, variable: usize) -> u32 {
    let mut stride = 0;
    for monomial in monomials {
        if monomial[variable] != 0 {
            stride = monomial[variable].gcd(&stride);
        }
        if stride == 1 {
            break;
        }
    }
    stride
}

/// The sum of the terms, if it has the full `degree`.
fn dense_image<F: Ring>(
    field: &F,
    exponents: impl Iterator<Item = u32>,
    values: &[F::Elem],
    degree: u32,
) -> Option<Dense<F>> {
    budget::spend(values.len());
    budget::reserve(degree as usize, size_of::<F::Elem>());
    let mut image = vec![field.zero(); degree as usize + 1];
    for (exponent, value) in exponents.zip(values) {
        image[exponent as usize] = field.add(&image[exponent as usize], value);
    }
    (!field.is_zero(&image[degree as usize])).then_some(image)
}

/// The powers of one element, from a table as far as a table pays.
pub struct Powers<F: Ring> {
    pub base: F::Elem,
    table: Vec<F::Elem>,
}

impl<F: Ring> Powers<F> {
    pub fn new(field: &F, base: F::Elem, highest: u32, uses: usize) -> Self {
        let table = dense::powers(field, &base, (highest as usize).min(16 * uses) + 1);
        Self { base, table }
    }

    /// Multiplies each value by the power with the matching exponent.
    pub fn multiply(&self, field: &F, values: &mut [F::Elem], exponents: impl Iterator<Item = u32>) {
        budget::spend(values.len());
        for (value, exponent) in values.iter_mut().zip(exponents) {
            *value = match self.table.get(exponent as usize) {
                Some(power) => field.mul(value, power),
                None => field.mul(value, &field.pow(&self.base, exponent.into())),
            };
        }
    }
}
