//! Write an algorithm for a processor network, run it, and prove it for every machine size.

#[doc(hidden)]
pub mod cli;
mod machine;
#[allow(dead_code)]
mod text;
