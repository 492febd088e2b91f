//! Monomials packed into words, so that a product is a sum and the order is that of numbers.

use std::hash::Hash;

use super::Poly;
use crate::budget;
use crate::dense::Dense;
use crate::ring::Ring;

/// The most cells that a dense array of coefficients may have.
const MAX_CELLS: usize = 1 << 25;

/// Kronecker's substitution: a monomial is an index into a dense array.
/// Up to the degrees 2 in x and 3 in y, x²y has the index 2·4 + 1.
pub struct Grid {
    degrees: Vec<u32>,
    pub cells: usize,
}

impl Grid {
    /// A grid for monomials up to these degrees, unless it would be too large.
    pub fn new(degrees: &[u32]) -> Option<Self> {
        let grow = |cells: usize, &degree: &u32| {
            cells.checked_mul(degree as usize + 1).filter(|&cells| cells <= MAX_CELLS)
        };
        Some(Self { cells: degrees.iter().try_fold(1, grow)?, degrees: degrees.to_vec() })
    }

    #[inline]
    pub fn index(&self, monomial: &[u32]) -> usize {
        let digits = monomial.iter().zip(&self.degrees);
        digits.fold(0, |index, (&e, &degree)| index * (degree as usize + 1) + e as usize)
    }

    #[inline]
    pub fn unpack(&self, index: usize, monomial: &mut [u32]) {
        let mut rest = index as u32;
        for (exponent, degree) in monomial.iter_mut().zip(&self.degrees).skip(1).rev() {
            (rest, *exponent) = (rest / (degree + 1), rest % (degree + 1));
        }
        monomial[0] = rest;
    }

    pub fn spread<R: Ring>(&self, poly: &Poly<R>) -> Dense<R> {
        budget::reserve(self.index(poly.monomial(0)), size_of::<R::Elem>());
        let mut dense = vec![poly.ring.zero(); self.index(poly.monomial(0)) + 1];
        poly.terms().for_each(|(monomial, c)| dense[self.index(monomial)] = c.clone());
        dense
    }

    pub fn gather<R: Ring>(&self, ring: &R, dense: Dense<R>) -> Poly<R> {
        let terms = dense.iter().filter(|c| !ring.is_zero(c)).count();
        let mut poly = Poly::with_capacity(ring, self.degrees.len(), terms);
        let mut monomial = vec![0; self.degrees.len()];
        for (index, coefficient) in dense.into_iter().enumerate().rev() {
            if !ring.is_zero(&coefficient) {
                self.unpack(index, &mut monomial);
                poly.push(&monomial, coefficient);
            }
        }
        poly
    }
}

/// Words of exponents, the most significant first.
pub trait Key: AsRef<[u64]> + AsMut<[u64]> + Clone + Hash + Ord {
    fn zeroed(words: usize) -> Self;

    /// Becomes the key of the product of two monomials.
    #[inline]
    fn set_product(&mut self, a: &Self, b: &Self) {
        for ((word, a), b) in self.as_mut().iter_mut().zip(a.as_ref()).zip(b.as_ref()) {
            *word = a + b;
        }
    }
}

pub type ShortKey = [u64; 2];

impl Key for ShortKey {
    fn zeroed(_: usize) -> Self {
        [0; 2]
    }
}

impl Key for Vec<u64> {
    fn zeroed(words: usize) -> Self {
        vec![0; words]
    }
}

/// A bit field for each variable, wide enough for its degree.
pub struct Layout {
    fields: Vec<BitField>,
    words: usize,
}

struct BitField {
    word: usize,
    shift: u32,
    mask: u64,
}

impl Layout {
    pub fn new(degrees: &[u32]) -> Self {
        let (mut word, mut free) = (0, u64::BITS - 1);
        let place = |degree: &u32| {
            let width = u32::BITS - degree.leading_zeros();
            if width > free {
                (word, free) = (word + 1, u64::BITS - 1);
            }
            free -= width;
            BitField { word, shift: free, mask: (1 << width) - 1 }
        };
        let fields = degrees.iter().map(place).collect();
        Self { fields, words: word + 1 }
    }

    /// Whether a [`ShortKey`] holds a monomial.
    pub fn is_short(&self) -> bool {
        self.words <= 2
    }

    #[inline]
    pub fn pack<K: Key>(&self, monomial: &[u32]) -> K {
        let mut key = K::zeroed(self.words);
        for (field, &exponent) in self.fields.iter().zip(monomial) {
            key.as_mut()[field.word] |= u64::from(exponent) << field.shift;
        }
        key
    }

    #[inline]
    pub fn unpack<K: Key>(&self, key: &K, monomial: &mut [u32]) {
        for (field, exponent) in self.fields.iter().zip(monomial) {
            *exponent = (key.as_ref()[field.word] >> field.shift & field.mask) as u32;
        }
    }
}
