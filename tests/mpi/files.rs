//! The emitted program's own input and output.

use std::fs;

use serde_json::json;

use crate::harness::*;

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

#[test]
fn npy_files_are_those_of_the_simulator() {
    for carrier in ["gf:1000003", "f64"] {
        let workshop = Workshop::new();
        let built = workshop.build("examples/shift.cube", &["--over", carrier], &SANITIZED);
        let numbers: Vec<u8> = (0..1i64 << 19).flat_map(|n| (n * 7919 - 5).to_le_bytes()).collect();
        let (first, second) =
            (workshop.write("a.npy", npy("<i8", "1024, 512", &numbers)), workshop.path("b.npy"));
        let args =
            |from, to| format!("--size q=19 --arg d=12345 --print none --input A=@{from} --output A={to}");
        succeeded(built.simulate(&words(&args(&first, &second))));
        succeeded(built.start(3, &words(&args(&first, &first))));
        assert!(fs::read(&first).unwrap() == fs::read(&second).unwrap());

        succeeded(built.start(2, &words(&args(&second, &second))));
        succeeded(built.simulate(&words(&args(&first, &first))));
        assert!(fs::read(&first).unwrap() == fs::read(&second).unwrap());

        let narrow = workshop.write("narrow.npy", npy(">i2", "2,", &[0xff, 0xfe, 1, 0]));
        built.agrees(&[2], false, &words(&format!("--size q=1 --arg d=1 --input A=@{narrow}")));
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let workshop = Workshop::new();
    let built = workshop.build("examples/broadcast.cube", &[], &SANITIZED);
    let kept = workshop.write("kept.npy", "older results");
    let file = |name, contents: &[u8]| format!("--input A=@{}", workshop.write(name, contents));
    let faults = [
        ("--input A=1,2,3".into(), "`A` is given 3 values for 4 processors"),
        ("--input A=1,2,x,4".into(), "`x` is not an integer"),
        ("--input A=1,2,3,9223372036854775808".into(), "does not fit a 64-bit integer"),
        ("--input A(4)=1".into(), "lies outside the machine"),
        ("--input Z=1".into(), "there is no register or input `Z`"),
        ("--size q=3".into(), "`q` is given twice"),
        ("--print".into(), "--print needs a value"),
        ("--random 1".into(), "there is no option `--random`"),
        (format!("--input A=@{}", workshop.path("absent.npy")), "cannot read"),
        (format!("--output A={}", workshop.path("absent/a.npy")), "cannot write"),
        (file("text.npy", b"1, 2, 3, 4, and so on"), "is not a .npy file"),
        (file("long.npy", &npy("<i8", "5,", &[0; 40])), "has 5 entries, and `A` needs 4"),
        (file("cut.npy", &npy("<i8", "4,", &[0; 24])), "is cut short"),
        (file("halves.npy", &npy("<f8", "4,", &0.5f64.to_le_bytes().repeat(4))), "holds 0.5"),
    ];
    for (options, cause) in faults {
        let message = built.stops(2, 2, &words(&format!("--size q=2 --arg d=1 --output A={kept} {options}")));
        assert!(message.contains(cause), "{options}: {message}");
    }
    for (args, cause) in [
        ("--size q=2", "add --arg d=VALUE"),
        ("--size q=2 --arg d=-1", "`-1` is not a natural number"),
        ("--size q=47 --arg d=0", "GiB on a node that has"),
        ("--size q=9000000000000000000 --arg d=0", "the limit of 2^48 processors"),
    ] {
        let message = built.stops(1, 2, &words(args));
        assert!(message.contains(cause), "{args}: {message}");
    }
    assert_eq!(workshop.read("kept.npy"), "older results");
}

#[test]
fn spare_ranks_idle_and_a_note_says_so() {
    let workshop = Workshop::new();
    // No flags at all: `mpicc` alone is enough.
    let built = workshop.build("examples/total.cube", &[], &[]);
    let csv = workshop.write("a.csv", "\u{feff}3\r\n4\r\n");
    for (ranks, note) in
        [(2, ""), (5, "note: 3 of the 5 ranks will idle: there are more ranks than processors\n")]
    {
        let output = built.start(ranks, &["--size=q=1", "--input", &format!("A=@{csv}")]);
        assert_eq!(stderr(&output), note);
        assert_eq!(json(output), json!({"registers": {"A": ["7", "7"]}, "processors": 2, "steps": 1}));
    }
    let output = built.start(3, &["--size", "q=4"]);
    assert_eq!(
        stderr(&output),
        "note: 1 of the 3 ranks will idle: the number of ranks at work must be a power of two\n"
    );
    built.agrees(&[2], false, &words("--size q=0 --input A=5"));
}

#[test]
#[ignore = "needs 9 GiB of memory and 8 GiB of disk"]
fn blocks_of_four_gibibytes_are_exchanged_written_and_read() {
    let workshop = Workshop::new();
    let file = workshop.write(
        "large.cube",
        "size q; address p: q; register K: int;
         proc main(fill: bool) {
           if fill { K <- p; K <- K(p^(q - 1)); }
           K <- 1 div 0, (K != p^(q - 1));
         }",
    );
    let (built, path) = (workshop.build(&file, &[], &["-O2"]), workshop.path("k.npy"));
    for options in [format!("fill=true --output K={path}"), format!("fill=false --input K=@{path}")] {
        succeeded(built.start(2, &words(&format!("--size q=30 --print none --arg {options}"))));
    }
    assert_eq!(fs::metadata(path).unwrap().len(), 128 + (8 << 30));
}
