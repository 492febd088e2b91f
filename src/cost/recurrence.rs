//! Solves `T(x) = own(x) + calls * T(x + shift)` where some `margin(x) >= 0`, and `own(x)` elsewhere.
//!
//! Take `proc f(n: nat) { S; if n > 0 { f(n - 1); f(n - 1); } }`, where `S` is a step. Then `own` is
//! 1, `calls` is 2, `shift` is -1 and `margin` is `n - 1`. The margin falls by 1 in each call, so
//! the calls nest to `n + 1` levels, and level `d` takes `2^d` steps: `2^(n + 1) - 1` in all.

use num_traits::Signed;

use super::formula::{Atom, Facts, Formula, Variable};

/// The steps of a procedure that calls itself, from those of its body, in which each such call is
/// an `Atom::Steps`. Any other shape of recursion has no formula.
pub fn solve(body: &Formula, params: &[Variable], facts: &Facts) -> Option<Formula> {
    let (mut own, mut calls) = (Formula::default(), Formula::default());
    // The one condition under which it calls itself, and the arguments of each such call.
    let mut guard = None;
    let mut arguments = vec![];
    for (monomial, coefficient) in body.terms() {
        match monomial.iter().collect::<Vec<_>>()[..] {
            [(Atom::Holds(margin), _), (Atom::Steps(_, args), 1)]
                if *guard.get_or_insert(margin) == margin =>
            {
                calls = calls + Formula::from(coefficient.clone());
                arguments.push(args);
            }
            _ => own = own + Formula::term(monomial.clone(), coefficient.clone()),
        }
    }
    if body.is_lost() || own.any(&mut |atom| matches!(atom, Atom::Steps(..))) {
        return None;
    }
    let Some(margin) = guard else { return Some(own) };

    // Only the parameters that the count depends on must move alike in every call.
    let depth = Variable { number: usize::MAX, name: "depth".into(), natural: true };
    let mut at_depth = vec![];
    let matters = |param: &Variable| own.mentions(param) || margin.mentions(param);
    for (i, param) in params.iter().enumerate().filter(|(_, param)| matters(param)) {
        let shift = &arguments[0][i] - Formula::from(param);
        if shift.integer().is_none() || arguments.iter().any(|args| args[i] != arguments[0][i]) {
            return None;
        }
        at_depth.push((param.clone(), Formula::from(param) + Formula::from(&depth) * shift));
    }
    let fallen = margin - facts.substitute(margin, &at_depth);
    let fall_per_call = facts.substitute(&fallen, &[(depth.clone(), 1.into())]);
    if !fall_per_call.integer()?.is_positive() || fallen != &fall_per_call * Formula::from(&depth) {
        return None;
    }
    let levels = facts.max(&0.into(), &(facts.div(margin, &fall_per_call) + 1)) + 1;
    let steps_of_level = facts.power(&calls, &Formula::from(&depth)) * facts.substitute(&own, &at_depth);
    Some(facts.sum(&depth, &0.into(), &levels, &steps_of_level))
}
