//! One input to try, and what the plain engine makes of it.

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Carrier, Item, ItemId, ItemKind, LocalId, Machine, Program, RegisterId, Span, Type};
use sheaf_machine::{Algebra, Budget, Failure, FailureKind, Request, Session, Table, Value};

use super::fill::Fill;

/// What setting up a run costs, in the engine's units of work.
const WORK_PER_RUN: u64 = 300;

/// The item that is searched.
#[derive(Clone, Copy)]
pub struct Subject<'p> {
    pub program: &'p Program,
    pub id: ItemId,
}

impl<'p> Subject<'p> {
    pub fn item(self) -> &'p Item {
        &self.program[self.id]
    }

    pub fn machine(self) -> Option<&'p Machine> {
        self.item().machine.map(|machine| &self.program[machine])
    }

    pub fn is_procedure(self) -> bool {
        matches!(self.item().kind, ItemKind::Procedure)
    }

    /// The parameter behind each of a case's arguments. An associative function takes a third.
    pub fn arguments(self) -> Vec<LocalId> {
        let params = self.item().params().iter().enumerate();
        let values = params.filter(|(_, param)| param.signature.is_none()).map(|(index, _)| LocalId(index));
        let third = self.item().function().filter(|function| function.associative).map(|_| LocalId(1));
        values.chain(third).collect()
    }

    pub fn type_of(self, cell: &Cell) -> Type {
        match cell {
            Cell::Argument(index) => self.item()[self.arguments()[*index]].ty,
            Cell::Register(register, _) => self.machine().map_or(Type::Int, |machine| machine[*register].ty),
            Cell::Entry(Table::Input(input), _) => self.program[*input].result,
            Cell::Entry(Table::Parameter(param), _) => self.item()[*param].ty,
        }
    }

    /// What a run takes for a value that it is not given.
    pub fn blank(self, algebra: &Algebra, ty: Type) -> Value {
        match ty {
            Type::Int | Type::Nat => 0.into(),
            Type::Bool => Value::Bool(false),
            Type::Carrier if self.item().carrier.is_some_and(Carrier::is_monoid) => algebra.one(),
            Type::Carrier => algebra.zero(),
        }
    }

    /// A checked run on the plain engine, with no input yet.
    pub fn request(self, sizes: &[u64], work: u64) -> Request<'p> {
        let mut request = Request::new(self.program, self.id, sizes.to_vec());
        request.check = true;
        request.budget = Budget { depth: 2000, value_bytes: 1 << 17, ..Budget::of_work(work) };
        request
    }
}

/// One value of an input.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// A position in [`Case::args`].
    Argument(usize),
    Register(RegisterId, u64),
    Entry(Table, Vec<Value>),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub sizes: Vec<u64>,
    pub algebra: Algebra,
    pub args: Vec<Value>,
    /// Empty for a lemma or a function.
    pub registers: Vec<Vec<Value>>,
    pub entries: FxHashMap<(Table, Vec<Value>), Value>,
    /// Gives the other table entries. Without it they are blank.
    pub fill: Option<Fill>,
}

pub enum Ending {
    Passed,
    Failed(Box<Failure>),
    /// The case does not meet the precondition.
    Rejected,
    /// The work ran out; `started` tells whether the precondition was passed by then.
    Exhausted {
        started: bool,
    },
}

pub struct Run {
    pub ending: Ending,
    pub work: u64,
    /// The table entries that a failed run read.
    pub entries: Vec<(Table, Vec<Value>, Value)>,
    /// Of the claims asked about, those whose guard held somewhere.
    pub guards_met: Vec<Span>,
}

impl Case {
    pub fn get(&self, subject: Subject, cell: &Cell) -> Value {
        match cell {
            Cell::Argument(index) => self.args[*index].clone(),
            Cell::Register(register, address) => self.registers[register.0][*address as usize].clone(),
            Cell::Entry(table, args) => {
                let ty = subject.type_of(cell);
                self.entry(*table, args, ty).unwrap_or_else(|| subject.blank(&self.algebra, ty))
            }
        }
    }

    /// A table entry, unless it is left blank.
    pub fn entry(&self, table: Table, args: &[Value], ty: Type) -> Option<Value> {
        let given = self.entries.get(&(table, args.to_vec())).cloned();
        given.or_else(|| Some(self.fill.as_ref()?.entry(table, args, ty)))
    }

    pub fn set(&mut self, cell: &Cell, value: Value) {
        match cell {
            Cell::Argument(index) => self.args[*index] = value,
            Cell::Register(register, address) => self.registers[register.0][*address as usize] = value,
            Cell::Entry(table, args) => drop(self.entries.insert((*table, args.clone()), value)),
        }
    }

    /// The table entries that are given, in the order in which people would list them.
    pub fn sorted_entries(&self) -> Vec<(Table, &[Value], &Value)> {
        let mut entries: Vec<_> =
            self.entries.iter().map(|((table, args), value)| (*table, &args[..], value)).collect();
        entries.sort_by_cached_key(|(table, args, _)| {
            (*table, args.iter().map(|arg| (arg.as_int().cloned(), arg.to_string())).collect::<Vec<_>>())
        });
        entries
    }

    /// Runs the case with every claim checked, for at most this much work.
    pub fn run(&self, subject: Subject, work: u64, guarded: &[Span]) -> Run {
        let other_entries = |table, args: &[Value], ty| {
            let filled = self.fill.as_ref().map(|fill| fill.entry(table, args, ty));
            filled.unwrap_or_else(|| subject.blank(&self.algebra, ty))
        };
        let mut request = subject.request(&self.sizes, work);
        request.algebra = self.algebra.clone();
        request.args.clone_from(&self.args);
        request.inputs.tables.clone_from(&self.entries);
        for (index, values) in self.registers.iter().enumerate() {
            request.inputs.registers.insert(RegisterId(index), values.clone().into());
        }
        request.other_entries = Some(&other_entries);
        request.record_reads = true;

        let cells: u64 = self.registers.iter().map(|values| values.len() as u64).sum();
        let setup = WORK_PER_RUN + 2 * cells;
        let mut run =
            Run { ending: Ending::Passed, work: setup, entries: Vec::new(), guards_met: Vec::new() };
        let session = match Session::new(&request) {
            Ok(session) => session,
            Err(failure) => return Run { ending: ending(subject, failure), ..run },
        };
        if let Err(failure) = session.run() {
            run.ending = ending(subject, failure);
        }
        run.work += session.evaluator.spent().min(work);
        run.guards_met.extend(guarded.iter().filter(|&&claim| session.evaluator.met_guard(claim)));
        if matches!(run.ending, Ending::Failed(_)) {
            run.entries = session.evaluator.reads();
        }
        run
    }
}

fn ending(subject: Subject, failure: Box<Failure>) -> Ending {
    if failure.kind.refutes() {
        Ending::Failed(failure)
    } else if failure.kind == FailureKind::Limit {
        let in_precondition = subject.item().requires.iter().any(|claim| Some(claim.span) == failure.within);
        Ending::Exhausted { started: !in_precondition }
    } else {
        Ending::Rejected
    }
}
