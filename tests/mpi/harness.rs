//! Emits, builds and starts programs, on this machine only and each under a time limit.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::Mutex;

use serde_json::Value;
use tempfile::TempDir;

pub const ALL_RANKS: [usize; 6] = [1, 2, 3, 4, 6, 8];
/// 2^63 - 25, the largest prime that can be compiled.
pub const LARGEST_PRIME: &str = "9223372036854775783";

pub const STRICT: [&str; 3] = ["-Wall", "-Wextra", "-Werror"];
pub const SANITIZED: [&str; 3] = ["-O1", "-fsanitize=undefined", "-fno-sanitize-recover=all"];

/// Whether to run the whole matrix, which starts `mpirun` about a thousand times.
pub fn is_full() -> bool {
    std::env::var_os("SHEAF_MPI_FULL").is_some()
}

pub fn stdout(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into()
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
pub fn succeeded(output: Output) -> Output {
    assert!(output.status.success(), "{}\n{:.2000}\n{}", output.status, stdout(&output), stderr(&output));
    output
}

#[track_caller]
pub fn json(output: Output) -> Value {
    serde_json::from_slice(&succeeded(output).stdout).unwrap()
}

pub fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

/// A folder for one test's files.
pub struct Workshop(TempDir);

impl Workshop {
    pub fn new() -> Workshop {
        Workshop(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn sheaf(&self, args: &[&str]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sheaf"));
        command.args(args).env("SHEAF_CACHE_DIR", self.path("cache")).output().unwrap()
    }

    /// Builds `program` from these files and flags; a warning fails the test.
    #[track_caller]
    pub fn compile(&self, args: &[&str]) -> PathBuf {
        let program = self.path("program");
        let output = match Command::new("mpicc").args(STRICT).args(args).args(["-o", &program]).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                panic!(
                    "mpicc is missing; install Open MPI (Debian: apt-get install openmpi-bin libopenmpi-dev)"
                )
            }
            output => output.unwrap(),
        };
        assert_eq!(stderr(&succeeded(output)), "");
        program.into()
    }

    /// `choice` holds the options that `sheaf run` takes too: `--over` and `--proc`.
    #[track_caller]
    pub fn build<'a>(&'a self, file: &'a str, choice: &[&'a str], flags: &[&str]) -> Built<'a> {
        let source = self.path("program.c");
        succeeded(self.sheaf(&[&["emit", "mpi", file, "--no-verify", "-o", &source], choice].concat()));
        self.compile(&[&[&source, "tests/mpi/spy.c"], flags].concat());
        Built { workshop: self, file, choice: choice.into() }
    }

    /// Starts the program that was built last on one rank, which is quicker without `mpirun`.
    /// `limits` are shell commands that come first.
    pub fn alone(&self, limits: &str, args: &[&str]) -> Output {
        let mut command = Command::new("sh");
        command
            .args(["-c", &format!("{limits}\nexec timeout 120 \"$@\""), "sh", &self.path("program")])
            .args(args);
        command.envs([
            ("OMPI_MCA_ess_singleton_isolated", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self"),
        ]);
        command.output().unwrap()
    }

    /// Starts the program that was built last.
    pub fn mpirun(&self, ranks: usize, environment: &[(&str, &str)], args: &[&str]) -> Output {
        // Ranks poll while they wait, so two jobs at once would only slow each other down.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        let mut command = Command::new("timeout");
        command.args(["--kill-after=10", if is_full() { "600" } else { "120" }, "mpirun"]);
        command.args(words("--host localhost --oversubscribe --bind-to none --quiet"));
        command.args(words("--mca pml ob1 --mca btl self,vader --mca mpi_yield_when_idle 1"));
        command.args(words("--mca oob_tcp_if_include 127.0.0.1/8 --mca odls_base_sigkill_timeout 0"));
        if stdout(&Command::new("id").arg("-u").output().unwrap()).trim() == "0" {
            command.arg("--allow-run-as-root");
        }
        command.args(["-n", &ranks.to_string(), &self.path("program")]).args(args);
        let output = command.envs(environment.iter().copied()).output().unwrap();
        assert_ne!(output.status.code(), Some(124), "timed out on {ranks} ranks: {args:?}");
        output
    }
}

/// A procedure that can be run both ways.
pub struct Built<'a> {
    workshop: &'a Workshop,
    file: &'a str,
    choice: Vec<&'a str>,
}

impl Built<'_> {
    pub fn simulate(&self, args: &[&str]) -> Output {
        self.workshop.sheaf(&[&["run", self.file, "--format", "json"], &self.choice[..], args].concat())
    }

    pub fn start(&self, ranks: usize, args: &[&str]) -> Output {
        self.workshop.mpirun(ranks, &[], args)
    }

    /// Compares with `sheaf run` on each number of ranks, and gives the registers.
    #[track_caller]
    pub fn agrees(&self, ranks: &[usize], synchronous: bool, args: &[&str]) -> Value {
        let expected = json(self.simulate(args));
        let environment: &[_] = if synchronous { &[("SPY_SYNCHRONOUS", "1")] } else { &[] };
        for &ranks in ranks {
            let found = json(self.workshop.mpirun(ranks, environment, args));
            for key in ["registers", "processors", "steps"] {
                let (found, expected) = (found[key].to_string(), expected[key].to_string());
                let context = format!("{} {:?} {args:?} on {ranks} ranks", self.file, self.choice);
                assert!(found == expected, "{context}\n   found {found:.3000}\nexpected {expected:.3000}");
            }
        }
        expected["registers"].clone()
    }

    /// Asserts that all ranks end with this code and one message, and gives the message.
    #[track_caller]
    pub fn stops(&self, ranks: usize, code: i32, args: &[&str]) -> String {
        let output = self.start(ranks, args);
        let errors = stderr(&output);
        assert_eq!((output.status.code(), stdout(&output).as_str()), (Some(code), ""), "{args:?}: {errors}");
        let messages: Vec<&str> = errors.lines().filter(|line| !line.starts_with("note: ")).collect();
        assert_eq!(messages.len(), 1, "{errors}");
        messages[0].into()
    }
}
