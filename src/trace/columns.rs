//! The page knows no buffers: it shows each entry as a register of its own, a column of its table.

use sheaf_dsl::ir::RegisterId;
use sheaf_machine::{Evaluator, Fallible};

use super::{MAX_COLUMNS, data, too_large};

pub struct Columns {
    /// Such as `A[0]`, `A[1]` and `T`.
    pub names: Vec<String>,
    /// For each register, its first column and the number of them.
    spans: Vec<(usize, u64)>,
}

impl Columns {
    pub fn new(evaluator: &Evaluator) -> Fallible<Columns> {
        let mut columns = Columns { names: Vec::new(), spans: Vec::new() };
        for (index, register) in evaluator.machine.registers.iter().enumerate() {
            let (name, length) = (&register.name, evaluator.shape.length(RegisterId(index)));
            if columns.names.len() as u64 + length > MAX_COLUMNS {
                return Err(too_large(format!("{MAX_COLUMNS} values in each processor")));
            }
            columns.spans.push((columns.names.len(), length));
            match register.length {
                Some(_) => columns.names.extend((0..length).map(|index| format!("{name}[{index}]"))),
                None => columns.names.push(name.clone()),
            }
        }
        Ok(columns)
    }

    /// Where the page shows a cell of a register.
    pub fn place(&self, register: RegisterId, cell: u64) -> data::Cell {
        let (first, length) = self.spans[register.0];
        data::Cell { register: first + (cell % length) as usize, address: cell / length }
    }
}
