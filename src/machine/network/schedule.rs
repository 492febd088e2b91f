//! The general schedule: any sheaves in any order, on any of the networks.
//!
//! The shuffle (Stone, 1971) turns the registers until its exchange link is the wanted sheaf. The
//! CCC (Preparata and Vuillemin, 1981) cuts the steps into longest *runs*: one on ascending or
//! descending laterals is a pipeline round the rings, and one on a single sheaf of the ring position
//! is done between two riffles. Both follow chapter 5 of Santavy's thesis.
//!
//! Steps on the sheaves 0 and 1 of a CCC with rings of four form one pipeline. Only position `m` has
//! the link of sheaf `m`, so the values pass by there. Each entry names their home position:
//!
//! ```text
//! turns                  0   1   2   3   4
//! position 0, sheaf 0    0   3   2   1
//! position 1, sheaf 1        0   3   2   1
//! ```

use std::cmp::Ordering;

use sheaf_dsl::ir::RegisterId;

use super::{Action, Footprint, Layout, Network, Route, Task, Topology};

/// A run is cut at this many steps, so that a long loop needs no more memory than a short one.
const LONGEST_RUN: usize = 1 << 16;

/// Takes a program's steps in order, and gives the network's as soon as they are known. Values
/// start at home and are home again after [`Schedule::finish`].
pub struct Schedule<S> {
    network: Network,
    registers: Vec<RegisterId>,
    pushed: u64,
    /// The shuffle's rotation, and the step that it was made for.
    offset: u32,
    turned_for: Option<S>,
    /// The CCC's open run, then any local steps that follow it.
    waiting: Vec<Waiting<S>>,
    /// The first and the latest sheaf of the open run.
    run: Option<(u32, u32)>,
}

struct Waiting<S> {
    step: S,
    index: u64,
    footprint: Footprint,
}

impl<S> Waiting<S> {
    fn task(&self, position: Option<usize>, layout: Layout, link: u32) -> Task<'_, S> {
        let link = self.footprint.sheaf.map(|_| link);
        Task { step: &self.step, index: self.index, position, layout, link }
    }
}

impl<S> Schedule<S> {
    /// The shuffle turns all of `registers`, which must hold those of every footprint.
    pub fn new(network: Network, registers: Vec<RegisterId>) -> Schedule<S> {
        Schedule { network, registers, pushed: 0, offset: 0, turned_for: None, waiting: vec![], run: None }
    }

    pub fn push(&mut self, step: S, footprint: Footprint, emit: &mut impl FnMut(Action<S>)) {
        let sheaf = footprint.sheaf;
        let next = Waiting { step, index: self.pushed, footprint };
        self.pushed += 1;
        match self.network.topology {
            Topology::Cube => emit(Action::Work(&[next.task(None, Layout::Home, sheaf.unwrap_or(0))])),
            Topology::Shuffle => {
                self.rotate_to(sheaf.unwrap_or(self.offset), &next.step, emit);
                emit(Action::Work(&[next.task(None, Layout::Rotated { by: self.offset }, 0)]));
                if sheaf.is_some() {
                    self.turned_for = Some(next.step);
                }
            }
            Topology::Ccc => {
                if self.waiting.len() == LONGEST_RUN || sheaf.is_some_and(|m| !self.run_takes(m)) {
                    self.close_run(emit);
                }
                if let Some(m) = sheaf {
                    self.run = Some((self.run.map_or(m, |(first, _)| first), m));
                }
                self.waiting.push(next);
                if self.run.is_none() {
                    self.close_run(emit);
                }
            }
        }
    }

    /// Does the steps that still wait, and brings the values home.
    pub fn finish(&mut self, emit: &mut impl FnMut(Action<S>)) {
        if let Some(step) = self.turned_for.take() {
            self.rotate_to(0, &step, emit);
        }
        self.close_run(emit);
    }

    fn rotate_to(&mut self, offset: u32, cause: &S, emit: &mut impl FnMut(Action<S>)) {
        if offset != self.offset {
            let bits = self.network.bits;
            let (forward, turns) = shorter_way((offset + bits - self.offset) as usize, bits as usize);
            for _ in 0..turns {
                move_all(&self.registers, Route::Shuffle { forward }, cause, emit);
            }
            self.offset = offset;
        }
    }

    fn run_takes(&self, sheaf: u32) -> bool {
        let Some((first, latest)) = self.run else { return true };
        let lateral = sheaf.max(latest) < self.network.laterals;
        match first.cmp(&latest) {
            Ordering::Equal => lateral || sheaf == latest,
            Ordering::Less => lateral && sheaf >= latest,
            Ordering::Greater => lateral && sheaf <= latest,
        }
    }

    fn close_run(&mut self, emit: &mut impl FnMut(Action<S>)) {
        let length = self.waiting.iter().rposition(|w| w.footprint.sheaf.is_some()).map_or(0, |i| i + 1);
        let (steps, locals) = self.waiting.split_at(length);
        if let Some((first, last)) = self.run.take() {
            let mut registers: Vec<_> = steps.iter().flat_map(|w| &w.footprint.registers).copied().collect();
            registers.sort_unstable();
            registers.dedup();
            let run = Run { network: self.network, steps, registers };
            match first.checked_sub(self.network.laterals) {
                Some(bit) => run.between_riffles(bit, emit),
                None => run.pipeline(first as usize, last as usize, emit),
            }
        }
        for local in locals {
            emit(Action::Work(&[local.task(None, Layout::Home, 0)]));
        }
        self.waiting.clear();
    }
}

/// Steps of the CCC that start and end on a sheaf, with the registers that they use.
struct Run<'a, S> {
    network: Network,
    steps: &'a [Waiting<S>],
    registers: Vec<RegisterId>,
}

impl<S> Run<'_, S> {
    /// A ring's links join only neighbours. For `bit` 1, a riffle turns `0 1 2 3` into `0 2 1 3`, which
    /// brings together the positions that differ in that bit. The same exchanges, backwards, undo it.
    fn between_riffles(&self, bit: u32, emit: &mut impl FnMut(Action<S>)) {
        for round in 1..1 << bit {
            self.send(Route::Riffle { bit, round }, emit);
        }
        for step in self.steps {
            emit(Action::Work(&[step.task(None, Layout::Riffled { bit }, self.network.laterals)]));
        }
        for round in (1..1 << bit).rev() {
            self.send(Route::Riffle { bit, round }, emit);
        }
    }

    /// Each position's values pass the laterals from `first` to `last`, one turn behind those ahead.
    fn pipeline(&self, first: usize, last: usize, emit: &mut impl FnMut(Action<S>)) {
        let (ring, forward, width) = (self.network.ring(), first <= last, first.abs_diff(last) + 1);

        // A position owns the steps on its lateral and the local steps after them.
        let mut stages: Vec<Vec<&Waiting<S>>> = vec![vec![]; width];
        let mut stage = 0;
        for step in self.steps {
            stage = step.footprint.sheaf.map_or(stage, |m| first.abs_diff(m as usize));
            stages[stage].push(step);
        }

        let mut by = 0;
        let mut tasks = vec![];
        for turn in 0..width + ring - 1 {
            if turn > 0 {
                self.send(Route::Ring { forward }, emit);
                by = (by + if forward { 1 } else { ring - 1 }) % ring;
            }
            let active = (turn + 1).saturating_sub(ring)..width.min(turn + 1);
            for nth in 0.. {
                tasks.clear();
                tasks.extend(active.clone().filter_map(|stage| {
                    let position = if forward { first + stage } else { first - stage };
                    Some(stages[stage].get(nth)?.task(Some(position), Layout::Turned { by }, position as u32))
                }));
                if tasks.is_empty() {
                    break;
                }
                emit(Action::Work(&tasks));
            }
        }

        let (forward, turns) = shorter_way(ring - by, ring);
        for _ in 0..turns {
            self.send(Route::Ring { forward }, emit);
        }
    }

    fn send(&self, route: Route, emit: &mut impl FnMut(Action<S>)) {
        move_all(&self.registers, route, &self.steps[0].step, emit);
    }
}

fn move_all<S>(registers: &[RegisterId], route: Route, cause: &S, emit: &mut impl FnMut(Action<S>)) {
    for &register in registers {
        emit(Action::Move { register, route, cause });
    }
}

/// Whether to go forward, and how far, to end up `ahead` places on round a cycle.
fn shorter_way(ahead: usize, cycle: usize) -> (bool, usize) {
    let ahead = ahead % cycle;
    if ahead <= cycle - ahead { (true, ahead) } else { (false, cycle - ahead) }
}
