//! What a term looks like.

use rustc_hash::FxHashSet;
use sheaf_dsl::ir::{Fold, ItemId};
use sheaf_kernel::{Op, Sort, Symbol, Term, Terms, facts};

use crate::unify::isolate;

/// Whether a term reads a register, a table or a variable of the carrier.
pub fn is_state(terms: &Terms, term: Term) -> bool {
    let node = &terms[term];
    let is_unknown = matches!(node.op, Op::Apply(Symbol::Fresh(_) | Symbol::Input(_)));
    is_unknown && (node.sort == Sort::Carrier || !node.parts.is_empty())
}

/// Whether algebra treats a term as a whole.
pub fn is_atom(terms: &Terms, term: Term) -> bool {
    is_state(terms, term) || matches!(terms[term].op, Op::Apply(Symbol::Function(_)) | Op::Fold(_))
}

pub fn is_sum(terms: &Terms, term: Term) -> bool {
    terms[term].op == Op::Fold(Fold::Sum)
}

/// Whether a term is a product of equal factors.
pub fn is_power(terms: &Terms, term: Term) -> bool {
    let node = &terms[term];
    node.op == Op::Fold(Fold::Product) && terms.is_closed(terms[node.parts[3]].parts[0])
}

/// Whether the values of a fold are plain arithmetic, or go by the bits of some numbers.
pub fn is_pure(terms: &Terms, fold: Term) -> bool {
    let is_read = |term: Term| symbol(terms, term).is_some() && !terms.is_closed(term);
    let is_any_bit = |term: Term| terms[term].op == Op::Bit && !terms.is_closed(terms[term].parts[1]);
    let inside = terms.subterms(fold);
    inside.iter().copied().any(is_any_bit) || !inside.into_iter().any(is_read)
}

pub fn is_lambda(terms: &Terms, term: Term) -> bool {
    matches!(terms[term].op, Op::Lambda(_))
}

pub fn has_fold(terms: &Terms, term: Term) -> bool {
    terms.subterms(term).into_iter().any(|inner| matches!(terms[inner].op, Op::Fold(_)))
}

/// A term and what is inside it. A witness is a plain number, whatever it was chosen for.
pub fn outside_witnesses(terms: &Terms, term: Term) -> Vec<Term> {
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut pending = vec![term];
    while let Some(next) = pending.pop() {
        if !matches!(terms[next].op, Op::Witness(_)) && seen.insert(next) {
            found.push(next);
            pending.extend(&terms[next].parts);
        }
    }
    found
}

pub fn has_witness(terms: &Terms, term: Term) -> bool {
    let node = &terms[term];
    let is_arithmetic = matches!(node.op, Op::Linear(_) | Op::If);
    matches!(node.op, Op::Witness(_))
        || is_arithmetic && node.parts.iter().any(|&part| has_witness(terms, part))
}

pub fn has_sum(terms: &Terms, term: Term) -> bool {
    terms.subterms(term).into_iter().any(|inner| is_sum(terms, inner))
}

pub fn symbol(terms: &Terms, term: Term) -> Option<Symbol> {
    if let Op::Apply(symbol) = terms[term].op { Some(symbol) } else { None }
}

/// The user's function that a term calls.
pub fn callee(terms: &Terms, term: Term) -> Option<ItemId> {
    if let Op::Apply(Symbol::Function(id)) = terms[term].op { Some(id) } else { None }
}

/// A formula without its `not`, and whether it had none.
pub fn literal(terms: &Terms, formula: Term) -> (Term, bool) {
    if terms[formula].op == Op::Not { (terms[formula].parts[0], false) } else { (formula, true) }
}

/// Takes `forall`s and conditions off a formula. Gives the conditions, and what they are to imply.
pub fn premises_and_claim(terms: &mut Terms, mut formula: Term) -> (Term, Term) {
    let mut premises = Vec::new();
    loop {
        let (core, is_positive) = literal(terms, formula);
        match (&terms[core].op, terms[core].parts.clone(), is_positive) {
            (Op::Forall, parts, true) => {
                let (_, point) = facts::witness(terms, core);
                formula = terms.at(parts[0], &point);
            }
            (Op::And, denied, false) if !denied.is_empty() => {
                let size = |&at: &usize| terms.subterms(denied[at]).len();
                let largest = (0..denied.len()).max_by_key(size).unwrap_or(0);
                premises.extend(without(&denied, largest));
                formula = terms.not(denied[largest]);
            }
            _ => return (terms.and(premises), formula),
        }
    }
}

/// The applications with arguments in some terms, outside any binder.
pub fn applications(terms: &Terms, inside: &[Term]) -> Vec<Term> {
    let is_application = |&term: &Term| {
        symbol(terms, term).is_some() && !terms[term].parts.is_empty() && terms.is_closed(term)
    };
    inside.iter().flat_map(|&term| terms.subterms(term)).filter(is_application).collect()
}

/// The levels at which a term cuts a number into bits.
pub fn levels(terms: &mut Terms, term: Term) -> Vec<Term> {
    match (&terms[term].op, &terms[term].parts[..]) {
        (Op::Pow2, &[level]) | (Op::Low, &[_, level]) if terms.is_closed(level) => vec![level],
        (Op::Bit | Op::Flip, &[_, level]) if terms.is_closed(level) => vec![level, terms.offset(level, 1)],
        _ => Vec::new(),
    }
}

/// What multiplies `factor` in an integer.
pub fn cofactor(terms: &mut Terms, value: Term, factor: Term) -> Term {
    let mut multiples = Vec::new();
    for (scale, monomial) in terms.summands(value).0 {
        let mut factors = terms.factors(monomial);
        if let Some(at) = factors.iter().position(|&other| other == factor) {
            factors.remove(at);
            multiples.push((scale, terms.product(factors)));
        }
    }
    terms.linear(multiples, 0.into())
}

/// A list without the element at one place.
pub fn without(list: &[Term], at: usize) -> Vec<Term> {
    [&list[..at], &list[at + 1..]].concat()
}

/// What some conjuncts say of a variable `x`.
#[derive(Default)]
pub struct Bounds {
    /// `from <= x`.
    pub from: Vec<Term>,
    /// `x < to`.
    pub to: Vec<Term>,
    /// The conjuncts that do not mention `x`.
    pub rest: Vec<Term>,
}

pub fn bounds(terms: &mut Terms, x: Term, conjuncts: &[Term]) -> Bounds {
    let mut found = Bounds::default();
    let zero = terms.number(0);
    for &conjunct in conjuncts {
        let (comparison, is_positive) = literal(terms, conjunct);
        if !terms.mentions(conjunct, &[x]) {
            found.rest.push(conjunct);
        } else if let (Op::NotNegative, &[value]) = (&terms[comparison].op, &terms[comparison].parts[..])
            && let Some(root) = isolate(terms, x, value, zero)
        {
            let is_rising = value == terms.subtract(x, root);
            let edge = if is_rising { root } else { terms.offset(root, 1) };
            let side = if is_rising == is_positive { &mut found.from } else { &mut found.to };
            side.push(edge);
        }
    }
    found
}
