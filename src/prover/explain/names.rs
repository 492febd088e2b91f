//! What the symbols of a goal are called in a message.

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::RegisterId;
use sheaf_kernel::{Label, Setting, State, Symbol, Term, Terms};

use crate::syntax::symbol;

const LETTERS: [&str; 6] = ["x", "y", "z", "u", "v", "w"];

pub struct Names<'a> {
    pub setting: &'a Setting<'a>,
    /// The variables that the source has no name for.
    variables: FxHashMap<Term, String>,
    states: FxHashMap<Symbol, String>,
    /// The states that were named after their registers, in order.
    pub explained: Vec<(String, Label)>,
}

impl<'a> Names<'a> {
    pub fn new(setting: &'a Setting<'a>) -> Self {
        Names {
            setting,
            variables: FxHashMap::default(),
            states: FxHashMap::default(),
            explained: Vec::new(),
        }
    }

    /// Calls each register's value in this state `A₀`.
    pub fn start_from(&mut self, state: &State) {
        for (&symbol, register) in state.registers.iter().zip(&self.setting.machine.registers) {
            self.states.insert(symbol, format!("{}₀", register.name));
        }
    }

    /// The name of a variable, or of what an application applies.
    pub fn of(&mut self, terms: &Terms, term: Term) -> String {
        let Setting { program, machine, sizes, address, .. } = self.setting;
        if let Some(size) = sizes.iter().position(|&size| size == term) {
            return machine.sizes[size].name.clone();
        }
        if let Some(field) = address.iter().position(|&field| field == term) {
            return machine.fields[field].name.clone();
        }
        match symbol(terms, term) {
            Some(Symbol::Input(id)) => program[id].name.clone(),
            Some(Symbol::Function(id)) => program[id].name.clone(),
            Some(fresh @ Symbol::Fresh(_)) => match terms.label(fresh) {
                Some(label) => self.labelled(fresh, label),
                None => self.variable(term),
            },
            None => self.variable(term),
        }
    }

    pub fn is_register(&self, terms: &Terms, term: Term) -> bool {
        let label = symbol(terms, term).and_then(|symbol| terms.label(symbol));
        matches!(label, Some(Label::Entry(_) | Label::After(..) | Label::Round(..)))
    }

    /// Lets other variables have the letters of these.
    pub fn release(&mut self, variables: &[Term]) {
        self.variables.retain(|variable, _| !variables.contains(variable));
    }

    fn labelled(&mut self, symbol: Symbol, label: Label) -> String {
        if let Some(name) = self.states.get(&symbol) {
            return name.clone();
        }
        let Setting { program, machine, .. } = self.setting;
        let mut name = match label {
            Label::Local(item, local) => return program[item][local].name.clone(),
            Label::Entry(register) if self.is_written(register) => {
                return format!("old {}", machine[register].name);
            }
            Label::Entry(register) => return machine[register].name.clone(),
            Label::After(register, _) | Label::Round(register, _) => machine[register].name.clone(),
            Label::Steps(_) => "steps".to_owned(),
        };
        while self.explained.iter().any(|(taken, _)| *taken == name) {
            name.push('′');
        }
        self.states.insert(symbol, name.clone());
        self.explained.push((name.clone(), label));
        name
    }

    fn is_written(&self, register: RegisterId) -> bool {
        let program = self.setting.program;
        program.written(&program[self.setting.item].body).contains(&register)
    }

    fn variable(&mut self, term: Term) -> String {
        if let Some(name) = self.variables.get(&term) {
            return name.clone();
        }
        let Setting { program, machine, item, .. } = self.setting;
        let params = program[*item].params().iter().map(|param| &param.name);
        let fields = machine.fields.iter().map(|field| &field.name);
        let sizes = machine.sizes.iter().map(|size| &size.name);
        let taken: Vec<_> = params.chain(fields).chain(sizes).chain(self.variables.values()).collect();
        let mut candidates =
            (0..).flat_map(|primes| LETTERS.map(|letter| format!("{letter}{}", "′".repeat(primes))));
        let name = candidates.find(|name| !taken.contains(&name)).expect("there are names without end");
        self.variables.insert(term, name.clone());
        name
    }
}
