//! The reduced remainder sequence (Collins 1968, section 3): each pseudo-remainder is divided by
//! the multiplier of the pseudo-division before it.

use super::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Reduced;

impl<R: Ring> Recursive<R> for Reduced {
    fn primitive_gcd(&self, mut a: Poly<R>, mut b: Poly<R>, main: usize) -> Poly<R> {
        let mut previous_multiplier = a.one();
        loop {
            let remainder = a.pseudo_remainder(&b, main);
            if remainder.degree(main) == 0 {
                return if remainder.is_zero() { self.primitive_part(&b, main) } else { b.one() };
            }
            let remainder = remainder.div_factor(&previous_multiplier);
            previous_multiplier = b.leading_coefficient(main).pow(a.degree(main) - b.degree(main) + 1);
            (a, b) = (b, remainder);
        }
    }
}
