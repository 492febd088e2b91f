//! Operators of the model, each kept within linear arithmetic.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use sheaf_dsl::ir::{Operator, Relation, Type};
use sheaf_machine::Algebra;

use super::formula::{Sort, Tracked};
use super::{MAX_NUMBER_BITS, Model};

impl Model<'_> {
    pub(super) fn compare(&mut self, relation: Relation, a: &Tracked, b: &Tracked, ty: Type) -> Tracked {
        let (truth, is_negated) = match relation {
            Relation::Equal => (self.equal(a, b, ty), false),
            Relation::NotEqual => (self.equal(a, b, ty), true),
            Relation::Less => (self.formula.less(a, b), false),
            Relation::GreaterOrEqual => (self.formula.less(a, b), true),
            Relation::Greater => (self.formula.less(b, a), false),
            Relation::LessOrEqual => (self.formula.less(b, a), true),
        };
        if is_negated { self.formula.not(&truth) } else { truth }
    }

    pub(super) fn equal(&mut self, a: &Tracked, b: &Tracked, ty: Type) -> Tracked {
        if ty == Type::Bool {
            let negated = self.formula.not(b);
            return self.formula.choose(Sort::Bool, a, b, &negated);
        }
        let Some(prime) = self.modulus(ty) else { return self.formula.equal(a, b) };
        let difference = self.formula.subtract(a, b);
        let (_, remainder) = self.divide(&difference, &prime);
        self.formula.equal(&remainder, &Tracked::constant(0))
    }

    /// Whether `*` adds, so that its identity is 0.
    pub(super) fn is_additive(&self, ty: Type) -> bool {
        ty == Type::Carrier && self.start.algebra == Algebra::Add
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        a: &Tracked,
        b: &Tracked,
        ty: Type,
    ) -> Option<Tracked> {
        let zero = Tracked::constant(0);
        Some(match operator {
            Operator::And => self.formula.and(a, b),
            Operator::Or => self.formula.or(a, b),
            Operator::Add => self.formula.add(a, b),
            Operator::Subtract => self.formula.subtract(a, b),
            Operator::Multiply if self.is_additive(ty) => self.formula.add(a, b),
            Operator::Multiply => {
                let (factor, other) = if b.term.is_none() { (b, a) } else { (a, b) };
                let factor = self.pin(factor, ty);
                self.formula.scale(other, &factor)
            }
            Operator::Max | Operator::Min => {
                let less = self.formula.less(a, b);
                let (if_less, otherwise) = if operator == Operator::Max { (b, a) } else { (a, b) };
                self.formula.choose(Sort::Int, &less, if_less, otherwise)
            }
            Operator::Divide | Operator::Div | Operator::Mod => {
                let is_zero = self.equal(b, &zero, ty);
                self.fails_if(&is_zero);
                let divisor = self.pin(b, ty);
                if divisor.is_zero() {
                    zero
                } else if operator == Operator::Divide {
                    self.formula.scale(a, &divisor.modinv(&self.modulus(ty)?)?)
                } else {
                    let (quotient, remainder) = self.divide(a, &divisor);
                    if operator == Operator::Div { quotient } else { remainder }
                }
            }
            Operator::Xor | Operator::BitAnd | Operator::BitOr => {
                [a, b].into_iter().for_each(|side| self.require_natural(side));
                let (a, b) = (self.pin(a, ty).to_i64()?, self.pin(b, ty).to_i64()?);
                Tracked::constant(operator.value(a, b).unwrap_or_default())
            }
            Operator::Power => {
                let exponent = self.count(b)?;
                let one = Tracked::constant(!self.is_additive(ty));
                (0..exponent).try_fold(one, |power, _| self.binary(Operator::Multiply, &power, a, ty))?
            }
            Operator::High | Operator::Low => {
                let power = BigInt::from(1) << self.count(b)?;
                let (high, low) = self.divide(a, &power);
                if operator == Operator::High { high } else { low }
            }
            Operator::Bit => {
                let power = BigInt::from(1) << self.count(b)?;
                self.bit(a, &power)
            }
            Operator::Flip => {
                let power = BigInt::from(1) << self.count(b)?;
                let bit = self.bit(a, &power);
                let raised = self.formula.add(a, &Tracked::constant(power.clone()));
                let excess = self.formula.scale(&bit, &(2 * power));
                self.formula.subtract(&raised, &excess)
            }
        })
    }

    /// The bit whose weight is this power of 2.
    fn bit(&mut self, value: &Tracked, power: &BigInt) -> Tracked {
        let (high, _) = self.divide(value, power);
        self.divide(&high, &2.into()).1
    }

    /// An exponent or a bit number.
    fn count(&mut self, value: &Tracked) -> Option<u64> {
        self.require_natural(value);
        self.pin(value, Type::Int).max(BigInt::ZERO).to_u64().filter(|&count| count <= MAX_NUMBER_BITS)
    }

    /// The quotient rounded down and the remainder. SMT-LIB agrees with that for a positive divisor.
    fn divide(&mut self, a: &Tracked, divisor: &BigInt) -> (Tracked, Tracked) {
        let dividend =
            if divisor.is_negative() { self.formula.scale(a, &divisor.signum()) } else { a.clone() };
        let magnitude = Tracked::constant(divisor.abs());
        let quotient = self.formula.apply(Sort::Int, "div", &dividend, &magnitude, a.now.div_floor(divisor));
        let whole = self.formula.scale(&quotient, divisor);
        let remainder = self.formula.subtract(a, &whole);
        (quotient, remainder)
    }
}
