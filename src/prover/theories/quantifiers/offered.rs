//! The values that `witness` hints offer for the variables of a quantifier.

use sheaf_kernel::{Op, Sort, Term, Terms};

use crate::workspace::Workspace;

/// Each offer that has a value for every variable.
pub fn fitting(workspace: &mut Workspace, quantifier: Term) -> Vec<Vec<Term>> {
    let terms = &mut workspace.goal.terms;
    let Op::Lambda(sorts) = terms[terms[quantifier].parts[0]].op.clone() else {
        unreachable!("a quantifier binds")
    };
    let complete = workspace.index.offered.iter().filter(|values| values.len() == sorts.len());
    let fit = |values: &Vec<Term>| {
        values.iter().zip(&sorts).map(|(&value, &sort)| as_sort(terms, value, sort)).collect()
    };
    complete.filter_map(fit).collect()
}

/// The checker does not know which quantifier is meant, so integers are embedded in the carrier here.
fn as_sort(terms: &mut Terms, value: Term, sort: Sort) -> Option<Term> {
    let converted = match terms[value].op.clone() {
        _ if terms.fits(value, sort) || terms[value].sort != Sort::Int => value,
        Op::Lambda(sorts) => {
            let params: Vec<_> = sorts.into_iter().map(|sort| terms.variable(sort)).collect();
            let integer = terms.at(value, &params);
            let body = terms.embed(integer);
            terms.lambda(&params, body)
        }
        _ => terms.embed(value),
    };
    terms.fits(converted, sort).then_some(converted)
}
