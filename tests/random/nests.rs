//! Nests of loops and branches whose steps are worth counting.

use crate::Choose;
use crate::expressions::Form::*;
use crate::expressions::{Dialect, Writer};

const BOUNDS: Dialect = Dialect {
    forms: &[
        Same,
        Same,
        Same,
        Same,
        Sum,
        Sum,
        Sum,
        Sum,
        Multiple,
        SafeDivision,
        SafeDivision,
        Extreme,
        Extreme,
        PowerOfTwo,
    ],
    literals: &[0, 1, 2],
    factors: &[("2", 2)],
    divisors: &["2", "3", "r", "-2"],
    exponents: &["r", "d", "r - 1"],
    limit: u128::MAX,
};

/// A block for the sizes `q` and `r >= 1` and a natural `d`, in which `S` stands for a step.
pub fn nest_of_loops(seed: u64, depth: u32) -> String {
    block(&mut Writer::new(seed, &BOUNDS, &[("q", u128::MAX), ("r", u128::MAX), ("d", u128::MAX)]), depth)
}

fn block(writer: &mut Writer, depth: u32) -> String {
    if depth == 0 {
        return "S ".repeat(writer.rng.usize(1..3));
    }
    if writer.rng.one_in(3) {
        let condition = writer.condition(2);
        return format!(
            "if {condition} {{ {} }} else {{ {} }}",
            block(writer, depth - 1),
            block(writer, depth / 2)
        );
    }
    let from = if writer.rng.bool() { "0".into() } else { writer.integer(1) };
    let to = writer.integer(2);
    let outer_names = writer.names.len();
    let counter = format!("m{outer_names}");
    writer.names.extend(vec![(counter.clone(), u128::MAX); 2]);
    let body = block(writer, depth - 1);
    writer.names.truncate(outer_names);
    format!("S for {counter} in {from}..{to} {{ {body} }}")
}
