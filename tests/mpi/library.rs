//! `--library`: a procedure inside somebody else's C program.

use crate::harness::*;

fn emit(workshop: &Workshop, file: &str, options: &str, output: &str) -> String {
    let source = workshop.path(output);
    let command = ["emit", "mpi", file, "--library", "--no-verify", "-o", &source];
    succeeded(workshop.sheaf(&[&command[..], &words(options)].concat()));
    source
}

#[test]
fn the_example_solves_a_recurrence_by_an_ordered_scan() {
    let workshop = Workshop::new();
    let library = emit(&workshop, "examples/scan.cube", "--over mat2:1000000007", "scan.c");
    workshop.compile(
        &[&["examples/mpi/recurrence.c", &library, "-I", &workshop.path("")][..], &SANITIZED].concat(),
    );
    for ranks in [1, 3, 4] {
        let output = succeeded(workshop.mpirun(ranks, &[], &["10"]));
        let (mut before, mut last) = (0u64, 1);
        for n in 0..1024 {
            (before, last) = (last, ((n % 3 + 1) * last + before) % 1_000_000_007);
        }
        assert_eq!(stdout(&output), format!("x(1024) = {last}\n"));
    }
}

#[test]
fn three_libraries_share_a_program_and_errors_return_to_it() {
    let workshop = Workshop::new();
    let file = workshop.write(
        "divide.cube",
        "size q where q >= 1; address p: q; register A, Unused: field; input rounds(int): nat;
         proc main(w: field) { for m in 0..rounds(q) { A <- w / A(p^(q - 1)); } }",
    );
    let exact = emit(&workshop, &file, "--over gf:7 --name exact", "exact.c");
    let rounded = emit(&workshop, &file, "--over f64 --name rounded", "rounded.c");
    let scan = emit(&workshop, "examples/scan.cube", "--over add", "scan.c");
    workshop.compile(
        &[&["tests/mpi/caller.c", &exact, &rounded, &scan, "-I", &workshop.path("")][..], &SANITIZED]
            .concat(),
    );
    assert_eq!(stdout(&succeeded(workshop.mpirun(4, &[], &[]))), "done\n");
}

#[test]
fn a_setup_serves_many_calls_with_a_count_and_the_callers_own_monoid() {
    let workshop = Workshop::new();
    let chain = workshop.write(
        "chain.cube",
        "size n; address p < n; network mesh; register A: monoid;
         proc chain(last: nat) { for s in 1..last + 1 { A <- A(p - 1) * A, (p = s); } }",
    );
    let sources = [
        emit(&workshop, &chain, "--monoid affine", "chain.c"),
        emit(&workshop, &chain, "--over add --name sums", "sums.c"),
        emit(&workshop, "examples/scan.cube", "--monoid affine", "scan.c"),
        emit(&workshop, "examples/all_reduce.cube", "--over add", "all_reduce.c"),
    ];
    let rest = format!("tests/mpi/repeater.c -I tests/mpi -I {} -O0", workshop.path(""));
    workshop.compile(&[&words(&sources.join(" "))[..], &words(&rest), &SANITIZED[1..]].concat());
    assert_eq!(stdout(&succeeded(workshop.mpirun(4, &[], &[]))), "done\n");
}
