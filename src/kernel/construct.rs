//! Constructors of terms. Each gives a term equal to the one that it names; integers are kept as
//! polynomials that are multiplied out.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};
use sheaf_dsl::ir::Fold;

use super::{Node, Op, Sort, Term, Terms};

/// Larger products, and larger powers of 2, are left as they stand.
const MAX_MONOMIALS: usize = 200;
const MAX_DEGREE: usize = 16;
const MAX_BITS: u64 = 4096;

impl Terms {
    /// A node with other parts.
    pub(crate) fn construct(&mut self, node: &Node, parts: Vec<Term>) -> Term {
        match (&node.op, &parts[..]) {
            (Op::And, _) => self.and(parts),
            (Op::Not, &[a]) => self.not(a),
            (Op::If, &[a, b, c]) => self.choose(a, b, c),
            (Op::Equal, &[a, b]) => self.equal(a, b),
            (Op::NotNegative, &[a]) => self.not_negative(a),
            (Op::Linear(numbers), _) => {
                self.linear(numbers.iter().cloned().zip(parts.clone()), numbers[parts.len()].clone())
            }
            (Op::Product, _) => self.product(parts),
            (Op::Div, &[a, b]) => self.div(a, b),
            (Op::Mod, &[a, b]) => self.modulo(a, b),
            (Op::Pow2, &[a]) => self.pow2(a),
            (Op::Low, &[a, b]) => self.low(a, b),
            (Op::Bit, &[a, b]) => self.bit(a, b),
            _ => self.node(node.op.clone(), parts, node.sort),
        }
    }

    pub fn truth(&mut self, value: bool) -> Term {
        let yes = self.node(Op::And, vec![], Sort::Bool);
        if value { yes } else { self.node(Op::Not, vec![yes], Sort::Bool) }
    }

    pub fn as_truth(&self, term: Term) -> Option<bool> {
        match (&self[term].op, &self[term].parts[..]) {
            (Op::And, []) => Some(true),
            (Op::Not, &[inner]) => self.as_truth(inner).map(|value| !value),
            _ => None,
        }
    }

    pub fn conjuncts(&self, term: Term) -> Vec<Term> {
        if self[term].op == Op::And { self[term].parts.clone() } else { vec![term] }
    }

    pub fn and(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut parts: Vec<_> = terms.into_iter().flat_map(|term| self.conjuncts(term)).collect();
        self.expect_sort(&parts, Sort::Bool);
        parts.sort();
        parts.dedup();
        let refuted = |&part: &Term| {
            self[part].op == Op::Not
                && self.conjuncts(self[part].parts[0]).iter().all(|other| parts.binary_search(other).is_ok())
        };
        match parts[..] {
            _ if parts.iter().any(refuted) => self.truth(false),
            [only] => only,
            _ => self.node(Op::And, parts, Sort::Bool),
        }
    }

    pub fn not(&mut self, term: Term) -> Term {
        if self[term].op == Op::Not {
            self[term].parts[0]
        } else {
            self.node(Op::Not, vec![term], Sort::Bool)
        }
    }

    pub fn or(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let denied: Vec<_> = terms.into_iter().map(|term| self.not(term)).collect();
        let none = self.and(denied);
        self.not(none)
    }

    pub fn implies(&mut self, condition: Term, conclusion: Term) -> Term {
        let unmet = self.not(condition);
        self.or([unmet, conclusion])
    }

    pub fn choose(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        self.expect_sort(&[condition], Sort::Bool);
        self.expect_sort(&[yes, no], self[yes].sort);
        match (self.as_truth(condition), self.as_truth(yes), self.as_truth(no)) {
            (Some(value), ..) => [no, yes][usize::from(value)],
            _ if yes == no => yes,
            (_, Some(true), Some(false)) => condition,
            (_, Some(false), Some(true)) => self.not(condition),
            _ => self.node(Op::If, vec![condition, yes, no], self[yes].sort),
        }
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        self.expect_sort(&[a, b], self[a].sort);
        let difference = (self[a].sort == Sort::Int).then(|| self.subtract(a, b));
        match difference.and_then(|difference| self.decide(difference, BigInt::is_zero)) {
            Some(decided) => decided,
            None if a == b => self.truth(true),
            None => self.node(Op::Equal, vec![a, b], Sort::Bool),
        }
    }

    pub fn not_negative(&mut self, term: Term) -> Term {
        let decided = self.decide(term, |number| !number.is_negative());
        decided.unwrap_or_else(|| self.node(Op::NotNegative, vec![term], Sort::Bool))
    }

    /// A test of a number, or of a choice between two numbers.
    fn decide(&mut self, term: Term, test: fn(&BigInt) -> bool) -> Option<Term> {
        match &self.summands(term) {
            (summands, constant) if summands.is_empty() => Some(self.truth(test(constant))),
            (summands, constant) if summands.len() == 1 && self[summands[0].1].op == Op::If => {
                let (scale, parts) = (&summands[0].0, self[summands[0].1].parts.clone());
                let [yes, no] = [self.as_number(parts[1])?, self.as_number(parts[2])?]
                    .map(|number| self.truth(test(&(scale * number + constant))));
                Some(self.choose(parts[0], yes, no))
            }
            _ => None,
        }
    }

    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        let gap = self.subtract(b, a);
        self.not_negative(gap)
    }

    pub fn less(&mut self, a: Term, b: Term) -> Term {
        let opposite = self.at_most(b, a);
        self.not(opposite)
    }

    pub fn within(&mut self, term: Term, from: Term, to: Term) -> Term {
        let bounds = [self.at_most(from, term), self.less(term, to)];
        self.and(bounds)
    }

    pub fn forall(&mut self, variables: &[Term], body: Term) -> Term {
        self.expect_sort(&[body], Sort::Bool);
        if !self.mentions(body, variables) {
            return body;
        }
        let lambda = self.lambda(variables, body);
        self.node(Op::Forall, vec![lambda], Sort::Bool)
    }

    pub fn exists(&mut self, variables: &[Term], body: Term) -> Term {
        let fails = self.not(body);
        let never = self.forall(variables, fails);
        self.not(never)
    }

    pub fn fold(&mut self, fold: Fold, variable: Term, [from, to, filter, body]: [Term; 4]) -> Term {
        self.expect_sort(&[variable], Sort::Int);
        let parts = vec![from, to, self.lambda(&[variable], filter), self.lambda(&[variable], body)];
        self.node(Op::Fold(fold), parts, self[body].sort)
    }

    /// Whether a fold takes in the place `x`, and its body there.
    pub fn fold_at(&mut self, fold: Term, x: Term) -> (Term, Term) {
        assert!(matches!(self[fold].op, Op::Fold(_)), "expected a fold");
        let parts = self[fold].parts.clone();
        let taken = [self.within(x, parts[0], parts[1]), self.at(parts[2], &[x])];
        (self.and(taken), self.at(parts[3], &[x]))
    }

    /// The operation that a fold repeats.
    pub fn combine(&mut self, fold: Fold, a: Term, b: Term) -> Term {
        match fold {
            Fold::Sum => self.add(a, b),
            Fold::Product => self.multiply(a, b),
            Fold::Max => self.max(a, b),
            Fold::Min => self.min(a, b),
            Fold::Function(id) => self.apply(super::Symbol::Function(id), vec![a, b], self[a].sort),
            Fold::Forall => self.and([a, b]),
            Fold::Exists => self.or([a, b]),
        }
    }

    pub fn number(&mut self, value: impl Into<BigInt>) -> Term {
        self.node(Op::Linear(vec![value.into()]), vec![], Sort::Int)
    }

    /// A small number as an integer or as a value of the carrier.
    pub fn literal(&mut self, value: i32, sort: Sort) -> Term {
        let number = self.number(value);
        if sort == Sort::Int { number } else { self.embed(number) }
    }

    pub fn as_number(&self, term: Term) -> Option<BigInt> {
        if let Op::Linear(numbers) = &self[term].op {
            (numbers.len() == 1).then(|| numbers[0].clone())
        } else {
            None
        }
    }

    /// An integer as multiples of monomials, and a constant.
    pub fn summands(&self, term: Term) -> (Vec<(BigInt, Term)>, BigInt) {
        let Node { op: Op::Linear(numbers), parts, .. } = &self[term] else {
            return (vec![(BigInt::one(), term)], BigInt::zero());
        };
        (numbers.iter().cloned().zip(parts.iter().copied()).collect(), numbers[parts.len()].clone())
    }

    pub fn factors(&self, monomial: Term) -> Vec<Term> {
        if self[monomial].op == Op::Product { self[monomial].parts.clone() } else { vec![monomial] }
    }

    pub fn linear(
        &mut self,
        summands: impl IntoIterator<Item = (BigInt, Term)>,
        mut constant: BigInt,
    ) -> Term {
        let mut merged = BTreeMap::<Term, BigInt>::new();
        for (scale, term) in summands {
            self.expect_sort(&[term], Sort::Int);
            let (inner, offset) = self.summands(term);
            constant += &scale * offset;
            inner
                .into_iter()
                .for_each(|(times, monomial)| *merged.entry(monomial).or_default() += times * &scale);
        }
        let (parts, mut numbers): (Vec<_>, Vec<_>) = merged.into_iter().filter(|(_, n)| !n.is_zero()).unzip();
        if parts.len() == 1 && numbers[0].is_one() && constant.is_zero() {
            return parts[0];
        }
        numbers.push(constant);
        self.node(Op::Linear(numbers), parts, Sort::Int)
    }

    /// Small multiples of integers, added up.
    pub fn total<const N: usize>(&mut self, summands: [(i32, Term); N], constant: i32) -> Term {
        self.linear(summands.map(|(scale, term)| (scale.into(), term)), constant.into())
    }

    pub fn offset(&mut self, term: Term, by: i32) -> Term {
        self.total([(1, term)], by)
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        if self[a].sort == Sort::Int {
            self.total([(1, a), (1, b)], 0)
        } else {
            self.node(Op::Add, vec![a, b], Sort::Carrier)
        }
    }

    pub fn negate(&mut self, term: Term) -> Term {
        let minus_one = self.literal(-1, self[term].sort);
        self.multiply(minus_one, term)
    }

    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        if self[a].sort == Sort::Int {
            return self.total([(1, a), (-1, b)], 0);
        }
        let negated = self.negate(b);
        self.add(a, negated)
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        if self[a].sort == Sort::Carrier {
            return self.node(Op::Multiply, vec![a, b], Sort::Carrier);
        }
        let ((left, left_constant), (right, right_constant)) = (self.summands(a), self.summands(b));
        let too_large = |(n, m): &(BigInt, Term)| n.bits() > MAX_BITS || self.factors(*m).len() > MAX_DEGREE;
        let huge = left_constant.bits().min(right_constant.bits()) > MAX_BITS;
        if huge || left.len() * right.len() > MAX_MONOMIALS || left.iter().chain(&right).any(too_large) {
            return self.node(Op::Product, vec![a, b], Sort::Int);
        }
        let constant = -(&left_constant * &right_constant);
        let mut summands = vec![(right_constant, a), (left_constant, b)];
        for ((m, x), (n, y)) in left.iter().flat_map(|x| right.iter().map(move |y| (x, y))) {
            let mut factors = [self.factors(*x), self.factors(*y)].concat();
            factors.sort();
            summands.push((m * n, self.node(Op::Product, factors, Sort::Int)));
        }
        self.linear(summands, constant)
    }

    /// The product of integers.
    pub fn product(&mut self, factors: impl IntoIterator<Item = Term>) -> Term {
        let one = self.number(1);
        factors.into_iter().fold(one, |product, factor| self.multiply(product, factor))
    }

    pub fn max(&mut self, a: Term, b: Term) -> Term {
        let rising = self.at_most(a, b);
        self.choose(rising, b, a)
    }

    pub fn min(&mut self, a: Term, b: Term) -> Term {
        let rising = self.at_most(a, b);
        self.choose(rising, a, b)
    }

    /// 1 where the condition holds, else 0.
    pub fn indicator(&mut self, condition: Term) -> Term {
        let (one, zero) = (self.number(1), self.number(0));
        self.choose(condition, one, zero)
    }

    /// The `m` of a term `2^m`.
    pub fn logarithm(&mut self, term: Term) -> Option<Term> {
        match self.as_number(term) {
            Some(n) if n.is_positive() && n.magnitude().count_ones() == 1 => Some(self.number(n.bits() - 1)),
            _ => (self[term].op == Op::Pow2).then(|| self[term].parts[0]),
        }
    }

    pub fn pow2(&mut self, level: Term) -> Term {
        match self.as_number(level).and_then(|level| level.to_u64()) {
            Some(level) if level <= MAX_BITS => self.number(BigInt::one() << level),
            _ => self.node(Op::Pow2, vec![level], Sort::Int),
        }
    }

    pub fn div(&mut self, v: Term, d: Term) -> Term {
        self.expect_sort(&[v, d], Sort::Int);
        match (self.as_number(v), self.as_number(d)) {
            (_, Some(d)) if d.is_one() => v,
            (Some(v), Some(d)) if !d.is_zero() => self.number(v.div_floor(&d)),
            _ => self.node(Op::Div, vec![v, d], Sort::Int),
        }
    }

    pub fn modulo(&mut self, v: Term, d: Term) -> Term {
        match (self.as_number(v), self.as_number(d), self.logarithm(d)) {
            (Some(v), Some(d), _) if !d.is_zero() => self.number(v.mod_floor(&d)),
            (.., Some(level)) => self.low(v, level),
            _ => self.node(Op::Mod, vec![v, d], Sort::Int),
        }
    }

    pub fn low(&mut self, v: Term, level: Term) -> Term {
        self.expect_sort(&[v, level], Sort::Int);
        let (zero, power) = (self.number(0), self.pow2(level));
        match (self.as_number(v), self.as_number(power)) {
            _ if v == zero || level == zero => zero,
            (Some(v), Some(power)) => self.number(v.mod_floor(&power)),
            _ => self.node(Op::Low, vec![v, level], Sort::Int),
        }
    }

    pub fn high(&mut self, v: Term, level: Term) -> Term {
        let power = self.pow2(level);
        self.div(v, power)
    }

    pub fn bit(&mut self, v: Term, level: Term) -> Term {
        self.expect_sort(&[v, level], Sort::Int);
        match (self.as_number(v), self.as_number(level).and_then(|level| level.to_u64())) {
            (Some(v), _) if v.is_zero() => self.truth(false),
            (Some(v), Some(level)) => self.truth(v.bit(level)),
            _ => self.node(Op::Bit, vec![v, level], Sort::Bool),
        }
    }

    pub fn flip(&mut self, v: Term, level: Term) -> Term {
        self.node(Op::Flip, vec![v, level], Sort::Int)
    }

    pub fn embed(&mut self, integer: Term) -> Term {
        if let (Op::If, &[condition, yes, no]) = (&self[integer].op, &self[integer].parts[..]) {
            let (yes, no) = (self.embed(yes), self.embed(no));
            return self.choose(condition, yes, no);
        }
        self.node(Op::Embed, vec![integer], Sort::Carrier)
    }

    pub fn inverse(&mut self, value: Term) -> Term {
        self.node(Op::Inverse, vec![value], Sort::Carrier)
    }
}
