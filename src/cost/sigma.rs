//! σ(m): the size of a family's largest graph of radius at most m, and so the most inputs that one
//! result can depend on after m steps.
//!
//! A ring of 7 has radius 3, and no larger ring has, so σ(3) = 7 for rings. Grids and cubes have a
//! formula; the radii of shuffles and CCCs are found by search.

use sheaf_machine::network::{Network, Topology};

/// The table runs from m = 1 to this.
pub const LAST_RADIUS: u32 = 10;

#[derive(serde::Serialize)]
pub struct Family {
    pub family: &'static str,
    pub sigma: Vec<u64>,
}

pub fn table() -> Vec<Family> {
    let row =
        |family, sigma: &dyn Fn(u32) -> u64| Family { family, sigma: (1..=LAST_RADIUS).map(sigma).collect() };
    let searched = |family, networks: Vec<Network>| {
        let measure = |network: &Network| Some((radius(network)?, 1u64 << network.bits));
        let graphs: Vec<_> = networks.iter().filter_map(measure).collect();
        row(family, &|m| {
            let within = graphs.iter().filter(|&&(radius, _)| radius <= m);
            within.map(|&(_, processors)| processors).max().unwrap_or(1)
        })
    };
    // A shuffle's radius is at least its bits, and a CCC's at least its laterals and half a ring.
    let shuffles = (1..=LAST_RADIUS).map(|bits| Network::new(Topology::Shuffle, bits)).collect();
    let ccc = |ring_bits, laterals| Network { topology: Topology::Ccc, bits: ring_bits + laterals, laterals };
    let cycles = (1..LAST_RADIUS)
        .flat_map(|ring_bits| (0..=1 << ring_bits).map(move |laterals| ccc(ring_bits, laterals)))
        .filter(|ccc| ccc.laterals + ccc.ring() as u32 / 2 <= LAST_RADIUS)
        .collect();
    vec![
        row("ring", &|m| grid(1, m)),
        row("mesh 2D", &|m| grid(2, m)),
        row("mesh 3D", &|m| grid(3, m)),
        row("toroid 2D", &|m| grid(2, m)),
        row("toroid 3D", &|m| grid(3, m)),
        row("cube", &|m| 1 << m),
        searched("shuffle", shuffles),
        searched("ccc", cycles),
    ]
}

/// A side of `2a + 1` takes `a` of the radius, wrapped or not; the product is largest for even shares.
fn grid(dimensions: u32, radius: u32) -> u64 {
    let (share, longer) = (u64::from(radius / dimensions), radius % dimensions);
    (2 * share + 3).pow(longer) * (2 * share + 1).pow(dimensions - longer)
}

/// By breadth-first search from every processor at once; `None` beyond the table's end.
fn radius(network: &Network) -> Option<u32> {
    let count = 1usize << network.bits;
    let links: Vec<_> = (0..count).map(|p| network.neighbours(p)).collect();
    // For each processor, the set of those within the radius so far, 64 to a word.
    let only = |p: usize| (0..count.div_ceil(64)).map(|word| u64::from(word == p / 64) << (p % 64)).collect();
    let mut reached: Vec<Vec<u64>> = (0..count).map(only).collect();
    (1..=LAST_RADIUS).find(|_| {
        let before = reached.clone();
        for (set, linked) in reached.iter_mut().zip(&links) {
            for &neighbour in linked {
                set.iter_mut().zip(&before[neighbour]).for_each(|(word, other)| *word |= other);
            }
        }
        let members = |set: &Vec<u64>| set.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        reached.iter().any(|set| members(set) == count)
    })
}
