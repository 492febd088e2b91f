//! Chooses the small machines and the arguments at which a procedure is watched.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use sheaf_dsl::ir::{
    Expr, ExprKind, Item, ItemId, LocalId, Machine, Part, Program, Statement, StatementKind, Type,
};

use super::evaluate::{Evaluator, Frame, Place};
use super::shape::Shape;
use super::value::Value;
use crate::notation::field;

/// Past 5, these serve sizes that are no widths.
const SIZES: [i64; 13] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 16, 19];
/// The most values of a field.
const MAX_COUNT: usize = 32;
/// The most for a parameter that is used as an exponent of 2.
const MAX_LEVEL: i64 = 7;
const MAX_BITS: u32 = 9;
const SIZE_DRAWS: usize = 1500;
const SHAPES_OF_ONE_SIZE: usize = 4;
const ARGUMENT_DRAWS: usize = 80;

#[derive(Clone)]
pub struct Case {
    pub shape: Rc<Shape>,
    /// Those in the carrier are left to the [start](super::start).
    pub args: Vec<Value>,
}

/// From the smallest machine up. The arguments meet as much of the precondition as reads no register.
/// `levels` are the parameters that are used as exponents of 2.
pub fn choose(evaluator: &mut Evaluator, machine: &Machine, id: ItemId, levels: &[LocalId]) -> Vec<Case> {
    let (item, idle) = (&evaluator.program[id], &idle_fields(evaluator.program, machine, id));
    let mut rng = Rng::with_seed(0);
    let mut shapes = small_shapes(evaluator, (machine, idle), true, &mut rng);
    if shapes.last().is_none_or(|shape| shape.bits() < 3) {
        // What holds of small machines often holds of those that `where` asks for.
        shapes = small_shapes(evaluator, (machine, idle), false, &mut rng);
    }
    let mut cases = Vec::new();
    for shape in shapes.into_iter().map(Rc::new) {
        let wanted = match shape.bits() {
            0..=4 => 6,
            5..=6 => 3,
            _ => 1,
        };
        let mut drawn: Vec<Vec<Value>> = Vec::new();
        let mut kept = 0;
        for _ in 0..ARGUMENT_DRAWS {
            let args = draw_arguments(item, levels, &shape, &mut rng);
            if kept < wanted && !drawn.contains(&args) {
                if may_be_called(evaluator, item, &shape, &args) {
                    cases.push(Case { shape: shape.clone(), args: args.clone() });
                    kept += 1;
                }
                drawn.push(args);
            }
        }
    }
    cases
}

/// For each field, whether it is only carried along, as those are that a call `along` others leaves out.
fn idle_fields(program: &Program, machine: &Machine, item: ItemId) -> Vec<bool> {
    // Each mention of a field counts, unless it is a read's own coordinate.
    let mut uses = vec![0i64; machine.fields.len()];
    let mut is_idle = vec![true; machine.fields.len()];
    for used in program.with_uses(item).filter(|&used| program[used].machine == program[item].machine) {
        program[used].walk(&mut |part| match part {
            Part::Expr(Expr { kind: ExprKind::Read { address, .. }, .. }) => {
                for (index, entry) in machine.split(address).0.iter().enumerate() {
                    is_idle[index] &= *entry == field(index);
                    uses[index] -= 1;
                }
            }
            Part::Expr(expr) => expr.field().into_iter().for_each(|field| uses[field.0] += 1),
            Part::Statement(Statement { kind: StatementKind::Step(step), .. }) => {
                step.sheaf.iter().for_each(|sheaf| is_idle[sheaf.field.0] = false);
            }
            Part::Statement(_) => {}
        });
    }
    is_idle.into_iter().zip(uses).map(|(is_idle, uses)| is_idle && uses == 0).collect()
}

fn small_shapes(
    evaluator: &mut Evaluator,
    (machine, idle): (&Machine, &[bool]),
    obeys_where: bool,
    rng: &mut Rng,
) -> Vec<Shape> {
    let count = machine.sizes.len();
    let mut choices: Vec<Vec<i64>> = SIZES.iter().map(|&size| vec![size; count]).collect();
    for _ in 0..if count > 1 { SIZE_DRAWS } else { 0 } {
        let reach = rng.usize(3..=SIZES.len());
        choices.push((0..count).map(|_| SIZES[rng.usize(..reach)]).collect());
    }
    let mut by_bits = BTreeMap::<u32, Vec<Shape>>::new();
    for sizes in choices {
        let Some(shape) = shape_at(evaluator, (machine, idle), sizes, obeys_where) else { continue };
        let alike = by_bits.entry(shape.bits()).or_default();
        if alike.len() < SHAPES_OF_ONE_SIZE && !alike.contains(&shape) {
            alike.push(shape);
        }
    }
    by_bits.into_values().flatten().collect()
}

fn shape_at(
    evaluator: &mut Evaluator,
    (machine, idle): (&Machine, &[bool]),
    sizes: Vec<i64>,
    obeys_where: bool,
) -> Option<Shape> {
    // A width such as `2 * r` must reach a third value of its size.
    let longest = MAX_COUNT << u32::from(sizes.iter().all(|&size| size <= 3));
    let shape = Shape::at(evaluator, machine, idle, sizes)?;
    let place = Place::without_registers(&shape, 0);
    let mut holds =
        |condition| evaluator.value(condition, &mut Frame::default(), &place) == Value::Bool(true);
    let is_allowed = !obeys_where || machine.conditions.iter().all(&mut holds);
    let is_small = shape.bits() <= MAX_BITS && shape.counts.iter().all(|&count| count <= longest);
    (is_allowed && is_small).then_some(shape)
}

/// An integer may be meant as a sheaf, an address or a distance.
fn draw_arguments(item: &Item, levels: &[LocalId], shape: &Shape, rng: &mut Rng) -> Vec<Value> {
    let mut args = Vec::new();
    for (index, param) in item.params().iter().enumerate() {
        // A parameter that has nothing to do with the machine needs room even on the smallest.
        let mut counts: Vec<i64> = shape.counts.iter().map(|&count| count as i64).collect();
        if counts.iter().all(|&count| count <= 2) {
            counts.extend([8, 32]);
        } else {
            counts.retain(|&count| count > 2);
        }
        let count = counts[rng.usize(..counts.len())];
        let least = if param.ty == Type::Int && rng.u8(..4) == 0 { -count - 2 } else { 0 };
        let mut most = [i64::from(count.ilog2()) + 1, count, count, 2 * count + 3][rng.usize(..4)];
        if levels.contains(&LocalId(index)) {
            most = most.min(MAX_LEVEL);
        }
        args.push(match param.ty {
            Type::Int | Type::Nat => Value::Int(rng.i64(least..=most)),
            Type::Bool => Value::Bool(rng.bool()),
            Type::Carrier => Value::Lost,
        });
    }
    args
}

fn may_be_called(evaluator: &mut Evaluator, item: &Item, shape: &Shape, args: &[Value]) -> bool {
    let mut frame = Frame::of(args);
    let place = Place::without_registers(shape, 0);
    item.requires.iter().all(|claim| evaluator.claim(claim, &mut frame, &place) != Value::Bool(false))
}
