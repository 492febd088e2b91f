//! Terms in the notation of the language, for the notes on loops.

use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;
use sheaf_dsl::ir::Fold;

use crate::stop::Remainder;
use sheaf_kernel::{Form, Goal, LoopView, Op, Setting, Symbol, Term, Terms};

/// How tightly a piece of text binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    If,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Atom,
}

pub struct Names {
    variables: FxHashMap<Term, String>,
    registers: FxHashMap<Symbol, String>,
}

struct Writer<'a> {
    names: &'a Names,
    terms: &'a Terms,
    setting: &'a Setting<'a>,
    binders: usize,
}

impl Names {
    /// The names in scope at a loop. A register's value before the loop is written `A₀`.
    pub fn at_loop(view: &LoopView) -> Self {
        let (machine, item) = (view.setting.machine, &view.setting.program[view.frame.item]);
        let locals = view
            .frame
            .locals
            .iter()
            .zip(&item.locals)
            .filter_map(|(value, local)| Some(((*value)?, local.name.clone())));
        let registers = view
            .frame
            .now
            .registers
            .iter()
            .zip(&machine.registers)
            .map(|(&symbol, register)| (symbol, format!("{}₀", register.name)));
        Names { variables: locals.collect(), registers: registers.collect() }
    }

    pub fn form(&self, terms: &Terms, setting: &Setting, form: &Form) -> String {
        let (mut writer, (place, value)) = (Writer { names: self, terms, setting, binders: 0 }, form.after);
        let (address, value) = (writer.list(&setting.address), writer.term(value, Level::If));
        let guard = if terms.as_truth(place) == Some(true) {
            String::new()
        } else {
            format!(", ({})", writer.term(place, Level::If))
        };
        format!("{}({address}) = {value}{guard}", setting.machine[form.register].name)
    }
}

impl Writer<'_> {
    fn list(&mut self, terms: &[Term]) -> String {
        self.joined(terms, ", ", Level::If)
    }

    fn joined(&mut self, terms: &[Term], separator: &str, level: Level) -> String {
        terms.iter().map(|&term| self.term(term, level)).collect::<Vec<_>>().join(separator)
    }

    fn term(&mut self, term: Term, needed: Level) -> String {
        let (text, level) = self.bare(term);
        if level < needed { format!("({text})") } else { text }
    }

    fn bound(&self, index: usize) -> String {
        format!("x{}", "'".repeat(self.binders.saturating_sub(index + 1)))
    }

    fn bare(&mut self, term: Term) -> (String, Level) {
        let (terms, node) = (self.terms, &self.terms[term]);
        let mut part = |at: usize, level| self.term(node.parts[at], level);
        match &node.op {
            Op::If => (
                format!("if {} then {} else {}", part(0, Level::Or), part(1, Level::Or), part(2, Level::If)),
                Level::If,
            ),
            Op::Equal => (format!("{} = {}", part(0, Level::Sum), part(1, Level::Sum)), Level::Comparison),
            Op::Div => (format!("{} div {}", part(0, Level::Product), part(1, Level::Atom)), Level::Product),
            Op::Mod => (format!("{} mod {}", part(0, Level::Product), part(1, Level::Atom)), Level::Product),
            Op::Pow2 => (format!("2^{}", part(0, Level::Atom)), Level::Product),
            Op::Low => (format!("{}[<{}]", part(0, Level::Atom), part(1, Level::Sum)), Level::Atom),
            Op::Bit => (format!("{}[{}] = 1", part(0, Level::Atom), part(1, Level::Sum)), Level::Comparison),
            Op::Inverse => (format!("1 / {}", part(0, Level::Atom)), Level::Product),
            Op::Forall => (format!("forall({})", part(0, Level::If)), Level::Atom),
            Op::Witness(at) => (format!("some{at}"), Level::Atom),
            Op::Flip => (format!("flip({})", self.list(&node.parts)), Level::Atom),
            Op::Call => (format!("{}({})", part(0, Level::Atom), self.list(&node.parts[1..])), Level::Atom),
            Op::Embed => self.bare(node.parts[0]),
            Op::And if node.parts.is_empty() => ("true".into(), Level::Atom),
            Op::And => (self.joined(&node.parts, " and ", Level::And), Level::And),
            Op::Add => (self.joined(&node.parts, " + ", Level::Sum), Level::Sum),
            Op::Product | Op::Multiply => (self.joined(&node.parts, " * ", Level::Product), Level::Product),
            Op::NotNegative => (self.comparison(node.parts[0], ">="), Level::Comparison),
            Op::Not => match (&terms[node.parts[0]].op, &terms[node.parts[0]].parts[..]) {
                (Op::NotNegative, &[value]) => (self.comparison(value, "<"), Level::Comparison),
                (Op::Equal, sides) => (self.joined(sides, " ≠ ", Level::Sum), Level::Comparison),
                _ => (format!("not {}", part(0, Level::Comparison)), Level::And),
            },
            Op::Linear(_) => {
                let [plus, minus] = self.signed(term);
                let text = minus.iter().fold(plus.join(" + "), |text, next| {
                    if text.is_empty() { format!("-{next}") } else { format!("{text} - {next}") }
                });
                let level = if node.parts.is_empty() && minus.is_empty() { Level::Atom } else { Level::Sum };
                (if text.is_empty() { "0".into() } else { text }, level)
            }
            Op::Bound(index) => (self.bound(*index), Level::Atom),
            Op::Lambda(sorts) => {
                self.binders += sorts.len();
                let text = format!(
                    "{} => {}",
                    (0..sorts.len()).map(|at| self.bound(at)).collect::<Vec<_>>().join(", "),
                    self.term(node.parts[0], Level::If)
                );
                self.binders -= sorts.len();
                (text, Level::If)
            }
            Op::Fold(fold) => (self.fold(*fold, &node.parts), Level::Atom),
            Op::Apply(symbol) => {
                let name = self.name(term, *symbol);
                (
                    if node.parts.is_empty() { name } else { format!("{name}({})", self.list(&node.parts)) },
                    Level::Atom,
                )
            }
        }
    }

    /// The summands that are added, and those that are subtracted.
    fn signed(&mut self, term: Term) -> [Vec<String>; 2] {
        let ((summands, constant), mut sides) = (self.terms.summands(term), [vec![], vec![]]);
        for (scale, monomial) in summands {
            let text = self.term(monomial, Level::Product);
            sides[usize::from(scale.is_negative())].push(if scale.abs().is_one() {
                text
            } else {
                format!("{} * {text}", scale.abs())
            });
        }
        sides[usize::from(constant.is_negative())]
            .extend((!constant.is_zero()).then(|| constant.abs().to_string()));
        sides
    }

    fn comparison(&mut self, value: Term, sign: &str) -> String {
        let [left, right] =
            self.signed(value).map(|side| if side.is_empty() { "0".into() } else { side.join(" + ") });
        format!("{left} {sign} {right}")
    }

    fn fold(&mut self, fold: Fold, parts: &[Term]) -> String {
        let range = self.joined(&parts[..2], "..", Level::Sum);
        self.binders += 1;
        let (filter, body) =
            (self.terms[parts[2]].parts[0], self.term(self.terms[parts[3]].parts[0], Level::If));
        let filter = if self.terms.as_truth(filter) == Some(true) {
            String::new()
        } else {
            format!(" with {}", self.term(filter, Level::If))
        };
        let x = self.bound(0);
        self.binders -= 1;
        let start = match fold {
            Fold::Function(id) => format!("fold({}, ", self.setting.program[id].name),
            Fold::Product => "prod(".into(),
            Fold::Sum | Fold::Max | Fold::Min | Fold::Forall | Fold::Exists => {
                format!("{fold:?}(").to_lowercase()
            }
        };
        format!("{start}{x} in {range}{filter}: {body})")
    }

    fn name(&self, term: Term, symbol: Symbol) -> String {
        let Setting { program, machine, sizes, address, .. } = self.setting;
        let size = sizes.iter().position(|&size| size == term).map(|at| &machine.sizes[at].name);
        let field = address.iter().position(|&field| field == term).map(|at| &machine.fields[at].name);
        match symbol {
            Symbol::Input(id) => program[id].name.clone(),
            Symbol::Function(id) => program[id].name.clone(),
            Symbol::Fresh(number) => {
                let name =
                    size.or(field).or(self.names.variables.get(&term)).or(self.names.registers.get(&symbol));
                name.cloned().unwrap_or_else(|| format!("v{number}"))
            }
        }
    }
}

/// A term of a goal, for the log.
pub fn written(goal: &Goal, term: Term) -> String {
    let names = Names { variables: FxHashMap::default(), registers: FxHashMap::default() };
    Writer { names: &names, terms: &goal.terms, setting: goal.setting, binders: 0 }.term(term, Level::If)
}

pub fn written_remainders(goal: &Goal, remainders: &[Remainder]) -> String {
    let each = |remainder: &Remainder| {
        format!("{} where {}", written(goal, remainder.value), written(goal, remainder.condition))
    };
    remainders.iter().map(each).collect::<Vec<_>>().join("; ")
}
