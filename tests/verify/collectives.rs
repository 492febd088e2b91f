//! The library of collectives: each has a wrong twin, and costs what `docs/collectives.md` says.

use std::fs;

use super::Desk;

/// For each algorithm a slip that makes it wrong, and the least `n` or `q` at which that shows.
const TWINS: [(&str, &str, &str, u64); 21] = [
    // Too few rounds.
    ("barrier_dissemination", "0..ceil_log2(n)", "0..floor_log2(n)", 3),
    ("broadcast_binomial", "0..ceil_log2(n)", "0..floor_log2(n)", 3),
    ("broadcast_chain", "0..n + c - 2", "0..n - 1", 2),
    // Right only if the root is rank 0.
    ("broadcast_scatter_doubling", "p[m] ≠ d[m]", "p[m] = 1", 1),
    ("broadcast_scatter_ring", "scatter_binomial(d)", "scatter_binomial(0)", 2),
    ("gather_binomial", "A((p + 2^m) mod n)", "A(p + 2^m)", 2),
    ("reduce_scatter_gather", "gather_binomial(d)", "gather_binomial(0)", 2),
    ("scatter_binomial", "(k - d) mod n", "k", 2),
    // A last block of the wrong length.
    ("all_gather_bruck", "min(2^(m + 1), n)", "2^(m + 1)", 3),
    ("all_reduce_rabenseifner", "0..c] ← A(p + 1)", "0..c - c mod 2^q] ← A(p + 1)", 3),
    // Operands out of order.
    ("all_reduce_doubling", "A(p - 1) * A,", "A * A(p - 1),", 3),
    ("exclusive_scan_doubling", "T(p^(m)) * A", "A * T(p^(m))", 4),
    // An absent partner.
    ("reduce_binomial", " and p + 2^m < n", "", 3),
    ("scan_doubling", ", (p^(m) < n)", "", 3),
    // The wrong block.
    ("all_gather_doubling", "p^(m) - p[<m]", "p^(m)", 2),
    ("all_gather_ring", "(p - s - 1) mod n", "(p + s - 1) mod n", 3),
    ("all_reduce_ring", "b = (p - s) mod n", "b = (p - s - 1) mod n", 2),
    ("all_to_all_bruck", "A[(p - k) mod n]", "A[(k - p) mod n]", 3),
    ("all_to_all_pairwise", "A(source)[p]", "A(source)[source]", 2),
    ("reduce_scatter_halving", "A(p + 1)[p]", "A(p + 1)[p + 1]", 3),
    // A value counted twice.
    ("reduce_scatter_pairwise", "s in 1..n", "s in 0..n", 1),
];

/// The letters of the manual's formulas.
const LETTERS: &str = "let L = ceil_log2(n); let q = floor_log2(n); let r = n - 2^q; let e = min(r, 1);";

fn read(path: &str) -> String {
    fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// An algorithm without its invariants and its step count, so that only its result can be wrong.
fn bare(name: &str) -> String {
    let mut text = String::new();
    let mut is_invariant = false;
    for line in read(&format!("proofs/collectives/{name}.cube")).lines() {
        is_invariant = line.trim().starts_with("invariant") || is_invariant && line.trim() != "{";
        if !is_invariant && !line.contains("ensures steps") {
            text += &format!("{line}\n");
        }
    }
    text
}

#[test]
fn each_has_a_twin_that_is_refuted_on_the_smallest_machine() {
    assert_eq!(sheaf_proofs::paths("collectives").len(), TWINS.len());
    let desk = Desk::with(&[]);
    for (name, right, wrong, least) in TWINS {
        let text = bare(name);
        assert_eq!(text.matches(right).count(), 1, "{name}");
        desk.write("twin.cube", &text.replace(right, wrong));
        let results = desk.results(&["twin.cube"]);
        let result = results.iter().rfind(|result| result["name"] == name).unwrap();
        assert_eq!(result["status"], "refuted", "{name}");
        let sizes = &result["counterexample"]["sizes"];
        assert_eq!(sizes.get("n").or(sizes.get("q")).unwrap(), least, "{name}");
    }
}

/// The cells of the manual's row for an algorithm, without their backticks.
fn row(manual: &str, name: &str) -> Vec<String> {
    let line = manual.lines().find(|line| line.starts_with(&format!("| `{name}"))).unwrap();
    line.split('|').map(|cell| cell.trim().replace('`', "")).filter(|cell| !cell.is_empty()).collect()
}

#[test]
fn each_costs_what_the_manual_says() {
    let manual = read("docs/collectives.md");
    let desk = Desk::with(&[]);
    let mut claims = String::new();
    for (name, ..) in TWINS {
        let [.., rounds, words] = &row(&manual, name)[..] else { panic!("{name} has no formulas") };
        let text = bare(name);
        for (n, c, d) in [(2_u32, 1, 0), (3, 7, 2), (6, 4, 1), (7, 9, 0), (13, 20, 5), (16, 16, 3)] {
            let is_cube = text.contains("size q;");
            if is_cube && !n.is_power_of_two() {
                continue;
            }
            let mut flags =
                vec![if is_cube { format!("--size=q={}", n.ilog2()) } else { format!("--size=n={n}") }];
            flags.extend(text.contains("size n, c").then(|| format!("--size=c={c}")));
            flags.extend(text.contains("(d: nat)").then(|| format!("--arg=d={d}")));
            let file = format!("sheaf:collectives/{name}.cube");
            let mut args = vec!["cost", &file, "--proc", name, "--format", "json"];
            args.extend(flags.iter().map(String::as_str));
            let cost = desk.sheaf(&args).json();
            assert_eq!(cost["shared_reads"], serde_json::json!([]), "{name}");
            let (counted_rounds, counted_words) = (&cost["rounds"], &cost["words"]);
            claims += &format!("if true {{ let n = {n}; let c = {c}; let d = {d}; {LETTERS}\n");
            claims +=
                &format!("assert {rounds} = {counted_rounds} and {words} = {counted_words}; }} // {name}\n");
        }
    }
    desk.write("costs.cube", &format!("address p: 0;\nregister A: int;\nproc costs {{\n{claims}}}\n"));
    let ran = desk.sheaf(&["run", "costs.cube", "--check"]);
    assert_eq!(ran.code, 0, "{}{}", ran.stdout, ran.stderr);
}

#[test]
fn the_examples_on_other_networks_run_and_have_twins_that_are_refuted() {
    let desk = Desk::with(&[]);
    for (name, result, right, wrong) in [
        ("cannon", "C = 19, 22, 43, 50", "(s < j)", "(s < i)"),
        ("odd_even_sort", "K = 1, 2, 3, 4, 5", "for s in 0..n\n", "for s in 0..n - 1\n"),
    ] {
        let text = read(&format!("examples/networks/{name}.cube"));
        let command = text.lines().find_map(|line| line.strip_prefix("//   sheaf run ")).unwrap();
        let flags: Vec<_> = command.split(' ').skip(1).collect();
        desk.write("example.cube", &text);
        assert!(
            desk.sheaf(&[&["run", "example.cube"], &flags[..]].concat()).stdout.contains(result),
            "{name}"
        );
        desk.write("example.cube", &text.replace(right, wrong));
        assert!(desk.results(&["example.cube"]).iter().any(|result| result["status"] == "refuted"), "{name}");
    }
}
