//! From what is known of each item alone to its verdict, which also depends on what it uses.

use std::collections::{BTreeMap, BTreeSet};

use sheaf_dsl::ir::{ItemId, Program, Span};

use super::examine::{Examined, Standing};
use super::reach;
use crate::evidence::{self, Evidence, Grounds};
use crate::search::Search;
use crate::verdict::{Dependency, Doubt};
use crate::{Cancel, Outcome, Status, Verdict};

pub struct Join<'a> {
    program: &'a Program,
    cancel: &'a Cancel,
    examined: BTreeMap<ItemId, Examined<'a>>,
    proved: BTreeMap<ItemId, Evidence>,
}

impl<'a> Join<'a> {
    pub fn new(program: &'a Program, cancel: &'a Cancel, examined: BTreeMap<ItemId, Examined<'a>>) -> Self {
        let grounds: Vec<_> = examined.values().filter_map(Examined::grounds).collect();
        Join { program, cancel, examined, proved: evidence::gather(program, &grounds) }
    }

    pub fn verdict(&self, item: ItemId) -> Verdict {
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
            Standing::Open(open, tried) => {
                doubt.open = open.clone();
                doubt.tried = tried.clone();
            }
            Standing::Holds(_) | Standing::Vacuous | Standing::Refuted(_) => {
                // What is merely unknown has been searched in depth itself.
                let is_suspect = !doubt.open_in_copies.is_empty()
                    || doubt.rests_on.iter().any(|dependency| dependency.status != Status::Unknown);
                let mut search = Search::new(self.program, item);
                let mut found = search.look(self.cancel);
                if found.is_none() && is_suspect {
                    found = search.dig(self.cancel);
                }
                if let Some(example) = found {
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
        let mut doubt = Doubt::default();
        let mut seen = BTreeSet::from([item]);
        let is_unproved = |used: ItemId| !self.proved.contains_key(&used);
        for &direct in self.program[item].uses.iter().filter(|&&used| is_unproved(used)) {
            for used in reach(self.program, vec![direct], |used| is_unproved(used) && !seen.contains(&used)) {
                if seen.insert(used) {
                    self.blame(used, || self.use_of(item, direct), &mut doubt);
                }
            }
        }
        doubt
    }

    /// Notes an item's own fault, if it has one. A copy's fault is laid to its original, unless that holds.
    fn blame(&self, used: ItemId, through: impl Fn() -> Span, doubt: &mut Doubt) {
        let original = self.original(used);
        let standing = &self.examined[&used].standing;
        if matches!(standing, Standing::Holds(_)) || doubt.rests_on.iter().any(|known| known.item == original)
        {
            return;
        }
        let status = match self.examined.get(&original).map(|examined| &examined.standing) {
            Some(Standing::Refuted(_)) => Status::Refuted,
            Some(Standing::Vacuous) => Status::Vacuous,
            Some(Standing::Open(..)) => Status::Unknown,
            Some(Standing::Holds(_)) | None => {
                if let Standing::Open(open, _) = standing {
                    doubt.open_in_copies.extend(open.iter().map(|open| (original, open.clone())));
                }
                return;
            }
        };
        doubt.rests_on.push(Dependency { item: original, status, through: through() });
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
