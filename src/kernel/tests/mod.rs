//! Every fact is evaluated on small numbers, and every rule turns down a false claim, even when the
//! tactic insists on it.

mod evaluate;
mod facts;

use super::facts::Fact;
use super::{Term, Terms};

/// A fact, given terms for its letters.
pub type Schema = fn(&mut Terms, &[Term]) -> Fact;
