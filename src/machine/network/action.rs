//! What a schedule is given, and what it gives.

use std::collections::BTreeSet;
use std::ops::Range;

use sheaf_dsl::ir::{ItemId, Program, RegisterId, Step};

use super::Network;

/// All that a schedule needs to know of a step.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The bit of the whole address that the step reads across. `None` for a local step, and for
    /// one whose bit lies outside its field, since that fails wherever it would read across.
    pub sheaf: Option<u32>,
    /// The registers that it reads or writes.
    pub registers: Vec<RegisterId>,
}

impl Footprint {
    pub fn new(step: &Step, sheaf: Option<u32>) -> Footprint {
        let mut registers: Vec<_> = step.written().chain(step.read()).collect();
        registers.sort_unstable();
        registers.dedup();
        Footprint { sheaf, registers }
    }
}

/// The registers that a procedure's steps read or write, through calls too: those that the
/// shuffle has to turn.
pub fn registers_used(program: &Program, procedure: ItemId) -> Vec<RegisterId> {
    let steps = program.steps(&program[procedure].body);
    let used: BTreeSet<_> = steps.flat_map(|step| step.written().chain(step.read())).collect();
    used.into_iter().collect()
}

/// One step of the network, in which each processor reads at most one neighbour.
#[derive(Debug)]
pub enum Action<'a, S> {
    /// Each processor takes one register from [`Network::source`].
    Move {
        register: RegisterId,
        route: Route,
        /// The program step that the move is made for, or that it tidies up after.
        cause: &'a S,
    },
    /// Program steps, on processors that no two tasks share and that read only within their task.
    Work(&'a [Task<'a, S>]),
}

/// A permutation along links. Those of the CCC move whole positions: aligned blocks of
/// `2^laterals` processors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    /// Forward, each processor reads the one at its own address rotated left.
    Shuffle { forward: bool },
    /// Forward, each position of a ring reads the one below it.
    Ring { forward: bool },
    /// Round `1..2^bit` of the exchanges that bring this bit of the position down to bit 0.
    Riffle { bit: u32, round: usize },
}

/// Where the values are; see [`Network::logical`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Home,
    /// A processor holds its own address rotated left.
    Rotated {
        by: u32,
    },
    /// Position `i` of each ring holds `i - by`.
    Turned {
        by: usize,
    },
    /// A position holds itself with its bits up to `bit` rotated right.
    Riffled {
        bit: u32,
    },
}

/// One program step on some or all of the processors.
#[derive(Debug)]
pub struct Task<'a, S> {
    pub step: &'a S,
    /// How many steps the program runs before this one.
    pub index: u64,
    /// The one position of the CCC's rings that does the step, or `None` for every processor.
    pub position: Option<usize>,
    /// Holds for the registers of the step's footprint.
    pub layout: Layout,
    /// The bit of the physical address that leads to the values across the step's sheaf.
    pub link: Option<u32>,
}

impl<S> Task<'_, S> {
    /// The physical addresses of the processors that do the step.
    pub fn processors(&self, network: &Network) -> Range<usize> {
        match self.position {
            Some(i) => i << network.laterals..(i + 1) << network.laterals,
            None => 0..1 << network.bits,
        }
    }
}
