//! The tactics. They choose facts, closed forms and steps of algebra, and the kernel checks all that
//! they propose, so a fault here can lose a proof but cannot make one.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

mod align;
mod bits;
mod buried;
mod cancel;
mod extremes;
mod instances;
mod loops;
mod make;
mod moves;
mod normalize;
mod products;
mod proof;
mod prover;
mod quantifiers;
mod ranges;
mod rules;
mod show;
mod unify;
mod wording;
mod words;

use sheaf_kernel::formula;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use sheaf_dsl::ir::{ItemId, Program, Span};

pub use proof::{Outline, Proof};
use prover::Prover;
use sheaf_kernel::{Budget, Discharged, Goal, Obligation, ObligationKind, Proposal, Sort, Task};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Enough for most true claims, and quick to fail.
    Quick,
    Full,
}

#[derive(Clone)]
pub struct Options {
    pub seed: u32,
    pub keep_scripts: bool,
    pub cancel: Arc<AtomicBool>,
}

pub struct Attempt<'p> {
    pub discharged: Option<Discharged<'p>>,
    /// The first obligation that was not proved.
    pub open: Vec<Open>,
    pub loops: Vec<LoopNote>,
    /// The queries that the proof rests on, if they were asked for.
    pub scripts: Vec<String>,
    pub obligations: usize,
}

#[derive(Clone, Debug)]
pub struct Open {
    pub span: Span,
    /// Completes "it is not proved that …".
    pub what: String,
    pub kind: ObligationKind,
    pub advice: Option<String>,
}

/// A lemma that fitted a loop.
#[derive(Clone, Debug)]
pub struct LoopNote {
    pub span: Span,
    pub lemma: String,
    pub known_after: String,
}

impl Effort {
    fn pick<T>(self, quick: T, full: T) -> T {
        match self {
            Effort::Quick => quick,
            Effort::Full => full,
        }
    }
}

impl Options {
    fn budget(&self, effort: Effort) -> Budget {
        let million = 1_000_000 * sheaf_solver::unit_scale();
        Budget { per_query: 3 * million, total: effort.pick(3, 4) * million, seed: self.seed }
    }
}

/// Whether `where` and the precondition are shown to contradict themselves.
pub fn contradictory(program: &Program, item: ItemId, options: &Options) -> bool {
    let task = Task::new(program, item, &mut |_, _| Proposal::default());
    let (setting, mut terms) = (task.setting(), task.terms().fork());
    // A precondition that only the ring of one element meets is no better than a false one.
    let is_ring = setting.is_ring(Sort::Carrier);
    let conclusion = if is_ring { formula!(terms; embed(0) == embed(1)) } else { terms.truth(false) };
    let question = Obligation {
        context: task.entry().clone(),
        conclusion,
        span: program[item].span,
        kind: ObligationKind::Question,
    };
    Goal::ask(&mut terms, setting, &question, options.budget(Effort::Full), |goal| {
        let mut prover = Prover::new(goal, Effort::Full, &[], &options.cancel);
        prover.look_at_corners();
        prover.prove()
    })
}
