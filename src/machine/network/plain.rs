//! The plain engine on a network: registers are stored by processor, and values reach another
//! processor only over a link.

use std::sync::Arc;

use sheaf_dsl::ir::RegisterId;

use super::{Driver, Executor, Fault, Footprint, Network, Route, Task};
use crate::column::Cells;
use crate::memory::Growth;
use crate::{Column, Evaluator, Failure, Fallible, Issued, Processors, Value, plain};

pub struct PlainNetwork<'a, 'p> {
    driver: Driver<Issued<'p>>,
    store: Store<'a, 'p>,
}

impl<'a, 'p> PlainNetwork<'a, 'p> {
    pub fn new(evaluator: &'a Evaluator<'p>, start: &[Column]) -> Fallible<PlainNetwork<'a, 'p>> {
        plain::require_memory(evaluator)?;
        let request = evaluator.request;
        let network = Network::new(request.topology, evaluator.shape.bits);
        let registers = start.iter().map(|column| Blocks::new(&network, |p| column.get(p as u64))).collect();
        Ok(PlainNetwork {
            driver: Driver::new(network, super::registers_used(request.program, request.item)),
            store: Store { evaluator, registers, growth: Growth::default() },
        })
    }
}

impl<'p> Processors<'p> for PlainNetwork<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        let footprint = Footprint::new(issued.step, issued.sheaf);
        self.driver.push(issued, footprint, &mut self.store)
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        self.driver.finish(&mut self.store)?;
        Ok(self.store.columns())
    }

    fn network_steps(&self) -> Option<u64> {
        Some(self.driver.network_steps())
    }
}

struct Store<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    registers: Vec<Blocks>,
    growth: Growth,
}

impl Store<'_, '_> {
    fn columns(&self) -> Vec<Column> {
        self.registers.iter().cloned().map(Column::new).collect()
    }
}

impl<'p> Executor<Issued<'p>> for Store<'_, 'p> {
    type Error = Box<Failure>;

    fn transfer(&mut self, network: &Network, register: RegisterId, route: Route) {
        let before = &self.registers[register.0];
        self.registers[register.0] = Blocks::new(network, |p| before.get(network.source(route, p) as u64));
    }

    fn work(&mut self, network: &Network, task: &Task<Issued<'p>>) -> Result<(), Fault<Box<Failure>>> {
        let (issued, processors, columns) = (task.step, task.processors(network), self.columns());
        let exhausted = |error| Fault { address: 0, error };
        self.evaluator.charge(processors.len() as u64, issued.span).map_err(exhausted)?;

        // In the cube's order, so that the first fault is the same.
        let mut order: Vec<_> = processors.clone().map(|p| (network.logical(task.layout, p), p)).collect();
        order.sort_unstable();
        let mut results = vec![vec![Value::from(0); processors.len()]; issued.step.assignments.len()];
        let (mut frame, mut values) = (issued.site.frame.clone(), Vec::new());
        for (address, own) in order {
            let across = task.link.map_or(own, |bit| own ^ (1 << bit));
            let places = [address, own, across].map(|place| place as u64);
            let done = issued.at(self.evaluator, &mut frame, &columns, places, &mut values);
            done.map_err(|error| Fault { address, error })?;
            for (result, value) in results.iter_mut().zip(values.drain(..)) {
                self.growth.add(value.heap_bytes()).map_err(exhausted)?;
                result[own - processors.start] = value;
            }
        }
        for (assignment, result) in issued.step.assignments.iter().zip(results) {
            self.registers[assignment.register.0].replace(processors.start, &result);
        }
        Ok(())
    }
}

/// One register, in a block for each position of the CCC's rings, since a task may write just one.
#[derive(Clone)]
struct Blocks {
    block_bits: u32,
    blocks: Vec<Arc<[Value]>>,
}

impl Blocks {
    fn new(network: &Network, value: impl Fn(usize) -> Value) -> Blocks {
        let block_bits = network.laterals;
        let block = |i: usize| (i << block_bits..(i + 1) << block_bits).map(&value).collect();
        Blocks { block_bits, blocks: (0..network.ring()).map(block).collect() }
    }

    fn replace(&mut self, first: usize, values: &[Value]) {
        let blocks = &mut self.blocks[first >> self.block_bits..];
        for (block, values) in blocks.iter_mut().zip(values.chunks(1 << self.block_bits)) {
            *block = values.into();
        }
    }
}

impl Cells for Blocks {
    fn count(&self) -> u64 {
        (self.blocks.len() as u64) << self.block_bits
    }

    fn get(&self, processor: u64) -> Value {
        let (block, offset) = (processor >> self.block_bits, processor & ((1 << self.block_bits) - 1));
        self.blocks[block as usize][offset as usize].clone()
    }
}
