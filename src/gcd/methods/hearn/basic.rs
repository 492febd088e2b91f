//! Hearn's "basic": remainders are kept small by trial division alone.

use super::{Hearn, Multipliers, Sequence, at_a_glance, reduce};
use crate::methods::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Basic;

impl Sequence for Basic {
    fn gcd_of_primitives<R: Ring>(
        hearn: &Hearn<Self>,
        mut u: Poly<R>,
        mut v: Poly<R>,
        main: usize,
    ) -> Poly<R> {
        if let Some(gcd) = at_a_glance(&u, &v, main) {
            return gcd;
        }
        let mut multipliers = Multipliers(Vec::new());
        loop {
            let remainder = reduce(&u, &v, main);
            if remainder.degree(main) == 0 {
                return if remainder.is_zero() { hearn.primitive_part(&v, main) } else { v.one() };
            }
            let remainder = multipliers.strip(remainder, &v, main);
            (u, v) = (v, remainder);
        }
    }
}
