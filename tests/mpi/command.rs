//! `sheaf emit mpi` itself: its verdict, its warnings and its refusals.

use crate::harness::*;

const TOTAL: &str = "size q; address p: q; register A: ring;
proc total ensures A(p) = sum(x in 0..2^q: old A(x)) { for m in 0..q { A(p) <- A(p) + A(p^(m)); } }";

/// The C file and the warnings.
fn emit(text: &str, options: &str) -> (String, String) {
    let workshop = Workshop::new();
    let (file, source) = (workshop.write("total.cube", text), workshop.path("total.c"));
    let output =
        succeeded(workshop.sheaf(&[&["emit", "mpi", &file, "-o", &source][..], &words(options)].concat()));
    (workshop.read("total.c"), stderr(&output))
}

#[test]
fn the_header_says_proved_only_on_that_verdict() {
    let (source, warnings) = emit(TOTAL, "");
    assert!(source.contains("ensures A(p) = sum(x in 0..2^q: old A(x))\n"));
    assert!(source.contains("Status: proved"));
    assert_eq!(warnings, "");

    for (text, options, why) in
        [(&TOTAL.replace("m in 0", "m in 1")[..], "", "`refuted`"), (TOTAL, "--no-verify", "not run")]
    {
        let (source, warnings) = emit(text, options);
        assert!(
            source.contains("Status: NOT PROVED")
                && source.contains(why)
                && !source.contains("Status: proved")
        );
        assert!(warnings.contains("is not proved"), "{warnings}");
    }
}

#[test]
fn floats_come_with_a_warning() {
    let (source, warnings) = emit(TOTAL, "--over f64 --no-verify");
    assert!(source.contains("rounding") && warnings.contains("rounding"), "{warnings}");
}

#[test]
fn only_what_a_program_needs_is_emitted() {
    let (source, _) = emit(TOTAL, "--no-verify");
    for absent in ["floor_mod", "try_across", "mod_inverse", "RETURN_REMEMBERED"] {
        assert!(!source.contains(absent), "{absent}");
    }
    assert!(emit(&TOTAL.replace("A(p) + ", "p mod 3 + "), "--no-verify").0.contains("floor_mod"));
}

#[test]
fn what_cannot_be_compiled_is_refused() {
    let workshop = Workshop::new();
    let ring = workshop.write("ring.cube", format!("{TOTAL} fn one(): int {{ 1 }}"));
    let (field, kept) =
        (workshop.write("field.cube", TOTAL.replace("ring", "field")), workshop.write("kept.c", "kept"));
    let steered = workshop.write("steered.cube", TOTAL.replace("(m));", "(m)), (A != 0);"));
    for (args, cause) in [
        (format!("{steered} -o {kept} --count 2"), "depends on a value of the carrier"),
        (format!("{ring} -o {kept} --library --monoid pair"), "not over a monoid"),
        (format!("{ring} -o {kept} --library --monoid a;b"), "name of a type"),
        (format!("{field} -o {kept}"), "gf:P or f64"),
        (format!("{field} -o {kept} --over z"), "needs a field"),
        (format!("{ring} -o {kept} --over max"), "needs a ring"),
        (format!("{ring} -o {kept} --over gf:6"), "not a prime"),
        (format!("{ring} -o {kept} --over gf:9223372036854775837"), "below 2^63"),
        (format!("{ring} -o {kept} --proc one"), "not a procedure"),
        (format!("{ring} -o {ring} --no-verify"), "would overwrite"),
        (format!("{ring} -o {} --library --no-verify", workshop.path("a.h")), "would overwrite"),
        (format!("{ring} -o {} --no-verify", workshop.path("absent/a.c")), "cannot write"),
    ] {
        let output = workshop.sheaf(&words(&format!("emit mpi {args}")));
        assert_eq!(output.status.code(), Some(2), "{args}");
        let message = words(&stderr(&output).replace(['│', '|'], "")).join(" ");
        assert!(message.contains(cause), "{args}: {message}");
    }
    assert_eq!(workshop.read("kept.c"), "kept");
}

#[test]
fn a_library_replaces_only_its_own_header() {
    let workshop = Workshop::new();
    let (file, source) = (workshop.write("total.cube", TOTAL), workshop.write("lib.c", "kept"));
    let emit = || workshop.sheaf(&["emit", "mpi", &file, "--no-verify", "--library", "-o", &source]);
    workshop.write("lib.h", "/* my own header */");
    assert_eq!(emit().status.code(), Some(2));
    assert_eq!([workshop.read("lib.h"), workshop.read("lib.c")], ["/* my own header */", "kept"]);

    // As release 0.1.0 begins a header.
    workshop.write(
        "lib.h",
        "/*\n * The procedure `f` of f.cube, over 64-bit integers.\n * Written by Sheaf 0.1.0; the",
    );
    succeeded(emit());
    succeeded(emit());
    assert!(workshop.read("lib.h").contains("int sheaf_total("));
}

#[test]
fn a_long_procedure_keeps_its_lines_and_counters_apart() {
    let rounds = "for m in 0..2 { A <- A + m; }\n".repeat(20_000);
    let (source, _) =
        emit(&format!("size q; address p: q; register A: ring;\nproc main {{\n{rounds}}}"), "--no-verify");
    assert!(source.contains("total.cube:20002\"") && source.contains("v_m_20000 = 0"));
}

#[test]
fn the_barest_programs_build_without_warnings() {
    let workshop = Workshop::new();
    let bare = "address p: 0; register A: monoid; proc main { }";
    let local = "address p: 1; register A, B: monoid; fn f(n: int): int decreases n { f(n) }
                 proc main(w: monoid, b: bool) decreases 0 { if f(0) = 0 { A <- w^2; } main(w, b); }";
    let cases =
        [bare, local].map(|text| ["z", "gf:2", "f64", "add", "max", "mat2:2"].map(|over| (text, over)));
    let no_steps = ("size n; address p < n; register A: int; proc main { }", "z");
    for (turn, (text, carrier)) in cases.into_iter().flatten().chain([no_steps]).enumerate() {
        let (file, source) = (workshop.write("bare.cube", text), workshop.path("bare.c"));
        let library = if (turn + turn / 6) % 2 == 0 { "--library" } else { "" };
        succeeded(
            workshop.sheaf(&words(&format!(
                "emit mpi {file} --no-verify --over {carrier} -o {source} {library}"
            ))),
        );
        workshop.compile(&["-c", &source]);
    }
}
