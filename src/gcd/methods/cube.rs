//! Santavy's parallel GCD (1987): the program in `proofs/gcd/`, run on the simulator.
//!
//! The program works in one variable over a field. It is the innermost step of the modular
//! algorithm, which supplies the integers and further variables.

use std::sync::{LazyLock, mpsc};
use std::time::Instant;

use fastrand::Rng;
use sheaf_dsl::ir::{InputId, Program, RegisterId};

use super::auto::shape::Shape;
use super::brown::Brown;
use super::join::{join_images, split_contents};
use super::modular::retry;
use super::recursive::variable_order;
use crate::certify::{Part, Split};
use crate::dense::{self, Dense};
use crate::images::out_of_luck;
use crate::poly::Poly;
use crate::ring::{Domain, Finite, Integers, Ring, Word, primes};
use crate::{Error, budget};
use sheaf_dsl::stack;
use sheaf_machine::shape::MAX_BITS;
use sheaf_machine::{Algebra, Fallible, Outcome, Request, Table, Topology, Value};

/// The simulator is quickest modulo a prime below this.
const PRIME_LIMIT: u64 = 1 << 31;

/// A field that runs out of points so many times is too small.
const SMALL_FIELD_ATTEMPTS: u32 = 8;

/// How to run the program.
pub struct Cube {
    /// The thesis's trade of processors for steps.
    pub r: u64,
    pub topology: Topology,
    pub check: bool,
    /// The simulator, with whatever the caller wants to show while it runs.
    pub simulate: fn(Request<'static>) -> Fallible<Outcome>,
}

/// The size of the largest run, and how many there were.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub processors: u64,
    pub steps: u64,
    pub network_steps: u64,
    pub runs: u64,
}

impl Cube {
    pub fn program() -> &'static Program {
        static PROGRAM: LazyLock<Program> =
            LazyLock::new(|| sheaf_load::file("sheaf:gcd/gcd.cube").expect("the built-in program is valid"));
        &PROGRAM
    }
}

pub struct Runner<'a> {
    cube: &'a Cube,
    pub counts: Counts,
}

impl<'a> Runner<'a> {
    pub fn new(cube: &'a Cube) -> Self {
        Self { cube, counts: Counts::default() }
    }

    pub fn over_integers(&mut self, inputs: [&Poly<Integers>; 2]) -> Split<Integers> {
        in_low_degree(inputs, |inputs, accept| {
            let (content, [a, b]) = split_contents(inputs);
            // A later attempt goes on where the last one stopped.
            let mut primes = primes::below(PRIME_LIMIT);
            retry([&a, &b], |bounds, attempt| {
                let image =
                    |a: &Poly<Word>, b: &Poly<Word>| Some((Part::Gcd, self.brown([a, b], bounds, attempt)?));
                join_images([&a, &b], &mut primes, image, |_, gcd| accept(gcd.scaled(&content)))
            })
        })
        .unwrap_or_else(|| out_of_luck())
    }

    pub fn over_prime_field<F: Domain + Finite>(&mut self, inputs: [&Poly<F>; 2]) -> Split<F> {
        let result = in_low_degree(inputs, |inputs, accept| {
            retry(inputs, |bounds, attempt| {
                (attempt < SMALL_FIELD_ATTEMPTS).then(|| accept(self.brown(inputs, bounds, attempt)?))?
            })
        });
        match result {
            Some(split) => split,
            None if inputs[0].variables() == 1 => budget::stop(Error::Failed("the cube's result does not divide both inputs".into())),
            None => budget::stop(Error::Unsuitable(
                "the method `cube` finds too few evaluation points in this field; use `modular`, which extends it".into(),
            )),
        }
    }

    fn brown<F: Finite>(&mut self, [a, b]: [&Poly<F>; 2], bounds: &[u32], attempt: u32) -> Option<Poly<F>> {
        let rng = &mut Rng::with_seed(self.counts.runs + u64::from(attempt));
        Brown { bounds, rng, univariate: &mut |field, a, b| self.univariate(field, a, b) }.gcd(a, b)
    }

    /// Multiplies both by the power of x that makes the higher degree 2^q, runs, and divides again.
    fn univariate<F: Finite>(&mut self, field: &F, a: Dense<F>, b: Dense<F>) -> Dense<F> {
        let (a, b) = if a.len() >= b.len() { (a, b) } else { (b, a) };
        let degree = a.len() as u64 - 1;
        let padded = degree.next_power_of_two().max(2);
        let outcome = self.run(self.request(field, [&a, &b], padded));
        let Outcome { processors, steps, network_steps, .. } = outcome;
        if processors >= self.counts.processors {
            self.counts = Counts { processors, steps, network_steps, ..self.counts };
        }
        self.counts.runs += 1;

        let result = &outcome.registers[register("A").0];
        let coefficient = |address| field.embed(&result.get(address).as_int().expect("a residue").big());
        let mut gcd = (padded - degree..padded).map(coefficient).collect();
        dense::trim(field, &mut gcd);
        budget::record(processors as usize, field.bits(&field.one()));
        // The program answers with zeros when b is a multiple of a.
        if gcd.is_empty() { dense::monic(field, a) } else { gcd }
    }

    fn request<F: Finite>(&self, field: &F, inputs: [&Dense<F>; 2], padded: u64) -> Request<'static> {
        let q = u64::from(padded.ilog2());
        let r = self.cube.r;
        let degree = inputs[0].len() as u64 - 1;
        let address_bits = (4 * q).saturating_add(r);
        if address_bits > MAX_BITS.into() {
            budget::stop(Error::Unsuitable(format!(
                "the method `cube` needs 2^{address_bits} processors for degree {degree} with r = {r}, which no memory holds; use `modular`"
            )));
        }
        let program = Cube::program();
        let entry = program.item_ids().find(|&id| program[id].name == "GCD").expect("the program has GCD");
        let mut request = Request::new(program, entry, vec![q, r]);
        let residue = |element: &F::Elem| field.to_integer(element).expect("the field is prime");
        request.algebra = Algebra::Residues((residue(&field.neg(&field.one())) + 1u32).into());
        (request.topology, request.check) = (self.cube.topology, self.cube.check);
        for (input, (name, table)) in inputs.into_iter().zip([("A", "given_a"), ("B", "given_b")]) {
            let table = program.inputs.iter().position(|input| input.name == table);
            let table = Table::Input(InputId(table.expect("the program has its tables")));
            for (address, coefficient) in (padded - degree..).zip(input) {
                let value = Value::Int(residue(coefficient).into());
                request.inputs.tables.insert((table, vec![Value::Int(address.into())]), value.clone());
                request.inputs.cells.entry(register(name)).or_default().insert(address, value);
            }
        }
        request
    }

    /// A run cannot be interrupted, so under a time limit it has a thread that can be left behind.
    fn run(&self, request: Request<'static>) -> Outcome {
        let simulate = self.cube.simulate;
        let outcome = budget::deadline().map_or_else(
            || simulate(request.clone()),
            |deadline| {
                let (sender, receiver) = mpsc::channel();
                let request = request.clone();
                let started = stack::thread().spawn(move || sender.send(simulate(request)).is_ok());
                match receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                    Ok(outcome) => outcome,
                    Err(mpsc::RecvTimeoutError::Timeout) => budget::stop(Error::TimeLimit),
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        let cause = started.err().map_or("it crashed".into(), |error| error.to_string());
                        budget::stop(Error::Failed(format!("the simulator gave no result: {cause}")))
                    }
                }
            },
        );
        outcome.unwrap_or_else(|failure| budget::stop(Error::Run(failure)))
    }
}

fn register(name: &str) -> RegisterId {
    let mut registers = Cube::program().machines.iter().map(|machine| &machine.registers);
    let index = registers.find_map(|registers| registers.iter().position(|register| register.name == name));
    RegisterId(index.expect("the program has its registers"))
}

/// The machine grows as the fourth power of the degree. So with several variables, `solve` gets
/// them with their exponents deflated and the shared one of least degree first.
fn in_low_degree<R: Ring>(
    inputs: [&Poly<R>; 2],
    solve: impl FnOnce([&Poly<R>; 2], &dyn Fn(Poly<R>) -> Option<Split<R>>) -> Option<Split<R>>,
) -> Option<Split<R>> {
    if inputs[0].variables() == 1 {
        return solve(inputs, &|gcd| Split::by_trial(inputs, Part::Gcd, gcd));
    }
    let shape = Shape::of(inputs);
    let [a, b] = [0, 1].map(|side| shape.reduce(inputs[side], side));
    let order = variable_order([&a, &b], |a, b| (a.min(b) == 0, a.max(b)));
    let accept =
        |gcd: Poly<R>| Split::by_trial(inputs, Part::Gcd, shape.restore(Part::Gcd, gcd.restored(&order)));
    solve([&a.reordered(&order), &b.reordered(&order)], &accept)
}
