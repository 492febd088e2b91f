//! What a procedure costs: its steps for all sizes, and what each network takes at given sizes.
//! Nothing here allocates a register.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

mod count;
mod formula;
mod order;
mod recurrence;
pub mod sigma;
mod steering;
mod symbolic;
#[cfg(test)]
mod tests;
mod traffic;
mod translate;

use num_bigint::BigInt;
use sheaf_dsl::ir::{ItemId, Program};

pub use self::count::{Counts, MAX_STEPS, NetworkCount};
use self::formula::{Facts, Formula};
pub use self::order::Order;
pub use self::steering::steers;
use self::symbolic::Analysis;
pub use self::symbolic::LoopOrder;
pub use self::traffic::{Crowd, Traffic};
use sheaf_machine::{Evaluator, Failure, FailureKind, Fallible, Request, Value};

/// The widest address that is counted.
const MAX_BITS: u32 = 1000;

/// The cost of one procedure and all that it calls.
pub struct Cost<'p> {
    analysis: Analysis<'p>,
    procedure: ItemId,
}

/// The cost at given sizes and arguments.
pub struct Measure {
    pub address_bits: u32,
    pub processors: BigInt,
    pub steps: BigInt,
    /// Empty off the plain cube, or if there are too many steps to schedule, so that `steps` comes from
    /// the formula.
    pub networks: Vec<NetworkCount>,
    /// `None` if it is too much to count.
    pub traffic: Option<Traffic>,
}

impl<'p> Cost<'p> {
    pub fn new(program: &'p Program, procedure: ItemId) -> Cost<'p> {
        let machine = program[procedure].machine.map(|machine| program[machine].clone()).unwrap_or_default();
        Cost { analysis: Analysis::new(program, &machine, procedure), procedure }
    }

    /// As a formula in the sizes.
    pub fn processors(&self) -> Option<String> {
        written(&(Facts::default().power(&2.into(), &self.analysis.address_bits) * &self.analysis.counts))
    }

    /// Of the procedure or one of its callees, as a formula in the sizes and parameters.
    pub fn steps(&self, procedure: ItemId) -> Option<String> {
        written(self.analysis.steps(procedure))
    }

    /// Each comes after those that it calls.
    pub fn callees(&self) -> impl Iterator<Item = ItemId> {
        self.analysis.procedures.iter().copied().filter(|&callee| callee != self.procedure)
    }

    pub fn loops(&self) -> &[LoopOrder] {
        &self.analysis.loops
    }

    /// Counts the actions of each network's schedule, as a run does. Only the arguments that
    /// [`steers`] picks need to be real ones.
    pub fn measure(&self, request: &Request, steering: &[bool]) -> Fallible<Measure> {
        let scheduled = Request { budget: count::budget(), ..request.clone() };
        let is_cube = self.analysis.is_plain_cube;
        let evaluator = Evaluator::up_to(&scheduled, MAX_BITS).map_err(|failure| match failure.kind {
            FailureKind::Memory => {
                let limit = if is_cube {
                    format!("2^{MAX_BITS} processors")
                } else {
                    "2^62 processors and values".into()
                };
                Failure::new(FailureKind::Limit, format!("`cost` counts on at most {limit}"))
            }
            _ => failure,
        })?;
        let shape = &evaluator.shape;
        let processors = if is_cube { BigInt::from(1) << shape.bits } else { shape.processors().into() };
        let measure =
            |steps| Measure { address_bits: shape.bits, processors, steps, networks: vec![], traffic: None };
        let by_formula = self.evaluate(request, steering);
        if let Some(steps) = by_formula.clone().filter(|steps| *steps > MAX_STEPS.into()) {
            return Ok(measure(steps));
        }
        let Counts { steps, networks } = match (count::schedules(&evaluator), by_formula) {
            (Err(failure), Some(steps)) if failure.kind == FailureKind::Limit => return Ok(measure(steps)),
            (counts, _) => counts?,
        };
        let watched = Request { budget: traffic::budget(), ..request.clone() };
        let traffic = traffic::count(&Evaluator::with_shape(&watched, shape.clone())).ok();
        Ok(Measure { networks, traffic, ..measure(steps.into()) })
    }

    /// The formula's value, if the sizes and arguments meet what it takes for granted.
    fn evaluate(&self, request: &Request, steering: &[bool]) -> Option<BigInt> {
        let translator = &self.analysis.translator;
        let sizes = request.sizes.iter().map(|&size| Formula::from(BigInt::from(size)));
        let args = request.args.iter().zip(steering).map(|pair| match pair {
            (Value::Bool(truth), true) => i64::from(*truth).into(),
            (Value::Int(int), true) => int.big().into_owned().into(),
            _ => Formula::lost(),
        });
        let variables = translator.sizes.iter().cloned().chain(translator.params(self.procedure));
        let values: Vec<_> = variables.zip(sizes.chain(args)).collect();
        let steps = Facts::default().substitute(self.analysis.steps(self.procedure), &values);
        steps.integer().filter(|_| !self.analysis.granted.rule_out(&values))
    }
}

fn written(formula: &Formula) -> Option<String> {
    (!formula.is_lost()).then(|| formula.to_string())
}
