//! `sheaf cost --ranks` and the figures of `docs/mpi.md`, against what real runs send and hold.

use crate::harness::*;

const MIB: u64 = 1 << 20;

#[test]
fn the_steps_of_a_plain_cube_send_what_cost_says() {
    // The memory is that of the registers, and of one piece of each that is sent.
    let cases = [
        ("examples/all_reduce.cube", "add", "--size q=22", 6, 8 * MIB + MIB),
        ("examples/scan.cube", "mat2:7", "--size q=19", 2, 2 * 8 * MIB + 4 * MIB),
        ("examples/shift.cube", "z", "--size q=20 --arg d=3", 3, 4 * MIB + MIB),
        ("examples/matrix_product.cube", "f64", "--size q=1 --count 5", 8, 0),
    ];
    for (file, carrier, settings, ranks, memory) in cases {
        let workshop = Workshop::new();
        let built = workshop.build(file, &["--over", carrier], &["-O1"]);
        succeeded(workshop.mpirun(
            ranks,
            &[("SPY_COUNTS", &workshop.path(""))],
            &words(&format!("{settings} --print none")),
        ));
        built.has_sent_what_cost_says(ranks, settings);
        for rank in 0..ranks {
            let [_, _, agreements, growth] = workshop.counts(rank);
            let works = u64::from(rank >> ranks.ilog2() == 0);
            assert_eq!(agreements, 5);
            // MPI has buffers of its own.
            assert!(growth.abs_diff(memory * works) < 2 * MIB, "rank {rank} of {file} took {growth} B");
        }
    }
}

#[test]
fn nothing_is_sent_where_a_guard_is_false() {
    let workshop = Workshop::new();
    let sent = |command: &str| {
        let report = json(workshop.sheaf(&words(&format!("cost {command} --no-verify --format json"))));
        let ranks = report["ranks"].as_array().unwrap().iter();
        ranks.map(|rank| ["messages", "bytes"].map(|key| rank[key].as_u64().unwrap())).collect::<Vec<_>>()
    };
    assert_eq!(sent("examples/broadcast.cube --size q=1 --arg d=1 --ranks 3"), [[0, 0], [1, 8], [0, 0]]);
    assert_eq!(
        sent("examples/scan.cube --size q=40 --over add --ranks 2"),
        [[2 << 22, 2 << 42], [1 << 22, 1 << 42]]
    );
}
