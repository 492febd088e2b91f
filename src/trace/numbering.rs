//! Numbers things in the order in which they are first seen, so that the page holds each once.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub struct Numbering<T> {
    pub list: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Numbering<T> {
        Numbering { list: vec![], numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn number(&mut self, thing: T) -> usize {
        *self.numbers.entry(thing).or_insert_with_key(|thing| {
            self.list.push(thing.clone());
            self.list.len() - 1
        })
    }
}
