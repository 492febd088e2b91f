//! Makes the moves of the search for a proof by the ring rule.

use num_integer::Integer;
use num_traits::Zero;
use sheaf_dsl::ir::{ExprKind, Fold};
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term, Terms, formula};

use super::moves::{Calls, Move, Reach, is_tested, is_zero};
use super::normalize::{KnownSums, may_apply, normalize, rewrite};
use super::unfoldings::is_below;
use super::{powers, ranges};
use crate::scheduler::Prover;
use crate::syntax::{applications, callee, is_sum, symbol};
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
        Move::Hint(..) | Move::Vanish | Move::Decided(_) | Move::UnfoldOne(_) => {
            difference = rewrite_once(prover, difference, open, chosen)?;
        }
        Move::Unfold(id) => {
            difference = rewrite_once(prover, difference, open, chosen)?;
            // A product may hold several calls.
            let calls = |monomial: &Monomial| {
                monomial.atoms.iter().filter(|&&atom| callee(&prover.goal.terms, atom) == Some(id)).count()
            };
            for _ in 1..before.iter().map(calls).max().unwrap_or(0) {
                let all: Vec<_> = (0..difference.monomials().len()).collect();
                difference = rewrite_once(prover, difference, &all, chosen)?;
            }
        }
        Move::Product(source) => difference = replace_products(prover, difference, open, source)?,
        // The search makes this move itself.
        Move::StartAgain => return None,
        Move::Overlap => difference = ranges::cancel_overlap(&mut prover.goal.terms, difference)?,
        Move::Transpose => difference = transpose(&mut prover.goal.terms, difference)?,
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
        Move::JoinRanges => difference = powers::join_ranges(prover, difference)?,
        Move::PairUpwards(variable, bit) => {
            difference = pair_upwards(&mut prover.goal.terms, difference, variable, bit)?
        }
        Move::Alternate => difference = powers::alternate(prover, difference)?,
        Move::Add(rule, sign) => {
            let Rule { when, left, right, .. } = prover.equations.rules[rule];
            let when = if prover.which_hold_at_first(&[when])[0] { prover.always() } else { when };
            let multiplier = (sign.into(), Vec::new());
            difference =
                difference.add_zero(&mut prover.goal.terms, (None, when), multiplier, (left, right))?;
            // Or else the same equation would replace its own sum, and undo the move.
            difference = open_sums(&mut prover.goal.terms, difference)?;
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

fn rewrite_once(
    prover: &mut Prover,
    mut difference: Difference,
    open: &[usize],
    chosen: Move,
) -> Option<Difference> {
    for Rewrite { monomial, atom, rule } in rewrites(prover, &difference, open, chosen) {
        difference = rewrite(prover, difference, monomial, atom, rule)?;
    }
    Some(difference.merge(&prover.goal.terms))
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
    /// The rule applies, and this holds, throughout the monomial.
    Throughout(Term),
    None,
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
                    Demand::None => prover.always(),
                    Demand::Throughout(needed) => formula!(prover.goal.terms; condition => (when && needed)),
                    Demand::Possible => formula!(prover.goal.terms; !(condition && when)),
                });
                candidates.push((Rewrite { monomial: at, atom: place, rule }, demand));
            }
        }
    }
    let mut taken = Vec::new();
    for ((mut candidate, demand), holds) in candidates.into_iter().zip(prover.which_hold(&questions)) {
        match (demand, holds) {
            (Demand::Throughout(_), true) => {
                // There is no other case to split off.
                candidate.rule.when = prover.always();
                taken.push(candidate);
            }
            (Demand::Possible, false) | (Demand::None, _) => taken.push(candidate),
            (Demand::Throughout(_), false) | (Demand::Possible, true) => {}
        }
    }
    // A rule that fits one term of a sum by chance only splits the sum, where another fits a whole one.
    let fits_one_term = |rewrite: &Rewrite| {
        let terms = &prover.goal.terms;
        let mut conjuncts = terms.conjuncts(rewrite.rule.when).into_iter();
        conjuncts.any(|part| terms[part].op == Op::Equal && terms.mentions(part, difference.variables()))
    };
    if !taken.iter().all(fits_one_term) {
        taken.retain(|rewrite| !fits_one_term(rewrite));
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
        Move::Vanish => {
            let mut rules = workspace.rules_for(atom);
            rules.retain(|rule| !rule.eager && is_zero(&mut workspace.goal.terms, rule.right));
            let mut offered: Vec<_> = rules.into_iter().map(|rule| (rule, Demand::Possible)).collect();
            if is_tested(workspace, atom) {
                let terms = &mut workspace.goal.terms;
                let (always, zero) = (terms.truth(true), terms.literal(0, Sort::Carrier));
                offered
                    .insert(0, (Rule::new(always, atom, zero), Demand::Throughout(terms.equal(atom, zero))));
            }
            offered
        }
        Move::Decided(Calls::Greatest(id)) if callee(terms, atom) == Some(id) => {
            let mut atoms = difference.monomials().iter().flat_map(|monomial| &monomial.atoms);
            let is_greatest = !atoms.any(|&other| is_below(workspace, atom, other));
            if is_greatest { decided_branches(workspace, atom, false) } else { Vec::new() }
        }
        Move::Decided(calls @ (Calls::Ending | Calls::All)) => {
            decided_branches(workspace, atom, calls == Calls::Ending)
        }
        _ => Vec::new(),
    }
}

fn unfolding(workspace: &mut Workspace, atom: Term) -> Vec<(Rule, Demand)> {
    let Some((when, body)) = workspace.definition(atom) else { return Vec::new() };
    vec![(Rule::new(when, atom, body), Demand::None)]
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

/// Rewrites one product in each open monomial.
fn replace_products(
    prover: &mut Prover,
    mut difference: Difference,
    open: &[usize],
    source: usize,
) -> Option<Difference> {
    let always = prover.always();
    for &at in open {
        let monomial = difference.monomials()[at].clone();
        let mut rules = product_rules(prover, &monomial).into_iter();
        let fitting =
            rules.find(|&(rule, _)| rule.source == source && may_apply(prover, &difference, at, rule));
        if let Some((rule, others)) = fitting {
            let terms = &mut prover.goal.terms;
            difference = difference.split(terms, at, rule.when)?;
            difference = difference.add_zero(
                terms,
                (Some(at), always),
                (monomial.coefficient, others),
                (rule.left, rule.right),
            )?;
        }
    }
    Some(difference)
}

/// The rules whose left side is a product of some of a monomial's atoms, each with the other atoms.
pub fn product_rules(workspace: &Workspace, monomial: &Monomial) -> Vec<(Rule, Vec<Term>)> {
    let terms = &workspace.goal.terms;
    let products = workspace.equations.rules.iter().filter(|rule| terms[rule.left].op == Op::Multiply);
    products
        .filter_map(|&rule| Some((rule, divide(monomial.atoms.clone(), &factors(terms, rule.left))?)))
        .collect()
}

pub fn factors(terms: &Terms, product: Term) -> Vec<Term> {
    if terms[product].op != Op::Multiply {
        return vec![product];
    }
    terms[product].parts.iter().flat_map(|&part| factors(terms, part)).collect()
}

/// Moves the terms of each double sum at which `x < y` to `(y, x)`, and sets apart those at which `x = y`.
fn transpose(terms: &mut Terms, mut difference: Difference) -> Option<Difference> {
    let (x, y) = (difference.variables()[0], difference.variables()[1]);
    let (is_above, is_diagonal) = (terms.less(x, y), terms.equal(x, y));
    for at in 0..difference.monomials().len() {
        if difference.monomials()[at].dimension == 2 {
            let rest = difference.monomials().len();
            difference = difference.split(terms, at, is_above)?.split(terms, rest, is_diagonal)?;
            difference = difference.reindex(terms, at, &[y, x], &[y, x])?;
        }
    }
    Some(difference)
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
    let sides = normalize(prover, sides, &mut KnownSums::Opened).ok()?;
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

/// Moves each term at which the variable has the bit clear down by `2^bit`.
fn pair_upwards(
    terms: &mut Terms,
    mut difference: Difference,
    variable: usize,
    bit: Term,
) -> Option<Difference> {
    let variables = difference.variables().to_vec();
    let x = variables[variable];
    let is_clear = formula!(terms; !bit(x, bit));
    let moved = [formula!(terms; x + pow2(bit)), formula!(terms; x - pow2(bit))];
    for at in 0..difference.monomials().len() {
        let own = &variables[..difference.monomials()[at].dimension];
        if variable < own.len() {
            let [old, new] = moved.map(|value| [&own[..variable], &[value], &own[variable + 1..]].concat());
            difference = difference.split(terms, at, is_clear)?.reindex(terms, at, &old, &new)?;
        }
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

fn open_sums(terms: &mut Terms, mut difference: Difference) -> Option<Difference> {
    let mut at = 0;
    while let Some(monomial) = difference.monomials().get(at) {
        match monomial.atoms.iter().position(|&atom| is_sum(terms, atom)) {
            Some(sum) if !monomial.coefficient.is_zero() => difference = difference.open(terms, at, sum)?,
            _ => at += 1,
        }
    }
    Some(difference)
}
