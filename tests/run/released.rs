//! What release 0.1.0 offered keeps working: its library, its flags and the register files that it wrote.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;
use sheaf::{Error, Outcome, Program, Run, Status, Verdict};

use crate::Folder;

const SOURCE: &str = "size q; address p: q; register A: monoid; register N: int; input a(int): int;
    proc keep { }
    proc add(d: int) requires a(0) = 5 ensures N = old N + d { N <- N + d; }
    proc wrong ensures N = 1 { }";

#[test]
fn every_item_of_the_library_has_its_signature() {
    let _: fn(PathBuf) -> Result<Program, Error> = Program::load;
    let _: fn(&'static str) -> Result<Program, Error> = Program::load;
    let _: fn(&str, &str) -> Result<Program, Error> = Program::parse;
    let _: fn(&Program) -> Vec<Verdict> = Program::verify;
    let _: for<'p> fn(&'p Program, &str) -> Run<'p> = Program::run;
    let _: fn(&Verdict) -> bool = Verdict::is_proved;
    let _: fn(Run<'static>, &str, u64) -> Run<'static> = Run::size;
    let _: fn(Run<'static>, &str, char) -> Run<'static> = Run::arg;
    let _: fn(Run<'static>, &str, Vec<f64>) -> Run<'static> = Run::input;
    let _: fn(Run<'static>, &str) -> Run<'static> = Run::over;
    let _: fn(Run<'static>) -> Run<'static> = Run::checked;
    let _: fn(Run<'static>) -> Result<Outcome, Error> = Run::finish;
    let _: fn(Verdict) -> (String, String, Status) = |verdict| (verdict.file, verdict.name, verdict.status);
    let _: fn(Outcome) -> BTreeMap<String, Vec<String>> = |outcome| outcome.registers;
    let _: fn(Outcome) -> u64 = |outcome| outcome.steps;
    let _: fn() -> std::process::ExitCode = sheaf::cli::main;
    let _: for<'p> fn(Run<'static>, &'p ()) -> Run<'p> = |covariant, _| covariant;

    fn is_ordinary<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn is_cloned<T: Clone>() {}
    fn is_error<T: std::error::Error + 'static>() {}
    fn is_shown<T: Display>() {}
    fn is_compared<T: Copy + Eq>() {}
    is_ordinary::<(Error, Program, Run, Outcome, Verdict, Status)>();
    is_cloned::<(Error, Outcome, Verdict, Status)>();
    is_error::<Error>();
    is_shown::<Verdict>();
    is_shown::<Status>();
    is_compared::<Status>();

    // Callers match on it in full, and may cast it.
    let name = |status| match status {
        Status::Proved => "proved",
        Status::Refuted => "refuted",
        Status::Unknown => "unknown",
        Status::Vacuous => "vacuous",
    };
    let all: [Status; 4] = Status::ALL;
    assert_eq!(all.map(|status| status.to_string()), all.map(name));
    assert_eq!(all.map(|status| status as u8), [0, 1, 2, 3]);
}

#[test]
fn the_library_verifies() {
    let folder = Folder::new(SOURCE);
    let verdicts = Program::load(folder.0.path().join("p.cube")).unwrap().verify();
    let found: Vec<_> = verdicts.iter().map(|verdict| (&*verdict.name, verdict.status)).collect();
    assert_eq!(found, [("keep", Status::Proved), ("add", Status::Proved), ("wrong", Status::Refuted)]);
    assert!(verdicts[0].is_proved() && verdicts[0].file.ends_with("p.cube"));
    assert!(verdicts[2].to_string().starts_with("refuted wrong\n  "));
    assert!(Program::parse("bad.cube", "proc").unwrap_err().to_string().starts_with("bad.cube:1:"));
}

#[test]
fn the_library_takes_values_as_the_command_line_does() {
    let program = Program::parse("p.cube", SOURCE).unwrap();
    let keep = || program.run("keep").size("q", 2);
    let values = |run: Run| run.finish().unwrap().registers["A"].join(" ");
    let folder = Folder::new(SOURCE);
    folder.write("a.csv", "A\n1\n2\n3\n4\n");
    let file = format!("@{}", folder.0.path().join("a.csv").display());
    for given in [&["1", "2", "3", "4"][..], &["1,2,3,4"], &["1,2", "3,4"], &[&file]] {
        assert_eq!(values(keep().over("z").input("A", given)), "1 2 3 4");
    }
    assert_eq!(values(keep().input("A", ["@a", "b,c", "[", "d=e"])), "@a b,c [ d=e");
    assert!(values(keep().over("mat2:7").input("A(0)", [1, 2, 3, 11])).starts_with("[[1,2],[3,4]] "));

    let add = || program.run("add").size("q", 1).arg("d", -3).input("N(1)", [10]).checked();
    let outcome = add().input("a(0)", [5]).finish().unwrap();
    assert_eq!((outcome.registers["N"].join(" "), outcome.steps), ("-3 7".into(), 1));
    assert!(add().finish().unwrap_err().to_string().starts_with("p.cube:3: the input does not meet"));
    assert_eq!(keep().size("q", 2).finish().unwrap_err().to_string(), "--size: `q` is given twice");
}

#[test]
fn every_flag_is_still_there() {
    for line in include_str!("released_flags.txt").lines() {
        let (command, words) = line.split_once(": ").unwrap();
        let mut sheaf = Command::new(env!("CARGO_BIN_EXE_sheaf"));
        let help = sheaf.args(command.split(' ')).arg("--help").output().unwrap().stdout;
        let help = String::from_utf8(help).unwrap();
        let offered: Vec<_> = help.split(|c: char| !c.is_alphanumeric() && c != '-').collect();
        for word in words.split(' ') {
            assert!(offered.contains(&word), "`sheaf {command}` has lost {word}");
        }
    }
}

#[test]
fn the_flags_of_a_run_still_mean_the_same() {
    let flags = "--proc add --size q=1 --arg d=2 --input a(0)=5 --input N=3,4 --over gf:7 --random 1 --check \
                 --topology shuffle --print N --output N=@n.csv --threads 2 --instructions portable --no-fusing";
    let folder = Folder::new(SOURCE);
    let expected = json!({"registers": {"N": ["5", "6"]}, "processors": 2, "steps": 1, "network_steps": 1});
    assert_eq!(folder.json(flags), (0, expected));
    assert_eq!(folder.read("n.csv"), b"5\n6\n");
}

/// The files were written by the release, with `--output`.
#[test]
fn its_register_files_are_read_and_written_as_before() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/run/released_files");
    let folder = Folder::new(SOURCE);
    for (over, values, endings) in [
        ("z", ["9223372036854775807", "-2", "0", "1000"], "csv json npy"),
        ("q", ["1/2", "-5/7", "123456789012345678901234567890", "0"], "csv json"),
        ("f64", ["1.125", "-1e300", "inf", "NaN"], "csv json npy"),
        ("max", ["-inf", "-7", "0", "3"], "csv json npy"),
        ("mat2:7", ["[[1,2],[3,4]]", "[[1,0],[0,1]]", "[[0,0],[0,0]]", "[[6,5],[4,3]]"], "csv json npy"),
        ("words", ["A", "", "b\"c", "#é"], "csv json"),
    ] {
        for ending in endings.split(' ') {
            let name = format!("{}.{ending}", over.replace(":7", ""));
            let contents = std::fs::read(stored.join(&name)).unwrap();
            folder.write(&name, &contents);
            let flags = format!("--proc keep --size q=2 --over {over} --input A=@{name} --output A={name}");
            assert_eq!(folder.register(&flags), json!(values), "{name}");
            assert_eq!(folder.read(&name), contents, "{name}");
        }
    }
}
