//! One network's links and schedule, written out for the page.

use sheaf_dsl::ir::{self, RegisterId};

use super::numbering::Numbering;
use super::{MAX_NETWORK_STEPS, data, too_large};
use sheaf_machine::network::{Action, Footprint, Network, Route, Schedule, Task};
use sheaf_machine::{Evaluator, Fallible};

/// Of a larger complete network, only the links in use are drawn.
const MOST_DRAWN_IN_FULL: usize = 16;

pub fn lay_out(network: Network, registers: Vec<RegisterId>, steps: &[Footprint]) -> Fallible<data::Network> {
    let mut routes = Numbering::default();
    let mut actions = vec![];
    let task = |task: &Task<usize>| {
        let processors = task.processors(&network);
        data::Task { step: *task.step, from: processors.start, to: processors.end, link: task.link }
    };
    let mut emit = |action: Action<usize>| {
        if actions.len() > MAX_NETWORK_STEPS {
            return;
        }
        actions.push(match action {
            Action::Move { register, route, cause } => {
                data::Action::Move { register: register.0, route: routes.number(route), cause: *cause }
            }
            Action::Work(tasks) => data::Action::Work { tasks: tasks.iter().map(task).collect() },
        });
    };
    let mut schedule = Schedule::new(network, registers);
    for (step, footprint) in steps.iter().enumerate() {
        schedule.push(step, footprint.clone(), &mut emit);
    }
    schedule.finish(&mut emit);
    if actions.len() > MAX_NETWORK_STEPS {
        return Err(too_large(format!("{MAX_NETWORK_STEPS} steps of the {}", network.topology)));
    }

    let processors = 0..1 << network.bits;
    let links_up = |p| network.neighbours(p).into_iter().filter(move |&n| p < n).map(move |n| [p, n]);
    let route = |route| data::Route {
        name: describe(route),
        sources: processors.clone().map(|p| network.source(route, p)).collect(),
    };
    Ok(data::Network {
        topology: network.topology.to_string(),
        laterals: network.laterals,
        links: processors.clone().flat_map(links_up).collect(),
        routes: routes.list.into_iter().map(route).collect(),
        actions,
    })
}

/// A network that takes each step as it is written.
pub fn own(evaluator: &Evaluator, steps: usize) -> data::Network {
    let (network, shape) = (evaluator.machine.network, &evaluator.shape);
    let processors = shape.processors() as usize;
    let is_legible = network != ir::Network::Complete || processors <= MOST_DRAWN_IN_FULL;
    let pairs = (0..processors).flat_map(|low| (low + 1..processors).map(move |high| [low, high]));
    let links = pairs.filter(|&[low, high]| is_legible && shape.are_linked(network, low as u64, high as u64));
    let action =
        |step| data::Action::Work { tasks: vec![data::Task { step, from: 0, to: processors, link: None }] };
    data::Network {
        topology: evaluator.machine.network_name().into(),
        laterals: 0,
        links: links.collect(),
        routes: Vec::new(),
        actions: (0..steps).map(action).collect(),
    }
}

/// Follows the name of a register.
fn describe(route: Route) -> String {
    match route {
        Route::Shuffle { forward: true } => "is unshuffled".into(),
        Route::Shuffle { forward: false } => "is shuffled".into(),
        Route::Ring { forward: true } => "turns forward round the rings".into(),
        Route::Ring { forward: false } => "turns back round the rings".into(),
        Route::Riffle { bit, round } => format!("is riffled, round {round} of {}", (1 << bit) - 1),
    }
}
