//! Hearn's "full", his algorithm of choice: trial division first, then the primitive part of the rest.

use super::{Hearn, Multipliers, Sequence, at_a_glance, remf};
use crate::methods::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Full;

impl Sequence for Full {
    fn primgcd<R: Ring>(hearn: &Hearn<Self>, mut u: Poly<R>, mut v: Poly<R>, main: usize) -> Poly<R> {
        if let Some(gcd) = at_a_glance(&u, &v, main) {
            return gcd;
        }
        let mut multipliers = Multipliers(Vec::new());
        loop {
            let w = remf(&u, &v, main);
            if w.degree(main) == 0 {
                return if w.is_zero() { v } else { v.one() };
            }
            let w = multipliers.strip(w, &v, main);
            (u, v) = (v, hearn.primitive_part(&w, main));
        }
    }
}
