//! Integers and conditions.

use fastrand::Rng;

use crate::Choose;

/// A way to make an integer of smaller ones.
#[derive(Clone, Copy)]
pub enum Form {
    Same,
    Sum,
    Negation,
    /// By one of the dialect's factors.
    Multiple,
    Product,
    /// By one of the dialect's divisors.
    SafeDivision,
    Division,
    Extreme,
    /// To one of the dialect's exponents.
    PowerOfTwo,
    Power,
    Bits,
    Choice,
    /// Of `pick` or `half`, which the program must declare.
    Call,
}

/// What one kind of program may write. A choice that stands twice is twice as likely.
pub struct Dialect {
    pub forms: &'static [Form],
    pub literals: &'static [i64],
    /// Each with a bound on its magnitude.
    pub factors: &'static [(&'static str, u128)],
    /// Never 0.
    pub divisors: &'static [&'static str],
    /// From 0 to 64.
    pub exponents: &'static [&'static str],
    /// No value is larger in magnitude.
    pub limit: u128,
}

/// The text of an integer, and a bound on its magnitude.
pub type Integer = (String, u128);

pub struct Writer {
    pub rng: Rng,
    pub dialect: &'static Dialect,
    pub names: Vec<Integer>,
    /// Conditions that are not made of integers.
    pub tests: Vec<String>,
    /// Whether to write expressions that may have no value.
    pub is_risky: bool,
}

impl Writer {
    pub fn new(seed: u64, dialect: &'static Dialect, names: &[(&str, u128)]) -> Writer {
        let names = names.iter().map(|&(name, bound)| (name.into(), bound)).collect();
        Writer { rng: Rng::with_seed(seed), dialect, names, tests: Vec::new(), is_risky: false }
    }

    pub fn integer(&mut self, depth: u32) -> String {
        self.bounded(depth).0
    }

    pub fn condition(&mut self, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.u8(..8) {
            0 | 1 if !self.tests.is_empty() => self.rng.any(&self.tests),
            2 if depth > 0 => format!("not ({})", self.condition(inner)),
            3 | 4 if depth > 0 => {
                let connective = self.rng.any(&["and", "and", "or", "or", "="]);
                format!("(({}) {connective} ({}))", self.condition(inner), self.condition(inner))
            }
            _ => {
                let relation = self.rng.any(&["<", "<=", ">", ">=", "=", "!="]);
                format!("{} {relation} {}", self.integer(inner), self.integer(inner))
            }
        }
    }

    fn bounded(&mut self, depth: u32) -> Integer {
        let Some(depth) = depth.checked_sub(1) else {
            if !self.rng.one_in(4) {
                return self.rng.any(&self.names);
            }
            let literal = self.rng.any(self.dialect.literals);
            return (format!("({literal})"), literal.unsigned_abs().into());
        };
        let (first, second) = (self.bounded(depth), self.bounded(depth));
        let (text, bound) = self.compound(&first, &second, depth);
        if bound <= self.dialect.limit { (format!("({text})"), bound) } else { first }
    }

    fn compound(&mut self, (a, a_bound): &Integer, (b, b_bound): &Integer, depth: u32) -> Integer {
        let dialect = self.dialect;
        let either = *a_bound.max(b_bound);
        let division = self.rng.any(&["div", "mod"]);
        match self.rng.any(dialect.forms) {
            Form::Same => (a.clone(), *a_bound),
            Form::Sum => (format!("{a} {} {b}", self.rng.any(&["+", "-"])), a_bound.saturating_add(*b_bound)),
            Form::Negation => (format!("-{a}"), *a_bound),
            Form::Multiple => {
                let (factor, bound) = self.rng.any(dialect.factors);
                (format!("{a} * {factor}"), a_bound.saturating_mul(bound))
            }
            Form::Product if a_bound.saturating_mul(*b_bound) < u128::MAX => {
                (format!("{a} * {b}"), a_bound * b_bound)
            }
            // So that a register that is multiplied in each round stays short.
            Form::Product => (format!("{a} mod 70000 * ({b} mod 70000)"), 70_000 * 70_000),
            Form::SafeDivision => {
                (format!("{a} {division} {}", self.rng.any(dialect.divisors)), either.max(64))
            }
            Form::Division if self.is_risky => (format!("{a} {division} {b}"), either),
            Form::Division => (format!("if {b} = 0 then 1 else {a} {division} {b}"), either.max(1)),
            Form::Extreme => (format!("{}({a}, {b})", self.rng.any(&["max", "min"])), either),
            Form::PowerOfTwo => (format!("2^({})", self.rng.any(dialect.exponents)), 1 << 64),
            Form::Power => {
                let (exponent, most) = self.count(b);
                let base = self.rng.any(&["2".into(), "(-3)".into(), format!("({a} mod 4)")]);
                (format!("{base}^({exponent})"), 3u128.saturating_pow(most))
            }
            Form::Bits => {
                let (bit, most) = self.count(b);
                match self.rng.u8(..4) {
                    0 => (format!("({a})[{bit}]"), 1),
                    1 => (format!("({a})[<{bit}]"), 1 << most),
                    2 => (format!("({a})[>={bit}]"), *a_bound),
                    _ => (format!("flip({a}, {bit})"), a_bound.saturating_add(1 << most)),
                }
            }
            Form::Choice => (format!("if {} then {a} else {b}", self.condition(depth)), either),
            Form::Call if self.is_risky && self.rng.bool() => (format!("half({a} + 95)"), 1000),
            Form::Call => (format!("pick({}, {a}, {b})", self.condition(depth)), either),
        }
    }

    /// An exponent or a bit number, often near the end of a word, and the most that it can be.
    fn count(&mut self, varying: &str) -> (String, u32) {
        let constant = match self.rng.u8(..12) {
            0 | 1 => self.rng.any(&[30, 31, 32, 62, 63, 64]),
            2..6 => self.rng.u32(..4),
            6 if self.dialect.limit < u128::MAX => return (format!("{varying} mod 45"), 44),
            7 if self.is_risky => return (format!("{varying} mod 7 - 1"), 5),
            _ => return (format!("{varying} mod 7"), 6),
        };
        (constant.to_string(), constant)
    }
}
