//! Chooses the small machines and the arguments at which a procedure is watched.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use sheaf_dsl::ir::{Item, Machine, Type};

use super::evaluate::{Evaluator, Frame, Place};
use super::value::Value;

/// Past 5, these serve sizes that are no widths.
const SIZES: [i64; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 11, 13];
const MAX_WIDTH: u32 = 5;
const MAX_BITS: u32 = 9;
const SIZE_DRAWS: usize = 1500;
const SHAPES_OF_ONE_SIZE: usize = 3;
const ARGUMENT_DRAWS: usize = 80;

/// A machine at particular sizes.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub sizes: Vec<i64>,
    pub widths: Vec<u32>,
}

#[derive(Clone)]
pub struct Case {
    pub shape: Rc<Shape>,
    /// Those in the carrier are left to the [start](super::start).
    pub args: Vec<Value>,
}

impl Shape {
    pub fn bits(&self) -> u32 {
        self.widths.iter().sum()
    }

    pub fn processors(&self) -> usize {
        1 << self.bits()
    }

    fn lowest_bit(&self, field: usize) -> u32 {
        self.widths[field + 1..].iter().sum()
    }

    pub fn field(&self, address: usize, field: usize) -> i64 {
        ((address >> self.lowest_bit(field)) % (1 << self.widths[field])) as i64
    }

    pub fn fields(&self, address: usize) -> Vec<Value> {
        (0..self.widths.len()).map(|field| Value::Int(self.field(address, field))).collect()
    }

    pub fn address(&self, fields: &[Value]) -> Option<usize> {
        fields.iter().zip(&self.widths).try_fold(0, |address, (field, width)| {
            let value = usize::try_from(field.int()?).ok().filter(|value| value >> width == 0)?;
            Some(address << width | value)
        })
    }

    pub fn neighbour(&self, address: usize, field: usize, bit: i64) -> Option<usize> {
        let bit = u32::try_from(bit).ok().filter(|&bit| bit < self.widths[field])?;
        Some(address ^ 1 << (self.lowest_bit(field) + bit))
    }
}

/// From the smallest machine up. The arguments meet as much of the precondition as reads no register.
pub fn choose(evaluator: &mut Evaluator, machine: &Machine, item: &Item) -> Vec<Case> {
    let mut rng = Rng::with_seed(0);
    let mut shapes = small_shapes(evaluator, machine, true, &mut rng);
    if shapes.last().is_none_or(|shape| shape.bits() < 3) {
        // What holds of small machines often holds of those that `where` asks for.
        shapes = small_shapes(evaluator, machine, false, &mut rng);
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
            let args = draw_arguments(item, &shape, &mut rng);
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

fn small_shapes(
    evaluator: &mut Evaluator,
    machine: &Machine,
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
        let Some(shape) = shape_at(evaluator, machine, sizes, obeys_where) else { continue };
        let alike = by_bits.entry(shape.bits()).or_default();
        if alike.len() < SHAPES_OF_ONE_SIZE && !alike.contains(&shape) {
            alike.push(shape);
        }
    }
    by_bits.into_values().flatten().collect()
}

fn shape_at(
    evaluator: &mut Evaluator,
    machine: &Machine,
    sizes: Vec<i64>,
    obeys_where: bool,
) -> Option<Shape> {
    // A width such as `2 * r` must reach a third value of its size.
    let widest = MAX_WIDTH + u32::from(sizes.iter().all(|&size| size <= 3));
    let mut shape = Shape { sizes, widths: vec![] };
    let place = Place::without_registers(&shape, 0);
    let mut value = |expr| evaluator.value(expr, &mut Frame::default(), &place);
    if obeys_where && !machine.conditions.iter().all(|condition| value(condition) == Value::Bool(true)) {
        return None;
    }
    let widths = machine.fields.iter().map(|field| u32::try_from(value(&field.extent).int()?).ok());
    shape.widths = widths.map(|width| width.filter(|&width| width <= widest)).collect::<Option<_>>()?;
    (machine.is_plain_cube() && shape.bits() <= MAX_BITS).then_some(shape)
}

/// An integer may be meant as a sheaf, an address or a distance.
fn draw_arguments(item: &Item, shape: &Shape, rng: &mut Rng) -> Vec<Value> {
    let mut args = Vec::new();
    for param in item.params() {
        let width = rng.choice(&shape.widths).map_or(3, |&width| i64::from(width));
        let least = if param.ty == Type::Int && rng.u8(..4) == 0 { -(1 << width) - 2 } else { 0 };
        let most = [width + 1, 1 << width, 1 << width, (2 << width) + 3][rng.usize(..4)];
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
