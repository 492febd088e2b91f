//! Every fact is evaluated on small numbers, and every rule turns down a false claim, even when the
//! tactic insists on it. The Hoare rules need real tactics, so the prover's `tests/rules.rs` has theirs.

mod evaluate;
mod facts;
mod goals;
mod items;
mod misuse;
mod proposals;
mod ring;
mod word;

use sheaf_dsl::ir::{ItemId, Program};

use crate::facts::Fact;
use crate::{Budget, Goal, Proposal, Task, Term, Terms};

/// A fact, given terms for its letters.
pub type Schema = fn(&mut Terms, &[Term]) -> Fact;

const BUDGET: Budget = Budget { per_query: 1_000_000, total: 5_000_000, seed: 0 };

fn load(text: &str) -> Program {
    sheaf_load::text("rule.cube", text).unwrap_or_else(|error| panic!("{error}"))
}

fn named(program: &Program, name: &str) -> ItemId {
    program.item_ids().find(|&id| program[id].name == name).unwrap()
}

fn task<'p>(program: &'p Program, name: &str) -> Task<'p> {
    Task::new(program, named(program, name), &mut |_, _| Proposal::default())
}

/// Whether a tactic closes the last obligation of the item `it`. It is given `true` and the conclusion.
fn closes(text: &str, tactic: impl FnOnce(&mut Goal, Term, Term) -> Option<()>) -> bool {
    let program = load(text);
    let task = task(&program, "it");
    let run = |goal: &mut Goal| {
        let always = goal.terms.truth(true);
        tactic(goal, always, goal.obligation.conclusion);
    };
    task.close(task.obligations().len() - 1, BUDGET, run, None).is_some()
}
