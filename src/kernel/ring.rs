//! The rule for rings and finite sums.
//!
//! A [`Difference`] is the two sides of an equation, subtracted and written as monomials. Each
//! monomial is summed over all integer values of some variables, and is 0 outside a finite set. Every
//! method keeps the total, given some premises. The equation follows if the monomials cancel at
//! each point.

use num_bigint::BigInt;
use num_traits::Zero;
use sheaf_dsl::ir::Fold;

use crate::term::ArenaId;
use crate::{Goal, Op, Sort, Term, Terms};

const MAX_MONOMIALS: usize = 2000;
const MAX_VARIABLES: usize = 12;
/// Longer products are compared in one order only.
const MAX_PERMUTED: usize = 4;

/// The sum, over the first `dimension` variables where `condition` holds, of a multiple of a product.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Monomial {
    pub dimension: usize,
    pub condition: Term,
    pub coefficient: BigInt,
    /// Integers and values of the carrier.
    pub atoms: Vec<Term>,
}

/// A method that returns `None` may have left the difference unusable, so each takes it by value.
#[derive(Clone)]
pub struct Difference {
    /// Of the goal that it was made for.
    arena: ArenaId,
    claim: Term,
    given: Term,
    relation: Term,
    /// New, so that no hypothesis mentions them, and a premise holds for all their values.
    variables: Vec<Term>,
    monomials: Vec<Monomial>,
    premises: Vec<Term>,
}

impl Difference {
    /// Starts to prove, where `given` holds, an equation or that an integer is not negative.
    pub fn new(goal: &mut Goal, given: Term, relation: Term) -> Option<Self> {
        let terms = &mut goal.terms;
        terms.expect_values(&[given, relation], Sort::Bool);
        let value = match (&terms[relation].op, &terms[relation].parts[..]) {
            (Op::NotNegative, &[value]) => value,
            (Op::Equal, &[a, b]) if goal.own_setting.is_ring(terms[a].sort) => terms.subtract(a, b),
            _ => return None,
        };
        let variables = (0..MAX_VARIABLES).map(|_| terms.variable(Sort::Int)).collect();
        let monomials = times(
            terms,
            Monomial { dimension: 0, condition: given, coefficient: 1.into(), atoms: vec![] },
            value,
        )?;
        Some(Difference {
            arena: terms.id(),
            claim: terms.implies(given, relation),
            given,
            relation,
            variables,
            monomials,
            premises: vec![],
        })
    }

    pub fn monomials(&self) -> &[Monomial] {
        &self.monomials
    }

    pub fn variables(&self) -> &[Term] {
        &self.variables
    }

    pub fn premises(&self) -> &[Term] {
        &self.premises
    }

    /// Whether terms mention only the first `dimension` variables, so that a later sum captures none.
    fn in_scope(&self, terms: &Terms, dimension: usize, offered: &[Term]) -> Option<()> {
        offered.iter().for_each(|&term| terms.expect_values(&[term], terms[term].sort));
        let later = self.variables.get(dimension..)?;
        offered.iter().all(|&term| !terms.mentions(term, later)).then_some(())
    }

    /// Puts the first of `with` in a monomial's place and the others at the end.
    fn replace(mut self, at: usize, with: Vec<Monomial>) -> Option<Self> {
        self.monomials[at].coefficient = BigInt::zero();
        let mut with = with.into_iter();
        with.next().into_iter().for_each(|first| self.monomials[at] = first);
        self.monomials.extend(with);
        (self.monomials.len() <= MAX_MONOMIALS).then_some(self)
    }

    /// Joins like monomials, and drops those that are plainly 0.
    pub fn merge(mut self, terms: &Terms) -> Self {
        terms.expect_arena(self.arena);
        self.monomials
            .sort_by(|a, b| (a.dimension, &a.atoms, a.condition).cmp(&(b.dimension, &b.atoms, b.condition)));
        self.monomials.dedup_by(|next, kept| {
            let like = (next.dimension, &next.atoms, next.condition)
                == (kept.dimension, &kept.atoms, kept.condition);
            kept.coefficient += if like { &next.coefficient } else { &BigInt::ZERO };
            like
        });
        self.monomials.retain(|m| !m.coefficient.is_zero() && terms.as_truth(m.condition) != Some(false));
        self
    }

    /// Drops a monomial. Premise: its condition never holds.
    pub fn discard(mut self, terms: &mut Terms, at: usize) -> Option<Self> {
        terms.expect_arena(self.arena);
        self.premises.push(terms.not(self.monomials[at].condition));
        self.replace(at, vec![])
    }

    /// Leaves in place the part of a monomial where `case` holds, and puts the rest at the end.
    pub fn split(self, terms: &mut Terms, at: usize, case: Term) -> Option<Self> {
        terms.expect_arena(self.arena);
        let whole = &self.monomials[at];
        self.in_scope(terms, whole.dimension, &[case])?;
        let parts = [case, terms.not(case)]
            .map(|case| Monomial { condition: terms.and([whole.condition, case]), ..whole.clone() });
        self.replace(at, parts.into())
    }

    /// Distributes a monomial's other atoms over one that is a sum, whose variable joins the monomial's.
    pub fn open(self, terms: &mut Terms, at: usize, atom: usize) -> Option<Self> {
        terms.expect_arena(self.arena);
        let mut inner = self.monomials[at].clone();
        let sum = Some(inner.atoms.remove(atom)).filter(|&sum| terms[sum].op == Op::Fold(Fold::Sum))?;
        let (taken, body) = terms.fold_at(sum, *self.variables.get(inner.dimension)?);
        (inner.dimension, inner.condition) = (inner.dimension + 1, terms.and([inner.condition, taken]));
        let opened = times(terms, inner, body)?;
        self.replace(at, opened)
    }

    /// Adds `coefficient * atoms * (right - left)`, summed over the part of monomial `like` where
    /// `when` holds (with no monomial, just once). Premise: `left = right` there.
    pub fn add_zero(
        mut self,
        terms: &mut Terms,
        (like, when): (Option<usize>, Term),
        (coefficient, mut atoms): (BigInt, Vec<Term>),
        (left, right): (Term, Term),
    ) -> Option<Self> {
        terms.expect_arena(self.arena);
        let (dimension, place) =
            like.map_or((0, self.given), |at| (self.monomials[at].dimension, self.monomials[at].condition));
        let offered = [&atoms[..], &[when, left, right]].concat();
        self.in_scope(terms, dimension, &offered)?;
        // An equation among integers takes in no value of the carrier.
        (self.sort(terms) == Sort::Carrier
            || atoms.iter().chain([&left]).all(|&term| terms[term].sort == Sort::Int))
        .then_some(())?;
        let (condition, zero) = (terms.and([place, when]), terms.subtract(right, left));
        self.premises.push(formula!(terms; condition => (left == right)));
        atoms.sort();
        self.monomials.extend(times(terms, Monomial { dimension, condition, coefficient, atoms }, zero)?);
        (self.monomials.len() <= MAX_MONOMIALS).then_some(self)
    }

    /// Changes a monomial's variables: the old ones are `old` in terms of the new, and the new ones are
    /// `new` in terms of the old. Their number may change. Premise: `old` undoes `new` wherever the
    /// condition holds. The new condition keeps just the points where `new` undoes `old`.
    pub fn reindex(mut self, terms: &mut Terms, at: usize, old: &[Term], new: &[Term]) -> Option<Self> {
        terms.expect_arena(self.arena);
        let Monomial { dimension, condition, coefficient, atoms } = self.monomials[at].clone();
        (old.len() == dimension).then_some(())?;
        self.in_scope(terms, new.len(), old)?;
        self.in_scope(terms, dimension, new)?;
        let round_trip = |terms: &mut Terms, outer: &[Term], inner: &[Term]| {
            let mut same = vec![];
            for (&variable, &term) in self.variables.iter().zip(outer) {
                let back = terms.substitute(term, &self.variables[..inner.len()], inner);
                same.push(terms.equal(variable, back));
            }
            terms.and(same)
        };
        let (undone, kept) = (round_trip(terms, old, new), round_trip(terms, new, old));
        self.premises.push(terms.implies(condition, undone));
        let condition = terms.substitute(condition, &self.variables[..dimension], old);
        let mut moved = vec![Monomial {
            dimension: new.len(),
            condition: terms.and([condition, kept]),
            coefficient,
            atoms: vec![],
        }];
        for atom in atoms {
            let atom = terms.substitute(atom, &self.variables[..dimension], old);
            moved = all_times(terms, moved, atom)?;
        }
        self.replace(at, moved)
    }

    /// Sums over a last variable that no atom mentions. Premise: the condition is `rest`, with that
    /// variable in `from..to`.
    pub fn count(mut self, terms: &mut Terms, at: usize, rest: Term, from: Term, to: Term) -> Option<Self> {
        terms.expect_arena(self.arena);
        let whole = self.monomials[at].clone();
        let dimension = whole.dimension.checked_sub(1)?;
        self.in_scope(terms, dimension, &[&whole.atoms[..], &[rest, from, to]].concat())?;
        let (condition, x) = (whole.condition, self.variables[dimension]);
        self.premises.push(formula!(terms; condition == (rest && within(x, from, to))));
        let (condition, length) = (formula!(terms; rest && (from < to)), terms.subtract(to, from));
        let counted = times(terms, Monomial { dimension, condition, ..whole }, length)?;
        self.replace(at, counted)
    }

    fn sort(&self, terms: &Terms) -> Sort {
        terms[terms[self.relation].parts[0]].sort
    }

    /// For each monomial, that it cancels: where it counts, the integer parts of all the monomials
    /// that count and have its values of the carrier add up to 0 (for `>= 0`, to at least 0).
    pub fn balances(&self, terms: &mut Terms) -> Vec<Term> {
        let mut entries = vec![];
        for monomial in &self.monomials {
            let (integers, mut values): (Vec<_>, Vec<_>) =
                monomial.atoms.iter().partition(|&&atom| terms[atom].sort == Sort::Int);
            values.sort_by_key(|&value| head(terms, value));
            let (heads, amount): (Vec<_>, _) =
                (values.iter().map(|&value| head(terms, value)).collect(), terms.product(integers));
            let amount = terms.linear([(monomial.coefficient.clone(), amount)], BigInt::zero());
            entries.push(((monomial.dimension, heads), values, monomial.condition, amount));
        }
        let mut balances = vec![];
        for (kind, values, condition, _) in &entries {
            let mut amounts = vec![];
            for &(_, ref others, counts, amount) in entries.iter().filter(|entry| entry.0 == *kind) {
                let same = same_multiset(terms, values, others, values.len() <= MAX_PERMUTED);
                amounts.push((1.into(), formula!(terms; choose(counts && same, amount, 0))));
            }
            let (condition, total) = (*condition, terms.linear(amounts, BigInt::zero()));
            let exact = terms[self.relation].op == Op::Equal;
            balances.push(if exact {
                formula!(terms; condition => (total == 0))
            } else {
                formula!(terms; condition => (0 <= total))
            });
        }
        balances
    }

    /// Makes the claim known, if the premises hold and every monomial cancels.
    pub fn conclude(&self, goal: &mut Goal) -> bool {
        goal.terms.expect_arena(self.arena);
        let premises = [self.balances(&mut goal.terms), self.premises.clone()].concat();
        goal.infer(&premises, self.claim)
    }
}

/// What kind of atom a term is. Only atoms of one kind are compared.
pub fn head(terms: &Terms, atom: Term) -> (Option<super::Symbol>, bool) {
    match terms[atom].op {
        Op::Apply(symbol) => (Some(symbol), false),
        ref op => (None, *op == Op::Inverse),
    }
}

/// That two lists hold equal values, in some order or in the same one. Either is an equivalence.
fn same_multiset(terms: &mut Terms, these: &[Term], those: &[Term], any_order: bool) -> Term {
    let Some((&first, others)) = these.split_first() else { return terms.truth(true) };
    let mut ways = vec![];
    for at in 0..if any_order { those.len() } else { 1 } {
        if head(terms, those[at]) == head(terms, first) {
            let rest = same_multiset(terms, others, &[&those[..at], &those[at + 1..]].concat(), any_order);
            let same = terms.equal(first.min(those[at]), first.max(those[at]));
            ways.push(terms.and([same, rest]));
        }
    }
    terms.or(ways)
}

/// A monomial times a term, multiplied out.
fn times(terms: &mut Terms, mut monomial: Monomial, term: Term) -> Option<Vec<Monomial>> {
    if monomial.coefficient.is_zero() || terms.as_truth(monomial.condition) == Some(false) {
        return Some(vec![]);
    }
    let (node, mut result) = (terms[term].clone(), vec![]);
    match (&node.op, &node.parts[..]) {
        (Op::If, &[condition, yes, no]) => {
            for (case, value) in [(condition, yes), (terms.not(condition), no)] {
                let condition = terms.and([monomial.condition, case]);
                result.extend(times(terms, Monomial { condition, ..monomial.clone() }, value)?);
            }
        }
        (Op::Add, parts) => {
            for &part in parts {
                result.extend(times(terms, monomial.clone(), part)?);
            }
        }
        (Op::Linear(numbers), parts) => {
            for (at, number) in numbers.iter().enumerate().filter(|(_, number)| !number.is_zero()) {
                let scaled = Monomial { coefficient: number * &monomial.coefficient, ..monomial.clone() };
                result.extend(if let Some(&part) = parts.get(at) {
                    times(terms, scaled, part)?
                } else {
                    vec![scaled]
                });
            }
        }
        (Op::Multiply | Op::Product | Op::Embed, parts) => {
            result =
                parts.iter().try_fold(vec![monomial], |product, &part| all_times(terms, product, part))?;
        }
        _ => {
            monomial.atoms.insert(monomial.atoms.partition_point(|&atom| atom < term), term);
            result.extend((monomial.atoms.len() <= MAX_MONOMIALS).then_some(Some(monomial))?);
        }
    }
    (result.len() <= MAX_MONOMIALS).then_some(result)
}

fn all_times(terms: &mut Terms, monomials: Vec<Monomial>, term: Term) -> Option<Vec<Monomial>> {
    monomials.into_iter().try_fold(vec![], |mut result, monomial| {
        result.extend(times(terms, monomial, term)?);
        (result.len() <= MAX_MONOMIALS).then_some(result)
    })
}
