//! Gives each function, lemma and procedure a verdict.
//!
//! "Proved" needs [`Evidence`], and "refuted" a run of the plain engine. The rest
//! decides what to try next: [`sheaf_prover`] looks for proofs, `search` for runs that go wrong, and
//! `driver` takes turns between them.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

mod cache;
mod cancel;
mod driver;
mod evidence;
mod finding;
mod search;
pub mod threads;
mod verdict;

pub use cache::Cache;
pub use cancel::Cancel;
pub use driver::attempts::first_open;
pub use driver::{Options, Progress, verify};
pub use evidence::Evidence;
pub use finding::{Finding, Severity};
pub use search::Counterexample;
pub use verdict::{Outcome, Status, Verdict};

#[cfg(test)]
mod tests;
