//! Conditions on a few address bits, as truth tables. They show what a guard means, however it is written.
//!
//! `p mod 4 < 2`, `p[1] = 0` and `p < p^(1)` all become the table with the mask `10` and the truths
//! `[true, false]`: a bit that makes no difference is dropped.

use std::sync::Arc;

use super::array::{Array, Words};
use super::bits;

/// Depends on every bit of its mask, so equal conditions have equal tables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TruthTable {
    pub mask: u64,
    pub truths: Arc<[bool]>,
}

impl TruthTable {
    /// `truths` has an entry for each setting of the bits in `mask`.
    pub fn new(mut mask: u64, mut truths: Vec<bool>) -> TruthTable {
        for bit in bits::each(mask) {
            let stride = bits::stride(mask, bit);
            if truths.chunks(2 * stride).all(|pair| pair[..stride].iter().eq(&pair[stride..])) {
                truths = truths.chunks(2 * stride).flat_map(|pair| &pair[..stride]).copied().collect();
                mask ^= 1 << bit;
            }
        }
        TruthTable { mask, truths: truths.into() }
    }

    /// That an address bit is set.
    pub fn bit(bit: u32) -> TruthTable {
        TruthTable { mask: 1 << bit, truths: [false, true].into() }
    }

    pub fn from_array(array: &Array) -> TruthTable {
        let truths = match array.words() {
            Words::Narrow(words) => words.iter().map(|&word| word != 0).collect(),
            Words::Wide(words) => words.iter().map(|&word| word != 0).collect(),
        };
        TruthTable::new(array.mask, truths)
    }

    pub fn to_array(&self) -> Array {
        let mut array = Array::small(self.mask, false);
        let words: &mut [i32] = bytemuck::cast_slice_mut(array.bytes_mut());
        words.iter_mut().zip(self.truths.iter()).for_each(|(word, &truth)| *word = -i32::from(truth));
        array
    }

    pub fn constant(&self) -> Option<bool> {
        (self.mask == 0).then(|| self.truths[0])
    }

    /// The address bit that the condition is, if it is one.
    pub fn as_bit(&self) -> Option<u32> {
        (*self.truths == [false, true]).then(|| self.mask.trailing_zeros())
    }

    pub fn at(&self, address: u64) -> bool {
        self.truths[bits::extract(address, self.mask)]
    }

    pub fn not(&self) -> TruthTable {
        TruthTable { mask: self.mask, truths: self.truths.iter().map(|truth| !truth).collect() }
    }

    /// The truths at each setting of the bits in `space`, with the other bits clear.
    pub fn over(&self, space: u64) -> Vec<bool> {
        bits::indices(space, self.mask).into_iter().map(|index| self.truths[index]).collect()
    }

    /// This condition at the neighbour across `bit` where `crosses` holds, and as it is elsewhere.
    pub fn moved(&self, bit: u32, crosses: &TruthTable) -> TruthTable {
        let (space, stride) = (self.mask | crosses.mask, bits::stride(self.mask, bit));
        let places = bits::indices(space, self.mask).into_iter().zip(crosses.over(space));
        let truths = places.map(|(index, crosses)| self.truths[if crosses { index ^ stride } else { index }]);
        TruthTable::new(space, truths.collect())
    }

    /// This condition at the address in which each listed bit is replaced by its source.
    pub fn substituted(&self, sources: &[(u32, TruthTable)]) -> TruthTable {
        let space = moved_mask(self.mask, sources);
        let mut indices = bits::weighted(space, |bit| {
            if source(sources, bit).is_some() { 0 } else { bits::stride(self.mask, bit) }
        });
        for (bit, source) in sources.iter().filter(|(bit, _)| bits::has(self.mask, *bit)) {
            let stride = bits::stride(self.mask, *bit);
            for (index, is_set) in indices.iter_mut().zip(source.over(space)) {
                *index += stride * usize::from(is_set);
            }
        }
        TruthTable::new(space, indices.into_iter().map(|index| self.truths[index]).collect())
    }

    /// That the condition holds for some setting of the bits outside `kept`.
    pub fn somewhere(&self, kept: u64) -> TruthTable {
        let kept = kept & self.mask;
        let mut truths = vec![false; bits::size(kept)];
        for (index, &truth) in bits::indices(self.mask, kept).into_iter().zip(self.truths.iter()) {
            truths[index] |= truth;
        }
        TruthTable::new(kept, truths)
    }

    /// A condition on as few bits as can be found that agrees with this one wherever `care` holds.
    /// Where `p[0] = 1`, the condition `p[0] = p[1]` is just `p[1] = 1`. A bit is dropped if no two
    /// addresses that are cared for, and differ only in it, disagree.
    pub fn simplified(&self, care: &TruthTable) -> TruthTable {
        if self.mask & care.mask == 0 {
            return self.clone();
        }
        let cared = care.somewhere(self.mask).over(self.mask);
        let mut known: Vec<_> =
            self.truths.iter().zip(cared).map(|(&truth, cared)| cared.then_some(truth)).collect();
        let mut mask = self.mask;
        for bit in bits::each(self.mask) {
            let stride = bits::stride(mask, bit);
            let pairs =
                || known.chunks(2 * stride).flat_map(|pair| pair[..stride].iter().zip(&pair[stride..]));
            if pairs().all(|(clear, set)| clear.zip(*set).is_none_or(|(clear, set)| clear == set)) {
                known = pairs().map(|(clear, set)| clear.or(*set)).collect();
                mask ^= 1 << bit;
            }
        }
        if mask == self.mask {
            return self.clone();
        }
        TruthTable::new(mask, known.into_iter().map(|truth| truth.unwrap_or(false)).collect())
    }
}

/// The bits that a value over `mask` depends on once it is moved.
pub fn moved_mask(mask: u64, sources: &[(u32, TruthTable)]) -> u64 {
    let used = || sources.iter().filter(|(bit, _)| bits::has(mask, *bit));
    let kept = used().fold(mask, |mask, (bit, _)| mask & !(1 << bit));
    used().fold(kept, |mask, (_, source)| mask | source.mask)
}

/// What replaces an address bit in a move, if anything does.
pub fn source(sources: &[(u32, TruthTable)], bit: u32) -> Option<&TruthTable> {
    sources.iter().find(|(moved, _)| *moved == bit).map(|(_, source)| source)
}
