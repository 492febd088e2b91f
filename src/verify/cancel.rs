//! Stopping work from another thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// A request to stop. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    flag: Arc<AtomicBool>,
    parts: Arc<Mutex<Vec<Cancel>>>,
}

impl Cancel {
    pub fn cancel(&self) {
        self.flag.store(true, Ordering::SeqCst);
        for part in self.parts.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
            part.cancel();
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.flag.load(Ordering::SeqCst)
    }

    /// For a part of the work that stops with the whole, and can also be stopped alone.
    pub(super) fn part(&self) -> Cancel {
        let part = Cancel::default();
        self.parts.lock().unwrap_or_else(PoisonError::into_inner).push(part.clone());
        if self.is_cancelled() {
            part.cancel();
        }
        part
    }

    pub(super) fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.flag)
    }
}
