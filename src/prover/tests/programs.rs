//! The tactics on whole programs, with no search for faults and no guessed invariants.
//!
//! In `programs/`, an item that is marked `expect` is false, and every other must be proved.

use std::path::Path;
use std::sync::Arc;

use sheaf_dsl::ir::{ItemId, Program};
use sheaf_dsl::stack::with_room;
use sheaf_prover::{Effort, Open, Options, Outline, Proof};

fn first_open(program: &Program, item: ItemId, effort: Effort) -> Option<Open> {
    let options = Options { seed: 0, keep_scripts: false, cancel: Arc::default() };
    let outline = Outline::new(program, item, &options);
    let attempt = Proof::new(&outline).attempt(effort, &options);
    assert_eq!(attempt.discharged.is_some(), attempt.open.is_empty());
    attempt.open.into_iter().next()
}

/// The items of a file or folder that get the wrong verdict.
fn misjudged(name: &str) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs").join(name);
    let program = sheaf_load::paths(&[path]).unwrap();
    let is_misjudged = |&item: &ItemId| {
        first_open(&program, item, Effort::Full).is_some() != program[item].expected.is_some()
    };
    program.item_ids().filter(is_misjudged).map(|item| program[item].name.clone()).collect()
}

fn last_item(text: &str, effort: Effort) -> Option<Open> {
    with_room(|| {
        let program = sheaf_load::text("test.cube", &format!("size q; address p: q; {text}")).unwrap();
        let item = program.item_ids().max_by_key(|&item| program[item].span).unwrap();
        first_open(&program, item, effort)
    })
}

#[test]
fn claims_about_numbers_and_sums_need_no_hints() {
    assert_eq!(misjudged("lemmas.cube"), [""; 0]);
    assert_eq!(misjudged("fields.cube"), [""; 0]);
}

#[test]
fn their_false_twins_are_not_proved() {
    assert_eq!(misjudged("false_twins.cube"), [""; 0]);
}

#[test]
fn natural_invariants_need_no_hints() {
    assert_eq!(misjudged("invariants"), [""; 0]);
}

#[test]
fn a_long_run_of_steps_is_proved() {
    let steps = "A ← A + 1;".repeat(1000);
    let text = format!("register A: ring; proc count ensures A = old A + 1000 {{ {steps} }}");
    assert!(last_item(&text, Effort::Quick).is_none());
}

#[test]
fn an_assertion_may_rest_on_an_early_step() {
    let steps = "A ← A + 1;".repeat(60);
    let text = format!("register A, B: int; proc late {{ B ← 7; {steps} assert B = 7; }}");
    assert!(last_item(&text, Effort::Quick).is_none());
}

#[test]
fn advice_names_only_a_register_that_the_goal_reads() {
    let text = |claim: &str| {
        format!(
            "register A, B: int; proc it ensures {claim} {{ for m in 0..q invariant A = old A {{ B ← B * B; }} }}"
        )
    };
    let about_b = last_item(&text("B = old B"), Effort::Full).unwrap();
    assert!(about_b.advice.starts_with("the goal depends on B"), "{}", about_b.advice);
    let about_a = last_item(&text("A = old A + 1"), Effort::Full).unwrap();
    assert!(!about_a.advice.contains('B'), "{}", about_a.advice);
}

#[test]
fn the_open_case_is_the_one_that_fails() {
    let text = "register A: int; proc it ensures A > old A { A ← if p = 0 then A + 1 else 2 * A; }";
    let open = last_item(text, Effort::Full).unwrap();
    assert_eq!(open.notes[..2], ["goal:  0 < old A(p)", "case:  p ≠ 0"]);
}
