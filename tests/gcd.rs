//! `sheaf gcd` as its users and their scripts see it.

use std::process::{Command, Output};

use serde_json::{Value, json};

fn sheaf(args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_sheaf")).arg("gcd").args(args).output().unwrap()
}

#[track_caller]
fn gcd(args: &[&str]) -> String {
    let output = sheaf(args);
    assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().into()
}

#[track_caller]
fn document(args: &[&str]) -> Value {
    serde_json::from_str(&gcd(&[args, &["--format", "json"]].concat())).unwrap()
}

/// What a refused command shows on standard error.
#[track_caller]
fn refusal(args: &[&str], kind: &str) -> String {
    let output = sheaf(&[args, &["--format", "json"]].concat());
    let shown = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{shown}");
    let document: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(document["error"]["kind"], kind, "{shown}");
    shown
}

#[test]
fn polynomials_are_read_as_people_write_them() {
    let spellings = [
        "x**2*y - 2*x*y + y",
        "x^2 y - 2 x y + y",
        "x²y − 2x·y + y",
        "y(x-1)(x-1);",
        "y[x – 1]^{2}",
        "-(-y)*(x - 1)^(1 + 1)",
        "x^2*y - 4/2x*y\n\t+ 1.0y # a comment",
        "(* a comment *) 𝑦 × (𝑥\u{a0}- 1)²",
        "Poly(x**2*y - 2*x*y + y, x, y, domain='ZZ')",
        "(10\\\n00 x^2 y)/1000 - 2x y + y",
    ];
    for spelling in spellings {
        assert_eq!(gcd(&[spelling, "0"]), "x^2*y - 2*x*y + y", "{spelling}");
    }
    assert_eq!(gcd(&["-x^2^3", "0"]), "x^8");
    assert_eq!(gcd(&["-1/2x + 1", "0"]), "x - 2");
    assert_eq!(gcd(&["x₁ + x1 + a[2]", "0"]), "a[2] + 2*x1");
    assert_eq!(gcd(&["2x + 1/3", "0", "--mod", "7"]), "x + 6");
    assert_eq!(gcd(&["(x + y + 1)^7 - x^7", "0", "--mod", "7"]), "y^7 + 1");
}

#[test]
fn a_name_that_looks_like_a_product_gets_a_warning() {
    let output = sheaf(&["xy + x", "y"]);
    assert_eq!(output.stdout, b"1\n");
    assert!(String::from_utf8(output.stderr).unwrap().contains("write `x*y`"));
    assert_eq!(sheaf(&["xy + x", "x"]).stderr, b"");
}

#[test]
fn a_name_that_may_mean_something_else_gets_a_warning() {
    for (text, name) in [
        ("Sqrt[2] x", "`Sqrt[…]`"),
        ("x^2 - I x", "`I`"),
        ("gamma(x + 1) x", "`gamma`"),
        ("f(2x)", "`f`"),
        ("x a(n + 1)", "`a`"),
        ("x(2) + x", "`x`"),
        ("sin x", "`sin`"),
        ("2\n-1 + x - 1", "line 1"),
        ("      n\n-n + x", "line 1"),
    ] {
        let output = sheaf(&[text, "x"]);
        assert_eq!(output.stdout, b"x\n");
        assert!(String::from_utf8(output.stderr).unwrap().contains(name), "{text}");
    }
}

/// The polynomial in normal form, which must come with no warning.
#[track_caller]
fn reading(text: &str) -> String {
    let output = sheaf(&[text, "0"]);
    assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{text}");
    String::from_utf8(output.stdout).unwrap().trim_end().into()
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let output = sheaf(&[text, "x", "--format", "json"]);
    let document: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        document["error"]["message"].as_str().is_some_and(|why| why.contains(cause)),
        "{text}: {document}"
    );
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn an_index_or_a_call_is_no_product() {
    assert_eq!(gcd(&["a[n]*x", "b[n]*y"]), "1");
    for (text, expected) in [
        ("a[n] x + x a[ n ]", "2*a[n]*x"),
        ("a[i, j]^2 - a[1][2] a[-1]", "a[-1]*a[1][2] - a[i,j]^2"),
        ("a_{n} + a_n + a_(n) + b_{1,2}", "3*a_n + b_{1,2}"),
        ("a[2] x(x + 1)", "a[2]*x^2 + a[2]*x"),
        ("2(x + 1) + y(x - 1) + x[x + 1] + n(n + 1)", "n^2 + n + x^2 + x*y + 3*x - y + 2"),
    ] {
        assert_eq!(reading(text), expected);
    }
    for text in ["f(x)", "gamma(x)", "y(1)*y(2)", "a(n) x", "g(x, y)", "a[n+1]", "a[2n]", "a[[1]]", "a_{n+1}"]
    {
        assert_refused(text, "a call or an index");
    }
    for text in ["sin(x)", "sqrt (2)", "Sin[x]", "ChebyshevT[2, x]"] {
        assert_refused(text, "is a function");
    }
}

#[test]
fn exponents_on_the_line_above_come_down() {
    for (text, expected) in [
        ("      2\n-1 + x\n", "x^2 - 1"),
        (" 2    \r\nx  - 1", "x^2 - 1"),
        ("\t 12\n\n\tx   - 1", "x^12 - 1"),
        ("  2   3     \na₁ ⋅x₂  + x₂", "a1^2*x2^3 + x2"),
        ("# x^2\n       2\n(x + 1) *y", "x^2*y + 2*x*y + y"),
        ("        3\n(%o1)  y  + 7 x\n      2\n + 3 x  + 1", "3*x^2 + 7*x + y^3 + 1"),
        ("             2\nOut[1]= 1 + x  + \n \n        4\n>    5 x  + \n \n>    7", "5*x^4 + x^2 + 8"),
        // These are linear.
        ("x +\n   1\n+ y", "x + y + 1"),
        ("  1\n+ x^2\n- 2*x", "x^2 - 2*x + 1"),
        ("(*\n note\n ----\n more\n*) x\n - 2", "x - 2"),
    ] {
        assert_eq!(reading(text), expected, "{text}");
    }
    for (text, cause) in [
        (" x\n---\n 2", "fraction"),
        ("x\n- + 1\n2", "fraction"),
        (" 2      \nx    3⋅x\n── + ───\n2     4 ", "fraction"),
        ("(a  + x)\n  1", "indices"),
        ("3      2\nx  + 6*x  + 1", "do not line up"),
        (" 2\nx  + ?", "`?` has no place"),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn a_text_may_name_its_coefficients() {
    for text in [
        "Poly(2*x**2 + 2, x, modulus=5)",
        "Poly(2*x**2 + 2, x, domain='GF(5)');",
        "PurePoly(2*x**2 + 2, x, domain=FF(5), symmetric=False)",
        "Mod(2, 5)*x^2 + Mod(2, 5)",
        "Mod(2x^2 + 2, 2^2 + 1)",
        "2 mod 5*x**2 + 2 mod 5",
        "2x^2 + 7 (mod 5)",
        "2 + 2x^2 mod 5;",
    ] {
        assert_eq!(gcd(&[text, "x^2 + 7x"]), "x + 2", "{text}");
        assert_eq!(gcd(&["0", text, "--mod", "5"]), "x^2 + 1", "{text}");
        assert!(refusal(&[text, "x", "--mod", "7"], "syntax").contains("not the 7"));
    }
    assert_eq!(gcd(&["Poly(2*x + 2, x, domain='QQ')", "4x + 4"]), "x + 1");
    assert_eq!(gcd(&["Poly(2*t*x + 2*t, x, domain='ZZ[t]')", "Poly(4*t*x, x)"]), "2*t");
    assert_eq!(reading("Poly(a[1, 2]*x, x, a[1, 2], domain='ZZ') # mod 2"), "a[1,2]*x");
    for (text, cause) in [
        ("Poly(t*x, x, domain='ZZ(t)')", "domain"),
        ("Poly(1.0*x, x, domain='RR')", "domain"),
        ("Poly(x, x, domain='QQ<sqrt(2)>')", "domain"),
        ("Poly(x, x, gaussian=True)", "option"),
        ("Poly(x, x, domain='ZZ')*Poly(y, y, domain='ZZ')", "function"),
        ("Poly(x, x, modulus=4)", "not prime"),
        ("Mod(1, 5) + Mod(1, 7)", "not the 5"),
        ("Mod(x, x^2 + 1)", "the modulus"),
        ("x^Mod(7, 5)", "expected an integer"),
        ("x + 1 mod 2^61-1", "the end of the modulus"),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn a_file_without_its_at_sign_is_recognised() {
    let said = String::from_utf8(sheaf(&["Cargo.toml", "x"]).stderr).unwrap();
    assert!(said.contains("write `@Cargo.toml`"), "{said}");
}

#[test]
fn files_are_read_as_people_save_them() {
    let text = "# café\r\n// degree 2\r\n\tx²\u{a0}-\r\n 1\r\n";
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = tempfile::tempdir().unwrap();
    for bytes in [text.into(), format!("\u{feff}{text}").into(), latin, utf16] {
        let path = folder.path().join("a.txt");
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(gcd(&[&format!("@{}", path.display()), "x^3 - x"]), "x^2 - 1");
    }
}

#[test]
fn the_cofactors_multiply_back_to_the_inputs() {
    let cases: [(&[&str], Value); 5] = [
        (&["-4x^2 + 4", "6x + 6"], json!(["2*x + 2", ["-2*x + 2", "3"]])),
        (&["2x^2 - 1/2", "6x + 3"], json!(["x + 1/2", ["2*x - 1", "6"]])),
        (&["3x^2 - 3", "2x + 2", "--mod", "5"], json!(["x + 1", ["3*x + 2", "2"]])),
        (&["0", "-x"], json!(["x", ["0", "-1"]])),
        // T_3 = 4x³ − 3x is x·(2T_2 − 1).
        (
            &["[0, 0, 0, 1]", r#"["0", "1/2", 0]"#, "--basis", "chebyshev"],
            json!([["0", "1"], [["-1", "0", "2"], ["1/2"]]]),
        ),
    ];
    for (args, expected) in cases {
        let result = document(args);
        assert_eq!(json!([result["gcd"], result["cofactors"]]), expected);
        assert_eq!(result["certified"], true);
    }
}

/// Each pair is x²(x − 1) and x², whose coefficients follow from the tables of the basis.
#[test]
fn the_bases_are_the_classical_ones() {
    let cases = [
        ("legendre", "[-1/3, 3/5, -2/3, 2/5]", "[1/3, 0, 2/3]", r#"["1/2", "0", "1"]"#),
        ("chebyshev", "[-1/2, 3/4, -1/2, 1/4]", "[1/2, 0, 1/2]", r#"["1", "0", "1"]"#),
        ("hermite", "[-1/2, 3/4, -1/4, 1/8]", "[1/2, 0, 1/4]", r#"["2", "0", "1"]"#),
        ("laguerre", "[4, -14, 16, -6]", "[2, -4, 2]", r#"["1", "-2", "1"]"#),
    ];
    for (basis, a, b, expected) in cases {
        for method in ["auto", "comrade", "cube"] {
            assert_eq!(gcd(&[a, b, "--basis", basis, "--method", method]), expected, "{basis}, {method}");
        }
    }
}

#[test]
fn the_cube_runs_on_every_network_and_engine() {
    let pair = ["x^4 - 1", "x^3 + 2x^2 - x - 2", "--method", "cube"];
    assert_eq!(gcd(&pair), "x^2 - 1");
    for (topology, engine) in [("cube", "plain"), ("shuffle", "fast"), ("ccc", "fast")] {
        let result = document(&[&pair[..], &["--topology", topology, "--engine", engine]].concat());
        assert_eq!(
            json!([result["gcd"], result["processors"], result["steps"], result["runs"]]),
            json!(["x^2 - 1", 512, 162, 1])
        );
        assert_eq!(result["network_steps"] == 162, topology == "cube");
    }
    assert_eq!(document(&[&pair[..], &["--size", "r=2"]].concat())["processors"], 1024);
}

#[test]
fn compare_lists_the_methods_that_suit() {
    let result = document(&["x^2 - y^2", "x^2 + x y", "--compare", "--time-limit", "60"]);
    let rows = result["methods"].as_array().unwrap();
    assert_eq!((&result["gcd"], rows.len()), (&json!("x + y"), 12));
    assert!(rows.iter().all(|row| row["status"] == "certified" && row["method"] != "euclid"), "{result}");
}

#[test]
fn a_high_sparse_degree_is_answered() {
    assert_eq!(gcd(&["x^1000000 - 1", "x^999 - 1"]), "x - 1");
}

#[test]
fn a_slow_method_stops_at_the_time_limit() {
    let (a, b) = ("(x + y + z + 1)^12 + x^5 y", "(x - y + 2z + 3)^12 + z^7");
    for method in ["reduced", "hearn", "groebner"] {
        refusal(&[a, b, "--method", method, "--time-limit", "0.1"], "time_limit");
    }
    refusal(&["x^32 - 1", "x + 1", "--engine", "plain", "--time-limit", "0.1"], "time_limit");
}

#[test]
fn a_machine_that_cannot_fit_is_refused() {
    refusal(&["x^4000 - 1", "x + 1", "--engine", "plain"], "memory");
    refusal(&["x^4000 - 1", "x + 1", "--method", "cube"], "memory");
}

#[test]
fn every_refusal_names_its_cause() {
    let (brackets, tower) = ("(".repeat(10_000), "2^".repeat(5000) + "2");
    let variables: String = (0..1001).map(|i| format!("+x{i}")).collect();
    let cases: &[(&[&str], &str)] = &[
        (&["x^2 +", "x"], "syntax"),
        (&["", "x"], "syntax"),
        (&["x", "1 +\n(x + 1"], "syntax"),
        (&["(x + 1]", "x"], "syntax"),
        (&["f = x", "x"], "syntax"),
        (&["x^-1", "x"], "syntax"),
        (&["x^(1/2)", "x"], "syntax"),
        (&["1/(x + 1)", "x"], "syntax"),
        (&["x/0", "x"], "syntax"),
        (&["x/14", "x", "--mod", "7"], "syntax"),
        (&["sqrt(2)*x", "x"], "syntax"),
        (&["1 000 x", "x"], "syntax"),
        (&["1.5e3*x", "x"], "syntax"),
        (&["x // 2", "x"], "syntax"),
        (&["[1, 2]", "x"], "syntax"),
        (&["x + 1", "[1]", "--basis", "hermite"], "syntax"),
        (&["(x+y+z)^1000000", "x"], "limit"),
        (&["x^10000001", "x"], "limit"),
        (&["9^9^7", "x"], "limit"),
        (&[&brackets, "x"], "limit"),
        (&[&tower, "x"], "limit"),
        (&[&variables, "x"], "limit"),
        (&["x", "x", "--mod", "561"], "usage"),
        (&["x", "x", "--method", "hearn", "--topology", "ccc"], "usage"),
        (&["x", "x", "--method", "cube", "--size", "r=0"], "usage"),
        (&["[1]", "[1]", "--basis", "hermite", "--mod", "7"], "usage"),
        (&["x", "y", "--method", "euclid"], "unsuitable"),
        (&["x", "x", "--method", "comrade"], "unsuitable"),
        (&["x^100000", "x", "--method", "cube"], "unsuitable"),
        (
            &[
                "(x + y^3 + y)(x^3 + 1)",
                "(x + y^3 + y)(x^3 + y)(y^2 x + y x + 1)",
                "--mod",
                "2",
                "--method",
                "cube",
            ],
            "unsuitable",
        ),
    ];
    let shown: Vec<_> = cases.iter().map(|(args, kind)| refusal(args, kind)).collect();
    insta::assert_snapshot!(shown.join("\n"));
}

/// (x + 1)² (x² + x + 1) and x (x² + x + 1), in each of the three fields.
#[test]
fn a_checked_run_of_the_theorem_skips_only_its_unbounded_claims() {
    for field in ["gf:2", "gf:3", "q"] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sheaf"));
        command.args(
            "run sheaf:theorem/gcd.cube --size q=2 --size r=1 --random 1 --check --format json".split(' '),
        );
        for (name, coefficients) in [("given_a", [1, 3, 4, 3, 1]), ("given_b", [0, 1, 1, 1, 0])] {
            for (degree, coefficient) in coefficients.iter().enumerate() {
                command.arg(format!("--input={name}({degree})={coefficient}"));
            }
        }
        let output = command.args(["--over", field]).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let run: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(run["registers"]["A"].as_array().unwrap()[..4], ["1", "1", "1", "0"], "{field}");
        let skipped = run["skipped"].as_array().unwrap().iter().map(|claim| claim["claim"].as_str().unwrap());
        let beginnings: Vec<_> = skipped.map(|claim| claim.split(": ").next().unwrap()).collect();
        assert_eq!(beginnings, ["forall(t in nat", "is_right(t => result(x => A(0, 0, 0, 0, x), t))"]);
    }
}
