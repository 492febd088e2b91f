//! Sums in closed form: of polynomials times powers, cut by comparisons and split by remainders.
//!
//! Each term is summed alone, in the first of these ways that fits:
//!
//! | Term, for `m in 0..q` | Way | Sum |
//! |---|---|---|
//! | `m * 2^m` | `F(m) = (m - 2) * 2^m` grows by just that, so take `F(q) - F(0)` | `(q - 2) * 2^q + 2` |
//! | `m mod 2` | Sum over `m = 2*k` and over `m = 2*k + 1` | `q div 2` |
//! | `if m < d then 1 else 0` | Cut the range where the comparison turns | `min(q, d)` |
//! | `d[m]` | None, so it stays a sum | `sum(m in 0..q: ...)` |

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::{Atom, Facts, Formula, Monomial, Variable};

/// The largest divisor by which a range is split into its remainders.
const MAX_PERIOD: i64 = 8;
const MAX_DEGREE: i32 = 32;

impl Facts {
    /// The sum over `from..to`. Terms with no closed form stay in one `Atom::Sum`.
    pub fn sum(&self, variable: &Variable, from: &Formula, to: &Formula, summand: &Formula) -> Formula {
        if summand.is_zero() || self.at_least(from, to) {
            return 0.into();
        }
        if summand.lost || !self.afford(summand) {
            return Formula::lost();
        }
        let range = Range { facts: self, variable, from, to };
        let mut total = Formula::default();
        // The terms that have an antidifference, the sum of those, and the terms with no closed form.
        let [mut plain, mut antidifference, mut open] = <[Formula; 3]>::default();
        for (monomial, coefficient) in &summand.terms {
            let term = Formula::term(monomial.clone(), coefficient.clone());
            if let Some(primitive) = range.antidifference(monomial) {
                antidifference = antidifference + primitive * Formula::from(coefficient.clone());
                plain = plain + term;
            } else if let Some(sum) = monomial.keys().rev().find_map(|atom| range.take_apart(&term, atom)) {
                total = total + sum;
            } else {
                open = open + term;
            }
        }
        if !open.is_zero() {
            total = total + Formula::from(Atom::Sum(variable.clone(), from.clone(), to.clone(), open));
        }

        // The closed form also gives 0 for a range of length -1, if the summand is 0 just before it.
        let length = to - from;
        let exact = self.natural(&(&length + 1)) && range.at(&plain, &(from - 1)).is_zero();
        let end = if exact { to.clone() } else { from + self.max(&0.into(), &length) };
        total + (range.at(&antidifference, &end) - range.at(&antidifference, from))
    }
}

struct Range<'a> {
    facts: &'a Facts,
    variable: &'a Variable,
    from: &'a Formula,
    to: &'a Formula,
}

impl Range<'_> {
    fn at(&self, formula: &Formula, value: &Formula) -> Formula {
        self.facts.substitute(formula, &[(self.variable.clone(), value.clone())])
    }

    /// An `F` with `F(m + 1) - F(m) = c * m^degree * ratio^m`, if the monomial has that form.
    fn antidifference(&self, monomial: &Monomial) -> Option<Formula> {
        let counter = Formula::from(self.variable);
        let (mut others, mut degree, mut ratio) = (monomial.clone(), 0, BigRational::one());
        for (atom, &times) in monomial.iter().filter(|(atom, _)| atom.mentions(self.variable)) {
            match atom {
                Atom::Variable(_) if times <= MAX_DEGREE => degree = others.remove(atom)?,
                Atom::Power(base, exponent) if *exponent == counter => {
                    ratio *= BigRational::from(base.clone()).pow(times);
                }
                _ => return None,
            }
        }
        // Solves ratio * Q(m + 1) - Q(m) = m^degree for the polynomial Q, from the top term down.
        let (mut solution, mut missing) = (Formula::default(), counter.pow(degree));
        for power in (0..=degree).rev() {
            let trial = power + i32::from(ratio.is_one());
            let image = (&counter + 1).pow(trial) * Formula::from(ratio.clone()) - counter.pow(trial);
            let top = counter.pow(power).terms.pop_first()?.0;
            let Some(wanted) = missing.terms.get(&top) else { continue };
            let scale = Formula::from(wanted / image.terms.get(&top)?);
            solution = solution + &scale * counter.pow(trial);
            missing = missing - scale * image;
        }
        missing.is_zero().then(|| solution * Formula::term(others, One::one()))
    }

    /// Sums a term by getting rid of one of its atoms.
    fn take_apart(&self, term: &Formula, atom: &Atom) -> Option<Formula> {
        let Range { facts, variable, from, to } = *self;
        if !atom.mentions(variable) {
            return None;
        }
        if let Some(period) = self.period(atom) {
            return Some(self.by_remainder(term, period));
        }
        let (others, _) = term.split(atom);
        match atom {
            Atom::Holds(margin) => {
                let (slope, rest) = self.linear(margin)?;
                let edge = facts.div(&rest, &slope.abs().into());
                Some(match slope.is_positive() {
                    true => facts.sum(variable, &facts.max(from, &-&edge), to, &others),
                    false => facts.sum(variable, from, &facts.min(to, &(&edge + 1)), &others),
                })
            }
            Atom::Max(a, b) | Atom::Min(a, b) => {
                let lead = if matches!(atom, Atom::Max(..)) { a - b } else { b - a };
                self.linear(&lead)?;
                let first = a * Formula::from(Atom::Holds(lead.clone()));
                let second = b * Formula::from(Atom::Holds(-&lead - 1));
                Some(facts.sum(variable, from, to, &(others * (first + second))))
            }
            _ => None,
        }
    }

    /// The integer slope, not 0, and the rest of a formula that is linear in the variable.
    fn linear(&self, formula: &Formula) -> Option<(num_bigint::BigInt, Formula)> {
        let (slope, rest) = formula.split(&Atom::Variable(self.variable.clone()));
        let slope = slope.integer().filter(|slope| !slope.is_zero())?;
        (!rest.mentions(self.variable)).then_some((slope, rest))
    }

    /// A small divisor, somewhere in the atom, of a formula that is linear in the variable.
    fn period(&self, atom: &Atom) -> Option<i64> {
        let mut period = None;
        atom.any(&mut |inner| {
            if let Atom::Div(a, b) | Atom::Mod(a, b) = inner
                && self.linear(a).is_some()
            {
                period = b.integer().and_then(|b| b.to_i64()).filter(|b| (2..=MAX_PERIOD).contains(b));
            }
            period.is_some()
        });
        period
    }

    fn by_remainder(&self, term: &Formula, period: i64) -> Formula {
        let quotient = Variable { natural: false, ..self.variable.clone() };
        (0..period).fold(Formula::default(), |total, remainder| {
            let summand = self.at(term, &(Formula::from(&quotient) * period + remainder));
            let first_from =
                |bound: &Formula| self.facts.div(&(bound + (period - 1 - remainder)), &period.into());
            total + self.facts.sum(&quotient, &first_from(self.from), &first_from(self.to), &summand)
        })
    }
}
