//! Runs the verifier beside the main thread, on one document at a time.

use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};

use super::document::{Document, Proof};
use crate::contract::{self, Contract};
use sheaf_dsl::ir::{ItemId, Program};
use sheaf_verify::{Cache, Cancel, Options};

/// Dropping it stops the work.
pub struct Job<T> {
    pub uri: String,
    /// Closes with no message if the verifier fails.
    pub result: Receiver<T>,
    pub cancel: Cancel,
}

pub fn prove(uri: &str, document: &Document) -> Job<Proof> {
    let only = Some(document.items().collect());
    start(uri, document, move |program, cancel| {
        let options = Options { cache: Cache::for_user(), cancel, only, ..Options::default() };
        sheaf_verify::verify(program, &options, &|_| {}).map(Proof::Done)
    })
}

pub fn infer(uri: &str, document: &Document, item: ItemId) -> Job<Contract> {
    start(uri, document, move |program, cancel| Some(contract::infer(program, item, &cancel)))
}

fn start<T: Send + 'static>(
    uri: &str,
    document: &Document,
    work: impl FnOnce(&Program, Cancel) -> Option<T> + Send + 'static,
) -> Job<T> {
    let (sender, result) = bounded(1);
    let job = Job { uri: uri.into(), result, cancel: Cancel::default() };
    let (analysis, cancel) = (Arc::clone(&document.analysis), job.cancel.clone());
    let _ = sheaf_dsl::stack::thread().spawn(move || {
        if let Some(done) = work(&analysis.program, cancel) {
            let _ = sender.send(done);
        }
    });
    job
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
