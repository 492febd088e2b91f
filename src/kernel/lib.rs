//! The kernel: the only code that can say "proved". `docs/trust.md` lists its rules.
//!
//! An item becomes a [`Task`], a list of obligations. Each is opened as a [`Goal`], to which a tactic
//! adds facts until the solver sees the conclusion. When all are [`Closed`] the item is [`Discharged`],
//! and when all that it uses are too, it is a [`Theorem`]. Nothing else builds those types.
//!
//! A tactic may call whatever is public here, with any arguments. A rule that does not apply gives
//! `None` or `false`. A request that means nothing, such as the sum of two truths or a fact from
//! another goal, is a fault in the tactic, and panics.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

#[macro_use]
mod formula;

mod binding;
mod construct;
pub mod facts;
mod goal;
mod hoare;
mod lower;
mod obligation;
mod ring;
mod setting;
mod smt;
mod task;
mod term;
mod theorem;
mod uses;
mod word;

#[cfg(test)]
mod tests;

#[cfg(doctest)]
#[doc = include_str!("tests/seal.md")]
struct Seal;

pub use goal::{Budget, Goal};
pub use lower::{Frame, Lowering, State};
pub use obligation::{Context, Form, Hint, LoopView, Obligation, ObligationKind, Proposal, Propose};
pub use ring::{Difference, Monomial, head};
pub use setting::Setting;
pub use task::{Closed, Task};
pub use term::{Fresh, Label, Node, Op, Sort, Symbol, Term, Terms};
pub use theorem::{Discharged, Theorem, settle};
pub use uses::self_contained;
pub use word::{Factor, Layout, Words};

/// An item that needs more terms than this is not proved.
const MAX_TERMS: usize = 300_000;
