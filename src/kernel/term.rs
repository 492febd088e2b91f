//! Shared terms, binding and substitution.
//!
//! Every operation is total. Where a run would fail, a term takes the value given at its [`Op`],
//! and a separate obligation shows that no run gets there.

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Fold, InputId, ItemId, Type};

/// A term's parts are always smaller than the term itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Int,
    Bool,
    Carrier,
}

impl Sort {
    pub fn of(ty: Type) -> Sort {
        match ty {
            Type::Int | Type::Nat => Sort::Int,
            Type::Bool => Sort::Bool,
            Type::Carrier => Sort::Carrier,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Input(InputId),
    Function(ItemId),
    /// A variable, a function parameter, or one state of a register.
    Fresh(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Apply(Symbol),
    /// Binds one variable of each sort in its only part.
    Lambda(Vec<Sort>),
    /// A bound variable, by de Bruijn's index.
    Bound(usize),
    /// Of a `Lambda`.
    Forall,
    /// Of a `Lambda`: this coordinate of a point where it is false, if there is one.
    Witness(usize),
    /// `[from, to, filter, body]`, the last two being `Lambda`s. Without an identity, an empty fold is
    /// some value. Never `Fold::Forall` or `Fold::Exists`.
    Fold(Fold),
    /// Of no parts, true.
    And,
    Not,
    If,
    Equal,
    NotNegative,
    /// A coefficient for each part, and then a constant.
    Linear(Vec<BigInt>),
    Product,
    /// Rounds down; `v div 0` is 0.
    Div,
    /// `v - d * (v div d)`.
    Mod,
    /// `2^m`, and 1 for a negative `m`.
    Pow2,
    /// `v mod 2^m`.
    Low,
    /// Whether bit `m` of `v` is set; false for a negative `m`.
    Bit,
    /// `v` with bit `m` flipped; `v` for a negative `m`.
    Flip,
    Embed,
    Add,
    Multiply,
    /// The inverse of 0 is some value.
    Inverse,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub parts: Vec<Term>,
    pub sort: Sort,
}

#[derive(Clone, Default)]
pub struct Terms {
    /// Each node, with the number of binders that it needs around it.
    nodes: Vec<(std::sync::Arc<Node>, usize)>,
    shared: FxHashMap<std::sync::Arc<Node>, Term>,
    symbols: u32,
}

impl std::ops::Index<Term> for Terms {
    type Output = Node;

    fn index(&self, term: Term) -> &Node {
        &self.nodes[term.0 as usize].0
    }
}

impl Terms {
    pub(super) fn node(&mut self, op: Op, parts: Vec<Term>, sort: Sort) -> Term {
        let node = Node { op, parts, sort };
        if let Some(&term) = self.shared.get(&node) {
            return term;
        }
        let inside = node.parts.iter().map(|part| self.nodes[part.0 as usize].1).max().unwrap_or(0);
        let binders = match &node.op {
            Op::Bound(index) => index + 1,
            Op::Lambda(sorts) => inside.saturating_sub(sorts.len()),
            _ => inside,
        };
        let (term, node) = (Term(self.nodes.len() as u32), std::sync::Arc::new(node));
        self.nodes.push((node.clone(), binders));
        self.shared.insert(node, term);
        term
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the term means something outside the binders around it.
    pub fn is_closed(&self, term: Term) -> bool {
        self.nodes[term.0 as usize].1 == 0
    }

    pub fn symbol(&mut self) -> Symbol {
        self.symbols += 1;
        Symbol::Fresh(self.symbols)
    }

    pub fn variable(&mut self, sort: Sort) -> Term {
        let symbol = self.symbol();
        self.apply(symbol, vec![], sort)
    }

    pub fn apply(&mut self, symbol: Symbol, args: Vec<Term>, sort: Sort) -> Term {
        self.node(Op::Apply(symbol), args, sort)
    }

    /// The function of these variables whose value is `body`.
    pub fn lambda(&mut self, variables: &[Term], body: Term) -> Term {
        let oldest = variables.iter().min().copied();
        let body = self.map(body, 0, &mut FxHashMap::default(), &|terms, term, depth| match variables
            .iter()
            .position(|&variable| variable == term)
        {
            Some(at) => Some(terms.node(Op::Bound(depth + at), vec![], terms[term].sort)),
            None => oldest.is_none_or(|oldest| term < oldest).then_some(term),
        });
        let sorts = variables.iter().map(|&variable| self[variable].sort).collect();
        self.node(Op::Lambda(sorts), vec![body], self[body].sort)
    }

    /// The value of a closed `Lambda` at closed arguments.
    pub fn at(&mut self, lambda: Term, args: &[Term]) -> Term {
        let sorts = args.iter().map(|&arg| self[arg].sort).collect();
        assert!(self[lambda].op == Op::Lambda(sorts) && self.is_closed(lambda));
        assert!(args.iter().all(|&arg| self.is_closed(arg)));
        self.map(self[lambda].parts[0], 0, &mut FxHashMap::default(), &|terms, term, depth| match terms[term]
            .op
        {
            _ if terms.nodes[term.0 as usize].1 <= depth => Some(term),
            Op::Bound(index) => Some(args[index - depth]),
            _ => None,
        })
    }

    /// Replaces closed terms by closed terms, all at once.
    pub fn substitute(&mut self, term: Term, from: &[Term], to: &[Term]) -> Term {
        let oldest = from.iter().min().copied();
        self.map(term, 0, &mut FxHashMap::default(), &|_, term, _| match from
            .iter()
            .position(|&old| old == term)
        {
            Some(at) => Some(to[at]),
            None => oldest.is_none_or(|oldest| term < oldest).then_some(term),
        })
    }

    fn map(
        &mut self,
        term: Term,
        depth: usize,
        done: &mut FxHashMap<(Term, usize), Term>,
        leaf: &impl Fn(&mut Terms, Term, usize) -> Option<Term>,
    ) -> Term {
        if let Some(result) = done.get(&(term, depth)).copied().or_else(|| leaf(self, term, depth)) {
            return result;
        }
        let node = self.nodes[term.0 as usize].0.clone();
        let inner = depth + if let Op::Lambda(sorts) = &node.op { sorts.len() } else { 0 };
        let parts: Vec<_> = node.parts.iter().map(|&part| self.map(part, inner, done, leaf)).collect();
        let result = if parts == node.parts { term } else { self.rebuild(&node, parts) };
        done.insert((term, depth), result);
        result
    }

    /// The term and all that is inside it, each once, outermost first.
    pub fn subterms(&self, term: Term) -> Vec<Term> {
        let (mut found, mut seen, mut stack) = (vec![], FxHashSet::default(), vec![term]);
        while let Some(next) = stack.pop() {
            if seen.insert(next) {
                found.push(next);
                stack.extend(self[next].parts.iter().rev());
            }
        }
        found
    }

    pub fn mentions(&self, term: Term, any_of: &[Term]) -> bool {
        any_of.iter().any(|&other| other <= term)
            && self.subterms(term).iter().any(|inner| any_of.contains(inner))
    }
}
