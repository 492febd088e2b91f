//! The monomials of a sparse product or remainder, each numbered by the slot of its coefficient.
//!
//! This knows no ring, so it is compiled once for all of them.

use std::collections::BinaryHeap;
use std::slice::ChunksExact;

use rustc_hash::FxHashMap;

use super::packing::{Key, Layout, ShortKey};
use crate::budget;
use crate::ring::Ring;

type Monomials<'a> = ChunksExact<'a, u32>;

pub trait Slots {
    /// Gives the first slots to some monomials in falling order.
    fn start_with(&mut self, monomials: Monomials);

    /// The slots of `monomial` times each factor. A slot is at most one above all before it.
    fn of_products(&mut self, monomial: &[u32]) -> &[u32];

    /// Takes out the highest monomial, and returns its slot, which must be left zero for reuse.
    fn pop_highest(&mut self, monomial: &mut [u32]) -> Option<usize>;
}

/// Slots for multiples of the `factors` up to the given degrees.
pub fn new(degrees: &[u32], factors: Monomials) -> Box<dyn Slots> {
    let layout = Layout::new(degrees);
    if layout.is_short() {
        Box::new(Table::<ShortKey>::new(layout, factors))
    } else {
        Box::new(Table::<Vec<u64>>::new(layout, factors))
    }
}

/// Adds a·b to a slot, which may be a new one.
#[inline]
pub fn add_product<R: Ring>(ring: &R, sums: &mut Vec<R::Elem>, slot: u32, a: &R::Elem, b: &R::Elem) {
    match sums.get_mut(slot as usize) {
        Some(sum) => ring.add_product(sum, a, b),
        None => sums.push(ring.mul(a, b)),
    }
}

/// Nearly every product of an exact division falls on a term of the dividend. Those are in order
/// from the start, so only the others need a heap.
struct Table<K> {
    layout: Layout,
    factors: Vec<K>,
    slots: FxHashMap<K, u32>,
    /// The monomials given at the start, and how many of them have been taken out.
    initial: Vec<K>,
    taken: usize,
    others: BinaryHeap<(K, u32)>,
    /// The slots that have been used, and those among them that are free again.
    count: u32,
    free: Vec<u32>,
    products: Vec<u32>,
}

impl<K: Key> Table<K> {
    fn new(layout: Layout, factors: Monomials) -> Self {
        let factors = factors.map(|monomial| layout.pack(monomial)).collect();
        Self {
            layout,
            factors,
            slots: FxHashMap::default(),
            initial: Vec::new(),
            taken: 0,
            others: BinaryHeap::new(),
            count: 0,
            free: Vec::new(),
            products: Vec::new(),
        }
    }
}

impl<K: Key> Slots for Table<K> {
    fn start_with(&mut self, monomials: Monomials) {
        self.initial = monomials.map(|monomial| self.layout.pack(monomial)).collect();
        self.slots = self.initial.iter().cloned().zip(0..).collect();
        self.count = self.initial.len() as u32;
    }

    fn of_products(&mut self, monomial: &[u32]) -> &[u32] {
        budget::spend(4 * self.factors.len());
        let shift: K = self.layout.pack(monomial);
        let mut product = shift.clone();
        self.products.clear();
        for factor in &self.factors {
            product.set_product(factor, &shift);
            let slot = self.slots.get(&product).copied().unwrap_or_else(|| {
                let slot = self.free.pop().unwrap_or(self.count);
                self.count = self.count.max(slot + 1);
                self.slots.insert(product.clone(), slot);
                self.others.push((product.clone(), slot));
                slot
            });
            self.products.push(slot);
        }
        &self.products
    }

    fn pop_highest(&mut self, monomial: &mut [u32]) -> Option<usize> {
        let initial = self.initial.get(self.taken);
        if initial > self.others.peek().map(|(key, _)| key) {
            self.layout.unpack(initial?, monomial);
            self.taken += 1;
            return Some(self.taken - 1);
        }
        let (key, slot) = self.others.pop()?;
        self.layout.unpack(&key, monomial);
        // Only a division asks for more slots after this.
        if !self.initial.is_empty() {
            self.slots.remove(&key);
            self.free.push(slot);
        }
        Some(slot as usize)
    }
}
