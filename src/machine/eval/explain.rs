//! Finds the part of a false claim that is to blame.

use sheaf_dsl::ir::{Argument, Expr, ExprKind, Fold, Moment, Operator};

use super::{Evaluator, Frame, Place};
use crate::{Failure, Fallible, Int, Value};

impl<'p> Evaluator<'p> {
    /// Narrows `failure` to the comparison at fault in `claim`, which is false.
    pub fn explain(&self, claim: &'p Expr, frame: &mut Frame<'p>, place: &Place, failure: &mut Failure) {
        self.begin_value();
        (failure.found, failure.expected) = (Some(Value::Bool(false)), Some(Value::Bool(true)));
        // Running out of work here only leaves the explanation less exact.
        let _ = self.narrow(claim, frame, place, failure);
    }

    fn narrow(
        &self,
        expr: &'p Expr,
        frame: &mut Frame<'p>,
        place: &Place,
        failure: &mut Failure,
    ) -> Fallible<()> {
        failure.span = Some(expr.span);
        let part = match &expr.kind {
            ExprKind::Binary(Operator::And, a, b) => {
                if self.truth(a, frame, place)? {
                    b
                } else {
                    a
                }
            }
            ExprKind::Binary(Operator::Or, _, b) => b,
            ExprKind::If(condition, a, b) => {
                if self.truth(condition, frame, place)? {
                    a
                } else {
                    b
                }
            }
            ExprKind::Over(over) if over.fold == Fold::Forall => {
                let mut index = self.int(&over.from, frame, place)?;
                loop {
                    frame.set(over.variable, index.clone().into());
                    if !self.truth(&over.body, frame, place)? {
                        break;
                    }
                    index = &index + &Int::ONE;
                }
                failure.counters.push((self.program[frame.item][over.variable].name.clone(), index.into()));
                &over.body
            }
            ExprKind::Quantifier(all) if all.is_universal => {
                // Evaluating it leaves the variables at the case that fails.
                self.truth(expr, frame, place)?;
                let named = |&x| (self.program[frame.item][x].name.clone(), frame.value(x).clone());
                failure.counters.extend(all.variables.iter().map(named));
                &all.body
            }
            ExprKind::Call(predicate, args) => {
                return self.narrow_call(expr, *predicate, args, frame, place, failure);
            }
            ExprKind::Compare(relation, a, b) => {
                // What the registers hold now is found; what it is compared with was expected.
                let is_state = |side: &Expr| {
                    side.any(&mut |e| {
                        matches!(e.kind, ExprKind::Read { moment: Moment::Now, .. } | ExprKind::Steps)
                    })
                };
                let is_constant = |side: &Expr| matches!(side.kind, ExprKind::Int(_));
                let swap = !is_state(a) && (is_state(b) || is_constant(a));
                let (found, expected) = if swap { (b, a) } else { (a, b) };
                let values = (self.eval(found, frame, place)?, self.eval(expected, frame, place)?);
                (failure.found, failure.expected) = (Some(values.0), Some(values.1));
                failure.relation = if swap { relation.mirrored() } else { *relation };
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.narrow(part, frame, place, failure)
    }

    /// Takes the values from inside a predicate, but keeps the blame on its call.
    fn narrow_call(
        &self,
        call: &Expr,
        predicate: sheaf_dsl::ir::ItemId,
        args: &'p [Argument],
        frame: &mut Frame<'p>,
        place: &Place,
        failure: &mut Failure,
    ) -> Fallible<()> {
        let item = &self.program[predicate];
        let Some(function) = item.function().filter(|_| !item.recursive) else { return Ok(()) };
        let mut callee = self.bind(predicate, args, frame, place)?;
        let narrowed = self.deeper(call.span, || self.narrow(&function.value, &mut callee, place, failure));
        failure.span = Some(call.span);
        narrowed
    }
}
