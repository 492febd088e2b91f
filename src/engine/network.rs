//! The shuffle and the CCC on the vector kernels. Each move copies whole registers along the links.
//!
//! Only steps that fit lanes and do not fail are taken here; after any other, the run starts again
//! in a way that can take it.

use std::sync::Arc;

use sheaf_dsl::ir::RegisterId;

use super::array::Array;
use super::columns::Packed;
use super::node::{Digit, Kind, Node};
use super::pass::{Lane, deinterleave, interleave};
use super::translate::{self, Obstacle, Surroundings, Translated};
use super::{Context, Tuning, bits};
use sheaf_machine::network::{Driver, Executor, Fault, Footprint, Network, Route, Task, registers_used};
use sheaf_machine::value::Coding;
use sheaf_machine::{Column, Evaluator, Failure, Fallible, Issued, Processors, Topology};

/// The lanes that a thread moves at a time.
const SHARE: usize = 1 << 15;

pub struct FastNetwork<'a, 'p> {
    driver: Driver<Issued<'p>>,
    store: Store<'a, 'p>,
    start: &'a [Column],
}

struct Store<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    context: Context,
    /// The address bits within a part: a position of the CCC's rings, or the whole shuffle.
    part_bits: u32,
    /// By part, then by register. Each is stored in full; one that the program does not use is `None`.
    parts: Vec<Vec<Option<Node>>>,
    /// Whether a step or a register could not be handled.
    gave_up: bool,
    failure: Option<Box<Failure>>,
}

impl<'a, 'p> FastNetwork<'a, 'p> {
    pub fn new(
        evaluator: &'a Evaluator<'p>,
        start: &'a [Column],
        tuning: Tuning,
    ) -> Fallible<FastNetwork<'a, 'p>> {
        let request = evaluator.request;
        let network = Network::new(request.topology, evaluator.shape.bits);
        let part_bits = if network.topology == Topology::Ccc { network.laterals } else { network.bits };
        let context = Context::new(tuning)?;
        super::require_memory(evaluator, 1)?;
        let parts = vec![vec![None; start.len()]; 1 << (network.bits - part_bits)];
        let mut store = Store { evaluator, context, part_bits, parts, gave_up: false, failure: None };
        let used = registers_used(request.program, request.item);
        for &register in &used {
            for part in 0..store.parts.len() {
                let (column, first) = (&start[register.0], (part as u64) << part_bits);
                let node = match store.coding(register) {
                    Some(coding) => store.context.read(column, coding, first, store.mask())?,
                    None => None,
                };
                store.gave_up |= node.is_none();
                store.parts[part][register.0] = node;
            }
        }
        Ok(FastNetwork { driver: Driver::new(network, used), store, start })
    }

    /// Whether the run must be made again by other means, whatever it gave.
    pub fn gave_up(&self) -> bool {
        self.store.gave_up
    }
}

impl<'p> Processors<'p> for FastNetwork<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        let footprint = Footprint::new(issued.step, issued.sheaf);
        self.driver.push(issued, footprint, &mut self.store)
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        self.driver.finish(&mut self.store)?;
        let store = &mut self.store;
        store.failure.take().map_or(Ok(()), Err)?;
        let column = |(index, unused): (usize, &Column)| {
            let parts = store.parts.iter().map(|part| part[index].as_ref()?.as_array());
            match (parts.collect(), store.coding(RegisterId(index))) {
                (Some(parts), Some(coding)) => {
                    Column::new(Packed { parts, part_bits: store.part_bits, coding })
                }
                (None, _) | (_, None) => unused.clone(),
            }
        };
        Ok(self.start.iter().enumerate().map(column).collect())
    }

    fn network_steps(&self) -> Option<u64> {
        Some(self.driver.network_steps())
    }
}

impl<'p> Executor<Issued<'p>> for Store<'_, 'p> {
    type Error = Box<Failure>;

    fn transfer(&mut self, network: &Network, register: RegisterId, route: Route) {
        if !self.gave_up && self.failure.is_none() {
            self.failure = self.send(network, register, route).err();
        }
    }

    fn work(&mut self, network: &Network, task: &Task<Issued<'p>>) -> Result<(), Fault<Box<Failure>>> {
        let stop = |error| Err(Fault { address: 0, error });
        if let Some(failure) = &self.failure {
            return stop(failure.clone());
        }
        let mut done = if self.gave_up { Err(Obstacle::Unsupported) } else { self.take(network, task) };
        if matches!(done, Err(Obstacle::TooWide)) {
            self.parts.iter().flatten().flatten().for_each(Node::measure);
            done = self.take(network, task);
        }
        match done {
            Ok(()) => Ok(()),
            Err(Obstacle::Failed(failure)) => stop(failure),
            Err(Obstacle::TooWide | Obstacle::Unsupported) => {
                self.gave_up = true;
                stop(Failure::usage("this step cannot be taken in lanes"))
            }
        }
    }
}

impl<'p> Store<'_, 'p> {
    fn mask(&self) -> u64 {
        (1 << self.part_bits) - 1
    }

    fn coding(&self, register: RegisterId) -> Option<Coding> {
        translate::coding(self.evaluator.machine[register].ty, &self.evaluator.request.algebra)
    }

    fn take(&mut self, network: &Network, task: &Task<Issued<'p>>) -> Translated<()> {
        let parts = task.position.map_or(0..self.parts.len(), |position| position..position + 1);
        let results =
            parts.clone().map(|part| self.results(network, task, part)).collect::<Translated<Vec<_>>>()?;
        for (part, results) in parts.zip(results) {
            for (assignment, result) in task.step.step.assignments.iter().zip(&results) {
                self.parts[part][assignment.register.0] = Some(result.clone());
            }
            self.context.store_all(&results)?;
        }
        Ok(())
    }

    /// What a step assigns in one part.
    fn results(&self, network: &Network, task: &Task<Issued<'p>>, part: usize) -> Translated<Vec<Node>> {
        // Within a part, every layout only rearranges the bits of the address.
        let logical = |offset: usize| network.logical(task.layout, part << self.part_bits | offset);
        let mut address: Vec<_> =
            (0..network.bits).map(|bit| Digit::Fixed(bits::has(logical(0) as u64, bit))).collect();
        for bit in bits::each(self.mask()) {
            address[(logical(1 << bit) ^ logical(0)).ilog2() as usize] = Digit::Bit(bit);
        }
        let own = &self.parts[part];
        let across = match task.link {
            Some(bit) if bit >= self.part_bits => self.parts[part ^ 1 << (bit - self.part_bits)].clone(),
            Some(bit) => own.iter().map(|node| node.as_ref().map(|node| node.across(bit))).collect(),
            None => own.clone(),
        };
        let surroundings = Surroundings { address: &address, own, across: &across };
        let step = translate::translate(&self.context, self.evaluator, task.step, &surroundings)?;
        let may_fail = step.faults.as_truth() != Some(false);
        if may_fail && self.context.store(&step.faults, &[])?.measure().low != 0 {
            return Err(Obstacle::Unsupported);
        }
        let results = task.step.step.assignments.iter().zip(&step.values).map(|(assignment, value)| {
            let old = own[assignment.register.0].as_ref().ok_or(Obstacle::Unsupported)?;
            Ok(self.context.select(&step.guard, value, old)?.spread(self.mask()))
        });
        results.collect()
    }

    fn send(&mut self, network: &Network, register: RegisterId, route: Route) -> Fallible<()> {
        let source = |part: usize| network.source(route, part << self.part_bits) >> self.part_bits;
        let turn = if let Route::Shuffle { forward } = route { Some(forward) } else { None };
        let mut waiting: Vec<_> =
            (0..self.parts.len()).map(|part| turn.is_some() || source(part) != part).collect();
        // Going round each cycle frees an array just before the next is needed, while it is in the cache.
        while let Some(first) = waiting.iter().position(|&waits| waits) {
            let last = self.parts[first][register.0].take();
            let mut part = first;
            while std::mem::take(&mut waiting[part]) {
                let sent = if source(part) == first {
                    last.clone()
                } else {
                    self.parts[source(part)][register.0].take()
                };
                let stored = sent.and_then(|node| Some((node.as_array()?, node.range())));
                let (array, range) = stored.expect("a register is stored between steps");
                let mut received = self.context.pool.array(array.mask, array.wide)?;
                let copy = if array.wide { copy::<i64> } else { copy::<i32> };
                copy(&self.context, &mut received, &array, turn.filter(|_| array.mask != 0));
                self.parts[part][register.0] = Some(Node::new(Kind::Stored(Arc::new(received)), range));
                part = source(part);
            }
        }
        Ok(())
    }
}

/// Copies an array, through a shuffle forwards or backwards if there is a `turn`.
fn copy<L: Lane>(context: &Context, to: &mut Array, from: &Array, turn: Option<bool>) {
    let to: &mut [L] = bytemuck::cast_slice_mut(to.bytes_mut());
    let from: &[L] = bytemuck::cast_slice(from.bytes());
    let (arch, half, work) = (context.arch, from.len() / 2, 4 * from.len());
    match turn {
        None => context.share_out(work, to.chunks_mut(SHARE).zip(from.chunks(SHARE)), |(to, from)| {
            to.copy_from_slice(from)
        }),
        Some(true) => {
            let (even, odd) = to.split_at_mut(half);
            let shares = even.chunks_mut(SHARE).zip(odd.chunks_mut(SHARE)).zip(from.chunks(2 * SHARE));
            context.share_out(work, shares, |((even, odd), from)| {
                arch.dispatch(
                    #[inline(always)]
                    || deinterleave(even, odd, from),
                )
            });
        }
        Some(false) => {
            let shares =
                to.chunks_mut(2 * SHARE).zip(from[..half].chunks(SHARE).zip(from[half..].chunks(SHARE)));
            context.share_out(work, shares, |(to, (even, odd))| {
                arch.dispatch(
                    #[inline(always)]
                    || interleave(to, even, odd),
                )
            });
        }
    }
}
