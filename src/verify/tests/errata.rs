//! Each misprint of the thesis's GCD program, put back alone, is refuted. docs/errata.md lists them.

use sheaf_dsl::ir::{ExprKind, ItemId, Program, StatementKind};

use super::{blocks, range, sources, verdicts, with_stack};
use crate::load;
use crate::machine::FailureKind::{self, DivisionByZero, Postcondition};
use crate::verify::search::Search;
use crate::verify::{Cancel, Options, Outcome};

/// The subroutine, how it then fails, and each correct text with what the thesis prints for it.
type Erratum = (&'static str, FailureKind, &'static [(&'static str, &'static str)]);

const DIVISION: &str = "A ← -A / B, (h = 0 and B ≠ 0);";

const ERRATA: [Erratum; 16] = [
    ("INIT", Postcondition, &[("(i^(m)), (i[m] ≠ j[m]", "(j^(m)), (j[m] ≠ j[m]")]),
    ("INIT", Postcondition, &[("ensures A = bez(i, j)", "ensures A = -bez(i, j)")]),
    ("PWRB", Postcondition, &[("A ← B, (i < l", "A ← B, (h[d] = 1 and i < l")]),
    ("DAC", Postcondition, &[("(i < l and j = l)", "(j < l and j = l)")]),
    ("CIJ", Postcondition, &[("if i < l then B * A", "if i < j then B * A")]),
    ("CIJ", Postcondition, &[("then A else B", "then A else -B")]),
    ("CI", Postcondition, &[("for d in 0..q", "for d in 0..r")]),
    ("MAX", DivisionByZero, &[("(h = 0 and B ≠ 0)", "(h = 0)")]),
    (
        "MAX",
        Postcondition,
        &[(DIVISION, ""), ("for m in 0..q by L9", "A ← -A / B, (h = 0 and B ≠ 0); for m in 0..q by L9")],
    ),
    ("MAX", Postcondition, &[("B(l^(m))", "B(k^(m))")]),
    // The thesis zeroes by l. With a mask in B, that is to take the mask of column l.
    (
        "MAX",
        Postcondition,
        &[("A ← 0, (h > 0", "for m in 0..q { B ← B(j^(m)), (h > 0 and j[m] ≠ l[m]); } A ← 0, (h > 0")],
    ),
    ("RES", Postcondition, &[("B ← A(h^(0))", "B ← B(h^(0))")]),
    ("RES", Postcondition, &[("B = (if j + 1 < top(2^q) then 1 else 0)", "B = top(2^q) - 1")]),
    ("RES", Postcondition, &[("A + A(j^(m))", "A + A(i^(m))")]),
    ("RES", Postcondition, &[("by L6 { A ← A(i^(m));", "{ A ← A;")]),
    ("RES", Postcondition, &[("A ← 0, (i + j + k > 0);", "")]),
];

#[test]
fn each_misprint_is_refuted() {
    with_stack(|| {
        for (name, kind, changes) in ERRATA {
            let (file, correct) = bare_subroutine(name);
            let control = load::text(&file, &correct).unwrap_or_else(|error| panic!("{error}"));
            assert!(Search::new(&control, find(&control, name)).glance(&Cancel::default()).is_none());

            let printed = changes.iter().fold(correct, |text, (right, wrong)| {
                assert!(text.contains(right), "{file} no longer holds `{right}`");
                text.replace(right, wrong)
            });
            let marked = printed.replace(&format!("proc {name}"), &format!("expect refuted proc {name}"));
            let program = load::text(&file, &marked).unwrap_or_else(|error| panic!("{error}"));
            let item = find(&program, name);
            let verdicts = verdicts(&program, &Options { only: Some(vec![item]), ..Options::default() });
            let verdict = verdicts.iter().find(|verdict| verdict.item == item).unwrap();
            assert_eq!(verdict.status(), verdict.expected(&program), "{name} with {changes:?}");
            let Outcome::Refuted(example) = &verdict.outcome else { panic!("{name} is not refuted") };
            assert_eq!(example.failure.kind, kind, "{name} with {changes:?}");
            println!("{name} {:?}: {:?} over {:?}", changes[0].1, example.sizes, example.algebra);
        }
    });
}

fn find(program: &Program, name: &str) -> ItemId {
    program.item_ids().find(|&id| program[id].name == name).unwrap()
}

/// A subroutine's file without its hints, invariants and count of steps, so that only a wrong
/// result can refute it.
fn bare_subroutine(name: &str) -> (String, String) {
    let program = load::file(&sources(&[&format!("proofs/gcd/{}.cube", name.to_lowercase())])[0]).unwrap();
    let item = &program[find(&program, name)];
    let counts =
        item.ensures.iter().filter(|claim| claim.value.any(&mut |e| matches!(e.kind, ExprKind::Steps)));
    let mut cuts: Vec<_> = counts.map(|claim| (claim.span, "true")).collect();
    for statement in blocks(&item.body).into_iter().flatten() {
        match &statement.kind {
            StatementKind::For(repeat) => {
                cuts.extend(repeat.invariants.iter().map(|claim| (claim.span, "true")))
            }
            StatementKind::Assert { .. } | StatementKind::Use { .. } | StatementKind::Unfold(_) => {
                cuts.push((statement.span, ""));
            }
            StatementKind::Step(_) | StatementKind::If { .. } | StatementKind::Call { .. } => {}
        }
    }
    cuts.sort();
    cuts.dedup();
    let file = &program[item.file];
    let mut text = file.text.clone();
    cuts.into_iter().rev().for_each(|(span, rest)| text.replace_range(range(span), rest));
    (file.name.clone(), text)
}
