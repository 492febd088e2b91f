//! Gives each function, lemma and procedure a verdict.
//!
//! Only [`kernel::settle`] can say "proved", and only a run of the plain engine "refuted". The rest
//! decides what to try next: [`tactic`] looks for proofs, [`search`] for runs that go wrong, and
//! [`driver`] takes turns between them.

#[macro_use]
mod formula;

mod cache;
mod cancel;
mod driver;
mod finding;
mod kernel;
mod search;
pub mod solver;
mod tactic;
mod verdict;

pub use cache::Cache;
pub use cancel::Cancel;
pub use driver::{Options, Progress, verify};
pub use finding::{Finding, Severity};
pub use search::Counterexample;
pub use verdict::{Outcome, Status, Verdict};

#[cfg(test)]
mod tests;
