//! The orthogonal bases, and exact conversion between them and the powers of x.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::budget;
use super::poly::Poly;
use super::ring::{Integers, Rationals};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Legendre,
    Chebyshev,
    Hermite,
    Laguerre,
}

/// The recurrence d·p_(i+1) = (a·x + b)·p_i − c·p_(i−1), where p_0 = 1 and p_(−1) = 0.
pub struct Recurrence {
    pub a: i64,
    pub b: i64,
    pub c: i64,
    pub d: i64,
}

impl Basis {
    /// Each with its name and a line of help.
    pub const ALL: [(Self, &str, &str); 4] = [
        (Self::Legendre, "legendre", "P_n, with P_n(1) = 1"),
        (Self::Chebyshev, "chebyshev", "T_n, of the first kind"),
        (Self::Hermite, "hermite", "The physicists' H_n, with leading coefficient 2^n"),
        (Self::Laguerre, "laguerre", "L_n, with L_n(0) = 1"),
    ];

    pub fn recurrence(self, i: usize) -> Recurrence {
        let i = i as i64;
        let [a, b, c, d] = match self {
            Self::Legendre => [2 * i + 1, 0, i, i + 1],
            Self::Chebyshev => [if i == 0 { 1 } else { 2 }, 0, 1, 1],
            Self::Hermite => [2, 0, 2 * i, 1],
            Self::Laguerre => [-1, 2 * i + 1, i, i + 1],
        };
        Recurrence { a, b, c, d }
    }

    /// Σ coefficients[i]·p_i as an integer polynomial and a denominator, by Clenshaw's recurrence.
    pub fn to_powers(self, coefficients: &[BigRational]) -> (Poly<Integers>, BigInt) {
        let (integers, denominator) = Rationals::clear_denominators(coefficients);
        // Clenshaw's u_k and u_(k+1), each times the divisors d from its index up.
        let mut current = Vec::<BigInt>::new();
        let mut above = Vec::<BigInt>::new();
        let mut scale = BigInt::one();
        for (k, coefficient) in integers.iter().enumerate().rev() {
            let Recurrence { a, b, d, .. } = self.recurrence(k);
            let carry = -self.recurrence(k + 1).c * d;
            if !current.is_empty() {
                scale *= d;
            }
            above.iter_mut().for_each(|value| *value *= carry);
            above.resize(current.len() + 1, BigInt::ZERO);
            above[0] += coefficient * &scale;
            let mut scratch = BigInt::ZERO;
            for (degree, value) in current.iter().enumerate() {
                budget::spend(value.bits() as usize / 32);
                add_multiple(&mut above[degree + 1], value, a, &mut scratch);
                add_multiple(&mut above[degree], value, b, &mut scratch);
            }
            std::mem::swap(&mut current, &mut above);
        }
        (Poly::from_dense(&Integers, current), denominator * scale)
    }

    /// The coefficients of `poly` in this basis, as integers and a denominator, by Horner's rule
    /// with x·p_i = (d·p_(i+1) − b·p_i + c·p_(i−1))/a.
    pub fn expand(self, poly: &Poly<Integers>) -> (Vec<BigInt>, BigInt) {
        // In all four bases, the product of the a's makes every division below exact.
        let scale: BigInt = (0..poly.degree(0) as usize).map(|i| self.recurrence(i).a).product();
        let mut result = Vec::<BigInt>::new();
        let mut scratch = BigInt::ZERO;
        for coefficient in poly.to_dense().iter().rev() {
            let mut next = vec![BigInt::ZERO; result.len() + 1];
            next[0] = coefficient * &scale;
            for (i, value) in result.into_iter().enumerate() {
                budget::spend(value.bits() as usize / 16);
                let Recurrence { a, b, c, d } = self.recurrence(i);
                let share = value / a;
                add_multiple(&mut next[i], &share, -b, &mut scratch);
                if i > 0 {
                    add_multiple(&mut next[i - 1], &share, c, &mut scratch);
                }
                next[i + 1] = share * d;
            }
            result = next;
        }
        (result, scale)
    }
}

/// Adds `factor`·`value` to `sum`, reusing the memory of `scratch`.
fn add_multiple(sum: &mut BigInt, value: &BigInt, factor: i64, scratch: &mut BigInt) {
    if factor != 0 && !value.is_zero() {
        scratch.clone_from(value);
        *scratch *= factor;
        *sum += &*scratch;
    }
}
