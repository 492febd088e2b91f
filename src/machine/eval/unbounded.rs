//! Quantifiers over a whole type. A run tries a few small integers, which can show a `forall` false or
//! an `exists` true. Otherwise the claim is skipped, and the run says so.

use std::ops::Range;

use sheaf_dsl::ir::{LocalId, Quantifier, Span, Type};

use super::{Evaluator, Frame, Place};
use crate::{Failure, FailureKind, Fallible, Value};

const NATURALS: Range<i64> = 0..16;
const INTEGERS: Range<i64> = -8..8;
/// With more variables than this, no values are tried.
const MAX_VARIABLES: usize = 2;

impl<'p> Evaluator<'p> {
    pub(super) fn quantify(
        &self,
        quantifier: &'p Quantifier,
        span: Span,
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<bool> {
        let variables = &quantifier.variables;
        if variables.len() <= MAX_VARIABLES
            && self.finds_deciding_case(quantifier, variables, frame, place)?
        {
            return Ok(!quantifier.is_universal);
        }
        variables.iter().for_each(|&variable| frame.unset(variable));
        let message = "this ranges over a whole type, so a run cannot find its value";
        Err(Failure::at(FailureKind::Unbounded, span, message))
    }

    /// Whether some values of the `open` variables decide the quantifier. They are left in the frame.
    fn finds_deciding_case(
        &self,
        quantifier: &'p Quantifier,
        open: &[LocalId],
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<bool> {
        let Some((&variable, others)) = open.split_first() else {
            return Ok(self.truth(&quantifier.body, frame, place)? != quantifier.is_universal);
        };
        let local = &self.program[frame.item][variable];
        let tried = match (local.ty, &local.signature) {
            (Type::Nat, None) => NATURALS,
            (Type::Int, None) => INTEGERS,
            (Type::Bool | Type::Carrier, None) | (_, Some(_)) => return Ok(false),
        };
        for value in tried {
            frame.set(variable, Value::from(value));
            if self.finds_deciding_case(quantifier, others, frame, place)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Gives `None`, and notes the claim at this span as skipped, if a quantifier was left undecided.
    pub fn unless_unbounded<T>(&self, claim: Span, result: Fallible<T>) -> Fallible<Option<T>> {
        match result {
            Err(failure) if failure.kind == FailureKind::Unbounded => {
                self.skip(claim);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    pub fn skip(&self, claim: Span) {
        let mut skipped = self.skipped.borrow_mut();
        if !skipped.contains(&claim) {
            skipped.push(claim);
        }
    }

    /// The claims that were not decided, in the order in which the run met them.
    pub fn skipped(&self) -> Vec<Span> {
        self.skipped.borrow().clone()
    }
}
