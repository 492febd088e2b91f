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
mod translate;

use num_bigint::BigInt;
use sheaf_dsl::ir::{ItemId, Program};

pub use self::count::{Counts, MAX_STEPS, NetworkCount};
use self::formula::{Facts, Formula};
pub use self::order::Order;
pub use self::steering::steers;
use self::symbolic::Analysis;
pub use self::symbolic::LoopOrder;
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
    pub steps: BigInt,
    /// Empty if there are too many steps to schedule, so that `steps` comes from the formula.
    pub networks: Vec<NetworkCount>,
}

impl<'p> Cost<'p> {
    pub fn new(program: &'p Program, procedure: ItemId) -> Cost<'p> {
        let machine = program[procedure].machine.map(|machine| program[machine].clone()).unwrap_or_default();
        Cost { analysis: Analysis::new(program, &machine, procedure), procedure }
    }

    /// As a formula in the sizes.
    pub fn processors(&self) -> Option<String> {
        written(&Facts::default().power(&2.into(), &self.analysis.address_bits))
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
        let request = Request { budget: count::budget(), ..request.clone() };
        let evaluator = Evaluator::up_to(&request, MAX_BITS).map_err(|failure| match failure.kind {
            FailureKind::Memory => {
                Failure::new(FailureKind::Limit, format!("`cost` counts on at most 2^{MAX_BITS} processors"))
            }
            _ => failure,
        })?;
        let address_bits = evaluator.shape.bits;
        let by_formula =
            self.evaluate(&request, steering).map(|steps| Measure { address_bits, steps, networks: vec![] });
        match by_formula {
            Some(measure) if measure.steps > MAX_STEPS.into() => Ok(measure),
            _ => match count::schedules(&evaluator) {
                Ok(Counts { steps, networks }) => Ok(Measure { address_bits, steps: steps.into(), networks }),
                Err(failure) => by_formula.filter(|_| failure.kind == FailureKind::Limit).ok_or(failure),
            },
        }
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
