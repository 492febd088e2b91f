//! Passes over a program recurse as deep as its expressions go, so every thread that makes one needs room.

use crate::limits::STACK_BYTES;

/// Runs some work on a stack that is deep enough for any program within the limits.
pub fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

pub fn thread() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(STACK_BYTES)
}
