//! `sheaf verify`, as its users meet it.

mod cache;
mod collectives;
mod formats;
mod infer;
mod meaning;
mod messages;
mod programs;
mod tutorial;
mod watch;

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

const MACHINE: &str = "size q;\naddress p: q;\nregister A: ring;\n";
const MIRROR: &str = "proc mirror ensures A(p) = old A(2^q - 1 - p) { for m in 0..q { A(p) ← A(p^(m)); } }\n";
const WRONG: &str = "proc wrong ensures A(p) = 0 { }\n";

/// A folder to work in, with a cache of its own.
struct Desk(TempDir);

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Desk {
        let desk = Desk(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| desk.write(name, text));
        desk
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    /// Replaces the file at once, as editors do.
    fn write(&self, name: &str, text: &str) {
        fs::write(self.path().join(".draft"), text).unwrap();
        fs::rename(self.path().join(".draft"), self.path().join(name)).unwrap();
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sheaf"));
        command.args(args).current_dir(self.path()).env("SHEAF_CACHE_DIR", self.path().join("cache"));
        command
    }

    fn sheaf(&self, args: &[&str]) -> Ran {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// The results of `sheaf verify`, whose exit code must agree with them.
    fn results(&self, args: &[&str]) -> Vec<Json> {
        let ran = self.sheaf(&[&["verify", "--format", "json"], args].concat());
        let results = ran.json()["results"].as_array().unwrap_or_else(|| panic!("{}", ran.stderr)).clone();
        assert_eq!(ran.code, i32::from(results.iter().any(|result| result["status"] != "proved")));
        results
    }
}

impl Ran {
    fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

/// One member of each result.
fn column(results: &[Json], member: &str) -> Vec<Json> {
    results.iter().map(|result| result[member].clone()).collect()
}
