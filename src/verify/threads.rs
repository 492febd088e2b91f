//! Pools of threads whose stacks are deep enough for any program.
//!
//! Such stacks take little memory but much address space. Under `ulimit -v` a pool has only as many
//! threads as leave half of that for the work, and the calling thread works alone if need be.

use std::sync::mpsc;

use rayon::{ThreadBuilder, ThreadPoolBuilder};
use sheaf_dsl::limits::STACK_BYTES;
use sheaf_dsl::stack;
use sheaf_machine::memory;

/// The address space of a thread: its stack, and the heap that glibc sets aside for it.
pub const THREAD_BYTES: u64 = STACK_BYTES as u64 + (64 << 20);

/// Like [`stack::with_room`], for a process that is Sheaf's own: rayon's global threads get room too.
pub fn with_room_on_all_threads<T>(work: impl FnOnce() -> T) -> T {
    stack::with_room(|| {
        start_global_pool();
        work()
    })
}

/// Does nothing if there is one already.
pub fn start_global_pool() {
    // A pool cannot be built again after a failure, so its threads are started first.
    let mut waiting: Vec<_> = (0..affordable_threads()).map_while(|_| waiting_thread()).collect();
    let builder = ThreadPoolBuilder::new().num_threads(waiting.len().max(1));
    let _ = if waiting.is_empty() {
        builder.use_current_thread().build_global()
    } else {
        let hand_over = |worker| {
            let is_taken = waiting.pop().is_some_and(|thread| thread.send(worker).is_ok());
            if is_taken { Ok(()) } else { Err(std::io::ErrorKind::BrokenPipe.into()) }
        };
        builder.spawn_handler(hand_over).build_global()
    };
}

/// For a process that is not Sheaf's own, whose global pool is left alone.
pub fn pool() -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().stack_size(STACK_BYTES).num_threads(affordable_threads().max(1))
}

fn waiting_thread() -> Option<mpsc::Sender<ThreadBuilder>> {
    let (sender, receiver) = mpsc::channel();
    stack::thread().spawn(move || receiver.recv().map(ThreadBuilder::run)).ok()?;
    Some(sender)
}

fn affordable_threads() -> usize {
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|number| number.parse().ok());
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let wanted = asked.filter(|&number| number > 0).unwrap_or_else(cores).min(rayon::max_num_threads());
    memory::address_space().map_or(wanted, |room| wanted.min((room / 2 / THREAD_BYTES) as usize))
}
