//! The ways in which one obligation is tried, each with a goal and a solver of its own.

use std::sync::atomic::AtomicBool;

use sheaf_kernel::{Goal, Obligation, Op, Term, Terms};

use crate::limits::Effort;
use crate::scheduler::Prover;
use crate::stop::Outcome;
use crate::theories::induction;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// In a long procedure, with the latest hypotheses only. Otherwise each `assert` would go back
    /// through all the steps before it.
    Recent,
    Direct(Effort),
    /// On the likeliest variable, the next likeliest, and so on.
    Induction(usize),
}

impl Approach {
    pub fn first(terms: &Terms, obligation: &Obligation) -> Approach {
        let is_long = quantifiers(terms, obligation).count() > 2 * Effort::Quick.limits().recent_hypotheses;
        if is_long { Approach::Recent } else { Approach::Direct(Effort::Quick) }
    }

    /// What to try when this has failed.
    pub fn next(self) -> Option<Approach> {
        match self {
            Approach::Recent => Some(Approach::Direct(Effort::Quick)),
            Approach::Direct(Effort::Quick) => Some(Approach::Induction(0)),
            Approach::Induction(choice) if choice + 1 < Effort::Full.limits().inductions => {
                Some(Approach::Induction(choice + 1))
            }
            Approach::Induction(_) => Some(Approach::Direct(Effort::Full)),
            Approach::Direct(Effort::Full) => None,
        }
    }

    /// The effort at which it is tried.
    pub fn effort(self) -> Effort {
        match self {
            Approach::Recent => Effort::Quick,
            Approach::Direct(effort) => effort,
            Approach::Induction(_) => Effort::Full,
        }
    }

    /// Works on a goal. At quick effort the hypotheses in `history` are left out.
    pub fn take(self, goal: &mut Goal, history: &[Term], cancel: &AtomicBool) -> Outcome {
        let outcome = match self {
            Approach::Recent => {
                let recent = Effort::Quick.limits().recent_hypotheses;
                let older = quantifiers(&goal.terms, goal.obligation).rev().skip(recent);
                let ignored: Vec<_> = older.chain(history.iter().copied()).collect();
                Prover::new(goal, Effort::Quick, &ignored, cancel).prove()
            }
            Approach::Direct(Effort::Quick) => Prover::new(goal, Effort::Quick, history, cancel).prove(),
            Approach::Direct(Effort::Full) => Prover::new(goal, Effort::Full, &[], cancel).prove(),
            Approach::Induction(choice) => {
                induction::prove(&mut Prover::new(goal, Effort::Quick, &[], cancel), choice)
            }
        };
        if outcome.is_err() {
            goal.give_up();
        }
        outcome
    }
}

fn quantifiers<'a>(terms: &'a Terms, obligation: &'a Obligation) -> impl DoubleEndedIterator<Item = Term> {
    obligation.context.hypotheses.iter().copied().filter(|&hypothesis| terms[hypothesis].op == Op::Forall)
}
