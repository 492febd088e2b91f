//! One register's values at all addresses, however they are stored.

use std::fmt;
use std::sync::Arc;

use super::Value;

/// A way to store a register.
pub trait Cells: Send + Sync {
    fn count(&self) -> u64;

    fn get(&self, address: u64) -> Value;

    /// Fills `words` from an address on, with integers or the bits of floats, unless some value is neither.
    fn read_words(&self, start: u64, words: &mut [i64]) -> bool {
        words
            .iter_mut()
            .zip(start..)
            .all(|(word, address)| self.get(address).to_word().map(|value| *word = value).is_some())
    }
}

/// Integers, or the bits of floats.
pub struct Words {
    pub words: Vec<i64>,
    pub floats: bool,
}

impl Cells for Words {
    fn count(&self) -> u64 {
        self.words.len() as u64
    }

    fn get(&self, address: u64) -> Value {
        Value::from_word(self.words[address as usize], self.floats)
    }

    fn read_words(&self, start: u64, words: &mut [i64]) -> bool {
        words.copy_from_slice(&self.words[start as usize..][..words.len()]);
        true
    }
}

/// Unchanging, and cheap to clone.
#[derive(Clone)]
pub struct Column(Arc<dyn Cells>);

impl Column {
    pub fn new(cells: impl Cells + 'static) -> Column {
        Column(Arc::new(cells))
    }

    /// The number of processors.
    pub fn count(&self) -> u64 {
        self.0.count()
    }

    pub fn get(&self, address: u64) -> Value {
        self.0.get(address)
    }

    /// See [`Cells::read_words`].
    pub fn read_words(&self, start: u64, words: &mut [i64]) -> bool {
        self.0.read_words(start, words)
    }

    /// The values in address order.
    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..self.count()).map(|address| self.get(address))
    }
}

impl Cells for Vec<Value> {
    fn count(&self) -> u64 {
        self.len() as u64
    }

    fn get(&self, address: u64) -> Value {
        self[address as usize].clone()
    }
}

impl From<Vec<Value>> for Column {
    fn from(values: Vec<Value>) -> Column {
        Column::new(values)
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Column) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.iter().take(256).map(|value| value.to_string())).finish()
    }
}
