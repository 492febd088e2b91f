//! Finds the part of a false claim that is to blame.
//!
//! In `A >= 0 and forall(x in 0..4: x > 0 implies A(x) = x)`, the left side may hold and the right
//! fail first at `x = 2`. The part to blame is then `A(x) = x`, and `A(2)` is what was found.
//!
//! If `A > 0 and forall(x in 0..3: B(x) = x)` is false, the search passes the true conjunct, finds the
//! first `x` that fails, and blames `B(x) = x` with its two sides and that `x`.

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

    /// The smallest part to blame of a claim that is false or has no value. The `forall` variables on
    /// the way there are set in `frame`, and added to `counters`.
    pub fn culprit(
        &self,
        claim: &'p Expr,
        frame: &mut Frame<'p>,
        place: &Place,
        counters: &mut Vec<(String, Value)>,
    ) -> &'p Expr {
        let mut culprit = claim;
        while let Ok(Some(part)) = self.faulty_part(culprit, frame, place, counters) {
            culprit = part;
        }
        culprit
    }

    fn faulty_part(
        &self,
        whole: &'p Expr,
        frame: &mut Frame<'p>,
        place: &Place,
        counters: &mut Vec<(String, Value)>,
    ) -> Fallible<Option<&'p Expr>> {
        // A part with no value is at fault too, unless the run's budget is the cause.
        let truth = |part, frame: &mut Frame<'p>| match self.truth(part, frame, place) {
            Err(failure) if failure.kind.refutes() => Ok(None),
            outcome => outcome.map(Some),
        };
        Ok(match &whole.kind {
            ExprKind::Binary(Operator::And, a, b) => Some(if truth(a, frame)? == Some(true) { b } else { a }),
            ExprKind::Binary(Operator::Or, a, b) => Some(if truth(a, frame)?.is_some() { b } else { a }),
            ExprKind::If(condition, a, b) => {
                truth(condition, frame)?.map(|taken| if taken { &**a } else { &**b })
            }
            ExprKind::Over(over) if over.fold == Fold::Forall => {
                let mut index = self.int(&over.from, frame, place)?;
                let end = self.int(&over.to, frame, place)?;
                while index < end {
                    frame.set(over.variable, index.clone().into());
                    if truth(&over.body, frame)? != Some(true) {
                        counters.push((self.program[frame.item][over.variable].name.clone(), index.into()));
                        return Ok(Some(&over.body));
                    }
                    index = &index + &Int::ONE;
                }
                None
            }
            ExprKind::Quantifier(all) if all.is_universal => {
                // Evaluating it leaves the variables at the case that fails.
                self.truth(whole, frame, place)?;
                let named = |&x| (self.program[frame.item][x].name.clone(), frame.value(x).clone());
                counters.extend(all.variables.iter().map(named));
                Some(&all.body)
            }
            _ => None,
        })
    }

    fn narrow(
        &self,
        claim: &'p Expr,
        frame: &mut Frame<'p>,
        place: &Place,
        failure: &mut Failure,
    ) -> Fallible<()> {
        let expr = self.culprit(claim, frame, place, &mut failure.counters);
        failure.span = Some(expr.span);
        match &expr.kind {
            ExprKind::Call(predicate, args) => {
                self.narrow_call(expr, *predicate, args, frame, place, failure)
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
                Ok(())
            }
            _ => Ok(()),
        }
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
