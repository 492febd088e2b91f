//! Machines that are no plain cube, and vectors of values.

use sheaf_random::RandomProgram;

use crate::harness::*;

/// A message of two values already goes in pieces.
const TINY_PIECES: &str = "-DSHEAF_PIECE_BYTES=12";

#[test]
fn buffers_and_partners_mean_the_same() {
    let workshop = Workshop::new();
    let built = workshop.build("tests/mpi/programs/buffers.cube", &["--over", "gf:1000003"], &UNOPTIMISED);
    for (n, c, count, ranks) in [(1, 3, 1, 2), (5, 4, 3, 5), (11, 5, 1, 3)] {
        for ranks in if is_full() { 1..=9 } else { ranks..=ranks } {
            built.agrees_and_costs(
                ranks,
                &format!("--size n={n} --size c={c} --count {count} --arg d=3 --arg w=7"),
            );
        }
    }
}

#[test]
fn long_messages_go_in_pieces_and_files_hold_whole_buffers() {
    let workshop = Workshop::new();
    let text = "size n, c; address p < n; network ring; register A[c]: monoid;
                proc main { for s in 0..300 { A[k in 0..c] <- A[k] * A((p + 1) mod n)[k], (k != s); } }";
    let file = workshop.write("ring.cube", text);
    let built =
        workshop.build(&file, &["--over", "mat2:1000003"], &[&UNOPTIMISED[..], &[TINY_PIECES]].concat());
    let settings = "--size n=5 --size c=3 --count 2";
    let inputs = built.random_inputs(&words(settings)).join(" ");
    let [first, expected, found] = ["first.npy", "expected.npy", "found.npy"].map(|name| workshop.path(name));
    succeeded(built.simulate(&words(&format!("{settings} {inputs} --output A={first}"))));
    succeeded(built.simulate(&words(&format!("{settings} --input A=@{first} --output A={expected}"))));
    succeeded(built.start(3, &words(&format!("{settings} --input A=@{first} --output A={found}"))));
    assert_eq!(std::fs::read(found).unwrap(), std::fs::read(expected).unwrap());
    assert!(
        built
            .stops(1, 2, &words(&format!("{settings} --input A(0)[3]=1:0:0:1")))
            .contains("outside the buffer")
    );
    assert!(built.stops(1, 2, &words("--size n=5 --size c=3 --count 0")).contains("at least 1"));
}

#[test]
fn an_integer_of_a_plain_cube_serves_all_the_values_of_a_vector() {
    let workshop = Workshop::new();
    let text = "size q; address p: q; register A: ring; register N: int;
                proc main { for m in 0..q { N, A <- N + N(p^(m)) + 1, A(p^(m)) * N - A, (N != 3); N <- N + 1; } }";
    let file = workshop.write("mixed.cube", text);
    let built = workshop.build(&file, &["--over", "gf:1000003"], &["-O3"]);
    built.agrees_and_costs(2, "--size q=4 --count 19");
}

#[test]
fn a_toroid_has_its_links_and_no_others() {
    let workshop = Workshop::new();
    let built = workshop.build("tests/mpi/programs/grid.cube", &[], &UNOPTIMISED);
    built.agrees_and_costs(7, "--size n=5 --size q=2 --arg fault=0 --count 2");
    built.agrees(&[2], false, &words("--size n=0 --size q=2 --arg fault=0"));
    built.agrees(
        &[2],
        false,
        &words("--size n=2 --size q=0 --arg fault=0 --input A(1,0)[1]=4 --input T(0,0)=3"),
    );
    let faults = [
        "the step reads outside the machine",
        "there is no link to processor 5",
        "there is no link to processor 8",
        "outside the buffer `A`: the index would be 3, not in 0..2,",
        "outside the buffer `A`: the index would be 2, not in 0..2,",
        "the step reads two other processors",
        "division by zero",
        "logarithm of a number below 1",
        "negative operand of a bit function",
    ];
    for (index, fault) in faults.iter().enumerate().step_by(if is_full() { 1 } else { 2 }) {
        let args = format!("--size n=5 --size q=2 --arg fault={}", index + 1);
        let message = built.stops(1 + index % 3, 1, &words(&args));
        assert!(message.contains(&format!("grid.cube:{}: {fault}", 14 + index)), "{message}");
        assert!(message.ends_with("at address 13"), "{message}");
        assert_eq!(built.simulate(&words(&args)).status.code(), Some(1), "{fault}");
    }
}

#[test]
fn random_programs_mean_the_same_and_fail_alike() {
    for seed in 0..if is_full() { 40 } else { 1 } {
        let RandomProgram { text, sizes, algebra, .. } = RandomProgram::with_buffers(seed);
        let workshop = Workshop::new();
        let file = workshop.write("random.cube", &text);
        let carrier = algebra.to_string().replace("words", "mat2:1000003");
        let built = workshop.build(&file, &["--over", &carrier], &UNOPTIMISED);
        let ranks = 2 + seed as usize % 4;
        let settings = format!("--size a={} --size b={} --size c={}", sizes[0], sizes[1], sizes[2]);
        let runs = |settings: &str| built.simulate(&words(settings)).status.success();
        if !runs(&settings) {
            built.stops(ranks, 1, &words(&settings));
            continue;
        }
        let with_inputs = format!("{settings} {}", built.random_inputs(&words(&settings)).join(" "));
        if runs(&with_inputs) {
            built.agrees_and_costs(ranks, &settings);
        } else {
            built.stops(ranks, 1, &words(&with_inputs));
        }
    }
}
