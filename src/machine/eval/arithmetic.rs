//! The binary operators, with their errors and the work that long values cost.

use sheaf_dsl::ir::{Expr, Operator, Span};

use super::Evaluator;
use crate::{Algebra, Failure, FailureKind, Fallible, Int, Value};

impl Evaluator<'_> {
    /// The value of `expr`, whose operands have these values.
    pub fn operate(&self, operator: Operator, expr: &Expr, a: &Value, b: &Value) -> Fallible<Value> {
        self.begin_value();
        self.binary(operator, expr, a, b)
    }

    /// Applies the operator of `expr`.
    pub(super) fn binary(&self, operator: Operator, expr: &Expr, a: &Value, b: &Value) -> Fallible<Value> {
        let (algebra, span) = (self.algebra_of(expr.ty), expr.span);
        let by_zero = || Failure::at(FailureKind::DivisionByZero, span, "division by zero");
        let multiplies =
            matches!(operator, Operator::Multiply | Operator::Divide | Operator::Div | Operator::Mod);
        self.pay(multiplies, a, b, span)?;
        Ok(match (operator, a, b) {
            (Operator::Add, ..) => algebra.add(a, b),
            (Operator::Subtract, ..) => algebra.subtract(a, b),
            (Operator::Multiply, ..) => algebra.multiply(a, b),
            (Operator::Divide, ..) => algebra.divide(a, b).ok_or_else(by_zero)?,
            (Operator::Power, _, Value::Int(exponent)) => self.power(algebra, a, exponent, span)?,
            (Operator::Div | Operator::Mod, _, Value::Int(Int::Small(0))) => return Err(by_zero()),
            (Operator::Div, Value::Int(a), Value::Int(b)) => a.div_floor(b).into(),
            (Operator::Mod, Value::Int(a), Value::Int(b)) => a.mod_floor(b).into(),
            (Operator::Max, Value::Int(a), Value::Int(b)) => a.max(b).clone().into(),
            (Operator::Min, Value::Int(a), Value::Int(b)) => a.min(b).clone().into(),
            (Operator::Bit, Value::Int(a), Value::Int(m)) => i64::from(a.bit(bit_number(m, span)?)).into(),
            (Operator::High, Value::Int(a), Value::Int(m)) => a.high(bit_number(m, span)?).into(),
            (Operator::Low, Value::Int(a), Value::Int(m)) => {
                let m = bit_number(m, span)?;
                self.make_room(if a.is_negative() { m / 8 } else { 0 }, span)?;
                a.low(m).into()
            }
            (Operator::Flip, Value::Int(a), Value::Int(m)) => {
                let m = bit_number(m, span)?;
                self.make_room(m / 8, span)?;
                a.flip(m).into()
            }
            _ => unreachable!("the checker let {operator:?} take {a} and {b}"),
        })
    }

    /// Squares and multiplies, from the highest bit of the exponent down.
    fn power(&self, algebra: &Algebra, base: &Value, exponent: &Int, span: Span) -> Fallible<Value> {
        if exponent.is_negative() {
            let message = format!("the exponent {exponent} is negative");
            return Err(Failure::at(FailureKind::NegativeExponent, span, message));
        }
        if let (Algebra::Integers | Algebra::Rationals, Value::Int(base)) = (algebra, base) {
            let exponent = exponent.to_u64().unwrap_or(u64::MAX);
            if let Some(small) =
                base.small().zip(u32::try_from(exponent).ok()).and_then(|(b, e)| b.checked_pow(e))
            {
                return Ok(small.into());
            }
            self.make_room(base.bits().saturating_sub(1).saturating_mul(exponent) / 8, span)?;
        }
        let mut result = algebra.one();
        for bit in (0..exponent.bits()).rev() {
            self.spend(1, span)?;
            self.pay(true, &result, &result, span)?;
            result = algebra.multiply(&result, &result);
            if exponent.bit(bit) {
                self.pay(true, &result, base, span)?;
                result = algebra.multiply(&result, base);
            }
        }
        Ok(result)
    }

    /// Charges for an operation before it is done, so that none runs far past the budget.
    #[inline]
    fn pay(&self, multiplies: bool, a: &Value, b: &Value, span: Span) -> Fallible<()> {
        let (left, right) = (a.heap_bytes(), b.heap_bytes());
        if left | right == 0 {
            return Ok(());
        }
        let (long, short) = (left.max(right) / 8, left.min(right) / 8);
        let (bytes, work) = match (a, b) {
            (Value::Word(_), _) => (left + right, 0),
            // Reducing a fraction takes quadratic time.
            (Value::Ratio(_), _) | (_, Value::Ratio(_)) => (left + right, long * long / 2),
            _ if multiplies => (left + right, long * short.isqrt()),
            _ => (left.max(right), 0),
        };
        self.make_room(bytes, span)?;
        self.spend(work, span)
    }

    fn make_room(&self, bytes: u64, span: Span) -> Fallible<()> {
        let limit = self.request.budget.value_bytes;
        if bytes > limit {
            let message = format!("this value would be longer than the limit of {limit} bytes");
            return Err(Failure::at(FailureKind::Limit, span, message));
        }
        self.spend(bytes / 16, span)
    }
}

fn bit_number(m: &Int, span: Span) -> Fallible<u64> {
    if m.is_negative() {
        return Err(Failure::at(FailureKind::NegativeBit, span, format!("the bit number {m} is negative")));
    }
    Ok(m.to_u64().unwrap_or(u64::MAX))
}
