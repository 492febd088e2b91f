//! What can be read off two polynomials and taken out of them before their GCD is sought.
//!
//! With t = x², 6x⁵ − 6x is 6·x·(t² − 1), and 4x⁴ + 4x² is 4·x²·(t + 1). Only the GCD of t² − 1 and
//! t + 1 is left to find, and the whole GCD is 2·x·(x² + 1).

use std::borrow::Cow;

use num_integer::Integer;

use crate::certify::Part;
use crate::poly::Poly;
use crate::ring::Ring;

/// Each input is its content, times a monomial, times a polynomial in powers of the variables.
pub struct Shape<R: Ring> {
    contents: [R::Elem; 2],
    valuations: [Vec<u32>; 2],
    /// The variables that are left, each with the GCD of its exponents.
    strides: Vec<(usize, u32)>,
    /// Whether every monomial stays as it is.
    keeps_monomials: bool,
}

impl<R: Ring> Shape<R> {
    pub fn of(inputs: [&Poly<R>; 2]) -> Self {
        let valuations = inputs.map(Poly::valuations);
        let stride = |variable: usize| {
            let mut stride = 0;
            for (input, lowest) in inputs.iter().zip(&valuations) {
                for monomial in input.monomials().rev() {
                    stride = (monomial[variable] - lowest[variable]).gcd(&stride);
                    if stride == 1 {
                        return (variable, 1);
                    }
                }
            }
            (variable, stride)
        };
        let variables = inputs[0].variables();
        let mut strides: Vec<_> = (0..variables).map(stride).filter(|&(_, stride)| stride > 0).collect();
        if strides.is_empty() {
            strides.push((0, 1));
        }
        let keeps_monomials = strides.iter().filter(|&&(_, stride)| stride == 1).count() == variables
            && valuations.iter().flatten().all(|&exponent| exponent == 0);
        Self { contents: inputs.map(Poly::content), valuations, strides, keeps_monomials }
    }

    /// What is left of input number `side`.
    pub fn reduce<'a>(&self, input: &'a Poly<R>, side: usize) -> Cow<'a, Poly<R>> {
        let mut reduced = Cow::Borrowed(input);
        if !self.keeps_monomials {
            reduced = Cow::Owned(input.map_monomials(self.strides.len(), |old, new| {
                for (exponent, &(variable, stride)) in new.iter_mut().zip(&self.strides) {
                    *exponent = (old[variable] - self.valuations[side][variable]) / stride;
                }
            }));
        }
        if !input.ring().is_unit(&self.contents[side]) {
            let primitive = reduced.into_owned().unscaled(&self.contents[side]);
            reduced = Cow::Owned(primitive.expect("the content divides"));
        }
        reduced
    }

    /// The degrees of the reduced GCD, from those of the whole.
    pub fn reduce_degrees(&self, degrees: &[u32]) -> Vec<u32> {
        let reduce = |&(variable, stride): &(usize, u32)| {
            degrees[variable].saturating_sub(self.common_valuation(variable)) / stride
        };
        self.strides.iter().map(reduce).collect()
    }

    /// A part of the whole problem, from the same part of the reduced one.
    pub fn restore(&self, part: Part, mut reduced: Poly<R>) -> Poly<R> {
        let ring = reduced.ring();
        let common = ring.gcd(&self.contents[0], &self.contents[1]);
        let content = match part {
            Part::Gcd => common,
            Part::Cofactor(side) => ring.div_exact(&self.contents[side], &common).expect("a GCD divides"),
        };
        if !self.keeps_monomials {
            let valuation = |variable| match part {
                Part::Gcd => self.common_valuation(variable),
                Part::Cofactor(side) => self.valuations[side][variable] - self.common_valuation(variable),
            };
            let lowest: Vec<_> = (0..self.valuations[0].len()).map(valuation).collect();
            reduced = reduced.map_monomials(lowest.len(), |old, new| {
                new.copy_from_slice(&lowest);
                for (exponent, &(variable, stride)) in old.iter().zip(&self.strides) {
                    new[variable] = new[variable].saturating_add(exponent.saturating_mul(stride));
                }
            });
        }
        reduced.scaled(&content)
    }

    fn common_valuation(&self, variable: usize) -> u32 {
        self.valuations[0][variable].min(self.valuations[1][variable])
    }
}
