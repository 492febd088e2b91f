//! Builds atoms, or the simpler formulas that the facts show them to be.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::{Atom, Facts, Formula, MAX_BITS, Monomial, Variable};

impl Facts {
    pub fn max(&self, a: &Formula, b: &Formula) -> Formula {
        match self.ordered(a, b) {
            Some((_, larger)) => larger.clone(),
            None => Atom::Max(a.min(b).clone(), a.max(b).clone()).into(),
        }
    }

    pub fn min(&self, a: &Formula, b: &Formula) -> Formula {
        match self.ordered(a, b) {
            Some((smaller, _)) => smaller.clone(),
            None => Atom::Min(a.min(b).clone(), a.max(b).clone()).into(),
        }
    }

    fn ordered<'a>(&self, a: &'a Formula, b: &'a Formula) -> Option<(&'a Formula, &'a Formula)> {
        [(a, b), (b, a)].into_iter().find(|(smaller, larger)| self.at_least(larger, smaller))
    }

    /// 1 where the formula is at least 0, and 0 elsewhere.
    pub fn holds(&self, formula: &Formula) -> Formula {
        if self.natural(formula) {
            1.into()
        } else if self.natural(&(-formula - 1)) {
            0.into()
        } else if formula.atoms().all(|atom| matches!(atom, Atom::Mod(..) | Atom::Holds(_)))
            && self.natural(&(formula + 1))
            && self.natural(&-formula)
        {
            // A test of a bit is that bit.
            formula + 1
        } else {
            Atom::Holds(formula.clone()).into()
        }
    }

    pub fn div(&self, a: &Formula, b: &Formula) -> Formula {
        self.divide(a, b).0
    }

    pub fn modulo(&self, a: &Formula, b: &Formula) -> Formula {
        self.divide(a, b).1
    }

    /// The quotient and the remainder. For `(4*q + r + 5) div 2`, the term `4*q` divides exactly, so
    /// the quotient is `2*q + (r + 5) div 2`, and the remainder `(r + 5) mod 2`.
    fn divide(&self, a: &Formula, b: &Formula) -> (Formula, Formula) {
        if a.lost || b.lost || b.is_zero() {
            return (Formula::lost(), Formula::lost());
        }
        if let (Some(x), Some(y)) = (a.log2(), b.log2())
            && self.at_least(&x, &y)
        {
            return (a * b.pow(-1), 0.into());
        }
        let (mut quotient, mut rest) = (Formula::default(), a.clone());
        if let Some(divisor) = b.integer() {
            for (monomial, coefficient) in &a.terms {
                let part = Formula::term(monomial.clone(), coefficient / &divisor);
                if part.is_plainly_integral() || divisor.is_one() {
                    quotient = quotient + part;
                }
            }
            rest = a - &quotient * b;
            if let Some(dividend) = rest.integer() {
                let (whole, remainder) = dividend.div_mod_floor(&divisor);
                return (quotient + Formula::from(whole), remainder.into());
            }
        }
        if self.natural(&rest) && self.at_least(b, &(&rest + 1)) {
            return (quotient, rest);
        }
        (quotient + Formula::from(Atom::Div(rest.clone(), b.clone())), Atom::Mod(rest, b.clone()).into())
    }

    /// Takes `2^(a + b)` apart into `2^a * 2^b`, so that like powers meet.
    pub fn power(&self, base: &Formula, exponent: &Formula) -> Formula {
        let whole = || Atom::Raise(base.clone(), exponent.clone()).into();
        let Some(number) = base.integer().filter(|n| *n > BigInt::zero() && !exponent.lost) else {
            let small = exponent.integer().and_then(|e| e.to_i32()).filter(|e| (0..=64).contains(e));
            return small.map_or_else(whole, |e| base.pow(e));
        };
        if number.is_one() {
            return 1.into();
        }
        let mut product = Formula::from(1);
        for (monomial, times) in &exponent.terms {
            let times = times.to_integer().to_i32().filter(|_| times.is_integer());
            let Some(times) = times.filter(|t| u64::from(t.unsigned_abs()) * number.bits() <= MAX_BITS)
            else {
                return whole();
            };
            let factor: Formula = if monomial.is_empty() {
                BigRational::from(number.clone()).pow(times).into()
            } else {
                let atom = Atom::Power(number.clone(), Formula::term(monomial.clone(), One::one()));
                Formula::term(Monomial::from([(atom, times)]), One::one())
            };
            product = product * factor;
        }
        product
    }

    /// Puts values for variables, all at once, and simplifies again.
    pub fn substitute(&self, formula: &Formula, values: &[(Variable, Formula)]) -> Formula {
        if formula.lost || !self.afford(formula) {
            return Formula::lost();
        }
        formula.terms.iter().fold(Formula::default(), |sum, (monomial, coefficient)| {
            let factors = monomial.iter().map(|(atom, &times)| self.substitute_atom(atom, times, values));
            sum + factors.fold(Formula::from(coefficient.clone()), |product, factor| product * factor)
        })
    }

    fn substitute_atom(&self, atom: &Atom, times: i32, values: &[(Variable, Formula)]) -> Formula {
        let new = |operand| self.substitute(operand, values);
        let once = match atom {
            Atom::Variable(variable) => match values.iter().find(|(v, _)| v == variable) {
                Some((_, value)) => value.clone(),
                None => variable.into(),
            },
            Atom::Power(base, exponent) => {
                return self.power(&base.clone().into(), &(new(exponent) * i64::from(times)));
            }
            Atom::Raise(a, b) => self.power(&new(a), &new(b)),
            Atom::Div(a, b) => self.div(&new(a), &new(b)),
            Atom::Mod(a, b) => self.modulo(&new(a), &new(b)),
            Atom::Max(a, b) => self.max(&new(a), &new(b)),
            Atom::Min(a, b) => self.min(&new(a), &new(b)),
            Atom::Holds(a) => self.holds(&new(a)),
            Atom::Call(name, args) => Atom::Call(name.clone(), args.iter().map(new).collect()).into(),
            Atom::Steps(item, args) => Atom::Steps(*item, args.iter().map(new).collect()).into(),
            Atom::Sum(variable, from, to, summand) => {
                let outer: Vec<_> = values.iter().filter(|(v, _)| v != variable).cloned().collect();
                self.sum(variable, &new(from), &new(to), &self.substitute(summand, &outer))
            }
        };
        once.pow(times)
    }
}
