//! The side conditions of the rule for an associative operation.

use sheaf_dsl::ir::{Fold, ItemId};

use super::closes;
use crate::{Goal, Sort, Symbol, Term, Terms, Words};

const F: Fold = Fold::Function(ItemId(0));

fn conclude(goal: &mut Goal, given: Term, fold: Fold, sides: &[Term], places: [&[i32]; 2]) -> Option<()> {
    let words = Words::new(goal, given, fold, sides[0], sides[1])?;
    let offsets = places.map(|side| side.iter().map(|&place| goal.terms.number(place)).collect());
    words.lay_out(&mut goal.terms, &offsets).conclude(goal).then_some(())
}

/// Whether the claim of `it` follows with its factors at these places.
fn lays_out(text: &str, fold: Fold, places: [&[i32]; 2]) -> bool {
    closes(text, |goal, always, claim| {
        let sides = goal.terms[claim].parts.clone();
        conclude(goal, always, fold, &sides, places)
    })
}

fn product(carrier: &str, claim: &str) -> String {
    format!("lemma it(a: {carrier}, b: {carrier}, g: fn(int): {carrier}, n: nat) ensures {claim};")
}

fn function(laws: &str, claim: &str) -> String {
    format!(
        "fn f(a: int, b: int): int {laws} {{ max(a, b) }} fn h(a: int, b: int): int associative {{ a }}
         lemma it(a: int, b: int, n: nat) ensures {claim};"
    )
}

#[test]
fn factors_keep_their_order_unless_they_commute() {
    let swap = "a * b = b * a";
    assert!(lays_out(&product("ring", swap), Fold::Product, [&[0, 1], &[1, 0]]));
    assert!(!lays_out(&product("monoid", swap), Fold::Product, [&[0, 1], &[1, 0]]));
}

#[test]
fn no_factor_hides_another() {
    for carrier in ["monoid", "ring"] {
        assert!(!lays_out(&product(carrier, "a * b = b"), Fold::Product, [&[0, 0], &[0]]));
    }
}

#[test]
fn a_factor_counts_just_where_it_stands() {
    let holds = |claim, places| lays_out(&product("monoid", claim), Fold::Product, places);
    assert!(holds("(if n < 0 then a else 1) * b = b", [&[0, 0, 1], &[1]]));
    assert!(!holds("(if n > 0 then a else 1) * b = a * b", [&[0, 0, 1], &[0, 1]]));
    assert!(!holds("(if n > 0 then 1 else a) * b = a * b", [&[0, 0, 1], &[0, 1]]));
    assert!(holds("prod(x in 0..2: if x = 0 then a else 1) = a", [&[0], &[0]]));
    assert!(!holds("prod(x in 0..2: if x = 0 then a else b) = a", [&[0], &[0]]));
    assert!(!holds("prod(x in 0..2: if x = 0 then a else b) = b", [&[0], &[1]]));
}

#[test]
fn only_the_operation_and_its_folds_are_taken_apart() {
    assert!(!lays_out(&product("ring", "a + b = a * b"), Fold::Product, [&[0, 1], &[0, 1]]));
    let folds = "sum(x in 0..n: g(x)) = prod(x in 0..n: g(x))";
    assert!(!lays_out(&product("ring", folds), Fold::Product, [&[0], &[0]]));
    assert!(!lays_out(&function("associative", "h(a, b) = f(a, b)"), F, [&[0, 1], &[0, 1]]));
}

#[test]
fn a_function_needs_its_laws() {
    let swap = "f(a, b) = f(b, a)";
    assert!(lays_out(&function("associative commutative", swap), F, [&[0, 1], &[1, 0]]));
    assert!(!lays_out(&function("associative", swap), F, [&[0, 1], &[1, 0]]));
    let regroup = "f(f(a, b), n) = f(a, f(b, n))";
    assert!(lays_out(&function("associative", regroup), F, [&[0, 1, 2], &[0, 1, 2]]));
    assert!(!lays_out(&function("", regroup), F, [&[0, 1, 2], &[0, 1, 2]]));
    assert!(!lays_out("fn it(a: int, b: int): int associative { a - b }", F, [&[0, 1, 2], &[0, 1, 2]]));
}

#[test]
fn a_function_has_no_identity() {
    let holds = |claim, places| lays_out(&function("associative", claim), F, places);
    assert!(!holds("f(a, a) = a", [&[0, 1], &[0]]));
    assert!(!holds("f(a, b) = f(a, n)", [&[0, 1], &[0, 1]]));
}

#[test]
fn neither_an_empty_fold_nor_a_call_of_nothing_can_be_left_out() {
    let can_be_left_out = |build: fn(&mut Terms, Term) -> Term| {
        let mut is_shown = false;
        closes(&function("associative", "f(a, b) = a"), |goal, always, claim| {
            let a = goal.terms[claim].parts[1];
            let extra = build(&mut goal.terms, a);
            let sides = [goal.terms.combine(F, a, extra), a];
            is_shown = conclude(goal, always, F, &sides, [&[0, 1], &[0]]).is_some();
            None
        });
        is_shown
    };
    assert!(!can_be_left_out(|terms, a| {
        let (x, always) = (terms.variable(Sort::Int), terms.truth(true));
        terms.fold(F, x, [a, a, always, a])
    }));
    assert!(!can_be_left_out(|terms, _| terms.apply(Symbol::Function(ItemId(0)), vec![], Sort::Int)));
}

#[test]
fn a_function_has_its_laws_only_on_its_own_type() {
    closes(&function("associative", "f(a, b) = a"), |goal, always, _| {
        let value = goal.terms.variable(Sort::Carrier);
        assert!(Words::new(goal, always, F, value, value).is_none());
        assert!(Words::new(goal, always, Fold::Product, always, always).is_none());
        let of_values = goal.terms.apply(Symbol::Function(ItemId(0)), vec![value, value], Sort::Int);
        assert_eq!(Words::new(goal, always, F, of_values, of_values).unwrap().sides()[0].len(), 1);
        None
    });
}

#[test]
fn an_equation_is_known_only_where_it_was_shown() {
    assert!(!closes(&product("monoid", "a = b"), |goal, always, claim| {
        let (never, sides) = (goal.terms.not(always), goal.terms[claim].parts.clone());
        conclude(goal, never, Fold::Product, &sides, [&[0], &[0]])
    }));
}
