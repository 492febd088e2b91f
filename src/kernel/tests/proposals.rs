//! What a tactic proposes about a loop is proved before it is used.

use sheaf_dsl::ir::RegisterId;

use super::{BUDGET, load, named};
use crate::{Form, Goal, LoopView, MAX_TERMS, Op, Proposal, Sort, Task, Term, Terms, facts};

/// Whether all that follows from a proposal about a loop that counts is shown.
fn passes(propose: fn(&mut Terms, &LoopView) -> Proposal) -> bool {
    let program = load(
        "size q; address p: q; register A: int; proc it requires A = 0 { for m in 1..q { A ← A + 1; } }",
    );
    let task = Task::new(&program, named(&program, "it"), &mut |terms, view| propose(terms, view));
    let at_the_address = |goal: &mut Goal| {
        for &known in &goal.obligation.context.hypotheses {
            if goal.terms[known].op == Op::Forall {
                let (fact, _) = facts::instance(&mut goal.terms, known, &goal.setting.address);
                goal.learn(fact);
            }
        }
    };
    (0..task.obligations().len()).all(|at| task.close(at, BUDGET, at_the_address, None).is_some())
}

fn form(terms: &mut Terms, during: Term, after: Term) -> Proposal {
    let always = terms.truth(true);
    let form = Form { register: RegisterId(0), during: (always, during), after: (always, after) };
    Proposal { forms: vec![form], ..Proposal::default() }
}

fn steps(count: Term) -> Proposal {
    Proposal { steps: Some(count), ..Proposal::default() }
}

#[test]
fn a_closed_form_is_checked() {
    assert!(passes(|terms, &LoopView { counter, to, .. }| {
        let (during, after) = (formula!(terms; counter - 1), formula!(terms; max(to - 1, 0)));
        form(terms, during, after)
    }));
    assert!(passes(|terms, &LoopView { counter, .. }| {
        let nowhere = (terms.truth(false), counter);
        let form = Form { register: RegisterId(0), during: nowhere, after: nowhere };
        Proposal { forms: vec![form], ..Proposal::default() }
    }));
    // Wrong at the start, wrong after a round, and wrong for an empty range.
    assert!(!passes(|terms, &LoopView { counter, to, .. }| {
        let after = formula!(terms; max(to, 1));
        form(terms, counter, after)
    }));
    assert!(!passes(|terms, _| {
        let zero = terms.number(0);
        form(terms, zero, zero)
    }));
    assert!(!passes(|terms, &LoopView { counter, to, .. }| {
        let (during, after) = (formula!(terms; counter - 1), formula!(terms; to - 1));
        form(terms, during, after)
    }));
}

#[test]
fn a_guess_is_checked() {
    fn guess(terms: &mut Terms, view: &LoopView, value: Term) -> Proposal {
        let held = view.setting.read(terms, view.during, RegisterId(0), &view.setting.address);
        Proposal { guesses: vec![terms.equal(held, value)], ..Proposal::default() }
    }
    assert!(passes(|terms, view| {
        let rounds = terms.offset(view.counter, -1);
        guess(terms, view, rounds)
    }));
    assert!(passes(|terms, view| guess(terms, view, view.during.steps)));
    // Wrong at the start, and wrong after a round.
    assert!(!passes(|terms, view| guess(terms, view, view.counter)));
    assert!(!passes(|terms, view| {
        let zero = terms.number(0);
        guess(terms, view, zero)
    }));
}

#[test]
fn the_order_of_the_ends_and_a_step_count_are_checked() {
    assert!(!passes(|_, _| Proposal { ordered: true, ..Proposal::default() }));
    assert!(passes(|terms, view| steps(terms.offset(view.counter, -1))));
    assert!(!passes(|terms, _| steps(terms.variable(Sort::Int))));
}

#[test]
fn an_item_that_is_too_large_to_read_is_not_proved() {
    assert!(passes(|_, _| Proposal::default()));
    assert!(!passes(|terms, _| {
        (0..MAX_TERMS).for_each(|_| _ = terms.variable(Sort::Int));
        Proposal::default()
    }));
}

#[test]
#[should_panic = "depends on the address"]
fn a_step_count_is_the_same_at_each_address() {
    passes(|_, view| steps(view.setting.address[0]));
}

/// Each term has the position of one that the rule is about to make.
#[test]
fn a_proposal_mentions_nothing_that_is_made_after_it() {
    let of_the_future: [fn(&mut Terms, &LoopView) -> Proposal; 2] = [
        |terms, view| {
            let mut proposal = form(terms, view.counter, view.counter);
            proposal.forms[0].after.1 = terms.fork().variable(Sort::Int);
            proposal
        },
        |terms, _| steps(terms.fork().variable(Sort::Int)),
    ];
    for propose in of_the_future {
        assert!(std::panic::catch_unwind(|| passes(propose)).is_err());
    }
}
