//! What programs mean. Most tests say that two spellings give one checked program.

use sheaf_dsl::ir::*;

const GRID: &str = "size q, r; address i: q, j: r; register A, B: ring; register K: int;";

fn program(text: &str) -> Program {
    crate::check(text).unwrap_or_else(|errors| panic!("{text}\n{}", errors[0]))
}

fn item<'p>(program: &'p Program, name: &str) -> &'p Item {
    program.items.iter().rfind(|item| item.name == name).unwrap()
}

/// An item's contract and body, without the spans.
fn meaning(item: &Item) -> String {
    let text = format!("{:?}", (&item.kind, item.param_count, &item.requires, &item.ensures, &item.body));
    text.split("Span {")
        .map(|part| part.split_once("end: ").map_or(part, |(_, rest)| rest.split_once('}').unwrap().1))
        .collect()
}

#[track_caller]
fn assert_same_body(first: &str, second: &str) {
    let body = |body| {
        let text =
            format!("{GRID} proc main(x: int, y: int, z: int, s: bool, t: bool, w: ring) {{ {body} }}");
        meaning(item(&program(&text), "main"))
    };
    assert_eq!(body(first), body(second), "{first}");
    assert_ne!(body(first), body("assert false;"));
}

#[test]
fn operators_group_as_documented() {
    for (bare, bracketed) in [
        ("x - y - z = 0", "((x - y) - z) = 0"),
        ("x div y * z mod 2 + 1 = 0", "((((x div y) * z) mod 2) + 1) = 0"),
        ("-x^2 * y = 0", "((-((x)^2)) * y) = 0"),
        ("2^x[y] = -x[0]", "2^(x[y]) = -(x[0])"),
        ("x < y <= z ≠ 0", "(x < y and y <= z) and z ≠ 0"),
        ("not x = y and s or t", "((not (x = y)) and s) or t"),
        ("s or t and s", "s or (t and s)"),
        ("s implies t ⇒ s or t", "not s or (not t or (s or t))"),
        ("x = if s then y else z + 1", "x = (if s then y else (z + 1))"),
        ("if s then t else x = y and s", "if s then t else (x = y and s)"),
        ("x[y..z] = 0", "x[>=y][<z - y] = 0"),
        ("max(x, y, z) = 0", "max(max(x, y), z) = 0"),
        ("x<-1", "x < (-1)"),
        ("x − y × z · 2 ≤ 0 and x ≥ y and x != y", "x - y * z * 2 <= 0 and x >= y and x ≠ y"),
        ("sum(u in 0..x, v in u..y: v) = 0", "sum(u in 0..x: sum(v in u..y: v)) = 0"),
    ] {
        assert_same_body(&format!("assert {bare};"), &format!("assert {bracketed};"));
    }
}

#[test]
fn short_forms_are_written_out() {
    assert_same_body("A <- A + B(j^(x)), (i<-1);", "A(i, j) ← A(i, j) + B(i, j^(x)), (i < -1);");
    assert_same_body(
        "assert A = old A(j: 0) + old B(i^(x));",
        "assert A(i, j) = old A(i, 0) + old B(i^(x), j);",
    );
    assert_same_body(
        "let up = i[x] = 0; for x in 0..q { K ← x, (up); }",
        "for m in 0..q { K ← m, (i[x] = 0); }",
    );
    assert_same_body("if s { } else if t { K ← 1; }", "if s { } else { if t { K ← 1; } }");
    assert_same_body(
        "calc { x; = y; < z; <= 1; }",
        "assert x < 1 by { assert x = y; assert y < z; assert z <= 1; }",
    );
}

#[test]
fn a_let_in_a_proof_is_no_snapshot() {
    assert_same_body("assert s by { let a = A; assert a = w; }", "assert s by { assert A = w; }");
}

#[test]
fn a_bare_name_is_a_lambda_that_captures_nothing() {
    let with = |argument: &str| {
        let text = format!(
            "fn at(f: fn(int): int): int {{ f(0) }} fn x1(n: int): int {{ n }} fn g(): int {{ at({argument}) }}"
        );
        meaning(item(&program(&text), "g"))
    };
    assert_eq!(with("x1"), with("y => x1(y)"));
}

#[test]
fn an_integer_is_embedded_where_it_meets_the_carrier() {
    let program = program("fn f(n: int, w: field): field { 2^n * w + 1 / 2 }");
    let mut embedded = Vec::new();
    item(&program, "f").walk(&mut |part| {
        if let Part::Expr(Expr { kind: ExprKind::Embed(integer), .. }) = part {
            embedded.push(program.text(integer.span));
        }
    });
    assert_eq!(embedded, ["2^n", "1", "2"]);
}

#[test]
fn one_sheaf_may_be_spelled_in_two_ways() {
    let accepts = |first: &str, second: &str| {
        crate::check(&format!("{GRID} proc main(m: int) {{ A ← A(i^({first})) + B(i^({second})); }}")).is_ok()
    };
    assert!(accepts("q - 1 - m", "q - (m + 1)"));
    assert!(accepts("2 * m + r * q", "m + q * r + m"));
    assert!(!accepts("m", "m + 1"));
    assert!(!accepts("m div 2", "m div 3"));
    assert!(!accepts("m", "m + 0 * (1 div m)"), "the second can fail where the first cannot");
}

#[test]
fn words_beyond_the_core_are_free_as_names() {
    let words = "fold use on along calc flip permutation lemma import expect let exists forall L2 implies unfold \
                 associative commutative true size address register input reverse sum prod max min steps ring int";
    for word in words.split_whitespace() {
        program(&format!(
            "size q; address p: q; register {word}: ring; proc main {{ {word}(p) ← {word}(p^(0)); }}"
        ));
        program(&format!(
            "size {word}; address p: {word}; proc main {{ for m in {word}..{word} invariant {word} > 0 {{ }} }}"
        ));
        program(&format!("fn {word}({word}: int): int {{ {word} }} fn g(): int {{ {word}(1) }}"));
        program(&format!(
            "{GRID} proc {word} {{ K ← max(K, 0); }} proc main {{ {word}; {word} along j, i; }}"
        ));
    }
}

#[test]
fn only_what_mentions_a_size_is_bound_to_the_machine() {
    let program = program(
        "size q where even(q); address p: q;
         fn even(n: int): bool { n mod 2 = 0 }
         fn n(): int { 2^q }
         fn through(): int { n() }
         lemma hinted ensures true { unfold n(); }
         lemma free ensures even(2);
         proc idle { }",
    );
    for (name, bound) in
        [("even", false), ("n", true), ("through", true), ("hinted", true), ("free", false), ("idle", true)]
    {
        assert_eq!(item(&program, name).machine.is_some(), bound, "{name}");
        assert!(!bound || item(&program, name).uses.contains(&ItemId(0)), "{name} rests on `where`");
    }
}

#[test]
fn ranks_follow_uses_and_only_a_cycle_shares_one() {
    let program = program(
        "lemma top ensures fold(join, x in 0..2: odd(x)) = 0;
         fn odd(n: int): int decreases n { at(x => even(x)) }
         fn even(n: int): int decreases n { odd(n - 1) }
         fn at(f: fn(int): int): int { f(0) }
         fn join(a: int, b: int): int associative { a }",
    );
    let [top, odd, even, at, join] = ["top", "odd", "even", "at", "join"].map(|name| item(&program, name));
    assert!(at.rank < odd.rank && odd.rank == even.rank && odd.rank < top.rank && join.rank < top.rank);
    assert_ne!(join.rank, at.rank);
    assert_eq!([top, odd, even, at, join].map(|item| item.recursive), [false, true, true, false, false]);
    assert_eq!(top.uses, [ItemId(1), ItemId(4)]);
}

#[test]
fn imports_are_transitive_and_a_nearer_name_hides_a_farther() {
    let program = program(
        "import \"b\"; proc main { A ← f() + g(); }\n--- b\nimport \"a\"; fn f(): int { 2 }\
         \n--- a\nsize q; address p: q; register A: field; fn f(): int { 1 } fn g(): int { f() }",
    );
    let main = item(&program, "main");
    let used = main.uses.iter().map(|&id| (&*program[id].name, &*program[program[id].file].name));
    assert_eq!(used.collect::<Vec<_>>(), [("g", "a"), ("f", "b")]);
    assert_eq!((main.machine, main.carrier), (Some(MachineId(0)), Some(Carrier::Field)));
}

#[test]
fn a_proof_sees_the_variables_of_a_leading_forall_only() {
    let proof_of =
        |claim: &str| crate::check(&format!("lemma a {{ assert {claim} by {{ assert x = y; }} }}")).is_ok();
    assert!(proof_of("forall(x in 0..2, y in 0..2: true)"));
    assert!(proof_of("(forall(x in 0..2: forall(y in 0..2: true)))"));
    assert!(!proof_of("forall(x in 0..2: exists(y in 0..2: true))"));
    assert!(!proof_of("not forall(x in 0..2, y in 0..2: true)"));
}

/// Checks that the copy made for `call` is the procedure `expected`, written by hand.
#[track_caller]
fn assert_copy(library: &str, call: &str, expected: &str) {
    let program = program(&format!(
        "import \"lib\"; {GRID} proc main(n: nat) {{ {call} }} {expected}\
         \n--- lib\nsize w where w >= 1; address p: w; register X, Y: ring; {library}"
    ));
    let copy = item(&program, "callee");
    assert!(copy.copy_of.is_some() && copy.machine == item(&program, "main").machine);
    assert_eq!(meaning(copy), meaning(item(&program, "expected")));
}

#[test]
fn a_copy_has_the_callers_fields_registers_and_widths() {
    assert_copy(
        "proc callee(d: nat) ensures Y(p) = old Y(d) { for m in 0..w { Y ← Y(p^(m)), (p[m] ≠ d[m]); } }",
        "callee(n) along j on B;",
        "proc expected(d: nat) requires r >= 1 ensures B = old B(i, d) { for m in 0..r { B ← B(j^(m)), (j[m] ≠ d[m]); } }",
    );
}

#[test]
fn an_argument_with_a_field_is_substituted() {
    assert_copy(
        "proc callee(d: nat, e: int) { X ← d + e; }",
        "for m in 0..n { callee(i[m], 7) along j on A; }",
        "proc expected(e: int, n: nat, m: int) requires 0 <= m < n requires r >= 1 requires i[m] >= 0 { A ← i[m] + e; }",
    );
}

#[test]
fn a_ring_procedure_runs_on_integers() {
    assert_copy(
        "proc callee(c: ring) { X ← c * X + 1; }",
        "callee(2) along i on K;",
        "proc expected(c: int) requires q >= 1 { K ← c * K + 1; }",
    );
}

#[test]
fn equal_copies_are_shared_and_reach_through_calls() {
    let program = program(&format!(
        "import \"lib\"; {GRID} proc main {{ outer along i; outer along i; outer along j; }}\
         \n--- lib\nsize w; address p: w; register A: ring; fn n(): int {{ 2^w }} fn one(): int {{ 1 }}
         proc inner {{ A ← n() + one(); }} proc outer {{ inner; }}"
    ));
    let copies =
        |name| program.items.iter().filter(|item| item.name == name && item.copy_of.is_some()).count();
    assert_eq!(["outer", "inner", "n", "one"].map(copies), [2, 2, 2, 0]);
    for item in &program.items {
        assert!(item.uses.iter().all(|&id| program[id].rank < item.rank));
        assert!(
            item.uses.iter().all(|&id| program[id].machine.is_none() || program[id].machine == item.machine)
        );
    }
}
