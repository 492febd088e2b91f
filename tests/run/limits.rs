//! Under a limit on its address space, every command works or refuses in a sentence.

use crate::Folder;

/// Each command with the exit code that it has when nothing is scarce.
const COMMANDS: [(&str, i32); 12] = [
    ("gcd x x", 0),
    ("gcd x^2-1 x+1 --method cube --time-limit 100", 0),
    ("check p.cube", 0),
    ("fmt --check p.cube", 0),
    ("verify p.cube --no-cache", 0),
    ("run p.cube --size q=17 --threads 3 --print none", 0),
    ("run p.cube --size q=1 --proc depth --arg n=99000", 0),
    ("cost p.cube --size q=3", 0),
    ("trace p.cube --size q=2", 0),
    ("emit mpi p.cube --no-verify", 0),
    ("completions bash", 0),
    ("lsp < /dev/null", 1),
];

const PROGRAM: &str = "size q;
address p: q;
register A: ring;
fn depth(n: nat): int decreases n { if n = 0 then 0 else depth(n - 1) + 1 }
proc main ensures A = old A + 1 { A <- A + 1; }
";

#[test]
fn no_command_panics_for_want_of_address_space() {
    let folder = Folder::new(PROGRAM);
    for limit in ["-v 120000", "-v 220000", "-v 320000", "-v 900000", "-d 50000", "-d 200000"] {
        for (command, usual_code) in COMMANDS {
            let mut shell = folder.shell(&format!("ulimit {limit} && exec \"$0\" {command}"));
            let output = shell.env("RAYON_NUM_THREADS", "64").output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            let may_refuse = !limit.ends_with("320000") || command.contains("depth") || usual_code == 1;
            let names_cause = errors.contains("address space") || errors.contains("memory");
            let is_refusal = may_refuse && output.status.code() == Some(2) && names_cause;
            assert!(output.status.code() == Some(usual_code) || is_refusal, "{limit}: {command}: {errors}");
        }
    }
}

/// The words take about 45 MB, and less than 256 MiB is left for them.
#[test]
fn long_values_may_use_most_of_a_small_memory() {
    let folder = Folder::new("size q; address p: q; register A: monoid; proc main { A <- A * A; }");
    let script =
        "ulimit -v 430000 && exec \"$0\" run p.cube --size q=19 --random 1 --print none --engine plain";
    let output = folder.shell(script).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
