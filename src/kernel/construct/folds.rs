//! Quantifiers and folds.

use sheaf_dsl::ir::Fold;

use crate::{Op, Sort, Symbol, Term, Terms};

impl Terms {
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

    /// Joins `body` over the values of `variable` in `from..to` that pass the filter.
    pub fn fold(&mut self, fold: Fold, variable: Term, [from, to, filter, body]: [Term; 4]) -> Term {
        self.expect_sort(&[variable], Sort::Int);
        let parts = vec![from, to, self.lambda(&[variable], filter), self.lambda(&[variable], body)];
        self.node(Op::Fold(fold), parts, self[body].sort)
    }

    /// `base^exponent` as a product of equal factors, which is 1 for a negative exponent.
    pub fn raise(&mut self, base: Term, exponent: Term) -> Term {
        let x = self.variable(Sort::Int);
        let parts = [self.number(0), exponent, self.truth(true), base];
        self.fold(Fold::Product, x, parts)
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
            Fold::Function(id) => self.apply(Symbol::Function(id), vec![a, b], self[a].sort),
            Fold::Forall => self.and([a, b]),
            Fold::Exists => self.or([a, b]),
        }
    }
}
