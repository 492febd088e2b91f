//! The Gröbner basis method of Sasaki and Suzuki (section 2).
//!
//! Monomials are compared by their degree in the main variable, then by their total degree in the
//! others. An element of least degree in such a basis of (a, b) is the GCD times a polynomial in
//! the other variables (Theorem 1). Over the integers, primitive parts stand for monic polynomials.
//!
//! For a = (x + y)(x + 1) and b = (x + y)(x + y + 2), the first new element is b − a = (x + y)(y +
//! 1). Its primitive part in x, x + y, divides both.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::recursive::{self, Recursive};
use crate::poly::{Poly, total_degree};
use crate::ring::Ring;

pub fn gcd<R: Ring>(inputs: [&Poly<R>; 2]) -> Poly<R> {
    recursive::in_order(&Groebner, inputs, recursive::least_degree)
}

struct Groebner;

impl<R: Ring> Recursive<R> for Groebner {
    /// The paper stops the construction at the GCD's degree if that is known. Here trial division
    /// tells, each time an element of lower degree appears.
    fn primitive_gcd(&self, a: Poly<R>, b: Poly<R>, main: usize) -> Poly<R> {
        let scale = self.gcd(&a.leading_coefficient(main), &b.leading_coefficient(main));
        let mut basis = Basis::new(graded(&a, main));
        let (mut element, mut least) = (graded(&b, main), u32::MAX);
        loop {
            if element.degree(0) == 0 {
                return a.one();
            }
            if element.degree(0) < least {
                least = element.degree(0);
                // Note 1: this quotient has a smaller content to remove.
                let multiple = ungraded(&element, main).without_content();
                let shrunk = multiple.mul(&scale).div_exact(&multiple.leading_coefficient(main));
                let candidate = shrunk.map(|shrunk| self.primitive_part(&shrunk, main));
                let divides = |gcd: &Poly<R>| a.div_exact(gcd).and_then(|_| b.div_exact(gcd)).is_some();
                if let Some(gcd) = candidate.filter(divides) {
                    return gcd;
                }
            }
            basis.insert(element);
            element = basis.next_element().expect("a complete basis holds a multiple of the GCD");
        }
    }
}

/// Puts the total degree in the other variables after the main one's exponent, as if it were a
/// variable. The lexicographic order is then the one wanted.
fn graded<R: Ring>(poly: &Poly<R>, main: usize) -> Poly<R> {
    poly.map_monomials(poly.variables() - main + 1, |old, new| {
        (new[0], new[1]) = (old[main], total_degree(&old[main + 1..]) as u32);
        new[2..].copy_from_slice(&old[main + 1..]);
    })
}

fn ungraded<R: Ring>(poly: &Poly<R>, main: usize) -> Poly<R> {
    poly.map_monomials(poly.variables() + main - 1, |old, new| {
        new[main] = old[0];
        new[main + 1..].copy_from_slice(&old[2..]);
    })
}

fn lcm(a: &[u32], b: &[u32]) -> Vec<u32> {
    let mut lcm: Vec<_> = a.iter().zip(b).map(|(a, b)| *a.max(b)).collect();
    lcm[1] = total_degree(&lcm[2..]) as u32;
    lcm
}

fn divides(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// Buchberger's algorithm, with his chain criterion and the sugar strategy of Giovini and others.
struct Basis<R: Ring> {
    elements: Vec<Poly<R>>,
    /// For each element, its degree had the inputs been made homogeneous, less that of its head.
    surpluses: Vec<u64>,
    pairs: BinaryHeap<Reverse<Pair>>,
    /// The sugar of the pair that is being reduced.
    sugar: u64,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    sugar: u64,
    lcm: Vec<u32>,
    members: [usize; 2],
}

fn degree(monomial: &[u32]) -> u64 {
    total_degree(&monomial[..2])
}

impl<R: Ring> Basis<R> {
    fn new(first: Poly<R>) -> Self {
        let mut basis = Self { elements: vec![], surpluses: vec![], pairs: BinaryHeap::new(), sugar: 0 };
        basis.insert(first);
        basis
    }

    fn insert(&mut self, element: Poly<R>) {
        let head = element.monomial(0);
        let surplus = element.monomials().map(degree).fold(self.sugar, u64::max) - degree(head);
        let lcms: Vec<_> = self.elements.iter().map(|other| lcm(other.monomial(0), head)).collect();
        // A pair is needless if it is chained through the new element by two smaller ones.
        self.pairs.retain(|Reverse(pair)| {
            !divides(head, &pair.lcm) || pair.members.iter().any(|&member| lcms[member] == pair.lcm)
        });
        for (old, lcm) in lcms.iter().enumerate() {
            let covers = |(other, smaller): (usize, &Vec<u32>)| {
                divides(smaller, lcm) && (smaller != lcm || other > old)
            };
            if !lcms.iter().enumerate().any(covers) {
                let sugar = degree(lcm) + surplus.max(self.surpluses[old]);
                self.pairs.push(Reverse(Pair { sugar, lcm: lcm.clone(), members: [old, lcms.len()] }));
            }
        }
        self.elements.push(element);
        self.surpluses.push(surplus);
    }

    /// The next S-polynomial that does not reduce to zero, unless the basis is complete.
    fn next_element(&mut self) -> Option<Poly<R>> {
        loop {
            let Reverse(Pair { sugar, lcm, members: [first, second] }) = self.pairs.pop()?;
            self.sugar = sugar;
            let lifted = shifted_to(&self.elements[first], &lcm);
            let element = self.reduce(cancel(lifted, 0, &self.elements[second]));
            if !element.is_zero() {
                return Some(element);
            }
        }
    }

    fn reduce(&self, mut poly: Poly<R>) -> Poly<R> {
        let mut term = 0;
        while term < poly.len() {
            let fits = |element: &&Poly<R>| divides(element.monomial(0), poly.monomial(term));
            match self.elements.iter().filter(fits).min_by_key(|element| element.len()) {
                Some(element) => poly = cancel(poly, term, element),
                None => term += 1,
            }
        }
        poly.record();
        poly.without_content()
    }
}

/// The multiple of `poly` by a monomial that has the given head.
fn shifted_to<R: Ring>(poly: &Poly<R>, head: &[u32]) -> Poly<R> {
    let shift: Vec<_> = head.iter().zip(poly.monomial(0)).map(|(to, from)| to - from).collect();
    poly.clone().shifted(&shift)
}

/// Cancels a term of `poly` with the head of `element`.
fn cancel<R: Ring>(poly: Poly<R>, term: usize, element: &Poly<R>) -> Poly<R> {
    let ring = element.ring();
    let coefficient = &poly.coefficients()[term];
    let multiple = shifted_to(element, poly.monomial(term));
    if let Some(factor) = ring.div_exact(coefficient, element.leading()) {
        return poly.sub(&multiple.scaled(&factor));
    }
    let common = ring.gcd(coefficient, element.leading());
    let without_common = |c| ring.div_exact(c, &common).expect("a GCD divides");
    let factor = without_common(coefficient);
    let scale = without_common(element.leading());
    poly.scaled(&scale).sub(&multiple.scaled(&factor))
}
