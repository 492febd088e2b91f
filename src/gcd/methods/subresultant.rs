//! The subresultant remainder sequence of Collins, by Brown's recurrence (1978): each
//! pseudo-remainder is divided by g·h^δ, which is as much as is known without taking a GCD.
//!
//! Here δ is the gap between the degrees, g the last leading coefficient, and h is g while gaps are 1.
//! For x³ + x + 1 and 2x² + 1, the pseudo-remainders are 2x + 4 and 36, and 36/(2·2) = 9 is the
//! resultant.

use super::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Subresultant;

impl<R: Ring> Recursive<R> for Subresultant {
    fn primitive_gcd(&self, mut a: Poly<R>, mut b: Poly<R>, main: usize) -> Poly<R> {
        let (mut g, mut h) = (a.one(), a.one());
        loop {
            let remainder = a.pseudo_remainder(&b, main);
            if remainder.degree(main) == 0 {
                return if remainder.is_zero() { self.primitive_part(&b, main) } else { b.one() };
            }
            let gap = a.degree(main) - b.degree(main);
            let remainder = remainder.div_factor(&g.mul(&h.pow(gap)));
            g = b.leading_coefficient(main);
            if gap > 0 {
                h = g.pow(gap).div_factor(&h.pow(gap - 1));
            }
            (a, b) = (b, remainder);
        }
    }
}
