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
//! put in a variable's place, so nothing is captured. Numbers are shifted in one case alone: when a
//! `Lambda` takes the place of a function that is called at bound variables.

use rustc_hash::FxHashMap;

use crate::{Op, Sort, Symbol, Term, Terms};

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
        let Op::Lambda(sorts) = &self[lambda].op else { panic!("this is no function") };
        let fit =
            sorts.len() == args.len() && args.iter().zip(sorts).all(|(&arg, &sort)| self.fits(arg, sort));
        assert!(fit, "the arguments do not fit the function");
        self.applied(lambda, args)
    }

    /// The value of a closed `Lambda` at arguments that may have loose bound variables.
    pub(crate) fn applied(&mut self, lambda: Term, args: &[Term]) -> Term {
        assert!(self.is_closed(lambda), "the function has a loose bound variable");
        self.map_loose(self[lambda].parts[0], &|terms, _, index, depth| {
            terms.shifted(args[index - depth], depth)
        })
    }

    /// The same term, as it is written under so many more binders.
    fn shifted(&mut self, term: Term, by: usize) -> Term {
        self.map_loose(term, &|terms, sort, index, _| terms.node(Op::Bound(index + by), vec![], sort))
    }

    /// `replace` is given the sort and number of each loose bound variable, and the binders around it.
    fn map_loose(&mut self, term: Term, replace: &dyn Fn(&mut Terms, Sort, usize, usize) -> Term) -> Term {
        self.map(term, |terms, term, depth| {
            if terms.binders_needed(term) <= depth {
                Some(term)
            } else if let Op::Bound(index) = terms[term].op {
                Some(replace(terms, terms[term].sort, index, depth))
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

    /// Puts each symbol of `to` in the place of that of `from`, all at once.
    pub(crate) fn rename(&mut self, term: Term, from: &[Symbol], to: &[Symbol]) -> Term {
        let mut inner_first = self.subterms(term);
        inner_first.sort_unstable();
        let mut renamed = FxHashMap::default();
        for old in inner_first {
            let mut node = (*self.shared_node(old)).clone();
            if let Some(at) = from.iter().position(|&symbol| node.op == Op::Apply(symbol)) {
                node.op = Op::Apply(to[at]);
            }
            let parts = node.parts.iter().map(|part| renamed[part]).collect();
            renamed.insert(old, self.construct(&node, parts));
        }
        renamed[&term]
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
