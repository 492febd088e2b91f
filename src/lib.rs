//! Write an algorithm for a processor network, run it, and prove it for every machine size.
//!
//! This library lets a crate check its proofs in `cargo test`, and run its programs:
//!
//! ```
//! let program = sheaf::Program::parse(
//!     "total.cube",
//!     "size q;
//!      address p: q;
//!      register A: ring;
//!      proc total ensures A(p) = sum(x in 0..2^q: old A(x)) {
//!        for m in 0..q { A(p) <- A(p) + A(p^(m)); }
//!      }",
//! )?;
//! for verdict in program.verify() {
//!     assert!(verdict.is_proved(), "{verdict}");
//! }
//! let outcome = program.run("total").size("q", 2).input("A", [1, 2, 3, 4]).finish()?;
//! assert_eq!(outcome.registers["A"], ["10"; 4]);
//! # Ok::<(), sheaf::Error>(())
//! ```

#![forbid(unsafe_code)]

mod api;
#[doc(hidden)]
pub mod cli;
mod contract;
mod files;
#[cfg(fuzzing)]
pub mod fuzz;
mod setup;

pub use api::{Error, Outcome, Program, Run, Verdict};
pub use sheaf_verify::Status;
