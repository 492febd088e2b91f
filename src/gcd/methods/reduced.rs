//! The reduced remainder sequence (Collins 1968, section 3): each pseudo-remainder is divided by
//! the multiplier of the pseudo-division before it.
//!
//! For x³ + x + 1 and 2x² + 1, the multiplier is 2² and the pseudo-remainder 2x + 4. The next one is
//! 36, which that multiplier cuts to 9. It is a constant, so the two are coprime.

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
