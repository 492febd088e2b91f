//! Records a run, and writes it as one HTML page that needs nothing else.
//!
//! The values are those of the plain engine's evaluator on the cube; the page moves them about by
//! the same schedules that a run on the shuffle or the CCC follows.

mod data;
mod networks;
mod page;
mod record;
mod spy;

use self::record::Recorder;
use crate::machine::{Failure, FailureKind, Fallible, Request, Session};

/// A trace is refused beyond these, since no browser would show it well.
const MAX_BITS: u32 = 10;
const MAX_STEPS: usize = 5_000;
const MAX_NETWORK_STEPS: usize = 100_000;
/// Processors times registers times steps.
const MAX_CELLS: usize = 2_000_000;
const MAX_VALUE_BYTES: usize = 16 << 20;

pub struct Page {
    pub html: String,
    pub processors: u64,
    /// Up to the failure, if there is one.
    pub steps: usize,
    pub network_steps: usize,
    /// How the program went wrong; the page shows it.
    pub failure: Option<Box<Failure>>,
}

/// Fails where there is nothing to show: on bad input, or past a limit.
pub fn trace(request: &Request) -> Fallible<Page> {
    let item = &request.program[request.item];
    if !matches!(item.kind, sheaf_dsl::ir::ItemKind::Procedure) {
        return Err(Failure::usage(format!("`{}` is no procedure, so it has no steps to trace", item.name)));
    }
    let bits = crate::machine::Evaluator::new(request)?.shape.bits;
    if bits > MAX_BITS {
        return Err(too_large(format!("2^{MAX_BITS} processors, and this machine has 2^{bits}")));
    }
    let session = Session::new(request)?;
    let (trace, failure) = Recorder::new(&session)?.run()?;
    let chosen = trace.networks.iter().find(|network| network.topology == request.topology);
    Ok(Page {
        html: page::html(&trace),
        processors: 1 << bits,
        steps: trace.steps.len(),
        network_steps: chosen.map_or(0, |network| network.actions.len()),
        failure,
    })
}

fn too_large(limit: String) -> Box<Failure> {
    Failure::new(FailureKind::Limit, format!("a trace holds at most {limit}; try smaller sizes"))
}
