//! Passes over a program recurse as deep as its expressions go, so every thread that makes one needs room.

use sheaf_dsl::limits::STACK_BYTES;

/// Runs some work on a stack that is deep enough for any program within the limits.
pub fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

/// Like [`with_room`], for a process that is Sheaf's own: rayon's global threads get room too.
pub fn with_room_on_all_threads<T>(work: impl FnOnce() -> T) -> T {
    // It fails only if it has been done before.
    let _ = pool().build_global();
    with_room(work)
}

pub fn pool() -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES)
}

pub fn thread() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(STACK_BYTES)
}
