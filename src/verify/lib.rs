//! Gives each function, lemma and procedure a verdict.
//!
//! Only [`sheaf_kernel::settle`] can say "proved", and only a run of the plain engine "refuted". The rest
//! decides what to try next: [`sheaf_prover`] looks for proofs, [`search`] for runs that go wrong, and
//! [`driver`] takes turns between them.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

mod cache;
mod cancel;
mod driver;
mod finding;
mod search;
pub mod threads;
mod verdict;

pub use cache::Cache;
pub use cancel::Cancel;
pub use driver::{Options, Progress, verify};
pub use finding::{Finding, Severity};
pub use search::Counterexample;
pub use verdict::{Outcome, Status, Verdict};

#[cfg(test)]
mod tests;
