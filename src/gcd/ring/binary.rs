//! Euclid's algorithm over GF(2), with 64 coefficients to a word.

use crate::budget;

/// The lengths at which this beats both the plain algorithm and the half-GCD.
pub const LENGTHS: std::ops::Range<usize> = 64..4_000_000;

/// Takes and returns dense polynomials with coefficients 0 and 1.
pub fn gcd(a: &[u64], b: &[u64]) -> Vec<u64> {
    let (mut a, mut b) = (pack(a), pack(b));
    while let Some(degree) = length(&b).checked_sub(1) {
        while let Some(shift) = length(&a).checked_sub(degree + 1) {
            add_shifted(&mut a, &b, shift);
        }
        std::mem::swap(&mut a, &mut b);
    }
    (0..length(&a)).map(|i| a[i / 64] >> (i % 64) & 1).collect()
}

fn pack(bits: &[u64]) -> Vec<u64> {
    bits.chunks(64).map(|chunk| chunk.iter().rev().fold(0, |word, bit| word << 1 | bit)).collect()
}

fn length(words: &[u64]) -> usize {
    words.last().map_or(0, |top| 64 * words.len() - top.leading_zeros() as usize)
}

/// Adds b·x^`shift`, which is no longer than `a`.
fn add_shifted(a: &mut Vec<u64>, b: &[u64], shift: usize) {
    budget::spend(b.len());
    let (words, bits) = (&mut a[shift / 64..], shift % 64);
    words.iter_mut().zip(b).for_each(|(word, b)| *word ^= b << bits);
    if bits > 0 {
        words[1..].iter_mut().zip(b).for_each(|(word, b)| *word ^= b >> (64 - bits));
    }
    while a.last() == Some(&0) {
        a.pop();
    }
}
