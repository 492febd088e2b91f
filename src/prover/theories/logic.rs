//! Works a claim down through `and`, `or`, `if`, quantifiers and predicates, to the relations in it.

use sheaf_kernel::{Op, Sort, Symbol, Term, facts};

use super::quantifiers::offered;
use super::{Claim, Tactic, Theory, Turn};
use crate::scheduler::Prover;
use crate::stop::{Outcome, Stop};
use crate::syntax::{literal, outside_witnesses, without};
use crate::workspace::Workspace;

pub struct Logic;

impl Theory for Logic {
    fn tactics(&self, workspace: &mut Workspace, claim: Claim) -> Vec<Tactic> {
        let terms = &workspace.goal.terms;
        let (core, is_positive) = literal(terms, claim.formula);
        let offer = |name, run| vec![Tactic { name, turn: Turn::Early, run }];
        match (&terms[core].op, is_positive) {
            (Op::And, true) => offer("each part", each_part),
            (Op::And, false) => offer("one side", one_side),
            (Op::If, _) => offer("each branch", each_branch),
            (Op::Forall, true) => offer("any point", any_point),
            (Op::Forall, false) if !workspace.index.offered.is_empty() => offer("the witness", given_point),
            (Op::Apply(Symbol::Function(_)), _) => offer("definition", by_definition),
            (Op::Equal, true) if terms[terms[core].parts[0]].sort == Sort::Bool => {
                offer("both directions", both_directions)
            }
            _ => Vec::new(),
        }
    }
}

fn each_part(prover: &mut Prover, claim: Claim) -> Outcome {
    let parts = prover.goal.terms.conjuncts(claim.formula);
    parts.into_iter().try_for_each(|formula| prover.establish(Claim { formula, ..claim }))
}

/// One side of an `or`, where the others fail.
fn one_side(prover: &mut Prover, claim: Claim) -> Outcome {
    let none = prover.goal.terms.not(claim.formula);
    let denied = prover.goal.terms.conjuncts(none);
    let mut reason = Stop::NoTactic;
    for at in (0..denied.len()).rev() {
        let formula = prover.goal.terms.not(denied[at]);
        if needs_algebra(prover, formula) {
            let given = prover.goal.terms.and(without(&denied, at).into_iter().chain([claim.given]));
            let Err(stop) = prover.try_tactics(Claim { given, formula, ..claim }) else { return Ok(()) };
            reason = reason.or(stop);
        }
    }
    Err(reason)
}

/// Whether a formula asserts something that the solver cannot see by itself.
fn needs_algebra(workspace: &Workspace, formula: Term) -> bool {
    let terms = &workspace.goal.terms;
    let has_folds = !workspace.index.folds.is_empty();
    outside_witnesses(terms, formula).into_iter().any(|term| match terms[term].op {
        Op::Fold(_) => true,
        Op::Apply(_) => terms[term].sort == Sort::Carrier || has_folds && !terms[term].parts.is_empty(),
        _ => false,
    })
}

fn each_branch(prover: &mut Prover, claim: Claim) -> Outcome {
    let (choice, is_positive) = literal(&prover.goal.terms, claim.formula);
    let parts = prover.goal.terms[choice].parts.clone();
    let otherwise = prover.goal.terms.not(parts[0]);
    for (case, branch) in [(parts[0], parts[1]), (otherwise, parts[2])] {
        let given = prover.goal.terms.and([claim.given, case]);
        let formula = if is_positive { branch } else { prover.goal.terms.not(branch) };
        prover.establish(Claim { given, formula, ..claim })?;
    }
    Ok(())
}

fn any_point(prover: &mut Prover, claim: Claim) -> Outcome {
    let terms = &mut prover.goal.terms;
    let (_, point) = facts::witness(terms, claim.formula);
    let lambda = terms[claim.formula].parts[0];
    let formula = terms.at(lambda, &point);
    prover.establish(Claim { formula, ..claim })
}

/// An `exists`, at the values that a hint offers.
fn given_point(prover: &mut Prover, claim: Claim) -> Outcome {
    let never = prover.goal.terms.not(claim.formula);
    let mut reason = Stop::NoTactic;
    for point in offered::fitting(prover, never) {
        let (fact, fails) = facts::instance(&mut prover.goal.terms, never, &point);
        prover.goal.learn(fact);
        let formula = prover.goal.terms.not(fails);
        let Err(stop) = prover.establish(Claim { formula, ..claim }) else { return Ok(()) };
        reason = reason.or(stop);
    }
    Err(reason)
}

fn by_definition(prover: &mut Prover, claim: Claim) -> Outcome {
    let (call, is_positive) = literal(&prover.goal.terms, claim.formula);
    let (_, body) = prover.goal.unfold(call).ok_or(Stop::NoTactic)?;
    let formula = if is_positive { body } else { prover.goal.terms.not(body) };
    prover.establish(Claim { formula, depth: claim.depth + 1, ..claim })
}

fn both_directions(prover: &mut Prover, claim: Claim) -> Outcome {
    let sides = prover.goal.terms[claim.formula].parts.clone();
    for (supposed, formula) in [(sides[0], sides[1]), (sides[1], sides[0])] {
        let given = prover.goal.terms.and([claim.given, supposed]);
        prover.establish(Claim { given, formula, ..claim })?;
    }
    Ok(())
}
