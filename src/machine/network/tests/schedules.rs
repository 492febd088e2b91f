//! The schedules, on values that record their own history.

use sheaf_dsl::ir::RegisterId;

use crate::network::*;

/// Sets its first register from all of its registers, here and across the sheaf.
#[derive(Clone, Debug)]
struct Mix {
    footprint: Footprint,
    fails_at: Vec<usize>,
}

fn mix(sheaf: Option<u32>, registers: &[usize]) -> Mix {
    let registers = registers.iter().copied().map(RegisterId).collect();
    Mix { footprint: Footprint { sheaf, registers }, fails_at: vec![] }
}

/// Refuses any read that is not along a link, or that finds the wrong logical address there.
struct Wires {
    /// By register and processor: the logical address and the value.
    cells: Vec<Vec<(usize, u64)>>,
    busy: Vec<bool>,
}

impl Executor<Mix> for Wires {
    type Error = (u64, usize);

    fn transfer(&mut self, network: &Network, register: RegisterId, route: Route) {
        let before = self.cells[register.0].clone();
        for (p, cell) in self.cells[register.0].iter_mut().enumerate() {
            let source = network.source(route, p);
            assert!(source == p || network.neighbours(p).contains(&source), "{network:?} {route:?} {p}");
            *cell = before[source];
        }
    }

    fn work(&mut self, network: &Network, task: &Task<Mix>) -> Result<(), Fault<Self::Error>> {
        let Footprint { sheaf, registers } = &task.step.footprint;
        let (mut values, mut faults) = (vec![], vec![]);
        for p in task.processors(network) {
            assert!(!std::mem::replace(&mut self.busy[p], true), "two steps at once on {p}");
            let logical = network.logical(task.layout, p);
            let partner = task.link.map_or(p, |bit| p ^ (1 << bit));
            assert!(partner == p || network.neighbours(p).contains(&partner), "{network:?} {task:?} {p}");
            let mut value = task.index;
            for register in registers {
                let (own, across) = (self.cells[register.0][p], self.cells[register.0][partner]);
                assert_eq!((own.0, across.0), (logical, sheaf.map_or(logical, |m| logical ^ (1 << m))));
                value = fastrand::Rng::with_seed(value ^ own.1 ^ across.1.rotate_left(17)).u64(..);
            }
            values.push(value);
            faults.extend(task.step.fails_at.iter().copied().filter(|&a| a == logical));
        }
        if let Some(&address) = faults.iter().min() {
            return Err(Fault { address, error: (task.index, address) });
        }
        for (p, value) in task.processors(network).zip(values) {
            self.cells[registers[0].0][p].1 = value;
        }
        Ok(())
    }

    fn done(&mut self, _: &Action<Mix>) {
        self.busy.fill(false);
    }
}

type Cells = Vec<Vec<(usize, u64)>>;

fn run(topology: Topology, bits: u32, steps: &[Mix]) -> Result<Cells, (u64, usize)> {
    let cells = (0..3).map(|r| (0..1 << bits).map(|p| (p, 3 * p as u64 + r)).collect()).collect();
    let mut wires = Wires { cells, busy: vec![false; 1 << bits] };
    let mut driver = Driver::new(Network::new(topology, bits), (0..3).map(RegisterId).collect());
    for step in steps {
        driver.push(step.clone(), step.footprint.clone(), &mut wires)?;
    }
    driver.finish(&mut wires)?;
    assert_eq!(driver.network_steps(), count(topology, bits, 3, steps));
    Ok(wires.cells)
}

fn count(topology: Topology, bits: u32, registers: usize, steps: &[Mix]) -> u64 {
    let mut schedule = Schedule::new(Network::new(topology, bits), (0..registers).map(RegisterId).collect());
    let mut count = 0;
    for step in steps {
        schedule.push((), step.footprint.clone(), &mut |_| count += 1);
    }
    schedule.finish(&mut |_| count += 1);
    count
}

/// Mostly short climbs and descents, so that runs of every kind occur.
fn random_steps(rng: &mut fastrand::Rng, bits: u32) -> Vec<Mix> {
    let (mut sheaf, mut stride) = (0, 1);
    let mut step = |_| {
        if rng.u8(..5) == 0 {
            (sheaf, stride) = (rng.i32(0..12), rng.i32(-2..3));
        }
        sheaf += stride * rng.i32(0..2);
        let sheaf = (bits > 0 && rng.u8(..4) > 0).then(|| sheaf.rem_euclid(bits as i32) as u32);
        mix(sheaf, [&[0][..], &[1], &[2, 0], &[1, 2]][rng.usize(..4)])
    };
    (0..24).map(&mut step).collect()
}

#[test]
fn values_travel_along_links_and_end_as_on_the_cube() {
    let mut rng = fastrand::Rng::with_seed(1);
    for bits in 0..=12 {
        for _ in 0..if bits < 8 { 25 } else { 2 } {
            let steps = random_steps(&mut rng, bits);
            let cube = run(Topology::Cube, bits, &steps).unwrap();
            assert!(run(Topology::Shuffle, bits, &steps).unwrap() == cube, "{bits} {steps:?}");
            assert!(run(Topology::Ccc, bits, &steps).unwrap() == cube, "{bits} {steps:?}");
        }
    }
}

#[test]
fn the_fault_is_the_one_that_the_cube_meets_first() {
    let mut rng = fastrand::Rng::with_seed(2);
    for bits in (0..=7).cycle().take(300) {
        let mut steps = random_steps(&mut rng, bits);
        let first = rng.usize(..20);
        for step in &mut steps[first..] {
            step.fails_at = vec![rng.usize(..1 << bits), rng.usize(..1 << bits)];
        }
        let expected = (first as u64, *steps[first].fails_at.iter().min().unwrap());
        for topology in Topology::ALL {
            assert_eq!(run(topology, bits, &steps).err(), Some(expected), "{topology} {bits} {steps:?}");
        }
    }
}

#[test]
fn links_go_both_ways_and_number_at_most_three() {
    for network in (0..=8).flat_map(|q| [Topology::Shuffle, Topology::Ccc].map(|t| Network::new(t, q))) {
        for p in 0..1 << network.bits {
            let linked = network.neighbours(p);
            assert!(linked.len() <= 3 && linked.iter().all(|&n| network.neighbours(n).contains(&p)));
        }
    }
    assert_eq!(Network::new(Topology::Shuffle, 4).neighbours(0b1001), [0b0011, 0b1000, 0b1100]);
    let ccc = Network::new(Topology::Ccc, 5);
    assert_eq!(ccc.neighbours(0b10_001), [0b01_001, 0b10_101, 0b11_001]);
    assert_eq!(ccc.neighbours(0b11_001), [0b00_001, 0b10_001]);
}

#[test]
fn a_full_pass_costs_the_same_in_either_direction() {
    let table = [(3, 6, 6), (4, 8, 13), (6, 12, 19), (7, 14, 34), (11, 22, 42), (12, 24, 77), (20, 40, 89)];
    for (bits, shuffle, ccc) in table {
        let mut pass: Vec<_> = (0..bits).map(|m| mix(Some(m), &[0])).collect();
        for _ in 0..2 {
            assert_eq!(Topology::ALL.map(|t| count(t, bits, 1, &pass)), [bits.into(), shuffle, ccc]);
            pass.reverse();
        }
    }
}

#[test]
fn sheaves_may_come_in_any_order() {
    let steps =
        [Some(0), Some(0), None, Some(2), Some(5), Some(5), Some(3), Some(1)].map(|m| mix(m, &[0, 1]));
    assert_eq!(Topology::ALL.map(|t| count(t, 6, 2, &steps)), [8, 28, 50]);
}

#[test]
fn a_run_that_is_cut_for_length_gives_the_same_values() {
    let steps: Vec<_> = (0..70_000).map(|i| mix((i % 3 == 0).then_some(1), &[0, 1])).collect();
    assert!(run(Topology::Ccc, 3, &steps) == run(Topology::Cube, 3, &steps));
}
