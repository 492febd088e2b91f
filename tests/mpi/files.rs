//! The emitted program's own input and output.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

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

const IDENTITY: &str = "size q; address p: q; register A, B: monoid; proc main { A <- A; }";

/// Four values each. The first list must load as in `sheaf run`, and the second is refused.
fn compare_readers(carrier: &str, readable: &[&[u8]], refused: &[(&[u8], &str)]) {
    let workshop = Workshop::new();
    let registers: Vec<String> = (0..readable.len()).map(|index| format!("R{index}")).collect();
    let program =
        workshop.write("id.cube", IDENTITY.replace("A, B", &format!("A, {}", registers.join(", "))));
    let built = workshop.build(
        &program,
        &["--over", carrier],
        &["-fsanitize=undefined", "-fno-sanitize-recover=all"],
    );
    let input = |register: &str, contents: &[u8]| {
        let extension = if contents.starts_with(b"\x93") { "npy" } else { "txt" };
        format!("--input={register}=@{}", workshop.write(&format!("{register}.{extension}"), contents))
    };
    let inputs: Vec<String> = registers.iter().zip(readable).map(|(name, text)| input(name, text)).collect();
    built.agrees(&[2], false, &words(&format!("--size=q=2 {}", inputs.join(" "))));
    for (contents, cause) in refused {
        let output = workshop.alone("", &["--size=q=2", &input("A", contents)]);
        let context = format!("{}: {}", contents.escape_ascii(), stderr(&output));
        assert!(output.status.code() == Some(2) && stderr(&output).contains(cause), "{context}");
    }
}

const SAVETXT: &[u8] =
    b"5.000000000000000000e+01\n-6.100000000000000000e+01\n0.000000000000000000e+00\n1.0e+18\n";

#[test]
fn integers_are_read_as_by_the_simulator() {
    compare_readers(
        "z",
        &[
            SAVETXT,
            b"1, 2,\r\n3, 4,\r\n",
            b"1;2\r3;4",
            b"1\t2\n\n3\t4\n",
            b"  1   200\n 30     4\n",
            b"\"1\",\"2\",\"3\",\"4\"",
            b",1,2\n,3,4\n",
            b"1,2,3\n4\n",
            b"[[1, \"2\"],\n [3.0, -4e2]]",
            b"-9223372036854775808|+7|1200e-2|8/4",
        ],
        &[
            (b"1,5;2,5", "a decimal takes a point"),
            (b"1 000\n2 000", "`1 000` may be one number"),
            (b"1,050\n2,000", "`1,050` may be one number"),
            (b"1.000;2;3;4", "decimals or thousands"),
            (b"50,,60,70,80", "a cell is empty"),
            (b"50\t\t60\t70\t80", "a cell is empty"),
            (b"1,2\n,3\n4", "line 2: a row's first cell is empty"),
            (b"1,\n2,3\n4,", "last cell is empty"),
            (b"1\n\t2\n3\n4", "first cell is empty"),
            (b"1\t050\n2\t000", "may be one number"),
            (b"12:30\n13:45", "`12:30` is not an integer"),
            (b"\"1,5\"\n\"2,5\"", "`1,5` is not an integer"),
            (b"[1,000,2,000]", "`000` is not a number of JSON"),
            (b"[1,,2,3,4]", "`` is not a number"),
            (b"[1,2,3,4", "lacks"),
            (b"1,2,3,15e-1", "not an integer"),
            (b"1,2,3,1e19", "does not fit"),
            (b"A\n1\n2\n3\n4", "only `sheaf run` reads headings"),
        ],
    );
}

#[test]
fn residues_and_floats_are_read_as_by_the_simulator() {
    let fractions = b"1/3, -0.125, 0.1/0.3, -0/7";
    let long = b"123456789012345678901234567890, 1e40, 25e-3, 7";
    compare_readers("gf:1000003", &[SAVETXT, fractions, long], &[(b"1,2,3,1/1000003", "divides by zero")]);
    compare_readers(
        "f64",
        &[SAVETXT, fractions, long, b"nan inf -inf -0"],
        &[(b"1,2,3,0x10", "not a number")],
    );
}

#[test]
fn matrices_are_read_as_by_the_simulator() {
    let entries: Vec<u8> = (0..16).collect();
    compare_readers(
        "mat2:101",
        &[
            &npy("|u1", "4, 2, 2", &entries),
            b"1:2:3:4, 5:6:7:8\n0:0:1:1, 1e2:-1:0:1\n",
            b"1 2 3 4\n5 6 7 8\n0 0 1 1\n9 9 0 1\n",
            b"[[1,2],[3,4]]\n\"[[5,6],[7,8]]\"\n[[0,0],[1,1]]\n[[9,9],[0,1]]\n",
            b"[[[1, 2], [3, 4]], [5, 6, 7, 8], \"0:0:1:1\", \"[[9,9],[0,1]]\"]",
        ],
        &[
            (&npy("|u1", "2, 2, 4", &entries), "the shape (n, 2, 2)"),
            (b"1:2:3\n4:5:6:7:8\n1:1:1:1\n2:2:2:2", "`1:2:3` is not a matrix"),
            (b"1/2:2:3:4\n5:6:7:8\n1:1:1:1\n2:2:2:2", "not an integer"),
        ],
    );
}

#[test]
fn every_output_is_written_whole_or_not_at_all() {
    let workshop = Workshop::new();
    let program = workshop.write("id.cube", IDENTITY);
    let built = workshop.build(&program, &["--over", "z"], &["-std=c11"]);
    let folder = workshop.path("out");
    fs::create_dir(&folder).unwrap();
    let long = format!("{}.npy", "n".repeat(250));
    let names = ["private.npy", "linked.npy", "twin.npy", "pointer.npy", "pointed.npy", &long];
    let [private, linked, twin, pointer, pointed, long] = names.map(|name| format!("{folder}/{name}"));
    let old = "older results ".repeat(100);
    fs::write(&private, &old).unwrap();
    fs::set_permissions(&private, fs::Permissions::from_mode(0o640)).unwrap();
    fs::write(&linked, &old).unwrap();
    fs::hard_link(&linked, &twin).unwrap();
    symlink("pointed.npy", &pointer).unwrap();

    // The limit on a file's size stands in for a full disk.
    for path in [&private, &linked] {
        let output =
            workshop.alone("ulimit -f 4096", &["--size=q=20", "--print=none", &format!("--output=A={path}")]);
        assert!(stderr(&output).contains("cannot write"), "{}", stderr(&output));
        assert_eq!(fs::read_to_string(path).unwrap(), old);
    }
    let twice = workshop.alone("", &words(&format!("--size q=2 --output A={pointer} --output B={pointed}")));
    assert!(stderr(&twice).contains("is named twice"), "{}", stderr(&twice));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);

    let outputs = [&private, &linked, &pointer, &long].map(|path| format!("--output A={path}")).join(" ");
    succeeded(built.start(2, &words(&format!("--size q=2 --input A=1,2,3,4 {outputs}"))));
    let expected = workshop.path("expected.npy");
    succeeded(built.simulate(&words(&format!("--size q=2 --input A=1,2,3,4 --output A={expected}"))));
    for path in [&private, &twin, &pointed, &long] {
        assert_eq!(fs::read(path).unwrap(), fs::read(&expected).unwrap(), "{path}");
    }
    assert_eq!(fs::metadata(&private).unwrap().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), names.len());
    built.agrees(&[2], false, &["--size=q=2", &format!("--input=A=@{long}")]);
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
