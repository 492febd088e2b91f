//! `--count N`: each value of the carrier stands for N, which are worked on side by side.
//!
//! Nothing passes from one of the N to another, so each has a run of its own, a *lane*. In input and
//! output they lie next to each other. An `int` register is the same in all lanes, and is not widened.

use sheaf_dsl::ir::{Expr, ExprKind, ItemId, Program, RegisterId, Span, Step, Type};

use super::column::Cells;
use super::{Column, Evaluator, Failure, FailureKind, Fallible, Outcome, Request, Value, memory};

/// A read of the carrier on which a guard or an integer depends, so that the lanes could part ways.
pub fn obstacle(program: &Program, procedure: ItemId) -> Option<Span> {
    let is_carrier_read = |expr: &&Expr| expr.ty == Type::Carrier && !expr.registers().is_empty();
    let steering = program.steps(&program[procedure].body).flat_map(same_in_all_lanes);
    steering.flat_map(Expr::subexpressions).find(is_carrier_read).map(|read| read.span)
}

/// The guard, the indices, the bounds and the values of `int` registers.
fn same_in_all_lanes(step: &Step) -> Vec<&Expr> {
    let mut found: Vec<&Expr> = step.exprs().filter(|expr| expr.ty != Type::Carrier).collect();
    for expr in step.exprs().flat_map(Expr::subexpressions) {
        match &expr.kind {
            ExprKind::Read { address, .. } => found.extend(address),
            ExprKind::Over(over) => found.extend([&over.from, &over.to]),
            _ => {}
        }
    }
    found
}

/// Gives each lane of the request to `run_lane`, and puts the results side by side.
pub fn run(request: &Request, run_lane: impl Fn(&Request) -> Fallible<Outcome>) -> Fallible<Outcome> {
    if let Some(span) = obstacle(request.program, request.item) {
        let message =
            "--count cannot be used here, as a guard or an `int` depends on this value of the carrier";
        return Err(Failure::at(FailureKind::Usage, span, message));
    }
    let Evaluator { machine, shape, .. } = Evaluator::new(request)?;
    let cells =
        (0..machine.registers.len()).map(|register| u128::from(shape.cells(RegisterId(register))) + 8);
    let bytes = cells.sum::<u128>().saturating_mul(u128::from(request.count) * size_of::<Value>() as u128);
    memory::require(bytes.min(u128::MAX / 2), || format!("a run with --count {}", request.count))?;

    let mut lane = request.clone();
    let mut outcome = run_lane(&lane)?;
    let mut lanes: Vec<Vec<Column>> = outcome.registers.iter().map(|column| vec![column.clone()]).collect();
    lane.progress = None;
    for number in 1..request.count {
        lane.lane = number;
        let found = run_lane(&lane).map_err(|mut failure| {
            failure.message += &format!(", in value {number} of each vector");
            failure
        })?;
        lanes.iter_mut().zip(found.registers).for_each(|(columns, column)| columns.push(column));
    }
    for ((column, lanes), register) in outcome.registers.iter_mut().zip(lanes).zip(&machine.registers) {
        if register.ty == Type::Carrier {
            *column = Column::new(SideBySide(lanes));
        }
    }
    Ok(outcome)
}

struct SideBySide(Vec<Column>);

impl Cells for SideBySide {
    fn count(&self) -> u64 {
        self.0.iter().map(Column::count).sum()
    }

    fn get(&self, cell: u64) -> Value {
        let lanes = self.0.len() as u64;
        self.0[(cell % lanes) as usize].get(cell / lanes)
    }
}

/// One lane of a register that is given with all of them.
pub(crate) struct Lane {
    pub all: Column,
    pub lane: u64,
    pub lanes: u64,
}

impl Cells for Lane {
    fn count(&self) -> u64 {
        self.all.count() / self.lanes
    }

    fn get(&self, cell: u64) -> Value {
        self.all.get(cell * self.lanes + self.lane)
    }
}
