//! Programs that run, for comparing one way of running with another.
//!
//! They lean towards what engines treat specially: loops of moves and of reductions, guards on the
//! address, values near the end of a word, and now and then a step that fails.

use sheaf_dsl::ir::Program;
use sheaf_machine::{Algebra, Request};

use crate::expressions::Form::*;
use crate::expressions::{Dialect, Writer};
use crate::{Choose, item};

const STEPS: Dialect = Dialect {
    forms: &[
        Same,
        Same,
        Same,
        Sum,
        Sum,
        Sum,
        Sum,
        Negation,
        Multiple,
        Product,
        SafeDivision,
        Division,
        Extreme,
        Power,
        Bits,
        Bits,
        Bits,
        Choice,
        Choice,
        Call,
        Call,
    ],
    literals: &[-3, -2, -1, 0, 1, 2, 3, 5, 8, i32::MAX as i64, i32::MIN as i64, 1 << 62, i64::MIN],
    factors: &[("3", 3), ("(-65536)", 65_536), ("i", u128::MAX), ("(j - 2)", u128::MAX)],
    divisors: &["4", "5", "(-3)", "(-1)", "(k + 1)"],
    exponents: &[],
    limit: u128::MAX,
};

const FIELDS: [&str; 3] = ["i", "j", "k"];
const WIDTHS: [&str; 3] = ["a", "b", "c"];

/// A procedure `main` on the fields i, j and k, whose widths are the sizes a, b and c.
pub struct RandomProgram {
    pub text: String,
    pub sizes: Vec<u64>,
    pub algebra: Algebra,
    pub seed: u64,
}

impl RandomProgram {
    /// The machine has at most `2^max_bits` processors.
    pub fn new(seed: u64, max_bits: u64) -> RandomProgram {
        let mut writer = Writer::new(seed, &STEPS, &[]);
        let rng = &mut writer.rng;
        let carriers = [
            ("ring", "z"),
            ("ring", "z"),
            ("ring", "gf:2"),
            ("ring", "gf:65537"),
            ("field", "gf:3"),
            ("field", "gf:2147483647"),
            ("field", "gf:2147483647"),
            ("field", "gf:2147483659"),
            ("field", "gf:9223372036854775783"),
            ("field", "gf:18446744073709551629"),
            ("field", "q"),
            ("field", "f64"),
            ("monoid", "add"),
            ("monoid", "max"),
            ("monoid", "words"),
            ("monoid", "mat2:7"),
        ];
        let (carrier, over) = rng.any(&carriers);
        let mut sizes = vec![0; FIELDS.len()];
        for _ in 0..rng.u64(0..=max_bits).max(rng.u64(0..=max_bits)) {
            sizes[rng.usize(..FIELDS.len())] += 1;
        }
        writer.is_risky = rng.one_in(4);
        let products = if ["z", "q", "words"].contains(&over) { 2 } else { usize::MAX };
        let statements = writer.rng.usize(2..10);
        let mut author =
            Author { writer, carrier, sheaf: None, products, divides: over != "q" || max_bits < 6 };
        let body: String = (0..statements).map(|_| format!("  {}\n", author.statement())).collect();
        let text = format!(
            "size a, b, c;\naddress i: a, j: b, k: c;\nregister A, B: {carrier};\nregister N, M: int;\n\
             fn pick(up: bool, x: int, y: int): int {{ if up then max(x, y) else min(x, y) }}\n\
             fn half(x: nat): nat requires x < 1000 {{ x div 2 }}\n\
             proc main {{\n{body}}}\n"
        );
        RandomProgram { text, sizes, algebra: over.parse().expect("these are carriers"), seed }
    }

    pub fn load(&self) -> Program {
        sheaf_load::text("random.cube", &self.text).unwrap_or_else(|error| panic!("{error}\n{}", self.text))
    }

    /// A run on random registers.
    pub fn request<'p>(&self, program: &'p Program) -> Request<'p> {
        let mut request = Request::new(program, item(program, "main"), self.sizes.clone());
        request.algebra = self.algebra.clone();
        request.inputs.seed = Some(self.seed);
        request
    }
}

struct Author {
    writer: Writer,
    carrier: &'static str,
    /// The field whose sheaf `m` the step may read across.
    sheaf: Option<&'static str>,
    /// How many more products of two registers may be written, where values grow with each.
    products: usize,
    divides: bool,
}

impl Author {
    fn statement(&mut self) -> String {
        if self.writer.rng.one_in(4) {
            self.enter(None);
            return self.step();
        }
        let index = self.writer.rng.usize(..FIELDS.len());
        let (field, width) = (FIELDS[index], WIDTHS[index]);
        self.enter(Some(field));
        let body = match self.writer.rng.u8(..14) {
            0..6 => self.fetch(field),
            6..9 => self.reduction(field),
            // As in a scan, another step uses the reduction's values on the way.
            9 => format!("{} {}", self.step(), self.reduction(field)),
            10 | 11 => format!("{} {}", self.step(), self.step()),
            _ => self.step(),
        };
        let direction = self.writer.rng.any(&["", "", "reverse "]);
        let from = self.writer.rng.any(&[0, 0, 0, 1]);
        let beyond = if self.writer.is_risky && self.writer.rng.one_in(12) { " + 1" } else { "" };
        format!("for m in {direction}{from}..{width}{beyond} {{ {body} }}")
    }

    /// Tells the writer what can be read inside a loop over a field's sheaves, or outside any.
    fn enter(&mut self, sheaf: Option<&'static str>) {
        self.sheaf = sheaf;
        let mut names = Vec::from(FIELDS.map(String::from));
        names.extend(sheaf.map(|_| "m".into()));
        names.extend((0..6).map(|_| self.read(&["N", "M"])));
        self.writer.names = names.into_iter().map(|name| (name, u128::MAX)).collect();
        self.writer.tests = vec![self.on_address(), self.on_address()];
        let relation = self.writer.rng.any(&["=", "!="]);
        let comparison = format!("{} {relation} {}", self.read(&["A", "B"]), self.value(1));
        self.writer.tests.push(comparison);
    }

    fn fetch(&mut self, field: &str) -> String {
        let (other, number) = (self.writer.rng.any(&FIELDS), self.writer.rng.i8(-3..9));
        let guard = match self.writer.rng.u8(..7) {
            0 => format!("{field}[m] != ({number})[m]"),
            1 | 2 => format!("{field}[m] != {other}[m]"),
            3 => "true".into(),
            4 => format!("{field}[<m] < {other}[<m + 1] <= 2^m + {field}[<m]"),
            5 => format!("{field}[m] != ({field} - ({number}))[m]"),
            _ => self.on_address(),
        };
        let guard = if self.writer.rng.bool() { guard } else { format!("{guard} and {}", self.on_address()) };
        let register = self.writer.rng.any(&["A", "A", "B", "N"]);
        match self.writer.rng.u8(..5) {
            0 => format!("A, N <- A({field}^(m)), N({field}^(m)), ({guard});"),
            1 => format!("{register} <- if {guard} then {register}({field}^(m)) else {register};"),
            _ => format!("{register} <- {register}({field}^(m)), ({guard});"),
        }
    }

    fn reduction(&mut self, field: &str) -> String {
        let own = self.writer.rng.any(&["A", "A", "B", "N"]);
        let across = format!("{own}({field}^(m))");
        let value = match (own, self.writer.rng.u8(..4)) {
            ("N", 0) => format!("max(N, {across})"),
            ("N", 1) => format!("if N < {across} then N else {across}"),
            ("N", _) => format!("{across} + N"),
            (_, 0) if self.may_multiply() => {
                format!("if {field}[m] = 0 then {own} * {across} else {across} * {own}")
            }
            _ if self.carrier != "monoid" => format!("{own} + {across}"),
            _ if self.may_multiply() => format!("{own} * {across}"),
            _ => across,
        };
        if self.writer.rng.bool() {
            format!("{own} <- {value};")
        } else {
            format!("{own} <- {value}, ({});", self.on_address())
        }
    }

    fn may_multiply(&mut self) -> bool {
        self.products = self.products.saturating_sub(1);
        self.products > 0
    }

    fn step(&mut self) -> String {
        let targets = self.writer.rng.any(&["A", "A", "B", "N", "M", "A, B", "N, M", "B, N"]);
        let value = |target| if matches!(target, "A" | "B") { self.value(2) } else { self.writer.integer(2) };
        let values = targets.split(", ").map(value).collect::<Vec<_>>().join(", ");
        match self.writer.rng.u8(..3) {
            0 => format!("{targets} <- {values};"),
            1 => format!("{targets} <- {values}, ({});", self.on_address()),
            _ => format!("{targets} <- {values}, ({});", self.writer.condition(2)),
        }
    }

    fn read(&mut self, registers: &[&str]) -> String {
        let register = self.writer.rng.any(registers);
        self.sheaf
            .filter(|_| self.writer.rng.bool())
            .map_or(register.into(), |field| format!("{register}({field}^(m))"))
    }

    fn on_address(&mut self) -> String {
        let (field, other, number) =
            (self.writer.rng.any(&FIELDS), self.writer.rng.any(&FIELDS), self.writer.rng.u8(..3));
        match self.writer.rng.u8(..6) {
            0 | 1 => format!("{field}[{number}] = {}", self.writer.rng.u8(..2)),
            2 => format!("{field} = {number}"),
            3 => format!("{field} > {number}"),
            4 => format!("{field} < {other}"),
            _ => format!("({field} + {other}) mod 3 != {number}"),
        }
    }

    fn value(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.read(&["A", "B"]) };
        let (x, y) = (self.value(depth), self.value(depth));
        let is_field = self.carrier == "field" && self.divides;
        match self.writer.rng.u8(..13) {
            0 | 1 if self.may_multiply() => format!("({x} * {y})"),
            2 => format!("(if {} then {x} else {y})", self.writer.condition(depth)),
            3 => format!("(if {} then {x} else 1)", self.on_address()),
            4 if self.may_multiply() => format!("({x})^({})", self.writer.rng.any(&["2", "i[0]", "N mod 3"])),
            _ if self.carrier == "monoid" => x,
            5..8 => format!("({x} {} {y})", self.writer.rng.any(&["+", "-"])),
            8 => format!("({} - {x})", self.writer.integer(depth)),
            9 if is_field && self.writer.is_risky && self.may_multiply() => format!("({x} / {y})"),
            9 if is_field && self.may_multiply() => format!("(if {y} = 0 then {x} else {x} / {y})"),
            10 if self.products > 2 => format!("((if false then A else 3)^(N[<14] + 5000 * j) * {x})"),
            11 => format!("(-{x})"),
            _ => x,
        }
    }
}
