//! Solves equations between terms for some of their variables.

use num_traits::{One, Signed};

use sheaf_kernel::{Op, Sort, Term, Terms};

/// The value of `variable` that makes two terms equal, if it stands once, with coefficient 1 or -1.
pub fn isolate(terms: &mut Terms, variable: Term, left: Term, right: Term) -> Option<Term> {
    if terms[left].sort != Sort::Int || matches!(terms[left].op, Op::Lambda(_)) {
        return (left == variable).then_some(right);
    }
    let difference = terms.subtract(left, right);
    let (scale, _) = terms
        .summands(difference)
        .0
        .into_iter()
        .find(|(scale, term)| *term == variable && scale.abs().is_one())?;
    let value = terms.linear([(1.into(), variable), (-scale, difference)], 0.into());
    (!terms.mentions(value, &[variable])).then_some(value)
}

/// Gives values to variables so that patterns equal their targets, which mention none of the variables.
/// A pair that does not settle a variable is passed over.
pub fn solve(terms: &mut Terms, variables: &[Term], values: &mut [Option<Term>], pairs: &[(Term, Term)]) {
    for &(pattern, target) in pairs {
        if let Some(at) = variables.iter().position(|&variable| variable == pattern) {
            values[at].get_or_insert(target);
        }
    }
    let mut progress = true;
    while std::mem::take(&mut progress) && values.contains(&None) {
        for &(pattern, target) in pairs {
            let inside = terms.subterms(pattern);
            let open: Vec<_> = (0..variables.len())
                .filter(|&at| values[at].is_none() && inside.contains(&variables[at]))
                .collect();
            if let [at] = open[..] {
                let (known, given): (Vec<_>, Vec<_>) =
                    variables.iter().zip(&*values).filter_map(|(&x, value)| Some((x, (*value)?))).unzip();
                let pattern = terms.substitute(pattern, &known, &given);
                values[at] = isolate(terms, variables[at], pattern, target);
                progress |= values[at].is_some();
            }
        }
    }
}

/// The applications with arguments in some terms, outside any binder.
pub fn applications(terms: &Terms, inside: &[Term]) -> Vec<Term> {
    let all = inside.iter().flat_map(|&term| terms.subterms(term));
    all.filter(|&term| {
        matches!(terms[term].op, Op::Apply(_)) && !terms[term].parts.is_empty() && terms.is_closed(term)
    })
    .collect()
}
