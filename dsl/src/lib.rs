//! The language of Sheaf. It reads no files and knows no solver.

pub mod ir;
