//! Registers that note which of their values are read.

use std::sync::{Arc, Mutex, PoisonError};

use sheaf_dsl::ir::RegisterId;
use sheaf_machine::column::Cells;
use sheaf_machine::{Column, Value};

/// A register, and a position in it.
type Cell = (RegisterId, u64);

#[derive(Clone, Default)]
pub struct Spy(Arc<Mutex<Vec<Cell>>>);

impl Spy {
    /// The same registers, watched.
    pub fn watch(&self, registers: &[Column]) -> Vec<Column> {
        let watched = |(register, column): (usize, &Column)| {
            Column::new(Watched { register, column: column.clone(), spy: self.clone() })
        };
        registers.iter().enumerate().map(watched).collect()
    }

    /// What has been read since the last call, without repeats.
    pub fn take(&self) -> Vec<Cell> {
        let mut cells = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        cells.sort_unstable();
        cells.dedup();
        cells
    }
}

struct Watched {
    register: usize,
    column: Column,
    spy: Spy,
}

impl Cells for Watched {
    fn count(&self) -> u64 {
        self.column.count()
    }

    fn get(&self, address: u64) -> Value {
        let cell = (RegisterId(self.register), address);
        self.spy.0.lock().unwrap_or_else(PoisonError::into_inner).push(cell);
        self.column.get(address)
    }
}
