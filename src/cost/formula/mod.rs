//! Exact formulas over the integers: polynomials whose unknowns are variables and a few *atoms*,
//! such as `2^q` and `a div b`, that arithmetic cannot open.
//!
//! A formula that grows too large, or that stands for something it cannot express, is *lost*. Like
//! a NaN, it makes everything that is computed from it lost too.

mod facts;
mod print;
mod simplify;
mod sum;

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use sheaf_dsl::ir::ItemId;

pub use facts::Facts;

/// The most terms and atoms in a formula, and the most bits in a coefficient.
const MAX_WEIGHT: usize = 2_000;
const MAX_BITS: u64 = 1 << 16;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Formula {
    terms: BTreeMap<Monomial, BigRational>,
    lost: bool,
}

/// Atoms and their exponents. Only that of a `Power` may be negative.
pub type Monomial = BTreeMap<Atom, i32>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    /// Tells variables apart; those declared further in have larger numbers.
    pub number: usize,
    pub name: String,
    pub natural: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Variable(Variable),
    /// A base from 2 up, to one monomial.
    Power(BigInt, Formula),
    /// Any other power.
    Raise(Formula, Formula),
    Div(Formula, Formula),
    Mod(Formula, Formula),
    Max(Formula, Formula),
    Min(Formula, Formula),
    /// 1 where the formula is at least 0, and 0 elsewhere.
    Holds(Formula),
    /// An input table or a recursive function.
    Call(String, Vec<Formula>),
    /// The steps of a procedure whose recursion is being solved.
    Steps(ItemId, Vec<Formula>),
    /// A sum with no closed form: its variable, start, end and summand.
    Sum(Variable, Formula, Formula, Formula),
}

impl Atom {
    fn operands(&self) -> Vec<&Formula> {
        use Atom::*;
        match self {
            Variable(_) => vec![],
            Power(_, a) | Holds(a) => vec![a],
            Raise(a, b) | Div(a, b) | Mod(a, b) | Max(a, b) | Min(a, b) => vec![a, b],
            Call(_, args) | Steps(_, args) => args.iter().collect(),
            Sum(_, from, to, summand) => vec![from, to, summand],
        }
    }

    fn any(&self, test: &mut impl FnMut(&Atom) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.any(test))
    }

    fn mentions(&self, variable: &Variable) -> bool {
        self.any(&mut |atom| matches!(atom, Atom::Variable(v) if v == variable))
    }
}

impl Formula {
    pub fn lost() -> Formula {
        Formula { terms: BTreeMap::new(), lost: true }
    }

    pub fn is_lost(&self) -> bool {
        self.lost
    }

    pub fn is_zero(&self) -> bool {
        !self.lost && self.terms.is_empty()
    }

    pub fn integer(&self) -> Option<BigInt> {
        self.constant().filter(BigRational::is_integer).map(|c| c.to_integer())
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, &BigRational)> {
        self.terms.iter()
    }

    pub fn term(monomial: Monomial, coefficient: BigRational) -> Formula {
        let mut formula = Formula::default();
        formula.add_term(monomial, coefficient);
        formula
    }

    /// Whether an atom, at any depth, passes the test.
    pub fn any(&self, test: &mut impl FnMut(&Atom) -> bool) -> bool {
        self.atoms().any(|atom| atom.any(test))
    }

    pub fn mentions(&self, variable: &Variable) -> bool {
        self.atoms().any(|atom| atom.mentions(variable))
    }

    /// The terms that two formulas share, each with the coefficient that is nearer to 0.
    pub fn common(&self, other: &Formula) -> Formula {
        let mut common = Formula::default();
        for (monomial, a) in &self.terms {
            if let Some(b) = other.terms.get(monomial).filter(|b| b.signum() == a.signum()) {
                common.add_term(monomial.clone(), if a.abs() < b.abs() { a } else { b }.clone());
            }
        }
        common
    }

    fn constant(&self) -> Option<BigRational> {
        let constant = !self.lost && self.terms.keys().all(Monomial::is_empty);
        constant.then(|| self.terms.values().sum())
    }

    fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.terms.keys().flat_map(Monomial::keys)
    }

    fn weight(&self) -> usize {
        let inner = |atom: &Atom| 1 + atom.operands().into_iter().map(Formula::weight).sum::<usize>();
        self.terms.len() + self.atoms().map(inner).sum::<usize>()
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: BigRational) {
        let sum = self.terms.remove(&monomial).unwrap_or_default() + coefficient;
        if !sum.is_zero() {
            self.terms.insert(monomial, sum);
        }
    }

    fn bounded(self) -> Formula {
        let huge = |(monomial, c): (&Monomial, &BigRational)| {
            c.numer().bits() + c.denom().bits() > MAX_BITS || monomial.values().any(|e| e.abs() > 1 << 10)
        };
        if self.weight() > MAX_WEIGHT || self.terms.iter().any(huge) { Formula::lost() } else { self }
    }

    /// A negative exponent is only for a single term whose atoms are all of the kind `Power`.
    fn pow(&self, exponent: i32) -> Formula {
        let base = match self.terms.first_key_value() {
            Some((monomial, c)) if exponent < 0 => {
                Formula::term(monomial.iter().map(|(atom, e)| (atom.clone(), -e)).collect(), c.recip())
            }
            _ => self.clone(),
        };
        (0..exponent.abs()).fold(Formula::from(1), |product, _| product * &base)
    }

    /// The `c` and `r` of `atom * c + r`, where `r` has no term with the atom as a factor.
    fn split(&self, atom: &Atom) -> (Formula, Formula) {
        let (mut factor, mut rest) = (Formula::default(), Formula::default());
        for (monomial, coefficient) in &self.terms {
            let mut monomial = monomial.clone();
            match monomial.get(atom).copied().filter(|&e| e > 0) {
                None => rest.add_term(monomial, coefficient.clone()),
                Some(exponent) => {
                    monomial.insert(atom.clone(), exponent - 1);
                    monomial.retain(|_, e| *e != 0);
                    factor.add_term(monomial, coefficient.clone());
                }
            }
        }
        (factor, rest)
    }

    /// The `e` of a formula that is `2^e`.
    fn log2(&self) -> Option<Formula> {
        let (monomial, c) = self.terms.first_key_value().filter(|_| self.terms.len() == 1)?;
        let log =
            |n: &BigInt| (n.is_positive() && n.magnitude().count_ones() == 1).then(|| n.bits() as i64 - 1);
        let start = Formula::from(log(c.numer())? - log(c.denom())?);
        monomial.iter().try_fold(start, |sum, (atom, &times)| match atom {
            Atom::Power(base, exponent) => Some(sum + exponent * (log(base)? * i64::from(times))),
            _ => None,
        })
    }

    /// Whether its form alone shows that no value is negative.
    fn is_plainly_natural(&self) -> bool {
        let natural = |atom: &Atom| match atom {
            Atom::Variable(variable) => variable.natural,
            _ => matches!(atom, Atom::Power(..) | Atom::Holds(_)),
        };
        !self.lost && self.terms.values().all(Signed::is_positive) && self.atoms().all(natural)
    }

    /// Whether its form alone shows that every value is an integer.
    fn is_plainly_integral(&self) -> bool {
        let integral = |(atom, &times): (&Atom, &i32)| match atom {
            Atom::Power(_, exponent) => times > 0 && exponent.is_plainly_natural(),
            _ => true,
        };
        self.terms.iter().all(|(monomial, c)| c.is_integer() && monomial.iter().all(integral))
    }
}

impl From<BigRational> for Formula {
    fn from(constant: BigRational) -> Formula {
        Formula::term(Monomial::new(), constant)
    }
}

impl From<BigInt> for Formula {
    fn from(constant: BigInt) -> Formula {
        BigRational::from(constant).into()
    }
}

impl From<i64> for Formula {
    fn from(constant: i64) -> Formula {
        BigInt::from(constant).into()
    }
}

impl From<&Variable> for Formula {
    fn from(variable: &Variable) -> Formula {
        Atom::Variable(variable.clone()).into()
    }
}

impl From<Atom> for Formula {
    fn from(atom: Atom) -> Formula {
        if atom.operands().iter().any(|operand| operand.lost) {
            return Formula::lost();
        }
        Formula::term(Monomial::from([(atom, 1)]), BigRational::one()).bounded()
    }
}

/// Lets either operand be owned, and the right one be a number, so that algebra reads as on paper.
macro_rules! mixed_operands {
    ($($operator:ident::$method:ident),*) => {$(
        mixed_operands!($operator, $method, |a: Formula, b: &Formula| (&a, b));
        mixed_operands!($operator, $method, |a: Formula, b: Formula| (&a, &b));
        mixed_operands!($operator, $method, |a: &Formula, b: Formula| (a, &b));
        mixed_operands!($operator, $method, |a: Formula, b: i64| (&a, &Formula::from(b)));
        mixed_operands!($operator, $method, |a: &Formula, b: i64| (a, &Formula::from(b)));
    )*};
    ($operator:ident, $method:ident, |$a:ident: $left:ty, $b:ident: $right:ty| ($first:expr, $second:expr)) => {
        impl $operator<$right> for $left {
            type Output = Formula;

            fn $method(self, $b: $right) -> Formula {
                let $a = self;
                $operator::$method($first, $second)
            }
        }
    };
}

mixed_operands!(Add::add, Sub::sub, Mul::mul);

impl Add for &Formula {
    type Output = Formula;

    fn add(self, other: &Formula) -> Formula {
        if self.lost || other.lost {
            return Formula::lost();
        }
        let mut sum = self.clone();
        for (monomial, coefficient) in &other.terms {
            sum.add_term(monomial.clone(), coefficient.clone());
        }
        sum.bounded()
    }
}

impl Neg for &Formula {
    type Output = Formula;

    fn neg(self) -> Formula {
        Formula { terms: self.terms.iter().map(|(m, c)| (m.clone(), -c)).collect(), lost: self.lost }
    }
}

impl Sub for &Formula {
    type Output = Formula;

    fn sub(self, other: &Formula) -> Formula {
        self + -other
    }
}

impl Mul for &Formula {
    type Output = Formula;

    fn mul(self, other: &Formula) -> Formula {
        if self.is_zero() || other.is_zero() {
            return Formula::default();
        }
        if self.lost || other.lost || self.terms.len() * other.terms.len() > MAX_WEIGHT {
            return Formula::lost();
        }
        let mut product = Formula::default();
        for (left, a) in &self.terms {
            for (right, b) in &other.terms {
                let mut monomial = left.clone();
                for (atom, exponent) in right {
                    let total = monomial.entry(atom.clone()).or_default();
                    *total = if matches!(atom, Atom::Holds(_)) { 1 } else { *total + exponent };
                }
                monomial.retain(|_, exponent| *exponent != 0);
                product.add_term(monomial, a * b);
            }
        }
        product.bounded()
    }
}
