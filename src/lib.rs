//! Write an algorithm for a processor network, run it, and prove it for every machine size.

#[doc(hidden)]
pub mod cli;
mod cost;
mod emit;
#[cfg(fuzzing)]
pub mod fuzz;
mod gcd;
mod library;
mod load;
mod machine;
mod text;
mod trace;
mod verify;
