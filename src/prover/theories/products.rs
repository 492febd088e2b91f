//! Chooses the facts about products of unknowns. A linear fact is multiplied by a factor when the
//! products that result are already in the goal.
//!
//! With `a * c` and `b * c` in view, the sign of `(a - b) * c` follows from those of `a - b` and `c`. That
//! is how the solver learns that `a <= b` gives `a * c <= b * c`.

use rustc_hash::FxHashSet;
use sheaf_kernel::facts::{self, Fact};
use sheaf_kernel::{Op, Sort, Term, Terms, formula};

use super::{Stage, Theory};
use crate::limits::Limits;
use crate::workspace::{IN_BIT_FACT, IN_PRODUCT_FACT, Sighting, Workspace};

/// Products that share no factor are related only while there are so few.
const FEW_PRODUCTS: usize = 3;

#[derive(Default)]
pub struct Products {
    pending: Vec<Term>,
    products: Vec<Term>,
    multiples: Vec<Multiples>,
    comparisons: Vec<Comparison>,
    /// Pairs of terms, the sign of whose product is to be learnt.
    due: Vec<(Term, Term)>,
    done: FxHashSet<(Term, Term)>,
    has_news: bool,
    /// How many products the facts have brought in.
    added: usize,
}

/// The factors that stand multiplied by one cofactor.
struct Multiples {
    cofactor: Term,
    factors: Vec<Term>,
}

/// A linear term that is compared with 0.
#[derive(Clone, Copy)]
struct Comparison {
    value: Term,
    is_equation: bool,
}

impl Theory for Products {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        let Sighting::New(term, generation) = sighting else { return };
        let terms = &mut workspace.goal.terms;
        match (&terms[term].op, &terms[term].parts[..]) {
            (Op::Product, _) => self.pending.push(term),
            // Of the facts about bits only the equations are worth multiplying, and of those made here none.
            (Op::NotNegative, &[value]) if generation < IN_BIT_FACT => {
                self.comparisons.push(Comparison { value, is_equation: false });
            }
            (Op::Equal, &[a, b]) if generation < IN_PRODUCT_FACT && terms[a].sort == Sort::Int => {
                self.comparisons.push(Comparison { value: terms.subtract(a, b), is_equation: true });
            }
            _ => return,
        }
        self.has_news = true;
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        if stage != Stage::Arithmetic || !std::mem::take(&mut self.has_news) {
            return false;
        }
        let facts = self.facts(&mut workspace.goal.terms, workspace.limits);
        let has_facts = !facts.is_empty();
        facts.into_iter().for_each(|fact| workspace.learn(fact, IN_PRODUCT_FACT));
        has_facts
    }
}

impl Products {
    fn facts(&mut self, terms: &mut Terms, limits: &Limits) -> Vec<Fact> {
        let mut facts = Vec::new();
        for product in std::mem::take(&mut self.pending) {
            for (factor, cofactor) in splits(terms, product, limits) {
                self.add_multiple(terms, factor, cofactor);
            }
            let mut powers = terms.factors(product);
            powers.retain(|&factor| terms[factor].op == Op::Pow2);
            if let [a, b, ..] = powers[..] {
                facts.push(facts::power_of_sum(terms, terms[a].parts[0], terms[b].parts[0]));
            }
            if limits.is_full() && self.products.len() <= FEW_PRODUCTS && self.added < limits.new_products {
                self.relate_through_a_third(terms, product);
            }
            self.products.push(product);
            if limits.is_full() {
                self.complete_squares(terms, product);
            }
        }
        self.multiply_comparisons(terms, limits);
        for (a, b) in std::mem::take(&mut self.due) {
            if self.done.insert((a, b)) {
                facts.push(facts::product(terms, a, b));
            }
        }
        facts
    }

    fn add_multiple(&mut self, terms: &mut Terms, factor: Term, cofactor: Term) {
        let at = self.multiples.iter().position(|multiples| multiples.cofactor == cofactor);
        let at = at.unwrap_or_else(|| {
            self.multiples.push(Multiples { cofactor, factors: Vec::new() });
            self.multiples.len() - 1
        });
        let factors = &mut self.multiples[at].factors;
        let mut compared = vec![terms.number(1)];
        compared.extend(&*factors);
        if let (Op::If, &[_, yes, no]) = (&terms[factor].op, &terms[factor].parts[..]) {
            compared.extend([yes, no]);
        }
        factors.push(factor);

        self.due.push((factor.min(cofactor), factor.max(cofactor)));
        self.due.extend(compared.into_iter().map(|other| (terms.subtract(factor, other), cofactor)));
        self.due.extend(bit_range_gaps(terms, factor, factors).into_iter().map(|gap| (gap, cofactor)));
    }

    fn multiply_comparisons(&mut self, terms: &Terms, limits: &Limits) {
        for &Multiples { cofactor, ref factors } in &self.multiples {
            for &comparison in &self.comparisons {
                if self.done.contains(&(comparison.value, cofactor)) {
                    continue;
                }
                let (summands, _) = terms.summands(comparison.value);
                let monomials = summands.iter().map(|&(_, monomial)| monomial);
                let missing: Vec<_> = monomials.filter(|monomial| !factors.contains(monomial)).collect();
                let is_wanted = match missing[..] {
                    [] => true,
                    [missing] if summands.len() > 1 && self.added < limits.new_products => {
                        is_worth_a_product(terms, comparison, [missing, cofactor], limits)
                    }
                    _ => false,
                };
                if is_wanted {
                    self.added += missing.len();
                    self.due.push((comparison.value, cofactor));
                }
            }
        }
    }

    /// With `a * a` and `b * b` in view, the squares of `a - b` and `a + b` bound `a * b`.
    fn complete_squares(&mut self, terms: &mut Terms, product: Term) {
        let root = |&square: &Term| match terms[square].parts[..] {
            [a, b] if a == b => Some(a),
            _ => None,
        };
        let Some(a) = root(&product) else { return };
        let others: Vec<_> =
            self.products.iter().filter_map(root).filter(|&b| b != a).take(FEW_PRODUCTS).collect();
        for b in others {
            self.due.extend([terms.subtract(a, b), terms.add(a, b)].map(|side| (side, side)));
        }
    }

    /// Relates `a * b` to each `c * d` that shares no factor with it, through `c * b`.
    fn relate_through_a_third(&mut self, terms: &mut Terms, product: Term) {
        let &[a, b] = &terms[product].parts[..] else { return };
        for &other in &self.products {
            let &[first, second] = &terms[other].parts[..] else { continue };
            if [a, b].contains(&first) || [a, b].contains(&second) {
                continue;
            }
            for (c, d) in [(first, second), (second, first)] {
                self.due.push((terms.subtract(a, c), b));
                self.due.push((terms.subtract(b, d), c));
            }
        }
    }
}

/// Two numbers may agree in a range of bits though they differ below it. If `factor` is `v[<m]`, these
/// are the differences between such a range of `v` and of another, where all four ends are factors.
fn bit_range_gaps(terms: &mut Terms, factor: Term, factors: &[Term]) -> Vec<Term> {
    let as_low =
        |&term: &Term| (terms[term].op == Op::Low).then(|| (terms[term].parts[0], terms[term].parts[1]));
    let Some((v, m)) = as_low(&factor) else { return Vec::new() };
    let lows: Vec<_> = factors.iter().filter_map(as_low).collect();
    let is_opposite =
        |&&(w, k): &&(Term, Term)| w != v && k != m && lows.contains(&(v, k)) && lows.contains(&(w, m));
    let opposites = lows.iter().filter(is_opposite);
    opposites.map(|&(w, k)| formula!(terms; low(v, m) - low(v, k) - low(w, m) + low(w, k))).collect()
}

/// Whether multiplying a comparison is worth the one new product that it brings.
fn is_worth_a_product(terms: &Terms, comparison: Comparison, factors: [Term; 2], limits: &Limits) -> bool {
    if comparison.is_equation {
        let degree: usize = factors.iter().map(|&factor| terms.factors(factor).len()).sum();
        terms[factors[0]].op == Op::If || limits.is_full() && degree <= 3
    } else {
        limits.is_full() && factors.iter().all(|&factor| terms[factor].op == Op::Pow2)
    }
}

/// The ways to write a product as one part times the rest.
fn splits(terms: &mut Terms, product: Term, limits: &Limits) -> Vec<(Term, Term)> {
    let factors = terms.factors(product);
    let count = factors.len();
    let subsets: Vec<u64> = if count <= limits.split_factors {
        (1..(1 << count) - 1).collect()
    } else {
        (0..count).map(|at| 1 << at).collect()
    };
    let mut splits = Vec::new();
    for subset in subsets {
        let [part, rest] = [1, 0].map(|side| {
            let chosen = (0..count).filter(|at| (subset >> at) & 1 == side);
            terms.product(chosen.map(|at| factors[at]))
        });
        if !splits.contains(&(part, rest)) {
            splits.push((part, rest));
        }
    }
    splits
}
