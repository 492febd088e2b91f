//! Programs that add up many expressions, none of which fails or leaves a 64-bit integer.

use crate::expressions::Form::*;
use crate::expressions::{Dialect, Writer};

const WORDS: Dialect = Dialect {
    forms: &[
        Sum,
        Sum,
        Negation,
        Product,
        Product,
        SafeDivision,
        Division,
        Division,
        Extreme,
        Power,
        Bits,
        Bits,
        Bits,
        Choice,
    ],
    literals: &[0, 1, 2, 3, -1, 63, 64, 65_536, 2_147_483_647, 4_294_967_296],
    factors: &[],
    divisors: &["4", "5", "(-3)", "(m + 1)"],
    exponents: &[],
    limit: 1 << 62,
};

/// `main(d: int)`, for `q = 4`, a `d` below 70 and a register `K` below 1000 in magnitude.
pub fn checksum_program(seed: u64, expressions: usize) -> String {
    let names = [("p", 16), ("q", 4), ("m", 4), ("d", 70), ("K", 999), ("K(p^(m))", 999), ("p[m]", 1)];
    let mut writer = Writer::new(seed, &WORDS, &names);
    let step = |_| format!("H <- (H * 31 + {} mod 1000000007) mod 1000000007;\n", writer.integer(3));
    let steps: String = (0..expressions).map(step).collect();
    format!(
        "size q; address p: q; register K, H: int;\nproc main(d: int) {{ for m in 0..q {{\n{steps}}} }}\n"
    )
}
