//! The ways in which one obligation is tried, each with a goal and a solver of its own.

use std::sync::atomic::AtomicBool;

use sheaf_kernel::{Goal, Obligation, Op, Term, Terms};
use tracing::debug;

use crate::explain::Diagnosis;
use crate::limits::{Effort, Limits};
use crate::scheduler::Prover;
use crate::stop::Stop;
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

    pub fn limits(self) -> &'static Limits {
        match self {
            Approach::Recent | Approach::Induction(_) => Effort::Quick.limits(),
            Approach::Direct(effort) => effort.limits(),
        }
    }

    /// Works on a goal, and says where a direct proof stops. At quick effort the hypotheses in `history`
    /// are left out.
    pub fn take(self, goal: &mut Goal, history: &[Term], cancel: &AtomicBool) -> Option<Diagnosis> {
        let limits = self.limits();
        let ignored = match self {
            Approach::Recent => {
                let older = quantifiers(&goal.terms, goal.obligation).rev().skip(limits.recent_hypotheses);
                older.chain(history.iter().copied()).collect()
            }
            Approach::Direct(Effort::Quick) => history.to_vec(),
            Approach::Direct(Effort::Full) | Approach::Induction(_) => Vec::new(),
        };
        let units = goal.budget().total;
        let mut prover = Prover::new(goal, limits.effort, &ignored, cancel);
        let outcome = match self {
            Approach::Recent | Approach::Direct(_) => prover.prove(),
            Approach::Induction(choice) => induction::prove(&mut prover, choice),
        };
        let work = units - prover.goal.budget().total;
        let Err(stop) = outcome else {
            debug!("closed, with {work} units of the solver's work");
            return None;
        };
        debug!("open after {work} units of the solver's work: {stop}");
        if !limits.is_full() || prover.goal.facts() > limits.facts_for_diagnosis {
            prover.goal.give_up();
        }
        let is_wanted = matches!(self, Approach::Direct(_)) && stop != Stop::Cancelled;
        let diagnosis = is_wanted.then(|| Diagnosis::new(&mut prover, stop));
        prover.goal.give_up();
        diagnosis
    }
}

fn quantifiers<'a>(terms: &'a Terms, obligation: &'a Obligation) -> impl DoubleEndedIterator<Item = Term> {
    obligation.context.hypotheses.iter().copied().filter(|&hypothesis| terms[hypothesis].op == Op::Forall)
}
