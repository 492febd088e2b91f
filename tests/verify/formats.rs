//! What scripts and build servers read.

use std::fs;

use quick_xml::events::Event;

use super::{Desk, MACHINE, MIRROR, WRONG};

/// The names of the elements of a well-formed document.
fn elements(xml: &str) -> Vec<String> {
    assert!(!xml.contains("]]>") && !xml.contains(|c: char| c.is_control() && !c.is_ascii_whitespace()));
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut names = Vec::new();
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => names.push(tag.name().as_ref().to_string()),
            Event::Eof => return names,
            _ => {}
        }
    }
}

#[test]
fn json_has_the_counterexample() {
    let desk = Desk::with(&[("a.cube", &format!("{MACHINE}{WRONG}"))]);
    let results = desk.results(&["a.cube"]);
    insta::assert_snapshot!(serde_json::to_string_pretty(&results).unwrap());
}

#[test]
fn junit_has_a_case_for_each_item() {
    let desk = Desk::with(&[("a.cube", &format!("{MACHINE}{MIRROR}{WRONG}"))]);
    let ran = desk.sheaf(&["verify", "a.cube", "--format", "junit"]);
    assert_eq!(ran.code, 1);
    insta::assert_snapshot!(ran.stdout);
}

#[test]
fn junit_tells_apart_items_of_one_name() {
    let text = format!("{MACHINE}lemma twin ensures true; proc twin {{ }} lemma single ensures true;");
    let ran = Desk::with(&[("a.cube", &text)]).sheaf(&["verify", "a.cube", "--format", "junit"]);
    for name in ["twin (lemma)", "twin", "single"] {
        assert_eq!(ran.stdout.matches(&format!(" name=\"{name}\"")).count(), 1, "{}", ran.stdout);
    }
}

#[test]
fn junit_keeps_text_as_text() {
    let (name, text) =
        ("a\"<&>\u{1}.cube", format!("{MACHINE}// ]]> </failure><extra/> \u{7}\u{1b}\u{ffff}\n{WRONG}"));
    let ran = Desk::with(&[(name, &text)]).sheaf(&["verify", name, "--format", "junit"]);
    assert_eq!(elements(&ran.stdout), ["testsuites", "testsuite", "testcase", "failure"]);
    assert!(ran.stdout.contains("]]&gt; &lt;/failure&gt;"), "{}", ran.stdout);
}

#[test]
fn bad_input_is_reported_in_the_format_asked_for() {
    let desk = Desk::with(&[("a.cube", "size q")]);
    for file in ["a.cube", "missing.cube"] {
        let junit = desk.sheaf(&["verify", file, "--format", "junit"]);
        assert_eq!((junit.code, elements(&junit.stdout).pop().unwrap().as_str()), (2, "error"));
        let json = desk.sheaf(&["verify", file, "--format", "json"]);
        assert!(json.code == 2 && json.json()["error"]["message"].is_string());
    }
}

#[test]
fn marks_count_only_when_asked_for() {
    let desk = Desk::with(&[
        ("agrees.cube", &format!("{MACHINE}{MIRROR}expect refuted {WRONG}")),
        ("differs.cube", &format!("{MACHINE}expect refuted {MIRROR}")),
        ("unmarked.cube", &format!("{MACHINE}{WRONG}")),
    ]);
    for (file, plain, marked) in [("agrees.cube", 1, 0), ("differs.cube", 0, 1), ("unmarked.cube", 1, 1)] {
        assert_eq!(desk.sheaf(&["verify", file]).code, plain, "{file}");
        let junit = desk.sheaf(&["verify", file, "--expected", "--format", "junit"]);
        assert_eq!((junit.code, junit.stdout.contains("<failure")), (marked, marked == 1), "{file}");
    }
    insta::assert_snapshot!(desk.sheaf(&["verify", "agrees.cube", "differs.cube", "--expected"]).stdout);
}

#[test]
fn dumped_obligations_are_unsatisfiable_on_their_own() {
    let desk = Desk::with(&[("a.cube", &format!("{MACHINE}{MIRROR}{WRONG}"))]);
    desk.results(&["a.cube", "--dump-smt", "deep/out"]);
    let files: Vec<_> = fs::read_dir(desk.path().join("deep/out")).unwrap().flatten().collect();
    assert!(!files.is_empty());
    for file in files {
        let name = file.file_name().into_string().unwrap();
        assert!(name.starts_with("a.mirror.") && name.ends_with(".smt2"), "{name}");
        let (solver, script) = (z3::Solver::new(), fs::read_to_string(file.path()).unwrap());
        assert!(script.contains("(check-sat)"));
        solver.from_string(script);
        assert_eq!(solver.check(), z3::SatResult::Unsat, "{name}");
    }
    assert_eq!(desk.sheaf(&["verify", "a.cube", "--dump-smt", "a.cube/out"]).code, 2);
}

#[test]
fn the_version_names_the_solver() {
    assert!(Desk::with(&[]).sheaf(&["--version"]).stdout.contains("z3 4."));
}
