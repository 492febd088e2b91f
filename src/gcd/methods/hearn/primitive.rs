//! Hearn's "prim": each remainder is made primitive.

use super::{Hearn, Sequence, remf};
use crate::methods::recursive::Recursive;
use crate::poly::Poly;
use crate::ring::Ring;

pub struct Prim;

impl Sequence for Prim {
    fn primgcd<R: Ring>(hearn: &Hearn<Self>, mut u: Poly<R>, mut v: Poly<R>, main: usize) -> Poly<R> {
        loop {
            let w = remf(&u, &v, main);
            if w.degree(main) == 0 {
                return if w.is_zero() { v } else { v.one() };
            }
            (u, v) = (v, hearn.primitive_part(&w, main));
        }
    }
}
