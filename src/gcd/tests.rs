//! Seeded property tests of every method, and tests of the certificate.

use fastrand::Rng;
use num_bigint::BigInt;

use super::answer::Written;
use super::certify::Certified;
use super::poly::Poly;
use super::ring::{Integers, primes};
use super::*;
use sheaf_machine::Topology;

const CUBE: Cube =
    Cube { r: 1, topology: Topology::Cube, check: false, simulate: |request| sheaf_engine::run(&request) };

const RINGS: [Option<&str>; 6] = [None, Some("2"), Some("3"), Some("257"), Some("2^61-1"), Some("2^89-1")];

pub fn random_poly(rng: &mut Rng, variables: usize, degree: u32, terms: usize, bits: u64) -> Poly<Integers> {
    let exponents = (0..terms * variables).map(|_| rng.u32(0..=degree)).collect();
    let coefficient = |_| ((BigInt::from(rng.i128(..)) << bits) >> 127) | BigInt::from(1);
    Poly::from_terms(&Integers, variables, exponents, (0..terms).map(coefficient).collect())
}

fn random_text(rng: &mut Rng, variables: usize, degree: u32, terms: usize, bits: u64) -> String {
    let term = |(monomial, coefficient): (&[u32], _)| {
        let powers: String = monomial.iter().enumerate().map(|(i, e)| format!("*x{i}^{e}")).collect();
        format!(" + {coefficient}{powers}")
    };
    format!("(0{})", random_poly(rng, variables, degree, terms, bits).terms().map(term).collect::<String>())
}

fn problem(a: &str, b: &str, modulus: Option<&str>) -> Problem {
    Problem::in_powers([a, b], modulus.map(|text| text.parse().unwrap()).as_ref(), None).unwrap()
}

fn gcd_by(problem: &Problem, method: Method, cube: &Cube) -> Result<Written, Error> {
    Ok(solve(problem, method, cube, None).0?.answer.gcd(problem.names()))
}

/// The result on which all sequential methods that suit the problem agree.
fn agreed(problem: &Problem, context: &str) -> String {
    let expected = gcd_by(problem, Method::Auto, &CUBE).unwrap_or_else(|error| panic!("{context}: {error}"));
    for (method, ..) in Method::ALL {
        if method != Method::Cube && method.check(problem).is_ok() {
            let result = gcd_by(problem, method, &CUBE).map_err(|error| error.to_string());
            assert_eq!(result.as_ref(), Ok(&expected), "{method} on {context}");
        }
    }
    expected.to_string()
}

/// `text` expanded and normalised, as its GCD with zero is.
fn normal_form(text: &str, modulus: Option<&str>) -> String {
    gcd_by(&problem(text, "0", modulus), Method::Auto, &CUBE).unwrap().to_string()
}

#[track_caller]
fn check(a: &str, b: &str, modulus: Option<&str>, expected: &str) {
    for (a, b) in [(a, b), (b, a)] {
        let context = format!("{a}, {b} modulo {modulus:?}");
        assert_eq!(agreed(&problem(a, b, modulus), &context), normal_form(expected, modulus), "{context}");
    }
}

#[test]
fn zero_and_constants() {
    for modulus in RINGS {
        check("0", "0", modulus, "0");
        check("0", "-5x y + 1", modulus, "5x y - 1");
        check("0", "-7", modulus, "7");
        check("35", "55x + 5y", modulus, "5");
        check("x - x + 7", "1", modulus, "1");
    }
    check("6x^2 + 3", "x + 1", Some("3"), "x + 1");
}

/// f and f·h + 1 are coprime in every ring, so the GCD is known.
#[test]
fn every_method_finds_a_planted_factor() {
    let rng = &mut Rng::with_seed(1);
    for round in 0..240 {
        let (variables, bits) = (rng.usize(1..=3), [2, 70][round / 6 % 2]);
        let degree = [5, 2, 1][variables - 1];
        let [d, f, h] = [4, 3, 2].map(|terms| random_text(rng, variables, degree, terms, bits));
        check(&format!("{d}{f}"), &format!("{d}({f}{h} + 1)"), RINGS[round % 6], &d);
    }
}

#[test]
fn the_default_method_finds_a_planted_factor_in_large_inputs() {
    let rng = &mut Rng::with_seed(2);
    let shapes = [
        (1, 900, [700, 40]),
        (2, 12, [150, 150]),
        (4, 300, [8, 8]),
        (7, 4, [80, 6]),
        (7, 4, [4, 60]),
        (30, 2, [9, 9]),
    ];
    for (variables, degree, [common, rest]) in shapes {
        for modulus in RINGS {
            let [d, f, h] = [common, rest, 2].map(|terms| random_text(rng, variables, degree, terms, 100));
            let problem = problem(&format!("{d}{f}"), &format!("{d}({f}{h} + 1)"), modulus);
            let gcd = gcd_by(&problem, Method::Auto, &CUBE).unwrap().to_string();
            assert!(gcd == normal_form(&d, modulus), "{variables} variables, modulo {modulus:?}");
        }
    }
}

#[test]
fn unlucky_primes_and_vanishing_leading_coefficients() {
    let sequence: Vec<_> = primes::for_attempt(0).take(5).map(|field| field.prime().to_string()).collect();
    // The second prime alone is unlucky only after a lucky one has been kept.
    for n in [sequence[0].clone(), sequence[1].clone(), sequence.join("*")] {
        for d in ["(3^90 x + 2)", "(x y + 3^90 z + 2)"] {
            check(&format!("{d}(x + 1)"), &format!("{d}(x + 1 + {n})"), None, d);
            check(&format!("{d}({n} x^2 + x + 1)"), &format!("{d}(x + 1)"), None, d);
        }
        for d in [format!("({n} x + 1)"), format!("(x y z + {n} y + 1)")] {
            check(&format!("{d}(x + 2)"), &format!("{d}(x^2 + 3)"), None, &d);
        }
    }
}

#[test]
fn unlucky_points() {
    // The last two vanish at every point of GF(2) and of GF(3).
    for (vanishing, modulus) in [("y(y^2-1)(y^2-4)", None), ("(y^2+y)", Some("2")), ("(y^3-y)", Some("3"))] {
        check("(x y + 1)(x + 1)", &format!("(x y + 1)(x + 1 + {vanishing})"), modulus, "x y + 1");
        let d = format!("({vanishing} x + 1)");
        check(&format!("{d}(x + y)"), &format!("{d}(x + y + 1)"), modulus, &d);
    }
    check("(x + y)(x + 3)", "(x + y)(x + 3 + y^7)", None, "x + y");
}

#[test]
fn contents_monomials_and_strides() {
    check("6^200 (x + 1)(x + 2)", "-10^200 (x + 1)", None, "2^200 (x + 1)");
    check("4(y + 1)^2 (x + z)(x + 1)", "6(y^2 - 1)(x + z) w", None, "2(y + 1)(x + z)");
    check("x^3 y (x^6 - y^4)", "x y^2 (x^3 + y^2)(x^3 + 5)", None, "x y (x^3 + y^2)");
    check("(x + y)^4 (x + 1)", "x^2 + y^2", Some("2"), "(x + y)^2");
    check("(2x + 1)(x/3 + 1)", "4x^2 - 1", None, "x + 1/2");
}

#[test]
fn every_method_agrees_in_every_basis() {
    let rng = &mut Rng::with_seed(3);
    for round in 0..80 {
        let (basis, ..) = Basis::ALL[round % 4];
        let lead = if round % 5 == 0 { primes::FIRST[0] } else { 1 };
        let [d, f, h] = [4, 4, 2].map(|degree| random_poly(rng, 1, degree, 3, 4));
        let d = d.raised(0, 1).scaled(&lead.into()).add(&f.one());
        let list = |poly: &Poly<Integers>| format!("{:?}", basis.expand(poly).0);
        let (a, b) = (list(&d.mul(&f)), list(&d.mul(&f.mul(&h).add(&f.one()))));
        let expected = agreed(&Problem::in_basis([&list(&d), "[]"], basis, None).unwrap(), "zero");
        assert_eq!(
            agreed(&Problem::in_basis([&a, &b], basis, None).unwrap(), &format!("{a}, {b}")),
            expected
        );
    }
}

/// Degrees up to 4 run with every contract checked.
#[test]
fn the_cube_agrees_with_euclid() {
    let rng = &mut Rng::with_seed(4);
    for modulus in [Some("2"), Some("3"), Some("2^61-1"), None] {
        for degree in (0..=8).chain(1..=8) {
            let common = rng.u32(0..=degree);
            let mut poly = |degree| format!("(x0^{degree} + {})", random_text(rng, 1, degree, 6, 20));
            let (d, f, g) = (poly(common), poly(degree - common), poly((degree - common) / (1 + degree % 2)));
            let problem = problem(&format!("{d}{f}"), &format!("{d}{g}"), modulus);
            let cube = Cube { r: rng.u64(1..=2), check: degree <= 4, ..CUBE };
            let expected = gcd_by(&problem, Method::Euclid, &cube).unwrap();
            assert_eq!(
                gcd_by(&problem, Method::Cube, &cube).unwrap(),
                expected,
                "{d}, {f}, {g}, {modulus:?}"
            );
        }
    }
}

#[test]
fn the_cube_is_the_inner_step_for_several_variables_and_long_coefficients() {
    let cases = [
        ("(x y + 2)", "(x + y)", "(x + y^2)", None),
        ("(x + y + z)(y + 1)", "(x - 1)", "(z + 2)", Some("101")),
        ("(3^40 x + 1)", "(x + 1)", "(x + 1 + 2147483647)", None),
        ("(2147483647 x + 1)", "x", "1", None),
    ];
    for (d, f, g, modulus) in cases {
        let problem = problem(&format!("{d}{f}"), &format!("{d}{g}"), modulus);
        assert_eq!(gcd_by(&problem, Method::Cube, &CUBE).unwrap().to_string(), normal_form(d, modulus));
    }
}

#[test]
fn the_certificate_rejects_all_but_the_gcd() {
    let names = ["x".into(), "y".into()];
    let read = |text| parse::polynomial(&parse::Text::bare(text), &names, &Integers).unwrap().numerator;
    let certifies = |a, b, candidate| {
        budget::within(None, || Certified::from_gcd([&read(a), &read(b)], read(candidate))).0.is_ok()
    };
    let (a, b) = ("6x(y + 1)(x + y)(x + 2)", "4x(y + 1)(x + y)(x + 3)");
    assert!(certifies(a, b, "-2x(y + 1)(x + y)"));
    let too_small = ["1", "x(y + 1)(x + y)", "2(y + 1)(x + y)", "2x(x + y)", "2x(y + 1)"];
    for candidate in too_small.into_iter().chain(["0", "4x(y + 1)(x + y)", a]) {
        assert!(!certifies(a, b, candidate), "{candidate}");
    }
    assert!(!certifies("0", "x^2", "x"));
    // These have far more terms in their cofactors than in themselves.
    assert!(certifies("x^90 - 1", "x^62 - 1", "x^2 - 1"));
    assert!(!certifies("x^90 - 1", "x^62 - 1", "x - 1"));
}
