//! The proof of one item, which is tried quickly first and can then be taken further.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{ItemId, Program, Span};
use tracing::{debug, debug_span};

use super::scheduler::Prover;
use super::{Attempt, Effort, LoopNote, Options, explain, loops};
use sheaf_kernel::{Closed, Goal, ObligationKind, Task, Term};

/// How many loops may have their closed forms withdrawn before an item is given up.
const MAX_WITHDRAWN: usize = 2;

/// An item's obligations, with what was made of its loops.
pub struct Outline<'p> {
    task: Task<'p>,
    notes: Vec<LoopNote>,
    gaps: Vec<explain::Gap>,
    /// By loop, the hypotheses that its closed forms do not depend on.
    histories: FxHashMap<Span, Vec<Term>>,
    /// The loops that get no closed form.
    withdrawn: Vec<Span>,
}

pub struct Proof<'t, 'p> {
    outline: &'t Outline<'p>,
    states: Vec<State<'t>>,
}

enum State<'t> {
    Untried,
    Failed(Effort),
    /// With the queries that it rests on, if they were asked for.
    Closed(Closed<'t>, Vec<String>),
}

impl<'p> Outline<'p> {
    pub fn new(program: &'p Program, item: ItemId, options: &Options) -> Self {
        Outline::without_forms(program, item, options, Vec::new())
    }

    fn without_forms(program: &'p Program, item: ItemId, options: &Options, withdrawn: Vec<Span>) -> Self {
        let (mut notes, mut gaps, mut histories) = (vec![], vec![], FxHashMap::<Span, Vec<Term>>::default());
        let task = Task::new(program, item, &mut |terms, view| {
            let fitted = loops::fit(terms, view, options, !withdrawn.contains(&view.repeat.header));
            notes.extend(fitted.notes);
            histories.entry(view.repeat.header).or_default().extend(fitted.history);
            gaps.extend(fitted.lost.into_iter().map(|register| explain::Gap::new(view, register)));
            fitted.proposal
        });
        Outline { task, notes, gaps, histories, withdrawn }
    }

    fn close(&self, at: usize, effort: Effort, options: &Options) -> State<'_> {
        let obligation = &self.task.obligations()[at];
        let is_brief = effort == Effort::Quick && obligation.kind == ObligationKind::Proposal;
        let ignored =
            self.histories.get(&obligation.span).filter(|_| is_brief).map_or(&[][..], Vec::as_slice);
        let (program, item) = (self.task.setting().program, self.task.setting().item);
        let line = || program.line(obligation.span);
        let _span = debug_span!("obligation", of = %program[item].name, line = line(), kind = ?obligation.kind, ?effort).entered();
        let tactic = |goal: &mut Goal| match Prover::new(goal, effort, ignored, &options.cancel).prove() {
            Ok(()) => debug!("closed"),
            Err(stop) => debug!("open: {stop}"),
        };
        let mut scripts = vec![];
        match self.task.close(
            at,
            options.budget(effort),
            tactic,
            options.keep_scripts.then_some(&mut scripts),
        ) {
            Some(closed) => State::Closed(closed, scripts),
            None => State::Failed(effort),
        }
    }
}

impl<'t, 'p> Proof<'t, 'p> {
    pub fn new(outline: &'t Outline<'p>) -> Self {
        Proof { outline, states: outline.task.obligations().iter().map(|_| State::Untried).collect() }
    }

    /// Tries to discharge the item's own obligations, and repeats nothing that has been tried.
    pub fn attempt(&mut self, effort: Effort, options: &Options) -> Attempt<'p> {
        let Outline { task, gaps, notes, withdrawn, .. } = self.outline;
        let (program, item) = (task.setting().program, task.setting().item);
        let open = self.close_all(effort, options).map(|at| &task.obligations()[at]);
        // The program may be right without that loop's closed form.
        if let Some(open) = open.filter(|open| open.kind == ObligationKind::Proposal)
            && effort == Effort::Full
            && withdrawn.len() < MAX_WITHDRAWN
            && !withdrawn.contains(&open.span)
        {
            let outline =
                Outline::without_forms(program, item, options, [withdrawn, &[open.span][..]].concat());
            return Proof::new(&outline).attempt(effort, options);
        }
        let (closed, scripts): (Vec<_>, Vec<_>) = self.states.iter().filter_map(State::closed).unzip();
        Attempt {
            discharged: task.discharge(&closed),
            open: open.map(|open| explain::open(program, item, open, gaps)).into_iter().collect(),
            loops: notes.clone(),
            scripts: scripts.concat(),
            obligations: self.states.len(),
        }
    }

    /// Gives the first obligation that stays open; those after it may be left untried.
    fn close_all(&mut self, most: Effort, options: &Options) -> Option<usize> {
        let (outline, first_open) = (self.outline, AtomicUsize::new(usize::MAX));
        self.states.par_iter_mut().enumerate().with_max_len(1).for_each(|(at, state)| {
            while let Some(effort) = state.next_effort().filter(|&effort| effort <= most)
                && at < first_open.load(Ordering::Relaxed)
                && !options.cancel.load(Ordering::Relaxed)
            {
                *state = outline.close(at, effort, options);
            }
            if state.closed().is_none() {
                first_open.fetch_min(at, Ordering::Relaxed);
            }
        });
        Some(first_open.into_inner()).filter(|&at| at < self.states.len())
    }
}

impl<'t> State<'t> {
    fn next_effort(&self) -> Option<Effort> {
        match self {
            State::Untried => Some(Effort::Quick),
            State::Failed(Effort::Quick) => Some(Effort::Full),
            State::Failed(Effort::Full) | State::Closed(..) => None,
        }
    }

    fn closed(&self) -> Option<(Closed<'t>, &[String])> {
        if let State::Closed(closed, scripts) = self { Some((*closed, scripts)) } else { None }
    }
}
