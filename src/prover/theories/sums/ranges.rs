//! The moves that remove a variable of summation which no atom reads, or bring one in.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::{Difference, Monomial, Op, Sort, Term, Terms, formula};

use super::compare;
use super::normalize::{KnownSums, normalize, pin};
use crate::scheduler::Prover;
use crate::syntax::{bounds, literal};

/// Sums a monomial over a variable that it is constant in.
pub fn count(prover: &mut Prover, difference: &Difference, at: usize) -> Option<Difference> {
    let terms = &mut prover.goal.terms;
    let monomial = &difference.monomials()[at];
    let variables = &difference.variables()[..monomial.dimension];
    let idle = variables.iter().rposition(|&x| is_idle(terms, monomial, x))?;
    let x = *variables.last()?;
    let mut swapped = variables.to_vec();
    swapped.swap(idle, variables.len() - 1);
    let difference = difference.clone().reindex(terms, at, &swapped, &swapped)?;

    let condition = difference.monomials()[at].condition;
    let conjuncts = terms.conjuncts(condition);
    let range = bounds(terms, x, &conjuncts);
    let from = range.from.into_iter().reduce(|a, b| terms.max(a, b))?;
    let to = range.to.into_iter().reduce(|a, b| terms.min(a, b))?;
    let rest = terms.and(range.rest);
    let is_range = formula!(terms; condition == (rest && within(x, from, to)));
    if !prover.holds(is_range) {
        return None;
    }
    difference.count(&mut prover.goal.terms, at, rest, from, to)
}

/// Replaces a variable that is only tested, and whose upper and lower bits the tests both fix.
pub fn splice(prover: &mut Prover, difference: &Difference, at: usize) -> Option<Difference> {
    let address = &prover.goal.setting.address;
    let terms = &mut prover.goal.terms;
    let monomial = &difference.monomials()[at];
    let variables = &difference.variables()[..monomial.dimension];
    if variables.len() < 2 {
        return None;
    }
    let condition = monomial.condition;
    let lows = terms.subterms(condition).into_iter().filter(|&term| terms[term].op == Op::Low);
    let mut tests = lows.map(|low| (terms[low].parts[0], terms[low].parts[1]));
    let (x, level) = tests.find(|&(x, _)| variables.contains(&x) && is_idle(terms, monomial, x))?;

    let mut donors = [variables, address].concat();
    donors.retain(|&donor| donor != x && terms.mentions(condition, &[donor]));
    let mut points = Vec::new();
    for &upper in &donors {
        for &lower in donors.iter().filter(|&&lower| lower != upper) {
            points.push(formula!(terms; upper - low(upper, level) + low(lower, level)));
        }
    }
    let questions: Vec<_> = points.iter().map(|&point| formula!(terms; condition => (x == point))).collect();
    let point = points[prover.which_hold(&questions).iter().position(|&holds| holds)?];
    let variable = variables.iter().position(|&other| other == x)?;
    pin(&mut prover.goal.terms, difference.clone(), at, variable, point)
}

/// Writes a multiple of a sum's length as a sum of a constant, to compare the two term by term.
pub fn spread(prover: &mut Prover, difference: Difference) -> Option<Difference> {
    let terms = &mut prover.goal.terms;
    let monomials = difference.monomials();
    if monomials.iter().flat_map(|monomial| &monomial.atoms).any(|&atom| terms[atom].sort != Sort::Int) {
        return None;
    }
    let x = *difference.variables().first()?;
    let summed = monomials.iter().find(|monomial| monomial.dimension == 1)?;
    let conjuncts = terms.conjuncts(summed.condition);
    let range = bounds(terms, x, &conjuncts);
    let (from, to) = (*range.from.first()?, *range.to.first()?);
    let length = terms.subtract(to, from);
    let (at, atom) = place_of_length(terms, monomials, length)?;
    let mut multiple = monomials[at].clone();
    multiple.atoms.remove(atom);

    let parts = [from, to, terms.truth(true), terms.number(1)];
    let ones = terms.fold(Fold::Sum, x, parts);
    let ordered = terms.at_most(from, to);
    let equation = terms.equal(length, ones);
    prove_by_counting(prover, ordered, equation)?;
    let multiplier = (multiple.coefficient, multiple.atoms);
    difference.add_zero(&mut prover.goal.terms, (Some(at), ordered), multiplier, (length, ones))
}

/// The monomial outside sums, and its atom, that may stand for a length.
fn place_of_length(terms: &Terms, monomials: &[Monomial], length: Term) -> Option<(usize, usize)> {
    let (_, leading) = terms.summands(length).0.into_iter().find(|(scale, _)| *scale == 1.into())?;
    let outer = || monomials.iter().enumerate().filter(|(_, monomial)| monomial.dimension == 0);
    let place_in = |monomial: &Monomial| monomial.atoms.iter().position(|&atom| atom == leading);
    let exact = outer().find_map(|(at, monomial)| Some((at, place_in(monomial)?)));
    // Failing the length itself, a lone atom may be equal to it.
    exact.or_else(|| outer().find(|(_, monomial)| monomial.atoms.len() == 1).map(|(at, _)| (at, 0)))
}

fn prove_by_counting(prover: &mut Prover, given: Term, equation: Term) -> Option<()> {
    let difference = Difference::new(prover.goal, given, equation)?;
    let difference = normalize(prover, difference, &mut KnownSums::Opened).ok()?;
    let sum = difference.monomials().iter().position(|monomial| monomial.dimension == 1)?;
    let counted = count(prover, &difference, sum)?.merge(&prover.goal.terms);
    compare(prover, &counted).ok()
}

fn is_idle(terms: &Terms, monomial: &Monomial, x: Term) -> bool {
    monomial.atoms.iter().all(|&atom| !terms.mentions(atom, &[x]))
}

/// Finds two opposite monomials whose conditions differ in one bound, and splits each on the other's.
/// What they share then cancels, and a single term that is left over gets its own monomial.
pub fn cancel_overlap(terms: &mut Terms, difference: Difference) -> Option<Difference> {
    let monomials = difference.monomials();
    let pairs = (0..monomials.len()).flat_map(|this| (0..this).map(move |that| (this, that)));
    let mut opposite = pairs.filter(|&(this, that)| {
        let (a, b) = (&monomials[this], &monomials[that]);
        a.dimension > 0
            && a.dimension == b.dimension
            && a.atoms == b.atoms
            && a.coefficient == -&b.coefficient
    });
    let (this, that, bounds) = opposite.find_map(|(this, that)| {
        let (a, b) = (monomials[this].condition, monomials[that].condition);
        let bounds = [only_extra_bound(terms, a, b)?, only_extra_bound(terms, b, a)?];
        let gap = terms.subtract(
            terms[literal(terms, bounds[0]).0].parts[0],
            terms[literal(terms, bounds[1]).0].parts[0],
        );
        terms.as_number(gap).map(|_| (this, that, bounds))
    })?;
    difference.split(terms, this, bounds[1])?.split(terms, that, bounds[0])
}

/// The one conjunct of a condition that another lacks, if it is an inequality.
fn only_extra_bound(terms: &Terms, condition: Term, other: Term) -> Option<Term> {
    let mut extra = terms.conjuncts(condition);
    extra.retain(|conjunct| !terms.conjuncts(other).contains(conjunct));
    let &[bound] = &extra[..] else { return None };
    (terms[literal(terms, bound).0].op == Op::NotNegative).then_some(bound)
}
