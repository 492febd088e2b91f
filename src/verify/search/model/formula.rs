//! Values that carry both a number and the SMT-LIB term that it came from.

use std::fmt::{self, Write};

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

/// An integer, or a truth value as 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tracked {
    /// The value for the inputs that the model started from.
    pub now: BigInt,
    /// The constant that stands for it in the formula; `None` if it depends on no input.
    pub term: Option<usize>,
}

impl Tracked {
    pub fn constant(now: impl Into<BigInt>) -> Tracked {
        Tracked { now: now.into(), term: None }
    }

    pub fn holds_now(&self) -> bool {
        !self.now.is_zero()
    }

    /// The truth value, if it is the same for all inputs.
    pub fn decided(&self) -> Option<bool> {
        self.term.is_none().then(|| self.holds_now())
    }
}

/// As an integer term. Truth values have a term, or are folded away, wherever they are printed.
impl fmt::Display for Tracked {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.term {
            Some(term) => write!(f, "t{term}"),
            None if self.now.is_negative() => write!(f, "(- {})", self.now.magnitude()),
            None => write!(f, "{}", self.now),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Bool,
}

/// Declarations and definitions in linear integer arithmetic.
#[derive(Default)]
pub struct Formula {
    pub text: String,
    pub terms: usize,
}

impl Formula {
    pub fn unknown(&mut self, sort: Sort, now: BigInt) -> Tracked {
        let value = Tracked { now, term: Some(self.terms) };
        self.terms += 1;
        writeln!(self.text, "(declare-const {value} {sort:?})").ok();
        value
    }

    pub fn assert(&mut self, fact: fmt::Arguments) {
        writeln!(self.text, "(assert {fact})").ok();
    }

    fn define(&mut self, sort: Sort, now: BigInt, term: fmt::Arguments) -> Tracked {
        let value = self.unknown(sort, now);
        self.assert(format_args!("(= {value} {term})"));
        value
    }

    /// An SMT-LIB operator on two integers, whose result is `now`.
    pub fn apply(&mut self, sort: Sort, operator: &str, a: &Tracked, b: &Tracked, now: BigInt) -> Tracked {
        if a.term.is_none() && b.term.is_none() {
            return Tracked::constant(now);
        }
        self.define(sort, now, format_args!("({operator} {a} {b})"))
    }

    pub fn add(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.apply(Sort::Int, "+", a, b, &a.now + &b.now)
    }

    pub fn subtract(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.apply(Sort::Int, "-", a, b, &a.now - &b.now)
    }

    pub fn scale(&mut self, a: &Tracked, factor: &BigInt) -> Tracked {
        self.apply(Sort::Int, "*", &Tracked::constant(factor.clone()), a, &a.now * factor)
    }

    pub fn equal(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.apply(Sort::Bool, "=", a, b, (a.now == b.now).into())
    }

    pub fn less(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.apply(Sort::Bool, "<", a, b, (a.now < b.now).into())
    }

    pub fn not(&mut self, a: &Tracked) -> Tracked {
        match a.decided() {
            Some(holds) => Tracked::constant(!holds),
            None => self.define(Sort::Bool, (!a.holds_now()).into(), format_args!("(not {a})")),
        }
    }

    pub fn and(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.connect("and", false, a, b)
    }

    pub fn or(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.connect("or", true, a, b)
    }

    /// `decisive` is the value of one operand that settles the result.
    fn connect(&mut self, operator: &str, decisive: bool, a: &Tracked, b: &Tracked) -> Tracked {
        match (a.decided(), b.decided()) {
            (Some(holds), _) => if holds == decisive { a } else { b }.clone(),
            (_, Some(holds)) => if holds == decisive { b } else { a }.clone(),
            (None, None) => {
                let now = if a.holds_now() == decisive { a } else { b }.now.clone();
                self.define(Sort::Bool, now, format_args!("({operator} {a} {b})"))
            }
        }
    }

    pub fn choose(&mut self, sort: Sort, condition: &Tracked, a: &Tracked, b: &Tracked) -> Tracked {
        let taken = if condition.holds_now() { a } else { b };
        if condition.term.is_none() || a == b {
            return taken.clone();
        }
        match sort {
            Sort::Int => self.define(sort, taken.now.clone(), format_args!("(ite {condition} {a} {b})")),
            Sort::Bool => {
                let negated = self.not(condition);
                let (first, second) = (self.and(condition, a), self.and(&negated, b));
                self.or(&first, &second)
            }
        }
    }
}
