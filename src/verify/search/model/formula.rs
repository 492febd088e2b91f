//! Values that carry both a number and the SMT-LIB term that it came from.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

/// An integer, or a truth value as 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tracked {
    /// The value for the inputs that the model started from.
    pub now: BigInt,
    /// `None` if it depends on no input.
    pub term: Option<Rc<Linear>>,
}

/// Multiples of the formula's constants, plus a number. Sums cancel here, before the solver sees them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Linear {
    multiples: BTreeMap<usize, BigInt>,
    number: BigInt,
}

impl Tracked {
    pub fn constant(now: impl Into<BigInt>) -> Tracked {
        Tracked { now: now.into(), term: None }
    }

    pub fn holds_now(&self) -> bool {
        !self.now.is_zero()
    }

    /// `self + factor * other`.
    fn plus(&self, factor: &BigInt, other: &Tracked) -> Tracked {
        let linear = |value: &Tracked| {
            value
                .term
                .clone()
                .unwrap_or_else(|| Rc::new(Linear { number: value.now.clone(), ..Linear::default() }))
        };
        let (mut sum, added) = (Rc::unwrap_or_clone(linear(self)), linear(other));
        sum.number += factor * &added.number;
        for (constant, multiple) in &added.multiples {
            *sum.multiples.entry(*constant).or_default() += factor * multiple;
        }
        sum.multiples.retain(|_, multiple| !multiple.is_zero());
        if sum.multiples.is_empty() {
            return Tracked::constant(sum.number);
        }
        Tracked { now: &self.now + factor * &other.now, term: Some(Rc::new(sum)) }
    }

    /// The truth value, if it is the same for all inputs.
    pub fn decided(&self) -> Option<bool> {
        self.term.is_none().then(|| self.holds_now())
    }
}

/// As an integer term. Truth values have a term, or are folded away, wherever they are printed.
impl fmt::Display for Tracked {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(linear) = &self.term else {
            let magnitude = self.now.magnitude();
            return if self.now.is_negative() {
                write!(f, "(- {magnitude})")
            } else {
                write!(f, "{magnitude}")
            };
        };
        let mut multiples = linear.multiples.iter();
        if let (Some((constant, multiple)), None) = (multiples.next(), multiples.next())
            && multiple.is_one()
            && linear.number.is_zero()
        {
            return write!(f, "t{constant}");
        }
        write!(f, "(+ {}", Tracked::constant(linear.number.clone()))?;
        for (constant, multiple) in &linear.multiples {
            write!(f, " (* {} t{constant})", Tracked::constant(multiple.clone()))?;
        }
        f.write_str(")")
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
    constants: usize,
    /// The lengths of the sums that were formed.
    pub work: usize,
}

impl Formula {
    pub fn unknown(&mut self, sort: Sort, now: BigInt) -> Tracked {
        let linear =
            Linear { multiples: BTreeMap::from([(self.constants, BigInt::one())]), number: BigInt::ZERO };
        let value = Tracked { now, term: Some(Rc::new(linear)) };
        self.constants += 1;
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

    fn combine(&mut self, a: &Tracked, factor: &BigInt, b: &Tracked) -> Tracked {
        self.work += a.term.iter().chain(&b.term).map(|linear| linear.multiples.len()).sum::<usize>();
        a.plus(factor, b)
    }

    pub fn add(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.combine(a, &BigInt::one(), b)
    }

    pub fn subtract(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        self.combine(a, &-BigInt::one(), b)
    }

    pub fn scale(&mut self, a: &Tracked, factor: &BigInt) -> Tracked {
        self.combine(&Tracked::constant(0), factor, a)
    }

    pub fn equal(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        let difference = self.subtract(a, b);
        self.apply(Sort::Bool, "=", &difference, &Tracked::constant(0), difference.now.is_zero().into())
    }

    pub fn less(&mut self, a: &Tracked, b: &Tracked) -> Tracked {
        let difference = self.subtract(a, b);
        self.apply(Sort::Bool, "<", &difference, &Tracked::constant(0), difference.now.is_negative().into())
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
