//! What stays fixed through the proof of one item: its machine, and what it may rest on.

use sheaf_dsl::ir::{Carrier, ItemId, Local, Machine, Program, RegisterId};

use crate::uses::Uses;
use crate::{Label, Op, Sort, State, Term, Terms};

static NO_MACHINE: Machine = Machine::NONE;

pub struct Setting<'p> {
    pub program: &'p Program,
    pub item: ItemId,
    pub machine: &'p Machine,
    pub sizes: Vec<Term>,
    pub widths: Vec<Term>,
    /// The address at which claims are proved. Outside an assertion's own proof, all that is assumed
    /// of it is that it lies in the machine.
    pub address: Vec<Term>,
    /// The state on entry.
    pub start: State,
    /// The item's `decreases`, on entry.
    pub(crate) measure: Vec<Term>,
    pub(crate) uses: Uses,
}

impl<'p> Setting<'p> {
    /// The widths and the measure are expressions, which can be read only once the rest is there.
    pub(crate) fn new(program: &'p Program, item: ItemId, terms: &mut Terms) -> Self {
        let machine = program[item].machine.map_or(&NO_MACHINE, |machine| &program[machine]);
        Setting {
            program,
            item,
            machine,
            sizes: machine.sizes.iter().map(|_| terms.variable(Sort::Int)).collect(),
            widths: Vec::new(),
            address: machine.fields.iter().map(|_| terms.variable(Sort::Int)).collect(),
            start: State {
                registers: (0..machine.registers.len())
                    .map(|at| terms.labelled_symbol(Label::Entry(RegisterId(at))))
                    .collect(),
                steps: terms.number(0),
            },
            measure: Vec::new(),
            uses: Uses::of(program, item),
        }
    }

    pub fn carrier(&self) -> Option<Carrier> {
        self.program[self.item].carrier
    }

    /// Whether the values of a sort form a commutative ring.
    pub fn is_ring(&self, sort: Sort) -> bool {
        match sort {
            Sort::Int => true,
            Sort::Bool | Sort::Function(..) => false,
            Sort::Carrier => self.carrier() >= Some(Carrier::Ring),
        }
    }

    /// Whether another item may be relied on without condition.
    pub fn is_settled(&self, other: ItemId) -> bool {
        self.may_use(other) && !self.uses.is_in_cycle(other)
    }

    /// Whether another item may be relied on where its measure is below this one's.
    pub fn is_in_cycle(&self, other: ItemId) -> bool {
        self.may_use(other) && self.uses.is_in_cycle(other)
    }

    /// Whether what is proved of another item applies here, and is proved before this one counts.
    fn may_use(&self, other: ItemId) -> bool {
        let this = &self.program[self.item];
        let used = &self.program[other];
        let has_its_laws = used.carrier <= this.carrier;
        let has_its_machine = used.machine.is_none() || used.machine == this.machine;
        self.uses.contains(other) && has_its_laws && has_its_machine
    }

    /// Whether these are closed terms of the types of an item's parameters.
    pub(crate) fn are_arguments(&self, terms: &Terms, item: ItemId, args: &[Term]) -> bool {
        let fits = |(param, &arg): (&Local, &Term)| match &param.signature {
            None => terms.is_value(arg, Sort::of(param.ty)),
            Some(signature) => {
                let binds = Op::Lambda(signature.iter().map(|&ty| Sort::of(ty)).collect());
                terms[arg].op == binds && terms[arg].sort == Sort::of(param.ty) && terms.is_closed(arg)
            }
        };
        let params = self.program[item].params();
        params.len() == args.len() && params.iter().zip(args).all(fits)
    }

    pub fn read(&self, terms: &mut Terms, state: &State, register: RegisterId, address: &[Term]) -> Term {
        terms.apply(state.registers[register.0], address.to_vec(), Sort::of(self.machine[register].ty))
    }

    /// That an address lies in the machine.
    pub fn inside(&self, terms: &mut Terms, address: &[Term]) -> Term {
        fit_their_widths(terms, address, &self.widths)
    }

    /// That a formula about [`Self::address`] holds at every address. Fields that it does not mention
    /// are left out, as each has at least one value.
    pub fn everywhere(&self, terms: &mut Terms, formula: Term) -> Term {
        let all_fields = self.address.iter().copied().zip(self.widths.iter().copied());
        let mentioned = all_fields.filter(|&(field, _)| terms.mentions(formula, &[field]));
        let (fields, widths): (Vec<_>, Vec<_>) = mentioned.unzip();
        let inside = fit_their_widths(terms, &fields, &widths);
        let case = terms.implies(inside, formula);
        terms.forall(&fields, case)
    }
}

fn fit_their_widths(terms: &mut Terms, fields: &[Term], widths: &[Term]) -> Term {
    let mut bounds = Vec::new();
    for (&field, &width) in fields.iter().zip(widths) {
        bounds.push(formula!(terms; within(field, 0, pow2(width))));
    }
    terms.and(bounds)
}
