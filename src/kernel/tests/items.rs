//! What one item may take from another, and when it is a theorem.

use sheaf_dsl::ir::{Carrier, Fold, ItemId, MachineId, Program};

use super::{BUDGET, closes, load, named, task};
use crate::{Budget, Goal, Op, Sort, Symbol, Term, settle};

const FIRST: ItemId = ItemId(0);

/// Whether a tactic closes the first obligation of the item `it`.
fn closes_first(program: &Program, tactic: impl FnOnce(&mut Goal)) -> bool {
    task(program, "it").close(0, BUDGET, tactic, None).is_some()
}

/// Uses the first item as a lemma, at the first variable of the claim moved by `offset`.
fn lemma_closes(program: &Program, offset: i32) -> bool {
    closes_first(program, |goal| {
        let terms = &mut goal.terms;
        let is_variable = |&term: &Term| matches!(terms[term].op, Op::Apply(Symbol::Fresh(_)));
        let variable = terms.subterms(goal.obligation.conclusion).into_iter().find(is_variable).unwrap();
        let argument = terms.offset(variable, offset);
        goal.lemma(FIRST, &[Some(argument)]);
    })
}

/// Applies a rule to each part of the claim.
fn rule_closes<T>(text: &str, rule: fn(&mut Goal, Term) -> Option<T>) -> bool {
    closes_first(&load(text), |goal| {
        for part in goal.terms.subterms(goal.obligation.conclusion) {
            rule(goal, part);
        }
    })
}

#[test]
fn a_lemma_serves_only_its_users() {
    let text =
        |proof| format!("lemma wrong(n: int) ensures n = 1; lemma it(n: int) ensures n = 1 {{ {proof} }}");
    assert!(lemma_closes(&load(&text("use wrong;")), 0));
    assert!(!lemma_closes(&load(&text("")), 0));
    let with_measures =
        "lemma wrong(n: int) ensures n = 1 decreases 0; lemma it(n: int) ensures n = 1 decreases 1;";
    assert!(!lemma_closes(&load(with_measures), 0));
}

#[test]
fn a_procedure_is_no_lemma() {
    let text = "size q; address p: q; proc wrong(n: int) ensures n = 1 { }
                proc it(n: int) ensures n = 1 { wrong(1); }";
    assert!(!lemma_closes(&load(text), 0));
}

#[test]
fn a_lemma_holds_in_its_types_and_under_its_precondition() {
    let text =
        |head| format!("lemma some{head} ensures n >= 0; lemma it(n: int) ensures n >= 0 {{ use some; }}");
    assert!(lemma_closes(&load(&text("(n: int)")), 0));
    assert!(!lemma_closes(&load(&text("(n: nat)")), 0));
    assert!(!lemma_closes(&load(&text("(n: int) requires n > 0")), 0));
}

/// Where `n < 0` fails it fails at `n + 1` too, so to be allowed that case is to close the goal.
#[test]
fn a_lemma_serves_its_cycle_only_below_a_measure_that_has_a_floor() {
    let serves = |own: &str, other: &str| {
        let text = format!(
            "lemma other(n: int) ensures n < 0 decreases {other} {{ use it; }}
             lemma it(n: int) ensures n < 0 decreases {own} {{ use other; }}"
        );
        lemma_closes(&load(&text), 1)
    };
    assert!(serves("1", "0") && serves("n, 1", "n - 1, 0") && serves("1, 0", "0, 5"));
    assert!(!serves("1", "1") && !serves("1", "2") && !serves("-1", "-2") && !serves("0, 1", "1, 0"));
}

#[test]
fn a_function_is_unfolded_under_its_precondition() {
    let unfolds = |requires| {
        let text = format!("fn f(n: int): int {requires} {{ 0 }} lemma it(n: int) ensures f(n) = 0;");
        rule_closes(&text, |goal, call| goal.unfold(call))
    };
    assert!(unfolds("") && !unfolds("requires n > 0"));
}

#[test]
fn a_function_is_unfolded_by_its_users_and_for_its_own_laws() {
    let unfolds = |function: &str, name: &str| {
        let program = load(&format!("fn stranger(a: int, b: int): int {{ 0 }} {function}"));
        let mut is_allowed = false;
        closes_first(&program, |goal| {
            let args = vec![goal.terms.number(0); 2];
            let call = goal.terms.apply(Symbol::Function(named(&program, name)), args, Sort::Int);
            is_allowed = goal.unfold(call).is_some();
        });
        is_allowed
    };
    let with_a_law = "fn it(a: int, b: int): int commutative { a }";
    assert!(unfolds(with_a_law, "it") && !unfolds(with_a_law, "stranger"));
    assert!(!unfolds("fn it(a: int, b: int): int decreases a { it(a, b) + 1 }", "it"));
}

#[test]
fn only_a_declared_nat_is_known_to_be_one() {
    let is_natural = |declaration: &str| {
        let text = format!("{declaration} lemma it(n: int) ensures f(n) >= 0;");
        rule_closes(&text, |goal, call| goal.natural(call))
    };
    assert!(is_natural("input f(int): nat;") && !is_natural("input f(int): int;"));
    assert!(is_natural("fn f(n: int): nat { 0 }") && !is_natural("fn f(n: int): int { n }"));
    assert!(!is_natural("fn f(n: nat): nat { n }"));
}

#[test]
fn only_a_field_has_the_laws_of_one() {
    let has_no_zero_divisors = |carrier: &str| {
        let text = format!("lemma it(a: {carrier}, b: {carrier}) ensures a * b ≠ 0 or a = 0 or b = 0;");
        rule_closes(&text, |goal, part| goal.field_law(part))
    };
    assert!(has_no_zero_divisors("field") && !has_no_zero_divisors("ring"));
}

#[test]
fn arguments_have_the_types_of_their_parameters() {
    let text =
        "lemma some(n: int, f: fn(int): int) ensures true; lemma it(n: int) ensures n = 0 { use some; }";
    closes(text, |goal, always, _| {
        let terms = &mut goal.terms;
        let (n, value) = (terms.variable(Sort::Int), terms.variable(Sort::Carrier));
        let (function, of_values) = (terms.lambda(&[n], n), terms.lambda(&[value], n));
        let to_truths = terms.lambda(&[n], always);
        let loose = terms[function].parts[0];
        let inner = terms.variable(Sort::Int);
        let sum = terms.fold(Fold::Sum, inner, [n, n, always, n]);
        let outer = terms.lambda(&[n], sum);
        let loose_function = terms[terms[outer].parts[0]].parts[3];
        let mut takes =
            |args: &[Term]| goal.lemma(FIRST, &Vec::from_iter(args.iter().copied().map(Some))).is_some();
        assert!(takes(&[n, function]) && !takes(&[n]));
        for wrong in [value, function, loose] {
            assert!(!takes(&[wrong, function]));
        }
        for wrong in [n, of_values, to_truths, loose_function] {
            assert!(!takes(&[n, wrong]));
        }
        None
    });
}

/// The checker refuses each of these programs, so they are made by changing one that it has passed.
#[test]
fn the_kernel_does_not_take_the_checkers_word_for_who_may_use_whom() {
    let serves = |text: &str, change: fn(&mut Program)| {
        let mut program = load(text);
        change(&mut program);
        lemma_closes(&program, 0)
    };
    let text = "size q; lemma wrong(n: int) ensures n = q; lemma it(n: int) ensures n = q { use wrong; }";
    assert!(serves(text, |_| {}));
    assert!(!serves(text, |program| program.items[0].carrier = Some(Carrier::Field)));
    assert!(!serves(text, |program| {
        program.machines.push(program.machines[0].clone());
        program.items[0].machine = Some(MachineId(program.machines.len() - 1));
    }));
    let cycle = "lemma wrong(n: int) ensures n = 1 decreases 0 { use it; }
                 lemma it(n: int) ensures n = 1 decreases 1 { use wrong; }";
    assert!(serves(cycle, |_| {}));
    assert!(!serves(cycle, |program| program.items[0].carrier = Some(Carrier::Field)));
    assert!(!serves(cycle, |program| {
        let longer = program.items[1].decreases[0].clone();
        program.items[1].decreases.push(longer);
    }));
    assert!(!serves(&cycle.replace("decreases 0", "decreases 1"), |program| program.items[1].rank = 9));
}

#[test]
fn a_function_that_needs_other_laws_cannot_be_called() {
    let mut program = load("fn f(): int { 0 } fn it(): int { f() }");
    assert!(task(&program, "it").obligations().is_empty());
    program.items[0].carrier = Some(Carrier::Field);
    assert!(!closes_first(&program, |_| {}));
}

#[test]
fn a_recursive_procedure_is_not_read_in_its_own_place() {
    let program = load("size q; address p: q; proc it(n: int) decreases n { if n > 0 { it(n - 1); } }");
    assert_eq!(task(&program, "it").obligations().len(), 1);
}

#[test]
fn what_the_solver_does_not_settle_is_not_proved() {
    let program = load("lemma it(a: int, b: int) requires 2 * a + 3 * b = 1 ensures 4 * a + 6 * b < 3;");
    let task = task(&program, "it");
    assert!(task.close(0, BUDGET, |_| {}, None).is_some());
    assert!(task.close(0, Budget { per_query: 1, ..BUDGET }, |_| {}, None).is_none());
}

#[test]
fn an_item_needs_each_of_its_own_obligations() {
    let program = load("lemma it(n: nat) ensures n >= -1 ensures n >= -2;");
    let [one, other] = [(); 2].map(|()| task(&program, "it"));
    let [first, second] = [0, 1].map(|at| one.close(at, BUDGET, |_| {}, None).unwrap());
    assert!(one.discharge(&[first, second]).is_some());
    assert!(one.discharge(&[first]).is_none() && one.discharge(&[first, first]).is_none());
    assert!(other.discharge(&[first, second]).is_none());
}

#[test]
fn a_theorem_needs_all_that_it_uses_in_the_same_program() {
    let mut program = load(
        "fn f(n: int): int { n } fn g(n: int): int { f(n) }
         size q where g(q) = q; fn it(): int { q }",
    );
    program.items.iter_mut().for_each(|item| item.uses.clear());
    let all = ["f", "g", "it"].map(|name| task(&program, name).discharge(&[]).unwrap());
    assert_eq!(settle(&program, &all).len(), 3);
    assert!(settle(&program, &all[1..]).is_empty());
    assert!(settle(&program.clone(), &all).is_empty());
}
