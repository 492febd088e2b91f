//! Chooses which definitions to open first.
//!
//! In `norm(v) = sum(x in 0..n: v(x) * weight(x))`, with `norm` defined by `weight`, only `norm` is worth
//! opening. Both functions stand on one side alone, but `norm` brings in the `weight` that the other side
//! has. A function that stands on both sides is opened later, and last of all if its calls there agree.

use std::cmp::Reverse;

use num_traits::Signed;
use sheaf_dsl::ir::{ExprKind, Fold, ItemId};
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term, Terms};

use super::align::{Alignment, align};
use super::moves::{Calls, Move};
use crate::syntax::{callee, has_sum};
use crate::workspace::Workspace;

/// Why a function might be opened, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// Its calls all have one sign, or one of them is a step of the recursion above another.
    OneSided,
    /// One of its calls stands in no other monomial.
    Unmatched,
    /// One of those two, but opening another function would bring it in again.
    Inner,
    Present,
}

/// What opening a function does to a difference, the mildest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    Light,
    Recursive,
    HoldsSum,
    /// A hint that is about the function no longer fits.
    Hinted,
}

pub struct Unfolding {
    pub reason: Reason,
    pub weight: Weight,
    pub next: Move,
}

/// The functions among the `atoms` of the open monomials, likeliest first.
pub fn functions(
    workspace: &mut Workspace,
    difference: &Difference,
    open: &[usize],
    atoms: &[Term],
    hinted: &[Op],
) -> Vec<Unfolding> {
    let program = workspace.goal.setting.program;
    let mut calls: Vec<_> =
        atoms.iter().filter_map(|&atom| Some((callee(&workspace.goal.terms, atom)?, atom))).collect();
    if calls.is_empty() {
        return Vec::new();
    }
    let one_sided = one_sided(workspace, difference, &calls);
    let suspects = [unmatched(workspace, difference, open), one_sided.clone()].concat();
    let outermost = outermost(workspace, &suspects, &one_sided, &calls);
    calls.sort_by_key(|&(id, _)| (Reverse(program[id].rank), id));
    calls.dedup_by_key(|(id, _)| *id);

    let mut unfoldings = Vec::new();
    for (id, call) in calls {
        let reason = match (outermost.contains(&id), one_sided.contains(&id)) {
            (true, true) => Reason::OneSided,
            (true, false) => Reason::Unmatched,
            (false, _) if suspects.contains(&id) => Reason::Inner,
            (false, _) => Reason::Present,
        };
        let is_hinted = hinted.contains(&Op::Apply(Symbol::Function(id)));
        let (weight, next) = if program[id].recursive {
            (Weight::Recursive, Move::Decided(Calls::Greatest(id)))
        } else if let Some((_, body)) = workspace.goal.unfold(call) {
            let holds_sum = has_sum(&workspace.goal.terms, body);
            (if holds_sum { Weight::HoldsSum } else { Weight::Light }, Move::Unfold(id))
        } else {
            continue;
        };
        // The solver reads the body of a light integer function for itself.
        let is_seen_through = weight == Weight::Light && workspace.goal.terms[call].sort == Sort::Int;
        let reason = if is_seen_through { Reason::Present } else { reason };
        unfoldings.push(Unfolding { reason, weight: if is_hinted { Weight::Hinted } else { weight }, next });
    }
    unfoldings.sort_by_key(|unfolding| (unfolding.reason, unfolding.weight));
    unfoldings
}

/// The moves that unfold a single recursive call or product.
pub fn single_calls(workspace: &Workspace, atoms: &[Term]) -> Vec<Move> {
    let terms = &workspace.goal.terms;
    let is_recursive = |id: ItemId| workspace.goal.setting.program[id].recursive;
    let repeats = |&&atom: &&Term| {
        terms[atom].op == Op::Fold(Fold::Product) || callee(terms, atom).is_some_and(is_recursive)
    };
    atoms.iter().filter(repeats).map(|&atom| Move::UnfoldOne(atom)).collect()
}

fn one_sided(workspace: &mut Workspace, difference: &Difference, calls: &[(ItemId, Term)]) -> Vec<ItemId> {
    let mut functions = Vec::new();
    for &(id, call) in calls {
        let is_called = |monomial: &&Monomial| called(&workspace.goal.terms, &monomial.atoms).contains(&id);
        let mut signs: Vec<_> = difference
            .monomials()
            .iter()
            .filter(is_called)
            .map(|monomial| monomial.coefficient.sign())
            .collect();
        signs.dedup();
        if signs.len() == 1 || is_above_another(workspace, call, calls) {
            functions.push(id);
        }
    }
    functions
}

fn unmatched(workspace: &mut Workspace, difference: &Difference, open: &[usize]) -> Vec<ItemId> {
    let aligned = align(workspace, difference, Alignment::Shifted);
    let monomials = aligned.as_ref().unwrap_or(difference).monomials();
    let terms = &workspace.goal.terms;
    let mut atoms = Vec::new();
    for &at in open {
        let others = (0..monomials.len()).filter(|&other| other != at);
        let matched: Vec<_> = others.flat_map(|other| &monomials[other].atoms).collect();
        atoms.extend(monomials[at].atoms.iter().filter(|atom| !matched.contains(atom)));
    }
    called(terms, &atoms)
}

/// Those of the functions that no other of them leads to.
fn outermost(
    workspace: &mut Workspace,
    functions: &[ItemId],
    one_sided: &[ItemId],
    calls: &[(ItemId, Term)],
) -> Vec<ItemId> {
    let program = workspace.goal.setting.program;
    let mut leaders = Vec::new();
    for &(id, call) in calls.iter().filter(|(id, _)| functions.contains(id)) {
        // A recursion is worth opening for what is in it only where that brings one call down to another.
        if !program[id].recursive || is_above_another(workspace, call, calls) {
            let terms = &workspace.goal.terms;
            let mut inside = called(terms, &terms.subterms(call));
            // A function that stands on both sides will at most be opened, and not all that it calls.
            if one_sided.contains(&id) {
                inside = inside.into_iter().flat_map(|named| program.with_uses(named)).collect();
            } else {
                inside.extend(&program[id].uses);
            }
            leaders.extend(inside.into_iter().map(|inner| (id, inner)));
        }
    }
    let is_brought_in =
        |id| leaders.iter().any(|&(outer, inner)| inner == id && !leaders.contains(&(id, outer)));
    functions.iter().copied().filter(|&id| !is_brought_in(id)).collect()
}

fn called(terms: &Terms, atoms: &[Term]) -> Vec<ItemId> {
    atoms.iter().filter_map(|&atom| callee(terms, atom)).collect()
}

fn is_above_another(workspace: &mut Workspace, call: Term, calls: &[(ItemId, Term)]) -> bool {
    calls.iter().any(|&(_, other)| is_below(workspace, other, call))
}

/// Whether two terms are calls of one function, and the first has plainly the smaller measure.
pub fn is_below(workspace: &mut Workspace, this: Term, that: Term) -> bool {
    let program = workspace.goal.setting.program;
    let terms = &mut workspace.goal.terms;
    let Some(id) = callee(terms, this).filter(|&id| callee(terms, that) == Some(id)) else { return false };
    let Some(&ExprKind::Local(param)) = program[id].decreases.first().map(|measure| &measure.kind) else {
        return false;
    };
    let gap = terms.subtract(terms[that].parts[param.0], terms[this].parts[param.0]);
    terms.as_number(gap).is_some_and(|gap| gap.is_positive())
}
