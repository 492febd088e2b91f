//! Counts the actions of each network's schedule, and which line they are made for.

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::Span;

use sheaf_machine::control::{self, Event};
use sheaf_machine::network::{Action, Footprint, Network, Schedule, registers_used};
use sheaf_machine::{Budget, Evaluator, Failure, FailureKind, Fallible, Topology};

/// The most steps of a program that are scheduled.
pub const MAX_STEPS: u64 = 1_000_000;
/// The most moves and tasks of one network.
const MAX_EFFORT: u64 = 100_000_000;

pub fn budget() -> Budget {
    Budget::of_work(40 * MAX_STEPS)
}

pub struct Counts {
    pub steps: u64,
    pub networks: Vec<NetworkCount>,
}

pub struct NetworkCount {
    pub topology: Topology,
    pub network_steps: u64,
    /// The network steps that only carry a register.
    pub moves: u64,
    /// The step of the text for which the most moves are made, and how many.
    pub slowest: Option<(Span, u64)>,
}

pub fn schedules(evaluator: &Evaluator) -> Fallible<Counts> {
    let registers = registers_used(evaluator.program, evaluator.request.item);
    let topologies = Topology::ALL.into_iter().filter(|_| evaluator.machine.is_plain_cube());
    let tallies = topologies.map(|topology| {
        let schedule = Schedule::new(Network::new(topology, evaluator.shape.bits), registers.clone());
        (schedule, Tally { topology, work: 0, effort: 0, moves: vec![] })
    });
    let mut tallies: Vec<_> = tallies.collect();
    // To a schedule, a step is its position in this list.
    let mut sites: Vec<(Span, Footprint)> = vec![];
    let mut numbers = FxHashMap::default();
    let steps = control::walk(evaluator, &mut |event| {
        let Event::Step(issued) = event else { return Ok(()) };
        let site = *numbers.entry(std::ptr::from_ref(issued.step)).or_insert_with(|| {
            sites.push((issued.span, Footprint::new(issued.step, None)));
            sites.len() - 1
        });
        for (schedule, tally) in &mut tallies {
            let footprint = Footprint { sheaf: issued.sheaf, ..sites[site].1.clone() };
            tally.moves.resize(sites.len(), 0);
            schedule.push(site, footprint, &mut |action| tally.add(&action));
        }
        if issued.index >= MAX_STEPS || tallies.iter().any(|(_, tally)| tally.effort > MAX_EFFORT) {
            let message = format!(
                "`cost` schedules at most {MAX_STEPS} steps and {MAX_EFFORT} moves, and found no formula"
            );
            return Err(Failure::new(FailureKind::Limit, message));
        }
        Ok(())
    })?;
    let networks = tallies.into_iter().map(|(mut schedule, mut tally)| {
        schedule.finish(&mut |action| tally.add(&action));
        tally.total(&sites)
    });
    Ok(Counts { steps, networks: networks.collect() })
}

struct Tally {
    topology: Topology,
    work: u64,
    effort: u64,
    /// By the step that they are made for.
    moves: Vec<u64>,
}

impl Tally {
    fn add(&mut self, action: &Action<usize>) {
        match action {
            Action::Move { cause, .. } => {
                self.moves[**cause] += 1;
                self.effort += 1;
            }
            Action::Work(tasks) => {
                self.work += 1;
                self.effort += tasks.len() as u64;
            }
        }
    }

    fn total(&self, sites: &[(Span, Footprint)]) -> NetworkCount {
        // The copies of a procedure, made for calls along fields, share their text.
        let mut by_span = std::collections::BTreeMap::<Span, u64>::new();
        for ((span, _), moves) in sites.iter().zip(&self.moves) {
            *by_span.entry(*span).or_default() += moves;
        }
        let moves = self.moves.iter().sum();
        // Of several lines with the most moves, the first is named.
        let moving = by_span.into_iter().rev().filter(|&(_, moves)| moves > 0);
        let slowest = moving.max_by_key(|&(_, moves)| moves);
        NetworkCount { topology: self.topology, network_steps: self.work + moves, moves, slowest }
    }
}
