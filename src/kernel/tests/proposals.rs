//! What a tactic proposes about a loop is proved before it is used.

use sheaf_dsl::ir::RegisterId;

use super::{BUDGET, load, named};
use crate::{Form, Goal, LoopView, Op, Proposal, Sort, Task, Term, Terms, facts};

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
fn the_order_of_the_ends_and_a_step_count_are_checked() {
    assert!(!passes(|_, _| Proposal { ordered: true, ..Proposal::default() }));
    assert!(passes(|terms, view| steps(terms.offset(view.counter, -1))));
    assert!(!passes(|terms, _| steps(terms.variable(Sort::Int))));
}

#[test]
#[should_panic = "depends on the address"]
fn a_step_count_is_the_same_at_each_address() {
    passes(|_, view| steps(view.setting.address[0]));
}

/// A term of another arena is only a number, which here would be that of a term not yet made.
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
