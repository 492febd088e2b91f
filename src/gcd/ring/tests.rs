use fastrand::Rng;
use num_bigint::{BigInt, Sign};
use num_integer::Integer;

use super::*;

fn integer(rng: &mut Rng, bytes: usize) -> BigInt {
    let bytes: Vec<_> = (0..rng.usize(0..=bytes)).map(|_| rng.u8(..)).collect();
    BigInt::from_bytes_le(if rng.bool() { Sign::Plus } else { Sign::Minus }, &bytes)
}

#[test]
fn lehmer_agrees_with_the_binary_gcd() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let [a, b, common] = [60, 60, 30].map(|bytes| integer(&mut rng, bytes));
        let (a, b) = (a * &common, b * &common);
        assert_eq!(Integers.gcd(&a, &b), a.gcd(&b));
    }
}

#[test]
fn words_agree_with_integers() {
    let mut rng = Rng::with_seed(2);
    for prime in [2, 3, 65_537, (1 << 61) - 1, (1 << 63) - 25] {
        let (field, modulus) = (Word::new(prime), BigInt::from(prime));
        for length in 0..40 {
            let [a, b] = [(); 2].map(|()| (0..length).map(|_| integer(&mut rng, 50)).collect::<Vec<_>>());
            let [x, y] = [&a, &b].map(|integers| field.embed_all(integers));
            let expected = Integers.dot(a.iter().zip(&b)).mod_floor(&modulus);
            assert_eq!(field.to_integer(&field.dot(x.iter().zip(&y))), Some(expected), "modulo {prime}");
            let unit = field.random(&mut rng);
            assert_eq!(field.mul(&unit, &field.inv(&unit)), field.one());
        }
    }
}

#[test]
fn the_first_primes_have_long_transforms() {
    for prime in primes::FIRST {
        assert!(sheaf_numbers::is_word_prime(prime) && prime % (1 << primes::TWO_POWER) == 1);
    }
}

/// Checks the laws that a reducible modulus or a wrong table would break.
struct FieldLaws {
    prime: u64,
    bits: u32,
}

impl FieldTask for FieldLaws {
    type Output = ();

    fn run<F: Finite>(self, field: &F) {
        let mut rng = Rng::with_seed(3);
        assert!(field.size_bits() >= self.bits);
        assert!(field.is_zero(&field.embed(&self.prime.into())));
        assert_eq!(field.to_integer(&field.neg(&field.one())), Some((self.prime - 1).into()));
        for _ in 0..50 {
            let [a, b, c] = [(); 3].map(|()| field.random(&mut rng));
            assert_eq!(field.mul(&a, &field.inv(&a)), field.one());
            assert_eq!(field.mul(&a, &field.sub(&b, &c)), field.dot([(&a, &b), (&field.neg(&a), &c)]));
        }
    }
}

#[test]
fn every_enlarged_field_is_a_field() {
    for prime in [2, 3, 41, 251, 257, 10_007] {
        for bits in [4, 12, 20, 32] {
            Word::new(prime).with_field(bits, 0, FieldLaws { prime, bits });
        }
    }
}
