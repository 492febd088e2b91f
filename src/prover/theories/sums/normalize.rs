//! Brings a difference to the form in which its monomials can be compared: registers replaced by
//! what they hold, sums opened, and impossible cases dropped.

use sheaf_kernel::{Difference, Op, Sort, Term, Terms};

use super::TOO_LARGE;
use crate::scheduler::Prover;
use crate::stop::{Limit, Stop};
use crate::syntax::{bounds, is_sum};
use crate::unify::isolate;
use crate::workspace::equations::Rule;
use crate::workspace::{Polarity, Workspace};

/// Impossible cases are dropped whenever the monomials have doubled in number, from this many.
const FEW_MONOMIALS: usize = 4;

/// What becomes of a sum that is the left side of a known equation.
#[derive(Clone, Copy, PartialEq)]
pub enum KnownSums {
    Replaced {
        has_replaced: bool,
    },
    /// Like any other. The equation may be beside the point, and replacing the sum may hide that it
    /// cancels against another.
    Opened,
    /// The square of a sum has come up. Opened, its terms would have to be matched in each order.
    Squared,
    /// So a sum that is the same in each term of its monomial stays as it is, if it is one factor of several.
    ClosedAsFactors,
}

pub fn normalize(
    prover: &mut Prover,
    mut difference: Difference,
    known_sums: &mut KnownSums,
) -> Result<Difference, Stop> {
    let mut after_pruning = FEW_MONOMIALS;
    for _ in 0..prover.limits.passes + prover.goal.obligation.context.hypotheses.len() {
        difference = difference.merge(&prover.goal.terms);
        if difference.monomials().len() > 2 * after_pruning {
            difference = prune(prover, difference)?;
            after_pruning = difference.monomials().len().max(FEW_MONOMIALS);
        }
        find_rules(prover, &difference);
        if prover.is_overgrown() {
            return Err(Stop::Limit(Limit::Terms));
        }
        let before = difference.monomials().to_vec();
        for at in 0..before.len() {
            difference = simplify(prover, difference, at, known_sums).ok_or(TOO_LARGE)?;
        }
        if difference.monomials() == before {
            return prune(prover, difference);
        }
    }
    Err(Stop::Limit(Limit::Passes))
}

fn find_rules(prover: &mut Prover, difference: &Difference) {
    for monomial in difference.monomials() {
        for &atom in &monomial.atoms {
            prover.observe(atom, Polarity::Both, 0);
        }
        for &variable in &difference.variables()[..monomial.dimension] {
            prover.index.add_point(variable);
        }
    }
    prover.instantiate();
}

/// Drops the monomials whose condition never holds.
fn prune(prover: &mut Prover, mut difference: Difference) -> Result<Difference, Stop> {
    let monomials = difference.monomials().iter();
    let never: Vec<_> = monomials.map(|monomial| prover.goal.terms.not(monomial.condition)).collect();
    let are_impossible = prover.which_hold_at_first(&never);
    for at in (0..never.len()).filter(|&at| are_impossible[at]) {
        difference = difference.discard(&mut prover.goal.terms, at).ok_or(TOO_LARGE)?;
    }
    prover.check_limits()?;
    let rest = difference.merge(&prover.goal.terms);
    if rest.monomials().len() <= prover.limits.monomials { Ok(rest) } else { Err(TOO_LARGE) }
}

/// Takes one step with one monomial.
fn simplify(
    workspace: &mut Workspace,
    difference: Difference,
    at: usize,
    known_sums: &mut KnownSums,
) -> Option<Difference> {
    let monomial = difference.monomials()[at].clone();
    let terms = &mut workspace.goal.terms;
    let conjuncts = terms.conjuncts(monomial.condition);
    if let Some((variable, point)) = pinned(terms, &difference.variables()[..monomial.dimension], &conjuncts)
    {
        return pin(terms, difference, at, variable, point);
    }
    for (place, &atom) in monomial.atoms.iter().enumerate() {
        let is_a_sum = is_sum(&workspace.goal.terms, atom);
        if is_a_sum && *known_sums == KnownSums::Opened {
            continue;
        }
        let mut rules = workspace.rules_for(atom);
        rules.retain(|rule| rule.eager);
        if is_a_sum {
            rules.extend(workspace.equations.replacing(&workspace.goal.terms, atom));
        }
        if let Some(rule) = rules.into_iter().find(|&rule| may_apply(workspace, &difference, at, rule)) {
            if is_a_sum && matches!(known_sums, KnownSums::Replaced { .. }) {
                *known_sums = KnownSums::Replaced { has_replaced: true };
            }
            return rewrite(workspace, difference, at, place, rule);
        }
    }
    let terms = &mut workspace.goal.terms;
    let is_kept = |atom: Term| {
        *known_sums == KnownSums::ClosedAsFactors
            && monomial.atoms.len() > 1
            && !terms.mentions(atom, difference.variables())
    };
    let Some(sum) = monomial.atoms.iter().position(|&atom| is_sum(terms, atom) && !is_kept(atom)) else {
        return Some(difference);
    };
    if matches!(known_sums, KnownSums::Replaced { .. })
        && monomial.atoms.get(sum + 1) == monomial.atoms.get(sum)
    {
        *known_sums = KnownSums::Squared;
    }
    difference.open(terms, at, sum)
}

/// The part of a rule's condition that a monomial's does not plainly give.
fn remaining(workspace: &mut Workspace, condition: Term, when: Term) -> Term {
    let goal = &mut *workspace.goal;
    let given = goal.terms.conjuncts(condition);
    let mut needed = goal.terms.conjuncts(when);
    needed.retain(|conjunct| {
        !given.contains(conjunct) && !goal.obligation.context.hypotheses.contains(conjunct)
    });
    goal.terms.and(needed)
}

/// Whether a rule is about the monomial's variables only, and has not been ruled out for it.
pub fn may_apply(workspace: &mut Workspace, difference: &Difference, at: usize, rule: Rule) -> bool {
    let monomial = &difference.monomials()[at];
    let case = remaining(workspace, monomial.condition, rule.when);
    let later = &difference.variables()[monomial.dimension..];
    let terms = &mut workspace.goal.terms;
    let both = terms.and([monomial.condition, case]);
    terms.as_truth(both) != Some(false) && !terms.mentions(case, later) && !terms.mentions(rule.right, later)
}

/// Replaces an atom where a rule applies. The monomial itself goes at the next merge.
pub fn rewrite(
    workspace: &mut Workspace,
    difference: Difference,
    at: usize,
    atom: usize,
    rule: Rule,
) -> Option<Difference> {
    let mut monomial = difference.monomials()[at].clone();
    let case = remaining(workspace, monomial.condition, rule.when);
    let always = workspace.always();
    let terms = &mut workspace.goal.terms;
    let left = monomial.atoms.remove(atom);
    let multiplier = (monomial.coefficient, monomial.atoms);
    difference.split(terms, at, case)?.add_zero(terms, (Some(at), always), multiplier, (left, rule.right))
}

/// Puts its only value in the place of one of a monomial's variables.
pub fn pin(
    terms: &mut Terms,
    difference: Difference,
    at: usize,
    variable: usize,
    point: Term,
) -> Option<Difference> {
    let mut others = difference.variables()[..difference.monomials()[at].dimension].to_vec();
    let mut old = others[..others.len() - 1].to_vec();
    others.remove(variable);
    old.insert(variable, terms.substitute(point, &others, &old));
    difference.reindex(terms, at, &old, &others)
}

/// A variable to which the conjuncts leave one value, and that value.
fn pinned(terms: &mut Terms, variables: &[Term], conjuncts: &[Term]) -> Option<(usize, Term)> {
    for (at, &variable) in variables.iter().enumerate().rev() {
        for &conjunct in conjuncts {
            if let (Op::Equal, &[a, b]) = (&terms[conjunct].op, &terms[conjunct].parts[..])
                && terms[a].sort == Sort::Int
                && let Some(point) = isolate(terms, variable, a, b)
            {
                return Some((at, point));
            }
        }
        let range = bounds(terms, variable, conjuncts);
        if let Some(&point) = range.from.iter().find(|&&from| range.to.contains(&terms.offset(from, 1))) {
            return Some((at, point));
        }
    }
    None
}
