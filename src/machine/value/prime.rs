//! The Baillie–PSW primality test: exact below 2^64, and with no known exception above.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

pub fn is_prime(n: &BigInt) -> bool {
    if *n < BigInt::from(2) {
        return false;
    }
    for small in [2u32, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37] {
        if (n % small).is_zero() {
            return *n == BigInt::from(small);
        }
    }
    passes_miller_rabin(n) && n.sqrt().pow(2) != *n && passes_lucas(n)
}

/// The strong test to base 2.
fn passes_miller_rabin(n: &BigInt) -> bool {
    let minus_one: BigInt = n - 1;
    let twos = minus_one.trailing_zeros().unwrap_or(0);
    let first = BigInt::from(2).modpow(&(&minus_one >> twos), n);
    first.is_one()
        || std::iter::successors(Some(first), |x| Some(x * x % n)).take(twos as usize).any(|x| x == minus_one)
}

/// The strong Lucas test with Selfridge's parameters, for an odd `n` that is no square.
fn passes_lucas(n: &BigInt) -> bool {
    let mut d = 5i64;
    loop {
        match jacobi(d.into(), n.clone()) {
            -1 => break,
            0 if BigInt::from(d.abs()) != *n => return false,
            _ => d = -(d + 2 * d.signum()),
        }
    }
    let q = BigInt::from((1 - d) / 4);
    let half = |x: BigInt| -> BigInt { (if x.is_odd() { x + n } else { x } >> 1u8).mod_floor(n) };
    let double = |v: &BigInt, power: &BigInt| (v * v - power - power).mod_floor(n);
    let plus_one: BigInt = n + 1;
    let twos = plus_one.trailing_zeros().unwrap_or(0);
    let (mut u, mut v, mut power) = (BigInt::zero(), BigInt::from(2), BigInt::one());
    for bit in (twos..plus_one.bits()).rev() {
        (u, v, power) = (&u * &v % n, double(&v, &power), &power * &power % n);
        if plus_one.bit(bit) {
            (u, v, power) = (half(&u + &v), half(&u * d + &v), (&power * &q).mod_floor(n));
        }
    }
    let doublings =
        std::iter::successors(Some((v, power)), |(v, power)| Some((double(v, power), power * power % n)));
    u.is_zero() || doublings.take(twos as usize).any(|(v, _)| v.is_zero())
}

fn jacobi(mut a: BigInt, mut n: BigInt) -> i32 {
    let mut sign = 1;
    a = a.mod_floor(&n);
    while let Some(twos) = a.trailing_zeros() {
        a >>= twos;
        if twos % 2 == 1 && n.bit(1) != n.bit(2) {
            sign = -sign;
        }
        if a.bit(1) && n.bit(1) {
            sign = -sign;
        }
        (a, n) = (&n % &a, a);
    }
    if n.is_one() { sign } else { 0 }
}
