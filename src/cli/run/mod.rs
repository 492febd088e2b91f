//! `sheaf run`: runs a procedure on the simulator.

pub mod options;
mod output;
pub mod progress;
pub mod report;
