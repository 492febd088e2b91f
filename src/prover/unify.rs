//! Solves equations between terms for some of their variables.

use num_traits::{One, Signed};
use sheaf_kernel::{Op, Sort, Term, Terms};

use crate::syntax::is_lambda;

/// The value of `variable` that makes two terms equal, if it stands once, with coefficient 1 or -1.
pub fn isolate(terms: &mut Terms, variable: Term, left: Term, right: Term) -> Option<Term> {
    if terms[left].sort != Sort::Int || is_lambda(terms, left) {
        return (left == variable).then_some(right);
    }
    let difference = terms.subtract(left, right);
    let (summands, _) = terms.summands(difference);
    let (scale, _) = summands.into_iter().find(|(scale, term)| *term == variable && scale.abs().is_one())?;
    let value = terms.linear([(1.into(), variable), (-scale, difference)], 0.into());
    (!terms.mentions(value, &[variable])).then_some(value)
}

/// Gives values to variables so that patterns equal their targets, which mention none of the variables.
/// A pair that does not settle a variable is passed over.
pub fn solve(terms: &mut Terms, variables: &[Term], values: &mut [Option<Term>], pairs: &[(Term, Term)]) {
    for &(pattern, target) in pairs {
        let pattern = function_passed_on(terms, pattern).unwrap_or(pattern);
        if let Some(at) = variables.iter().position(|&variable| variable == pattern) {
            values[at].get_or_insert(target);
        }
    }
    let mut progress = true;
    while progress && values.contains(&None) {
        progress = false;
        for &(pattern, target) in pairs {
            let inside = terms.subterms(pattern);
            let is_open = |&at: &usize| values[at].is_none() && inside.contains(&variables[at]);
            let open: Vec<_> = (0..variables.len()).filter(is_open).collect();
            if let [at] = open[..] {
                let pattern = fill(terms, pattern, variables, values);
                values[at] = isolate(terms, variables[at], pattern, target);
                progress |= values[at].is_some();
            }
        }
    }
}

/// The `f` of `x => f(x)`, where it is a variable that ranges over functions.
fn function_passed_on(terms: &Terms, term: Term) -> Option<Term> {
    let Op::Lambda(sorts) = &terms[term].op else { return None };
    let call = &terms[terms[term].parts[0]];
    let (&function, args) = call.parts.split_first().filter(|_| call.op == Op::Call)?;
    let params = (0..sorts.len()).map(Op::Bound);
    args.iter().map(|&arg| terms[arg].op.clone()).eq(params).then_some(function)
}

/// Puts in the values of the variables that have one, but for functions.
fn fill(terms: &mut Terms, pattern: Term, variables: &[Term], values: &[Option<Term>]) -> Term {
    let settled = variables.iter().zip(values).filter_map(|(&variable, &value)| Some((variable, value?)));
    let plain = settled.filter(|&(variable, _)| !matches!(terms[variable].sort, Sort::Function(..)));
    let (variables, values): (Vec<_>, Vec<_>) = plain.unzip();
    terms.substitute(pattern, &variables, &values)
}

/// The arguments of two applications, side by side.
pub fn argument_pairs(terms: &Terms, this: Term, that: Term) -> Vec<(Term, Term)> {
    std::iter::zip(terms[this].parts.clone(), terms[that].parts.clone()).collect()
}
