//! The tactics. They choose facts, closed forms and steps of algebra, and the kernel checks all that
//! they propose, so a fault here can lose a proof but cannot make one.

mod align;
mod bits;
mod cancel;
mod instances;
mod loops;
mod make;
mod moves;
mod normalize;
mod products;
mod prover;
mod quantifiers;
mod rules;
mod show;
mod unify;
mod wording;
mod words;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Carrier, ItemId, Program, Span};

use super::kernel::{Budget, Closed, Discharged, Goal, Obligation, ObligationKind, Proposal, Task, Term};
use prover::Prover;

/// How many loops may have their closed forms withdrawn before an item is given up.
const MAX_RETRIES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Enough for most true claims, and quick to fail.
    Quick,
    Full,
}

#[derive(Clone)]
pub struct Options {
    pub effort: Effort,
    pub seed: u32,
    pub keep_scripts: bool,
    pub cancel: Arc<AtomicBool>,
}

pub struct Attempt {
    pub discharged: Option<Discharged>,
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
        Budget { per_query: 3_000_000, total: effort.pick(3_000_000, 4_000_000), seed: self.seed }
    }
}

/// Tries to discharge an item's own obligations.
pub fn prove(program: &Program, item: ItemId, options: &Options) -> Attempt {
    let mut withdrawn = vec![];
    loop {
        let attempt = attempt(program, item, options, &withdrawn);
        match attempt.open.first() {
            // The program may be right without that loop's closed form.
            Some(open)
                if open.kind == ObligationKind::Proposal
                    && options.effort == Effort::Full
                    && withdrawn.len() < MAX_RETRIES
                    && !withdrawn.contains(&open.span) =>
            {
                withdrawn.push(open.span);
            }
            _ => return attempt,
        }
    }
}

fn attempt(program: &Program, item: ItemId, options: &Options, withdrawn: &[Span]) -> Attempt {
    let (mut notes, mut gaps, mut histories) = (vec![], vec![], FxHashMap::<Span, Vec<Term>>::default());
    let task = Task::new(program, item, &mut |terms, view| {
        let fitted = loops::fit(terms, view, options, !withdrawn.contains(&view.repeat.header));
        notes.extend(fitted.notes);
        histories.entry(view.repeat.header).or_default().extend(fitted.history);
        gaps.extend(fitted.lost.into_iter().map(|register| wording::Gap::new(view, register)));
        fitted.proposal
    });
    let (count, first_open) = (task.obligations().len(), AtomicUsize::new(usize::MAX));
    let results: Vec<_> = (0..count)
        .into_par_iter()
        .with_max_len(1)
        .map(|at| {
            let obligation = &task.obligations()[at];
            let history = histories
                .get(&obligation.span)
                .filter(|_| obligation.kind == ObligationKind::Proposal)
                .map_or(&[][..], Vec::as_slice);
            let result = (at < first_open.load(Ordering::Relaxed))
                .then(|| close(&task, at, history, options))
                .flatten();
            if result.is_none() {
                first_open.fetch_min(at, Ordering::Relaxed);
            }
            result
        })
        .collect();
    let (closed, scripts): (Vec<_>, Vec<_>) = results.into_iter().flatten().unzip();
    let open = task
        .obligations()
        .get(first_open.into_inner())
        .map(|obligation| wording::open(program, item, obligation, &gaps));
    Attempt {
        discharged: task.discharge(&closed),
        open: open.into_iter().collect(),
        loops: notes,
        scripts: scripts.concat(),
        obligations: count,
    }
}

fn close<'t>(
    task: &'t Task,
    at: usize,
    history: &[Term],
    options: &Options,
) -> Option<(Closed<'t>, Vec<String>)> {
    let efforts = options.effort.pick(&[Effort::Quick][..], &[Effort::Quick, Effort::Full]);
    efforts.iter().take_while(|_| !options.cancel.load(Ordering::Relaxed)).find_map(|&effort| {
        let (mut scripts, ignored) = (vec![], effort.pick(history, &[]));
        let tactic = |goal: &mut Goal| _ = Prover::new(goal, effort, ignored, &options.cancel).prove();
        let closed =
            task.close(at, options.budget(effort), tactic, options.keep_scripts.then_some(&mut scripts))?;
        Some((closed, scripts))
    })
}

/// Whether `where` and the precondition are shown to contradict themselves.
pub fn contradictory(program: &Program, item: ItemId, options: &Options) -> bool {
    let task = Task::new(program, item, &mut |_, _| Proposal::default());
    let (setting, mut terms) = (task.setting(), task.terms().clone());
    // A precondition that only the ring of one element meets is no better than a false one.
    let is_ring = setting.carrier() >= Some(Carrier::Ring);
    let conclusion = if is_ring { formula!(terms; embed(0) == embed(1)) } else { terms.truth(false) };
    let question = Obligation {
        context: task.entry().clone(),
        conclusion,
        span: program[item].span,
        kind: ObligationKind::Question,
    };
    let mut goal = Goal::new(terms, setting, &question, options.budget(Effort::Full));
    let mut prover = Prover::new(&mut goal, Effort::Full, &[], &options.cancel);
    prover.look_at_corners();
    prover.prove()
}
