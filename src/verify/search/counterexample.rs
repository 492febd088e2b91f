//! A run that goes wrong, written out for people and for `sheaf run`.

use sheaf_dsl::ir::{ItemId, Program, RegisterId};
use sheaf_machine::{Algebra, Evaluator, Failure, Shape, Table, Value};

use super::case::{Case, Ending, Subject};
use super::shrink::Failing;

/// A register longer than this is given by its entries that are not blank, if they are few.
const SHORT_REGISTER: usize = 16;
/// Linux takes no single argument over 128 KiB.
const MAX_ARGUMENT_BYTES: usize = 100_000;

/// Made only from a run of the plain engine on exactly these inputs.
#[derive(Clone, Debug)]
pub struct Counterexample {
    item: ItemId,
    pub sizes: Vec<(String, u64)>,
    /// `None` if the program has only integers.
    pub algebra: Option<Algebra>,
    pub args: Vec<(String, Value)>,
    /// What `--input` is given: a whole register such as `A`, or one entry such as `a(0,1)`. All else is blank.
    pub inputs: Vec<(String, Vec<Value>)>,
    /// Whether the run reads registers or tables that `inputs` leaves out.
    pub has_blanks: bool,
    pub failure: Failure,
}

impl Counterexample {
    /// Runs the case once more, with nothing but what is written out.
    pub(super) fn confirm(subject: Subject, Failing { case, work, .. }: Failing) -> Option<Counterexample> {
        let run = case.run(subject, 2 * work + 10_000, &[]);
        let Ending::Failed(failure) = run.ending else { return None };
        let item = subject.item();
        let size_names = subject.machine().into_iter().flat_map(|machine| &machine.sizes);
        let mut names: Vec<_> =
            subject.arguments().into_iter().map(|param| item[param].name.clone()).collect();
        if item.function().is_some_and(|function| function.associative) {
            names[2] = "third".into();
        }
        let mut example = Counterexample {
            item: subject.id,
            sizes: size_names.map(|size| size.name.clone()).zip(case.sizes.iter().copied()).collect(),
            algebra: super::has_carrier_values(subject.program, subject.id).then(|| case.algebra.clone()),
            args: names.into_iter().zip(case.args.iter().cloned()).collect(),
            inputs: Vec::new(),
            has_blanks: run.entries.len() > case.entries.len(),
            failure: *failure,
        };
        for (table, args, value) in case.sorted_entries() {
            let name = match table {
                Table::Input(input) => &subject.program[input].name,
                Table::Parameter(param) => &item[param].name,
            };
            let entry = if args.is_empty() { name.clone() } else { format!("{name}({})", commas(args)) };
            example.inputs.push((entry, vec![value.clone()]));
        }
        if let Ok(evaluator) = Evaluator::new(&subject.request(&case.sizes, u64::MAX)) {
            example.add_registers(subject, &case, &evaluator.shape);
        }
        Some(example)
    }

    fn add_registers(&mut self, subject: Subject, case: &Case, shape: &Shape) {
        let Some(machine) = subject.machine() else { return };
        for (id, (register, values)) in machine.registers.iter().zip(&case.registers).enumerate() {
            if values.is_empty() {
                continue;
            }
            let blank = subject.blank(&case.algebra, register.ty);
            let given: Vec<_> = (0..).zip(values).filter(|(_, value)| **value != blank).collect();
            // In a list the empty word is easily overlooked.
            let is_list = if blank.to_string().is_empty() {
                given.len() == values.len()
            } else {
                !given.is_empty() && (values.len() <= SHORT_REGISTER || given.len() * 8 > values.len())
            };
            if is_list && commas(values).len() <= MAX_ARGUMENT_BYTES {
                self.inputs.push((register.name.clone(), values.clone()));
                continue;
            }
            self.has_blanks |= given.len() < values.len();
            let length = shape.length(RegisterId(id));
            for (cell, value) in given {
                let index =
                    register.length.as_ref().map(|_| format!("[{}]", cell % length)).unwrap_or_default();
                let entry = format!("{}({}){index}", register.name, shape.written(cell / length));
                self.inputs.push((entry, vec![value.clone()]));
            }
        }
    }

    /// The arguments with which `sheaf` shows the failure again.
    pub fn replay(&self, program: &Program) -> Vec<String> {
        let item = &program[self.item];
        let file = &program[item.file].name;
        let path = if file.starts_with('-') { format!("./{file}") } else { file.clone() };
        let mut words = vec!["run".into(), path, "--proc".into(), item.name.clone()];
        let mut option = |flag: &str, value: String| words.extend([flag.into(), value]);
        self.sizes.iter().for_each(|(name, size)| option("--size", format!("{name}={size}")));
        self.algebra.iter().for_each(|algebra| option("--over", algebra.to_string()));
        self.args.iter().for_each(|(name, value)| option("--arg", format!("{name}={value}")));
        self.inputs.iter().for_each(|(name, values)| option("--input", format!("{name}={}", commas(values))));
        words.push("--check".into());
        words
    }
}

fn commas(values: impl IntoIterator<Item = impl ToString>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(",")
}
