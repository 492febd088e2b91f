//! Guesses equations that the conclusion may hang on, and proves them on the side.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::{Op, Term};

use super::Claim;
use crate::scheduler::Prover;
use crate::workspace::Workspace;

/// Equates sums and products that algebra does not reach: under a division or a call, or as the values
/// of a maximum. Says whether any were equal.
pub fn equate_inner_folds(prover: &mut Prover) -> bool {
    let always = prover.always();
    let mut has_proved = false;
    for equation in likely_equations(prover).into_iter().take(prover.limits.conjectures) {
        has_proved |= prove_plainly(prover, always, equation);
    }
    has_proved
}

fn likely_equations(workspace: &mut Workspace) -> Vec<Term> {
    let Workspace { goal, index, .. } = workspace;
    let terms = &mut goal.terms;
    let mut covers = terms.subterms(goal.obligation.conclusion);
    covers.retain(|&term| matches!(terms[term].op, Op::Inverse | Op::Div | Op::Mod | Op::Low | Op::Apply(_)));
    let witnesses = if index.extremes.is_empty() { Vec::new() } else { index.witnesses.concat() };

    // Only folds that are taken at the same witnesses are compared.
    let mut placed = Vec::new();
    for &fold in &index.folds {
        if !matches!(terms[fold].op, Op::Fold(Fold::Max | Fold::Min)) {
            let place: Vec<_> = witnesses.iter().filter(|&&point| terms.mentions(fold, &[point])).collect();
            placed.push((fold, place));
        }
    }
    let mut equations = Vec::new();
    for &(fold, ref place) in &placed {
        let is_covered = covers.iter().any(|&cover| terms.mentions(cover, &[fold]));
        for &(other, _) in placed.iter().filter(|(other, there)| *other != fold && there == place) {
            let is_alike = terms[fold].op == terms[other].op && terms[fold].sort == terms[other].sort;
            if is_alike && (is_covered || !place.is_empty() && fold < other) {
                equations.push(terms.equal(other, fold));
            }
        }
    }
    equations
}

/// Proves equations that stand inside conditions, outright or from each other. Says whether it learnt any.
pub fn equate_conditions(prover: &mut Prover) -> bool {
    let terms = &prover.goal.terms;
    let is_compound = |side: &Term| matches!(terms[*side].op, Op::Add | Op::Multiply | Op::Fold(_));
    let mut equations = prover.index.conditions.clone();
    equations.sort_by_key(|&equation| !terms[equation].parts.iter().any(is_compound));
    equations.truncate(prover.limits.conjectures);

    let always = prover.always();
    let mut has_learnt = false;
    for &wanted in &equations {
        let known = prover.goal.facts();
        if prove_plainly(prover, always, wanted) {
            has_learnt |= prover.goal.facts() > known;
            continue;
        }
        for &given in equations.iter().filter(|&&given| given != wanted) {
            has_learnt |= prove_plainly(prover, given, wanted);
        }
    }
    has_learnt
}

/// Establishes a claim, but none that it leads to.
fn prove_plainly(prover: &mut Prover, given: Term, formula: Term) -> bool {
    let depth = prover.limits.depth;
    prover.establish(Claim { given, formula, depth }).is_ok()
}
