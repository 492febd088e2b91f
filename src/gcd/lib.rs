//! Polynomial GCDs over the integers, the rationals and prime fields, by many methods.
//!
//! A [`Problem`] is parsed from two texts, and [`solve`] runs one [`Method`] on it. Whatever the
//! method, `certify` checks its result. Only `methods::cube` runs the simulator, and nothing here
//! knows the verifier.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

mod answer;
mod basis;
mod budget;
mod certify;
mod dense;
mod images;
mod method;
mod methods;
mod parse;
mod poly;
mod problem;
mod ring;
mod solve;

pub use basis::Basis;
pub use budget::Peak;
pub use method::Method;
pub use methods::cube::{Counts, Cube};
pub use parse::Fault;
pub use problem::{Modulus, Problem};
pub use solve::{Solution, solve};

use sheaf_machine::Failure;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A fault in the first text, 0, or the second, 1.
    #[error("{}", .1.message)]
    Text(usize, Box<Fault>),
    /// The method does not suit the input.
    #[error("{0}")]
    Unsuitable(String),
    #[error("the time limit has passed")]
    TimeLimit,
    #[error("{0}")]
    TooLarge(&'static str),
    /// A run of the cube program was refused or failed.
    #[error("{0}")]
    Run(Box<Failure>),
    /// No result could be certified.
    #[error("{0}")]
    Failed(String),
}

#[cfg(test)]
mod tests;
