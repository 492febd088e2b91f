//! Images of the inputs as polynomials in the grading's variable y, at the powers of one point.
//!
//! From one image to the next, each term's value is multiplied by a constant of its own. For the
//! point x = 2, z = 3, the term 5x²z runs through 60, 720, 8640, with the ratio 2²·3.

use fastrand::Rng;

use super::Degrees;
use super::grading::Grading;
use crate::budget;
use crate::certify::Part;
use crate::dense::{self, Dense};
use crate::images::Powers;
use crate::poly::Poly;
use crate::ring::Finite;

pub struct Sampler<'a, F: Finite> {
    pub field: &'a F,
    pub point: Vec<Powers<F>>,
    inputs: [Graded<'a, F>; 2],
    /// The length of the GCD's images, which an unlucky point would change.
    gcd_length: Option<usize>,
}

/// The terms of one input in order of their power of y.
struct Graded<'a, F: Finite> {
    poly: &'a Poly<F>,
    order: Vec<u32>,
    /// How many terms each power of y has.
    counts: Vec<u32>,
    first_values: Vec<F::Elem>,
    values: Vec<F::Elem>,
    ratios: Vec<F::Elem>,
}

/// Both inputs at one point, and their monic GCD.
pub struct Sample<F: Finite> {
    inputs: [Dense<F>; 2],
    gcd: Dense<F>,
}

impl<F: Finite> Sample<F> {
    pub fn part(&self, field: &F, part: Part) -> Dense<F> {
        match part {
            Part::Gcd => self.gcd.clone(),
            Part::Cofactor(side) => dense::quotient(field, &self.inputs[side], &self.gcd),
        }
    }
}

impl<'a, F: Finite> Sampler<'a, F> {
    /// Starts with every variable moving.
    pub fn new(inputs: [&'a Poly<F>; 2], grading: &Grading, degrees: Degrees, rng: &mut Rng) -> Self {
        let field = inputs[0].ring();
        let terms = inputs[0].len() + inputs[1].len();
        let coordinate = |variable: usize| {
            let base = if variable == grading.pivot { field.one() } else { field.random(rng) };
            let highest = degrees.inputs[0][variable].max(degrees.inputs[1][variable]);
            Powers::new(field, base, highest, terms)
        };
        let point: Vec<_> = (0..inputs[0].variables()).map(coordinate).collect();
        let inputs = inputs.map(|poly| {
            let mut graded = Graded::new(poly, grading);
            for variable in (0..point.len()).filter(|&variable| variable != grading.pivot) {
                graded.release(variable, &point[variable]);
            }
            let value = |(&term, ratio): (&u32, _)| field.mul(&poly.coefficients()[term as usize], ratio);
            graded.first_values = graded.order.iter().zip(&graded.ratios).map(value).collect();
            graded.values.clone_from(&graded.first_values);
            graded
        });
        Self { field, point, inputs, gcd_length: None }
    }

    /// Holds every variable at its coordinate.
    pub fn hold_all(&mut self) {
        self.inputs.iter_mut().for_each(|input| input.ratios.fill(self.field.one()));
    }

    /// Lets some more variables move, and goes back to the first image.
    pub fn release(&mut self, variables: &[usize]) {
        for input in &mut self.inputs {
            variables.iter().for_each(|&variable| input.release(variable, &self.point[variable]));
            input.values.clone_from(&input.first_values);
        }
    }

    /// About how many multiplications one sample takes.
    pub fn cost(&self) -> f64 {
        let [a, b] = &self.inputs;
        let euclid = a.counts.len() as f64 * b.counts.len().min(4000) as f64;
        (a.order.len() + b.order.len()) as f64 + 2.0 * euclid + super::IMAGE_OVERHEAD
    }

    /// The next sample, unless its point is unlucky.
    pub fn sample(&mut self) -> Option<Sample<F>> {
        let inputs = [self.inputs[0].advance()?, self.inputs[1].advance()?];
        let gcd = dense::gcd(self.field, inputs[0].clone(), inputs[1].clone());
        let expected_length = *self.gcd_length.get_or_insert(gcd.len());
        (gcd.len() == expected_length).then_some(Sample { inputs, gcd })
    }
}

impl<'a, F: Finite> Graded<'a, F> {
    fn new(poly: &'a Poly<F>, grading: &Grading) -> Self {
        let levels: Vec<_> = poly.monomials().map(|monomial| grading.level(monomial)).collect();
        let lowest = levels.iter().copied().min().unwrap_or(0);
        let span = levels.iter().map(|level| (level - lowest) as usize + 1).max().unwrap_or(0);
        budget::reserve(span, 4 * size_of::<F::Elem>());
        // A counting sort of the terms by their level.
        let mut counts = vec![0; span];
        levels.iter().for_each(|level| counts[(level - lowest) as usize] += 1);
        let start = |next: &mut u32, count: &u32| Some(std::mem::replace(next, *next + count));
        let mut places: Vec<_> = counts.iter().scan(0, start).collect();
        let mut order = vec![0; poly.len()];
        for (term, level) in (0..).zip(&levels) {
            let place = &mut places[(level - lowest) as usize];
            order[*place as usize] = term;
            *place += 1;
        }
        let ratios = vec![poly.ring().one(); poly.len()];
        Self { poly, order, counts, first_values: Vec::new(), values: Vec::new(), ratios }
    }

    fn release(&mut self, variable: usize, powers: &Powers<F>) {
        let exponents = self.order.iter().map(|&term| self.poly.monomial(term as usize)[variable]);
        powers.multiply(self.poly.ring(), &mut self.ratios, exponents);
    }

    /// The next image, unless it loses its highest or lowest term.
    fn advance(&mut self) -> Option<Dense<F>> {
        let field = self.poly.ring();
        budget::spend(self.values.len() + self.counts.len());
        let mut terms = self.values.iter_mut().zip(&self.ratios);
        let coefficient = |&count: &u32| {
            terms.by_ref().take(count as usize).fold(field.zero(), |sum, (value, ratio)| {
                let sum = field.add(&sum, value);
                *value = field.mul(value, ratio);
                sum
            })
        };
        let image: Vec<_> = self.counts.iter().map(coefficient).collect();
        (!field.is_zero(&image[0]) && !field.is_zero(&image[image.len() - 1])).then_some(image)
    }
}
