//! Runs one method on one problem, and has its result certified.

use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::answer::Answer;
use super::certify::{Certified, Split};
use super::methods::comrade::{self, Row, System};
use super::methods::cube::Runner;
use super::methods::hearn::Hearn;
use super::methods::pc_prs::ReducedSequence;
use super::methods::primitive::Primitive;
use super::methods::recursive::Recursive;
use super::methods::reduced::Reduced;
use super::methods::series::Determinants;
use super::methods::subresultant::Subresultant;
use super::methods::{auto, euclid, groebner, hearn, modular, truncated};
use super::poly::Poly;
use super::problem::Inputs;
use super::ring::{Domain, Finite, Integers, Rationals, Ring};
use super::{Basis, Counts, Cube, Error, Method, Peak, Problem, budget};

pub struct Solution {
    pub answer: Answer,
    /// From the parsed input to the certified GCD and cofactors.
    pub time: Duration,
    /// The part of `time` that the method itself took.
    pub method_time: Duration,
    /// The runs of the cube program.
    pub counts: Counts,
}

/// The peak is known even if a limit stopped the method.
pub fn solve(
    problem: &Problem,
    method: Method,
    cube: &Cube,
    time: Option<Duration>,
) -> (Result<Solution, Error>, Peak) {
    if let Err(error) = method.check(problem) {
        return (Err(error), Peak::default());
    }
    budget::within(time, || {
        let mut job =
            Job { method, runner: Runner::new(cube), method_time: Duration::ZERO, start: Instant::now() };
        let (time, answer) = match &problem.inputs {
            Inputs::Integers(inputs) => {
                let result = job.over_integers(inputs.each_ref());
                (job.start.elapsed(), Answer::as_it_is(result))
            }
            Inputs::Rationals(inputs) => {
                let result = job.over_integers(inputs.each_ref().map(|input| &input.numerator));
                let factors =
                    inputs.each_ref().map(|input| Rationals::fraction(&1.into(), &input.denominator));
                (job.start.elapsed(), Answer::monic(result, factors))
            }
            Inputs::Word(inputs) => job.over_prime_field(inputs.each_ref()),
            Inputs::BigPrime(inputs) => job.over_prime_field(inputs.each_ref()),
            Inputs::Basis(basis, inputs) => {
                let answer = job.in_basis(*basis, inputs.each_ref());
                (job.start.elapsed(), answer)
            }
        };
        Solution { answer, time, method_time: job.method_time, counts: job.runner.counts }
    })
}

struct Job<'a> {
    method: Method,
    runner: Runner<'a>,
    method_time: Duration,
    start: Instant,
}

/// What a method hands in. Those that end on a trial division have the cofactors already.
enum Found<R: Ring> {
    Gcd(Poly<R>),
    Split(Split<R>),
}

impl Job<'_> {
    fn over_integers(&mut self, inputs: [&Poly<Integers>; 2]) -> Certified<Integers> {
        self.certified(inputs, |job| match job.method {
            Method::Auto => Found::Split(auto::over_integers(inputs)),
            Method::Modular => Found::Split(modular::over_integers(inputs)),
            Method::Cube => Found::Split(job.runner.over_integers(inputs)),
            Method::Euclid => Found::Gcd(euclid::over_integers(inputs)),
            Method::Series => Found::Gcd(truncated::gcd(Determinants, inputs)),
            Method::PcPrs => Found::Gcd(truncated::gcd(ReducedSequence, inputs)),
            method => Found::Gcd(in_any_ring(method, inputs)),
        })
    }

    fn over_prime_field<F: Domain + Finite>(&mut self, inputs: [&Poly<F>; 2]) -> (Duration, Answer) {
        let result = self.certified(inputs, |job| match job.method {
            Method::Auto => Found::Split(auto::over_prime_field(inputs)),
            Method::Modular => Found::Split(modular::over_prime_field(inputs)),
            Method::Cube => Found::Split(job.runner.over_prime_field(inputs)),
            Method::Euclid => Found::Gcd(euclid::over_field(inputs)),
            Method::Series => Found::Gcd(truncated::over_prime_field(Determinants, inputs)),
            Method::PcPrs => Found::Gcd(truncated::over_prime_field(ReducedSequence, inputs)),
            method => Found::Gcd(in_any_ring(method, inputs)),
        });
        (self.start.elapsed(), Answer::as_it_is(result))
    }

    /// The comrade methods see the coefficients as they are. The others, and the certificate, see
    /// primitive polynomials in powers of x.
    fn in_basis(&mut self, basis: Basis, inputs: [&Row; 2]) -> Answer {
        let elimination = elimination(self.method).filter(|_| inputs.iter().all(|input| !input.is_empty()));
        let row = elimination.map(|last_row| comrade::gcd(basis, inputs, last_row));
        self.method_time = self.start.elapsed();
        let [(a, factor_a), (b, factor_b)] = inputs.map(|input| primitive_in_powers(basis, input));
        let result = match row {
            Some(row) => Certified::from_gcd([&a, &b], primitive_in_powers(basis, &row).0),
            None => self.over_integers([&a, &b]),
        };
        Answer::in_basis(result, [factor_a, factor_b], basis)
    }

    /// Deals with zero, which the methods need not know.
    fn certified<R: Domain>(
        &mut self,
        inputs: [&Poly<R>; 2],
        method: impl FnOnce(&mut Self) -> Found<R>,
    ) -> Certified<R> {
        let found = match inputs {
            [zero, other] | [other, zero] if zero.is_zero() => Found::Gcd(other.clone()),
            _ => method(self),
        };
        self.method_time = self.start.elapsed();
        match found {
            Found::Gcd(gcd) => Certified::from_gcd(inputs, gcd),
            Found::Split(split) => Certified::new(inputs, split),
        }
    }
}

/// The methods that are the same over the integers and over a field.
fn in_any_ring<R: Ring>(method: Method, [a, b]: [&Poly<R>; 2]) -> Poly<R> {
    match method {
        Method::Primitive => Primitive.gcd(a, b),
        Method::Reduced => Reduced.gcd(a, b),
        Method::Subresultant => Subresultant.gcd(a, b),
        Method::HearnPrimitive => hearn::gcd(Hearn::Prim, [a, b]),
        Method::HearnBasic => hearn::gcd(Hearn::Basic, [a, b]),
        Method::Hearn => hearn::gcd(Hearn::Full, [a, b]),
        Method::Groebner => groebner::gcd([a, b]),
        Method::Auto | Method::Modular | Method::Cube | Method::Euclid | Method::Series | Method::PcPrs => {
            unreachable!("{method} has a form for each kind of ring")
        }
        Method::Comrade | Method::ComradeSsgse | Method::ComradeDsgse | Method::ComradeRngse => {
            unreachable!("{method} is refused without a basis")
        }
    }
}

fn elimination(method: Method) -> Option<fn(System) -> Row> {
    match method {
        Method::Comrade => Some(comrade::modular::last_row),
        Method::ComradeSsgse => Some(comrade::single_step::last_row),
        Method::ComradeDsgse => Some(comrade::double_step::last_row),
        Method::ComradeRngse => Some(comrade::rational::last_row),
        _ => None,
    }
}

/// A primitive polynomial, and the number that it takes to make it the one with these coefficients.
fn primitive_in_powers(basis: Basis, coefficients: &Row) -> (Poly<Integers>, BigRational) {
    let (poly, denominator) = basis.to_powers(coefficients);
    let content = poly.content().max(1.into());
    let factor = Rationals::fraction(&content, &denominator);
    (poly.unscaled(&content).expect("the content divides"), factor)
}
