//! Procedures whose proved results spare a run its steps.

use crate::harness::*;

const OTHERS: &str = "tests/mpi/programs/shortcuts.cube";

fn has_shortcut(workshop: &Workshop) -> bool {
    workshop.read("program.c").contains("check_shortcut")
}

#[test]
fn short_cuts_give_the_registers_of_the_simulator_and_send_what_cost_says() {
    let cases: [(&str, &str, &[&str]); 8] = [
        ("examples/scan.cube", "--over mat2:1000003", &["", "--count 3"]),
        (OTHERS, "--proc keep_and_spread", &["--arg d=21"]),
        (OTHERS, "--proc sums_above --over gf:7", &[""]),
        ("examples/scan.cube", "--over add", &[""]),
        ("examples/all_reduce.cube", "--over max", &[""]),
        ("examples/broadcast.cube", "--over f64", &["--arg d=9", "--arg d=41"]),
        ("examples/shift.cube", "--over gf:7", &["--arg d=3", "--arg d=-13", "--arg d=16", "--arg d=0"]),
        (OTHERS, "--proc largest", &[""]),
    ];
    for (file, choice, settings) in &cases[..if is_full() { cases.len() } else { 2 }] {
        let workshop = Workshop::new();
        let flags: &[&str] = if is_full() { &THOROUGHLY_SANITIZED } else { &UNOPTIMISED };
        let built = workshop.build_verified(file, &words(choice), flags);
        assert!(has_shortcut(&workshop), "{file} {choice}");
        for ranks in if is_full() { 1..=9 } else { 4..=4 } {
            settings.iter().for_each(|more| built.agrees_and_costs(ranks, &format!("--size q=5 {more}")));
        }
    }
}

#[test]
fn a_block_is_rotated_in_place_by_any_distance() {
    let workshop = Workshop::new();
    let flags = [&UNOPTIMISED[..], &["-DSHEAF_PIECE_BITS=2"]].concat();
    let built = workshop.build_verified("examples/shift.cube", &[], &flags);
    assert!(has_shortcut(&workshop));
    for (ranks, d) in [(2, -3), (4, 300)] {
        built.agrees_at_random(&[ranks], &format!("--size q=9 --arg d={d}"));
    }
}

#[test]
fn only_a_result_overflows_and_only_wanted_registers_count() {
    let workshop = Workshop::new();
    let built = workshop.build_verified(OTHERS, &["--proc", "total_by_way_of_t"], &UNOPTIMISED);
    let (most, least) = (i64::MAX, i64::MIN);
    let cancelling = format!("--size q=2 --input A={most},{most},{least},{least}");
    built.agrees(&[2], false, &words(&format!("{cancelling} --print A")));
    assert!(built.stops(2, 1, &words(&cancelling)).contains("overflow"), "`T` takes the steps");
    let long_runs = format!(
        "--size q=10 --input A(3)={most} --input A(4)={most} --input A(600)=-5 --input A(900)={least}"
    );
    built.agrees(&[2], false, &words(&format!("{long_runs} --print A")));
    let too_large = format!("--size q=2 --input A={most},0,0,1 --print A");
    assert!(built.stops(2, 1, &words(&too_large)).contains("overflow"));
}

#[test]
fn a_total_is_filled_in_with_or_without_the_sums_beside_it() {
    let workshop = Workshop::new();
    let built = workshop.build_verified(OTHERS, &["--proc", "sums_above"], &UNOPTIMISED);
    for printed in ["T", "A,T"] {
        built.agrees(&[2], false, &words(&format!("--size q=2 --input A=1,20,300,4000 --print {printed}")));
    }
    let only_the_total_overflows = format!("--size q=2 --input A={},0,0,1", i64::MAX);
    assert!(built.stops(1, 1, &words(&only_the_total_overflows)).contains("overflow"));
}

#[test]
fn there_is_none_without_a_proof_or_with_another_rounding() {
    let workshop = Workshop::new();
    let cancels = "size q; address p: q; register A, T: ring; proc main { T <- A + T - T; }";
    let cancels = workshop.write("cancels.cube", cancels);
    for (options, is_found) in [
        (format!("{OTHERS} --proc almost_a_total"), false),
        ("examples/total.cube --no-verify".into(), false),
        ("examples/total.cube --over f64".into(), false),
        ("examples/total.cube --over f64 --reassociate".into(), true),
        (format!("{cancels} --over f64"), false),
        (cancels, true),
    ] {
        succeeded(workshop.sheaf(&words(&format!("emit mpi {options} -o {}", workshop.path("program.c")))));
        assert_eq!(has_shortcut(&workshop), is_found, "{options}");
    }
}
