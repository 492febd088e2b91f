//! Every command takes a program to mean the same, and says where its text may mislead.

use serde_json::json;
use sheaf_dsl::ir::{Operator, Signature};

use crate::{Desk, column};

#[test]
fn warnings_reach_every_command() {
    let main =
        "import \"words.cube\";\nsize q; address p: q; register A: int;\nproc main ensures false { }\n";
    let desk = Desk::with(&[("main.cube", main), ("words.cube", "fn false(): bool { true }")]);
    for command in
        ["check", "verify", "run --size q=1", "cost", "trace --size q=1 -o t.html", "emit mpi -o m.c"]
    {
        let ran = desk.sheaf(&[command.split(' ').collect(), vec!["main.cube"]].concat());
        assert_eq!(ran.code, 0, "{command}: {}", ran.stderr);
        assert_eq!(ran.stderr.matches("⚠ `false` is not the built-in one").count(), 1, "{command}");
        assert!(ran.stderr.contains("words.cube:1"), "{command}");
    }
    for command in ["check", "verify"] {
        let warning = &desk.sheaf(&[command, "main.cube", "--format", "json"]).json()["warnings"][0];
        assert_eq!(
            [&warning["file"], &warning["line"], &warning["column"]],
            [&json!("main.cube"), &json!(3), &json!(19)]
        );
    }
}

#[test]
fn a_claim_after_a_line_separator_counts() {
    let desk = Desk::with(&[("a.cube", "lemma it\n  // A note.\u{2028}  ensures 0 = 1;\n")]);
    assert_eq!(desk.results(&["a.cube"])[0]["errors"][0]["line"], 3);
    assert_eq!(desk.sheaf(&["fmt", "a.cube"]).stdout, "formatted a.cube\n");
    assert_eq!(desk.sheaf(&["check", "a.cube"]).stderr, "");
}

const ROW: &str = "size w; address p: w; register A: int;
    proc ignore(d: int) { A ← 0; }
    proc count(d: nat) { A ← 0; }
    proc skip(d: int) { A ← d, (p < 0); }
    proc relay(d: int) { ignore(1 div (d - 1)); }
    proc promise(d: int) ensures A = 0 { A ← 0; }";

#[test]
fn an_argument_along_a_field_must_have_a_value_even_if_it_is_not_used() {
    for (faulty, kind, row, sound) in [
        ("ignore(1 div i)", "division_by_zero", 0, "ignore(1 div (i + 1))"),
        ("promise(1 mod (h + i - 2))", "division_by_zero", 2, "promise(1 mod (h + i + 2))"),
        ("skip(2^(1 - i))", "negative_exponent", 2, "skip(2^i)"),
        ("ignore(q[i - 1])", "negative_bit", 0, "ignore(q[i])"),
        ("ignore(i^(q))", "sheaf_outside_field", 0, "ignore(i^(q - 1))"),
        ("ignore(half(i))", "precondition", 1, "ignore(half(2 * i))"),
        ("count(2 - i)", "negative_nat", 3, "count(2^q - i)"),
        ("relay(i)", "division_by_zero", 1, "relay(i + 2)"),
    ] {
        let text = format!(
            "import \"row.cube\"; size q where q >= 1; address h: 1, i: q, j: 1; register A: int;
             fn half(x: int): int requires x mod 2 = 0 {{ x div 2 }}
             proc faulty {{ {faulty} along j; }} proc sound {{ {sound} along j; }}"
        );
        let desk = Desk::with(&[("row.cube", ROW), ("main.cube", &text)]);
        for how in [["--engine", "plain"], ["--engine", "fast"], ["--topology", "shuffle"]] {
            let run = |name| {
                desk.sheaf(
                    &[&["run", "main.cube", "--proc", name, "--size", "q=2", "--format", "json"], &how[..]]
                        .concat(),
                )
            };
            let error = &run("faulty").json()["error"];
            assert_eq!((&error["kind"], &error["address"]), (&json!(kind), &json!(2 * row)), "{faulty}");
            assert_eq!(run("sound").json()["steps"], 1, "{sound}");
        }
        let mut results = desk.results(&["main.cube"]);
        results.retain(|result| result["name"] == "faulty" || result["name"] == "sound");
        assert_eq!(column(&results, "status"), ["refuted", "proved"], "{faulty}");
    }
}

#[test]
fn every_command_takes_a_snapshot() {
    let row = "size w; address p: w; register X: int;
        proc grow(n: nat, d: int) ensures X = old X + n decreases n {
          if n > 0 { let mine = X; X ← X + 1; grow(n - 1, d); assert X = mine + n + d; }
        }";
    let main = "import \"row.cube\"; size q where q >= 1; address i: q, j: q; register A, B: int;
        proc main(d: int) requires d = 0 {
          A ← A + B;
          for m in 0..2 { let before = B; B ← B + A; assert B = before + A; }
          let last = B;
          B ← B(i^(0));
          assert B = last(i^(0)) + d;
        }
        proc outer(d: int) { grow(2, d) along j on B; }";
    let desk = Desk::with(&[("row.cube", row), ("main.cube", main)]);
    let sheaf = |command: &str| desk.sheaf(&command.split(' ').collect::<Vec<_>>());
    let run = "main.cube --size q=2 --random 1 --check --format json";
    for engine in ["plain", "fast"] {
        assert_eq!(sheaf(&format!("run {run} --arg d=0 --engine {engine}")).json()["steps"], 4);
        let outer = |d| sheaf(&format!("run {run} --proc outer --arg d={d} --engine {engine}")).json();
        assert_eq!((&outer(0)["steps"], &outer(1)["error"]["kind"]), (&json!(2), &json!("assertion")));
    }
    assert_eq!(sheaf(&format!("trace {run} --arg d=0 -o t.html")).code, 0);
    assert_eq!(sheaf(&format!("trace {run} --proc outer --arg d=1 -o t.html")).code, 1);
    assert_eq!(sheaf("cost main.cube --size q=2 --format json").json()["steps"], 4);
    assert_eq!(sheaf("emit mpi main.cube --no-verify -o main.c").code, 0);
    assert_eq!(sheaf("fmt main.cube").code, 0);
    let results = desk.results(&["main.cube"]);
    let status = |name| &results.iter().find(|result| result["name"] == name).unwrap()["status"];
    assert_eq!([status("main"), status("grow"), status("outer")], ["proved", "refuted", "refuted"]);
}

#[test]
fn a_rare_fault_against_a_snapshot_is_found() {
    let text = "size q; address p: q; register A: int;
        proc it { A ← 3 * A + 1; let before = A; A ← 0; assert before ≠ 370370368; }";
    assert_eq!(Desk::with(&[("a.cube", text)]).results(&["a.cube"])[0]["status"], "refuted");
}

#[test]
fn the_engines_and_the_verifier_give_each_operator_the_value_in_its_table() {
    const OPERANDS: [i64; 8] = [-9, -2, -1, 0, 1, 2, 3, 12];
    let on_integers =
        |operator: &&Operator| !matches!(operator.signature(), Signature::Field | Signature::Conditions);
    let mut text = String::from("address p: 6; register A, B, C: int;\n");
    let mut runs = Vec::new();
    for (index, operator) in Operator::ALL.iter().filter(on_integers).enumerate() {
        let pairs = OPERANDS.into_iter().flat_map(|a| OPERANDS.map(|b| (a, b)));
        let cases: Vec<_> = pairs.filter_map(|(a, b)| Some((a, b, operator.value(a, b)?))).collect();
        let claim = |(a, b, value): &(i64, i64, _)| {
            format!("{} = {value}", operator.written(&format!("({a})"), &format!("({b})")))
        };
        let claims: Vec<String> = cases.iter().filter(|(_, b, _)| *b <= 3).map(claim).collect();
        text += &format!("lemma table{index} ensures {};\n", claims.join(" and "));
        text += &format!("proc apply{index} {{ C ← {}; }}\n", operator.written("(A)", "B"));
        runs.push((format!("apply{index}"), cases.into_iter().cycle().take(64).collect::<Vec<_>>()));
    }
    let desk = Desk::with(&[("a.cube", &text)]);
    let mut lemmas = desk.results(&["a.cube"]);
    lemmas.retain(|result| result["kind"] == "lemma");
    assert_eq!(column(&lemmas, "status"), vec![json!("proved"); runs.len()]);
    for (name, cases) in runs {
        let lefts: Vec<String> = cases.iter().map(|(a, ..)| a.to_string()).collect();
        let rights: Vec<String> = cases.iter().map(|(_, b, _)| b.to_string()).collect();
        let values: Vec<String> = cases.iter().map(|(.., value)| value.to_string()).collect();
        let (lefts, rights) =
            (format!("--input=A={}", lefts.join(",")), format!("--input=B={}", rights.join(",")));
        for engine in ["plain", "fast"] {
            let ran = desk.sheaf(&[
                "run", "a.cube", "--proc", &name, &lefts, &rights, "--engine", engine, "--format", "json",
            ]);
            assert_eq!(ran.json()["registers"]["C"], json!(values), "{name} on {engine}");
        }
    }
}
