//! Formulas are pasted into their programs as claims, which the simulator then checks.

use super::*;
use sheaf_engine::Engine;

/// `S` stands for a step, and `body` is that of `main(d: nat)`.
fn source(body: &str, others: &str, claim: &str) -> String {
    let text = format!(
        "size q, r where r >= 1; address p: 0; register A: int; {others} proc main(d: nat) {claim} {{ {body} }}"
    );
    text.replace('S', "A ← A;")
}

fn load_main(text: &str) -> (Program, ItemId) {
    let program = sheaf_load::text("test.cube", text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let main = program.item_ids().find(|&id| program[id].name == "main").unwrap();
    (program, main)
}

fn checked_formula(body: &str, others: &str) -> Option<String> {
    let (program, main) = load_main(&source(body, others, ""));
    let cost = Cost::new(&program, main);
    let formula = cost.steps(main)?;
    let text = source(body, others, &format!("ensures steps = {formula}"));
    let (claimed, id) = load_main(&text);
    for (q, r, d) in [(0, 1, 0), (0, 2, 3), (1, 1, 0), (1, 3, 1), (2, 1, 4), (3, 2, 1), (4, 3, 2), (5, 1, 0)]
    {
        let mut request = Request::new(&claimed, id, vec![q, r]);
        (request.args, request.check) = (vec![d.into()], true);
        let outcome =
            Engine::Plain.run(&request).unwrap_or_else(|error| panic!("{error} at {q} {r} {d}\n{text}"));
        let value = cost.evaluate(&request, &[true]);
        assert!(value.is_none_or(|value| value == outcome.steps.into()), "{q} {r} {d}\n{text}");
    }
    Some(formula)
}

#[test]
fn formulas_are_closed_and_simplified() {
    let cases = [
        ("", "0"),
        ("S for m in 0..q { S S }", "2*q + 1"),
        ("for m in 1..q { S }", "max(0, q - 1)"),
        ("for m in 1..r { S }", "r - 1"),
        ("for m in 1..q { for k in 0..m { S } }", "(q^2 - q) div 2"),
        ("for s in 0..q { for m in reverse 0..s + 1 { S } }", "(q^2 + q) div 2"),
        ("for a in 0..q { for b in 0..a { for c in 0..b { S } } }", "(q^3 - 3*q^2 + 2*q) div 6"),
        ("for m in 0..q { for k in 0..2^m { S } }", "2^q - 1"),
        ("for m in 0..q { for k in 0..m * 2^m { S } }", "(q - 2)*2^q + 2"),
        ("for m in 0..q { for k in 2^m..2^q { S } }", "(q - 1)*2^q + 1"),
        ("for m in 0..2^(q + 1) div 2 { S }", "2^q"),
        ("for m in 0..q { if m < d { S } }", "min(q, d)"),
        ("for m in 0..q { if d[m] = 1 { S } else { S } }", "q"),
        ("for m in 0..q { if m mod 2 = 0 { S } }", "q - (q div 2)"),
        ("S if q > 2 { S S }", "(if q >= 3 then 2 else 0) + 1"),
        ("for c in 0..(q + r - 1) div r { S for m in 0..r { S } }", "(r + 1)*((q + r - 1) div r)"),
        ("for m in 0..q { if d[m] = 1 { S } }", "sum(m in 0..q: (d div 2^m) mod 2)"),
    ];
    for (body, formula) in cases {
        assert_eq!(checked_formula(body, "").unwrap(), formula, "{body}");
    }
}

#[test]
fn each_operator_has_an_exact_formula() {
    use sheaf_dsl::ir::{Operator, Signature};
    for operator in Operator::ALL {
        let is_total = operator.domain() != sheaf_dsl::ir::Domain::Naturals;
        if is_total && !matches!(operator.signature(), Signature::Field | Signature::Conditions) {
            let body = format!("for m in -4..{} {{ S }}", operator.written("(q - d)", "r"));
            assert!(checked_formula(&body, "").is_some(), "{body}");
        }
    }
}

#[test]
fn calls_and_recursion_have_formulas() {
    let cases = [
        ("proc f(n: nat) { for m in 0..n { S } }", "f(q); f(2 * r);", Some("q + 2*r")),
        ("proc f(b: bool) { S if not b { S } }", "f(true); f(q > 1);", Some("3 - (if q >= 2 then 1 else 0)")),
        ("fn g(n: int): int { 2 * n + 1 }", "for m in 0..g(q) { S }", Some("2*q + 1")),
        ("proc f(n: nat) decreases n { if n > 0 { f(n - 1); S } }", "f(q);", Some("q")),
        (
            "proc f(n: nat) decreases n { if n = 0 { S } else { f(n - 1); S f(n - 1); } }",
            "f(q);",
            Some("2^(q + 1) - 1"),
        ),
        (
            "proc f(m: nat) decreases q - m { if m < q { for k in 0..m { S } f(m + 1); } }",
            "f(0);",
            Some("(q^2 - q) div 2"),
        ),
        ("proc f(n: nat) decreases n { if n > 1 { f(n - 1); f(n - 2); S } }", "f(q);", None),
        ("proc f(n: nat) decreases n { if n > 1 { f(n div 2); S } }", "f(q);", None),
    ];
    for (others, body, formula) in cases {
        assert_eq!(checked_formula(body, others).as_deref(), formula, "{others}");
    }
}

#[test]
fn the_formulas_of_random_programs_are_exact() {
    let bodies: Vec<_> =
        (0..300).map(|seed| sheaf_random::nest_of_loops(seed, 1 + seed as u32 % 3)).collect();
    let found = bodies.iter().filter_map(|body| checked_formula(body, "")).count();
    assert!(found > 280, "only {found} programs have a formula");
}

#[test]
fn loops_are_told_apart_by_the_order_of_their_sheaves() {
    let order = |body: &str| {
        let machine = "size q; address i: q, j: q; register A: int; proc f(m: nat) { A ← A(j^(m)); }";
        let (program, main) = load_main(&format!("{machine} proc main {{ {body} }}"));
        match Cost::new(&program, main).loops()[0].order {
            Order::Unordered(step) => program.text(step).trim_end_matches(';').to_string(),
            order => format!("{order:?}"),
        }
    };
    assert_eq!(order("for m in 0..q { A ← A(j^(m)); A ← 1; A ← A(j^(m)); }"), "Ascend");
    assert_eq!(order("for m in reverse 0..q { A ← A(i^(m)); }"), "Descend");
    assert_eq!(order("for m in 0..q { A ← A(i^(q - 1 - m)); }"), "Descend");
    assert_eq!(order("for m in 0..q div 2 { f(2 * m); f(2 * m + 1); }"), "Ascend");
    assert_eq!(order("for m in 0..2 * q { if m < q { f(m); } else { A ← A(i^(m - q)); } }"), "Ascend");
    assert_eq!(order("for m in 0..q { f(0); }"), "OneSheaf");
    assert_eq!(order("for m in 0..q { for k in 0..m { A ← A + 1; } }"), "Local");
    assert_eq!(order("for m in 0..q { for k in 0..m { f(k); } }"), "Outer");
    assert_eq!(order("for m in 0..q { A ← A(i^(m)); A ← 2 * A(j^(m)); }"), "A ← 2 * A(j^(m))");
    assert_eq!(order("for m in 0..q { A ← A(j^(m)); A ← 3 * A(i^(m)); }"), "A ← 3 * A(i^(m))");
    assert_eq!(order("for m in 0..q { A ← A(j^(3 * m mod q)); }"), "A ← A(j^(3 * m mod q))");
}

#[test]
fn sigma_is_the_corrected_table() {
    let table = sigma::table();
    let row = |family| &table.iter().find(|row| row.family == family).unwrap().sigma;
    assert_eq!(row("ring"), &[3, 5, 7, 9, 11, 13, 15, 17, 19, 21]);
    assert_eq!(row("mesh 2D"), &[3, 9, 15, 25, 35, 49, 63, 81, 99, 121]);
    assert_eq!(row("toroid 3D")[..4], [3, 9, 27, 45]);
    assert_eq!(row("shuffle"), &[2, 4, 8, 16, 32, 32, 64, 128, 256, 256]);
    assert_eq!(row("ccc"), &[2, 4, 8, 8, 16, 16, 32, 64, 64, 64]);
}
