//! Programs with buffers and partners, on any network and any number of processors.

use fastrand::Rng;

use crate::{Choose, RandomProgram};

impl RandomProgram {
    /// A procedure `main` on the fields i and j, with buffers of the length c. Some of its steps go wrong.
    pub fn with_buffers(seed: u64) -> RandomProgram {
        let rng = &mut Rng::with_seed(seed);
        let (carrier, over) =
            rng.any(&[("ring", "z"), ("ring", "gf:17"), ("monoid", "words"), ("commutative monoid", "max")]);
        let network = rng.any(&["cube", "mesh", "toroid", "complete"]);
        let has_bits = rng.bool();
        let rows = if has_bits { "i: a" } else { "i < a" };
        let sizes =
            vec![rng.u64(u64::from(!has_bits)..3), rng.mostly(&[5, 0, 1, 2, 8]), rng.mostly(&[4, 0, 1, 7])];
        let body: String =
            (0..rng.u8(1..4)).map(|_| format!("  for m in 0..2 {{ {} }}\n", step(rng, network))).collect();
        let text = format!(
            "size a, b, c;\naddress {rows}, j < b;\nnetwork {network};\n\
             register A[c], B[c], T: {carrier}, N: int;\nproc main {{\n{body}}}\n"
        );
        RandomProgram { text, sizes, algebra: over.parse().expect("these are carriers"), seed }
    }
}

/// An address on the network, and the guard under which there is such a processor.
fn partner(rng: &mut Rng, network: &str) -> (&'static str, &'static str) {
    let on_a_mesh = [("j: j + 1", "j + 1 < b"), ("j: j - m", "j >= m"), ("i: i - 1", "i > 0")];
    match network {
        "cube" => ("j^(m)", "j^(m) < b"),
        "toroid" if rng.bool() => rng.any(&[("j: (j + 1) mod b", "true"), ("j: (j - m) mod b", "true")]),
        "complete" => {
            rng.any(&[("0, m", "m < b"), ("j: xor(j, 3)", "xor(j, 3) < b"), ("j: popcount(j)", "true")])
        }
        _ => rng.any(&on_a_mesh),
    }
}

fn step(rng: &mut Rng, network: &str) -> String {
    let (other, exists) = partner(rng, network);
    let exists = if rng.one_in(12) { "true" } else { exists };
    let also =
        rng.any(&["true", "true", "N > 0", "bitand(i + j, 1) = m", "floor_log2(j + 1) < ceil_log2(b + 1)"]);
    let guard = format!("{exists} and {also}");
    let index = rng.any(&["j mod max(c, 1)", "N mod max(c, 1)", "bitor(m, 2)"]);
    match rng.u8(..6) {
        0 => format!("A[k in 0..c] <- A[k] * B({other})[c - 1 - k], ({guard});"),
        1 => format!("A[k in j..j + 3], B[k in 0..j] <- B({other})[k], A[k], (k < c and {guard});"),
        2 => format!("B[{index}], N <- A({other})[{index}], N({other}) + j, (c > 2 and {guard});"),
        3 => format!("T <- prod(k in m..c: A[k]) * T({other}), ({guard});"),
        4 => format!("A[k in m..c] <- if N({other}) > k then A({other})[k] else T, ({guard});"),
        _ => format!("B[{index}] <- T, ({also});"),
    }
}

/// A collective with its contract and invariant. Each part may have a slip of the kind that libraries have had.
pub fn collective_with_contract(rng: &mut Rng) -> String {
    let least = rng.mostly(&[" where n >= 1", " where n >= 1", ""]);
    let (machine, procedure) = match rng.u8(..5) {
        0 => all_gather(rng),
        1 => scan(rng),
        2 => chain(rng),
        3 => rotation(rng),
        _ => law(rng),
    };
    format!("size n, c{least}; address p < n; {machine}\nproc main(d: nat)\n{procedure}\n")
}

fn all_gather(rng: &mut Rng) -> (String, String) {
    let machine = format!("network {}; register A[n]: monoid;", rng.mostly(&["ring", "mesh", "complete"]));
    let rounds = rng.mostly(&["n - 1", "n - 2", "n", "min(n - 1, 5)"]);
    let block = rng.mostly(&["(p - s - 1) mod n", "(p - s) mod n", "p - s - 1"]);
    let source = rng.mostly(&["(p - 1) mod n", "(p + 1) mod n", "p - 1"]);
    let procedure = format!(
        "  ensures forall(k in 0..n: A[k] = old A(k)[k])
{{ for s in 0..{rounds} invariant forall(k in 0..n: (p - k) mod n <= s implies A[k] = old A(k)[k])
  {{ A[{block}] ← A({source})[{block}]; }} }}"
    );
    (machine, procedure)
}

fn scan(rng: &mut Rng) -> (String, String) {
    let machine = format!("network complete; register A: {};", rng.any(&["monoid", "commutative monoid"]));
    let rounds = rng.mostly(&["ceil_log2(n)", "floor_log2(n)", "popcount(n)"]);
    let value = rng.mostly(&["A(p - 2^m) * A", "A * A(p - 2^m)"]);
    let guard = rng.mostly(&["p >= 2^m", "p > 2^m", "p[m] = 1", "true"]);
    let procedure = format!(
        "  ensures A = prod(x in 0..p + 1: old A(x))
{{ for m in 0..{rounds} invariant A = prod(x in max(0, p - 2^m + 1)..p + 1: old A(x))
  {{ A ← {value}, ({guard}); }} }}"
    );
    (machine, procedure)
}

fn chain(rng: &mut Rng) -> (String, String) {
    let entries = rng.mostly(&["0..c", "1..c", "0..c + 1", "0..min(c, n)"]);
    let guard = rng.mostly(&["p = s + 1", "p > s", "p >= s", "p = s + 1 and k < c"]);
    let procedure = format!(
        "  ensures forall(k in 0..c: A[k] = old A(0)[k]), (p >= 0)
{{ for s in 0..n - 1 invariant forall(k in 0..c: A[k] = old A(0)[k]), (p <= s)
  {{ A[k in {entries}] ← A(p - 1)[k], ({guard}); }} }}"
    );
    ("network mesh; register A[c]: ring;".into(), procedure)
}

fn rotation(rng: &mut Rng) -> (String, String) {
    let network = rng.mostly(&["complete", "ring"]);
    let index = rng.mostly(&["(k + d) mod c", "k + d", "(k - d) mod c"]);
    let extra = rng.mostly(&["T", "T(0)", "T(p)"]);
    let procedure = format!(
        "  ensures forall(k in 0..c: A[k] = old A((p + d) mod n)[(k + d) mod c]) and T = old {extra}
{{ A[k in 0..c], T ← A((p + d) mod n)[{index}], {extra}; }}"
    );
    (format!("network {network}; register A[c], T: int;"), procedure)
}

fn law(rng: &mut Rng) -> (String, String) {
    let (law, slip) = rng.any(&[
        ("2^floor_log2(p + 1) <= p + 1", "2^floor_log2(p + 1) < p + 1"),
        ("p + 1 <= 2^ceil_log2(p + 1)", "p <= 2^ceil_log2(p)"),
        ("xor(xor(p, d), d) = p", "xor(p, d) < n"),
        ("bitand(p, d) <= bitor(p, d)", "bitand(p, d) + xor(p, d) = p + d"),
        ("popcount(p) >= 0", "popcount(p) <= floor_log2(n) - 1"),
        ("p < n", "n >= 2 or n = 1"),
    ]);
    ("register A: int;".into(), format!("  ensures {}\n{{ }}", rng.any(&[law, slip])))
}
