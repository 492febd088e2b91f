//! Powers of 2, division and bits. Numbers are worked out; all else is left to the facts.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};
use sheaf_dsl::ir::UnaryOperator;

use super::MAX_BITS;
use crate::{Op, Sort, Term, Terms};

impl Terms {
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

    /// `v[<level]`
    pub fn low(&mut self, v: Term, level: Term) -> Term {
        self.expect_sort(&[v, level], Sort::Int);
        let (zero, power) = (self.number(0), self.pow2(level));
        match (self.as_number(v), self.as_number(power)) {
            _ if v == zero || level == zero => zero,
            (Some(v), Some(power)) => self.number(v.mod_floor(&power)),
            _ => self.node(Op::Low, vec![v, level], Sort::Int),
        }
    }

    /// `v[>=level]`
    pub fn high(&mut self, v: Term, level: Term) -> Term {
        let power = self.pow2(level);
        self.div(v, power)
    }

    /// `v[level] = 1`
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

    pub fn xor(&mut self, a: Term, b: Term) -> Term {
        match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.number(a ^ b),
            _ => self.node(Op::Xor, vec![a, b], Sort::Int),
        }
    }

    pub fn bitand(&mut self, a: Term, b: Term) -> Term {
        match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.number(a & b),
            _ => self.node(Op::BitAnd, vec![a, b], Sort::Int),
        }
    }

    pub fn unary(&mut self, operator: UnaryOperator, v: Term) -> Term {
        match self.as_number(v) {
            Some(v) => self.number(operator.value(&v).unwrap_or(0)),
            None => self.node(Op::Unary(operator), vec![v], Sort::Int),
        }
    }

    pub fn popcount(&mut self, v: Term) -> Term {
        self.unary(UnaryOperator::Popcount, v)
    }

    pub fn floor_log2(&mut self, v: Term) -> Term {
        self.unary(UnaryOperator::FloorLog2, v)
    }

    pub fn ceil_log2(&mut self, v: Term) -> Term {
        self.unary(UnaryOperator::CeilLog2, v)
    }
}
