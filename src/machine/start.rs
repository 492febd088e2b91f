//! The registers at the start of a run.
//!
//! With a seed, the equations of the precondition define what they can. Under `requires A = B + 1 and
//! B = 7`, a first round sets `A` from the random `B` and `B` to 7, and a second sets `A` to 8.

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Expr, ExprKind, Fold, Operator, RegisterId, Relation, Type};

use super::column::{Cells, encode_each};
use super::control::entry_frame;
use super::eval::{Frame, Place};
use super::inputs::{mix, mix_text};
use super::value::{Coding, pick};
use super::vectors::Lane;
use super::{Algebra, Column, Evaluator, Failure, Fallible, Int, Value, claims, plain};

/// A register whose values are worked out when they are read, so that it takes no memory.
struct Initial {
    count: u64,
    background: Background,
    cells: BTreeMap<u64, Value>,
}

enum Background {
    Constant(Value),
    Random { key: u64, algebra: Algebra, ty: Type },
    Given(Column),
}

impl Cells for Initial {
    fn count(&self) -> u64 {
        self.count
    }

    fn get(&self, address: u64) -> Value {
        self.cells.get(&address).cloned().unwrap_or_else(|| match &self.background {
            Background::Constant(value) => value.clone(),
            Background::Random { key, algebra, ty } => algebra.random(*ty, mix(*key, address)),
            Background::Given(column) => column.get(address),
        })
    }

    fn read_words(&self, coding: Coding, start: u64, words: &mut [i64]) -> bool {
        let has_cells = self.cells.range(start..start + words.len() as u64).next().is_some();
        if has_cells {
            return encode_each(self, coding, start, words);
        }
        match &self.background {
            Background::Constant(value) => coding.encode(value).map(|word| words.fill(word)).is_some(),
            Background::Given(column) => column.cells().read_words(coding, start, words),
            Background::Random { key, algebra, ty } => {
                let Some(range) = algebra.random_range(*ty) else {
                    return encode_each(self, coding, start, words);
                };
                for (word, address) in words.iter_mut().zip(start..) {
                    *word = pick(&range, mix(*key, address));
                }
                true
            }
        }
    }

    fn sparse(&self) -> Option<(&Value, &BTreeMap<u64, Value>)> {
        if let Background::Constant(value) = &self.background { Some((value, &self.cells)) } else { None }
    }
}

pub fn registers(evaluator: &Evaluator) -> Fallible<Vec<Column>> {
    let (request, inputs) = (evaluator.request, &evaluator.request.inputs);
    let mut registers = Vec::new();
    for (index, register) in evaluator.machine.registers.iter().enumerate() {
        let (id, name) = (RegisterId(index), &register.name);
        let count = evaluator.shape.cells(id);
        let (lane, lanes) = if register.ty == Type::Carrier { (request.lane, request.count) } else { (0, 1) };
        let background = match (inputs.registers.get(&id), inputs.seed) {
            (Some(given), _) if given.count() != count.saturating_mul(lanes) => {
                let (given, needed) = (given.count(), count.saturating_mul(lanes));
                return Err(Failure::usage(format!("`{name}` is given {given} values, and holds {needed}")));
            }
            (Some(given), _) if lanes > 1 => {
                Background::Given(Column::new(Lane { all: given.clone(), lane, lanes }))
            }
            (Some(given), _) => Background::Given(given.clone()),
            (None, Some(seed)) => Background::Random {
                key: if lane == 0 { mix_text(seed, name) } else { mix(!mix_text(seed, name), lane) },
                algebra: evaluator.request.algebra.clone(),
                ty: register.ty,
            },
            (None, None) => Background::Constant(evaluator.blank(register.ty)),
        };
        let cells = inputs.cells.get(&id).cloned().unwrap_or_default();
        if cells.last_key_value().is_some_and(|(&address, _)| address >= count) {
            return Err(Failure::usage(format!("an entry of `{name}` lies outside the machine")));
        }
        registers.push(Column::new(Initial { count, background, cells }));
    }
    if inputs.seed.is_some() {
        meet_definitions(evaluator, &mut registers)?;
    }
    Ok(registers)
}

/// Overwrites random values with those that the equations of the precondition ask for.
fn meet_definitions(evaluator: &Evaluator, registers: &mut [Column]) -> Fallible<()> {
    let is_read = |expr: &Expr| matches!(expr.kind, ExprKind::Read { .. });
    let is_definition = &mut |expr: &Expr| match &expr.kind {
        ExprKind::Compare(Relation::Equal, a, b) => is_read(a) || is_read(b),
        _ => false,
    };
    let requires = &evaluator.program[evaluator.request.item].requires;
    let definitions: Vec<_> = requires.iter().filter(|claim| claim.value.any(is_definition)).collect();
    if definitions.is_empty() {
        return Ok(());
    }
    plain::require_memory(evaluator)?;
    let mut frame = entry_frame(evaluator)?;
    // One register may be defined by another that is defined later, so go round until nothing changes.
    for _ in 0..=registers.len() {
        let mut changed = false;
        for claim in &definitions {
            let mut definer = Definer { evaluator, frame: &mut frame, written: BTreeMap::new() };
            for address in claims::addresses(evaluator, claim) {
                let place =
                    Place { address: address.unwrap_or(0), now: registers, old: registers, ..Place::SHARED };
                // An error in the precondition is for a checked run to report, in its proper turn.
                match definer.meet_where(claim.guard.as_ref(), &claim.value, &place) {
                    Err(failure) if !failure.kind.refutes() => return Err(failure),
                    Ok(()) | Err(_) => {}
                }
            }
            for (register, values) in definer.written {
                registers[register.0] = values.into();
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    Ok(())
}

struct Definer<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    frame: &'a mut Frame<'p>,
    written: BTreeMap<RegisterId, Vec<Value>>,
}

impl<'p> Definer<'_, 'p> {
    fn meet_where(&mut self, guard: Option<&'p Expr>, claim: &'p Expr, place: &Place) -> Fallible<()> {
        let applies = guard.map_or(Ok(true), |guard| self.evaluator.holds(guard, self.frame, place))?;
        if applies { self.meet(claim, place) } else { Ok(()) }
    }

    fn meet(&mut self, claim: &'p Expr, place: &Place) -> Fallible<()> {
        let evaluator = self.evaluator;
        match &claim.kind {
            ExprKind::Binary(Operator::And, a, b) => {
                self.meet(a, place)?;
                self.meet(b, place)
            }
            ExprKind::Binary(Operator::Or, a, b) => {
                if evaluator.holds(claim, self.frame, place)? {
                    return Ok(());
                }
                let reads = b.any(&mut |expr| matches!(expr.kind, ExprKind::Read { .. }));
                self.meet(if reads { b } else { a }, place)
            }
            ExprKind::If(condition, a, b) => {
                let taken = evaluator.holds(condition, self.frame, place)?;
                self.meet(if taken { a } else { b }, place)
            }
            ExprKind::Over(over) if over.fold == Fold::Forall => {
                let mut index = evaluator.integer(&over.from, self.frame, place)?;
                let to = evaluator.integer(&over.to, self.frame, place)?;
                let end = to.min(&index + &Int::from(evaluator.shape.volume().max(1 << 16)));
                while index < end {
                    self.frame.set(over.variable, index.clone().into());
                    self.meet(&over.body, place)?;
                    index = &index + &Int::ONE;
                }
                Ok(())
            }
            ExprKind::Compare(Relation::Equal, a, b) => {
                if !self.define(a, b, place)? {
                    self.define(b, a, place)?;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Whether `target` is a register entry that was not given, and so now has the value.
    fn define(&mut self, target: &'p Expr, value: &'p Expr, place: &Place) -> Fallible<bool> {
        let ExprKind::Read { register, address, .. } = &target.kind else { return Ok(false) };
        let value = self.evaluator.value(value, self.frame, place)?;
        let address = self.evaluator.read_cell(target.span, *register, address, self.frame, place)?;
        if self.evaluator.request.inputs.gives(*register, address) {
            return Ok(false);
        }
        let column = &place.now[register.0];
        if column.get(address) != value {
            let written = self.written.entry(*register).or_insert_with(|| column.iter().collect());
            written[address as usize] = value;
        }
        Ok(true)
    }
}
