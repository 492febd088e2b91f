//! The simulated machine. It works from the checked program and knows nothing of the solver.
//!
//! A [`Session`] is the way in. [`control`] turns a procedure into a stream of steps, an implementation of
//! [`Processors`] takes them, and [`claims`] looks at the registers in between.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

mod arguments;
pub mod claims;
pub mod column;
pub mod control;
pub mod describe;
pub mod eval;
pub mod failure;
pub mod general;
pub mod inputs;
pub mod memory;
pub mod network;
pub mod plain;
pub mod request;
pub mod session;
pub mod shape;
mod start;
pub mod value;
pub mod vectors;

pub use column::Column;
pub use control::Issued;
pub use eval::Evaluator;
pub use failure::{Failure, FailureKind, Fallible};
pub use inputs::{Inputs, Table};
pub use network::Topology;
pub use request::{Budget, Outcome, Request};
pub use session::{Processors, Session};
pub use shape::Shape;
pub use value::{Algebra, Int, Value};
