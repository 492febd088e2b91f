//! Brings a difference to the form in which its monomials can be compared: registers replaced by
//! what they hold, sums opened, and impossible cases dropped.

use super::instances::Polarity;
use super::prover::Prover;
use super::rules::Rule;
use super::unify::isolate;
use sheaf_kernel::{Difference, Op, Sort, Term, Terms};

const MAX_PASSES: usize = 200;
/// A difference with more monomials than this after pruning is given up.
const MAX_MONOMIALS: usize = 300;

impl Prover<'_, '_> {
    pub fn normalize(&mut self, mut difference: Difference) -> Option<Difference> {
        let mut pruned = 4;
        for _ in 0..MAX_PASSES {
            difference = difference.merge(&self.goal.terms);
            if difference.monomials().len() > 2 * pruned {
                difference = self.prune(difference)?;
                pruned = difference.monomials().len().max(4);
            }
            self.look_at(&difference);
            let before = difference.monomials().to_vec();
            for at in 0..before.len() {
                difference = self.simplify(difference, at)?;
            }
            if difference.monomials() == before {
                return self.prune(difference);
            }
        }
        None
    }

    /// Finds the facts about a difference's atoms.
    pub fn look_at(&mut self, difference: &Difference) {
        for monomial in difference.monomials() {
            monomial.atoms.iter().for_each(|&atom| self.observe(atom, Polarity::Both, 0));
            for variable in &difference.variables()[..monomial.dimension] {
                if !self.found.points.contains(variable) {
                    self.found.points.push(*variable);
                }
            }
        }
        while self.instantiate() {}
    }

    fn prune(&mut self, mut difference: Difference) -> Option<Difference> {
        let terms = &mut self.goal.terms;
        let never: Vec<_> =
            difference.monomials().iter().map(|monomial| terms.not(monomial.condition)).collect();
        let asked: Vec<_> =
            (0..never.len()).filter(|&at| !self.found.possible.contains(&never[at])).collect();
        let answers = self.which_hold(&asked.iter().map(|&at| never[at]).collect::<Vec<_>>());
        for (at, impossible) in asked.into_iter().zip(answers) {
            if impossible {
                difference = difference.discard(&mut self.goal.terms, at)?;
            } else {
                self.found.possible.insert(never[at]);
            }
        }
        Some(difference.merge(&self.goal.terms))
            .filter(|rest| rest.monomials().len() <= MAX_MONOMIALS && !self.is_spent())
    }

    /// Takes one step with one monomial.
    fn simplify(&mut self, difference: Difference, at: usize) -> Option<Difference> {
        let (terms, monomial) = (&mut self.goal.terms, difference.monomials()[at].clone());
        let (variables, conjuncts) =
            (difference.variables()[..monomial.dimension].to_vec(), terms.conjuncts(monomial.condition));
        if let Some((variable, point)) = pinned(terms, &variables, &conjuncts) {
            return pin(terms, difference, at, variable, point);
        }
        for (place, &atom) in monomial.atoms.iter().enumerate() {
            let rules = self.found.rules.for_atom(&mut self.goal.terms, atom);
            if let Some(rule) =
                rules.into_iter().find(|&rule| rule.eager && self.may_apply(&difference, at, rule))
            {
                return self.rewrite(difference, at, place, rule);
            }
        }
        let terms = &mut self.goal.terms;
        if let Some(sum) =
            monomial.atoms.iter().position(|&atom| terms[atom].op == Op::Fold(sheaf_dsl::ir::Fold::Sum))
        {
            return difference.open(terms, at, sum);
        }
        Some(difference)
    }

    /// The part of a rule's condition that a monomial's does not plainly give.
    fn remaining(&mut self, condition: Term, when: Term) -> Term {
        let (have, mut need) = (self.goal.terms.conjuncts(condition), self.goal.terms.conjuncts(when));
        need.retain(|&conjunct| {
            !have.contains(&conjunct) && !self.goal.obligation.context.hypotheses.contains(&conjunct)
        });
        self.goal.terms.and(need)
    }

    /// Whether a rule is about the monomial's variables only, and has not been ruled out for it.
    pub fn may_apply(&mut self, difference: &Difference, at: usize, rule: Rule) -> bool {
        let monomial = &difference.monomials()[at];
        let (case, later) =
            (self.remaining(monomial.condition, rule.when), &difference.variables()[monomial.dimension..]);
        let terms = &mut self.goal.terms;
        let both = terms.and([monomial.condition, case]);
        terms.as_truth(both) != Some(false)
            && !terms.mentions(case, later)
            && !terms.mentions(rule.right, later)
    }

    /// Replaces an atom where a rule applies. The monomial itself goes at the next merge.
    pub fn rewrite(
        &mut self,
        difference: Difference,
        at: usize,
        atom: usize,
        rule: Rule,
    ) -> Option<Difference> {
        let mut monomial = difference.monomials()[at].clone();
        let (case, terms) = (self.remaining(monomial.condition, rule.when), &mut self.goal.terms);
        let (left, always) = (monomial.atoms.remove(atom), terms.truth(true));
        difference.split(terms, at, case)?.add_zero(
            terms,
            (Some(at), always),
            (monomial.coefficient, monomial.atoms),
            (left, rule.right),
        )
    }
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
        let Bounds { from, to, .. } = bounds(terms, variable, conjuncts);
        if let Some(&point) = from.iter().find(|&&from| to.contains(&terms.offset(from, 1))) {
            return Some((at, point));
        }
    }
    None
}

/// The conjuncts that say `from <= x` or `x < to`, and those that do not mention `x`.
pub struct Bounds {
    pub from: Vec<Term>,
    pub to: Vec<Term>,
    pub rest: Vec<Term>,
}

pub fn bounds(terms: &mut Terms, x: Term, conjuncts: &[Term]) -> Bounds {
    let (mut found, zero) = (Bounds { from: vec![], to: vec![], rest: vec![] }, terms.number(0));
    for &conjunct in conjuncts {
        let negated = terms[conjunct].op == Op::Not;
        let core = if negated { terms[conjunct].parts[0] } else { conjunct };
        if !terms.mentions(conjunct, &[x]) {
            found.rest.push(conjunct);
        } else if let (Op::NotNegative, &[value]) = (&terms[core].op, &terms[core].parts[..])
            && let Some(root) = isolate(terms, x, value, zero)
        {
            let rising = value == terms.subtract(x, root);
            let edge = if rising { root } else { terms.offset(root, 1) };
            if rising != negated { found.from.push(edge) } else { found.to.push(edge) }
        }
    }
    found
}
