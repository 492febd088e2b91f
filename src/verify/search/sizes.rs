//! The sizes that meet `where`, from the smallest machine up.

use std::collections::BTreeMap;

use sheaf_dsl::ir::FieldKind;
use sheaf_machine::{Evaluator, FailureKind, Int, Shape};

use super::case::Subject;

/// The widest address that is searched.
pub const MAX_BITS: u32 = 16;
/// With a field `p < n`, no size up to this is left out.
const EVERY_COUNT: u64 = 33;
const MAX_CHOICES: usize = 1500;
const WORK_PER_CHOICE: u64 = 20_000;

/// The machines with one number of processors.
#[derive(Clone)]
pub struct Level {
    pub bits: u32,
    /// Never empty. Those with shorter buffers come first.
    pub shapes: Vec<Shape>,
    /// The cases tried so far.
    pub trials: usize,
}

#[derive(Clone, Default)]
pub struct Ladder {
    pub levels: Vec<Level>,
    /// Whether some sizes meet `where`, even if their machine is too large to run.
    pub inhabited: bool,
    /// The first sizes at which `where` or a width has no value.
    pub faulty: Option<Vec<u64>>,
}

impl Ladder {
    pub fn of(subject: Subject, constants: &[Int]) -> Ladder {
        let count = subject.machine().map_or(0, |machine| machine.sizes.len());
        let mut ladder = Ladder::default();
        let mut shapes = BTreeMap::<u64, Vec<Shape>>::new();
        let mut fields = subject.machine().into_iter().flat_map(|machine| &machine.fields);
        let is_counted = fields.any(|field| field.kind == FieldKind::Counted);
        for sizes in choices(count, if is_counted { EVERY_COUNT } else { MAX_BITS.into() }, constants) {
            match Evaluator::up_to(&subject.request(&sizes, WORK_PER_CHOICE), MAX_BITS) {
                Ok(evaluator) if evaluator.shape.volume() > 1 << MAX_BITS => ladder.inhabited = true,
                Ok(evaluator) => {
                    shapes.entry(evaluator.shape.processors()).or_default().push(evaluator.shape)
                }
                Err(failure) if failure.kind == FailureKind::Memory => ladder.inhabited = true,
                Err(failure) if failure.kind.refutes() => drop(ladder.faulty.get_or_insert(sizes)),
                Err(_) => {}
            }
        }
        ladder.inhabited |= !shapes.is_empty();
        for mut shapes in shapes.into_values() {
            shapes.sort_by_key(Shape::volume);
            ladder.levels.push(Level { bits: shapes[0].bits, shapes, trials: 0 });
        }
        ladder
    }
}

/// Lists of `count` sizes: small ones by their total, then some with the constants of the text.
/// Each size takes all values up to `dense`.
fn choices(count: usize, dense: u64, constants: &[Int]) -> Vec<Vec<u64>> {
    let near =
        constants.iter().filter_map(Int::to_u64).flat_map(|size| [size - 1, size, size.saturating_add(1)]);
    let mut values: Vec<u64> = (0..=dense).chain(near).chain([32, 64, 65, 100]).collect();
    values.sort_unstable();
    values.dedup();
    let mut choices = Vec::new();
    for total in 0..=count * (values.len() - 1) {
        split(total, count, &values, &mut Vec::new(), &mut choices);
    }
    if choices.len() >= MAX_CHOICES {
        let mut rng = fastrand::Rng::with_seed(0);
        choices.extend(values.iter().map(|&value| vec![value; count]));
        for _ in 0..MAX_CHOICES / 3 {
            let pick = |_| {
                let end = if rng.bool() { 4 } else { values.len() };
                values[rng.usize(..end)]
            };
            choices.push((0..count).map(pick).collect());
        }
    }
    choices
}

/// Adds each way to finish `chosen` with `count` values whose positions add up to `total`.
/// For two sizes and a total of 2, those are (0, 2), (1, 1) and (2, 0).
fn split(total: usize, count: usize, values: &[u64], chosen: &mut Vec<u64>, choices: &mut Vec<Vec<u64>>) {
    if choices.len() >= MAX_CHOICES || total > count * (values.len() - 1) {
        return;
    }
    if count == 0 {
        return choices.push(chosen.clone());
    }
    for (position, &value) in values.iter().enumerate().take(total + 1) {
        chosen.push(value);
        split(total - position, count - 1, values, chosen, choices);
        chosen.pop();
    }
}
