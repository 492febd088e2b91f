//! Compares integer expressions up to linear arithmetic.
//!
//! A step may name its sheaf as `q - 1 - m` in one read and as `q - (m + 1)` in another. Each comes
//! to the constant -1 and the terms `{q: 1, m: -1}`, so they are one sheaf.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::Zero;

use crate::ir::{Expr, ExprKind, Operator};

/// Whether two integer expressions have the same value, and the same errors, wherever they stand.
pub(super) fn equal(left: &Expr, right: &Expr) -> bool {
    Linear::of(left) == Linear::of(right)
}

/// Whether two integer expressions differ by an amount that is the same for all processors, and not plainly 0.
pub(super) fn is_shifted(left: &Expr, right: &Expr) -> bool {
    let mut difference = Linear::of(left);
    difference.add(right, &BigInt::from(-1));
    difference.terms.retain(|_, factor| !factor.is_zero());
    let is_shared = difference.terms.keys().flatten().all(|term| !term.depends_on_address());
    is_shared && difference != Linear::default()
}

/// A constant plus multiples of other expressions. A term that cancels stays, with the factor 0,
/// since it may be an error to evaluate.
#[derive(Default, PartialEq)]
struct Linear<'e> {
    constant: BigInt,
    /// A key is one expression, or the two sides of a product in sorted order.
    terms: BTreeMap<Vec<&'e Expr>, BigInt>,
}

impl<'e> Linear<'e> {
    fn of(expr: &'e Expr) -> Self {
        let mut linear = Linear::default();
        linear.add(expr, &BigInt::from(1));
        linear
    }

    fn add(&mut self, expr: &'e Expr, factor: &BigInt) {
        match &expr.kind {
            ExprKind::Int(value) => self.constant += factor * value,
            ExprKind::Negate(operand) => self.add(operand, &-factor),
            ExprKind::Binary(Operator::Add, left, right) => {
                self.add(left, factor);
                self.add(right, factor);
            }
            ExprKind::Binary(Operator::Subtract, left, right) => {
                self.add(left, factor);
                self.add(right, &-factor);
            }
            ExprKind::Binary(Operator::Multiply, left, right) => {
                match (small_literal(left), small_literal(right)) {
                    (Some(value), _) => self.add(right, &(factor * value)),
                    (None, Some(value)) => self.add(left, &(factor * value)),
                    (None, None) => {
                        let product = vec![&**left.min(right), &**left.max(right)];
                        *self.terms.entry(product).or_default() += factor;
                    }
                }
            }
            other => {
                let total = self.terms.entry(vec![expr]).or_default();
                *total += factor;
                let cannot_fail = matches!(other, ExprKind::Size(_) | ExprKind::Local(_));
                if total.is_zero() && cannot_fail {
                    self.terms.remove(&vec![expr]);
                }
            }
        }
    }
}

fn small_literal(expr: &Expr) -> Option<i64> {
    if let ExprKind::Int(value) = &expr.kind { value.try_into().ok() } else { None }
}
