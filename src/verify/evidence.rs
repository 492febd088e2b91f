//! What a verdict of "proved" holds: the kernel's theorem, or the cache's word for one.

use std::collections::BTreeMap;

use sheaf_dsl::ir::{ItemId, Program};
use sheaf_kernel::{Discharged, Theorem};

use crate::cache::Recalled;

/// Why an item's own obligations hold.
#[derive(Clone, Copy)]
pub(crate) enum Grounds<'p> {
    Discharged(Discharged<'p>),
    Recalled(Recalled),
}

#[derive(Clone, Copy, Debug)]
pub enum Evidence {
    /// The kernel has just checked the item and all that it uses.
    Theorem(Theorem),
    Remembered(Remembered),
}

/// The obligations of an item and of all that it uses hold, and for some of them that is the cache's word.
#[derive(Clone, Copy, Debug)]
pub struct Remembered(());

/// The evidence for each item that has grounds, together with all that it uses.
pub(crate) fn gather(program: &Program, grounds: &[Grounds]) -> BTreeMap<ItemId, Evidence> {
    let mut discharged = Vec::new();
    let mut recalled = Vec::new();
    for &grounds in grounds {
        match grounds {
            Grounds::Discharged(item) => discharged.push(item),
            Grounds::Recalled(item) => recalled.push(item.item()),
        }
    }
    let mut evidence = BTreeMap::new();
    if !recalled.is_empty() {
        let either = discharged.iter().map(Discharged::item).chain(recalled).collect();
        for item in sheaf_kernel::self_contained(program, either) {
            evidence.insert(item, Evidence::Remembered(Remembered(())));
        }
    }
    for theorem in sheaf_kernel::settle(program, &discharged) {
        evidence.insert(theorem.item(), Evidence::Theorem(theorem));
    }
    evidence
}
