//! The points at which a maximum or minimum is compared with its values.
//!
//! Those values are often read from a copy of the register that the claim names, so that matching
//! applications finds none of these points.

use super::Effort;
use super::prover::Prover;
use sheaf_kernel::formula;
use sheaf_kernel::{Op, Sort, Term, Terms};

impl Prover<'_, '_> {
    /// Where to instantiate an extreme's bound, or a quantifier of the conclusion, inside which the
    /// extremes may be hidden. Each point comes with its generation.
    pub fn points_for_extremes(&mut self, forall: Term) -> Vec<(Term, u32)> {
        let (found, terms) = (&self.found, &mut self.goal.terms);
        let extreme = found.extremes.get(&forall);
        let is_concluded = || {
            terms[terms[forall].parts[0]].op == Op::Lambda(vec![Sort::Int])
                && terms.mentions(self.goal.obligation.conclusion, &[forall])
        };
        if self.effort == Effort::Quick || extreme.is_none() && !is_concluded() {
            return vec![];
        }
        let aged = |&point: &Term| (point, found.generation.get(&point).copied().unwrap_or(0));
        let mut points: Vec<_> = found.witnesses.iter().flatten().map(aged).collect();
        points
            .retain(|&(point, age)| !found.extremes.is_empty() && age <= 1 && terms[point].sort == Sort::Int);
        if let Some(&extreme) = extreme {
            points.iter_mut().for_each(|(point, _)| *point = through_filter(terms, extreme, *point));
            points.push((terms[extreme].parts[0], 0));
            let variables = found.points.iter().filter(|&&point| terms[point].parts.is_empty());
            points.extend(variables.map(|&point| (point, 0)));
        }
        points.extend(self.goal.setting.address.iter().map(|&point| (point, 0)));
        points
    }
}

/// The point, with the low bits that a fold over a subcube asks for.
fn through_filter(terms: &mut Terms, fold: Term, point: Term) -> Term {
    let x = terms.variable(Sort::Int);
    let filter = terms.at(terms[fold].parts[2], &[x]);
    let (Op::Equal, &[a, b]) = (&terms[filter].op, &terms[filter].parts[..]) else { return point };
    let (own, wanted) = if terms.mentions(a, &[x]) { (a, b) } else { (b, a) };
    match (&terms[own].op, &terms[own].parts[..]) {
        (Op::Low, &[v, level]) if v == x && !terms.mentions(wanted, &[x]) && !terms.mentions(level, &[x]) => {
            formula!(terms; point - low(point, level) + wanted)
        }
        _ => point,
    }
}
