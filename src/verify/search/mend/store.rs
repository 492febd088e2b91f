//! A case that can be changed while it is being evaluated, and that notes which of its cells are read.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sheaf_dsl::ir::RegisterId;
use sheaf_machine::column::Cells;
use sheaf_machine::{Column, Value};

use crate::search::case::{Case, Cell, Subject};

pub struct Store {
    pub case: Case,
    /// The cells read since it was last emptied.
    pub log: Vec<Cell>,
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<Store>>);

impl Shared {
    pub fn new(case: Case) -> Shared {
        Shared(Arc::new(Mutex::new(Store { case, log: Vec::new() })))
    }

    pub fn registers(&self) -> Vec<Column> {
        let counts: Vec<_> = self.lock().case.registers.iter().map(|values| values.len() as u64).collect();
        let live = |(index, count)| Live { store: self.clone(), register: RegisterId(index), count };
        counts.into_iter().enumerate().map(live).map(Column::new).collect()
    }

    pub fn lock(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read(&self, subject: Subject, cell: Cell) -> Value {
        let mut store = self.lock();
        let value = store.case.get(subject, &cell);
        store.log.push(cell);
        value
    }
}

/// A register that shows each change at once.
struct Live {
    store: Shared,
    register: RegisterId,
    count: u64,
}

impl Cells for Live {
    fn count(&self) -> u64 {
        self.count
    }

    fn get(&self, address: u64) -> Value {
        let mut store = self.store.lock();
        store.log.push(Cell::Register(self.register, address));
        store.case.registers[self.register.0][address as usize].clone()
    }
}
