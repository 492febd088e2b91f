//! Chooses the facts about products of unknowns. Linear facts are multiplied by a factor when the
//! products that result are already in the goal.

use rustc_hash::FxHashSet;
use sheaf_kernel::formula;

use super::Effort;
use sheaf_kernel::facts::{self, Fact};
use sheaf_kernel::{Op, Sort, Term, Terms};

/// Products of more factors are only split one factor at a time.
const MAX_SPLIT: usize = 4;
/// How many times a fact may bring in a product that the goal lacks.
const MAX_NEW: [usize; 2] = [6, 24];

#[derive(Default)]
pub struct Products {
    /// While the terms noted come from the facts made here, which must not feed on themselves.
    pub in_own_fact: bool,
    /// While they come from facts about bits, of which only the equations are worth multiplying.
    pub in_bit_fact: bool,
    pending: Vec<Term>,
    /// Each cofactor, with what it multiplies.
    multiples: Vec<(Term, Vec<Term>)>,
    /// Linear terms that are compared with 0, and whether by an equation.
    comparisons: Vec<(Term, bool)>,
    products: Vec<Term>,
    done: FxHashSet<(Term, Term)>,
    changed: bool,
    new: usize,
}

impl Products {
    pub fn note(&mut self, terms: &mut Terms, term: Term) {
        match (terms[term].op.clone(), &terms[term].parts.clone()[..]) {
            (Op::Product, _) => self.pending.push(term),
            _ if self.in_own_fact => return,
            (Op::NotNegative, &[value]) if !self.in_bit_fact => self.comparisons.push((value, false)),
            (Op::Equal, &[a, b]) if terms[a].sort == Sort::Int => {
                self.comparisons.push((terms.subtract(a, b), true))
            }
            _ => return,
        }
        self.changed = true;
    }

    /// The facts that the terms noted since the last call ask for.
    pub fn facts(&mut self, terms: &mut Terms, effort: Effort) -> Vec<Fact> {
        let (mut pairs, mut due) = (vec![], vec![]);
        if !std::mem::take(&mut self.changed) {
            return due;
        }
        for product in std::mem::take(&mut self.pending) {
            for (factor, rest) in splits(terms, product) {
                self.add(terms, factor, rest, &mut pairs);
            }
            let powers: Vec<_> =
                terms.factors(product).into_iter().filter(|&factor| terms[factor].op == Op::Pow2).collect();
            if let [a, b, ..] = powers[..] {
                due.push(facts::power_of_sum(terms, terms[a].parts[0], terms[b].parts[0]));
            }
            if effort == Effort::Full {
                self.cross(terms, product, &mut pairs);
            }
            self.products.push(product);
        }
        for (rest, factors) in &self.multiples {
            for &(value, is_equation) in &self.comparisons {
                let summands = terms.summands(value).0;
                let missing = summands.iter().filter(|(_, monomial)| !factors.contains(monomial)).count();
                let grows =
                    missing == 1 && summands.len() > 1 && self.new < effort.pick(MAX_NEW[0], MAX_NEW[1]);
                if (missing == 0
                    || grows && worth_growing(terms, (value, is_equation), factors, *rest, effort))
                    && !self.done.contains(&(value, *rest))
                {
                    self.new += missing;
                    pairs.push((value, *rest));
                }
            }
        }
        due.extend(
            pairs
                .into_iter()
                .filter(|&pair| self.done.insert(pair))
                .map(|(a, b)| facts::product(terms, a, b)),
        );
        due
    }

    fn add(&mut self, terms: &mut Terms, factor: Term, rest: Term, pairs: &mut Vec<(Term, Term)>) {
        let at = self.multiples.iter().position(|(other, _)| *other == rest).unwrap_or_else(|| {
            self.multiples.push((rest, vec![]));
            self.multiples.len() - 1
        });
        pairs.extend([(factor.min(rest), factor.max(rest)), (terms.offset(factor, -1), rest)]);
        pairs.extend(self.multiples[at].1.iter().map(|&other| (terms.subtract(factor, other), rest)));
        if let (Op::If, &[_, yes, no]) = (&terms[factor].op, &terms[factor].parts[..]) {
            pairs.extend([yes, no].map(|value| (terms.subtract(factor, value), rest)));
        }
        self.multiples[at].1.push(factor);
        // Two numbers may agree in a stretch of bits though they differ below it.
        let lows: Vec<_> = self.multiples[at]
            .1
            .iter()
            .filter(|&&low| terms[low].op == Op::Low)
            .map(|&low| (terms[low].parts[0], terms[low].parts[1]))
            .collect();
        if let (Op::Low, &[v, m]) = (&terms[factor].op, &terms[factor].parts[..]) {
            for &(w, k) in lows
                .iter()
                .filter(|&&(w, k)| w != v && k != m && lows.contains(&(v, k)) && lows.contains(&(w, m)))
            {
                pairs.push((formula!(terms; low(v, m) - low(v, k) - low(w, m) + low(w, k)), rest));
            }
        }
    }

    /// Relates two products of two factors that share neither, through a third.
    fn cross(&mut self, terms: &mut Terms, product: Term, pairs: &mut Vec<(Term, Term)>) {
        let &[a, b] = &terms[product].parts[..] else { return };
        for &other in self.products.iter().filter(|_| self.products.len() <= 3 && self.new < MAX_NEW[1]) {
            if let [c, d] = terms[other].parts[..]
                && ![a, b].contains(&c)
                && ![a, b].contains(&d)
            {
                pairs.extend(
                    [(c, d), (d, c)]
                        .into_iter()
                        .flat_map(|(c, d)| [(terms.subtract(a, c), b), (terms.subtract(b, d), c)]),
                );
            }
        }
    }
}

/// Whether multiplying a comparison is worth the one new product that it brings.
fn worth_growing(
    terms: &Terms,
    (value, is_equation): (Term, bool),
    present: &[Term],
    rest: Term,
    effort: Effort,
) -> bool {
    let missing = terms
        .summands(value)
        .0
        .into_iter()
        .map(|(_, monomial)| monomial)
        .find(|monomial| !present.contains(monomial));
    missing.is_some_and(|missing| {
        let degree = terms.factors(missing).len() + terms.factors(rest).len();
        if is_equation {
            terms[missing].op == Op::If || effort == Effort::Full && degree <= 3
        } else {
            effort == Effort::Full && [missing, rest].iter().all(|&power| terms[power].op == Op::Pow2)
        }
    })
}

/// The ways to write a product as one part times the rest.
fn splits(terms: &mut Terms, product: Term) -> Vec<(Term, Term)> {
    let (factors, mut found) = (terms.factors(product), vec![]);
    let count = factors.len();
    let choices: Vec<u64> = if count <= MAX_SPLIT {
        (1..(1 << count) - 1).collect()
    } else {
        (0..count).map(|at| 1 << at).collect()
    };
    for choice in choices {
        let [part, rest] = [1, 0].map(|side| {
            terms.product((0..count).filter(|at| (choice >> at) & 1 == side).map(|at| factors[at]))
        });
        if !found.contains(&(part, rest)) {
            found.push((part, rest));
        }
    }
    found
}
