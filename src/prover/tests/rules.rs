//! Each rule's side conditions, tried with a tactic that is wrong on purpose.

use std::sync::Arc;

use sheaf_dsl::ir::{Fold, ItemId, Program, RegisterId};

use sheaf_kernel::{
    Budget, Difference, Form, Goal, LoopView, ObligationKind, Proposal, Sort, Task, Term, Terms, Words,
    formula, settle,
};
use sheaf_prover::Effort;

const BUDGET: Budget = Budget { per_query: 1_000_000, total: 5_000_000, seed: 0 };

fn load(text: &str) -> (Program, ItemId) {
    let program = sheaf_load::text("rule.cube", text).unwrap();
    let item = program.item_ids().find(|&id| program[id].name == "it").unwrap();
    (program, item)
}

/// Whether a tactic closes the postcondition of the item `it`.
fn closes(text: &str, tactic: impl FnOnce(&mut Goal, Term, Term) -> Option<()>) -> bool {
    let (program, item) = load(text);
    let task = Task::new(&program, item, &mut |_, _| Proposal::default());
    let at = task
        .obligations()
        .iter()
        .position(|obligation| obligation.kind == ObligationKind::Postcondition)
        .unwrap();
    let run = |goal: &mut Goal| {
        let always = goal.terms.truth(true);
        tactic(goal, always, goal.obligation.conclusion);
    };
    task.close(at, BUDGET, run, None).is_some()
}

/// The same for the ring rule: every sum is opened, and then `change` has its turn.
fn cancels(claim: &str, change: impl FnOnce(&mut Terms, Difference) -> Option<Difference>) -> bool {
    closes(
        &format!("lemma it(g: fn(int): ring, a: ring, b: ring, n: nat) ensures {claim};"),
        |goal, always, claim| {
            let mut difference = Difference::new(goal, always, claim)?;
            for at in 0..difference.monomials().len() {
                if !difference.monomials()[at].atoms.is_empty() {
                    difference = difference.clone().open(&mut goal.terms, at, 0).unwrap_or(difference);
                }
            }
            change(&mut goal.terms, difference)?.conclude(goal).then_some(())
        },
    )
}

/// The kind of the first obligation that the real tactics leave open.
fn left_open(text: &str) -> Option<ObligationKind> {
    let (program, item) = load(text);
    first_open(&program, item)
}

fn first_open(program: &Program, item: ItemId) -> Option<ObligationKind> {
    let options = sheaf_prover::Options { seed: 0, keep_scripts: false, cancel: Arc::default() };
    let attempt = sheaf_prover::Proof::new(&sheaf_prover::Outline::new(program, item, &options))
        .attempt(Effort::Full, &options);
    assert_eq!(attempt.discharged.is_none(), !attempt.open.is_empty());
    attempt.open.first().map(|open| open.kind)
}

#[test]
fn monomials_must_cancel_over_the_integers() {
    assert!(cancels("(a + b) * (a - b) = a * a - b * b", |_, same| Some(same)));
    assert!(!cancels("(a + b) * (a + b) = a * a + b * b", |_, same| Some(same)));
    assert!(!cancels("a * a * b = a * b * b", |_, same| Some(same)));
    assert!(!cancels("sum(x in 0..n + 1: g(x)) = sum(x in 0..n: g(x))", |_, same| Some(same)));
}

#[test]
fn the_ring_rule_refuses_a_monoid() {
    let swap = |carrier: &str| {
        closes(
            &format!("lemma it(a: {carrier}, b: {carrier}) ensures a * b = b * a;"),
            |goal, always, claim| Difference::new(goal, always, claim)?.conclude(goal).then_some(()),
        )
    };
    assert!(swap("ring") && !swap("monoid"));
}

#[test]
fn only_an_impossible_monomial_is_discarded() {
    assert!(cancels("(if n < 0 then a else 0) = 0", |terms, difference| difference.discard(terms, 0)));
    assert!(!cancels("(if n < 1 then a else 0) = 0", |terms, difference| difference.discard(terms, 0)));
}

#[test]
fn what_is_added_must_be_zero() {
    assert!(!cancels("a = b", |terms, difference| {
        let ([a, b], always) = ([0, 1].map(|at| difference.monomials()[at].atoms[0]), terms.truth(true));
        difference.add_zero(terms, (None, always), (1.into(), vec![]), (a, b))
    }));
}

#[test]
fn a_change_of_variables_must_be_one_to_one() {
    let shift = |terms: &mut Terms, difference: Difference| {
        let x = difference.variables()[0];
        let (old, new) = (terms.offset(x, -1), terms.offset(x, 1));
        difference.reindex(terms, 0, &[old], &[new])
    };
    assert!(cancels("sum(x in 0..n: g(x + 1)) = sum(x in 1..n + 1: g(x))", shift));
    assert!(!cancels("sum(x in 0..n: g(x + 1)) = sum(x in 0..n: g(x))", shift));
    assert!(!cancels("sum(x in 0..2: g(x)) = g(0)", |terms, difference| {
        let zero = terms.number(0);
        difference.reindex(terms, 0, &[zero], &[])
    }));
}

#[test]
fn a_single_term_cannot_sit_at_the_variable_of_a_sum() {
    assert!(!cancels("a = sum(x in 0..2: a)", |terms, difference| {
        let x = difference.variables()[0];
        let point = formula!(terms; choose(within(x, 0, 2), x, x + 1));
        difference.reindex(terms, 0, &[], &[point])
    }));
}

#[test]
fn only_a_constant_over_its_whole_range_is_counted() {
    let count_to_two = |terms: &mut Terms, difference: Difference| {
        let (always, from, to) = (terms.truth(true), terms.number(0), terms.number(2));
        difference.count(terms, 0, always, from, to)
    };
    assert!(cancels("sum(x in 0..2: a) = a + a", count_to_two));
    assert!(!cancels("sum(x in 0..3: a) = a + a", count_to_two));
    assert!(!cancels("sum(x in 0..2: g(x)) = g(0) + g(0)", count_to_two));
}

fn lays_out(text: &str, fold: Fold, places: [&[i32]; 2]) -> bool {
    closes(text, |goal, always, claim| {
        let sides = goal.terms[claim].parts.clone();
        let words = Words::new(goal, always, fold, sides[0], sides[1])?;
        let offsets = places.map(|side| side.iter().map(|&place| goal.terms.number(place)).collect());
        words.lay_out(&mut goal.terms, &offsets).conclude(goal).then_some(())
    })
}

#[test]
fn factors_keep_their_order_unless_they_commute() {
    let swap = |carrier: &str| format!("lemma it(a: {carrier}, b: {carrier}) ensures a * b = b * a;");
    assert!(lays_out(&swap("ring"), Fold::Product, [&[0, 1], &[1, 0]]));
    assert!(!lays_out(&swap("monoid"), Fold::Product, [&[0, 1], &[1, 0]]));
    assert!(!lays_out("lemma it(a: monoid, b: monoid) ensures a * b = b;", Fold::Product, [&[0, 0], &[0]]));
}

#[test]
fn a_function_needs_its_laws_and_an_empty_fold_is_no_identity() {
    let join = |laws: &str, claim: &str| {
        format!(
            "fn f(a: int, b: int): int {laws} {{ max(a, b) }} lemma it(a: int, b: int, n: nat) ensures {claim};"
        )
    };
    let (f, swap) = (Fold::Function(ItemId(0)), "f(a, b) = f(b, a)");
    assert!(lays_out(&join("associative commutative", swap), f, [&[0, 1], &[1, 0]]));
    assert!(!lays_out(&join("associative", swap), f, [&[0, 1], &[1, 0]]));
    assert!(!lays_out(&join("", "f(f(a, b), n) = f(a, f(b, n))"), f, [&[0, 1, 2], &[0, 1, 2]]));
    assert!(!lays_out(&join("associative", "f(fold(f, x in 0..0: b), a) = a"), f, [&[0, 1], &[1]]));
}

#[test]
fn a_lemma_serves_only_its_users_and_its_own_smaller_cases() {
    let stranger = "lemma wrong(n: int) ensures n = 1; lemma it(n: int) ensures n = 1;";
    assert!(!closes(stranger, |goal, _, claim| goal
        .lemma(ItemId(0), &[Some(goal.terms[claim].parts[0])])
        .map(drop)));
    assert!(left_open("lemma it(n: nat) ensures n = 1 decreases n { use it(n), it(n + 1), it; }").is_some());
    assert!(
        left_open("fn f(n: int): int { 0 } lemma it(n: int) ensures f(n) = 1 decreases n { use it(n - 1); }")
            .is_some()
    );
    assert!(
        left_open(
            "lemma some(n: nat) requires n > 3 ensures n > 2; lemma it(n: nat) ensures n > 2 { use some(n); }"
        )
        .is_some()
    );
}

#[test]
fn only_a_field_has_the_laws_of_one() {
    let claim = |carrier: &str| {
        format!("lemma it(a: {carrier}, b: {carrier}) requires a * b = 0 ensures a = 0 or b = 0;")
    };
    assert_eq!(left_open(&claim("field")), None);
    assert!(left_open(&claim("ring")).is_some());
}

#[test]
fn a_proposed_invariant_is_checked() {
    let (program, item) = load(
        "size q; address p: q; register A: int; proc it requires A = 0 { for m in 1..q { A ← A + 1; } }",
    );
    let passes = |propose: fn(&mut Terms, &LoopView) -> Proposal| {
        let task = Task::new(&program, item, &mut |terms, view| propose(terms, view));
        let instantiate = |goal: &mut Goal| {
            for &known in &goal.obligation.context.hypotheses {
                if goal.terms[known].op == sheaf_kernel::Op::Forall {
                    let (fact, _) =
                        sheaf_kernel::facts::instance(&mut goal.terms, known, &goal.setting.address);
                    goal.learn(fact);
                }
            }
        };
        (0..task.obligations().len()).all(|at| task.close(at, BUDGET, instantiate, None).is_some())
    };
    fn form(terms: &mut Terms, during: Term, after: Term) -> Proposal {
        let always = terms.truth(true);
        Proposal {
            forms: vec![Form { register: RegisterId(0), during: (always, during), after: (always, after) }],
            ..Proposal::default()
        }
    }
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
    assert!(!passes(|_, _| Proposal { ordered: true, ..Proposal::default() }));
    assert!(!passes(|terms, _| Proposal { steps: Some(terms.variable(Sort::Int)), ..Proposal::default() }));
}

#[test]
fn each_hoare_rule_leaves_its_own_fault_open() {
    use ObligationKind::*;
    let cases = [
        ("proc it ensures A = old A(p^(0)) { A ← A(p^(0)); }", None),
        ("proc it ensures A = old A { A ← A(p^(0)); }", Some(Postcondition)),
        ("proc it ensures A = 1 { A ← 1, (p > 0); }", Some(Postcondition)),
        ("proc it ensures B = A { A, B ← 1, A; }", Some(Postcondition)),
        ("proc it ensures steps = 0 { A ← 1, (p < 0); }", Some(Postcondition)),
        ("proc it ensures A = 1 { if q > 1 { A ← 1; } }", Some(Postcondition)),
        ("proc it ensures q > 1 { if q > 1 { assert q > 1; } }", Some(Postcondition)),
        ("proc it { assert A = 0; }", Some(Assertion)),
        ("proc it ensures p = 0 { assert 1 = 1, (p = 0) by { assert p = 0; } }", Some(Postcondition)),
        ("proc it { for m in 0..q invariant A = m { A ← m + 1; } }", Some(InvariantOnEntry)),
        ("proc it requires A = 0 { for m in 0..q invariant A = 0 { A ← m; } }", Some(InvariantKept)),
        ("proc it requires A = 0 ensures A = 0 { for m in 0..q { A ← m; } }", Some(Postcondition)),
        ("proc other requires A = 0 { } proc it { other; }", Some(Precondition)),
        (
            "proc other ensures B = 1 { A ← 1; B ← 1; } proc it ensures A = old A { other; }",
            Some(Postcondition),
        ),
        ("proc other ensures A = old A { } proc it ensures A = old A { A ← 1; other; }", Some(Postcondition)),
        ("proc other(n: nat) { } proc it { other(q - 2); }", Some(Argument)),
        ("proc it(n: nat) ensures 0 = 1 decreases n { it(n); }", Some(Termination)),
        ("fn it(n: int): int decreases n { it(n - 1) }", Some(Termination)),
        ("fn it(n: int): nat { n }", Some(NaturalResult)),
        ("fn it(a: int, b: int): int associative { a - b }", Some(Associative)),
        ("fn it(a: int, b: int): int commutative { a }", Some(Commutative)),
        ("fn at(f: fn(int): int): int { f(-1) } proc it ensures at(A) = at(A) { }", Some(Argument)),
        ("proc it ensures A(p + 1) = A(p + 1) { }", Some(Address)),
        ("proc it { A ← A(p^(q)); }", Some(Sheaf)),
        ("proc it { A ← 1 div p; }", Some(Divisor)),
        ("proc it { A ← 2^(p - 1); }", Some(Exponent)),
        ("proc it { A ← p[q - 2]; }", Some(BitNumber)),
        ("proc it ensures max(x in 0..p: 1) = max(x in 0..p: 1) { }", Some(Range)),
        ("proc it ensures permutation(A) { A ← A(p^(0)), (p[0] = 0); }", Some(Postcondition)),
    ];
    for (text, open) in cases {
        assert_eq!(
            left_open(&format!("size q where q > 0; address p: q; register A, B: int; {text}")),
            open,
            "{text}"
        );
    }
    assert_eq!(left_open("size q; address p: q - 1; register A: int; proc it { }"), Some(Width));
}

#[test]
fn an_item_needs_all_its_obligations_and_all_that_it_uses() {
    let (program, it) = load(
        "fn f(n: int): int { n } fn g(n: int): int { f(n) } lemma it(n: nat) ensures n >= 0 or g(n) = 0 ensures n > 0;",
    );
    let task = Task::new(&program, it, &mut |_, _| Proposal::default());
    let closed: Vec<_> = [0, 0].into_iter().filter_map(|at| task.close(at, BUDGET, |_| {}, None)).collect();
    assert!(closed.len() == 2 && task.discharge(&closed).is_none() && task.discharge(&closed[..1]).is_none());

    let (program, _) = load("fn f(n: int): int { n } fn g(n: int): int { f(n) } fn it(n: int): int { g(n) }");
    let discharge = |item| Task::new(&program, item, &mut |_, _| Proposal::default()).discharge(&[]).unwrap();
    let all: Vec<_> = program.item_ids().map(discharge).collect();
    assert!(settle(&program.clone(), &all).is_empty());
    assert_eq!(settle(&program, &all).len(), 3);
    assert!(settle(&program, &all[1..]).is_empty());
}

#[test]
fn a_snapshot_is_the_state_where_it_stands() {
    let is_proved = |body: &str| {
        left_open(&format!(
            "size q where q >= 1; address i: q, j: q; register A, B: int;
             proc inner {{ let s = A; A ← A + 5; assert A = s + 5; }}
             proc it(c: bool) {{ A ← A + 1; let s = A; {body} }}"
        ))
        .is_none()
    };
    // `#` stands for the true and for the false text.
    for (body, true_text, false_text) in [
        ("A ← A + 2; assert s = #;", "old A + 1", "old A"),
        ("A ← A + 2; assert s = #;", "A - 2", "A"),
        ("assert s = #;", "A", "B"),
        ("A ← A(j^(0)); assert A = s(#);", "i, j^(0)", "i, j"),
        ("assert s(j: #) = s(j: #);", "2^q - 1", "2^q"),
        ("A ← A + 2; let t = A; assert t = s + #;", "2", "0"),
        ("inner; assert A = s + #;", "5", "0"),
        ("for m in 0..q invariant A = s + m { A ← A + 1; } assert A = s + #;", "q", "0"),
        ("for m in 0..q invariant A = s + m { let t = A; A ← A + 1; assert t = s + #; }", "m", "0"),
        ("if c { A ← A + 2; let s = A; assert s = A; } assert s = #;", "old A + 1", "A"),
        ("if c { A ← A + 2; } let t = A; assert t = s + #;", "(if c then 2 else 0)", "2"),
        ("for m in 0..q { A ← A + A(j^(m)); } assert A = sum(x in 0..2^q: #);", "s(j: x)", "old A(j: x)"),
    ] {
        assert!(is_proved(&body.replace('#', true_text)), "{body} with {true_text}");
        assert!(!is_proved(&body.replace('#', false_text)), "{body} with {false_text}");
    }
}

#[test]
fn a_call_along_a_field_keeps_its_snapshots_and_needs_its_arguments() {
    let machine = "size q; address i: q, j: q; register A, B: int;";
    // `it` reads the copy in place, in which the two registers have changed roles.
    for (claim, holds) in [("B = s + A", true), ("B = s", false)] {
        let text = format!(
            "{machine} proc add {{ let s = B; B ← B + A; assert {claim}; }} proc it {{ add along j, i on B, A; }}"
        );
        assert_eq!(left_open(&text).is_none(), holds, "{claim}");
    }
    let open = |argument: &str| {
        let row =
            sheaf_dsl::Source::new("row", "row", "size w; address p: w; proc idle(d: nat) ensures true { }");
        let text = format!("import \"row\"; {machine} proc it {{ idle({argument}) along j; }}");
        let roots = vec![sheaf_dsl::Source::new("main", "main", &text)];
        let program = sheaf_dsl::analyse(roots, &mut |_, _| Ok(row.clone())).into_program().unwrap();
        let item = program.item_ids().find(|&id| program[id].name == "it").unwrap();
        first_open(&program, item)
    };
    assert_eq!(open("max(0, 1 div (i + 1))"), None);
    assert_eq!(open("max(0, 1 div i)"), Some(ObligationKind::Divisor));
    assert_eq!(open("i - 1"), Some(ObligationKind::Argument));
}

#[test]
fn a_witness_is_taken_only_where_one_exists() {
    let taking =
        |condition: &str| left_open(&format!("lemma it {{ let f in fn(int): int where {condition}; }}"));
    assert_eq!(taking("f(0) >= f(0)"), None);
    assert_eq!(taking("f(0) > f(0)"), Some(ObligationKind::Witness));
}

#[test]
fn a_witness_that_is_taken_is_a_new_name_at_one_address() {
    let claiming = |claim: &str| {
        let proof = format!("use witness(A); let c in int where A = c; assert {claim};");
        left_open(&format!(
            "size q; address p: q; register A: int; proc it {{ assert true by {{ {proof} }} }}"
        ))
    };
    assert_eq!(claiming("A(p) = c"), None);
    assert_eq!(claiming("A(0) = c"), Some(ObligationKind::Assertion));
    let two =
        "lemma it { use witness(1); let x in nat where x > 0; let y in nat where y > 0; assert x = y; }";
    assert_eq!(left_open(two), Some(ObligationKind::Assertion));
}

#[test]
fn a_function_that_is_put_in_for_a_variable_captures_nothing() {
    let doubling = |value: &str| {
        let claim = format!("exists(f in fn(int): int: forall(x in 0..9: f(x) = sum(y in 0..2: {value})))");
        left_open(&format!("lemma it ensures {claim} {{ use witness(t => sum(y in 0..2: t)); }}"))
    };
    assert_eq!(doubling("x"), None);
    assert_eq!(doubling("y"), Some(ObligationKind::Postcondition));
}

#[test]
fn the_variables_of_an_assertion_are_arbitrary() {
    let asserting = |claim: &str| left_open(&format!("lemma it {{ assert {claim}; }}"));
    assert_eq!(asserting("forall(n in nat: n >= 0)"), None);
    assert_eq!(asserting("forall(n in int: n >= 0)"), Some(ObligationKind::Assertion));
    assert_eq!(asserting("exists(n in nat: n < 0)"), Some(ObligationKind::Assertion));
    let equal_functions = "forall(f in fn(int): int, g in fn(int): int: f(0) = g(0))";
    assert_eq!(asserting(equal_functions), Some(ObligationKind::Assertion));
}
