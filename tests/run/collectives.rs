//! Programs with buffers, partners and any number of processors, in each command that runs or counts them.

use serde_json::{Value, json};

use super::Folder;

const RING: &str = "size n; address p < n; network ring; register A[n], T: ring, I: int;\n";
const ALL_REDUCE: &str = "proc main ensures forall(k in 0..n: A[k] = sum(x in 0..n: old A(x)[k])) {
  let left = (p - 1) mod n;
  for s in 0..n - 1 { let b = (p - s - 1) mod n; A[b] ← A[b] + A(left)[b]; }
  for s in 0..n - 1 { let b = (p - s) mod n; A[b] ← A(left)[b]; }
}";

fn on_ring(procedures: &str) -> Folder {
    Folder::new(&format!("{RING}{procedures}"))
}

fn answer(folder: &Folder, command: &str, options: &str) -> Value {
    let mut sheaf = std::process::Command::new(env!("CARGO_BIN_EXE_sheaf"));
    sheaf.current_dir(folder.0.path()).env("XDG_CACHE_HOME", folder.0.path());
    sheaf.args([command, "p.cube", "--format", "json"]).args(options.split_whitespace());
    serde_json::from_slice(&sheaf.output().unwrap().stdout).unwrap()
}

fn register(folder: &Folder, options: &str, name: &str) -> String {
    let result = answer(folder, "run", options);
    assert_eq!(result, answer(folder, "run", &format!("{options} --engine plain")));
    let values = result["registers"][name].as_array().unwrap_or_else(|| panic!("{result}"));
    values.iter().map(|value| value.as_str().unwrap()).collect::<Vec<_>>().join(",")
}

#[test]
fn a_buffer_is_one_flat_list_in_every_format() {
    let folder = on_ring(ALL_REDUCE);
    let sums = "12,15,18,12,15,18,12,15,18";
    assert_eq!(register(&folder, "--size n=3 --input A=1,2,3,4,5,6,7,8,9 --check", "A"), sums);
    assert_eq!(register(&folder, "--size n=2 --input A(1)[0]=5", "A"), "5,0,5,0");
    assert_eq!(register(&folder, "--size n=0 --input A= --check", "A"), "");
    // More values than one chunk of a .npy file, and no multiple of it.
    for file in ["a.npy", "a.json", "a.csv"] {
        let written = register(&folder, &format!("--size n=131 --random 1 --output A={file}"), "A");
        let again = on_ring("proc main {}");
        again.write(file, folder.read(file));
        assert_eq!(register(&again, &format!("--size n=131 --input A=@{file}"), "A"), written);
    }
}

#[test]
fn each_fault_of_a_step_is_named() {
    for (step, kind) in [
        ("A[p + 1] ← 0;", Some("outside_buffer")),
        ("A[k in 0..n + 5] ← 0, (k < n);", None),
        ("A[1 div (p - 1)] ← 0, (false);", Some("division_by_zero")),
        ("T ← T(p + 1);", Some("read_outside_machine")),
        ("T ← T((p + 2) mod n);", Some("no_link")),
        ("T ← T((p + n) mod n);", None),
        ("T ← if p[0] = 0 then T(min(p + 1, n - 1)) else T(p - 1);", None),
        ("T ← T(max(p - 1, 0)) + T(min(p + 1, n - 1));", Some("two_partners")),
        ("I ← floor_log2(p);", Some("outside_domain")),
        ("I ← xor(p - 1, 1);", Some("negative_nat")),
    ] {
        let result = answer(&on_ring(&format!("proc main {{ {step} }}")), "run", "--size n=5");
        assert_eq!(result["error"]["kind"].as_str(), kind, "{step}");
    }
    let refusal = answer(&on_ring(ALL_REDUCE), "run", "--size n=4 --topology ccc");
    assert!(refusal["error"]["message"].as_str().unwrap().contains("is written for a ring"));
}

#[test]
fn the_functions_on_bits_have_their_values() {
    for (value, expected) in [
        ("xor(p, 5)", "5,4,7,6,1"),
        ("bitand(p + 2^70, 6 + 2^70) - 2^70", "0,0,2,2,4"),
        ("bitor(p, 2)", "2,3,2,3,6"),
        ("popcount(p)", "0,1,1,2,1"),
        ("floor_log2(p + 1)", "0,1,1,2,2"),
        ("ceil_log2(p + 1)", "0,1,2,2,3"),
    ] {
        assert_eq!(register(&on_ring(&format!("proc main {{ I ← {value}; }}")), "--size n=5", "I"), expected);
    }
}

#[test]
fn a_call_matches_sizes_from_fields_and_lengths() {
    let folder = Folder::new(
        "import \"ring.cube\"; import \"cube.cube\";
        address i: 1, j < 2; network complete; register X[2]: int, Y: int;
        proc main { all_reduce along j on X; Y ← X[0]; swap along i on Y; }",
    );
    folder.write("ring.cube", format!("{RING}{}", ALL_REDUCE.replace("main", "all_reduce")));
    folder.write("cube.cube", "size q; address p: q; register A: int; proc swap { A ← A(p^(0)) - A; }");
    assert_eq!(register(&folder, "--input X=1,2,3,4,5,6,7,8 --check", "Y"), "8,8,-8,-8");
}

#[test]
fn count_works_on_vectors_side_by_side() {
    let options = "--size n=2 --count 2 --input A=1,10,2,20,3,30,4,40 --input I=7,8 --check";
    assert_eq!(register(&on_ring(ALL_REDUCE), options, "A"), "4,40,6,60,4,40,6,60");
    assert_eq!(register(&on_ring(ALL_REDUCE), options, "I"), "7,8");
    for step in ["T ← 1, (T = 0);", "I ← if T = 0 then 1 else 2;", "T ← A[if T = 0 then 0 else p];"] {
        let result = answer(&on_ring(&format!("proc main {{ {step} }}")), "run", "--size n=2 --count 2");
        assert_eq!(result["error"]["kind"], "usage", "{step}");
    }
}

#[test]
fn cost_counts_rounds_and_words() {
    let counts = |folder: &Folder, sizes| {
        let cost = answer(folder, "cost", sizes);
        json!([cost["rounds"], cost["words"], cost["shared_reads"][0]["readers"]])
    };
    assert_eq!(counts(&on_ring(ALL_REDUCE), "--size n=7"), json!([12, 12, null]));
    assert_eq!(counts(&on_ring(ALL_REDUCE), "--size n=1"), json!([0, 0, null]));
    for (step, expected) in [
        ("A[k in 0..n] ← T(o) + A(o)[k div 2], (k ≠ 0);", json!([1, 4, null])),
        ("T ← if I > 0 then A(o)[0] else A(o)[1] * A(o)[2];", json!([1, 2, null])),
        ("A[k in 0..n] ← A(o)[I + k] + A(o)[k];", json!([1, 5, null])),
        ("T ← T(o), (I > 0 and p > n);", json!([0, 0, null])),
        ("T ← T(1), (p < 3);", json!([1, 1, 2])),
    ] {
        let folder = on_ring(&format!("proc main {{ let o = (p + 1) mod n; {step} }}"));
        assert_eq!(counts(&folder, "--size n=5"), expected, "{step}");
    }
    let halving = "size q; address p: q; register A[2^q]: ring;
        proc main { for m in reverse 0..q { A[k in p - p[<m]..p - p[<m] + 2^m] ← A[k] + A(p^(m))[k]; } }";
    assert_eq!(counts(&Folder::new(halving), "--size q=4"), json!([4, 15, null]));
    let cube = "size q; address p: q; register A, B: ring;
        proc main { A ← B; A, B ← A(p^(0)), B(p^(0)), (p = 5); A ← A(p^(1)), (p < 0); }";
    assert_eq!(counts(&Folder::new(cube), "--size q=4"), json!([1, 2, null]));
}

#[test]
fn a_counterexample_has_the_fewest_processors() {
    for (claim, body, sizes) in [
        ("n > 0", "", json!({"n": 0, "c": 0})),
        ("p ≠ 20", "", json!({"n": 21, "c": 0})),
        ("forall(k in 0..c: A[k] = old A(0)[k])", "A[k in 0..min(c, 2)] ← A(0)[k];", json!({"n": 2, "c": 3})),
    ] {
        let folder = Folder::new(&format!(
            "size n, c; address p < n; network complete; register A[c]: monoid; proc main ensures {claim} {{ {body} }}"
        ));
        assert_eq!(answer(&folder, "verify", "")["results"][0]["counterexample"]["sizes"], sizes, "{claim}");
    }
}
