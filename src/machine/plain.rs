//! The plain engine: one step and one processor at a time. It defines what a step means on the plain
//! cube, as [`super::general`] does elsewhere.

use sheaf_dsl::ir::RegisterId;

use super::eval::{Frame, Place};
use super::memory::{self, Growth};
use super::{Column, Evaluator, Fallible, Issued, Processors, Value};

pub struct Plain<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    registers: Vec<Column>,
    growth: Growth,
}

impl<'a, 'p> Plain<'a, 'p> {
    pub fn new(evaluator: &'a Evaluator<'p>, registers: Vec<Column>) -> Fallible<Plain<'a, 'p>> {
        require_memory(evaluator)?;
        Ok(Plain { evaluator, registers, growth: Growth::default() })
    }
}

impl<'p> Processors<'p> for Plain<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        let (assignments, processors) = (&issued.step.assignments, self.evaluator.shape.processors());
        self.evaluator.charge(processors, issued.span)?;
        let mut frame = issued.site.frame.clone();
        let mut results: Vec<_> =
            assignments.iter().map(|_| Vec::with_capacity(processors as usize)).collect();
        let mut values = Vec::new();
        for address in 0..processors {
            let places = issued.places_on_cube(address);
            issued.at(self.evaluator, &mut frame, &self.registers, places, &mut values)?;
            for (result, value) in results.iter_mut().zip(values.drain(..)) {
                self.growth.add(value.heap_bytes())?;
                result.push(value);
            }
        }
        for (assignment, result) in assignments.iter().zip(results) {
            self.registers[assignment.register.0] = result.into();
        }
        Ok(())
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        Ok(self.registers.clone())
    }
}

impl<'p> Issued<'p> {
    /// The places for [`Issued::at`] where every value is at its own address.
    #[inline]
    pub fn places_on_cube(&self, address: u64) -> [u64; 3] {
        let neighbour = self.sheaf.map_or(address, |bit| address ^ 1 << bit);
        [address, address, neighbour]
    }

    /// Appends to `values` what the processor at `address` holds after the step, for each register
    /// assigned, and tells whether its guard held. It finds its own values in `registers` at `own`,
    /// and its neighbour's at `across`. `frame` is a copy of the site's.
    pub fn at(
        &self,
        evaluator: &Evaluator<'p>,
        frame: &mut Frame<'p>,
        registers: &[Column],
        [address, own, across]: [u64; 3],
        values: &mut Vec<Value>,
    ) -> Fallible<bool> {
        let across = self.bad_sheaf.as_deref().map_or(Ok(across), Err);
        let place = Place { address, own, across, now: registers, ..Place::SHARED };
        let blame = |failure| self.site.blame(evaluator, self.span, Some(address), failure);
        let guard = self.step.guard.as_ref();
        let active = guard.map_or(Ok(true), |guard| evaluator.holds(guard, frame, &place)).map_err(blame)?;
        for assignment in &self.step.assignments {
            values.push(if active {
                evaluator.value(&assignment.value, frame, &place).map_err(blame)?
            } else {
                registers[assignment.register.0].get(own)
            });
        }
        Ok(active)
    }
}

/// Refuses a machine whose registers would not fit: before a step, after it, and as `old`.
pub fn require_memory(evaluator: &Evaluator) -> Fallible<()> {
    let (shape, registers) = (&evaluator.shape, evaluator.machine.registers.len());
    let cells: u128 =
        (0..registers.max(1)).map(|register| u128::from(shape.cells(RegisterId(register)))).sum();
    let is_cube = evaluator.machine.is_plain_cube();
    // Off the plain cube a new value waits with its place, in a list that may have room for twice as many.
    let copies = if is_cube { 2 } else { 5 } + usize::from(evaluator.request.check);
    memory::require(cells * (copies * size_of::<Value>()) as u128, || match is_cube {
        true => format!("a run on 2^{} processors", shape.bits),
        false => format!("a run on {} processors with {cells} values", shape.processors()),
    })
}
