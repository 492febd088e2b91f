//! Tests for primes: an exact one below 2^63, and above that the test of Baillie, Pomerance,
//! Selfridge and Wagstaff, which has no known exception.

use std::iter::successors;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::{Montgomery, power};

/// No composite word passes the strong test to all of these bases (Sorenson and Webster, 2017).
const SMALL_PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

pub fn is_prime(n: &BigInt) -> bool {
    n.is_positive() && n.to_i64().map_or_else(|| passes_baillie_psw(n), |word| is_word_prime(word as u64))
}

/// For `n` below 2^63.
pub fn is_word_prime(n: u64) -> bool {
    if n < 2 || SMALL_PRIMES.iter().any(|&prime| n.is_multiple_of(prime)) {
        return SMALL_PRIMES.contains(&n);
    }
    let ring = Montgomery::new(n);
    let multiply = |a: &u64, b: &u64| ring.product(*a, *b);
    let twos = (n - 1).trailing_zeros();
    SMALL_PRIMES.iter().all(|&base| {
        let odd_power = power(&ring.element(base), ((n - 1) >> twos).into(), ring.unit(), multiply);
        let squares = successors(Some(odd_power), |x| Some(multiply(x, x)));
        passes_strong_test(squares.take(twos as usize), ring.unit(), ring.difference(0, ring.unit()))
    })
}

/// For `n` above the small primes.
pub(crate) fn passes_baillie_psw(n: &BigInt) -> bool {
    if SMALL_PRIMES.iter().any(|prime| (n % prime).is_zero()) {
        return false;
    }
    let minus_one: BigInt = n - 1;
    let twos = minus_one.trailing_zeros().unwrap_or(0);
    let odd_power = BigInt::from(2).modpow(&(&minus_one >> twos), n);
    let squares = successors(Some(odd_power), |x| Some(x * x % n));
    passes_strong_test(squares.take(twos as usize), BigInt::one(), minus_one)
        && n.sqrt().pow(2) != *n
        && passes_lucas_test(n)
}

/// The test of Miller and Rabin, on b^d, b^2d, b^4d, … for the odd part d of n − 1.
///
/// Modulo a prime these reach 1, and only ±1 square to 1. Modulo 13 the powers of 2 are 8, 12 = −1.
/// Modulo 561 they are 263, 166, 67, 1, so 561 is composite.
fn passes_strong_test<T: PartialEq>(squares: impl Iterator<Item = T>, one: T, minus_one: T) -> bool {
    let mut squares = squares.peekable();
    squares.peek() == Some(&one) || squares.any(|square| square == minus_one)
}

/// The strong Lucas test with Selfridge's parameters, for an odd `n` that is no square.
fn passes_lucas_test(n: &BigInt) -> bool {
    // The first of 5, −7, 9, −11, … that is no square modulo n.
    let mut discriminant = 5i64;
    loop {
        match jacobi(discriminant.into(), n.clone()) {
            -1 => break,
            0 if BigInt::from(discriminant.abs()) != *n => return false,
            _ => discriminant = -(discriminant + 2 * discriminant.signum()),
        }
    }
    let q = BigInt::from((1 - discriminant) / 4);
    let half = |x: BigInt| -> BigInt { (if x.is_odd() { x + n } else { x } >> 1u8).mod_floor(n) };
    let doubled = |v: &BigInt, q_power: &BigInt| (v * v - q_power - q_power).mod_floor(n);

    // U_k, V_k and Q^k, as k takes on the bits of the odd part of n + 1.
    let plus_one: BigInt = n + 1;
    let twos = plus_one.trailing_zeros().unwrap_or(0);
    let (mut u, mut v, mut q_power) = (BigInt::zero(), BigInt::from(2), BigInt::one());
    for bit in (twos..plus_one.bits()).rev() {
        u = &u * &v % n;
        v = doubled(&v, &q_power);
        q_power = &q_power * &q_power % n;
        if plus_one.bit(bit) {
            (u, v) = (half(&u + &v), half(&u * discriminant + &v));
            q_power = (&q_power * &q).mod_floor(n);
        }
    }
    let double = |(v, q_power): &(BigInt, BigInt)| Some((doubled(v, q_power), q_power * q_power % n));
    u.is_zero() || successors(Some((v, q_power)), double).take(twos as usize).any(|(v, _)| v.is_zero())
}

/// Jacobi's symbol, by quadratic reciprocity.
fn jacobi(mut a: BigInt, mut n: BigInt) -> i32 {
    let mut sign = 1;
    a = a.mod_floor(&n);
    while let Some(twos) = a.trailing_zeros() {
        a >>= twos;
        let is_3_or_5_mod_8 = n.bit(1) != n.bit(2);
        if twos % 2 == 1 && is_3_or_5_mod_8 {
            sign = -sign;
        }
        let are_both_3_mod_4 = a.bit(1) && n.bit(1);
        if are_both_3_mod_4 {
            sign = -sign;
        }
        (a, n) = (&n % &a, a);
    }
    if n.is_one() { sign } else { 0 }
}
