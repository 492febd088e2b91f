//! Expressions of the model. What has no value counts as 0, once the fault is noted.

use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use sheaf_dsl::ir::{
    Argument, Expr, ExprKind, Fold, Function, ItemId, Moment, Operator, Over, Relation, Type,
};

use super::formula::{Sort, Tracked};
use super::{Binding, MAX_NUMBER_BITS, Model, Scope};
use crate::search::case::Cell;
use sheaf_machine::{Algebra, Table, Value};

impl<'a> Model<'a> {
    pub(super) fn value(&mut self, expr: &'a Expr, scope: &mut Scope<'a>) -> Option<Tracked> {
        self.spend()?;
        let mut value = self.unreduced(expr, scope)?;
        // A term is reduced only where it is compared, and its number at once.
        if let Some(prime) = self.modulus(expr.ty) {
            value.now = value.now.mod_floor(&prime);
        }
        (value.now.bits() <= MAX_NUMBER_BITS).then_some(value)
    }

    pub(super) fn pinned(&mut self, expr: &'a Expr, scope: &mut Scope<'a>) -> Option<BigInt> {
        let value = self.value(expr, scope)?;
        Some(self.pin(&value, expr.ty))
    }

    pub(super) fn argument(&mut self, expr: &'a Expr, ty: Type, scope: &mut Scope<'a>) -> Option<Tracked> {
        let value = self.value(expr, scope)?;
        if ty == Type::Nat {
            self.require_natural(&value);
        }
        Some(value)
    }

    pub(super) fn result(&mut self, function: &'a Function, scope: &mut Scope<'a>) -> Option<Tracked> {
        self.argument(&function.value, function.result, scope)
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

    fn unreduced(&mut self, expr: &'a Expr, scope: &mut Scope<'a>) -> Option<Tracked> {
        let zero = Tracked::constant(0);
        Some(match &expr.kind {
            ExprKind::Int(int) => Tracked::constant(int.clone()),
            ExprKind::Bool(truth) => Tracked::constant(*truth),
            ExprKind::Size(size) => Tracked::constant(self.shape.sizes[size.0]),
            ExprKind::Field(field) => Tracked::constant(self.shape.field(*field, scope.address)),
            ExprKind::Local(local) => match &scope.locals[local.0] {
                Binding::Value(value) => value.clone(),
                Binding::Lambda(..) | Binding::Table(_) => return None,
            },
            ExprKind::Steps => Tracked::constant(self.steps - scope.steps_before),
            ExprKind::Own(register) => self.registers[register.0][scope.address as usize].clone(),
            ExprKind::Across(register) => match scope.across {
                Some(neighbour) => self.registers[register.0][neighbour as usize].clone(),
                None => self.undefined(),
            },
            ExprKind::Read { register, moment, address } => match self.address(address, scope)? {
                Some(at) => {
                    let registers = match moment {
                        Moment::Now => &self.registers,
                        Moment::Entry => &scope.old,
                        Moment::Snapshot(id) => &scope.snapshots[id],
                    };
                    registers[register.0][at as usize].clone()
                }
                None => zero,
            },
            // Ties break a permutation, and chance finds those.
            ExprKind::Permutation(_) => Tracked::constant(true),
            ExprKind::Input(input, args) => self.entry(Table::Input(*input), args, scope)?,
            ExprKind::Call(function, args) => {
                let mut bindings = Vec::new();
                for (arg, param) in args.iter().zip(self.subject.program[*function].params()) {
                    bindings.push(match arg {
                        Argument::Value(expr) => Binding::Value(self.argument(expr, param.ty, scope)?),
                        Argument::Lambda { params, body } => {
                            Binding::Lambda(params, body, Rc::new(scope.clone()))
                        }
                    });
                }
                self.call(*function, bindings)?
            }
            ExprKind::Apply(local, args) => match scope.locals[local.0].clone() {
                Binding::Table(table) => self.entry(table, args, scope)?,
                Binding::Lambda(params, body, outer) => {
                    let mut inner = (*outer).clone();
                    for (param, arg) in params.iter().zip(args) {
                        inner.locals[param.0] = Binding::Value(self.value(arg, scope)?);
                    }
                    self.deeper(|model| model.value(body, &mut inner))?
                }
                Binding::Value(_) => return None,
            },
            ExprKind::Neighbour(field, bit) => match self.pinned(bit, scope)?.to_u32() {
                Some(bit) if bit < self.shape.fields[field.0].width => {
                    Tracked::constant(self.shape.field(*field, scope.address) ^ 1 << bit)
                }
                Some(_) | None => self.undefined(),
            },
            ExprKind::Embed(_) if self.is_additive(expr.ty) => zero,
            ExprKind::Embed(int) => self.value(int, scope)?,
            ExprKind::Negate(operand) => {
                let operand = self.value(operand, scope)?;
                self.formula.subtract(&zero, &operand)
            }
            ExprKind::Not(operand) => {
                let operand = self.value(operand, scope)?;
                self.formula.not(&operand)
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), a, b) => {
                let left = self.value(a, scope)?;
                self.connect(*operator, left, b, scope)?
            }
            ExprKind::Binary(operator, a, b) => {
                let (a, b) = (self.value(a, scope)?, self.value(b, scope)?);
                self.binary(*operator, &a, &b, expr.ty)?
            }
            ExprKind::Compare(relation, left, right) => {
                let (a, b) = (self.value(left, scope)?, self.value(right, scope)?);
                let (truth, negated) = match relation {
                    Relation::Equal => (self.equal(&a, &b, left.ty), false),
                    Relation::NotEqual => (self.equal(&a, &b, left.ty), true),
                    Relation::Less => (self.formula.less(&a, &b), false),
                    Relation::GreaterOrEqual => (self.formula.less(&a, &b), true),
                    Relation::Greater => (self.formula.less(&b, &a), false),
                    Relation::LessOrEqual => (self.formula.less(&b, &a), true),
                };
                if negated { self.formula.not(&truth) } else { truth }
            }
            ExprKind::If(condition, a, b) => {
                let condition = self.value(condition, scope)?;
                if let Some(taken) = condition.decided() {
                    return self.value(if taken { a } else { b }, scope);
                }
                let negated = self.formula.not(&condition);
                let a = self.when(&condition, |model| model.value(a, scope))?;
                let b = self.when(&negated, |model| model.value(b, scope))?;
                self.formula.choose(
                    if expr.ty == Type::Bool { Sort::Bool } else { Sort::Int },
                    &condition,
                    &a,
                    &b,
                )
            }
            ExprKind::Over(over) => self.fold(over, expr.ty, scope)?,
            ExprKind::Quantifier(_) => return None,
        })
    }

    fn undefined(&mut self) -> Tracked {
        self.fails_if(&Tracked::constant(true));
        Tracked::constant(0)
    }

    /// Whether `*` adds, so that its identity is 0.
    fn is_additive(&self, ty: Type) -> bool {
        ty == Type::Carrier && self.start.algebra == Algebra::Add
    }

    /// The address that is read, unless it lies outside the machine.
    fn address(&mut self, fields: &'a [Expr], scope: &mut Scope<'a>) -> Option<Option<u64>> {
        let mut values = Vec::new();
        for (field, bits) in fields.iter().zip(&self.shape.fields) {
            let value = self.argument(field, Type::Nat, scope)?;
            let inside = self.formula.less(&value, &Tracked::constant(1u64 << bits.width));
            self.require(&inside);
            values.push(self.pin(&value, Type::Int).to_u64().unwrap_or(u64::MAX));
        }
        Some(self.shape.address(&values))
    }

    fn entry(&mut self, table: Table, args: &'a [Expr], scope: &mut Scope<'a>) -> Option<Tracked> {
        let mut values = Vec::new();
        for arg in args {
            let number = self.pinned(arg, scope)?;
            values.push(if arg.ty == Type::Bool {
                Value::Bool(!number.is_zero())
            } else {
                Value::Int(number.into())
            });
        }
        self.input(Cell::Entry(table, values))
    }

    fn call(&mut self, id: ItemId, mut bindings: Vec<Binding<'a>>) -> Option<Tracked> {
        let item = &self.subject.program[id];
        let mut constants = Some(Vec::new());
        for (index, binding) in bindings.iter_mut().enumerate() {
            let is_param = &mut |expr: &Expr| matches!(expr.kind, ExprKind::Local(local) if local.0 == index);
            if let Binding::Value(value) = binding
                && item.decreases.iter().any(|measure| measure.any(is_param))
            {
                *value = Tracked::constant(self.pin(value, item.locals[index].ty));
            }
            match (binding, &mut constants) {
                (Binding::Value(Tracked { now, term: None }), Some(constants)) => constants.push(now.clone()),
                _ => constants = None,
            }
        }
        let key = constants.map(|constants| (id, constants));
        if let Some(known) = key.as_ref().and_then(|key| self.results.get(key)) {
            return Some(known.clone());
        }
        let callee = &mut self.scope(id);
        callee.locals.splice(..bindings.len(), bindings);
        let result = self.deeper(|model| {
            model.check(&item.requires, callee)?;
            model.result(item.function()?, callee)
        })?;
        self.results.extend(key.map(|key| (key, result.clone())));
        Some(result)
    }

    /// `and` or `or`, whose right side is reached only where the left does not decide.
    fn connect(
        &mut self,
        operator: Operator,
        a: Tracked,
        b: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Option<Tracked> {
        let reached = if operator == Operator::And { a.clone() } else { self.formula.not(&a) };
        if reached.decided() == Some(false) {
            return Some(a);
        }
        let b = self.when(&reached, |model| model.value(b, scope))?;
        self.binary(operator, &a, &b, Type::Bool)
    }

    fn fold(&mut self, over: &'a Over, ty: Type, scope: &mut Scope<'a>) -> Option<Tracked> {
        let range = self.pinned(&over.from, scope)?.to_i64()?..self.pinned(&over.to, scope)?.to_i64()?;
        let mut total = None;
        for index in range {
            self.spend()?;
            scope.locals[over.variable.0] = Binding::Value(Tracked::constant(index));
            total = Some(match (total, over.fold) {
                (None, _) => self.value(&over.body, scope)?,
                (Some(total), Fold::Forall) => self.connect(Operator::And, total, &over.body, scope)?,
                (Some(total), Fold::Exists) => self.connect(Operator::Or, total, &over.body, scope)?,
                (Some(total), Fold::Sum) => self.extend(Operator::Add, &total, &over.body, scope)?,
                (Some(total), Fold::Product) => self.extend(Operator::Multiply, &total, &over.body, scope)?,
                (Some(total), Fold::Max) => self.extend(Operator::Max, &total, &over.body, scope)?,
                (Some(total), Fold::Min) => self.extend(Operator::Min, &total, &over.body, scope)?,
                (Some(total), Fold::Function(join)) => {
                    let term = self.value(&over.body, scope)?;
                    self.call(join, vec![Binding::Value(total), Binding::Value(term)])?
                }
            });
        }
        Some(total.unwrap_or_else(|| match over.fold {
            Fold::Sum | Fold::Exists => Tracked::constant(0),
            Fold::Product | Fold::Forall => Tracked::constant(!self.is_additive(ty)),
            Fold::Max | Fold::Min | Fold::Function(_) => self.undefined(),
        }))
    }

    fn extend(
        &mut self,
        operator: Operator,
        total: &Tracked,
        term: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Option<Tracked> {
        let value = self.value(term, scope)?;
        self.binary(operator, total, &value, term.ty)
    }

    fn binary(&mut self, operator: Operator, a: &Tracked, b: &Tracked, ty: Type) -> Option<Tracked> {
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
                match (operator, self.pin(b, ty)) {
                    (_, divisor) if divisor.is_zero() => zero,
                    (Operator::Div, divisor) => self.divide(a, &divisor).0,
                    (Operator::Mod, divisor) => self.divide(a, &divisor).1,
                    (_, divisor) => self.formula.scale(a, &divisor.modinv(&self.modulus(ty)?)?),
                }
            }
            Operator::Power => {
                let exponent = self.count(b)?;
                let one = Tracked::constant(!self.is_additive(ty));
                (0..exponent).try_fold(one, |power, _| self.binary(Operator::Multiply, &power, a, ty))?
            }
            Operator::Bit | Operator::Low | Operator::High | Operator::Flip => {
                let power = BigInt::from(1) << self.count(b)?;
                let (high, low) = self.divide(a, &power);
                match operator {
                    Operator::High => high,
                    Operator::Low => low,
                    Operator::Bit => self.divide(&high, &2.into()).1,
                    _ => {
                        let bit = self.divide(&high, &2.into()).1;
                        let (set, excess) =
                            (self.formula.add(a, &Tracked::constant(power.clone())), 2 * power);
                        let excess = self.formula.scale(&bit, &excess);
                        self.formula.subtract(&set, &excess)
                    }
                }
            }
        })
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
