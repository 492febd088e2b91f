//! Arguments that depend on the address, in calls along a field.
//!
//! Such an argument is written into the callee, which may never evaluate it. So it is evaluated here
//! first, for its errors alone. It reads no register, and so no engine takes part.

use sheaf_dsl::ir::{Expr, ExprKind, Interval, Span, Type};

use crate::control::Site;
use crate::eval::{Frame, Place, require_nat};
use crate::{Evaluator, Fallible};

/// Fails at the first address where the argument has no value of the parameter's type.
pub fn check<'p>(
    evaluator: &Evaluator<'p>,
    argument: &'p Expr,
    ty: Type,
    call: Span,
    site: &Site<'p>,
) -> Fallible<()> {
    let frame = &mut site.frame.clone();
    if interval(evaluator, argument, frame).is_some_and(|values| ty != Type::Nat || values.is_natural()) {
        return Ok(());
    }
    let fields =
        argument.subexpressions().filter_map(Expr::field).map(|field| evaluator.shape.fields[field.0]);
    let mentioned_bits = fields.fold(0u64, |bits, field| bits | ((1 << field.width) - 1) << field.offset);
    let mut address = 0u64;
    loop {
        let value = evaluator.value(argument, frame, &Place { address, ..Place::SHARED });
        let checked = value.and_then(|value| require_nat(ty, &value, argument.span));
        checked.map_err(|failure| site.blame(evaluator, call, Some(address), failure))?;
        if address == mentioned_bits {
            return Ok(());
        }
        // Counts up in the mentioned bits alone: the carry runs through the others.
        address = (address | !mentioned_bits).wrapping_add(1) & mentioned_bits;
    }
}

/// Where an integer lies, if that alone shows it to have a value at every address.
fn interval<'p>(evaluator: &Evaluator<'p>, expr: &'p Expr, frame: &mut Frame<'p>) -> Option<Interval> {
    match &expr.kind {
        _ if !expr.depends_on_address() => {
            let value = evaluator.value(expr, frame, &Place::SHARED).ok()?;
            value.as_int().filter(|_| expr.ty == Type::Int)?.small().map(Interval::only)
        }
        ExprKind::Field(field) => Some(Interval::up_to((1 << evaluator.shape.fields[field.0].width) - 1)),
        ExprKind::Embed(integer) => interval(evaluator, integer, frame),
        ExprKind::Binary(operator, left, right) if expr.ty == Type::Int => {
            let left = interval(evaluator, left, frame)?;
            let right = interval(evaluator, right, frame)?;
            operator.bounds(left, right).exact().filter(|_| operator.domain().covers(left, right))
        }
        _ => None,
    }
}
