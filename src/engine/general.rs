//! Steps off the plain cube: as in the plain engine, but a large step is shared among the cores.

use std::collections::BTreeMap;
use std::sync::Mutex;

use sheaf_machine::general::{Store, Write};
use sheaf_machine::memory::Growth;
use sheaf_machine::{Column, Evaluator, Fallible, Issued, Processors};

use super::{Context, Tuning, lock};

/// What one value costs here, in the units of [`Tuning::threaded_work`].
const WORK_PER_VALUE: usize = 256;
/// Guards make some shares longer than others.
const SHARES_PER_THREAD: u64 = 4;

pub struct FastGeneral<'a, 'p> {
    context: Context,
    evaluator: &'a Evaluator<'p>,
    store: Store,
    growth: Mutex<Growth>,
    /// The values that the step before wrote, as a guess at those of the next.
    last_writes: usize,
}

impl<'a, 'p> FastGeneral<'a, 'p> {
    pub fn new(evaluator: &'a Evaluator<'p>, start: &[Column], tuning: Tuning) -> Fallible<Self> {
        Ok(FastGeneral {
            context: Context::new(tuning)?,
            evaluator,
            store: Store::new(evaluator, start.to_vec())?,
            growth: Mutex::default(),
            last_writes: evaluator.shape.volume() as usize,
        })
    }
}

impl<'p> Processors<'p> for FastGeneral<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        let Evaluator { request, shape, .. } = self.evaluator;
        let (processors, registers) = (shape.processors(), self.store.columns());
        let work = self.last_writes.max(processors as usize).saturating_mul(WORK_PER_VALUE);
        let results = Mutex::new(BTreeMap::new());
        // A budget for the whole run is kept by one evaluator.
        if work < self.context.tuning.threaded_work
            || self.context.threads == 1
            || request.budget.work < u64::MAX
        {
            let writes = issued.writes(self.evaluator, registers, 0..processors, &mut lock(&self.growth));
            lock(&results).insert(0, writes);
        } else {
            let share = processors.div_ceil(self.context.threads as u64 * SHARES_PER_THREAD).max(1);
            self.context.share_out(work, (0..processors).step_by(share as usize), |start| {
                let evaluator = Evaluator::with_shape(request, shape.clone());
                let addresses = start..processors.min(start + share);
                let mut growth = Growth::default();
                let writes =
                    issued.writes(&evaluator, registers, addresses, &mut growth).and_then(|writes| {
                        let bytes = writes.iter().map(Write::heap_bytes).sum();
                        lock(&self.growth).add(bytes).map(|()| writes)
                    });
                lock(&results).insert(start, writes);
            });
        }
        let results = std::mem::take(&mut *lock(&results));
        let shares: Vec<_> = results.into_values().collect::<Fallible<_>>()?;
        self.last_writes = shares.iter().map(Vec::len).sum();
        shares.into_iter().for_each(|writes| self.store.apply(writes));
        Ok(())
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        Ok(self.store.columns().to_vec())
    }
}
