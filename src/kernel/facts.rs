//! Every fact about numbers, folds and quantifiers that the kernel assumes. Each holds whatever
//! terms stand for its letters, and a test evaluates each on small numbers.

use num_bigint::BigInt;
use num_traits::Zero;
use sheaf_dsl::ir::Fold;

use crate::term::ArenaId;
use crate::{Op, Sort, Term, Terms};

/// A formula that is true for all values of its variables.
#[derive(Clone, Copy, Debug)]
pub struct Fact {
    formula: Term,
    arena: ArenaId,
}

impl Fact {
    fn new(formula: Term, terms: &Terms) -> Fact {
        terms.expect_values(&[formula], Sort::Bool);
        Fact { formula, arena: terms.id() }
    }

    pub(crate) fn formula(self, terms: &Terms) -> Term {
        terms.expect_arena(self.arena);
        self.formula
    }
}

macro_rules! facts {
    ($($(#[$doc:meta])* $name:ident($($letter:ident),*) { $(($($formula:tt)+)),+ $(,)? })*) => {
        $(
            $(#[$doc])*
            pub fn $name(terms: &mut Terms, $($letter: Term),*) -> Fact {
                terms.expect_values(&[$($letter),*], Sort::Int);
                let all = [$(formula!(terms; $($formula)+)),+];
                Fact::new(terms.and(all), terms)
            }
        )*

        /// Each fact about integers, with the number of its letters.
        #[cfg(test)]
        pub(super) const ARITHMETIC: &[(&str, usize, super::tests::Schema)] = &[$(
            (stringify!($name), [$(stringify!($letter)),*].len(), |terms, letters| {
                let &[$($letter),*] = letters else { unreachable!() };
                $name(terms, $($letter),*)
            }),
        )*];
    };
}

facts! {
    power(m) {
        (1 <= pow2(m)),
        (m < pow2(m)),
        ((m <= 0) => (pow2(m) == 1)),
    }
    powers(m, k) {
        ((m <= k) => (pow2(m) <= pow2(k))),
        (((0 <= m) && (m < k)) => ((2 * pow2(m)) <= pow2(k))),
        (((0 <= m) && (k == (m + 1))) => (pow2(k) == (2 * pow2(m)))),
    }
    power_of_sum(m, k) {
        (((0 <= m) && (0 <= k)) => (pow2(m + k) == (pow2(m) * pow2(k)))),
    }
    low(v, m) {
        (within(low(v, m), 0, pow2(m))),
        (within(v, 0, pow2(m)) => (low(v, m) == v)),
        (within(v, -pow2(m), 0) => (low(v, m) == (v + pow2(m)))),
        ((pow2(m) <= v) => (pow2(m) <= (v - low(v, m)))),
        ((v < 0) => ((v - low(v, m) + pow2(m)) <= 0)),
    }
    /// The bits from `m` up to `k`.
    levels(v, m, k) {
        ((m <= k) => within(low(v, k) - low(v, m), 0, pow2(k) - pow2(m) + 1)),
        ((m <= k) => ((low(v, k) <= low(v, m)) || ((low(v, m) + pow2(m)) <= low(v, k)))),
    }
    /// A block of `2^m` numbers does not straddle `2^k`.
    block_fits(v, m, k) {
        (((m <= k) && (v < pow2(k))) => ((v - low(v, m) + pow2(m)) <= pow2(k))),
    }
    bit(v, m) {
        ((0 <= m) => (low(v, m + 1) == (low(v, m) + choose(bit(v, m), pow2(m), 0)))),
    }
    flip(v, n) {
        ((0 <= n) => (flip(v, n) == (v + choose(bit(v, n), -pow2(n), pow2(n))))),
        ((0 <= n) => (bit(flip(v, n), n) == (!bit(v, n)))),
    }
    flip_low(v, n, m) {
        (low(flip(v, n), m) == (low(v, m) + choose(m <= n, 0, flip(v, n) - v))),
    }
    flip_bit(v, n, m) {
        ((m == n) || (bit(flip(v, n), m) == bit(v, m))),
    }
    flip_fits(v, n, k) {
        (((n < k) && within(v, 0, pow2(k))) => within(flip(v, n), 0, pow2(k))),
    }
    /// The bits of `v` from `e` up are those of `v div 2^e`.
    digits(v, e, f) {
        (((0 <= e) && (0 <= f)) => (low(v, e + f) == (low(v, e) + (low(high(v, e), f) * pow2(e))))),
    }
    high_bit(v, e, f) {
        (((0 <= e) && (0 <= f)) => (bit(high(v, e), f) == bit(v, e + f))),
    }
    high_twice(v, e, f) {
        (((0 <= e) && (0 <= f)) => (high(high(v, e), f) == high(v, e + f))),
    }
    division(v, d) {
        (v == ((d * div(v, d)) + modulo(v, d))),
        ((0 < d) => within(modulo(v, d), 0, d)),
        ((d < 0) => within(modulo(v, d), d + 1, 1)),
    }
    quotient(y, d, z) {
        ((d == 0) || (div((y * d) + z, d) == (y + div(z, d)))),
    }
    /// The sign of a product, and that it lies no nearer to 0 than its factors.
    product(a, b) {
        (((a == 0) || (b == 0)) => ((a * b) == 0)),
        (((0 < a) && (0 < b)) => ((a + b) <= ((a * b) + 1))),
        (((a < 0) && (0 < b)) => ((a * b) <= (a - b + 1))),
        (((0 < a) && (b < 0)) => ((a * b) <= (b - a + 1))),
        (((a < 0) && (b < 0)) => (0 <= ((a * b) + a + b + 1))),
    }
}

/// A multiple of `2^m` lies between no two neighbouring multiples; this says so for those up to
/// `reach` from 0.
///
/// For `k >= m`, `low(v, k)` and `flip(v, k)` differ from `v` by a multiple of `2^m`, and `2^k` from 0.
/// So `v - low(v, k) + 3 * 2^j` is a multiple where `k >= m` and `j >= m`: replace the summands one by
/// one, and 0 is left.
pub fn multiple(terms: &mut Terms, term: Term, m: Term, reach: i32) -> Option<Fact> {
    terms.expect_values(&[term, m], Sort::Int);
    let power = terms.pow2(m);
    let mut rest = term;
    let mut conditions = Vec::new();
    while let Some((scale, outermost)) = terms.summands(rest).0.pop() {
        let (congruent, k) = congruent(terms, &scale, outermost, m)?;
        conditions.push(terms.at_most(m, k));
        rest = terms.linear([(1.into(), rest), (-&scale, outermost), (scale, congruent)], 0.into());
    }
    conditions.push(formula!(terms; low(rest, m) == 0));
    let mut gaps = Vec::new();
    for times in -reach..reach {
        let below = terms.total([(times, power)], 0);
        gaps.push(formula!(terms; (term <= below) || ((below + power) <= term)));
    }
    let is_multiple = terms.and(conditions);
    let lies_in_no_gap = terms.and(gaps);
    Some(Fact::new(terms.implies(is_multiple, lies_in_no_gap), terms))
}

/// An older term and a level `k`, such that `scale` times it is `scale * monomial` modulo `2^k`.
fn congruent(terms: &mut Terms, scale: &BigInt, monomial: Term, m: Term) -> Option<(Term, Term)> {
    if let (Op::Low | Op::Flip, &[v, k]) = (&terms[monomial].op, &terms[monomial].parts[..]) {
        return Some((v, k));
    }
    let (zero, power) = (terms.number(0), terms.pow2(m));
    if terms.as_number(power).is_some_and(|power| (scale % power).is_zero()) {
        return Some((zero, m));
    }
    let k = terms.factors(monomial).into_iter().find_map(|factor| terms.logarithm(factor))?;
    Some((zero, k))
}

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

/// A fold is its last value, joined to the fold of the others if there are any; an empty sum is 0
/// and an empty product 1. Also returns what the fold equals. Only for a fold with no filter.
pub fn last_value(terms: &mut Terms, whole: Term) -> Option<(Fact, Term)> {
    let node = terms[whole].clone();
    let (&Op::Fold(fold), &[from, to, filter, body]) = (&node.op, &node.parts[..]) else { return None };
    if !takes_all(terms, filter) {
        return None;
    }
    let place = terms.offset(to, -1);
    let last = terms.at(body, &[place]);
    let others = terms.rebuild(whole, vec![from, place, filter, body]);
    let joined = terms.combine(fold, others, last);
    let value = if let Fold::Sum | Fold::Product = fold {
        let identity = terms.literal(i32::from(fold == Fold::Product), node.sort);
        formula!(terms; choose(from < to, joined, identity))
    } else {
        formula!(terms; choose(from < place, joined, choose(from < to, last, whole)))
    };
    Some((Fact::new(terms.equal(whole, value), terms), value))
}

/// A maximum or minimum bounds all its values, and is one of them if it has any.
pub fn extreme(terms: &mut Terms, whole: Term) -> Option<Fact> {
    let Op::Fold(fold @ (Fold::Max | Fold::Min)) = terms[whole].op else { return None };
    let x = terms.variable(Sort::Int);
    let (taken, value) = terms.fold_at(whole, x);
    let bounded = if fold == Fold::Max {
        formula!(terms; taken => (value <= whole))
    } else {
        formula!(terms; taken => (whole <= value))
    };
    let attained = formula!(terms; taken && (value == whole));
    let bounded = terms.forall(&[x], bounded);
    let attained = terms.exists(&[x], attained);
    let any = inhabited(terms, whole);
    Some(Fact::new(formula!(terms; bounded && (any => attained)), terms))
}

/// That a fold has at least one value.
pub(super) fn inhabited(terms: &mut Terms, fold: Term) -> Term {
    let parts = terms[fold].parts.clone();
    if takes_all(terms, parts[2]) {
        return terms.less(parts[0], parts[1]);
    }
    let x = terms.variable(Sort::Int);
    let (taken, _) = terms.fold_at(fold, x);
    terms.exists(&[x], taken)
}

fn takes_all(terms: &Terms, filter: Term) -> bool {
    terms.as_truth(terms[filter].parts[0]) == Some(true)
}

/// What a field adds to a ring, said of one term: 1 and -1 are not 0, a product is 0 just when
/// a factor is, and what is not 0 has an inverse.
pub(super) fn field(terms: &mut Terms, term: Term) -> Fact {
    let zero = terms.literal(0, Sort::Carrier);
    let law = match (&terms[term].op, &terms[term].parts[..]) {
        (Op::Multiply, &[a, b]) => formula!(terms; (term == zero) == ((a == zero) || (b == zero))),
        (Op::Inverse, &[a]) => formula!(terms; (a == zero) || ((a * term) == embed(1))),
        _ => formula!(terms; (!(embed(1) == zero)) && (!(embed(-1) == zero))),
    };
    Fact::new(law, terms)
}
