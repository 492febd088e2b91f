//! Conditions on a few address bits, as truth tables. They show what a guard means, however it is written.

use std::sync::Arc;

use super::array::{Array, Words};
use super::bits;

/// Depends on every bit of its mask, so equal conditions have equal tables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub mask: u64,
    pub truths: Arc<[bool]>,
}

impl Table {
    /// `truths` has an entry for each setting of the bits in `mask`.
    pub fn new(mut mask: u64, mut truths: Vec<bool>) -> Table {
        for bit in bits::each(mask) {
            let stride = bits::stride(mask, bit);
            if truths.chunks(2 * stride).all(|pair| pair[..stride].iter().eq(&pair[stride..])) {
                truths = truths.chunks(2 * stride).flat_map(|pair| &pair[..stride]).copied().collect();
                mask ^= 1 << bit;
            }
        }
        Table { mask, truths: truths.into() }
    }

    /// That an address bit is set.
    pub fn bit(bit: u32) -> Table {
        Table { mask: 1 << bit, truths: [false, true].into() }
    }

    pub fn from_array(array: &Array) -> Table {
        let truths = match array.words() {
            Words::Narrow(words) => words.iter().map(|&word| word != 0).collect(),
            Words::Wide(words) => words.iter().map(|&word| word != 0).collect(),
        };
        Table::new(array.mask, truths)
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

    pub fn not(&self) -> Table {
        Table { mask: self.mask, truths: self.truths.iter().map(|truth| !truth).collect() }
    }

    /// The truths at each setting of the bits in `space`, with the other bits clear.
    pub fn over(&self, space: u64) -> Vec<bool> {
        bits::indices(space, self.mask).into_iter().map(|index| self.truths[index]).collect()
    }

    /// This condition at the neighbour across `bit` where `crosses` holds, and as it is elsewhere.
    pub fn moved(&self, bit: u32, crosses: &Table) -> Table {
        let (space, stride) = (self.mask | crosses.mask, bits::stride(self.mask, bit));
        let places = bits::indices(space, self.mask).into_iter().zip(crosses.over(space));
        Table::new(
            space,
            places
                .map(|(index, crosses)| self.truths[if crosses { index ^ stride } else { index }])
                .collect(),
        )
    }

    /// This condition at the address in which each listed bit is replaced by its source.
    pub fn substituted(&self, sources: &[(u32, Table)]) -> Table {
        let space = moved_mask(self.mask, sources);
        let mut indices = bits::weighted(space, |bit| {
            if source(sources, bit).is_some() { 0 } else { bits::stride(self.mask, bit) }
        });
        for (bit, source) in sources.iter().filter(|(bit, _)| self.mask >> bit & 1 == 1) {
            let stride = bits::stride(self.mask, *bit);
            indices
                .iter_mut()
                .zip(source.over(space))
                .for_each(|(index, set)| *index += stride * usize::from(set));
        }
        Table::new(space, indices.into_iter().map(|index| self.truths[index]).collect())
    }

    /// That the condition holds for some setting of the bits outside `kept`.
    pub fn somewhere(&self, kept: u64) -> Table {
        let kept = kept & self.mask;
        let mut truths = vec![false; bits::size(kept)];
        for (index, &truth) in bits::indices(self.mask, kept).into_iter().zip(self.truths.iter()) {
            truths[index] |= truth;
        }
        Table::new(kept, truths)
    }

    /// A condition on as few bits as can be found that agrees with this one wherever `care` holds.
    pub fn simplified(&self, care: &Table) -> Table {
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
        Table::new(mask, known.into_iter().map(|truth| truth.unwrap_or(false)).collect())
    }
}

/// The bits that a value over `mask` depends on once it is moved.
pub fn moved_mask(mask: u64, sources: &[(u32, Table)]) -> u64 {
    let used = || sources.iter().filter(|(bit, _)| mask >> bit & 1 == 1);
    let kept = used().fold(mask, |mask, (bit, _)| mask & !(1 << bit));
    used().fold(kept, |mask, (_, source)| mask | source.mask)
}

/// What replaces an address bit in a move, if anything does.
pub fn source(sources: &[(u32, Table)], bit: u32) -> Option<&Table> {
    sources.iter().find(|(moved, _)| *moved == bit).map(|(_, source)| source)
}
