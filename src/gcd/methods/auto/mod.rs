//! The default method, which picks the quickest route that the input allows.
//!
//! 1. Contents, powers of variables and common strides of exponents are taken out.
//! 2. One image for each variable bounds the GCD's degrees. Often that ends it: all bounds are
//!    zero, or they are the degrees of one input, which then only needs a trial division.
//! 3. Otherwise the GCD, or a cofactor with fewer terms, is interpolated in a finite field: by the
//!    sparse algorithm while that is expected to be cheaper, and else by Brown's dense one.

mod grading;
mod recurrence;
mod sampler;
pub mod shape;
mod sparse;
mod support;

use fastrand::Rng;

use self::shape::Shape;
use self::sparse::{Failure, Skeleton};
use super::brown::Brown;
use super::join::join_images;
use crate::certify::{Part, Split};
use crate::dense;
use crate::images::{ATTEMPTS, DegreeBounds, out_of_luck};
use crate::poly::Poly;
use crate::ring::{Domain, FieldTask, Finite, Integers, Ring, Word, primes};

/// The fixed cost of one GCD in one variable, in multiplications of words.
const IMAGE_OVERHEAD: f64 = 400.0;

pub fn over_integers(inputs: [&Poly<Integers>; 2]) -> Split<Integers> {
    solve(inputs, |reduced, mut plan, accept| {
        let primes = primes::for_attempt(plan.attempt);
        join_images(reduced, primes, |a: &Poly<Word>, b: &Poly<Word>| plan.image([a, b]), accept)
    })
}

pub fn over_prime_field<R: Domain>(inputs: [&Poly<R>; 2]) -> Split<R> {
    solve(inputs, |reduced, plan, accept| {
        let ring = reduced[0].ring();
        let (part, candidate) = ring.with_field(plan.field_bits(), plan.attempt, (plan, reduced))?;
        accept(part, candidate)
    })
}

/// Tries a candidate for a part of the reduced problem on the inputs themselves.
type Accept<'a, R> = &'a dyn Fn(Part, Poly<R>) -> Option<Split<R>>;

fn solve<R: Domain>(
    inputs: [&Poly<R>; 2],
    interpolate: impl Fn([&Poly<R>; 2], Plan, Accept<R>) -> Option<Split<R>>,
) -> Split<R> {
    let shape = Shape::of(inputs);
    let [a, b] = [0, 1].map(|side| shape.reduce(inputs[side], side));
    let reduced = [&*a, &*b];
    let accept = |part, candidate| Split::by_trial(inputs, part, shape.restore(part, candidate));
    let mut degrees = DegreeBounds::new(&a, &b);
    let floor = vec![0; a.variables()];
    let mut found: Option<Split<R>> = None;
    for attempt in 0..ATTEMPTS {
        // In one variable the first image is the bound.
        let is_multivariate = a.variables() > 1;
        if is_multivariate {
            degrees.tighten(&floor, attempt);
        }
        let meets_bounds = |split: &mut Split<R>| {
            !is_multivariate || shape.reduce_degrees(&split.divisor().degrees()) == degrees.bounds
        };
        if let Some(split) = found.take_if(meets_bounds) {
            return split;
        }
        let divides = (0..2).find(|&side| is_multivariate && degrees.input_degrees[side] == degrees.bounds);
        found = if degrees.bounds == floor {
            accept(Part::Gcd, a.one())
        } else if let Some(side) = divides {
            accept(Part::Cofactor(side), a.one())
        } else {
            interpolate(reduced, Plan::new(&degrees, [a.len(), b.len()], attempt), &accept)
        };
        if let Some(split) = found.take_if(meets_bounds) {
            return split;
        }
    }
    out_of_luck()
}

/// The degrees that the interpolation relies on.
#[derive(Clone, Copy)]
struct Degrees<'a> {
    inputs: &'a [Vec<u32>; 2],
    gcd: &'a [u32],
}

/// One attempt at interpolation, which may span several primes.
struct Plan<'a> {
    degrees: Degrees<'a>,
    terms: usize,
    attempt: u32,
    rng: Rng,
    /// The variable that Brown's algorithm would keep for its images, and its cost then.
    main: usize,
    dense_cost: f64,
    route: Route,
}

enum Route {
    Dense,
    Sparse,
    /// A first prime has shown which monomials occur.
    Known(Skeleton),
}

impl<'a> Plan<'a> {
    fn new<R: Domain>(bounds: &'a DegreeBounds<R>, lengths: [usize; 2], attempt: u32) -> Self {
        let degrees = Degrees { inputs: &bounds.input_degrees, gcd: &bounds.bounds };
        let [a, b] = degrees.inputs;
        let cells = |degrees: &[u32]| degrees.iter().map(|&d| f64::from(d) + 1.0).product::<f64>();
        let terms = lengths[0] + lengths[1];

        // Leading coefficients and contents add points, so each variable counts half a point more.
        let points = |variable: usize| f64::from(degrees.gcd[variable]) + 1.5;
        let image_cost = |v: usize| 3.0 * f64::from(a[v]) * f64::from(b[v]) + IMAGE_OVERHEAD;
        let relative_cost = |v: usize| {
            // The first variable needs no reordering of the terms.
            let discount = if v == 0 { 0.7 } else { 1.0 };
            image_cost(v) / points(v) * discount
        };
        let main = (0..a.len()).min_by(|&u, &v| relative_cost(u).total_cmp(&relative_cost(v)));
        let main = main.unwrap_or(0);
        let images = (0..a.len()).map(points).product::<f64>() / points(main);
        let dense_cost = images * image_cost(main) + 20.0 * terms as f64;

        // The GCD is taken to be as dense as the inputs.
        let density = (lengths[0] as f64 / cells(a)).min(lengths[1] as f64 / cells(b));
        let sparse_cost = sparse::estimate_cost(density * cells(degrees.gcd), terms);
        let is_dense = a.len() == 1 || dense_cost < sparse_cost;
        let route = if is_dense { Route::Dense } else { Route::Sparse };
        let rng = Rng::with_seed(!u64::from(attempt));
        Self { degrees, terms, attempt, rng, main, dense_cost, route }
    }

    /// The size of a field in which an attempt is unlikely to fail.
    fn field_bits(&self) -> u32 {
        let highest_degree = self.degrees.inputs.iter().flatten().max();
        let degree_bits = highest_degree.map_or(0, |degree| (degree + 1).ilog2());
        match self.route {
            Route::Dense if self.degrees.gcd.len() == 1 => 0,
            Route::Dense => degree_bits + 5 + 3 * self.attempt,
            Route::Sparse | Route::Known(_) => {
                (self.terms.ilog2() + degree_bits + 3).clamp(13, 30) + 5 * self.attempt
            }
        }
    }

    /// A monic candidate for one part of the problem.
    fn image<F: Finite>(&mut self, inputs: [&Poly<F>; 2]) -> Option<(Part, Poly<F>)> {
        match &self.route {
            Route::Known(skeleton) => skeleton.fill(inputs, self.degrees, &mut self.rng),
            Route::Dense => Some((Part::Gcd, self.dense_image(inputs)?)),
            Route::Sparse => {
                match sparse::interpolate(inputs, self.degrees, self.dense_cost, &mut self.rng) {
                    Ok((skeleton, image)) => {
                        self.route = Route::Known(skeleton);
                        Some(image)
                    }
                    Err(Failure::Unlucky) => None,
                    Err(Failure::TooDense) => {
                        self.route = Route::Dense;
                        self.image(inputs)
                    }
                }
            }
        }
    }

    fn dense_image<F: Finite>(&mut self, [a, b]: [&Poly<F>; 2]) -> Option<Poly<F>> {
        let mut order: Vec<_> = (0..a.variables()).collect();
        order[..=self.main].rotate_right(1);
        let bounds: Vec<_> = order.iter().map(|&variable| self.degrees.gcd[variable]).collect();
        let mut brown = Brown { bounds: &bounds, rng: &mut self.rng, univariate: &mut dense::gcd };
        if self.main == 0 {
            return brown.gcd(a, b);
        }
        Some(brown.gcd(&a.reordered(&order), &b.reordered(&order))?.restored(&order).normalized())
    }
}

impl<R: Ring> FieldTask for (Plan<'_>, [&Poly<R>; 2]) {
    type Output = Option<(Part, Poly<R>)>;

    fn run<F: Finite>(self, field: &F) -> Self::Output {
        let (mut plan, inputs) = self;
        let [a, b] = inputs.map(|input| input.reduce_into(field));
        let (part, image) = plan.image([&a, &b])?;
        image.record();
        Some((part, image.convert(inputs[0].ring())?))
    }
}
