//! No command loses a file: not on a full disk, not when it is killed, and not its links or its owner.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use crate::Folder;

const OLD: &str = "/* the old contents */\n";
const NOBODY: u32 = 65534;

/// Each command, with a file that it writes. Every one writes more than 512 bytes.
const WRITERS: [(&str, &str); 7] = [
    ("run p.cube --size q=9 --print none --output A=out.csv", "out.csv"),
    ("run p.cube --size q=9 --print none --output A=out.npy", "out.npy"),
    ("run p.cube --size q=9 --print none --output A=out.json", "out.json"),
    ("trace p.cube --size q=1 -o out.html", "out.html"),
    ("emit mpi p.cube --no-verify -o out.c", "out.c"),
    ("verify p.cube --no-cache --dump-smt .", "p.main.001.smt2"),
    ("fmt out.cube", "out.cube"),
];

impl Folder {
    fn for_writers() -> Folder {
        let sum = ["A * A"; 40].map(|term| format!("if {term} = p then 1 else 0")).join(") + (");
        Folder::on_machine(&format!("proc main ensures N >= 0 {{ N <- ({sum}); }}"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file for a command to replace, and gives its contents.
    fn write_old(&self, name: &str) -> Vec<u8> {
        let contents = if name.ends_with(".cube") { "proc   p { }\n".repeat(100) } else { OLD.into() };
        self.write(name, &contents);
        contents.into()
    }

    fn sheaf(&self, command: &str) -> Output {
        self.shell(&format!("exec \"$0\" {command}")).output().unwrap()
    }

    /// Runs without the rights of root, who may write anywhere.
    fn sheaf_as_user(&self, command: &str) -> Output {
        let binary = tempfile::tempdir().unwrap();
        fs::set_permissions(binary.path(), Permissions::from_mode(0o755)).unwrap();
        let (built, copy) = (env!("CARGO_BIN_EXE_sheaf"), binary.path().join("sheaf"));
        assert!(Command::new("cp").arg(built).arg(&copy).status().unwrap().success());
        let mut sheaf = Command::new(copy);
        if self.belongs_to_root() {
            sheaf.uid(NOBODY).gid(NOBODY);
        }
        sheaf.args(command.split(' ')).current_dir(self.0.path()).output().unwrap()
    }

    fn belongs_to_root(&self) -> bool {
        self.path("p.cube").metadata().unwrap().uid() == 0
    }

    fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[test]
fn a_full_disk_leaves_the_old_file_and_no_other() {
    for (command, name) in WRITERS {
        for has_hard_link in [false, true] {
            let folder = Folder::for_writers();
            let old = folder.write_old(name);
            if has_hard_link {
                fs::hard_link(folder.path(name), folder.path("link")).unwrap();
            }
            let names = folder.names();
            let output = folder.shell(&format!("ulimit -f 1 && exec \"$0\" {command}")).output().unwrap();
            assert_eq!(output.status.code(), Some(2), "{command}");
            assert!(errors(&output).contains("cannot write"), "{command}");
            assert_eq!((folder.read(name), folder.names()), (old, names), "{command}");
        }
    }
}

#[test]
fn links_owner_and_mode_stay() {
    for (command, name) in WRITERS {
        for has_hard_link in [false, true] {
            let folder = Folder::for_writers();
            let old = folder.write_old(name);
            fs::rename(folder.path(name), folder.path("real")).unwrap();
            symlink("real", folder.path(name)).unwrap();
            folder.set_mode("real", 0o640);
            if folder.belongs_to_root() {
                chown(folder.path("real"), Some(1234), Some(4321)).unwrap();
            }
            if has_hard_link {
                fs::hard_link(folder.path("real"), folder.path("link")).unwrap();
            }
            let _where_supported = xattr::set(folder.path("real"), "user.note", b"kept");
            let identity = || {
                let found = folder.path("real").metadata().unwrap();
                let note = xattr::get(folder.path("real"), "user.note").ok();
                (found.uid(), found.gid(), found.mode(), found.nlink(), note)
            };
            let before = identity();
            assert!(folder.sheaf(command).status.success(), "{command}");
            assert!(folder.path(name).is_symlink() && folder.read("real") != old, "{command}");
            assert_eq!(identity(), before, "{command}");
        }
    }
}

#[test]
fn a_hard_link_shrinks_and_a_dangling_link_gets_its_file() {
    let folder = Folder::for_writers();
    folder.write_old("long.csv");
    fs::hard_link(folder.path("long.csv"), folder.path("link.csv")).unwrap();
    symlink("new.csv", folder.path("dangling.csv")).unwrap();
    assert_eq!(folder.run("--size q=1 --input B=1,2 --output A=long.csv --output B=dangling.csv").code, 0);
    assert_eq!([folder.read("link.csv"), folder.read("new.csv")], [b"0\n0\n", b"1\n2\n"]);
    let mode = |name| folder.path(name).metadata().unwrap().mode();
    assert_eq!(mode("new.csv"), mode("p.cube"));
    for twice in ["A=long.csv --output B=link.csv", "A=./other.csv --output B=other.csv"] {
        assert!(folder.refusal(&format!("--size q=1 --output {twice}")).contains("named twice"));
    }
}

/// The second file is a pipe that nobody reads, so the run waits there with the first one drafted.
#[test]
fn a_kill_leaves_the_old_file_and_no_other() {
    let folder = Folder::for_writers();
    let old = folder.write_old("out.csv");
    let names = folder.names();
    let mut run = folder.command("--size q=17 --output A=out.csv --output B=/dev/stdout");
    let mut child = run.stdout(Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!((folder.read("out.csv"), folder.names()), (old, names));
}

#[test]
fn devices_and_pipes_are_written_to() {
    let folder = Folder::for_writers();
    let run = "run p.cube --size q=1 --print none --output B=/dev/null --output N=/dev/null --output A=";
    let printed = "0\n0\n2 processors, 1 step\n";
    assert_eq!(folder.sheaf(&format!("{run}/dev/stdout")).stdout, printed.as_bytes());
    folder.write("log", OLD);
    folder.sheaf(&format!("{run}/dev/stdout >> log"));
    assert_eq!(folder.read("log"), [OLD, printed].concat().as_bytes());
    let script = format!("mkfifo pipe; cat pipe > copy & \"$0\" {run}pipe; wait");
    folder.shell(&script).output().unwrap();
    assert_eq!(folder.read("copy"), b"0\n0\n");
}

#[test]
fn a_writable_file_in_a_read_only_folder_is_written() {
    let folder = Folder::for_writers();
    for (name, mode) in [("open.csv", 0o666), ("closed.csv", 0o444)] {
        folder.write_old(name);
        folder.set_mode(name, mode);
    }
    folder.set_mode(".", 0o555);
    let write = |name| folder.sheaf_as_user(&format!("run p.cube --size q=1 --output A={name}"));
    let [open, closed, new] = ["open.csv", "closed.csv", "new.csv"].map(write);
    folder.set_mode(".", 0o755);
    assert_eq!(folder.read("open.csv"), b"0\n0\n", "{}", errors(&open));
    assert_eq!(folder.read("closed.csv"), OLD.as_bytes());
    assert!(
        errors(&closed).contains("cannot write closed.csv") && errors(&new).contains("cannot write new.csv")
    );
}

/// The run itself would fail with exit code 1.
#[test]
fn an_unwritable_path_is_found_before_the_run() {
    let folder = Folder::on_machine("proc main { N <- 1 div N; }");
    symlink("loop.html", folder.path("loop.html")).unwrap();
    for path in ["none/a.html", "p.cube/a.html", "loop.html", ".", "new/", "/proc/a.html", &"a".repeat(300)] {
        for command in ["run p.cube --size q=1 --output A=", "trace p.cube --size q=1 -o "] {
            let output = folder.sheaf(&format!("{command}{path}"));
            assert_eq!(output.status.code(), Some(2), "{command}{path}");
            assert!(errors(&output).contains("cannot write"), "{command}{path}");
        }
    }
}
