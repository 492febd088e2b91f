//! Seeded random programs that run, for comparing one way of running with another.
//!
//! They lean towards what engines treat specially: loops of moves and of reductions, guards on the
//! address, values near the end of a word, and now and then a step that fails.

use fastrand::Rng;
use sheaf_dsl::ir::{ItemId, Program};

use super::{Algebra, Request};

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
        let mut rng = Rng::with_seed(seed);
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
        let (carrier, over) = carriers[rng.usize(..carriers.len())];
        let mut sizes = vec![0; FIELDS.len()];
        for _ in 0..rng.u64(0..=max_bits).max(rng.u64(0..=max_bits)) {
            sizes[rng.usize(..FIELDS.len())] += 1;
        }
        let growing = ["z", "q", "words"].contains(&over);
        let (risky, products) = (rng.u8(..4) == 0, if growing { 2 } else { usize::MAX });
        let mut writer =
            Writer { rng, carrier, sheaf: None, risky, products, divides: over != "q" || max_bits < 6 };
        let body: String =
            (0..writer.rng.usize(2..10)).map(|_| format!("  {}\n", writer.statement())).collect();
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
        (request.algebra, request.inputs.seed) = (self.algebra.clone(), Some(self.seed));
        request
    }
}

/// The last item of a name that is no copy.
pub fn item(program: &Program, name: &str) -> ItemId {
    let named = program.item_ids().filter(|&id| program[id].name == name && program[id].copy_of.is_none());
    named.last().unwrap_or_else(|| panic!("there is no `{name}`"))
}

struct Writer {
    rng: Rng,
    carrier: &'static str,
    /// The field whose sheaf `m` the step may read across.
    sheaf: Option<&'static str>,
    /// Whether to write expressions that may fail.
    risky: bool,
    /// How many more products of two registers may be written, where values grow with each.
    products: usize,
    divides: bool,
}

impl Writer {
    fn any<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn statement(&mut self) -> String {
        self.sheaf = None;
        if self.rng.u8(..4) == 0 {
            return self.step();
        }
        let index = self.rng.usize(..FIELDS.len());
        let (field, width) = (FIELDS[index], WIDTHS[index]);
        self.sheaf = Some(field);
        let body = match self.rng.u8(..7) {
            0..3 => self.fetch(field),
            3 => self.reduction(field),
            4 if self.rng.bool() => self.reduction(field),
            // As in a scan, another step uses the reduction's values on the way.
            4 => format!("{} {}", self.step(), self.reduction(field)),
            _ => (0..self.rng.usize(1..3)).map(|_| self.step()).collect::<Vec<_>>().join(" "),
        };
        let (direction, from) = (self.any(&["", "", "reverse "]), self.any(&[0, 0, 0, 1]));
        let beyond = if self.risky && self.rng.u8(..12) == 0 { " + 1" } else { "" };
        format!("for m in {direction}{from}..{width}{beyond} {{ {body} }}")
    }

    fn fetch(&mut self, field: &str) -> String {
        let (other, number) = (self.any(&FIELDS), self.rng.i8(-3..9));
        let guard = match self.rng.u8(..7) {
            0 => format!("{field}[m] != ({number})[m]"),
            1 | 2 => format!("{field}[m] != {other}[m]"),
            3 => "true".into(),
            4 => format!("{field}[<m] < {other}[<m + 1] <= 2^m + {field}[<m]"),
            5 => format!("{field}[m] != ({field} - ({number}))[m]"),
            _ => self.on_address(),
        };
        let guard = if self.rng.bool() { guard } else { format!("{guard} and {}", self.on_address()) };
        let register = self.any(&["A", "A", "B", "N"]);
        match self.rng.u8(..5) {
            0 => format!("A, N <- A({field}^(m)), N({field}^(m)), ({guard});"),
            1 => format!("{register} <- if {guard} then {register}({field}^(m)) else {register};"),
            _ => format!("{register} <- {register}({field}^(m)), ({guard});"),
        }
    }

    fn reduction(&mut self, field: &str) -> String {
        let own = self.any(&["A", "A", "B", "N"]);
        let across = format!("{own}({field}^(m))");
        let value = match (own, self.rng.u8(..4)) {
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
        if self.rng.bool() {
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
        let targets = self.any(&["A", "A", "B", "N", "M", "A, B", "N, M", "B, N"]);
        let value = |target| if matches!(target, "A" | "B") { self.value(2) } else { self.integer(2) };
        let values = targets.split(", ").map(value).collect::<Vec<_>>().join(", ");
        match self.rng.u8(..3) {
            0 => format!("{targets} <- {values};"),
            1 => format!("{targets} <- {values}, ({});", self.on_address()),
            _ => format!("{targets} <- {values}, ({});", self.condition(2)),
        }
    }

    fn read(&mut self, registers: &[&str]) -> String {
        let register = self.any(registers);
        self.sheaf
            .filter(|_| self.rng.bool())
            .map_or(register.into(), |field| format!("{register}({field}^(m))"))
    }

    fn on_address(&mut self) -> String {
        let (field, other, number) = (self.any(&FIELDS), self.any(&FIELDS), self.rng.u8(..3));
        match self.rng.u8(..6) {
            0 | 1 => format!("{field}[{number}] = {}", self.rng.u8(..2)),
            2 => format!("{field} = {number}"),
            3 => format!("{field} > {number}"),
            4 => format!("{field} < {other}"),
            _ => format!("({field} + {other}) mod 3 != {number}"),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.on_address() };
        match self.rng.u8(..8) {
            0 => self.on_address(),
            1 => format!("not ({})", self.condition(depth)),
            2 => {
                format!("({} {} {})", self.condition(depth), self.any(&["and", "or"]), self.condition(depth))
            }
            3 => format!("({}) = ({})", self.condition(depth), self.condition(depth)),
            4 => format!("{} {} {}", self.read(&["A", "B"]), self.any(&["=", "!="]), self.value(depth)),
            _ => format!(
                "{} {} {}",
                self.integer(depth),
                self.any(&["<", "<=", ">", ">=", "=", "!="]),
                self.integer(depth)
            ),
        }
    }

    fn integer(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.rng.u8(..12) {
                0 => self
                    .any(&["2147483647", "(-2147483648)", "4611686018427387904", "(-9223372036854775808)"])
                    .into(),
                1 | 2 => format!("({})", self.rng.i8(-3..9)),
                3..6 => self.any(&FIELDS).into(),
                6 if self.sheaf.is_some() => "m".into(),
                _ => self.read(&["N", "M"]),
            };
        };
        let (x, y) = (self.integer(depth), self.integer(depth));
        let count = match self.rng.u8(..6) {
            0 => self.any(&[30, 31, 32, 62, 63, 64]).to_string(),
            1 | 2 => self.rng.u8(..4).to_string(),
            _ => format!("({y}) mod 7{}", if self.risky && self.rng.u8(..4) == 0 { " - 1" } else { "" }),
        };
        match self.rng.u8(..20) {
            0..4 => format!("({x} {} {y})", self.any(&["+", "-"])),
            4 => format!("({x} * {})", self.any(&["3", "(-65536)", "i", "(j - 2)"])),
            5 => format!("({x} mod 70000 * ({y} mod 70000))"),
            6 => format!(
                "({x} {} {})",
                self.any(&["div", "mod"]),
                self.any(&["4", "5", "(-3)", "(-1)", "(k + 1)"])
            ),
            7 if self.risky => format!("({x} {} {y})", self.any(&["div", "mod"])),
            7 => format!("(if {y} = 0 then 1 else {x} {} {y})", self.any(&["div", "mod"])),
            8 | 9 => format!("({x})[{}{count}]", self.any(&["", "<", ">="])),
            10 => format!("flip({x}, {count})"),
            11 => format!("({}^({count}))", self.any(&["2", "(-3)", "(N mod 5)"])),
            12 => format!("pick({}, {x}, {y})", self.condition(depth)),
            13 if self.risky => format!("half({x} + 95)"),
            13 => format!("(-{x})"),
            14 | 15 => format!("(if {} then {x} else {y})", self.condition(depth)),
            _ => x,
        }
    }

    fn value(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.read(&["A", "B"]) };
        let (x, y) = (self.value(depth), self.value(depth));
        let is_field = self.carrier == "field" && self.divides;
        match self.rng.u8(..13) {
            0 | 1 if self.may_multiply() => format!("({x} * {y})"),
            2 => format!("(if {} then {x} else {y})", self.condition(depth)),
            3 => format!("(if {} then {x} else 1)", self.on_address()),
            4 if self.may_multiply() => format!("({x})^({})", self.any(&["2", "i[0]", "N mod 3"])),
            _ if self.carrier == "monoid" => x,
            5..8 => format!("({x} {} {y})", self.any(&["+", "-"])),
            8 => format!("({} - {x})", self.integer(depth)),
            9 if is_field && self.risky && self.may_multiply() => format!("({x} / {y})"),
            9 if is_field && self.may_multiply() => format!("(if {y} = 0 then {x} else {x} / {y})"),
            10 if self.products > 2 => format!("((if false then A else 3)^(N[<14] + 5000 * j) * {x})"),
            11 => format!("(-{x})"),
            _ => x,
        }
    }
}
