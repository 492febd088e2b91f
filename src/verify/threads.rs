//! Pools of threads whose stacks are deep enough for any program.

use sheaf_dsl::limits::STACK_BYTES;
use sheaf_dsl::stack::with_room;

/// Like [`with_room`], for a process that is Sheaf's own: rayon's global threads get room too.
pub fn with_room_on_all_threads<T>(work: impl FnOnce() -> T) -> T {
    // It fails only if it has been done before.
    let _ = pool().build_global();
    with_room(work)
}

pub fn pool() -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES)
}
