//! Weights for the variables under which one input has a single heaviest term.
//!
//! Then so has the GCD G. Substituting x·y^w for each variable x of weight w gives polynomials in y
//! whose monic GCD is G over that term: no content in y can hide, and no leading coefficient needs
//! to be found (Huang and Gao, 2022). The weights also spread the terms over many powers of y.
//!
//! With weight 2 for x and 1 for z, x² + xz + z² becomes x²y⁴ + xzy³ + z²y². Its monic form, without
//! the factor y², is y² + (z/x)·y + z²/x², with one term for each power of y.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::Degrees;
use crate::budget;
use crate::certify::Part;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Grading {
    /// Zero for the variables that the GCD lacks.
    pub weights: Vec<i64>,
    /// A variable with a weight, whose exponents follow from the others. It is set to 1.
    pub pivot: usize,
    /// The range of each exponent of the GCD's heaviest term.
    heaviest: Vec<RangeInclusive<i64>>,
}

/// The degree in y at which a GCD of images costs about as much as evaluating them.
pub fn ideal_span(terms: usize) -> f64 {
    (terms as f64).sqrt() + 8.0
}

impl Grading {
    pub fn choose<R: Ring>(inputs: [&Poly<R>; 2], degrees: Degrees, rng: &mut Rng) -> Self {
        let shared: Vec<_> = (0..degrees.gcd.len()).filter(|&v| degrees.gcd[v] > 0).collect();
        let ideal = ideal_span(inputs[0].len() + inputs[1].len());
        let degree = |v: usize| f64::from(degrees.inputs[0][v].max(degrees.inputs[1][v]));
        let total = |monomial: &[u32]| shared.iter().map(|&v| u64::from(monomial[v])).sum::<u64>();
        let total_degree = inputs.iter().flat_map(|input| input.monomials()).map(total).max();
        let mut mean = ideal / total_degree.unwrap_or(1) as f64;
        let mut weights = vec![0; degrees.gcd.len()];

        // At high degrees a single variable spreads the terms enough.
        if mean < 0.5 {
            let mut order = shared.clone();
            let misfit = |v: usize| (degree(v) / ideal).ln().abs();
            order.sort_by(|&u, &v| misfit(u).total_cmp(&misfit(v)));
            for variable in order {
                weights[variable] = 1;
                if let Some(grading) = Self::isolating(inputs, degrees, &shared, &weights) {
                    return grading;
                }
                weights[variable] = 0;
            }
        }
        mean = mean.max(1.0);
        loop {
            for &variable in &shared {
                let above_one = 2.0 * (mean - 1.0) * rng.f64();
                // The second draw rounds up or down at random, which keeps the mean.
                weights[variable] = 1 + (above_one + rng.f64()) as i64;
            }
            if let Some(grading) = Self::isolating(inputs, degrees, &shared, &weights) {
                return grading;
            }
            mean *= 1.1;
        }
    }

    /// The grading by `weights` or by their negatives, if either isolates a term of an input.
    fn isolating<R: Ring>(
        inputs: [&Poly<R>; 2],
        degrees: Degrees,
        shared: &[usize],
        weights: &[i64],
    ) -> Option<Self> {
        [1, -1].into_iter().find_map(|sign| {
            let weights: Vec<_> = weights.iter().map(|weight| sign * weight).collect();
            let mut heaviest: Vec<_> = degrees.gcd.iter().map(|&d| 0..=i64::from(d)).collect();
            let mut isolated = false;
            for (input, input_degrees) in inputs.iter().zip(degrees.inputs) {
                let Some(term) = single_heaviest(input, &weights, shared) else { continue };
                isolated = true;
                // The input's term is the GCD's times one of the cofactor.
                for &v in shared {
                    let exponent = i64::from(term[v]);
                    let cofactor = input_degrees[v] - degrees.gcd[v];
                    let (low, high) = heaviest[v].clone().into_inner();
                    heaviest[v] = low.max(exponent - i64::from(cofactor))..=high.min(exponent);
                }
            }
            let pivot = shared.iter().filter(|&&v| weights[v] != 0).max_by_key(|&&v| degrees.gcd[v]);
            let pivot = *pivot.filter(|_| isolated)?;
            Some(Self { weights, pivot, heaviest })
        })
    }

    pub fn level(&self, monomial: &[u32]) -> i64 {
        level(monomial, &self.weights)
    }

    /// The exponents that a variable can have in the GCD over its heaviest term, or in a cofactor
    /// times that term.
    pub fn exponents(&self, part: Part, variable: usize, degrees: Degrees) -> RangeInclusive<i64> {
        let (low, high) = self.heaviest[variable].clone().into_inner();
        let degree = i64::from(degrees.gcd[variable]);
        match part {
            Part::Gcd => -high..=degree - low,
            Part::Cofactor(side) => low..=i64::from(degrees.inputs[side][variable]) - degree + high,
        }
    }
}

#[inline]
fn level(monomial: &[u32], weights: &[i64]) -> i64 {
    monomial.iter().zip(weights).map(|(&exponent, weight)| i64::from(exponent) * weight).sum()
}

/// A heaviest monomial, if all others as heavy agree with it in the `shared` variables.
fn single_heaviest<'a, R: Ring>(poly: &'a Poly<R>, weights: &[i64], shared: &[usize]) -> Option<&'a [u32]> {
    budget::spend(poly.len() * weights.len());
    let mut best = poly.monomial(0);
    let mut top = i64::MIN;
    let mut single = true;
    for monomial in poly.monomials() {
        let level = level(monomial, weights);
        if level > top {
            (best, top, single) = (monomial, level, true);
        } else if level == top {
            single = single && shared.iter().all(|&v| monomial[v] == best[v]);
        }
    }
    single.then_some(best)
}
