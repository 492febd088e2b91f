//! Arguments that depend on the address, in calls along a field.
//!
//! Such an argument is written into the callee, which may never evaluate it. So it is evaluated here
//! first, for its errors alone. It reads no register, and so no engine takes part.

use sheaf_dsl::ir::{Expr, ExprKind, FieldId, Interval, Span, Type};

use crate::control::Site;
use crate::eval::{Frame, Place, require_nat};
use crate::{Evaluator, Fallible, Shape};

/// Fails at the first address where the argument has no value of the parameter's type.
pub fn check<'p>(
    evaluator: &Evaluator<'p>,
    argument: &'p Expr,
    ty: Type,
    call: Span,
    site: &Site<'p>,
) -> Fallible<()> {
    if evaluator.shape.processors() == 0 {
        return Ok(());
    }
    let frame = &mut site.frame.clone();
    if interval(evaluator, argument, frame).is_some_and(|values| ty != Type::Nat || values.is_natural()) {
        return Ok(());
    }
    let mentioned: Vec<FieldId> = argument.subexpressions().filter_map(Expr::field).collect();
    let mut address = 0;
    loop {
        let value = evaluator.value(argument, frame, &Place { address, ..Place::SHARED });
        let checked = value.and_then(|value| require_nat(ty, &value, argument.span));
        checked.map_err(|failure| site.blame(evaluator, call, Some(address), failure))?;
        let Some(next) = next_address(&evaluator.shape, &mentioned, address) else { return Ok(()) };
        address = next;
    }
}

/// Counts up in some fields alone.
fn next_address(shape: &Shape, fields: &[FieldId], mut address: u64) -> Option<u64> {
    for id in (0..shape.fields.len()).rev().map(FieldId).filter(|id| fields.contains(id)) {
        let (field, value) = (shape.fields[id.0], shape.field(id, address));
        if value + 1 < field.count {
            return Some(address + field.stride);
        }
        address -= value * field.stride;
    }
    None
}

/// Where an integer lies, if that alone shows it to have a value at every address.
fn interval<'p>(evaluator: &Evaluator<'p>, expr: &'p Expr, frame: &mut Frame<'p>) -> Option<Interval> {
    match &expr.kind {
        _ if !expr.depends_on_address() => {
            let value = evaluator.value(expr, frame, &Place::SHARED).ok()?;
            value.as_int().filter(|_| expr.ty == Type::Int)?.small().map(Interval::only)
        }
        ExprKind::Field(field) => Some(Interval::up_to(evaluator.shape.fields[field.0].count as i64 - 1)),
        ExprKind::Embed(integer) => interval(evaluator, integer, frame),
        ExprKind::Binary(operator, left, right) if expr.ty == Type::Int => {
            let left = interval(evaluator, left, frame)?;
            let right = interval(evaluator, right, frame)?;
            operator.bounds(left, right).exact().filter(|_| operator.domain().covers(left, right))
        }
        _ => None,
    }
}
