//! Runs a cube program on a network with three links per processor.
//!
//! A [`Network`] knows its links. A [`Schedule`] turns the program's steps, in order, into
//! [`Action`]s, each of which is one step of the network. A [`Driver`] hands the actions to an
//! engine and keeps the cube's order of errors. Only `plain` knows what a step computes.
//!
//! A value's *logical* address is where the cube keeps it, and its *physical* address is the
//! processor that holds it now. Guards and expressions see only logical addresses.

mod action;
mod driver;
mod links;
mod plain;
mod schedule;
#[cfg(test)]
mod tests;

pub use action::{Action, Footprint, Layout, Route, Task, registers_used};
pub use driver::{Driver, Executor, Fault};
pub use links::{Network, Topology};
pub use plain::PlainNetwork;
pub use schedule::Schedule;
