//! The limits of time and size on one computation, and the record of its largest intermediate.
//!
//! Any arithmetic operation can be the one that passes a limit. So that operations need not return
//! `Result`, a computation that must stop unwinds to [`within`], as a cancelled query does in salsa.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::Error;
use sheaf_machine::memory;

#[cfg(panic = "abort")]
compile_error!("the GCD methods stop at their limits by unwinding");

/// The most memory that one intermediate polynomial or matrix may take.
const MAX_BYTES: usize = 512 << 20;

/// The same for a process with little memory, in which several such results must fit at once.
static AFFORDABLE_BYTES: LazyLock<usize> = LazyLock::new(|| MAX_BYTES.min(memory::available() as usize / 6));

/// Word operations between two looks at the clock.
const WORK_PER_LOOK: usize = 20_000;

/// The size of the largest polynomial, and of the longest coefficient, that a method held.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peak {
    pub terms: usize,
    pub bits: u64,
}

thread_local! {
    static FUEL: Cell<usize> = const { Cell::new(0) };
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    static PEAK: Cell<Peak> = const { Cell::new(Peak { terms: 0, bits: 0 }) };
}

/// Runs `work` until it ends or a limit stops it.
pub fn within<T>(time: Option<Duration>, work: impl FnOnce() -> T) -> (Result<T, Error>, Peak) {
    DEADLINE.set(time.and_then(|time| Instant::now().checked_add(time)));
    FUEL.set(0);
    PEAK.take();
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        spend(1);
        work()
    }));
    DEADLINE.set(None);
    let result = outcome.map_err(|payload| match payload.downcast::<Error>() {
        Ok(error) => *error,
        Err(bug) => panic::resume_unwind(bug),
    });
    (result, PEAK.take())
}

/// Ends the computation that [`within`] is running.
#[cold]
pub fn stop(error: Error) -> ! {
    panic::resume_unwind(Box::new(error))
}

/// Accounts for about `work` word operations.
#[inline]
pub fn spend(work: usize) {
    match FUEL.get().checked_sub(work) {
        Some(left) => FUEL.set(left),
        None => look_at_clock(),
    }
}

#[cold]
fn look_at_clock() {
    FUEL.set(WORK_PER_LOOK);
    if deadline().is_some_and(|deadline| Instant::now() >= deadline) {
        stop(Error::TimeLimit);
    }
}

pub fn deadline() -> Option<Instant> {
    DEADLINE.get()
}

/// Stops unless one intermediate result may hold `count` items of `bytes` each.
#[inline]
pub fn reserve(count: usize, bytes: usize) {
    let bytes = count.saturating_mul(bytes);
    if bytes > memory::NEGLIGIBLE as usize && bytes > *AFFORDABLE_BYTES {
        stop(Error::TooLarge(if bytes > MAX_BYTES {
            "a cofactor or an intermediate result would pass the limit of 512 MiB"
        } else {
            "a cofactor or an intermediate result would not fit in memory"
        }));
    }
}

/// Notes an intermediate result for the comparison of methods.
pub fn record(terms: usize, bits: u64) {
    let peak = PEAK.get();
    PEAK.set(Peak { terms: peak.terms.max(terms), bits: peak.bits.max(bits) });
}
