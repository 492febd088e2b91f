//! Hearn's "prim": each remainder is made primitive.

use super::{Hearn, Sequence, reduce};
use crate::methods::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Primitive;

impl Sequence for Primitive {
    fn gcd_of_primitives<R: Ring>(
        hearn: &Hearn<Self>,
        mut u: Poly<R>,
        mut v: Poly<R>,
        main: usize,
    ) -> Poly<R> {
        loop {
            let remainder = reduce(&u, &v, main);
            if remainder.degree(main) == 0 {
                return if remainder.is_zero() { v } else { v.one() };
            }
            (u, v) = (v, hearn.primitive_part(&remainder, main));
        }
    }
}
