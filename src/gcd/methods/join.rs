//! The loop over primes of Brown's modular algorithm (1971), which several methods share.
//!
//! The GCD of (3x + 20)(x + 1) and (3x + 20)(x + 2) has the monic images x + 2 modulo 7 and x + 3
//! modulo 11. Times 3, the GCD of the leading coefficients, they are 3x + 6 and 3x + 9. The least
//! number that is 6 modulo 7 and 9 modulo 11 is 20.

use std::cmp::Ordering;

use num_bigint::BigInt;

use crate::certify::Part;
use crate::poly::Poly;
use crate::poly::by_primes::Lift;
use crate::ring::{Integers, Ring, Word};

/// A candidate is tried once its coefficients are this many bits shorter than the modulus. Until
/// there are primes enough, they are all about as long.
const SPARE_BITS: u64 = 6;

/// Joins monic images of one part of the GCD problem of two primitive polynomials, until `accept`
/// takes the primitive part of the result. Gives up when `image` does, or on too many primes.
pub fn join_images<T>(
    inputs: [&Poly<Integers>; 2],
    primes: impl Iterator<Item = Word>,
    mut image: impl FnMut(&Poly<Word>, &Poly<Word>) -> Option<(Part, Poly<Word>)>,
    mut accept: impl FnMut(Part, Poly<Integers>) -> Option<T>,
) -> Option<T> {
    let [a, b] = inputs;
    let common = Integers.gcd(a.leading(), b.leading());
    let mut lift = Lift::new(a.variables());
    let mut leading_monomial: Option<Vec<u32>> = None;
    for field in primes {
        let reduced = inputs.map(|input| input.reduce_into(&field));
        // Among others, this skips the primes that divide a leading coefficient.
        if reduced[0].len() < a.len() || reduced[1].len() < b.len() {
            continue;
        }
        let (part, image) = image(&reduced[0], &reduced[1])?;
        if image.is_constant() {
            return accept(part, a.one());
        }
        match leading_monomial.as_deref().map(|known| image.monomial(0).cmp(known)) {
            Some(Ordering::Greater) => continue,
            Some(Ordering::Equal) => {}
            Some(Ordering::Less) | None => {
                lift = Lift::new(a.variables());
                leading_monomial = Some(image.monomial(0).to_vec());
            }
        }
        let multiple_of_leading = match part {
            Part::Gcd => &common,
            Part::Cofactor(side) => inputs[side].leading(),
        };
        lift.add(&image.scaled(&field.embed(multiple_of_leading)));
        lift.poly().record();
        if lift.poly().leading() == multiple_of_leading
            && lift.poly().bits() + SPARE_BITS <= lift.modulus().bits()
        {
            if let Some(result) = accept(part, lift.poly().clone().without_content()) {
                return Some(result);
            }
        } else if lift.poly().bits() > 2 * factor_bits(a).max(factor_bits(b)) {
            // Some image was wrong, and no further prime can mend that.
            return None;
        }
    }
    None
}

/// Mignotte's bound on the length of a factor's coefficients, with a word to spare.
fn factor_bits(poly: &Poly<Integers>) -> u64 {
    poly.bits() + poly.degrees().into_iter().map(u64::from).sum::<u64>() + 64
}

/// The GCD of the contents of two polynomials, and the polynomials without them.
pub fn split_contents(inputs: [&Poly<Integers>; 2]) -> (BigInt, [Poly<Integers>; 2]) {
    let common = inputs[1].content_with(inputs[0].content());
    (common, inputs.map(|input| input.clone().without_content()))
}
