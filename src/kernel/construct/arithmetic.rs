//! Arithmetic. An integer is kept as a polynomial that is multiplied out: `(x + 1) * (x - y)` is
//! `Linear(x, -y, Product(x, x), -Product(x, y))`. Values of the carrier are left as they are written,
//! since which laws they have depends on the item.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Zero};

use super::MAX_BITS;
use crate::{Node, Op, Sort, Term, Terms};

/// Larger products are left as they stand.
const MAX_MONOMIALS: usize = 200;
const MAX_DEGREE: usize = 16;

impl Terms {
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

    /// Multiples of integers and a constant, added up.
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
            for (times, monomial) in inner {
                *merged.entry(monomial).or_default() += times * &scale;
            }
        }
        merged.retain(|_, coefficient| !coefficient.is_zero());
        let (parts, mut numbers): (Vec<_>, Vec<_>) = merged.into_iter().unzip();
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
        let (left, left_constant) = self.summands(a);
        let (right, right_constant) = self.summands(b);
        let is_large = |(coefficient, monomial): &(BigInt, Term)| {
            coefficient.bits() > MAX_BITS || self.factors(*monomial).len() > MAX_DEGREE
        };
        if left_constant.bits().min(right_constant.bits()) > MAX_BITS
            || left.len() * right.len() > MAX_MONOMIALS
            || left.iter().chain(&right).any(is_large)
        {
            return self.node(Op::Product, vec![a, b], Sort::Int);
        }
        // With a = A + c and b = B + d, the product is d a + c b - c d + A B.
        let constant = -(&left_constant * &right_constant);
        let mut summands = vec![(right_constant, a), (left_constant, b)];
        for (left_coefficient, left_monomial) in &left {
            for (right_coefficient, right_monomial) in &right {
                let mut factors = [self.factors(*left_monomial), self.factors(*right_monomial)].concat();
                factors.sort();
                let monomial = self.node(Op::Product, factors, Sort::Int);
                summands.push((left_coefficient * right_coefficient, monomial));
            }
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

    /// An integer as that multiple of the carrier's 1.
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
