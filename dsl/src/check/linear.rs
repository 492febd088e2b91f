//! Compares expressions: as written, or up to linear arithmetic.

use std::collections::BTreeMap;
use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::Zero;

use crate::ir::{Argument, Expr, ExprKind, Operator, Part};

/// Whether two integer expressions have the same value, and the same errors, wherever they stand.
pub(super) fn equal(left: &Expr, right: &Expr) -> bool {
    Linear::of(left) == Linear::of(right)
}

/// A text that two expressions share only if they are the same but for their spans.
pub(super) fn shape(expr: &Expr) -> String {
    use ExprKind::*;
    let mut shape = String::new();
    expr.walk(&mut |part| {
        let Part::Expr(expr) = part else { return };
        let detail = match &expr.kind {
            Int(_) | Bool(_) | Size(_) | Field(_) | Local(_) | Steps | Own(_) | Across(_)
            | Permutation(_) => {
                format!("{:?}", expr.kind)
            }
            Read { register, old, .. } => format!("{register:?}{old}"),
            Input(input, _) => format!("{input:?}"),
            Call(function, args) => {
                let params = args.iter().map(|arg| match arg {
                    Argument::Value(_) => &[][..],
                    Argument::Lambda { params, .. } => params,
                });
                format!("{function:?}{:?}", params.collect::<Vec<_>>())
            }
            Apply(function, _) => format!("{function:?}"),
            Neighbour(field, _) => format!("{field:?}"),
            Embed(_) | Negate(_) | Not(_) | If(..) => String::new(),
            Binary(operator, ..) => format!("{operator:?}"),
            Compare(relation, ..) => format!("{relation:?}"),
            Over(over) => format!("{:?}{:?}", over.fold, over.variable),
        };
        // The kind and its detail fix the number of children, so no brackets are needed.
        let _ = write!(shape, "{:?}{detail};", std::mem::discriminant(&expr.kind));
    });
    shape
}

/// A constant plus multiples of other expressions. A term that cancels stays, with the factor 0,
/// since it may be an error to evaluate.
#[derive(Default, PartialEq)]
struct Linear {
    constant: BigInt,
    terms: BTreeMap<String, BigInt>,
}

impl Linear {
    fn of(expr: &Expr) -> Linear {
        let mut linear = Linear::default();
        linear.add(expr, &BigInt::from(1));
        linear
    }

    fn add(&mut self, expr: &Expr, factor: &BigInt) {
        match &expr.kind {
            ExprKind::Int(value) => self.constant += factor * value,
            ExprKind::Negate(operand) => self.add(operand, &-factor),
            ExprKind::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) => {
                self.add(left, factor);
                self.add(right, &if *operator == Operator::Add { factor.clone() } else { -factor });
            }
            ExprKind::Binary(Operator::Multiply, left, right) => {
                match (small_literal(left), small_literal(right)) {
                    (Some(value), _) => self.add(right, &(factor * value)),
                    (None, Some(value)) => self.add(left, &(factor * value)),
                    (None, None) => {
                        let mut factors = [shape(left), shape(right)];
                        factors.sort();
                        *self.terms.entry(factors.join("*")).or_default() += factor;
                    }
                }
            }
            kind => {
                let term = shape(expr);
                let total = self.terms.entry(term.clone()).or_default();
                *total += factor;
                if total.is_zero() && matches!(kind, ExprKind::Size(_) | ExprKind::Local(_)) {
                    self.terms.remove(&term);
                }
            }
        }
    }
}

fn small_literal(expr: &Expr) -> Option<i64> {
    if let ExprKind::Int(value) = &expr.kind { value.try_into().ok() } else { None }
}
