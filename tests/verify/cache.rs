//! The cache saves time and never changes a verdict.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use serde_json::Value as Json;

use super::{Desk, MACHINE, MIRROR, WRONG, column};

const USER: &str = "import \"spec.cube\";\nproc fill ensures A(p) = wanted() { A(p) ← 1; }\n";

fn spec(value: u8) -> String {
    format!("{MACHINE}fn wanted(): int {{ {value} }}\n")
}

fn mirror_desk() -> Desk {
    Desk::with(&[("a.cube", &format!("{MACHINE}{MIRROR}"))])
}

fn entries(desk: &Desk) -> Vec<PathBuf> {
    let files = walkdir::WalkDir::new(desk.path().join("cache")).into_iter().flatten();
    files.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
}

#[test]
fn only_proofs_are_remembered() {
    let desk = Desk::with(&[("a.cube", &format!("{MACHINE}{MIRROR}{WRONG}"))]);
    assert_eq!(column(&desk.results(&["a.cube"]), "cached"), [false, false]);
    let again = desk.results(&["a.cube"]);
    assert_eq!(column(&again, "cached"), [true, false]);
    assert_eq!(column(&again, "status"), ["proved", "refuted"]);
}

#[test]
fn some_options_bypass_it() {
    let desk = mirror_desk();
    desk.results(&["a.cube", "--no-cache"]);
    assert!(entries(&desk).is_empty());
    desk.results(&["a.cube"]);
    for options in [&["--no-cache"][..], &["--seed", "7"], &["--dump-smt", "out"]] {
        assert_eq!(column(&desk.results(&[&["a.cube"], options].concat()), "cached"), [false]);
    }
}

#[test]
fn an_edit_to_an_import_is_seen() {
    let desk = Desk::with(&[("spec.cube", &spec(1)), ("user.cube", USER)]);
    assert_eq!(column(&desk.results(&["user.cube"]), "status"), ["proved", "proved"]);
    desk.write("spec.cube", &spec(2));
    assert_eq!(column(&desk.results(&["user.cube"]), "status"), ["proved", "refuted"]);
    desk.write("spec.cube", &spec(1));
    desk.write("user.cube", &format!("{USER}// An edit leaves the import's proofs alone.\n"));
    assert_eq!(column(&desk.results(&["user.cube"]), "cached"), [true, false]);
}

#[test]
fn one_file_reached_twice_differs_from_two_equal_files() {
    let reader = |name| format!("import \"table.cube\";\nfn {name}(): int {{ t(0) }}\n");
    let user = "import \"a/left.cube\";\nimport \"b/right.cube\";\nlemma same() ensures left() = right();\n";
    let desk = Desk::with(&[("user.cube", user)]);
    for (folder, name) in [("a", "left"), ("b", "right")] {
        fs::create_dir(desk.path().join(folder)).unwrap();
        desk.write(&format!("{folder}/{name}.cube"), &reader(name));
    }
    desk.write("a/table.cube", "input t(int): int;\n");
    std::os::unix::fs::symlink("../a/table.cube", desk.path().join("b/table.cube")).unwrap();
    assert_eq!(desk.results(&["user.cube"])[2]["status"], "proved");
    desk.write("b/table.cube", "input t(int): int;\n");
    assert_ne!(desk.results(&["user.cube"])[2]["status"], "proved");
}

#[test]
fn a_remembered_item_still_needs_what_it_rests_on() {
    let text = "lemma bold(n: nat) ensures n < 2^(2^10 + 99 * 99);\n\
                lemma user(n: nat) ensures n <= 2^(2^10 + 99 * 99) { use bold(n); }\n";
    let desk = Desk::with(&[("a.cube", text)]);
    desk.results(&["a.cube"]);
    let again = desk.results(&["a.cube"]);
    assert_eq!(column(&again, "cached"), [false, true]);
    assert_eq!(column(&again, "status"), ["unknown", "unknown"]);
}

#[test]
fn warnings_are_remembered() {
    let desk = Desk::with(&[("a.cube", &format!("{MACHINE}proc idle ensures A(p) = 0, (p < 0) {{ }}"))]);
    let (first, second) = (desk.sheaf(&["verify", "a.cube"]), desk.sheaf(&["verify", "a.cube"]));
    assert!(first.stderr.contains("held nowhere") && !entries(&desk).is_empty());
    assert_eq!(first.stderr, second.stderr);
}

#[test]
fn a_damaged_entry_is_a_miss_and_is_mended() {
    let desk = mirror_desk();
    desk.results(&["a.cube"]);
    let [entry] = &entries(&desk)[..] else { panic!("one item has one entry") };
    let whole = fs::read_to_string(entry).unwrap();
    let other = Desk::with(&[("a.cube", &format!("{MACHINE}proc other {{ }}"))]);
    other.results(&["a.cube"]);
    let misplaced = fs::read(&entries(&other)[0]).unwrap();
    let altered = whole.replace("false", "true");
    for damage in [&[][..], &whole.as_bytes()[..whole.len() - 1], &[0xff; 99], altered.as_bytes(), &misplaced]
    {
        fs::write(entry, damage).unwrap();
        assert_eq!(column(&desk.results(&["a.cube"]), "cached"), [false]);
        assert_eq!(fs::read_to_string(entry).unwrap(), whole);
    }
}

#[test]
fn a_cache_that_cannot_be_written_only_costs_time() {
    let desk = mirror_desk();
    desk.write("cache", "a file, where a folder should be");
    let ran = desk.sheaf(&["verify", "a.cube"]);
    assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
}

#[test]
fn runs_can_share_it_at_once() {
    let desk = mirror_desk();
    let start = |_| desk.command(&["verify", "a.cube"]).stdout(Stdio::null()).spawn().unwrap();
    for mut run in (0..6).map(start).collect::<Vec<_>>() {
        assert!(run.wait().unwrap().success());
    }
    assert_eq!(entries(&desk).len(), 1);
    assert_eq!(column(&desk.results(&["a.cube"]), "cached"), [true]);
}

#[test]
fn another_build_does_not_trust_it() {
    let desk = mirror_desk();
    desk.results(&["a.cube"]);
    // Another process makes the copy, as one that is open for writing here could not be started.
    let copy = desk.path().join("sheaf");
    assert!(
        std::process::Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_sheaf"))
            .arg(&copy)
            .status()
            .unwrap()
            .success()
    );
    let mut other = std::process::Command::new(copy);
    other.args(["verify", "a.cube"]).current_dir(desk.path()).env("SHEAF_CACHE_DIR", "cache");
    assert!(other.output().unwrap().status.success());
    assert_eq!(entries(&desk).len(), 2);
}

/// Libraries that differ only in `k`, and users of them `along` a field. The sizes are past the search, so
/// only the prover stands between a false caller and "proved".
fn look_alikes() -> Vec<(String, String)> {
    let library = |name: &str, k: u8| {
        let text = format!(
            "size q where q >= 40; address p: q; register A: int;
             fn k(): int {{ {k} }}
             proc fill ensures A = 0 {{ A ← k(); }}
             proc {name} ensures A = 0 {{ fill; }}"
        );
        (format!("{name}.cube"), text)
    };
    let user = |name: &str, [first, second]: [&str; 2]| {
        let text = format!(
            "import \"{first}.cube\"; import \"{second}.cube\";
             size q where q >= 40; address i: q, j: q; register A: int;
             proc {name}_nil ensures A = 0 {{ nil along j; }}
             proc {name}_one ensures A = 0 {{ one along j; }}"
        );
        (format!("{name}.cube"), text)
    };
    vec![library("nil", 0), library("one", 1), user("up", ["nil", "one"]), user("down", ["one", "nil"])]
}

#[test]
fn neither_the_order_nor_the_choice_of_files_changes_a_verdict() {
    let files = look_alikes();
    let desk = Desk::with(&Vec::from_iter(files.iter().map(|(name, text)| (name.as_str(), text.as_str()))));
    let key = |result: &Json| format!("{} {}", result["file"], result["name"]);
    let mut names: Vec<_> = files.iter().map(|(name, _)| name.as_str()).collect();
    let afresh = desk.results(&[&names[..], &["--no-cache"]].concat());
    let truth: HashMap<_, _> = afresh.iter().map(|result| (key(result), &result["status"])).collect();
    assert_eq!(truth[r#""up.cube" "up_nil""#], "proved");
    assert_eq!(truth[r#""up.cube" "up_one""#], "unknown");

    let mut rng = fastrand::Rng::with_seed(1);
    let mut recalled = 0;
    for _ in 0..16 {
        rng.shuffle(&mut names);
        let chosen = &names[..rng.usize(1..=names.len())];
        for result in desk.results(chosen) {
            assert_eq!(&result["status"], truth[&key(&result)], "{} of {chosen:?}", key(&result));
            recalled += usize::from(result["cached"] == true);
        }
    }
    assert!(recalled > 16);

    let stored = entries(&desk).len();
    names.reverse();
    desk.results(&names);
    assert_eq!(entries(&desk).len(), stored, "an item has one key in any order");
}
