//! What the methods that work in a main variable share: contents are split off, their GCD is found
//! by the same method in fewer variables, and it is multiplied back.

use crate::poly::Poly;
use crate::ring::Ring;

pub trait Recursive<R: Ring> {
    /// The GCD of two polynomials that are primitive in `main`, with deg a ≥ deg b > 0.
    fn primitive_gcd(&self, a: Poly<R>, b: Poly<R>, main: usize) -> Poly<R>;

    fn gcd(&self, a: &Poly<R>, b: &Poly<R>) -> Poly<R> {
        let (Some(first), Some(second)) = (a.main_variable(), b.main_variable()) else {
            return gcd_with_constant(a, b);
        };
        let main = first.min(second);
        let content_a = self.content(a, main);
        let content_b = self.content(b, main);
        let content = self.gcd(&content_a, &content_b);
        if first != second {
            return content;
        }
        let (a, b) = by_falling_degree(a.div_factor(&content_a), b.div_factor(&content_b), main);
        content.mul(&self.primitive_gcd(a, b, main))
    }

    /// The GCD of the coefficients in `main`.
    fn content(&self, poly: &Poly<R>, main: usize) -> Poly<R> {
        let mut content = poly.empty(0);
        for (_, coefficient) in poly.coefficients_in(main) {
            content = self.gcd(&coefficient, &content);
            if content.is_unit() {
                break;
            }
        }
        content.normalized()
    }

    fn primitive_part(&self, poly: &Poly<R>, main: usize) -> Poly<R> {
        poly.div_factor(&self.content(poly, main))
    }
}

/// The GCD when one side is zero or a constant.
pub fn gcd_with_constant<R: Ring>(a: &Poly<R>, b: &Poly<R>) -> Poly<R> {
    let second_is_simpler = b.is_zero() || (b.is_constant() && !a.is_zero());
    let (constant, other) = if second_is_simpler { (b, a) } else { (a, b) };
    if constant.is_zero() {
        return other.clone();
    }
    other.constant(other.content_with(constant.leading().clone()))
}

pub fn by_falling_degree<R: Ring>(a: Poly<R>, b: Poly<R>, main: usize) -> (Poly<R>, Poly<R>) {
    if a.degree(main) >= b.degree(main) { (a, b) } else { (b, a) }
}

/// Runs `method` with the variables sorted by a key of their degrees in the two inputs.
pub fn in_order<R: Ring, K: Ord>(
    method: &impl Recursive<R>,
    [a, b]: [&Poly<R>; 2],
    key: impl Fn(u32, u32) -> K,
) -> Poly<R> {
    let order = variable_order([a, b], key);
    method.gcd(&a.reordered(&order), &b.reordered(&order)).restored(&order)
}

pub fn variable_order<R: Ring, K: Ord>(inputs: [&Poly<R>; 2], key: impl Fn(u32, u32) -> K) -> Vec<usize> {
    let [a, b] = inputs.map(Poly::degrees);
    let mut order: Vec<_> = (0..a.len()).collect();
    order.sort_by_key(|&variable| key(a[variable], b[variable]));
    order
}

/// Variables that one input lacks come first, as they drop out at once; then those of least degree.
pub fn least_degree(a: u32, b: u32) -> (u32, u32) {
    (a.min(b), a.max(b))
}
