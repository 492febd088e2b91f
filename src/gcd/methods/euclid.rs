//! Euclid's algorithm in one variable over a field, with every remainder made monic.

use crate::budget;
use crate::dense;
use crate::poly::Poly;
use crate::ring::{Field, Integers, Rationals};

pub fn over_field<F: Field>([a, b]: [&Poly<F>; 2]) -> Poly<F> {
    let field = a.ring();
    let mut a = a.to_dense();
    let mut b = dense::monic(field, b.to_dense());
    while !b.is_empty() {
        let remainder = dense::monic(field, dense::div_rem(field, a, &b).1);
        budget::record(remainder.len(), remainder.iter().map(|c| field.bits(c)).max().unwrap_or(0));
        (a, b) = (b, remainder);
    }
    Poly::from_dense(field, a)
}

/// Works over the rationals, and puts the common content back.
pub fn over_integers(inputs: [&Poly<Integers>; 2]) -> Poly<Integers> {
    let [a, b] = inputs.map(|input| input.reduce_into(&Rationals));
    let monic = over_field([&a, &b]);
    let (primitive, _) = Rationals::clear_denominators(monic.coefficients());
    monic.with_coefficients(&Integers, primitive).scaled(&inputs[1].content_with(inputs[0].content()))
}
