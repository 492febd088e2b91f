//! Shows that a formula is not negative, by replacing its atoms with their bounds.
//!
//! The search is short and may miss a true inequality; a formula then keeps a `max` that it could
//! have shed, and is still exact.
//!
//! Take the goal `2^q - m` inside `for m in 0..q`, where `q - m - 1 >= 0` is known. The goal rises
//! with the atom `2^q`, which is at least `q + 1`. That leaves `q + 1 - m`, which exceeds the known
//! formula by 2.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Atom, Formula, Variable};

const MAX_DEPTH: usize = 6;
const TRIES_PER_QUESTION: u32 = 150;
/// Shared by all the copies of some facts, so that no statement makes the algebra run long.
const TOTAL_WORK: usize = 500_000;

/// What is known at one place in a program.
#[derive(Clone, Default)]
pub struct Facts {
    /// Each is at least 0.
    known: Vec<Rc<Formula>>,
    work: Rc<Cell<usize>>,
}

impl Facts {
    /// From here on the formula is at least 0.
    pub fn assume(&mut self, formula: Formula) {
        if !formula.lost && !formula.is_plainly_natural() {
            self.known.push(Rc::new(formula));
        }
    }

    /// The same facts, for the next piece of the program.
    pub fn with_fresh_budget(&self) -> Facts {
        Facts { known: self.known.clone(), work: Rc::default() }
    }

    /// Whether one of the facts is false at these values.
    pub fn rule_out(&self, values: &[(Variable, Formula)]) -> bool {
        let value = |fact: &Rc<Formula>| Facts::default().substitute(fact, values).constant();
        self.known.iter().filter_map(value).any(|margin| margin.is_negative())
    }

    pub fn at_least(&self, larger: &Formula, smaller: &Formula) -> bool {
        self.natural(&(larger - smaller))
    }

    pub fn natural(&self, formula: &Formula) -> bool {
        Search { facts: self, tries: TRIES_PER_QUESTION, used: vec![] }.natural(formula, MAX_DEPTH)
    }

    /// Charges for work on a formula; false once too much has been done.
    pub(super) fn afford(&self, formula: &Formula) -> bool {
        self.work.set(self.work.get() + (1 + formula.weight()) * (1 + self.known.len()));
        self.work.get() < TOTAL_WORK
    }
}

struct Search<'a> {
    facts: &'a Facts,
    tries: u32,
    /// The facts on the way here; using one again would go round in a circle.
    used: Vec<usize>,
}

impl Search<'_> {
    fn natural(&mut self, goal: &Formula, depth: usize) -> bool {
        if goal.is_plainly_natural() {
            return true;
        }
        let is_hopeless = goal.lost || goal.constant().is_some();
        if is_hopeless || depth == 0 || self.tries == 0 || !self.facts.afford(goal) {
            return false;
        }
        self.tries -= 1;
        let depth = depth - 1;
        let exceeds = |fact: &Rc<Formula>| (goal - &**fact).is_plainly_natural();
        if self.facts.known.iter().any(exceeds) || self.compare_powers(goal, depth) {
            return true;
        }
        // Compound atoms and inner variables come first, as their bounds are in terms of the others.
        let atoms: BTreeSet<&Atom> = goal.atoms().collect();
        atoms.into_iter().rev().any(|atom| {
            let (factor, rest) = goal.split(atom);
            let rising = self.natural(&factor, depth);
            let has_sign = !factor.is_zero() && (rising || self.natural(&-&factor, depth));
            has_sign && self.bound(atom, &Linear { factor, rest, rising }, depth)
        })
    }

    /// `2^a - 2^b`.
    fn compare_powers(&mut self, goal: &Formula, depth: usize) -> bool {
        let log = |positive: bool| {
            let (monomial, c) = goal.terms.iter().find(|(_, c)| c.is_positive() == positive)?;
            Formula::term(monomial.clone(), c.abs()).log2()
        };
        goal.terms.len() == 2 && log(true).zip(log(false)).is_some_and(|(a, b)| self.natural(&(a - b), depth))
    }

    /// Tries the atom's lower bounds in a goal that rises with it, or else its upper bounds.
    fn bound(&mut self, atom: &Atom, goal: &Linear, depth: usize) -> bool {
        let zero = Formula::default();
        let by_meaning = match atom {
            Atom::Variable(variable) => {
                goal.rising && variable.natural && self.natural(&goal.at(&zero), depth)
            }
            Atom::Power(_, exponent) => {
                goal.rising && self.natural(exponent, depth) && self.natural(&goal.at(&(exponent + 1)), depth)
            }
            Atom::Holds(_) => self.natural(&goal.at(&i64::from(!goal.rising).into()), depth),
            Atom::Max(a, b) | Atom::Min(a, b) if goal.rising == matches!(atom, Atom::Max(..)) => {
                self.natural(&goal.at(a), depth) || self.natural(&goal.at(b), depth)
            }
            Atom::Max(a, b) | Atom::Min(a, b) => {
                self.natural(&goal.at(a), depth) && self.natural(&goal.at(b), depth)
            }
            Atom::Mod(_, b) => {
                let bound = if goal.rising { zero } else { b - 1 };
                self.natural(&(b - 1), depth) && self.natural(&goal.at(&bound), depth)
            }
            Atom::Div(a, b) => {
                // a - b + 1 <= b * (a div b) <= a, and an integer above -1 is at least 0.
                let bound = if goal.rising { a - b + 1 } else { a.clone() };
                let integral = goal.factor.is_plainly_integral() && goal.rest.is_plainly_integral();
                let slack = if integral { b - 1 } else { zero };
                let scaled = &goal.factor * bound + &goal.rest * b + slack;
                self.natural(&(b - 1), depth) && self.natural(&scaled, depth)
            }
            Atom::Raise(..) | Atom::Call(..) | Atom::Steps(..) | Atom::Sum(..) => false,
        };
        by_meaning
            || (0..self.facts.known.len()).rev().any(|fact| self.bound_by_fact(fact, atom, goal, depth))
    }

    fn bound_by_fact(&mut self, fact: usize, atom: &Atom, goal: &Linear, depth: usize) -> bool {
        let (factor, rest) = self.facts.known[fact].split(atom);
        let bounds_the_right_side = |c: &BigRational| c.is_positive() == goal.rising && c.abs() >= One::one();
        let Some(factor) = factor.constant().filter(bounds_the_right_side) else { return false };
        if self.used.contains(&fact) {
            return false;
        }
        // The fact is `atom * factor + rest >= 0`.
        let bound = rest * Formula::from(-factor.recip());
        self.used.push(fact);
        let shown = self.natural(&goal.at(&bound), depth);
        self.used.pop();
        shown
    }
}

/// `atom * factor + rest`, where the sign of the factor is known.
struct Linear {
    factor: Formula,
    rest: Formula,
    rising: bool,
}

impl Linear {
    fn at(&self, value: &Formula) -> Formula {
        &self.factor * value + &self.rest
    }
}
