//! Steps that have no kernels, on plain values: as in the plain engine, but on all cores.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::{Context, lock};
use sheaf_machine::memory::{self, Growth};
use sheaf_machine::{Column, Evaluator, Fallible, Issued, Value};

/// The processors that a thread takes at a time.
const SHARE: usize = 1 << 10;

/// The new columns of the registers that a step assigns.
pub fn step<'p>(
    context: &Context,
    evaluator: &Evaluator<'p>,
    issued: &Issued<'p>,
    registers: &[Column],
) -> Fallible<Vec<Column>> {
    let (request, shape) = (evaluator.request, &evaluator.shape);
    let (count, assignments) = (shape.processors() as usize, issued.step.assignments.len());
    evaluator.charge(shape.processors(), issued.span)?;
    let bytes = count as u128 * (assignments * size_of::<Value>()) as u128;
    memory::require(bytes, || "a step on values that do not fit a word".into())?;
    let mut results: Vec<Vec<Value>> = (0..assignments).map(|_| vec![Value::Bool(false); count]).collect();

    let mut pieces: Vec<_> = results.iter_mut().map(|result| result.chunks_mut(SHARE)).collect();
    let share = |start| Share { start, results: pieces.iter_mut().flat_map(Iterator::next).collect() };
    let shares = Mutex::new((0..count).step_by(SHARE).map(share));
    // Shares are taken in order, so all those below a failure are finished, and the first is found.
    let failures = Mutex::new(BTreeMap::new());
    let next_share = || if lock(&failures).is_empty() { lock(&shares).next() } else { None };
    let work = |evaluator: &Evaluator<'p>| {
        let mut growth = Growth::default();
        while let Some(mut share) = next_share() {
            if let Err(failure) = share.compute(evaluator, issued, registers, &mut growth) {
                lock(&failures).insert(share.start, failure);
            }
        }
    };
    // A budget for the whole run is kept by one evaluator.
    if count <= SHARE || request.budget.work < u64::MAX {
        work(evaluator);
    } else {
        context.on_threads(usize::MAX, &|| work(&Evaluator::with_shape(request, shape.clone())));
    }
    if let Some((_, failure)) = lock(&failures).pop_first() {
        return Err(failure);
    }
    Ok(results.into_iter().map(Column::from).collect())
}

/// The processors from `start` on, with their part of each register that is assigned.
struct Share<'a> {
    start: usize,
    results: Vec<&'a mut [Value]>,
}

impl Share<'_> {
    fn compute<'p>(
        &mut self,
        evaluator: &Evaluator<'p>,
        issued: &Issued<'p>,
        registers: &[Column],
        growth: &mut Growth,
    ) -> Fallible<()> {
        let mut frame = issued.site.frame.clone();
        let mut values = Vec::new();
        for index in 0..SHARE.min(evaluator.shape.processors() as usize) {
            let places = issued.places_on_cube((self.start + index) as u64);
            issued.at(evaluator, &mut frame, registers, places, &mut values)?;
            for (result, value) in self.results.iter_mut().zip(values.drain(..)) {
                growth.add(value.heap_bytes())?;
                result[index] = value;
            }
        }
        Ok(())
    }
}
