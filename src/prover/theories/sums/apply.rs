//! Makes the moves of the search for a proof by the ring rule.

use num_integer::Integer;
use num_traits::Zero;
use sheaf_dsl::ir::{ExprKind, Fold};
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term, Terms, formula};

use super::moves::{Move, Reach};
use super::normalize::{may_apply, normalize, rewrite};
use super::{powers, ranges};
use crate::scheduler::Prover;
use crate::syntax::{applications, callee, symbol};
use crate::workspace::Workspace;
use crate::workspace::equations::Rule;

/// Makes a move, unless it would change nothing.
pub fn apply(
    prover: &mut Prover,
    mut difference: Difference,
    open: &[usize],
    chosen: Move,
) -> Option<Difference> {
    let before = difference.monomials().to_vec();
    match chosen {
        Move::Hint(..) | Move::Unfold(_) | Move::Decided { .. } | Move::UnfoldOne(_) => {
            for Rewrite { monomial, atom, rule } in rewrites(prover, &difference, open, chosen) {
                difference = rewrite(prover, difference, monomial, atom, rule)?;
            }
        }
        Move::Case(case) => {
            for at in 0..before.len() {
                difference = difference.split(&mut prover.goal.terms, at, case)?;
            }
        }
        Move::Count => {
            for &at in open {
                difference = ranges::count(prover, &difference, at).unwrap_or(difference);
            }
        }
        Move::Splice => {
            for &at in open {
                difference = ranges::splice(prover, &difference, at).unwrap_or(difference);
            }
        }
        Move::Spread => difference = ranges::spread(prover, difference)?,
        Move::JoinPowers => difference = powers::join(prover, difference)?,
        Move::Alternate => difference = powers::alternate(prover, difference)?,
        Move::Add(rule, sign) => {
            let Rule { when, left, right, .. } = prover.equations.rules[rule];
            let multiplier = (sign.into(), Vec::new());
            difference =
                difference.add_zero(&mut prover.goal.terms, (None, when), multiplier, (left, right))?;
        }
        Move::Reduce(rule) => {
            let rule = prover.equations.rules[rule];
            difference = reduce(prover, difference, open, rule)?;
        }
        Move::Pair(variable, bit) => difference = pair(&mut prover.goal.terms, difference, variable, bit)?,
        Move::Follow(variable, address, inverse) => {
            difference = follow(&mut prover.goal.terms, difference, variable, address, inverse)?;
        }
    }
    difference = difference.merge(&prover.goal.terms);
    (difference.monomials() != before).then_some(difference)
}

/// A rule for one atom of one monomial.
struct Rewrite {
    monomial: usize,
    atom: usize,
    rule: Rule,
}

/// When a rule is taken for a monomial.
#[derive(Clone, Copy)]
enum Demand {
    /// This holds throughout the monomial.
    Throughout(Term),
    /// The rule may apply somewhere in it.
    Possible,
}

/// What a move rewrites: at most one atom of each monomial, and nothing unless an open one is among them.
fn rewrites(prover: &mut Prover, difference: &Difference, open: &[usize], chosen: Move) -> Vec<Rewrite> {
    let open_atoms = open.iter().flat_map(|&at| &difference.monomials()[at].atoms);
    let heads: Vec<_> = open_atoms.map(|&atom| prover.goal.terms[atom].op.clone()).collect();
    let mut candidates = Vec::new();
    let mut questions = Vec::new();
    for (at, monomial) in difference.monomials().iter().enumerate() {
        for (place, &atom) in monomial.atoms.iter().enumerate() {
            if !heads.contains(&prover.goal.terms[atom].op) {
                continue;
            }
            for (rule, demand) in offered_rules(prover, difference, atom, chosen) {
                if !may_apply(prover, difference, at, rule) {
                    continue;
                }
                let (condition, when) = (monomial.condition, rule.when);
                questions.push(match demand {
                    Demand::Throughout(needed) => prover.goal.terms.implies(condition, needed),
                    Demand::Possible => formula!(prover.goal.terms; !(condition && when)),
                });
                candidates.push((Rewrite { monomial: at, atom: place, rule }, demand));
            }
        }
    }
    let mut taken = Vec::new();
    for ((candidate, demand), holds) in candidates.into_iter().zip(prover.which_hold(&questions)) {
        if holds == matches!(demand, Demand::Throughout(_)) {
            taken.push(candidate);
        }
    }
    taken.dedup_by_key(|rewrite| rewrite.monomial);
    let bears = taken.iter().any(|rewrite| open.contains(&rewrite.monomial));
    if bears { taken } else { Vec::new() }
}

/// The rules that a move offers for an atom.
fn offered_rules(
    workspace: &mut Workspace,
    difference: &Difference,
    atom: Term,
    chosen: Move,
) -> Vec<(Rule, Demand)> {
    let terms = &workspace.goal.terms;
    match chosen {
        Move::Hint(_, Reach::Outer) if terms.mentions(atom, difference.variables()) => Vec::new(),
        Move::Hint(source, reach) => {
            let demand = |rule: Rule| match reach {
                Reach::Certain => Demand::Throughout(rule.when),
                Reach::Outer | Reach::Anywhere => Demand::Possible,
            };
            let rules = workspace.rules_for(atom).into_iter();
            rules
                .filter(|rule| !rule.eager && rule.source == source)
                .map(|rule| (rule, demand(rule)))
                .collect()
        }
        Move::Unfold(id) if callee(terms, atom) == Some(id) => unfolding(workspace, atom),
        Move::UnfoldOne(one) if one == atom => unfolding(workspace, atom),
        Move::Decided { only_ends } => decided_branches(workspace, atom, only_ends),
        _ => Vec::new(),
    }
}

fn unfolding(workspace: &mut Workspace, atom: Term) -> Vec<(Rule, Demand)> {
    let Some((when, body)) = workspace.definition(atom) else { return Vec::new() };
    vec![(Rule::new(when, atom, body), Demand::Throughout(workspace.always()))]
}

/// For a recursive call or a product, a rule for each branch of its first `if`.
fn decided_branches(workspace: &mut Workspace, atom: Term, only_ends: bool) -> Vec<(Rule, Demand)> {
    let program = workspace.goal.setting.program;
    let op = workspace.goal.terms[atom].op.clone();
    let starts_with_if = match op {
        Op::Fold(Fold::Product) => true,
        Op::Apply(Symbol::Function(id)) if program[id].recursive => {
            program[id].function().is_some_and(|function| matches!(function.value.kind, ExprKind::If(..)))
        }
        _ => return Vec::new(),
    };
    let Some((when, body)) = workspace.definition(atom) else { return Vec::new() };
    let terms = &mut workspace.goal.terms;
    let (Op::If, &[case, yes, no]) = (&terms[body].op, &terms[body].parts[..]) else {
        // Where the arguments are numbers, that `if` is gone from the body.
        return if starts_with_if { unfolding(workspace, atom) } else { Vec::new() };
    };
    let mut rules = Vec::new();
    for (case, value) in [(case, yes), (terms.not(case), no)] {
        let goes_on = terms.subterms(value).iter().any(|&inner| terms[inner].op == op);
        if !(only_ends && goes_on) {
            rules.push((Rule::new(when, atom, value), Demand::Throughout(terms.and([when, case]))));
        }
    }
    rules
}

/// Subtracts multiples of an equation, to remove its longest product from the open monomials.
fn reduce(prover: &mut Prover, mut difference: Difference, open: &[usize], rule: Rule) -> Option<Difference> {
    let always = prover.always();
    let leading = leading_monomial(prover, rule)?;
    for &at in open {
        let monomial = difference.monomials()[at].clone();
        let (times, remainder) = monomial.coefficient.div_rem(&leading.coefficient);
        let Some(others) = divide(monomial.atoms, &leading.atoms) else { continue };
        if remainder.is_zero() && may_apply(prover, &difference, at, rule) {
            let terms = &mut prover.goal.terms;
            let case = terms.and([rule.when, leading.condition]);
            difference = difference.split(terms, at, case)?;
            difference =
                difference.add_zero(terms, (Some(at), always), (times, others), (rule.left, rule.right))?;
        }
    }
    Some(difference)
}

/// The longest product in an equation, if it stands outside sums.
fn leading_monomial(prover: &mut Prover, rule: Rule) -> Option<Monomial> {
    let always = prover.always();
    let equation = prover.goal.terms.equal(rule.left, rule.right);
    let sides = Difference::new(prover.goal, always, equation)?;
    let sides = normalize(prover, sides).ok()?;
    let degree = sides.monomials().iter().map(|monomial| monomial.atoms.len()).max()?;
    let is_longest = |monomial: &&Monomial| monomial.atoms.len() == degree && monomial.dimension == 0;
    sides.monomials().iter().filter(is_longest).max_by_key(|monomial| monomial.atoms.iter().max()).cloned()
}

/// The atoms that are left when those of a divisor are taken out.
fn divide(mut atoms: Vec<Term>, divisor: &[Term]) -> Option<Vec<Term>> {
    for atom in divisor {
        atoms.remove(atoms.iter().position(|other| other == atom)?);
    }
    Some(atoms)
}

/// Moves each term at which the variable has the bit set to the other end of its link.
fn pair(terms: &mut Terms, mut difference: Difference, variable: usize, bit: Term) -> Option<Difference> {
    let variables = difference.variables().to_vec();
    let is_set = terms.bit(variables[variable], bit);
    for at in 0..difference.monomials().len() {
        let mut change = variables[..difference.monomials()[at].dimension].to_vec();
        let Some(x) = change.get_mut(variable) else { continue };
        *x = terms.flip(*x, bit);
        difference = difference.split(terms, at, is_set)?.reindex(terms, at, &change, &change)?;
    }
    Some(difference)
}

/// Makes `address` the variable, in the monomials that read there or else in those that read the newest state.
fn follow(
    terms: &mut Terms,
    mut difference: Difference,
    variable: usize,
    address: Term,
    inverse: Term,
) -> Option<Difference> {
    if terms[address].sort != Sort::Int {
        return None;
    }
    let variables = difference.variables().to_vec();
    let reads_there =
        |monomial: &Monomial| monomial.atoms.iter().any(|&atom| terms.mentions(atom, &[address]));
    let mut are_chosen: Vec<_> = difference.monomials().iter().map(reads_there).collect();
    if !are_chosen.contains(&true) {
        let monomials = difference.monomials().iter();
        let states: Vec<_> =
            monomials.map(|monomial| newest_state(terms, monomial, variables[variable])).collect();
        are_chosen = states.iter().map(|state| Some(state) == states.iter().max()).collect();
    }
    for at in (0..are_chosen.len()).filter(|&at| are_chosen[at]) {
        let own = &variables[..difference.monomials()[at].dimension];
        if variable < own.len() {
            let [old, new] =
                [inverse, address].map(|value| [&own[..variable], &[value], &own[variable + 1..]].concat());
            difference = difference.reindex(terms, at, &old, &new)?;
        }
    }
    Some(difference)
}

/// The newest state that a monomial reads at a place that depends on `x`.
fn newest_state(terms: &Terms, monomial: &Monomial, x: Term) -> Option<Symbol> {
    let calls = applications(terms, &[&monomial.atoms[..], &[monomial.condition]].concat());
    calls.into_iter().filter(|&call| terms.mentions(call, &[x])).filter_map(|call| symbol(terms, call)).max()
}
