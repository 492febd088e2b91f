//! Expressions of the model. What has no value counts as 0, once the fault is noted.

use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};
use sheaf_dsl::ir::{
    Argument, Expr, ExprKind, Fold, Function, ItemId, LocalId, Moment, Operator, Over, RegisterId, Type,
};
use sheaf_machine::{Table, Value};

use super::formula::{Sort, Tracked};
use super::{Binding, MAX_NUMBER_BITS, Model, Scope};
use crate::search::case::Cell;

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
            ExprKind::Read { register, moment, address } => match self.cell(*register, address, scope)? {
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
                let bindings = self.bindings(*function, args, scope)?;
                self.call(*function, bindings)?
            }
            ExprKind::Apply(local, args) => self.call_parameter(*local, args, scope)?,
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
            ExprKind::Unary(operator, operand) => {
                let operand = self.value(operand, scope)?;
                let too_small = self.formula.less(&operand, &Tracked::constant(operator.least_operand()));
                self.fails_if(&too_small);
                Tracked::constant(operator.value(&self.pin(&operand, Type::Int)).unwrap_or(0))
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
                self.compare(*relation, &a, &b, left.ty)
            }
            ExprKind::If(condition, yes, no) => self.choice(condition, yes, no, scope)?,
            ExprKind::Over(over) => self.fold(over, expr.ty, scope)?,
            ExprKind::Quantifier(_) => return None,
        })
    }

    fn choice(
        &mut self,
        condition: &'a Expr,
        yes: &'a Expr,
        no: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Option<Tracked> {
        let condition = self.value(condition, scope)?;
        if let Some(taken) = condition.decided() {
            return self.value(if taken { yes } else { no }, scope);
        }
        let sort = if yes.ty == Type::Bool { Sort::Bool } else { Sort::Int };
        let opposite = self.formula.not(&condition);
        let yes = self.when(&condition, |model| model.value(yes, scope))?;
        let no = self.when(&opposite, |model| model.value(no, scope))?;
        Some(self.formula.choose(sort, &condition, &yes, &no))
    }

    fn undefined(&mut self) -> Tracked {
        self.fails_if(&Tracked::constant(true));
        Tracked::constant(0)
    }

    /// The cell that is read, unless it lies outside the machine or the buffer.
    fn cell(
        &mut self,
        register: RegisterId,
        coordinates: &'a [Expr],
        scope: &mut Scope<'a>,
    ) -> Option<Option<u64>> {
        let counts = self.shape.fields.iter().map(|field| field.count).chain([self.shape.length(register)]);
        let mut values = Vec::new();
        for (coordinate, count) in coordinates.iter().zip(counts) {
            let value = self.value(coordinate, scope)?;
            values.push(self.below(&value, count));
        }
        Some(self.shape.cell(register, &values))
    }

    /// Requires an integer to lie in `0..count`, and pins it.
    pub(super) fn below(&mut self, value: &Tracked, count: u64) -> u64 {
        self.require_natural(value);
        let inside = self.formula.less(value, &Tracked::constant(count));
        self.require(&inside);
        self.pin(value, Type::Int).to_u64().unwrap_or(u64::MAX)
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

    fn bindings(
        &mut self,
        function: ItemId,
        args: &'a [Argument],
        scope: &mut Scope<'a>,
    ) -> Option<Vec<Binding<'a>>> {
        let mut bindings = Vec::new();
        for (arg, param) in args.iter().zip(self.subject.program[function].params()) {
            bindings.push(match arg {
                Argument::Value(expr) => Binding::Value(self.argument(expr, param.ty, scope)?),
                Argument::Lambda { params, body } => Binding::Lambda(params, body, Rc::new(scope.clone())),
            });
        }
        Some(bindings)
    }

    fn call_parameter(
        &mut self,
        parameter: LocalId,
        args: &'a [Expr],
        scope: &mut Scope<'a>,
    ) -> Option<Tracked> {
        match scope.locals[parameter.0].clone() {
            Binding::Table(table) => self.entry(table, args, scope),
            Binding::Lambda(params, body, outer) => {
                let mut inner = Rc::unwrap_or_clone(outer);
                for (param, arg) in params.iter().zip(args) {
                    inner.locals[param.0] = Binding::Value(self.value(arg, scope)?);
                }
                self.deeper(|model| model.value(body, &mut inner))
            }
            Binding::Value(_) => None,
        }
    }

    /// An argument that the measure mentions is pinned, so that a recursion ends.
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
}
