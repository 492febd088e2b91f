//! The moves for powers and products: `w^a * w^b` becomes `w^(a + b)`, `(-1)^a` becomes 1 or -1, and products
//! over `a..b` and `b..c` become one.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::{Difference, Op, Term, Terms, facts, formula};

use super::normalize::rewrite;
use crate::scheduler::Prover;
use crate::syntax::{is_power, without};
use crate::workspace::Workspace;
use crate::workspace::equations::Rule;

/// The base and exponent of a power.
fn as_power(terms: &mut Terms, atom: Term) -> Option<(Term, Term)> {
    let parts = is_power(terms, atom).then(|| terms[atom].parts.clone())?;
    let (base, exponent) = (terms[parts[3]].parts[0], parts[1]);
    (terms.raise(base, exponent) == atom).then_some((base, exponent))
}

/// In each monomial, joins the powers of one base, and the base itself.
pub fn join(workspace: &mut Workspace, difference: Difference) -> Option<Difference> {
    let longest = difference.monomials().iter().map(|monomial| monomial.atoms.len()).max().unwrap_or(0);
    (1..longest).try_fold(difference, |difference, _| {
        let joined = join_one_pair(workspace, difference)?;
        Some(joined.merge(&workspace.goal.terms))
    })
}

fn join_one_pair(workspace: &mut Workspace, mut difference: Difference) -> Option<Difference> {
    let always = workspace.always();
    for at in 0..difference.monomials().len() {
        let monomial = difference.monomials()[at].clone();
        let mut places = 0..monomial.atoms.len();
        let Some((rule, others)) = places.find_map(|place| joining(workspace, &monomial.atoms, place)) else {
            continue;
        };
        let terms = &mut workspace.goal.terms;
        let multiplier = (monomial.coefficient, others);
        difference = difference.split(terms, at, rule.when)?;
        difference = difference.add_zero(terms, (Some(at), always), multiplier, (rule.left, rule.right))?;
    }
    Some(difference)
}

/// The rule that joins one atom of a product to another, and the atoms that stay.
fn joining(workspace: &mut Workspace, atoms: &[Term], place: usize) -> Option<(Rule, Vec<Term>)> {
    let terms = &mut workspace.goal.terms;
    let (base, a) = as_power(terms, atoms[place])?;
    let others = without(atoms, place);
    let is_alike =
        |&other: &Term| other == base || as_power(terms, other).is_some_and(|power| power.0 == base);
    let partner = others.iter().position(is_alike)?;
    let b = match as_power(terms, others[partner]) {
        Some((_, b)) if others[partner] != base => b,
        Some(_) | None => terms.number(1),
    };
    let product = terms.multiply(atoms[place], others[partner]);
    let joined = formula!(terms; raise(base, a + b));
    let when = formula!(terms; (0 <= a) && (0 <= b));
    let fact = if others[partner] == base {
        facts::last_value(terms, joined)?.0
    } else {
        facts::exponents(terms, base, a, b)
    };
    workspace.goal.learn(fact);
    Some((Rule::new(when, product, joined), without(&others, partner)))
}

/// In each monomial, joins two products of the same values if one is seen to start where the other ends.
pub fn join_ranges(prover: &mut Prover, mut difference: Difference) -> Option<Difference> {
    let always = prover.always();
    for at in 0..difference.monomials().len() {
        let monomial = difference.monomials()[at].clone();
        for (lower, upper) in like_products(&prover.goal.terms, &monomial.atoms) {
            let terms = &mut prover.goal.terms;
            let [first, second] = [lower, upper].map(|place| monomial.atoms[place]);
            let mut parts = terms[first].parts.clone();
            let (from, middle) = (parts[0], parts[1]);
            let (start, to) = (terms[second].parts[0], terms[second].parts[1]);
            let meet = formula!(terms; (from <= middle) && (middle == start) && (start <= to));
            if !prover.follows(monomial.condition, meet) {
                continue;
            }
            let terms = &mut prover.goal.terms;
            parts[1] = to;
            let whole = terms.rebuild(first, parts);
            let (fact, _) = facts::split(terms, whole, middle)?;
            let product = terms.multiply(first, second);
            let others = without(&without(&monomial.atoms, lower.max(upper)), lower.min(upper));
            difference = difference.add_zero(
                terms,
                (Some(at), always),
                (monomial.coefficient, others),
                (product, whole),
            )?;
            prover.goal.learn(fact);
            break;
        }
    }
    Some(difference)
}

/// The places of each two products of the same values, in either order.
fn like_products(terms: &Terms, atoms: &[Term]) -> Vec<(usize, usize)> {
    let is_product =
        |&place: &usize| terms[atoms[place]].op == Op::Fold(Fold::Product) && !is_power(terms, atoms[place]);
    let places: Vec<_> = (0..atoms.len()).filter(is_product).collect();
    let pairs = places.iter().flat_map(|&this| places.iter().map(move |&that| (this, that)));
    pairs
        .filter(|&(this, that)| {
            this != that && terms[atoms[this]].parts[2..] == terms[atoms[that]].parts[2..]
        })
        .collect()
}

/// In each monomial, replaces a power of -1 by its value.
pub fn alternate(workspace: &mut Workspace, mut difference: Difference) -> Option<Difference> {
    for at in 0..difference.monomials().len() {
        let mut atoms = difference.monomials()[at].atoms.clone().into_iter().enumerate();
        if let Some((place, rule)) =
            atoms.find_map(|(place, atom)| Some((place, sign_rule(workspace, atom)?)))
        {
            difference = rewrite(workspace, difference, at, place, rule)?;
        }
    }
    Some(difference)
}

fn sign_rule(workspace: &mut Workspace, atom: Term) -> Option<Rule> {
    let always = workspace.always();
    let goal = &mut *workspace.goal;
    let (base, exponent) = as_power(&mut goal.terms, atom)?;
    let sort = goal.terms[base].sort;
    let minus_one = goal.terms.literal(-1, sort);
    let is_minus_one = goal.terms.equal(base, minus_one);
    if !goal.is_known(is_minus_one) {
        let difference = Difference::new(goal, always, is_minus_one)?.merge(&goal.terms);
        (difference.monomials().is_empty() && difference.conclude(goal)).then_some(())?;
    }
    Some(Rule::new(always, atom, goal.alternation(exponent, sort)?))
}
