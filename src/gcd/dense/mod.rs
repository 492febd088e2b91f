//! Dense polynomials in one variable over a field.
//!
//! A polynomial is its coefficients, lowest degree first, with no zero at the end.

mod division;
mod euclid;

pub use division::{div_rem, quotient};
pub use euclid::gcd;

use super::budget;
use super::ring::{Field, Ring};

pub type Dense<F> = Vec<<F as Ring>::Elem>;

pub fn trim<R: Ring>(ring: &R, a: &mut Dense<R>) {
    while a.last().is_some_and(|c| ring.is_zero(c)) {
        a.pop();
    }
}

pub fn scale<R: Ring>(ring: &R, a: &mut [R::Elem], factor: &R::Elem) {
    budget::spend(a.len());
    a.iter_mut().for_each(|c| *c = ring.mul(c, factor));
}

pub fn monic<F: Field>(field: &F, mut a: Dense<F>) -> Dense<F> {
    if let Some(inverse) = a.last().map(|leading| field.inv(leading)) {
        scale(field, &mut a, &inverse);
    }
    a
}

/// Adds b·x^`shift` to `a`.
pub fn add_shifted<R: Ring>(ring: &R, a: &mut Dense<R>, b: &[R::Elem], shift: usize) {
    if a.len() < b.len() + shift {
        a.resize(b.len() + shift, ring.zero());
    }
    a[shift..].iter_mut().zip(b).for_each(|(a, b)| *a = ring.add(a, b));
    trim(ring, a);
}

/// Adds `factor`·b to `a`.
pub fn add_multiple<R: Ring>(ring: &R, a: &mut Dense<R>, factor: &R::Elem, b: &[R::Elem]) {
    if a.len() < b.len() {
        a.resize(b.len(), ring.zero());
    }
    a.iter_mut().zip(b).for_each(|(a, b)| ring.add_product(a, factor, b));
    trim(ring, a);
}

pub fn sub<R: Ring>(ring: &R, mut a: Dense<R>, b: &[R::Elem]) -> Dense<R> {
    if a.len() < b.len() {
        a.resize(b.len(), ring.zero());
    }
    a.iter_mut().zip(b).for_each(|(a, b)| *a = ring.sub(a, b));
    trim(ring, &mut a);
    a
}

/// Multiplies `a` by x − `root`.
pub fn add_root<R: Ring>(ring: &R, a: &mut Dense<R>, root: &R::Elem) {
    let negated = ring.neg(root);
    a.insert(0, ring.zero());
    for i in 1..a.len() {
        a[i - 1] = ring.add(&a[i - 1], &ring.mul(&a[i], &negated));
    }
}

/// The first `count` powers of `base`, from the zeroth.
pub fn powers<R: Ring>(ring: &R, base: &R::Elem, count: usize) -> Vec<R::Elem> {
    let mut powers = Vec::with_capacity(count);
    push_powers(ring, &mut powers, base, count);
    powers
}

/// Appends the first `count` powers of `base`.
#[inline]
pub fn push_powers<R: Ring>(ring: &R, list: &mut Vec<R::Elem>, base: &R::Elem, count: usize) {
    let start = list.len();
    list.extend([ring.one(), base.clone()].into_iter().take(count));
    // Halving the exponent keeps the products independent of their neighbours.
    for exponent in 2..count {
        list.push(ring.mul(&list[start + exponent / 2], &list[start + exponent.div_ceil(2)]));
    }
}

/// The value of `a` at the point of which `powers` holds enough powers.
#[inline]
pub fn evaluate<R: Ring>(ring: &R, a: &[R::Elem], powers: &[R::Elem]) -> R::Elem {
    ring.dot(a.iter().zip(&powers[..a.len()]))
}

pub fn mul<F: Field>(field: &F, a: &[F::Elem], b: &[F::Elem]) -> Dense<F> {
    if !F::HAS_FAST_PRODUCTS || a.len().min(b.len()) < field.fast_length() {
        return schoolbook(field, a, b);
    }
    field.sums_of_products(&[a, b], &[&[(0, 1)]]).swap_remove(0)
}

pub fn schoolbook<F: Field>(field: &F, a: &[F::Elem], b: &[F::Elem]) -> Dense<F> {
    if a.is_empty() || b.is_empty() {
        return Vec::new();
    }
    let mut product = (0..a.len() + b.len() - 1).map(|k| product_term(field, a, b, k)).collect();
    trim(field, &mut product);
    product
}

/// The coefficient of x^`k` in a·b.
#[inline]
fn product_term<F: Field>(field: &F, a: &[F::Elem], b: &[F::Elem], k: usize) -> F::Elem {
    let start = (k + 1).saturating_sub(b.len());
    let end = a.len().min(k + 1);
    budget::spend(end - start);
    field.dot(a[start..end].iter().zip(b[k + 1 - end..k + 1 - start].iter().rev()))
}

/// [`Field::sums_of_products`] for a field that shares no work between the products.
pub fn sums_one_by_one<F: Field>(
    field: &F,
    factors: &[&[F::Elem]],
    sums: &[&[(usize, usize)]],
    multiply: impl Fn(&F, &[F::Elem], &[F::Elem]) -> Dense<F>,
) -> Vec<Dense<F>> {
    let sum = |pairs: &&[(usize, usize)]| {
        let mut sum = Vec::new();
        for &(i, j) in *pairs {
            add_shifted(field, &mut sum, &multiply(field, factors[i], factors[j]), 0);
        }
        sum
    };
    sums.iter().map(sum).collect()
}

pub fn pow_mod<F: Field>(field: &F, base: &[F::Elem], exponent: u64, modulus: &[F::Elem]) -> Dense<F> {
    let mut power = vec![field.one()];
    for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
        power = mul(field, &power, &power);
        if exponent >> bit & 1 == 1 {
            power = mul(field, &power, base);
        }
        power = div_rem(field, power, modulus).1;
    }
    power
}

#[cfg(test)]
mod tests;
