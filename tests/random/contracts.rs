//! Programs whose contracts are true or nearly so, since only those could fool a prover.

use fastrand::Rng;

use crate::Choose;

/// A file with one procedure.
pub fn program_with_contract(rng: &mut Rng) -> String {
    match rng.u8(..8) {
        0..=2 => sweep(rng),
        3..=4 => steps(rng),
        5..=6 => bit_law(rng),
        _ => range_law(rng),
    }
}

/// A loop over the sheaves of `j`, with the closed form of one of the lemmas as its postcondition.
fn sweep(rng: &mut Rng) -> String {
    let fields = rng.any(&["i: q, j: q", "j: q, i: q", "i: r, j: q"]);
    let at = |j: &str| if fields.starts_with('i') { format!("A(i, {j})") } else { format!("A({j}, i)") };
    let (own, across) = (at("j"), at("j^(m)"));
    let source = rng.mostly(&["d", "i", "0", "(i + d)", "(j div 2)", "(d - 1)"]);
    let bit = rng.mostly(&["m", "m + 1", "q - 1 - m", "0"]);
    let (below, up_to) = (rng.mostly(&["<", "<="]), rng.mostly(&["<=", "<"]));
    let (carrier, value, guard, result) = match rng.u8(..6) {
        0 | 1 => ("ring", across, format!("j[m] ≠ {source}[{bit}]"), at(&format!("{source}[<q]"))),
        2 => ("int", across, format!("{bit} >= 0"), at(rng.mostly(&["2^q - 1 - j", "(2^q - j) mod 2^q"]))),
        3 => {
            let guard = format!("j[<m] {below} {source}[<m + 1] {up_to} 2^m + j[<m]");
            ("ring", across, guard, at(&format!("(j {} {source}) mod 2^q", rng.any(&["-", "+"]))))
        }
        4 => {
            ("ring", format!("{own} {} {across}", rng.mostly(&["+", "-", "*"])), "true".into(), "sum".into())
        }
        _ => {
            let lower = rng.mostly(&["j[m] = 0", "j[m] = 1", "j < 2^m", "true"]);
            let value = format!("if {lower} then {own} * {across} else {across} * {own}");
            (rng.mostly(&["monoid", "ring"]), value, "true".into(), "prod".into())
        }
    };
    let result = match result.as_str() {
        "sum" | "prod" => {
            format!("{result}(x in {}: old {})", rng.mostly(&["0..2^q", "1..2^q", "0..j + 1"]), at("x"))
        }
        _ => format!("old {result}"),
    };
    let only = rng.any(&["true", "true", "i > 0", "i[0] = d[0]", "j ≠ 3", "j <= i", "d < 2^q"]);
    let skips = rng.mostly(&["true", "m ≠ 2", "m < d", "j[m] = 0"]);
    let range = rng.mostly(&["0..q", "1..q", "0..q - 1", "0..min(q, 3)", "0..r", "r..q"]);
    format!(
        "size q, r; address {fields}; register A: {carrier};
proc main(d: nat)
  ensures {own} = {result}, ({only})
{{ for m in {}{range} {{ {own} ← {value}, ({guard} and {only} and {skips}); }} }}\n",
        rng.any(&["", "reverse "]),
    )
}

/// A few steps, and what they compute by substitution, which may slip.
fn steps(rng: &mut Rng) -> String {
    let carrier = rng.any(&["ring", "int", "field", "monoid"]);
    let operators: &[&str] = if carrier == "monoid" { &["*"] } else { &["+", "-", "*"] };
    // `@` stands for the address.
    let mut state = ["old A(@)".to_string(), "old B(@)".to_string()];
    let mut body = String::new();
    for _ in 0..rng.u8(1..=3) {
        let (target, near, far) = (rng.usize(..2), rng.usize(..2), rng.usize(..2));
        let (sheaf, operator) = (rng.any(&["0", "q - 1", "d"]), rng.any(operators));
        let guards = ["true", "(@)[0] = 1", "(@)[d] = 0", "@ < 2^d", "@ > d", "@ mod 3 = 0", "(@)[<d] = 0"];
        let guard = rng.any(&guards);
        let [t, n, f] = [target, near, far].map(|register| ["A", "B"][register]);
        body += &format!("  {t}(p) ← {n}(p) {operator} {f}(p^({sheaf})), ({});\n", guard.replace('@', "p"));
        let (other_guard, other_sheaf) = (rng.any(&guards), rng.any(&["0", "q - 1", "d"]));
        let moved = state[far].replace('@', &format!("flip(@, {})", rng.mostly(&[sheaf, other_sheaf])));
        let (a, b) = rng.mostly(&[(&state[near], &moved), (&moved, &state[near])]);
        let guard = rng.mostly(&[guard, other_guard]);
        state[target] = format!("(if {guard} then {a} {operator} {b} else {})", state[target]);
    }
    format!(
        "size q where q >= 1; address p: q; register A, B: {carrier};
proc main(d: nat)
  requires d {} q
  ensures A(p) = {} and B(p) = {}
{{\n{body}}}\n",
        rng.mostly(&["<", "<", "<="]),
        state[0].replace('@', "p"),
        state[1].replace('@', "p"),
    )
}

/// A law of bits or division, with side conditions that may be missing.
fn bit_law(rng: &mut Rng) -> String {
    let laws = [
        ("U[<M + 1] = U[<M] + U[M] * 2^(M)", "true"),
        ("U[<M] = U", "0 <= U < 2^(M)"),
        ("U[<M] = U + 2^(M)", "-2^(M) <= U < 0"),
        ("U[<M] <= U[<K]", "M <= K"),
        ("U[<K][<M] = U[<M]", "M <= K"),
        ("2 * 2^(M) <= 2^(K)", "M < K"),
        ("flip(U, M)[<K] = U[<K]", "K <= M"),
        ("flip(U, M)[K] = U[K]", "K ≠ M"),
        ("flip(U, M) > U", "U[M] = 0"),
        ("(U + V)[<M] = U[<M] + V[<M]", "U[<M] + V[<M] < 2^(M)"),
        ("U[>=M] * 2^(M) + U[<K] = U", "M = K"),
        ("U[>=M] <= U", "U >= 0"),
        ("0 <= U mod V < V", "V > 0"),
        ("U div V * V <= U", "V > 0"),
        ("U * V >= U", "U >= 0 and V > 0"),
        ("U[M] = 0", "0 <= U < 2^(M)"),
    ];
    let (law, condition) = rng.any(&laws);
    let slips = [("", ""), (" < ", " <= "), (" <= ", " < "), ("> 0", "≠ 0"), ("0 <= ", ""), (" = ", " <= ")];
    let (slip, weaker) = (rng.mostly(&slips), rng.any(&slips));
    let claim =
        format!("{}, ({})", law.replacen(slip.0, slip.1, 1), condition.replacen(weaker.0, weaker.1, 1));
    let values = ["p", "d", "(p - d)", "(-1 - p)", "(2 * p + 1)", "(2^q - p)", "(e - 2)"];
    let levels = ["q", "d", "e", "(e + 1)", "0", "1", "max(q - 1, 0)", "(q - e)"];
    let parts =
        [('U', rng.any(&values)), ('V', rng.any(&values)), ('M', rng.any(&levels)), ('K', rng.any(&levels))];
    let claim = parts.iter().fold(claim, |claim, (name, text)| claim.replace(*name, text));
    format!("size q; address p: q; register A: int;\nproc main(d: nat, e: nat)\n  ensures {claim}\n{{ }}\n")
}

/// A law of sums or products, with ranges that may not fit.
fn range_law(rng: &mut Rng) -> String {
    let (carrier, fold, join, unit) =
        rng.any(&[("ring", "sum", "+", "0"), ("ring", "prod", "*", "1"), ("monoid", "prod", "*", "1")]);
    let laws = [
        ("F(x in u..v: a(x)) J F(x in v..w: a(x)) = F(x in u..w: a(x))", "u <= v <= w"),
        ("F(x in v..w: a(x)) J F(x in u..v: a(x)) = F(x in u..w: a(x))", "u <= v <= w"),
        ("F(x in u..v + 1: a(x)) = F(x in u..v: a(x)) J a(v)", "u <= v"),
        ("F(x in u..w: if x = v then a(x) else I) = a(v)", "u <= v < w"),
        ("F(x in u..w: if x < v then a(x) else I) = F(x in u..v: a(x))", "v <= w"),
        ("F(x in u..v: a(x + w)) = F(x in u + w..v + w: a(x))", "true"),
        ("F(x in 0..v: a(v - 1 - x)) = F(x in 0..v: a(x))", "true"),
        ("F(x in u..v: a(w) * a(x)) = a(w) * F(x in u..v: a(x))", "true"),
        ("F(x in u..v: a(x) J a(-x)) = F(x in u..v: a(x)) J F(x in u..v: a(-x))", "true"),
        ("F(x in 0..u: F(y in 0..v: a(x - y))) = F(y in 0..v: F(x in 0..u: a(x - y)))", "true"),
        ("F(x in 0..u: F(y in 0..x: a(x - y))) = F(y in 0..u: F(x in y + 1..u: a(x - y)))", "true"),
        ("F(x in u..v: a(w)) = a(w)", "v = u + 1"),
    ];
    let (law, condition) = rng.any(&laws);
    let slip = rng.mostly(&[("", ""), ("..v", "..w"), ("u..", "0.."), ("a(x)", "a(v)"), ("- 1", "")]);
    let weaker = rng.any(&[("", ""), ("", ""), ("u <= ", ""), (" < ", " <= "), (" = ", " >= ")]);
    let law = law.replacen(slip.0, slip.1, 1).replace('F', fold).replace('J', join).replace('I', unit);
    format!(
        "size q; address p: q; register A: {carrier}; input a(int): {carrier};
proc main(u: nat, v: nat, w: nat)
  requires {}
  ensures {law}
{{ }}\n",
        condition.replacen(weaker.0, weaker.1, 1),
    )
}
