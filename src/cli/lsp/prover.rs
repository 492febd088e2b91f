//! Runs the verifier beside the main thread, on one document at a time.

use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};

use super::document::{Document, Proof};
use sheaf_verify::{Cache, Cancel, Options};

/// Dropping it stops the work.
pub struct Job {
    pub uri: String,
    /// Closes with no message if the verifier fails.
    pub result: Receiver<Proof>,
    cancel: Cancel,
}

impl Job {
    pub fn start(uri: &str, document: &Document) -> Job {
        let (sender, result) = bounded(1);
        let (analysis, cancel) = (Arc::clone(&document.analysis), Cancel::default());
        let options = Options {
            cache: Cache::for_user(),
            cancel: cancel.clone(),
            only: Some(document.items().collect()),
            ..Options::default()
        };
        let _ = sheaf_dsl::stack::thread().spawn(move || {
            if let Some(verdicts) = sheaf_verify::verify(&analysis.program, &options, &|_| {}) {
                let _ = sender.send(Proof::Done(verdicts));
            }
        });
        Job { uri: uri.into(), result, cancel }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
