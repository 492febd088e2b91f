//! A machine at particular sizes, and the numbering of its processors and cells.

use sheaf_dsl::ir::{FieldKind, Machine, RegisterId};

use super::evaluate::{Evaluator, Frame, Place};
use super::value::Value;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub sizes: Vec<i64>,
    /// The values of each field. None is 0.
    pub counts: Vec<usize>,
    /// For each register that is a buffer, its entries in one processor.
    pub lengths: Vec<Option<usize>>,
}

/// No field or buffer is longer.
const LONGEST: i64 = 64;

impl Shape {
    /// `None` if the machine has no processors, or is far too large to watch. An `idle` field gets at
    /// most two values, which show all that more would.
    pub fn at(evaluator: &mut Evaluator, machine: &Machine, idle: &[bool], sizes: Vec<i64>) -> Option<Shape> {
        let bare = Shape { sizes, ..Shape::default() };
        let mut number = |expr: &_| {
            let value = evaluator.value(expr, &mut Frame::default(), &Place::without_registers(&bare, 0));
            value.int().filter(|number| (0..=LONGEST).contains(number)).map(|number| number as usize)
        };
        let mut counts = Vec::new();
        for (field, &is_idle) in machine.fields.iter().zip(idle) {
            let most = if field.kind == FieldKind::Counted { LONGEST / 2 } else { LONGEST };
            let count = number(&field.count()).filter(|count| (1..=most as usize).contains(count))?;
            counts.push(if is_idle { count.min(2) } else { count });
        }
        let mut lengths = Vec::new();
        for register in &machine.registers {
            lengths.push(match &register.length {
                Some(length) => Some(number(length)?),
                None => None,
            });
        }
        Some(Shape { counts, lengths, ..bare })
    }

    pub fn processors(&self) -> usize {
        self.counts.iter().fold(1, |product, &count| product.saturating_mul(count))
    }

    /// The values that one processor holds of a register.
    pub fn entries(&self, register: RegisterId) -> usize {
        self.lengths[register.0].unwrap_or(1)
    }

    pub fn cells(&self, register: RegisterId) -> usize {
        self.processors().saturating_mul(self.entries(register))
    }

    /// The logarithm, rounded up, of the most cells that a register has.
    pub fn bits(&self) -> u32 {
        let longest = self.lengths.iter().flatten().fold(1, |longest, &length| length.max(longest));
        self.processors().saturating_mul(longest).checked_next_power_of_two().map_or(u32::MAX, usize::ilog2)
    }

    fn stride(&self, field: usize) -> usize {
        self.counts[field + 1..].iter().product()
    }

    pub fn field(&self, address: usize, field: usize) -> i64 {
        (address / self.stride(field) % self.counts[field]) as i64
    }

    /// The fields of a cell's processor, and in a buffer its index.
    pub fn coordinates(&self, register: RegisterId, cell: usize) -> Vec<Value> {
        let (address, index) = (cell / self.entries(register), cell % self.entries(register));
        let fields = (0..self.counts.len()).map(|field| self.field(address, field));
        fields.chain(self.lengths[register.0].map(|_| index as i64)).map(Value::Int).collect()
    }

    pub fn cell(&self, register: RegisterId, coordinates: &[Value]) -> Option<usize> {
        let counts = self.counts.iter().chain(&self.lengths[register.0]);
        coordinates.iter().zip(counts).try_fold(0, |cell, (coordinate, &count)| {
            let value = usize::try_from(coordinate.int()?).ok().filter(|&value| value < count)?;
            Some(cell * count + value)
        })
    }

    pub fn neighbour(&self, address: usize, field: usize, bit: i64) -> Option<usize> {
        let own = self.field(address, field) as usize;
        let other = own ^ 1usize.checked_shl(u32::try_from(bit).ok()?)?;
        (other < self.counts[field]).then(|| address - own * self.stride(field) + other * self.stride(field))
    }
}
