//! The word-sized primes that integer problems are reduced by.

use std::cell::RefCell;

use fastrand::Rng;

use super::Word;
use crate::budget;

/// Each prime here is 1 modulo 2^`TWO_POWER`, so that it has transforms of that length.
pub const TWO_POWER: u32 = 26;

/// The three largest such primes below 2^62.
pub const FIRST: [u64; 3] = [0x3fff_ffff_cc00_0001, 0x3fff_ffff_3400_0001, 0x3fff_fffe_0800_0001];

/// Every prime here is larger than 2^`BITS`.
pub const BITS: u64 = 61;

thread_local! {
    static KNOWN: RefCell<Vec<Word>> = RefCell::new(FIRST.map(Word::new).to_vec());
}

/// Distinct primes. Each attempt has its own, in case an input is made to be unlucky for some.
pub fn for_attempt(attempt: u32) -> impl Iterator<Item = Word> {
    let mut last = match attempt {
        0 => 0,
        _ => Rng::with_seed(attempt.into()).u64(3 << 34..1 << 36) << TWO_POWER | 1,
    };
    (0..).map(move |index| {
        if attempt == 0 {
            return largest(index);
        }
        last = next_below(last);
        Word::new(last)
    })
}

/// The primes below `limit`, from the largest.
pub fn below(limit: u64) -> impl Iterator<Item = Word> {
    (2..limit).rev().filter(|&n| is_prime(n)).map(Word::new)
}

fn largest(index: usize) -> Word {
    KNOWN.with_borrow_mut(|known| {
        while known.len() <= index {
            known.push(Word::new(next_below(known[known.len() - 1].prime())));
        }
        known[index]
    })
}

fn next_below(mut candidate: u64) -> u64 {
    loop {
        candidate -= 1 << TWO_POWER;
        if is_prime(candidate) {
            return candidate;
        }
    }
}

fn is_prime(n: u64) -> bool {
    budget::spend(100);
    sheaf_numbers::is_word_prime(n)
}
