//! Guesses what a procedure computes, with no help from its postcondition.

use sheaf_dsl::ir::{Claim, Moment, RegisterId};

use crate::learn::{self, Method};
use crate::notation::{claim, equal, truth};
use crate::stock::{self, Stock};
use crate::survey::final_vocabulary;
use crate::{Inference, Origin};

impl Inference<'_> {
    /// For each register that is written, its possible descriptions, the best first. Each is some claims.
    pub fn postconditions(&mut self) -> Vec<Vec<Vec<Claim>>> {
        let written = self.program.written(&self.program[self.item].body);
        written.into_iter().map(|register| self.descriptions(register)).collect()
    }

    /// The number of steps, at a loop's head or at the procedure's end.
    pub fn steps(&self, site: Option<usize>) -> Option<Claim> {
        let vocabulary = match site {
            Some(site) => self.sites[site].vocabulary.clone(),
            None => final_vocabulary(self.program, self.item),
        };
        learn::steps(&self.workshop, &vocabulary, self.fresh(), &self.seen(site, Origin::Procedure))
    }

    fn descriptions(&mut self, register: RegisterId) -> Vec<Vec<Claim>> {
        let vocabulary = final_vocabulary(self.program, self.item);
        let mut found = Vec::new();
        if let Some(subject) = self.subject(None, &vocabulary, register, Origin::Procedure) {
            found.extend(subject.claims(Method::Everywhere));
            if !found.is_empty() {
                return found;
            }
            found.extend(subject.claims(Method::EverywhereInCases));
            found.extend(Some(subject.pieces()).filter(|pieces| !pieces.is_empty()));
        }
        if found.is_empty() {
            let stock = Stock { machine: self.machine, variable: self.fresh() };
            found.push(stock.claims(register, &vocabulary.crossed, &mut |wholes| {
                let mut candidates = wholes.iter().map(|whole| claim(whole.clone(), truth(true)));
                candidates.find(|candidate| self.holds(None, candidate))
            }));
        }
        let [now, old] =
            [Moment::Now, Moment::Entry].map(|moment| stock::own(self.machine, register, moment));
        found.retain(|claims| claims.iter().any(|claim| claim.value != equal(&now, &old)));
        found
    }
}
