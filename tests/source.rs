//! Source files through the binary: loading, encodings, limits, `check`, `fmt` and `completions`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const MACHINE: &str = "size q; address p: q; register A: int;\n";

struct Folder(TempDir);

impl Folder {
    fn with<B: AsRef<[u8]>>(files: &[(&str, B)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, bytes) in files {
            let path = folder.0.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        folder
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn sheaf(&self, args: &str) -> (i32, String) {
        sheaf(self.0.path(), args)
    }

    fn json(&self, args: &str) -> (i32, Value) {
        let (code, stdout) = self.sheaf(&format!("{args} --format json"));
        (code, serde_json::from_str(&stdout).unwrap())
    }
}

fn sheaf(folder: &Path, args: &str) -> (i32, String) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_sheaf")).args(args.split(' ')).current_dir(folder).output().unwrap();
    let code = output.status.code().unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    (code, String::from_utf8(output.stdout).unwrap())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

/// The text as various editors save it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        latin1(text),
        marked.into(),
    ]
}

#[test]
fn a_program_runs_alike_however_it_was_saved() {
    let text =
        format!("{MACHINE}// Bézout\nproc main {{\n  A(p) <- 2 * p - 1 * 1, (1 <= p and 2 >= p);\n}}\n");
    let pasted = text.replace("<-", "←").replace("2 *", "2 ×").replace('*', "·").replace('-', "−");
    let pasted = pasted.replace("<=", "≤").replace(">=", "≥");
    let blanks = ["\t", "\u{a0}", "\u{2009}\u{200b}"].map(|blank| text.replace(' ', blank).into_bytes());
    for bytes in savings(&text).into_iter().chain(blanks).chain([pasted.into()]) {
        let (_, result) = Folder::with(&[("a.cube", &bytes)]).json("run a.cube --size q=2");
        assert_eq!(result["registers"]["A"], json!(["0", "1", "3", "0"]), "{bytes:?}");
    }
}

#[test]
fn an_error_has_its_line_and_column_however_the_file_was_saved() {
    for bytes in savings(&format!("{MACHINE}// Bézout\nproc main {{ A(p) <- x; }}\n")) {
        let (code, result) = Folder::with(&[("a.cube", bytes)]).json("check a.cube");
        let expected = json!({ "kind": "type", "message": "`x` is not declared", "file": "a.cube", "line": 3, "column": 21, "help": null });
        assert_eq!((code, &result["error"]), (2, &expected));
    }
}

#[test]
fn a_file_that_two_paths_reach_is_loaded_once() {
    let folder = Folder::with(&[
        (
            "a.cube",
            "import \"lib/b.cube\"; import \"./lib/../machine.cube\"; import sums; proc main { A ← 1; }",
        ),
        ("lib/b.cube", "import \"../machine.cube\"; import sums;"),
        ("machine.cube", MACHINE),
        (".hidden/c.cube", "not a program"),
    ]);
    let (code, result) = folder.json("check a.cube . lib/b.cube");
    assert_eq!(code, 0);
    let files = result["files"].as_array().unwrap();
    for name in ["machine.cube", "b.cube", "a.cube", "sheaf:sums.cube"] {
        assert_eq!(
            files.iter().filter(|file| file.as_str().unwrap().ends_with(name)).count(),
            1,
            "{files:?}"
        );
    }
}

#[test]
fn the_library_loads_from_any_folder_by_the_names_it_reports() {
    let folder = Folder::with(&[("a.cube", "import gcd.init; proc main { INIT; }")]);
    let (code, result) = folder.json("check a.cube");
    assert_eq!(code, 0);
    assert!(result["files"].as_array().unwrap().contains(&json!("sheaf:gcd/spec.cube")));
    for file in result["files"].as_array().unwrap() {
        assert_eq!(folder.sheaf(&format!("check {}", file.as_str().unwrap())).0, 0);
    }
    assert_eq!(folder.sheaf("check sheaf:").0, 0);
}

#[test]
fn what_cannot_be_loaded_is_named() {
    let folder = Folder::with(&[
        ("typo.cube", "import matrixes;"),
        ("unquoted.cube", "import typo;"),
        ("folder.cube", "import \"empty\";"),
        ("binary.cube", "\0\0\0\0"),
        ("empty/notes.txt", ""),
    ]);
    for (path, field, expected) in [
        ("typo.cube", "help", "did you mean `matrices`?"),
        ("unquoted.cube", "help", "write `import \"typo.cube\";`"),
        ("folder.cube", "message", "empty is not a file"),
        ("binary.cube", "message", "binary.cube is not a text file"),
        ("gone.cube", "message", "cannot read gone.cube"),
        ("empty", "message", "there is no .cube file in empty"),
    ] {
        let (code, result) = folder.json(&format!("check {path}"));
        assert!(code == 2 && result["error"][field].as_str().unwrap().contains(expected), "{result}");
    }
}

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn each_limit_admits_a_large_program_and_refuses_a_larger() {
    let body = |text: String| format!("{MACHINE}proc main {{ let x0 = 1; {text} }}");
    type Family<'a> = &'a dyn Fn(usize) -> String;
    let cases: [(Family, usize, usize, &str); 15] = [
        (&|n| " ".repeat(n), 4 << 20, (4 << 20) + 1, "4 MiB"),
        (&|n| body(";".repeat(n)), 100_000, 500_000, "500000 tokens"),
        (&|n| body(format!("A ← {};", "9".repeat(n))), 10_000, 10_001, "10000 characters"),
        (&|n| body(format!("A ← {}1{};", "(".repeat(n), ")".repeat(n))), 199, 200, "200 levels"),
        (&|n| body(format!("{}{{ }}", "if true { } else ".repeat(n))), 200, 201, "200 levels"),
        (&|n| body(format!("A ← 1{};", " + 1".repeat(n))), 999, 1000, "1000 levels"),
        (&|n| body(format!("A ← {}1;", "-".repeat(n))), 999, 40_000, "1000 levels"),
        (&|n| body(format!("assert 1{};", " = 1".repeat(n))), 999, 30_000, "50000 tokens"),
        (
            &|n| body(numbered(n, |k| format!("let x{} = x{k}{};", k + 1, " + 1".repeat(99)))),
            9,
            10,
            "1000 levels",
        ),
        (&|n| body(numbered(n, |k| format!("let x{} = x{k} + x{k};", k + 1))), 12, 60, "100000 operations"),
        (
            &|n| body(numbered(12, |k| format!("let x{} = x{k} + x{k};", k + 1)) + &"A ← x12;".repeat(n)),
            2,
            200,
            "500000 operations",
        ),
        (&|n| body("let y = 1;".repeat(n)), 249, 250, "250 names"),
        (&|n| format!("size {};", "q".repeat(n)), 200, 201, "200 characters"),
        (&|n| numbered(n, |k| format!("size q{k};")), 256, 257, "256 sizes"),
        (
            &|n| numbered(n, |k| format!("fn f{}(): int {{ f{k}() }}", k + 1)) + "input f0: int;",
            2000,
            2001,
            "2000 calls",
        ),
    ];
    for (program, admitted, refused, limit) in cases {
        let folder = Folder::with(&[("large.cube", program(admitted)), ("larger.cube", program(refused))]);
        assert_eq!(folder.sheaf("check large.cube").0, 0, "{limit}");
        let (code, result) = folder.json("check larger.cube");
        assert!(
            code == 2 && result["error"]["message"].as_str().unwrap().contains(limit),
            "{limit}: {result}"
        );
    }
}

#[test]
fn a_chain_of_imports_has_a_limit() {
    let folder = Folder::with(&[("0.cube", "")]);
    for index in 1..=101 {
        fs::write(folder.0.path().join(format!("{index}.cube")), format!("import \"{}.cube\";", index - 1))
            .unwrap();
    }
    assert_eq!(folder.sheaf("check 100.cube").0, 0);
    assert_eq!(folder.json("check 101.cube").1["error"]["kind"], "limit");
}

#[test]
fn fmt_keeps_the_encoding_and_the_line_endings() {
    let saved = savings("size   q ;// Bézout\n\n\naddress p:q;\n").into_iter();
    for (before, after) in saved.zip(savings("size q; // Bézout\n\naddress p: q;\n")) {
        let folder = Folder::with(&[("a.cube", &before)]);
        assert_eq!(folder.sheaf("fmt --check ."), (1, "./a.cube is not formatted\n".into()));
        assert_eq!(folder.read("a.cube"), before);
        assert_eq!(folder.sheaf("fmt a.cube").0, 0);
        assert_eq!(folder.read("a.cube"), after);
        assert_eq!(folder.sheaf("fmt --check a.cube"), (0, String::new()));
    }
}

#[test]
fn fmt_leaves_a_faulty_file_alone_and_goes_on() {
    let folder = Folder::with(&[("a.cube", "size  q"), ("b.cube", "size  q;")]);
    assert_eq!(folder.sheaf("fmt .").0, 2);
    assert_eq!((folder.read("a.cube"), folder.read("b.cube")), (b"size  q".into(), b"size q;\n".into()));
}

#[cfg(unix)]
#[test]
fn fmt_writes_through_a_link_and_keeps_the_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(&[("a.cube", "size  q;")]);
    let (file, link) = (folder.0.path().join("a.cube"), folder.0.path().join("link.cube"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    assert_eq!(folder.sheaf("fmt link.cube").0, 0);
    assert_eq!(folder.read("a.cube"), b"size q;\n");
    assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o640);
}

#[test]
fn the_library_and_the_examples_are_formatted() {
    assert_eq!(
        sheaf(Path::new(env!("CARGO_MANIFEST_DIR")), "fmt --check proofs examples"),
        (0, String::new())
    );
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        let (code, script) = sheaf(Path::new("."), &format!("completions {shell}"));
        assert!(code == 0 && script.contains("fmt") && script.contains("unicode"), "{shell}");
    }
}
