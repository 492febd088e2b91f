//! Sparse interpolation of the GCD or of a cofactor, whichever has the fewest terms to a power of y.
//!
//! All three are sampled at once until the recurrences of one settle, as in Hu and Monagan (2016).
//! Its monomials are then found by [`Support`], and its coefficients by solving linear systems.
//!
//! If the GCD has 100 terms at some power of y and a cofactor at most 3 at each, the cofactor settles
//! after 2·3 + 1 samples, where the GCD would take 201. The GCD is then one exact division away.

use fastrand::Rng;

use super::grading::{Grading, ideal_span};
use super::recurrence::{self, Recurrence};
use super::sampler::Sampler;
use super::support::{Addition, Support, lowest_value};
use super::{Degrees, IMAGE_OVERHEAD};
use crate::budget;
use crate::certify::Part;
use crate::dense::{self, Dense};
use crate::poly::Poly;
use crate::ring::Finite;

pub enum Failure {
    Unlucky,
    TooDense,
}

/// A part of the problem, and its monic image.
type Image<F> = (Part, Poly<F>);

/// The monomials of one part, which spare later primes the search.
pub struct Skeleton {
    grading: Grading,
    part: Part,
    /// The number of coefficients in y, and those among them that are not zero.
    length: usize,
    levels: Vec<usize>,
    /// As in [`Support`].
    counts: Vec<usize>,
    exponents: Vec<u32>,
}

/// About how many multiplications it takes to find a polynomial of `size` terms.
pub fn estimate_cost(size: f64, input_terms: usize) -> f64 {
    let order = (3.0 * size / ideal_span(input_terms)).max(1.0);
    let samples = (2.0 * order + 1.0) * 2.0;
    let sample_cost = 2.0 * input_terms as f64 + IMAGE_OVERHEAD;
    let solving_cost = 20.0 * size * order;
    samples * sample_cost + solving_cost
}

/// Gives up as too dense once it has spent `allowance` multiplications on samples.
pub fn interpolate<F: Finite>(
    inputs: [&Poly<F>; 2],
    degrees: Degrees,
    allowance: f64,
    rng: &mut Rng,
) -> Result<(Skeleton, Image<F>), Failure> {
    let grading = Grading::choose(inputs, degrees, rng);
    let mut sampler = Sampler::new(inputs, &grading, degrees, rng);
    let parts = [Part::Gcd, Part::Cofactor(0), Part::Cofactor(1)];
    let winner = race(&mut sampler, &parts, allowance)?;
    let support = find_support(&mut sampler, &winner, &grading, degrees).ok_or(Failure::Unlucky)?;

    let mut fractions = Vec::with_capacity(support.values.len());
    for recurrence in &winner.recurrences {
        let roots = &support.values[fractions.len()..][..recurrence.order()];
        let characteristic = recurrence.characteristic();
        fractions.extend(recurrence::coefficients(sampler.field, &characteristic, roots, &recurrence.values));
    }
    let Track { part, levels, images, .. } = winner;
    let Support { counts, exponents, .. } = support;
    let skeleton = Skeleton { grading, part, length: images[0].len(), levels, counts, exponents };
    let image = skeleton.assemble(inputs[0], fractions).ok_or(Failure::Unlucky)?;
    Ok((skeleton, image))
}

/// The samples of one part.
struct Track<F: Finite> {
    part: Part,
    images: Vec<Dense<F>>,
    levels: Vec<usize>,
    /// One for each of the first levels. All but the last have settled, so a part that loses the
    /// race costs little.
    recurrences: Vec<Recurrence<F>>,
}

impl<F: Finite> Track<F> {
    /// Returns whether every level has now settled.
    fn push(&mut self, field: &F, image: Dense<F>) -> bool {
        if self.images.is_empty() {
            self.levels = (0..image.len()).filter(|&level| !field.is_zero(&image[level])).collect();
            self.recurrences.push(Recurrence::new(field));
        }
        budget::reserve(self.images.len(), size_of_val(image.as_slice()));
        self.images.push(image);
        loop {
            let done = self.recurrences.len() - 1;
            let recurrence = &mut self.recurrences[done];
            while !recurrence.is_settled() {
                let Some(image) = self.images.get(recurrence.values.len()) else { return false };
                recurrence.push(field, image[self.levels[done]].clone());
            }
            if done + 1 == self.levels.len() {
                return true;
            }
            self.recurrences.push(Recurrence::new(field));
        }
    }

    fn characteristics(&self) -> Vec<Dense<F>> {
        self.recurrences.iter().map(Recurrence::characteristic).collect()
    }
}

/// Samples until one of the `parts` has settled.
fn race<F: Finite>(
    sampler: &mut Sampler<F>,
    parts: &[Part],
    mut allowance: f64,
) -> Result<Track<F>, Failure> {
    let start = |&part| Track { part, images: Vec::new(), levels: Vec::new(), recurrences: Vec::new() };
    let mut tracks: Vec<_> = parts.iter().map(start).collect();
    let field = sampler.field;
    while allowance > 0.0 {
        allowance -= sampler.cost();
        let sample = sampler.sample().ok_or(Failure::Unlucky)?;
        let settles = |track: &mut Track<F>| track.push(field, sample.part(field, track.part));
        if let Some(winner) = tracks.iter_mut().position(settles) {
            return Ok(tracks.swap_remove(winner));
        }
    }
    Err(Failure::TooDense)
}

fn additions<'a, F: Finite>(
    coordinates: &'a [F::Elem],
    grading: &Grading,
    part: Part,
    degrees: Degrees,
) -> Vec<Addition<'a, F>> {
    let moving = coordinates.iter().enumerate().filter(|&(variable, _)| variable != grading.pivot);
    let addition = |(variable, coordinate)| Addition {
        variable,
        coordinate,
        range: grading.exponents(part, variable, degrees),
    };
    moving.map(addition).collect()
}

/// Each stage adds as many variables as can be searched for the price of its samples.
fn find_support<F: Finite>(
    sampler: &mut Sampler<F>,
    full: &Track<F>,
    grading: &Grading,
    degrees: Degrees,
) -> Option<Support<F>> {
    let field = sampler.field;
    let coordinates: Vec<_> = sampler.point.iter().map(|powers| powers.base.clone()).collect();
    let additions = additions(&coordinates, grading, full.part, degrees);
    // In a small field, a long search would meet a false root.
    let safe_search = f64::from(field.size_bits()).exp2() / 64.0;
    let allowance = (sampler.cost() * full.images.len() as f64).min(safe_search);
    let mut support = Support::new(field, coordinates.len(), full.levels.len());
    let mut rest = additions.as_slice();
    sampler.hold_all();
    loop {
        let searches = support.counts.iter().zip(&full.recurrences);
        let mut cost: f64 = searches.map(|(count, level)| (count * (level.order() + 2)) as f64).sum();
        let mut started = false;
        let affordable = |addition: &&Addition<F>| {
            cost *= addition.choices() as f64;
            if addition.choices() == 1 {
                return true;
            }
            // A stage takes one variable whatever it costs.
            let is_first = !std::mem::replace(&mut started, true);
            is_first || cost <= allowance
        };
        let (group, later) = rest.split_at(rest.iter().take_while(affordable).count());
        if later.is_empty() {
            return support.extend(field, group, &full.characteristics());
        }
        sampler.release(&group.iter().map(|addition| addition.variable).collect::<Vec<_>>());
        let projection = race(sampler, &[full.part], f64::INFINITY).ok()?;
        support = support.extend(field, group, &projection.characteristics())?;
        rest = later;
    }
}

impl Skeleton {
    /// The image in another field, if it has these monomials.
    pub(super) fn fill<F: Finite>(
        &self,
        inputs: [&Poly<F>; 2],
        degrees: Degrees,
        rng: &mut Rng,
    ) -> Option<Image<F>> {
        let field = inputs[0].ring();
        let mut sampler = Sampler::new(inputs, &self.grading, degrees, rng);
        let next_image =
            |_| Some(sampler.sample()?.part(field, self.part)).filter(|i| i.len() == self.length);
        let images: Vec<_> = (0..=*self.counts.iter().max()?).map(next_image).collect::<Option<_>>()?;
        if images[0].iter().filter(|c| !field.is_zero(c)).count() != self.levels.len() {
            return None;
        }

        let coordinates: Vec<_> = sampler.point.iter().map(|powers| powers.base.clone()).collect();
        let lowest = lowest_value(field, &additions(&coordinates, &self.grading, self.part, degrees));
        let mut roots = vec![lowest; self.counts.iter().sum()];
        for (variable, powers) in sampler.point.iter().enumerate() {
            let exponents = self.exponents.chunks_exact(coordinates.len()).map(|row| row[variable]);
            powers.multiply(field, &mut roots, exponents);
        }
        let mut fractions = Vec::with_capacity(roots.len());
        for (&level, &count) in self.levels.iter().zip(&self.counts) {
            let roots = &roots[fractions.len()..][..count];
            let values: Vec<_> = images[..=count].iter().map(|image| image[level].clone()).collect();
            let mut characteristic = vec![field.one()];
            roots.iter().for_each(|root| dense::add_root(field, &mut characteristic, root));
            // The one value to spare shows a monomial that the first prime hid.
            if !field.is_zero(&field.dot(characteristic.iter().zip(&values))) {
                return None;
            }
            fractions.extend(recurrence::coefficients(field, &characteristic, roots, &values));
        }
        self.assemble(inputs[0], fractions)
    }

    /// Recovers the pivot's exponents from the powers of y, and drops the monomial factor.
    fn assemble<F: Finite>(&self, like: &Poly<F>, fractions: Vec<(F::Elem, F::Elem)>) -> Option<Image<F>> {
        let Grading { pivot, weights, .. } = &self.grading;
        let field = like.ring();
        let variables = like.variables();
        let weight = weights[*pivot];
        let counted_levels = self.levels.iter().zip(&self.counts);
        let levels = counted_levels.flat_map(|(&level, &count)| std::iter::repeat_n(level, count));
        let share = |(level, row)| (level as i64 - self.grading.level(row)) * weight.signum();
        let shares: Vec<_> = levels.zip(self.exponents.chunks_exact(variables)).map(share).collect();
        let lowest = *shares.iter().min()?;
        let mut exponents = self.exponents.clone();
        for (row, share) in exponents.chunks_exact_mut(variables).zip(shares) {
            row[*pivot] = u32::try_from((share - lowest) / weight.abs()).ok()?;
        }
        let coefficients = recurrence::divide_all(field, fractions)?;
        let poly = Poly::from_terms(field, variables, exponents, coefficients);
        let valuations = poly.valuations();
        let image = poly.unshifted(&valuations).filter(|image| !image.is_zero())?;
        Some((self.part, image.normalized()))
    }
}
