//! The rings that a problem is posed over, and the finite fields in which their images are taken.

use super::extension::{Extension, MAX_DEGREE};
use super::table::Table;
use super::{BigPrime, Finite, Integers, Ring, Word, primes};

/// A table of Zech's logarithms of at most 2^16 entries stays in the cache.
const TABLE_BITS: u32 = 16;

/// No task is given a field much larger than this.
const MAX_BITS: u32 = 56;

/// Work to be done in a field whose type is chosen at run time.
pub trait FieldTask {
    type Output;

    fn run<F: Finite>(self, field: &F) -> Self::Output;
}

/// The integers or a prime field.
pub trait Domain: Ring {
    /// Runs `task` in a field that this ring maps into, with 2^`bits` elements if there is one.
    /// A prime field maps into an extension; the integers take another prime for each `attempt`.
    fn with_field<T: FieldTask>(&self, bits: u32, attempt: u32, task: T) -> T::Output;
}

impl Domain for Integers {
    fn with_field<T: FieldTask>(&self, _: u32, attempt: u32, task: T) -> T::Output {
        task.run(&primes::for_attempt(attempt).next().expect("the primes do not end"))
    }
}

impl Domain for BigPrime {
    fn with_field<T: FieldTask>(&self, _: u32, _: u32, task: T) -> T::Output {
        task.run(self)
    }
}

impl Domain for Word {
    fn with_field<T: FieldTask>(&self, bits: u32, _: u32, task: T) -> T::Output {
        let bits = bits.min(MAX_BITS);
        if self.size_bits() >= bits {
            return task.run(self);
        }
        let prime_bits = (self.prime() as f64).log2();
        let degree = (f64::from(bits) / prime_bits).ceil() as u32;
        let largest_table = (f64::from(TABLE_BITS) / prime_bits) as u32;
        if largest_table < 2 {
            let degree = (degree as usize).clamp(2, MAX_DEGREE);
            return task.run(&Extension::new(*self, self.prime(), degree));
        }
        let upper = degree.div_ceil(largest_table).min(MAX_DEGREE as u32);
        let table = Table::new(self, degree.div_ceil(upper).clamp(2, largest_table));
        if upper == 1 {
            return task.run(&table);
        }
        let size = table.size();
        task.run(&Extension::new(table, size, upper as usize))
    }
}
