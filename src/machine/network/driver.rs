//! Feeds a schedule to an engine, counts the network's steps, and fails as the cube would.
//!
//! In the CCC's pipeline a late step on one position comes before an early step on another. The
//! positions' values never meet there, so after a fault the earlier steps can go on, and the fault
//! that the cube meets first, the one at the least step and then the least address, is found.

use sheaf_dsl::ir::RegisterId;

use super::{Action, Footprint, Network, Route, Schedule, Task};

/// What an engine must do to run on a network. It stores its registers by physical address.
pub trait Executor<S> {
    type Error;

    /// Each processor takes this register from [`Network::source`].
    fn transfer(&mut self, network: &Network, register: RegisterId, route: Route);

    /// Does a step on the task's processors, or gives the fault at the least logical address.
    fn work(&mut self, network: &Network, task: &Task<S>) -> Result<(), Fault<Self::Error>>;

    /// Called after each step of the network.
    fn done(&mut self, _action: &Action<S>) {}
}

#[derive(Debug, PartialEq, Eq)]
pub struct Fault<E> {
    /// Logical.
    pub address: usize,
    pub error: E,
}

/// After an error the registers are not the cube's, and the driver must be dropped.
pub struct Driver<S> {
    network: Network,
    schedule: Schedule<S>,
    network_steps: u64,
}

impl<S> Driver<S> {
    /// `registers` must hold those of every footprint.
    pub fn new(network: Network, registers: Vec<RegisterId>) -> Driver<S> {
        Driver { network, schedule: Schedule::new(network, registers), network_steps: 0 }
    }

    /// Takes the program's next step. It may wait, so it must carry the values of its counters, and
    /// an error may be that of an earlier step.
    pub fn push<X: Executor<S>>(
        &mut self,
        step: S,
        footprint: Footprint,
        engine: &mut X,
    ) -> Result<(), X::Error> {
        let mut pass = Pass { network: self.network, engine, count: &mut self.network_steps, fault: None };
        self.schedule.push(step, footprint, &mut |action| pass.perform(action));
        pass.result()
    }

    /// Does the steps that wait, and brings the values home. Call it too before reporting an error
    /// from outside a step, such as one in a loop's bound: a step that waits may fail first.
    pub fn finish<X: Executor<S>>(&mut self, engine: &mut X) -> Result<(), X::Error> {
        let mut pass = Pass { network: self.network, engine, count: &mut self.network_steps, fault: None };
        self.schedule.finish(&mut |action| pass.perform(action));
        pass.result()
    }

    pub fn network_steps(&self) -> u64 {
        self.network_steps
    }
}

/// The actions that one call releases. They never end inside a run.
struct Pass<'a, X, E> {
    network: Network,
    engine: &'a mut X,
    count: &'a mut u64,
    /// With the index of its step.
    fault: Option<(u64, Fault<E>)>,
}

impl<X, E> Pass<'_, X, E> {
    fn perform<S>(&mut self, action: Action<S>)
    where
        X: Executor<S, Error = E>,
    {
        match action {
            Action::Move { register, route, .. } => self.engine.transfer(&self.network, register, route),
            Action::Work(tasks) => {
                for task in tasks {
                    let first = self.fault.as_ref().map(|(index, fault)| (*index, fault.address));
                    if first.is_some_and(|(index, _)| index < task.index) {
                        continue;
                    }
                    if let Err(fault) = self.engine.work(&self.network, task)
                        && first.is_none_or(|first| (task.index, fault.address) < first)
                    {
                        self.fault = Some((task.index, fault));
                    }
                }
            }
        }
        *self.count += 1;
        self.engine.done(&action);
    }

    fn result(self) -> Result<(), E> {
        self.fault.map_or(Ok(()), |(_, fault)| Err(fault.error))
    }
}
