//! The values that a run computes with.

mod algebra;
mod int;
mod notation;
mod prime;

use std::sync::Arc;

pub use algebra::Algebra;
pub use int::Int;
use num_rational::BigRational;
pub use prime::is_prime;

/// An integer, a truth value or an element of the carrier. Equal values have one representation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// Also a whole rational, a residue in `0..P`, and an element of `add` or `max`.
    Int(Int),
    Bool(bool),
    /// Never whole.
    Ratio(Arc<BigRational>),
    /// The bits of an `f64`.
    Float(u64),
    Word(Arc<String>),
    /// Row by row.
    Matrix(Arc<[Int; 4]>),
    /// The identity of `max`.
    MinusInfinity,
}

impl Value {
    pub fn float(number: f64) -> Value {
        // Hardware differs in which NaN it gives.
        Value::Float(if number.is_nan() { f64::NAN } else { number }.to_bits())
    }

    pub fn ratio(ratio: BigRational) -> Value {
        if ratio.is_integer() { Value::Int(ratio.to_integer().into()) } else { Value::Ratio(Arc::new(ratio)) }
    }

    pub fn word(text: impl Into<String>) -> Value {
        Value::Word(Arc::new(text.into()))
    }

    pub fn from_word(word: i64, is_float: bool) -> Value {
        if is_float { Value::float(f64::from_bits(word as u64)) } else { word.into() }
    }

    /// An integer that fits a word, or the bits of a float.
    pub fn to_word(&self) -> Option<i64> {
        if let Value::Float(bits) = self { Some(*bits as i64) } else { self.as_int()?.small() }
    }

    pub fn as_int(&self) -> Option<&Int> {
        if let Value::Int(int) = self { Some(int) } else { None }
    }

    /// The bytes that the value holds outside itself.
    pub fn heap_bytes(&self) -> u64 {
        const HEADER: u64 = 64;
        match self {
            Value::Int(Int::Small(_)) | Value::Bool(_) | Value::Float(_) | Value::MinusInfinity => 0,
            Value::Int(big) => HEADER + big.bits() / 8,
            Value::Ratio(ratio) => 2 * HEADER + (ratio.numer().bits() + ratio.denom().bits()) / 8,
            Value::Word(word) => HEADER + word.len() as u64,
            Value::Matrix(entries) => 2 * HEADER + entries.iter().map(Int::bits).sum::<u64>() / 8,
        }
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Value {
        Value::Int(Int::Small(number))
    }
}

impl From<Int> for Value {
    fn from(int: Int) -> Value {
        Value::Int(int)
    }
}
