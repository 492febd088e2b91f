//! Sums and products that algebra does not reach: under a division or a call, or as the values of a
//! maximum. They are proved equal to others by themselves, and the solver does the rest.

use sheaf_dsl::ir::Fold;

use super::prover::{MAX_DEPTH, MAX_SIDE_EQUATIONS, Prover};
use sheaf_kernel::{Op, Term};

impl Prover<'_, '_> {
    /// Says whether any were equal.
    pub fn equate_buried_folds(&mut self) -> bool {
        let always = self.goal.terms.truth(true);
        let equations = self.likely_equations().into_iter().take(MAX_SIDE_EQUATIONS);
        equations.filter(|&equation| self.establish(always, equation, MAX_DEPTH)).count() > 0
    }

    fn likely_equations(&mut self) -> Vec<Term> {
        let (found, terms) = (&self.found, &mut self.goal.terms);
        let mut covers = terms.subterms(self.goal.obligation.conclusion);
        covers.retain(|&term| {
            matches!(terms[term].op, Op::Inverse | Op::Div | Op::Mod | Op::Low | Op::Apply(_))
        });
        let witnesses = found.witnesses.iter().flatten().filter(|_| !found.extremes.is_empty());
        let folds =
            found.folds.iter().filter(|&&fold| !matches!(terms[fold].op, Op::Fold(Fold::Max | Fold::Min)));
        // Only folds that are taken at the same witnesses are compared.
        let placed: Vec<(Term, Vec<_>)> = folds
            .map(|&fold| (fold, witnesses.clone().filter(|&&point| terms.mentions(fold, &[point])).collect()))
            .collect();
        let mut equations = vec![];
        for (own, place) in &placed {
            let is_covered = covers.iter().any(|&cover| terms.mentions(cover, &[*own]));
            for (other, _) in placed.iter().filter(|(other, there)| other != own && there == place) {
                let is_alike = (&terms[*own].op, terms[*own].sort) == (&terms[*other].op, terms[*other].sort);
                if is_alike && (is_covered || !place.is_empty() && own < other) {
                    equations.push(terms.equal(*other, *own));
                }
            }
        }
        equations
    }
}
