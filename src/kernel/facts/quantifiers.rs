//! The facts about quantifiers.

use super::Fact;
use crate::{Op, Sort, Term, Terms};

/// `∀x. P(x)` gives `P(args)`. Also returns `P(args)`.
pub fn instance(terms: &mut Terms, forall: Term, args: &[Term]) -> (Fact, Term) {
    assert_eq!(terms[forall].op, Op::Forall);
    let case = terms.at(terms[forall].parts[0], args);
    (Fact::new(terms.implies(forall, case), terms), case)
}

/// `P(w)` gives `∀x. P(x)`, where `w` is a point at which `P` fails if there is one. Also returns `w`.
pub fn witness(terms: &mut Terms, forall: Term) -> (Fact, Vec<Term>) {
    assert_eq!(terms[forall].op, Op::Forall);
    let lambda = terms[forall].parts[0];
    let Op::Lambda(sorts) = terms[lambda].op.clone() else { unreachable!("a quantifier binds") };
    let point: Vec<_> =
        (0..sorts.len()).map(|at| terms.node(Op::Witness(at), vec![lambda], sorts[at])).collect();
    let case = terms.at(lambda, &point);
    (Fact::new(terms.implies(case, forall), terms), point)
}

/// What holds at `from`, and is carried from each number below `to` to the next, holds at `to`.
/// Also returns those two premises.
pub fn induction(terms: &mut Terms, claim: Term, from: Term, to: Term) -> (Fact, [Term; 2]) {
    let k = terms.variable(Sort::Int);
    let next = terms.offset(k, 1);
    let [at_start, here, at_next, at_end] = [from, k, next, to].map(|place| terms.at(claim, &[place]));
    let step = formula!(terms; (within(k, from, to) && here) => at_next);
    let is_carried = terms.forall(&[k], step);
    let fact = formula!(terms; (at_start && is_carried && (from <= to)) => at_end);
    (Fact::new(fact, terms), [at_start, is_carried])
}

/// Two numbers agree below `width` if each of their bits there does.
pub fn same_bits(terms: &mut Terms, u: Term, v: Term, width: Term) -> Fact {
    let m = terms.variable(Sort::Int);
    let same_here = formula!(terms; within(m, 0, width) => (bit(u, m) == bit(v, m)));
    let same = terms.forall(&[m], same_here);
    Fact::new(formula!(terms; same => (low(u, width) == low(v, width))), terms)
}
