//! The theorem that the GCD program computes the gcd is not empty: its wrong twins are not proved.

use rayon::prelude::*;
use sheaf_dsl::ir::{ItemId, Program};
use sheaf_load::Loader;
use sheaf_machine::FailureKind;
use sheaf_prover::Effort;

use super::{discharge, sources, thorough, with_stack};
use crate::Cancel;
use crate::search::Search;

/// A change to one file, and an item that is then false.
#[derive(Debug)]
struct Twin {
    file: &'static str,
    right: &'static str,
    wrong: &'static str,
    item: &'static str,
}

const fn twin(file: &'static str, [right, wrong]: [&'static str; 2], item: &'static str) -> Twin {
    Twin { file, right, wrong, item }
}

const SPEC: &str = "gcd/spec.cube";
const THEOREM: &str = "theorem/gcd.cube";

/// Runs refute these too.
const WRONG_FORMULAS: [Twin; 8] = [
    twin(SPEC, ["else -coef(top", "else coef(top"], "answer_is_monic"),
    twin(SPEC, ["- 1, e + 1) /", "- 1, e) /"], "answer_is_monic"),
    twin(SPEC, ["x + 1, 2^q - 1 - t", "x + 1, 2^q - t"], "answer_is_row"),
    twin(SPEC, ["x + 1, 2^q - 1 - t", "x, 2^q - 1 - t"], "answer_is_row"),
    twin(SPEC, ["if v < top(2^q)", "if v < top(2^q) - 1"], "z_step"),
    twin(SPEC, ["if coef(s - 1, 0) ≠ 0", "if coef(s - 1, 1) = 0"], "top_is_largest"),
    twin(SPEC, ["x - v) - a(", "x - v) + a("], "row_is_combination"),
    twin(SPEC, ["if u > v then -1", "if u > v then 1"], "coef_is_characteristic"),
];

const WRONG_THEOREMS: [Twin; 5] = [
    twin(THEOREM, ["  requires a(2^q) ≠ 0\n", ""], "MONIC_GCD"),
    twin(THEOREM, ["then divides(a, b) else", "then is_gcd(g, a, b) else"], "MONIC_GCD"),
    twin(THEOREM, ["found(t + 2^q - n)", "found(t)"], "any_two"),
    twin("polynomials.cube", ["requires monic(h) and ", "requires "], "gcd_by_combination"),
    twin("polynomials.cube", ["requires divides(f, g) and ", "requires "], "gcd_of_multiple"),
];

fn theorem() -> Program {
    sheaf_load::paths(&sources(&[&format!("proofs/{THEOREM}")])).unwrap()
}

fn find(program: &Program, name: &str) -> ItemId {
    program.item_ids().find(|&id| program[id].name == name).unwrap()
}

impl Twin {
    fn load(&self) -> (Program, ItemId) {
        let mut loader = Loader::default();
        let mut texts = Vec::new();
        for file in theorem().files {
            let mut text = file.text.clone();
            if file.name.ends_with(self.file) {
                assert_eq!(text.matches(self.right).count(), 1, "{self:?}");
                text = text.replace(self.right, self.wrong);
            }
            texts.push(loader.overlay(file.name.as_ref(), &text));
        }
        let program = loader.analyse(texts).into_program().unwrap();
        let item = find(&program, self.item);
        (program, item)
    }
}

#[test]
fn no_wrong_twin_is_proved() {
    let effort = if thorough().is_some() { Effort::Full } else { Effort::Quick };
    let twins: Vec<_> = WRONG_FORMULAS.iter().chain(&WRONG_THEOREMS).collect();
    let mut items: Vec<_> = twins.iter().map(|twin| twin.item).collect();
    items.dedup();
    with_stack(|| {
        let program = theorem();
        items
            .par_iter()
            .for_each(|item| assert!(discharge(&program, find(&program, item), effort).is_some(), "{item}"));
        twins.par_iter().for_each(|twin| {
            let (program, item) = twin.load();
            assert!(discharge(&program, item, effort).is_none(), "{twin:?}");
        });
    });
}

#[test]
fn each_wrong_formula_is_refuted() {
    with_stack(|| {
        for twin in &WRONG_FORMULAS {
            let (program, item) = twin.load();
            assert!(Search::new(&program, item).look(&Cancel::default()).is_some(), "{twin:?}");
        }
    });
}

#[test]
fn a_checked_run_sees_a_wrong_witness() {
    with_stack(|| {
        let (program, item) = twin("certificate.cube", ["{ -high(", "{ high("], "MONIC_GCD").load();
        let example = Search::new(&program, item).look(&Cancel::default()).expect("a run fails");
        assert_eq!(example.failure.kind, FailureKind::Assertion);
    });
}

#[test]
fn the_program_does_not_load_the_theorem() {
    let program = sheaf_load::file("sheaf:gcd/gcd.cube").unwrap();
    let outside = program.files.iter().map(|file| &file.name).filter(|name| !name.starts_with("sheaf:gcd/"));
    assert_eq!(Vec::from_iter(outside), ["sheaf:matrices.cube"]);
}
