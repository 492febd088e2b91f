//! Asks the solver for an input at fixed sizes, where chance would not find one.
//!
//! The item is run on values that are both numbers and terms, as in concolic testing (Godefroid,
//! Klarlund and Sen). What would leave linear arithmetic, such as a factor, an address or a bound that
//! depends on the input, is pinned to its present number. So each query is decidable, but covers only
//! the inputs near the one that it starts from.
//!
//! Starting from `A = 3, 5`, the claim `A(0) * A(1) ≠ 600` pins the first factor, and the solver is asked
//! for `t0 = 3` and `3 t1 = 600`.

mod expression;
mod formula;
mod operators;
mod statement;

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Expr, ItemId, LocalId, RegisterId, SnapshotId, Type};
use sheaf_machine::{Algebra, Shape, Table, Value};
use sheaf_solver::{Answer, Solver};

use self::formula::{Formula, Sort, Tracked};
use super::case::{Case, Cell, Subject};

const MAX_FORMULA_BYTES: usize = 24_000;
const MAX_OPERATIONS: usize = 20_000;
const MAX_DEPTH: usize = 60;
const MAX_NUMBER_BITS: u64 = 512;
const SOLVER_BUDGET: u32 = 30_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Precondition,
    /// The precondition holds, and then a claim fails or a value is undefined.
    Fault,
}

/// A case that may meet the goal. `start` is over the integers, a prime field or `add`.
pub fn solve(subject: Subject, shape: &Shape, start: &Case, goal: Goal) -> Option<Case> {
    let mut model = Model {
        subject,
        shape,
        start,
        formula: Formula::default(),
        unknowns: FxHashMap::default(),
        results: FxHashMap::default(),
        registers: Rc::default(),
        steps: 0,
        path: Tracked::constant(true),
        assumed: Tracked::constant(true),
        faulty: Tracked::constant(false),
        operations: 0,
        depth: 0,
    };
    // A model that grew too large still holds the faults up to there.
    let is_whole = model.run(goal).is_some();
    let wanted = match goal {
        Goal::Precondition => Some(model.assumed).filter(|_| is_whole)?,
        Goal::Fault => model.faulty,
    };
    if wanted.decided().is_some() {
        return None;
    }
    model.formula.assert(format_args!("{wanted}"));
    let mut solver = Solver::new(0);
    solver.assert(&model.formula.text).ok()?;
    if solver.check(&[], SOLVER_BUDGET) != Answer::Sat {
        return None;
    }
    let mut case = start.clone();
    for (cell, unknown) in &model.unknowns {
        if let Some(number) = solver.integer(&unknown.to_string()) {
            let value = match subject.type_of(cell) {
                Type::Bool => Value::Bool(number != BigInt::ZERO),
                Type::Int | Type::Nat | Type::Carrier => Value::Int(number.into()),
            };
            case.set(cell, value);
        }
    }
    Some(case)
}

/// Its methods give `None` when the model has grown too large.
struct Model<'a> {
    subject: Subject<'a>,
    shape: &'a Shape,
    start: &'a Case,
    formula: Formula,
    /// An integer for each cell of the input that was read.
    unknowns: FxHashMap<Cell, Tracked>,
    /// Of calls whose arguments are constants.
    results: FxHashMap<(ItemId, Vec<BigInt>), Tracked>,
    registers: Rc<Vec<Vec<Tracked>>>,
    steps: u64,
    /// When the expression at hand is evaluated at all.
    path: Tracked,
    /// The precondition and the pins so far.
    assumed: Tracked,
    faulty: Tracked,
    operations: usize,
    depth: usize,
}

#[derive(Clone)]
struct Scope<'a> {
    locals: Vec<Binding<'a>>,
    address: u64,
    /// The neighbour in a step, if its sheaf exists.
    across: Option<u64>,
    old: Rc<Vec<Vec<Tracked>>>,
    snapshots: FxHashMap<SnapshotId, Rc<Vec<Vec<Tracked>>>>,
    steps_before: u64,
}

#[derive(Clone)]
enum Binding<'a> {
    Value(Tracked),
    Lambda(&'a [LocalId], &'a Expr, Rc<Scope<'a>>),
    Table(Table),
}

impl<'a> Model<'a> {
    fn run(&mut self, goal: Goal) -> Option<()> {
        let item = self.subject.item();
        let mut registers = Vec::new();
        for (index, values) in self.start.registers.iter().enumerate() {
            let cells = (0..values.len() as u64).map(|address| Cell::Register(RegisterId(index), address));
            registers.push(cells.map(|cell| self.input(cell)).collect::<Option<_>>()?);
        }
        self.registers = Rc::new(registers);
        let scope = &mut self.scope(self.subject.id);
        for index in 0..item.param_count {
            let position = self.subject.arguments().iter().position(|param| param.0 == index);
            scope.locals[index] = match position {
                Some(position) => Binding::Value(self.input(Cell::Argument(position))?),
                None => Binding::Table(Table::Parameter(LocalId(index))),
            };
        }
        for claim in &item.requires {
            let holds = self.claim(claim, scope)?;
            self.assumed = self.formula.and(&self.assumed, &holds);
        }
        if goal == Goal::Fault {
            self.body(item, scope)?;
        }
        Some(())
    }

    fn scope(&self, item: ItemId) -> Scope<'a> {
        Scope {
            locals: vec![Binding::Value(Tracked::constant(0)); self.subject.program[item].locals.len()],
            address: 0,
            across: None,
            old: Rc::clone(&self.registers),
            snapshots: FxHashMap::default(),
            steps_before: self.steps,
        }
    }

    fn modulus(&self, ty: Type) -> Option<BigInt> {
        match &self.start.algebra {
            Algebra::Residues(prime) if ty == Type::Carrier => Some(prime.big().into_owned()),
            _ => None,
        }
    }

    fn input(&mut self, cell: Cell) -> Option<Tracked> {
        let ty = self.subject.type_of(&cell);
        if !self.unknowns.contains_key(&cell) {
            let now = match self.start.get(self.subject, &cell) {
                Value::Bool(truth) => truth.into(),
                value => value.as_int()?.big().into_owned(),
            };
            let unknown = self.formula.unknown(Sort::Int, now);
            if let Some(prime) = self.modulus(ty) {
                self.formula.assert(format_args!("(and (<= 0 {unknown}) (< {unknown} {prime}))"));
            } else if matches!(ty, Type::Nat | Type::Bool) {
                self.formula.assert(format_args!("(<= 0 {unknown})"));
            }
            self.unknowns.insert(cell.clone(), unknown);
        }
        let unknown = self.unknowns[&cell].clone();
        Some(if ty == Type::Bool { self.formula.less(&Tracked::constant(0), &unknown) } else { unknown })
    }

    fn spend(&mut self) -> Option<()> {
        self.operations += 1;
        let is_small = self.operations + self.formula.work < MAX_OPERATIONS
            && self.formula.text.len() < MAX_FORMULA_BYTES;
        is_small.then_some(())
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.depth += 1;
        let result = if self.depth < MAX_DEPTH { work(self) } else { None };
        self.depth -= 1;
        result
    }

    /// Evaluates something that a run reaches only where the condition holds.
    fn when<T>(&mut self, condition: &Tracked, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let inner = self.formula.and(&self.path, condition);
        let outer = std::mem::replace(&mut self.path, inner);
        let result = work(self);
        self.path = outer;
        result
    }

    /// Notes that a run fails here if the condition holds.
    fn fails_if(&mut self, condition: &Tracked) {
        if condition.decided() != Some(false) {
            let reached = self.formula.and(&self.assumed, &self.path);
            let fails = self.formula.and(&reached, condition);
            self.faulty = self.formula.or(&self.faulty, &fails);
        }
    }

    fn require(&mut self, condition: &Tracked) {
        let broken = self.formula.not(condition);
        self.fails_if(&broken);
    }

    fn require_natural(&mut self, value: &Tracked) {
        let negative = self.formula.less(value, &Tracked::constant(0));
        self.fails_if(&negative);
    }

    /// Keeps to the inputs for which the integer has its present value.
    fn pin(&mut self, value: &Tracked, ty: Type) -> BigInt {
        if value.term.is_some() {
            let same = self.equal(value, &Tracked::constant(value.now.clone()), ty);
            let skipped = self.formula.not(&self.path);
            let kept = self.formula.or(&skipped, &same);
            self.assumed = self.formula.and(&self.assumed, &kept);
        }
        value.now.clone()
    }
}
