//! `--log`: what the prover tries, as a tree on standard error.

use std::io::{IsTerminal, stderr};

use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_tree::HierarchicalLayer;

/// Runs some work with the log on. One thread does it all, so that the steps of a proof stay together.
pub fn showing_attempts<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let tree = HierarchicalLayer::new(2).with_writer(stderr).with_ansi(stderr().is_terminal());
    // It fails only if the log is on already.
    _ = tracing_subscriber::registry().with(tree).try_init();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(sheaf_dsl::limits::STACK_BYTES);
    match pool.build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}
