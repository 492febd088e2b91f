//! Guesses what a procedure computes, with no help from its postcondition.

use sheaf_dsl::ir::{Claim, ExprKind, ItemId, ItemKind, Moment, RegisterId};

use crate::learn::{self, Method};
use crate::notation::{claim, equal, truth};
use crate::stock::{self, Stock};
use crate::survey::final_vocabulary;
use crate::{Inference, Origin};

impl Inference<'_> {
    /// For each register that is written, its possible descriptions, the best first. Each is some claims.
    pub fn postconditions(&mut self) -> Vec<(RegisterId, Vec<Vec<Claim>>)> {
        let written = self.program.written(&self.program[self.item].body);
        let describe = |register| {
            let descriptions = self.descriptions(register);
            (!descriptions.is_empty() || !self.is_scratch(register)).then_some((register, descriptions))
        };
        written.into_iter().filter_map(describe).collect()
    }

    /// The number of steps, at a loop's head or at the procedure's end.
    pub fn steps(&self, site: Option<usize>) -> Option<Claim> {
        // A proof knows no more of a callee's steps than its contract says.
        let is_silent = |id: ItemId| {
            let callee = &self.program[id];
            let counts = |claim: &Claim| claim.value.any(&mut |part| part.kind == ExprKind::Steps);
            matches!(callee.kind, ItemKind::Procedure)
                && !callee.is_read_in_place()
                && !callee.ensures.iter().any(counts)
        };
        if self.program[self.item].uses.iter().any(|&used| is_silent(used)) {
            return None;
        }
        let vocabulary = match site {
            Some(site) => self.sites[site].vocabulary.clone(),
            None => final_vocabulary(self.program, self.item),
        };
        learn::steps(&self.workshop, &vocabulary, self.fresh(), &self.seen(site, Origin::Procedure))
    }

    /// Whether a register only helps to compute others: they read it, and its old value counts for nothing.
    fn is_scratch(&self, register: RegisterId) -> bool {
        let mut steps = self.program.steps(&self.program[self.item].body);
        let first = self
            .program
            .steps(&self.program[self.item].body)
            .find(|step| step.read().chain(step.written()).any(|used| used == register));
        first.is_some_and(|step| step.read().all(|read| read != register))
            && steps.any(|step| {
                step.read().any(|read| read == register) && step.written().all(|written| written != register)
            })
    }

    fn descriptions(&mut self, register: RegisterId) -> Vec<Vec<Claim>> {
        let vocabulary = final_vocabulary(self.program, self.item);
        let mut found = Vec::new();
        if let Some(subject) = self.subject(None, &vocabulary, register, Origin::Procedure) {
            found.extend(subject.everywhere());
            if self.is_scratch(register) {
                // What the last round happened to leave is of no interest.
                let is_plain = |claim: &Claim| {
                    claim.guard.is_none() && !matches!(claim.value.children()[1].kind, ExprKind::If(..))
                };
                found.retain(|claims| claims.iter().all(is_plain));
                return found;
            }
            if !found.is_empty() {
                return found;
            }
            found.extend(subject.claims(Method::ByLevels));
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
