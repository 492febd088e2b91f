//! Steps that have no kernels, on plain values: as in the plain engine, but on all cores.

use std::sync::{Mutex, PoisonError};

use super::Context;
use sheaf_machine::memory::{self, Growth};
use sheaf_machine::{Column, Evaluator, Failure, Fallible, Issued, Value};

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

    let mut columns: Vec<_> = results.iter_mut().map(|result| result.chunks_mut(SHARE)).collect();
    let shares = (0..count)
        .step_by(SHARE)
        .map(|start| (start, columns.iter_mut().flat_map(Iterator::next).collect::<Vec<_>>()));
    // Shares are taken in order, so all those below a failure are finished, and the first is found.
    let state = Mutex::new((shares, None::<(usize, Box<Failure>)>));
    let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
    let take = || Some(lock()).filter(|state| state.1.is_none())?.0.next();
    let work = |evaluator: &Evaluator<'p>| {
        let (mut frame, mut values, mut growth) = (issued.site.frame.clone(), Vec::new(), Growth::default());
        while let Some((start, mut share)) = take() {
            let done = (0..SHARE.min(count)).try_for_each(|index| {
                let address = (start + index) as u64;
                let neighbour = issued.sheaf.map_or(address, |bit| address ^ 1 << bit);
                issued.at(evaluator, &mut frame, registers, [address, address, neighbour], &mut values)?;
                share.iter_mut().zip(values.drain(..)).try_for_each(|(result, value)| {
                    result[index] = value;
                    growth.add(result[index].heap_bytes())
                })
            });
            if let Err(failure) = done {
                let first = &mut lock().1;
                *first = first.take().filter(|(earlier, _)| *earlier < start).or(Some((start, failure)));
            }
        }
    };
    // A budget for the whole run is kept by one evaluator.
    if count <= SHARE || request.budget.work < u64::MAX {
        work(evaluator);
    } else {
        context.on_threads(usize::MAX, &|| work(&Evaluator::with_shape(request, shape.clone())));
    }
    let failure = lock().1.take();
    drop(state);
    failure.map_or_else(|| Ok(results.into_iter().map(Column::from).collect()), |(_, failure)| Err(failure))
}
