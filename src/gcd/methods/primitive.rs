//! The primitive remainder sequence (Collins 1968, section 3): each pseudo-remainder is divided by
//! its content.

use super::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Primitive;

impl<R: Ring> Recursive<R> for Primitive {
    fn primitive_gcd(&self, mut a: Poly<R>, mut b: Poly<R>, main: usize) -> Poly<R> {
        loop {
            let remainder = a.pseudo_remainder(&b, main);
            if remainder.degree(main) == 0 {
                return if remainder.is_zero() { b } else { b.one() };
            }
            (a, b) = (b, self.primitive_part(&remainder, main));
        }
    }
}
