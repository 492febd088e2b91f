//! Solves `T(x) = own(x) + calls * T(x + shift)` where some `margin(x) >= 0`, and `own(x)` elsewhere.

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::formula::{Atom, Facts, Formula, Variable};

/// The steps of a procedure that calls itself, from those of its body, in which each such call is
/// an `Atom::Steps`. Any other shape of recursion has no formula.
pub fn solve(body: &Formula, params: &[Variable], facts: &Facts) -> Option<Formula> {
    let (mut own, mut calls, mut guard, mut arguments) =
        (Formula::default(), Formula::default(), None, vec![]);
    for (monomial, coefficient) in body.terms() {
        match monomial.iter().collect::<Vec<_>>()[..] {
            [(Atom::Holds(margin), _), (Atom::Steps(_, args), 1)]
                if *guard.get_or_insert(margin) == margin =>
            {
                calls = &calls + &coefficient.clone().into();
                arguments.push(args);
            }
            _ => own = &own + &Formula::term(monomial.clone(), coefficient.clone()),
        }
    }
    if body.is_lost() || own.any(&mut |atom| matches!(atom, Atom::Steps(..))) {
        return None;
    }
    let Some(margin) = guard else { return Some(own) };

    // Only the parameters that the count depends on must move alike in every call.
    let depth = Variable { number: usize::MAX, name: "depth".into(), natural: true };
    let mut at_depth = vec![];
    for (i, param) in params.iter().enumerate().filter(|(_, p)| own.mentions(p) || margin.mentions(p)) {
        let shift = (&arguments[0][i] - &param.into()).integer()?;
        if arguments.iter().any(|args| args[i] != arguments[0][i]) {
            return None;
        }
        at_depth.push((param.clone(), &Formula::from(param) + &(&Formula::from(&depth) * &shift.into())));
    }
    let fallen = margin - &facts.substitute(margin, &at_depth);
    let fall = facts.substitute(&fallen, &[(depth.clone(), BigInt::one().into())]);
    if !fall.integer()?.is_positive() || fallen != &fall * &(&depth).into() {
        return None;
    }
    let levels = &facts.max(&0.into(), &(&facts.div(margin, &fall) + 1)) + 1;
    let level = &facts.power(&calls, &(&depth).into()) * &facts.substitute(&own, &at_depth);
    Some(facts.sum(&depth, &0.into(), &levels, &level))
}
