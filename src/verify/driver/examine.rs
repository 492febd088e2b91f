//! One item's own obligations: the cheapest thing that could settle them is tried first.

use sheaf_dsl::ir::{ItemId, Program};

use super::Options;
use crate::Cancel;
use crate::cache::Shelf;
use crate::search::{Counterexample, Coverage, Search};
use crate::verdict::{Remarks, Warning};
use sheaf_kernel::Discharged;
use sheaf_prover::{Attempt, Effort, Open, Outline, Proof};

pub struct Examined {
    pub standing: Standing,
    /// Present just when the standing is `Holds`.
    pub discharged: Option<Discharged>,
    pub remarks: Remarks,
    pub scripts: Vec<String>,
    pub cached: bool,
}

/// What is known of an item, if all that it uses is taken on trust.
pub enum Standing {
    Holds,
    Refuted(Box<Counterexample>),
    Vacuous,
    Open(Vec<Open>, Coverage),
}

impl Examined {
    fn without_proof(standing: Standing) -> Examined {
        Examined {
            standing,
            discharged: None,
            remarks: Remarks::default(),
            scripts: Vec::new(),
            cached: false,
        }
    }

    fn of_attempt(attempt: Attempt, warnings: Vec<Warning>, tried: Coverage) -> Examined {
        let Attempt { discharged, open, loops, scripts, obligations } = attempt;
        let (standing, scripts) = match discharged {
            Some(_) => (Standing::Holds, scripts),
            None => (Standing::Open(open, tried), Vec::new()),
        };
        Examined {
            standing,
            discharged,
            remarks: Remarks { warnings, loops, obligations },
            scripts,
            cached: false,
        }
    }
}

pub struct Examiner<'a> {
    program: &'a Program,
    options: &'a Options,
    shelf: Option<Shelf<'a>>,
}

impl<'a> Examiner<'a> {
    pub fn new(program: &'a Program, options: &'a Options) -> Examiner<'a> {
        Examiner {
            program,
            options,
            shelf: options.cache.as_ref().map(|cache| cache.open(program, options.seed)),
        }
    }

    pub fn examine(&self, item: ItemId) -> Examined {
        let cancel = &self.options.cancel;
        if cancel.is_cancelled() {
            return Examined::without_proof(Standing::Open(Vec::new(), Coverage::default()));
        }
        let readable = self.shelf.as_ref().filter(|_| !self.options.keep_scripts);
        if let Some(remarks) = readable.and_then(|shelf| shelf.recall(item)) {
            let discharged = Some(Discharged::recall(item));
            return Examined {
                discharged,
                remarks,
                cached: true,
                ..Examined::without_proof(Standing::Holds)
            };
        }
        let examined = match self.program[item].copy_of {
            Some(_) => self.copy(item),
            None => self.written(item).unwrap_or_else(Examined::without_proof),
        };
        // A search that was cut short may have missed a contradiction or a warning.
        if let Some(shelf) =
            self.shelf.as_ref().filter(|_| examined.discharged.is_some() && !cancel.is_cancelled())
        {
            shelf.remember(item, &examined.remarks);
        }
        examined
    }

    /// A copy cannot be named in a replay, so its callers are searched instead.
    fn copy(&self, item: ItemId) -> Examined {
        let options = &self.tactic_options(&self.options.cancel);
        let attempt = Proof::new(&Outline::new(self.program, item, options)).attempt(Effort::Full, options);
        Examined::of_attempt(attempt, Vec::new(), Coverage::default())
    }

    /// The error is a standing that makes a proof pointless.
    fn written(&self, item: ItemId) -> Result<Examined, Standing> {
        let cancel = &self.options.cancel;
        let options = &self.tactic_options(cancel);
        let mut search = Search::new(self.program, item);
        unrefuted(search.glance(cancel))?;
        unrefuted(search.meet_precondition(cancel))?;
        if !search.met_precondition() && sheaf_prover::contradictory(self.program, item, options) {
            return Err(Standing::Vacuous);
        }
        let outline = Outline::new(self.program, item, options);
        let mut proof = Proof::new(&outline);
        let mut attempt = proof.attempt(Effort::Quick, options);
        let mut tried = None;
        if attempt.discharged.is_none() {
            unrefuted(search.look(cancel))?;
            let deeper;
            (attempt, deeper) = self.race(&mut proof, search.clone())?;
            tried = Some(deeper);
        }
        if attempt.discharged.is_some() {
            unrefuted(search.meet_guards(cancel))?;
        }
        let idle = search.idle_guards().iter().map(|&claim| Warning::IdleGuard(claim));
        let warnings =
            (!search.met_precondition()).then_some(Warning::NoWitness).into_iter().chain(idle).collect();
        Ok(Examined::of_attempt(attempt, warnings, tried.unwrap_or_default()))
    }

    /// The full proof beside the deep search. Whichever succeeds stops the other, which was bound to fail.
    fn race(&self, proof: &mut Proof, mut search: Search) -> Result<(Attempt, Coverage), Standing> {
        let decided = &self.options.cancel.part();
        let prove = || {
            let attempt = proof.attempt(Effort::Full, &self.tactic_options(decided));
            attempt.discharged.as_ref().inspect(|_| decided.cancel());
            attempt
        };
        let dig = || search.dig(decided).inspect(|_| decided.cancel());
        let (attempt, found) = rayon::join(prove, dig);
        unrefuted(found)?;
        Ok((attempt, search.into_coverage()))
    }

    fn tactic_options(&self, cancel: &Cancel) -> sheaf_prover::Options {
        let Options { seed, keep_scripts, .. } = *self.options;
        sheaf_prover::Options { seed, keep_scripts, cancel: cancel.flag() }
    }
}

fn unrefuted(found: Option<Counterexample>) -> Result<(), Standing> {
    found.map_or(Ok(()), |example| Err(Standing::Refuted(Box::new(example))))
}
