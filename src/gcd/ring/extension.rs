//! Extensions of low degree of a finite field, for more points than a table can hold.

use std::rc::Rc;

use fastrand::Rng;
use num_bigint::BigInt;

use super::{Field, Finite, Ring};
use crate::dense;

pub const MAX_DEGREE: usize = 4;

/// An element is a polynomial in a root t of an irreducible polynomial, lowest degree first.
#[derive(Clone, Debug)]
pub struct Extension<F: Finite> {
    base: F,
    degree: usize,
    size: u128,
    /// Entry i is t^(degree + i).
    overflow: Rc<[[F::Elem; MAX_DEGREE]]>,
}

impl<F: Finite<Elem: Copy>> Extension<F> {
    pub fn new(base: F, base_size: u64, degree: usize) -> Self {
        let modulus = irreducible_polynomial(&base, base_size, degree);
        let power = |exponent: usize| {
            let power = dense::pow_mod(&base, &[base.zero(), base.one()], exponent as u64, &modulus);
            std::array::from_fn(|i| power.get(i).copied().unwrap_or(base.zero()))
        };
        let overflow = (degree..2 * degree - 1).map(power).collect();
        Self { base, degree, size: u128::from(base_size).pow(degree as u32), overflow }
    }

    #[inline]
    fn build(&self, digit: impl Fn(usize) -> F::Elem) -> [F::Elem; MAX_DEGREE] {
        std::array::from_fn(|i| if i < self.degree { digit(i) } else { self.base.zero() })
    }

    fn scalar(&self, value: F::Elem) -> [F::Elem; MAX_DEGREE] {
        self.build(|i| if i == 0 { value } else { self.base.zero() })
    }
}

/// Ben-Or's test: a polynomial is irreducible if it is coprime to x^(q^i) − x up to half its degree.
fn irreducible_polynomial<F: Finite>(base: &F, size: u64, degree: usize) -> Vec<F::Elem> {
    let mut rng = Rng::with_seed(size);
    let x = [base.zero(), base.one()];
    loop {
        let mut modulus: Vec<_> = (0..degree).map(|_| base.random(&mut rng)).collect();
        modulus.push(base.one());
        let mut power = x.to_vec();
        let irreducible = (0..degree / 2).all(|_| {
            power = dense::pow_mod(base, &power, size, &modulus);
            dense::gcd(base, modulus.clone(), dense::sub(base, power.clone(), &x)).len() == 1
        });
        if irreducible {
            return modulus;
        }
    }
}

impl<F: Finite<Elem: Copy>> Ring for Extension<F> {
    type Elem = [F::Elem; MAX_DEGREE];

    fn zero(&self) -> Self::Elem {
        [self.base.zero(); MAX_DEGREE]
    }

    fn one(&self) -> Self::Elem {
        self.scalar(self.base.one())
    }

    fn is_zero(&self, a: &Self::Elem) -> bool {
        a.iter().all(|digit| self.base.is_zero(digit))
    }

    #[inline]
    fn add(&self, a: &Self::Elem, b: &Self::Elem) -> Self::Elem {
        self.build(|i| self.base.add(&a[i], &b[i]))
    }

    fn neg(&self, a: &Self::Elem) -> Self::Elem {
        self.build(|i| self.base.neg(&a[i]))
    }

    fn mul(&self, a: &Self::Elem, b: &Self::Elem) -> Self::Elem {
        let (base, degree) = (&self.base, self.degree);
        if degree == 2 {
            let top = base.mul(&a[1], &b[1]);
            let square = &self.overflow[0];
            let mut product = self.zero();
            product[0] = base.dot([(&a[0], &b[0]), (&top, &square[0])]);
            product[1] = base.dot([(&a[0], &b[1]), (&a[1], &b[0]), (&top, &square[1])]);
            return product;
        }
        let mut high = self.zero();
        for (i, digit) in high[..degree - 1].iter_mut().enumerate() {
            *digit = base.dot(a[i + 1..degree].iter().zip(b[..degree].iter().rev()));
        }
        self.build(|i| {
            let low = base.dot(a[..=i].iter().zip(b[..=i].iter().rev()));
            base.add(&low, &base.dot(high.iter().zip(self.overflow.iter().map(|power| &power[i]))))
        })
    }

    fn inverse(&self, a: &Self::Elem) -> Option<Self::Elem> {
        if a[1..].iter().all(|digit| self.base.is_zero(digit)) {
            return Some(self.scalar(self.base.inverse(&a[0])?));
        }
        Some(self.pow(a, self.size - 2))
    }

    fn embed(&self, n: &BigInt) -> Self::Elem {
        self.scalar(self.base.embed(n))
    }

    fn to_integer(&self, a: &Self::Elem) -> Option<BigInt> {
        self.base.to_integer(&a[0]).filter(|_| *a == self.scalar(a[0]))
    }

    fn bits(&self, _: &Self::Elem) -> u64 {
        u64::from(self.size_bits()) + 1
    }
}

impl<F: Finite<Elem: Copy>> Field for Extension<F> {}

impl<F: Finite<Elem: Copy>> Finite for Extension<F> {
    fn random(&self, rng: &mut Rng) -> Self::Elem {
        let mut element = self.zero();
        element[..self.degree].fill_with(|| self.base.random(rng));
        element
    }

    fn size_bits(&self) -> u32 {
        self.size.ilog2()
    }
}
