//! `sheaf infer`: what it prints can be pasted in, and says as much as the contracts that people write.

use std::fs;
use std::path::Path;

use serde_json::Value as Json;

use super::{Desk, MACHINE};

const SCAN: &str = "size q;
address p: q;
register A, T: monoid;

proc scan {
  T ← A;
  for m in 0..q {
    A ← T(p^(m)) * A, (p[m] = 1);
    T ← if p[m] = 0 then T * T(p^(m)) else T(p^(m)) * T;
  }
}
";

fn texts(list: &Json) -> impl Iterator<Item = &str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap())
}

fn clauses(keyword: &str, claims: &Json) -> String {
    texts(claims).map(|claim| format!(" {keyword} {claim} ")).collect()
}

#[test]
fn a_scan_is_described_as_a_person_would() {
    let desk = Desk::with(&[("scan.cube", SCAN)]);
    insta::assert_snapshot!(desk.sheaf(&["infer", "scan.cube"]).stdout);
    let scan = desk.sheaf(&["infer", "scan.cube", "--proc", "scan", "--format", "json"]).json()["procedures"]
        [0]
    .take();
    assert_eq!((&scan["name"], &scan["loops"][0]["line"]), (&"scan".into(), &7.into()));

    let pasted = SCAN
        .replace("proc scan", &format!("proc scan {}", clauses("ensures", &scan["ensures"])))
        .replace("0..q", &format!("0..q {}", clauses("invariant", &scan["loops"][0]["invariants"])));
    desk.write("pasted.cube", &pasted);
    assert_eq!(desk.sheaf(&["verify", "pasted.cube"]).code, 0, "{pasted}");
}

#[test]
fn a_false_contract_is_set_aside() {
    let desk =
        Desk::with(&[("scan.cube", &SCAN.replace("proc scan", "proc scan ensures A = old A // no\n"))]);
    let ran = desk.sheaf(&["infer", "scan.cube"]);
    assert!(
        ran.code == 0 && ran.stdout.contains("ensures A = prod(x in 0..p + 1: old A(x))"),
        "{}",
        ran.stdout
    );
}

#[test]
fn what_holds_only_of_small_machines_is_not_printed() {
    let text = format!("{MACHINE}proc total {{ for m in 0..q {{ A ← A + A(p^(m)), (m ≠ 40); }} }}");
    let ran = Desk::with(&[("t.cube", &text)]).sheaf(&["infer", "t.cube", "--format", "json"]);
    let total = &ran.json()["procedures"][0];
    assert_eq!(Vec::from_iter(texts(&total["ensures"])), ["steps = q"]);
    assert_eq!(Vec::from_iter(texts(&total["undescribed"])), ["A"]);
}

#[test]
fn nothing_is_printed_of_a_procedure_that_may_fail_or_rests_on_a_false_one() {
    let text = format!(
        "{MACHINE}proc across {{ A ← A(p^(0)); }}\nproc zero ensures A = 0 {{ }}\nproc caller {{ zero; A ← 1; }}\nfn one(): int {{ 1 }}"
    );
    let desk = Desk::with(&[("t.cube", &text)]);
    for (name, obstacle) in [("across", "this sheaf lies inside"), ("caller", "`zero` is refuted")] {
        let ran = desk.sheaf(&["infer", "t.cube", "--proc", name]);
        assert!(
            ran.code == 1 && ran.stdout.contains(obstacle) && !ran.stdout.contains("ensures"),
            "{}",
            ran.stdout
        );
    }
    for name in ["one", "absent"] {
        assert_eq!(desk.sheaf(&["infer", "t.cube", "--proc", name]).code, 2);
    }
}

/// Takes away the last procedure's `ensures`, gives it the inferred ones, and proves the old ones of a caller.
fn is_recovered(path: &Path) -> bool {
    let text = fs::read_to_string(path)
        .unwrap()
        .replace("\"../", &format!("\"{}/../", path.parent().unwrap().display()));
    let Some(first) =
        text.rfind("\nproc ").and_then(|start| Some(start + text[start..].find("\n  ensures")?))
    else {
        return false;
    };
    let (start, body) = (text.rfind("\nproc ").unwrap(), first + text[first..].find("\n{").unwrap());
    let header = &text[start + "\nproc ".len()..first];
    let name = header.split(['(', '\n']).next().unwrap();
    let params = header.lines().next().unwrap().split(['(', ',']).skip(1);
    let args: Vec<&str> = params.map(|param| param.split(':').next().unwrap()).collect();

    let desk = Desk::with(&[("bare.cube", &[&text[..first], &text[body..]].concat())]);
    let inferred = desk.sheaf(&["infer", "bare.cube", "--proc", name, "--format", "json"]).json();
    let ensures = clauses("ensures", &inferred["procedures"][0]["ensures"]);
    // With no contract at all, the caller would read the body.
    let callee = format!("{} ensures true {ensures} {}", &text[..first], &text[body..]);
    let caller = format!("proc calling_{header}{} {{ {name}({}); }}", &text[first..body], args.join(","));
    desk.write("both.cube", &format!("{callee}\n{caller}"));
    desk.sheaf(&["verify", "both.cube"]).code == 0
}

#[test]
fn the_contracts_of_textbook_programs_are_recovered() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs/textbook");
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    if std::env::var_os("SHEAF_THOROUGH").is_none() {
        let quick = ["draining_reduce", "kogge_stone", "minloc", "perfect_shuffle", "summa"];
        files.retain(|path| quick.iter().any(|name| path.file_stem().unwrap() == *name));
    }
    let missed: Vec<_> =
        files.iter().filter(|path| !is_recovered(path)).map(|path| path.file_stem().unwrap()).collect();
    println!("{} of {} contracts are recovered; not {missed:?}", files.len() - missed.len(), files.len());
    assert!(files.len() >= 5 && missed.len() * 5 < files.len(), "{missed:?}");
}
