//! What a run is given: registers, table entries, and a seed for the rest.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{InputId, LocalId, RegisterId};

use super::{Column, Value};

/// Values must be of the declared type and the run's carrier, as [`super::Algebra::parse`] gives them.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub registers: BTreeMap<RegisterId, Column>,
    /// Single entries by address; they take precedence over `registers`.
    pub cells: BTreeMap<RegisterId, BTreeMap<u64, Value>>,
    pub tables: FxHashMap<(Table, Vec<Value>), Value>,
    /// Without a seed, what is not given is 0, `false` or a monoid's identity.
    pub seed: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Input(InputId),
    /// A function parameter of the lemma or function that is run.
    Parameter(LocalId),
}

impl Inputs {
    pub fn gives(&self, register: RegisterId, address: u64) -> bool {
        self.registers.contains_key(&register)
            || self.cells.get(&register).is_some_and(|cells| cells.contains_key(&address))
    }
}

/// Random bits that depend on a key and an index alone, so that the order of reading does not
/// matter. This is the output function of SplitMix64, by Steele, Lea and Flood.
#[inline(always)]
pub fn mix(key: u64, index: u64) -> u64 {
    let mut bits = key.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

pub fn mix_text(key: u64, text: &str) -> u64 {
    text.bytes().fold(mix(key, 0), |key, byte| mix(key, byte.into()))
}
