//! Terms as SMT-LIB text in the logic QF_UFLIA.
//!
//! Whatever is not logic or linear arithmetic becomes an uninterpreted function, and the carrier an
//! uninterpreted sort. A term that binds variables becomes a function of its closed parts, with one
//! function for each shape. All names are made here, so no user's text reaches the solver.
//!
//! So `sum(x in 0..n: a * x)` and `sum(y in 1..m: b * y)` are `f_0(0, n, true, a)` and `f_0(1, m, true, b)`, for
//! the shape `sum(x in _.._ where _: _ * x)`. The solver knows only that equal arguments give equal sums.

use std::collections::BTreeMap;
use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use crate::{Node, Op, Sort, Term, Terms};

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
    names: FxHashMap<Term, Name>,
}

#[derive(Clone)]
struct Name {
    text: String,
    /// How many `let`s must be around it.
    depth: usize,
}

impl Encoder {
    /// Declarations and one assertion: that the facts hold, and that each named constant is true only
    /// where its formula is false.
    pub fn encode(&mut self, terms: &Terms, facts: &[Term], denied: &[(String, Term)]) -> String {
        let mut text = Text::default();
        let mut script = String::from("(declare-sort Carrier 0)\n");
        let mut conjuncts = String::new();
        for &fact in facts {
            _ = write!(conjuncts, " {}", self.name(terms, fact, &mut text).text);
        }
        for (constant, formula) in denied {
            _ = writeln!(script, "(declare-const {constant} Bool)");
            _ = write!(conjuncts, " (= {constant} (not {}))", self.name(terms, *formula, &mut text).text);
        }
        script.extend(text.declarations.into_values());
        script.push_str("(assert\n");
        for level in &text.levels {
            _ = writeln!(script, " (let ({level})");
        }
        _ = writeln!(script, " (and true true{conjuncts}){})", ")".repeat(text.levels.len()));
        script
    }

    fn name(&mut self, terms: &Terms, term: Term, text: &mut Text) -> Name {
        if let Some(name) = text.names.get(&term) {
            return name.clone();
        }
        assert!(terms.is_closed(term), "a formula has a loose bound variable");
        let node = &terms[term];
        let (mut call, args) = match interpreted(node) {
            Some(operator) => (operator, node.parts.clone()),
            None => self.function(terms, term, text),
        };
        let mut depth = 0;
        for (at, &arg) in args.iter().enumerate() {
            let name = self.name(terms, arg, text);
            depth = depth.max(name.depth);
            if let Op::Linear(numbers) = &node.op
                && !numbers[at].is_one()
            {
                _ = write!(call, " (* {} {})", numeral(&numbers[at]), name.text);
            } else {
                _ = write!(call, " {}", name.text);
            }
        }
        let name = if args.is_empty() { Name { text: call, depth } } else { text.bind(&call, depth) };
        text.names.insert(term, name.clone());
        name
    }

    /// The uninterpreted function that stands for a term, and its arguments.
    fn function(&mut self, terms: &Terms, term: Term, text: &mut Text) -> (String, Vec<Term>) {
        let (shape, holes) = shape(terms, term);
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
            let sorts: Vec<_> = holes.iter().map(|&hole| sort_name(terms[hole].sort)).collect();
            format!("(declare-fun {name} ({}) {})\n", sorts.join(" "), sort_name(terms[term].sort))
        });
        (name, holes)
    }
}

impl Text {
    /// Names a call whose arguments need `depth` levels of `let`.
    fn bind(&mut self, call: &str, depth: usize) -> Name {
        let name = format!("t{}", self.names.len());
        if self.levels.len() == depth {
            self.levels.push(String::new());
        }
        _ = write!(self.levels[depth], "({name} ({call}))");
        Name { text: name, depth: depth + 1 }
    }
}

/// What comes before a node's parts, if the solver is told what it means.
fn interpreted(Node { op, parts, .. }: &Node) -> Option<String> {
    Some(match op {
        Op::And if parts.is_empty() => "true".into(),
        Op::And => "and".into(),
        Op::Not => "not".into(),
        Op::If => "ite".into(),
        Op::Equal => "=".into(),
        Op::NotNegative => "<= 0".into(),
        Op::Linear(numbers) => match &numbers[parts.len()] {
            constant if parts.is_empty() => numeral(constant),
            constant if constant.is_zero() && parts.len() > 1 => "+".into(),
            constant => format!("+ {}", numeral(constant)),
        },
        Op::Apply(_)
        | Op::Call
        | Op::Lambda(_)
        | Op::Bound(_)
        | Op::Forall
        | Op::Witness(_)
        | Op::Fold(_) => {
            return None;
        }
        Op::Product | Op::Div | Op::Mod | Op::Pow2 | Op::Low | Op::Bit | Op::Flip => return None,
        Op::Xor | Op::BitAnd | Op::Unary(_) => return None,
        Op::Embed | Op::Add | Op::Multiply | Op::Inverse => return None,
    })
}

/// A term with its largest closed parts cut out, and those parts.
fn shape(terms: &Terms, term: Term) -> (Shape, Vec<Term>) {
    let mut shape = Shape::new();
    let mut holes = Vec::new();
    let mut starts = FxHashMap::default();
    let mut pending = vec![term];
    while let Some(next) = pending.pop() {
        let node = &terms[next];
        if next != term && terms.is_value(next, node.sort) && !matches!(node.sort, Sort::Function(..)) {
            holes.push(next);
            shape.push(Piece::Hole(node.sort));
        } else if let Some(&start) = starts.get(&next) {
            shape.push(Piece::Again(start));
        } else {
            starts.insert(next, shape.len());
            shape.push(Piece::Node(node.op.clone(), node.parts.len(), node.sort));
            pending.extend(node.parts.iter().rev());
        }
    }
    (shape, holes)
}

fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Int => "Int",
        Sort::Bool => "Bool",
        Sort::Function(..) => panic!("a function is part of a shape, and never a value"),
        Sort::Carrier => "Carrier",
    }
}

fn numeral(number: &BigInt) -> String {
    if number.is_negative() { format!("(- {})", number.magnitude()) } else { number.to_string() }
}
