//! Examines items in parallel, each on its own, and then joins the results along their uses.

pub mod attempts;
mod examine;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use sheaf_dsl::ir::{ItemId, Program, Span};

use self::examine::{Examined, Examiner, Standing};
use super::evidence::{self, Evidence, Grounds};
use super::search::Search;
use super::verdict::{Dependency, Doubt};
use super::{Cache, Cancel, Outcome, Status, Verdict};

#[derive(Clone, Default)]
pub struct Options {
    pub cache: Option<Cache>,
    pub cancel: Cancel,
    /// Verify only these items and what they use.
    pub only: Option<Vec<ItemId>>,
    /// For the solver.
    pub seed: u32,
    /// Whether to keep the obligations in SMT-LIB. The cache is then not read.
    pub keep_scripts: bool,
}

/// `item` has just been examined.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub done: usize,
    pub total: usize,
    pub item: ItemId,
}

/// The verdicts in the order of the source, or `None` if the work was cancelled.
pub fn verify(
    program: &Program,
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Option<Vec<Verdict>> {
    let asked = options.only.clone().unwrap_or_else(|| program.item_ids().collect());
    let items = Vec::from_iter(reach(program, asked, |_| true));
    let examiner = Examiner::new(program, options);
    let done = AtomicUsize::new(0);
    let examine = |&item: &ItemId| {
        let examined = examiner.examine(item);
        progress(Progress { done: done.fetch_add(1, Ordering::Relaxed) + 1, total: items.len(), item });
        (item, examined)
    };
    let examined: BTreeMap<_, _> = longest_first(program, &items).iter().par_bridge().map(examine).collect();

    let grounds: Vec<_> = examined.values().filter_map(Examined::grounds).collect();
    let proved = evidence::gather(program, &grounds);
    let join = Join { program, cancel: &options.cancel, examined, proved };
    let written = items.into_par_iter().filter(|&item| program[item].copy_of.is_none());
    let mut verdicts: Vec<_> = written.map(|item| join.verdict(item)).collect();
    verdicts.sort_by_key(|verdict| program[verdict.item].span);
    (!options.cancel.is_cancelled()).then_some(verdicts)
}

/// So that no core is left alone with a long proof at the end.
fn longest_first(program: &Program, items: &[ItemId]) -> Vec<ItemId> {
    let mut items = items.to_vec();
    items.sort_by_key(|&item| std::cmp::Reverse(program[item].extent.end - program[item].extent.start));
    items
}

/// The items and all that they use, by way of those that are admitted.
fn reach(program: &Program, mut pending: Vec<ItemId>, admit: impl Fn(ItemId) -> bool) -> BTreeSet<ItemId> {
    let mut reached = BTreeSet::from_iter(pending.iter().copied());
    while let Some(item) = pending.pop() {
        pending.extend(program[item].uses.iter().filter(|&&used| admit(used) && reached.insert(used)));
    }
    reached
}

struct Join<'a> {
    program: &'a Program,
    cancel: &'a Cancel,
    examined: BTreeMap<ItemId, Examined<'a>>,
    proved: BTreeMap<ItemId, Evidence>,
}

impl Join<'_> {
    fn verdict(&self, item: ItemId) -> Verdict {
        let examined = &self.examined[&item];
        let outcome = match (&examined.standing, self.proved.get(&item)) {
            (Standing::Refuted(example), _) => Outcome::Refuted(example.clone()),
            (_, Some(&evidence)) => Outcome::Proved(evidence),
            (Standing::Holds(_) | Standing::Open(..) | Standing::Vacuous, None) => self.unproved(item),
        };
        let is_copy = |used: ItemId| self.program[used].copy_of.is_some();
        let parts = || reach(self.program, vec![item], is_copy).into_iter().map(|part| &self.examined[&part]);
        let is_proved = matches!(outcome, Outcome::Proved(_));
        Verdict {
            item,
            outcome,
            warnings: if is_proved { examined.remarks.warnings.clone() } else { Vec::new() },
            loops: examined.remarks.loops.clone(),
            obligations: parts().map(|part| part.remarks.obligations).sum(),
            scripts: parts().flat_map(|part| part.scripts.clone()).collect(),
            cached: matches!(examined.grounds(), Some(Grounds::Recalled(_))),
        }
    }

    fn unproved(&self, item: ItemId) -> Outcome {
        let mut doubt = self.doubts_about_uses(item);
        match &self.examined[&item].standing {
            // A contradiction that was drawn from an unproved function shows nothing.
            Standing::Vacuous if !self.uses_doubtful_function(item) => return Outcome::Vacuous,
            Standing::Open(open, tried) => (doubt.open, doubt.tried) = (open.clone(), tried.clone()),
            Standing::Holds(_) | Standing::Vacuous | Standing::Refuted(_) => {
                // What is merely unknown has been searched in depth itself.
                let is_suspect = !doubt.open_in_copies.is_empty()
                    || doubt.rests_on.iter().any(|dependency| dependency.status != Status::Unknown);
                let mut search = Search::new(self.program, item);
                let found = search.look(self.cancel);
                if let Some(example) = found.or_else(|| is_suspect.then(|| search.dig(self.cancel))?) {
                    return Outcome::Refuted(Box::new(example));
                }
                doubt.tried = search.into_coverage();
            }
        }
        Outcome::Unknown(doubt)
    }

    fn uses_doubtful_function(&self, item: ItemId) -> bool {
        reach(self.program, vec![item], |used| self.program[used].function().is_some())
            .into_iter()
            .any(|used| matches!(self.examined[&used].standing, Standing::Open(..) | Standing::Refuted(_)))
    }

    /// Names the causes, not the items in between whose own obligations hold.
    fn doubts_about_uses(&self, item: ItemId) -> Doubt {
        let mut doubt = Doubt {
            open: Vec::new(),
            open_in_copies: Vec::new(),
            rests_on: Vec::new(),
            tried: Default::default(),
        };
        let mut seen = BTreeSet::from([item]);
        for &direct in self.program[item].uses.iter().filter(|used| !self.proved.contains_key(used)) {
            let is_new = |used| !self.proved.contains_key(&used) && !seen.contains(&used);
            for used in reach(self.program, vec![direct], is_new) {
                let original = self.original(used);
                if !seen.insert(used) || doubt.rests_on.iter().any(|known| known.item == original) {
                    continue;
                }
                let status = match self.examined.get(&original).map(|examined| &examined.standing) {
                    Some(Standing::Refuted(_)) => Status::Refuted,
                    Some(Standing::Vacuous) => Status::Vacuous,
                    Some(Standing::Open(..)) => Status::Unknown,
                    Some(Standing::Holds(_)) | None => {
                        if let Standing::Open(open, _) = &self.examined[&used].standing {
                            doubt.open_in_copies.extend(open.iter().map(|open| (original, open.clone())));
                        }
                        continue;
                    }
                };
                if !matches!(self.examined[&used].standing, Standing::Holds(_)) {
                    doubt.rests_on.push(Dependency {
                        item: original,
                        status,
                        through: self.use_of(item, direct),
                    });
                }
            }
        }
        doubt
    }

    fn original(&self, item: ItemId) -> ItemId {
        self.program[item].copy_of.map_or(item, |original| self.original(original))
    }

    /// Where an item first mentions another; its own name if only its machine does.
    fn use_of(&self, item: ItemId, used: ItemId) -> Span {
        let mut first = None;
        self.program[item].walk(&mut |part| first = first.or(part.item().filter(|(id, _)| *id == used)));
        first.map_or(self.program[item].span, |(_, span)| span)
    }
}
