//! Binding and substitution.
//!
//! A bound variable is a number: how many variables are bound between it and its own binder (de Bruijn).
//! With `#n` for `Bound(n)`, the function `x => sum(y in 0..x: A(x, y))` is
//!
//! ```text
//! Lambda(Sum(0, #0, Lambda(true), Lambda(A(#1, #0))))
//! ```
//!
//! where `x` is `#0` outside the inner binders and `#1` inside them. Only closed terms are bound over or
//! put in a variable's place, so no number ever has to be shifted, and nothing is captured.

use rustc_hash::FxHashMap;

use crate::{Op, Term, Terms};

impl Terms {
    /// The function of these variables whose value is `body`.
    pub fn lambda(&mut self, variables: &[Term], body: Term) -> Term {
        assert!(self.is_closed(body), "the body has a loose bound variable");
        let oldest = variables.iter().min().copied();
        let body = self.map(body, |terms, term, depth| {
            match variables.iter().position(|&variable| variable == term) {
                Some(at) => Some(terms.node(Op::Bound(depth + at), vec![], terms[term].sort)),
                None => is_older(term, oldest).then_some(term),
            }
        });
        variables.iter().for_each(|&variable| self.expect_values(&[variable], self[variable].sort));
        let sorts = variables.iter().map(|&variable| self[variable].sort).collect();
        self.node(Op::Lambda(sorts), vec![body], self[body].sort)
    }

    /// The value of a closed `Lambda` at closed arguments.
    pub fn at(&mut self, lambda: Term, args: &[Term]) -> Term {
        let sorts = args.iter().map(|&arg| self[arg].sort).collect();
        assert!(self[lambda].op == Op::Lambda(sorts), "the arguments do not fit the function");
        assert!(self.is_closed(lambda), "the function has a loose bound variable");
        args.iter().for_each(|&arg| self.expect_values(&[arg], self[arg].sort));
        self.map(self[lambda].parts[0], |terms, term, depth| {
            if terms.binders_needed(term) <= depth {
                Some(term)
            } else if let Op::Bound(index) = terms[term].op {
                Some(args[index - depth])
            } else {
                None
            }
        })
    }

    /// Replaces terms by closed terms of the same sorts, all at once.
    pub fn substitute(&mut self, term: Term, from: &[Term], to: &[Term]) -> Term {
        let oldest = from.iter().min().copied();
        self.map(term, |terms, term, _| match from.iter().position(|&old| old == term) {
            Some(at) => Some(terms.checked_replacement(term, to[at])),
            None => is_older(term, oldest).then_some(term),
        })
    }

    /// A term's operation on other parts, which are closed and of the same sorts.
    pub fn rebuild(&mut self, term: Term, parts: Vec<Term>) -> Term {
        let node = self.shared_node(term);
        assert_eq!(parts.len(), node.parts.len());
        let pairs = node.parts.iter().zip(parts);
        let parts = pairs.map(|(&old, new)| self.checked_replacement(old, new)).collect();
        self.construct(&node, parts)
    }

    fn checked_replacement(&self, old: Term, new: Term) -> Term {
        let kind = |term: Term| match &self[term].op {
            Op::Lambda(takes) => (Some(takes), self[term].sort),
            _ => (None, self[term].sort),
        };
        assert!(kind(old) == kind(new) && self.is_closed(new), "a replacement does not fit its place");
        new
    }

    /// `replace` says what becomes of a term under so many binders, or `None` to look at its parts.
    fn map(&mut self, term: Term, replace: impl Fn(&mut Terms, Term, usize) -> Option<Term>) -> Term {
        self.map_under(term, 0, &mut FxHashMap::default(), &replace)
    }

    fn map_under(
        &mut self,
        term: Term,
        depth: usize,
        done: &mut FxHashMap<(Term, usize), Term>,
        replace: &impl Fn(&mut Terms, Term, usize) -> Option<Term>,
    ) -> Term {
        if let Some(result) = done.get(&(term, depth)).copied().or_else(|| replace(self, term, depth)) {
            return result;
        }
        let node = self.shared_node(term);
        let inner = depth + node.op.binds();
        let parts: Vec<_> =
            node.parts.iter().map(|&part| self.map_under(part, inner, done, replace)).collect();
        let result = if parts == node.parts { term } else { self.construct(&node, parts) };
        done.insert((term, depth), result);
        result
    }
}

/// Whether a term was made before all that are looked for, and so holds none of them.
fn is_older(term: Term, oldest_wanted: Option<Term>) -> bool {
    oldest_wanted.is_none_or(|oldest| term < oldest)
}
