//! The three networks and their links.

use std::fmt;

use super::{Layout, Route};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Topology {
    /// The hypercube: one link for each address bit
    #[default]
    Cube,
    /// The shuffle-exchange network: three links
    Shuffle,
    /// The cube-connected cycles: three links
    Ccc,
}

impl Topology {
    pub const ALL: [Topology; 3] = [Topology::Cube, Topology::Shuffle, Topology::Ccc];
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Topology::Cube => "cube",
            Topology::Shuffle => "shuffle",
            Topology::Ccc => "ccc",
        })
    }
}

/// A network of `2^bits` processors. A schedule takes any number of bits; the methods that take an
/// address need one that fits a `usize`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    pub topology: Topology,
    pub bits: u32,
    /// On the CCC an address is a ring position, then this many bits that name the ring.
    pub laterals: u32,
}

impl Network {
    /// The CCC gets the shortest rings that have a position for each lateral.
    pub fn new(topology: Topology, bits: u32) -> Network {
        let ring_bits = (1..bits).find(|&r| u64::from(bits - r) <= 1 << r).unwrap_or(bits);
        Network { topology, bits, laterals: bits - ring_bits }
    }

    /// The number of positions on a ring of the CCC.
    pub fn ring(&self) -> usize {
        1 << (self.bits - self.laterals)
    }

    /// The processors that are linked to this one, in ascending order.
    pub fn neighbours(&self, processor: usize) -> Vec<usize> {
        let mut linked: Vec<usize> = match self.topology {
            Topology::Cube => (0..self.bits).map(|m| processor ^ (1 << m)).collect(),
            Topology::Shuffle | Topology::Ccc if self.bits == 0 => vec![],
            Topology::Shuffle => {
                vec![processor ^ 1, self.rotate(processor, 1), self.rotate(processor, self.bits - 1)]
            }
            Topology::Ccc => {
                let (position, count) = (processor >> self.laterals, 1 << self.bits);
                let stride = 1 << self.laterals;
                let along = [(processor + stride) % count, (processor + count - stride) % count];
                let lateral = (position < self.laterals as usize).then(|| processor ^ (1 << position));
                along.into_iter().chain(lateral).collect()
            }
        };
        linked.retain(|&other| other != processor);
        linked.sort_unstable();
        linked.dedup();
        linked
    }

    /// The processor whose value this one takes in a move: a neighbour, or itself.
    #[inline]
    pub fn source(&self, route: Route, processor: usize) -> usize {
        match route {
            Route::Shuffle { forward } => self.rotate(processor, if forward { 1 } else { self.bits - 1 }),
            Route::Ring { forward } => {
                self.reposition(processor, |i| if forward { i + self.ring() - 1 } else { i + 1 })
            }
            Route::Riffle { bit, round } => self.reposition(processor, |i| {
                let (low, middle) = (i & ((2 << bit) - 1), 1 << bit);
                match (middle - round..middle + round).contains(&low) {
                    true if (i + round) % 2 == 0 => i + 1,
                    true => i - 1,
                    false => i,
                }
            }),
        }
    }

    /// The logical address of the values that a processor holds.
    #[inline]
    pub fn logical(&self, layout: Layout, processor: usize) -> usize {
        match layout {
            Layout::Home => processor,
            Layout::Rotated { by } => self.rotate(processor, by),
            Layout::Turned { by } => self.reposition(processor, |i| i + self.ring() - by),
            Layout::Riffled { bit } => self.reposition(processor, |i| {
                let low = i & ((2 << bit) - 1);
                (i - low) | (low >> 1) | ((low & 1) << bit)
            }),
        }
    }

    /// Rotates an address left, by less than its width or not at all.
    #[inline]
    fn rotate(&self, address: usize, by: u32) -> usize {
        ((address << by) | (address >> (self.bits - by))) & ((1 << self.bits) - 1)
    }

    /// Another position, taken modulo the length, on the same ring of the CCC.
    #[inline]
    fn reposition(&self, processor: usize, position: impl FnOnce(usize) -> usize) -> usize {
        let new = position(processor >> self.laterals) & (self.ring() - 1);
        (new << self.laterals) | (processor & ((1 << self.laterals) - 1))
    }
}
