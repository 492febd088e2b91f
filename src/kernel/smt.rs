//! Terms as SMT-LIB text in the logic QF_UFLIA.
//!
//! Whatever is not logic or linear arithmetic becomes an uninterpreted function, and the carrier an
//! uninterpreted sort. A term that binds variables becomes a function of its closed parts, with one
//! function for each shape. All names are made here, so no user's text reaches the solver.

use std::collections::BTreeMap;
use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::{Op, Sort, Term, Terms};

/// A term with holes, in prefix order.
type Shape = Vec<Piece>;

#[derive(PartialEq, Eq, Hash)]
enum Piece {
    Node(Op, usize, Sort),
    Hole(Sort),
    /// The same as the part that starts at this piece.
    Again(usize),
}

#[derive(Default)]
pub struct Encoder {
    functions: FxHashMap<Shape, usize>,
}

/// One text in the making. A `let` names each shared part, on the level above its own parts.
#[derive(Default)]
struct Text {
    declarations: BTreeMap<usize, String>,
    levels: Vec<String>,
    names: FxHashMap<Term, (String, usize)>,
}

impl Encoder {
    /// Declarations and one assertion: that the facts hold, and that each named constant is true only
    /// where its formula is false.
    pub fn encode(&mut self, terms: &Terms, facts: &[Term], denied: &[(String, Term)]) -> String {
        let (mut text, mut body, mut out) =
            (Text::default(), String::new(), String::from("(declare-sort Carrier 0)\n"));
        for &fact in facts {
            _ = write!(body, " {}", self.name(terms, fact, &mut text).0);
        }
        for (name, formula) in denied {
            _ = writeln!(out, "(declare-const {name} Bool)");
            _ = write!(body, " (= {name} (not {}))", self.name(terms, *formula, &mut text).0);
        }
        out.extend(text.declarations.into_values());
        out.push_str("(assert\n");
        text.levels.iter().for_each(|level| _ = writeln!(out, " (let ({level})"));
        _ = writeln!(out, " (and true true{body}){})", ")".repeat(text.levels.len()));
        out
    }

    fn name(&mut self, terms: &Terms, term: Term, text: &mut Text) -> (String, usize) {
        if let Some(named) = text.names.get(&term) {
            return named.clone();
        }
        assert!(terms.is_closed(term));
        let node = &terms[term];
        let (mut head, mut parts) = (String::new(), node.parts.clone());
        match &node.op {
            Op::And => head.push_str(if parts.is_empty() { "true" } else { "and" }),
            Op::Not => head.push_str("not"),
            Op::If => head.push_str("ite"),
            Op::Equal => head.push('='),
            Op::NotNegative => head.push_str("<= 0"),
            Op::Linear(numbers) if parts.is_empty() => head = numeral(&numbers[0]),
            Op::Linear(numbers) => match &numbers[parts.len()] {
                constant if constant.is_zero() && parts.len() > 1 => head.push('+'),
                constant => head = format!("+ {}", numeral(constant)),
            },
            _ => (head, parts) = self.function(terms, term, text),
        }
        let mut level = 0;
        for (at, &part) in parts.iter().enumerate() {
            let (name, below) = self.name(terms, part, text);
            level = level.max(below);
            _ = match &node.op {
                Op::Linear(numbers) if !numbers[at].is_one() => {
                    write!(head, " (* {} {name})", numeral(&numbers[at]))
                }
                _ => write!(head, " {name}"),
            };
        }
        if !parts.is_empty() {
            let name = format!("t{}", text.names.len());
            text.levels.resize(text.levels.len().max(level + 1), String::new());
            _ = write!(text.levels[level], "({name} ({head}))");
            (head, level) = (name, level + 1);
        }
        text.names.insert(term, (head.clone(), level));
        (head, level)
    }

    /// The uninterpreted function that stands for a term, and its arguments.
    fn function(&mut self, terms: &Terms, term: Term, text: &mut Text) -> (String, Vec<Term>) {
        let (mut shape, mut holes, mut starts) = (Shape::new(), vec![], FxHashMap::default());
        let mut stack = vec![term];
        while let Some(next) = stack.pop() {
            let node = &terms[next];
            if next != term && terms.is_closed(next) && !matches!(node.op, Op::Lambda(_)) {
                holes.push(next);
                shape.push(Piece::Hole(node.sort));
            } else if let Some(&start) = starts.get(&next) {
                shape.push(Piece::Again(start));
            } else {
                starts.insert(next, shape.len());
                shape.push(Piece::Node(node.op.clone(), node.parts.len(), node.sort));
                stack.extend(node.parts.iter().rev());
            }
        }
        let next_number = self.functions.len();
        let number = *self.functions.entry(shape).or_insert(next_number);
        let kind = match terms[term].op {
            Op::Pow2 => "pow2",
            Op::Low => "low",
            Op::Bit => "bit",
            Op::Flip => "flip",
            _ => "f",
        };
        let name = format!("{kind}_{number}");
        text.declarations.entry(number).or_insert_with(|| {
            let sorts: Vec<_> = holes.iter().map(|&hole| format!("{:?}", terms[hole].sort)).collect();
            format!("(declare-fun {name} ({}) {:?})\n", sorts.join(" "), terms[term].sort)
        });
        (name, holes)
    }
}

fn numeral(number: &BigInt) -> String {
    if number.is_negative() { format!("(- {})", number.magnitude()) } else { number.to_string() }
}
