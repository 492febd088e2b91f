//! Finds the cells that a later claim depends on, by reading a run backwards (Korel and Laski's dynamic
//! slicing).
//!
//! In a reduction to processor 0 along a tree, the live cells before round `m` are those with
//! `p[<m] = 0`. An invariant need say nothing of the others, whose values are harder to describe.

use fixedbitset::FixedBitSet;
use sheaf_dsl::ir::{Claim, Expr, ExprKind, Moment, Operator, Over, RegisterId};

use super::evaluate::{Cell, Evaluator, Frame, Place, State};
use super::shape::Shape;
use super::value::Value;
use crate::notation::present_registers;

/// A longer range is not gone through.
const MAX_RANGE: i64 = 64;

#[derive(Clone, Default)]
pub struct Live(Vec<FixedBitSet>);

/// What each step of a run read in order to write each cell.
pub struct Tape {
    none: Live,
    events: Vec<Event>,
    /// Of the step under way.
    step: Flows,
}

enum Event {
    Step(Flows),
    Claim(Vec<Cell>),
    Mark,
}

#[derive(Default)]
struct Flows {
    written: Vec<Cell>,
    /// Pairs of a cell that was written and one that it came from.
    sources: Vec<(Cell, Cell)>,
}

impl Live {
    pub fn contains(&self, (register, cell): Cell) -> bool {
        self.0[register.0].contains(cell)
    }

    pub fn count(&self, register: RegisterId) -> usize {
        self.0[register.0].count_ones(..)
    }

    fn set(&mut self, (register, cell): Cell, is_live: bool) {
        self.0[register.0].set(cell, is_live);
    }
}

impl Tape {
    pub fn new(state: &State) -> Tape {
        let none = Live(state.iter().map(|values| FixedBitSet::with_capacity(values.len())).collect());
        Tape { none, events: Vec::new(), step: Flows::default() }
    }

    pub fn write(&mut self, cell: Cell, sources: &[Cell]) {
        if sources != [cell] {
            self.step.written.push(cell);
            self.step.sources.extend(sources.iter().map(|&source| (cell, source)));
        }
    }

    pub fn end_step(&mut self) {
        self.events.push(Event::Step(std::mem::take(&mut self.step)));
    }

    pub fn rely_on(&mut self, cells: Vec<Cell>) {
        self.events.push(Event::Claim(cells));
    }

    pub fn mark(&mut self) {
        self.events.push(Event::Mark);
    }

    /// At each mark, in order.
    pub fn live_cells(&self) -> Vec<Live> {
        let mut live = self.none.clone();
        let mut marks = Vec::new();
        for event in self.events.iter().rev() {
            match event {
                Event::Step(flows) => {
                    let after = live.clone();
                    flows.written.iter().for_each(|&cell| live.set(cell, false));
                    let needed = flows.sources.iter().filter(|(cell, _)| after.contains(*cell));
                    needed.for_each(|&(_, source)| live.set(source, true));
                }
                Event::Claim(cells) => cells.iter().for_each(|&cell| live.set(cell, true)),
                Event::Mark => marks.push(live.clone()),
            }
        }
        marks.reverse();
        marks
    }
}

/// The cells whose present values a claim may depend on.
pub fn cells_read(evaluator: &mut Evaluator, claim: &Claim, frame: &mut Frame, shape: &Shape) -> Vec<Cell> {
    let guard = claim.guard.clone().unwrap_or(crate::notation::truth(true));
    let Some(reads) = Reads::of(&crate::notation::implies(&guard, &claim.value)) else { return vec![] };
    let mut cells = Vec::new();
    let mut anywhere = Vec::new();
    for address in 0..shape.processors() {
        reads.collect(evaluator, frame, &Place::without_registers(shape, address), &mut cells, &mut anywhere);
    }
    for register in anywhere {
        cells.extend((0..shape.cells(register)).map(|cell| (register, cell)));
    }
    cells
}

/// An expression, pruned to what decides which cells it reads.
enum Reads {
    At(RegisterId, Vec<Expr>),
    Anywhere(Vec<RegisterId>),
    /// Skipped where the condition is known not to have this value.
    When(Expr, bool, Box<Reads>),
    All(Vec<Reads>),
    /// For each value of a fold's variable.
    Each(Box<Over>, Box<Reads>),
}

impl Reads {
    fn of(expr: &Expr) -> Option<Reads> {
        present_registers(expr).next()?;
        let when = |condition: &Expr, value, then: &Expr| {
            Reads::of(then).map(|reads| Reads::When(condition.clone(), value, Box::new(reads)))
        };
        let parts = match &expr.kind {
            ExprKind::Read { register, moment: Moment::Now, address } => {
                let own = Some(Reads::At(*register, address.clone()));
                address.iter().map(Reads::of).chain([own]).collect()
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                vec![Reads::of(left), when(left, *operator == Operator::And, right)]
            }
            ExprKind::If(condition, yes, no) => {
                vec![Reads::of(condition), when(condition, true, yes), when(condition, false, no)]
            }
            ExprKind::Permutation(registers) => vec![Some(Reads::Anywhere(registers.clone()))],
            // Only an innermost fold is gone through. A read at a variable with no value may be anywhere.
            ExprKind::Over(over)
                if !over.body.any(&mut |part| {
                    matches!(part.kind, ExprKind::Over(_)) && present_registers(part).next().is_some()
                }) =>
            {
                let each = Reads::of(&over.body).map(|reads| Reads::Each(over.clone(), Box::new(reads)));
                vec![Reads::of(&over.from), Reads::of(&over.to), each]
            }
            _ => expr.children().into_iter().map(Reads::of).collect(),
        };
        Some(Reads::All(parts.into_iter().flatten().collect()))
    }

    fn collect(
        &self,
        evaluator: &mut Evaluator,
        frame: &Frame,
        place: &Place,
        cells: &mut Vec<Cell>,
        anywhere: &mut Vec<RegisterId>,
    ) {
        let mut value = |expr| evaluator.value(expr, &mut frame.clone(), place);
        let unplaced = match self {
            Reads::At(register, address) => {
                let fields: Vec<_> = address.iter().map(value).collect();
                cells.extend(place.shape.cell(*register, &fields).map(|address| (*register, address)));
                if fields.iter().all(|field| field.int().is_some()) {
                    &[]
                } else {
                    std::slice::from_ref(register)
                }
            }
            Reads::Anywhere(registers) => registers,
            Reads::When(condition, wanted, _) if value(condition) == Value::Bool(!wanted) => return,
            Reads::When(_, _, reads) => return reads.collect(evaluator, frame, place, cells, anywhere),
            Reads::Each(over, reads) => {
                let values: Vec<Value> = match (value(&over.from).int(), value(&over.to).int()) {
                    (Some(from), Some(to)) if to.saturating_sub(from) <= MAX_RANGE => {
                        (from..to).map(Value::Int).collect()
                    }
                    _ => vec![Value::Lost],
                };
                let mut frame = frame.clone();
                for value in values {
                    frame.set(over.variable, value);
                    reads.collect(evaluator, &frame, place, cells, anywhere);
                }
                return;
            }
            Reads::All(parts) => {
                return parts.iter().for_each(|part| part.collect(evaluator, frame, place, cells, anywhere));
            }
        };
        for register in unplaced {
            if !anywhere.contains(register) {
                anywhere.push(*register);
            }
        }
    }
}
