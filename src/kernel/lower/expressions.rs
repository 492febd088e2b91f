//! The term and the checks of each kind of expression but calls.

use num_traits::ToPrimitive;
use sheaf_dsl::ir::{
    Domain, Expr, ExprKind, FieldId, Fold, Moment, Operator, Over, RegisterId, Relation, Span, UnaryOperator,
};

use super::Lowering;
use crate::{ObligationKind, Op, Sort, Term, Terms};

/// Larger constant powers are folds.
const MAX_WRITTEN_OUT_POWER: u8 = 8;

impl Lowering<'_> {
    pub fn term(&mut self, expr: &Expr) -> Term {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Int(value) => self.terms.number(value.clone()),
            ExprKind::Bool(value) => self.terms.truth(*value),
            ExprKind::Size(size) => self.setting.sizes[size.0],
            ExprKind::Field(field) => self.setting.address[field.0],
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Steps => self.terms.subtract(self.frame.now.steps, self.frame.entry.steps),
            ExprKind::Own(register) => self.own(*register),
            ExprKind::Across(register) => self.across(*register, span),
            ExprKind::Read { register, moment, address } => self.read(*register, *moment, address, span),
            ExprKind::Permutation(registers) => self.permutation(registers),
            ExprKind::Input(input, args) => self.input(*input, args, expr),
            ExprKind::Call(function, args) => self.call(*function, args, expr),
            ExprKind::Apply(parameter, args) => self.call_parameter(*parameter, args, span),
            ExprKind::Neighbour(field, bit) => self.neighbour(*field, bit, span),
            ExprKind::Embed(operand) => self.unary(operand, Terms::embed),
            ExprKind::Negate(operand) => self.unary(operand, Terms::negate),
            ExprKind::Not(operand) => self.unary(operand, Terms::not),
            ExprKind::Unary(operator, operand) => self.built_in(*operator, operand, span),
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right, span),
            ExprKind::Compare(relation, left, right) => self.compare(*relation, left, right),
            ExprKind::If(condition, yes, no) => self.choice(condition, yes, no),
            ExprKind::Over(over) => self.over(over, span),
            ExprKind::Quantifier(quantifier) => {
                self.quantifier(quantifier.is_universal, &quantifier.variables, &quantifier.body)
            }
        }
    }

    fn built_in(&mut self, operator: UnaryOperator, operand: &Expr, span: Span) -> Term {
        let operand = self.term(operand);
        let least = self.terms.number(operator.least_operand());
        let is_defined = self.terms.at_most(least, operand);
        self.check(is_defined, span, ObligationKind::Operand);
        self.terms.unary(operator, operand)
    }

    fn across(&mut self, register: RegisterId, span: Span) -> Term {
        let sheaf = self.sheaf.expect("a step that reads across has a sheaf");
        let mut address = self.setting.address.clone();
        address[sheaf.field.0] = self.neighbour(sheaf.field, &sheaf.bit, span);
        self.setting.read(self.terms, &self.frame.now, register, &address)
    }

    fn read(&mut self, register: RegisterId, moment: Moment, place: &[Expr], span: Span) -> Term {
        let place = self.terms(place);
        let (address, index) = self.setting.machine.split(&place);
        if address != self.setting.address {
            let inside = self.setting.inside(self.terms, address);
            self.check(inside, span, ObligationKind::Address);
            self.check_partner(address, span);
        }
        if let Some(&index) = index {
            self.check_entry(register, index, span);
        }
        let state = match moment {
            Moment::Now => &self.frame.now,
            Moment::Entry => &self.frame.entry,
            Moment::Snapshot(id) => &self.frame.snapshots[&id],
        };
        self.setting.read(self.terms, state, register, &place)
    }

    fn neighbour(&mut self, field: FieldId, bit: &Expr, span: Span) -> Term {
        let bit = self.term(bit);
        let width = self.setting.extents[field.0];
        let inside = formula!(self.terms; within(bit, 0, width));
        self.check(inside, span, ObligationKind::Sheaf);
        self.terms.flip(self.setting.address[field.0], bit)
    }

    fn unary(&mut self, operand: &Expr, build: fn(&mut Terms, Term) -> Term) -> Term {
        let operand = self.term(operand);
        build(self.terms, operand)
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr, span: Span) -> Term {
        use Operator::*;
        let a = self.term(left);
        let right_is_reached = match operator {
            And => a,
            Or => self.terms.not(a),
            _ => self.terms.truth(true),
        };
        let b = self.under(right_is_reached, |this| this.term(right));
        match operator.domain() {
            Domain::Everywhere => {}
            Domain::Naturals => {
                self.check_natural(a, span, ObligationKind::Operand);
                self.check_natural(b, span, ObligationKind::Operand);
            }
            Domain::NonZeroDivisor => {
                let zero = self.terms.literal(0, self.terms[b].sort);
                let nonzero = formula!(self.terms; !(b == zero));
                self.check(nonzero, span, ObligationKind::Divisor);
            }
            Domain::NaturalExponent => self.check_natural(b, span, ObligationKind::Exponent),
            Domain::NaturalBitNumber => self.check_natural(b, span, ObligationKind::BitNumber),
        }
        let terms = &mut *self.terms;
        match operator {
            Add => terms.add(a, b),
            Subtract => terms.subtract(a, b),
            Multiply => terms.multiply(a, b),
            Divide => formula!(terms; a * inverse(b)),
            Power => power(terms, a, b),
            Div => terms.div(a, b),
            Mod => terms.modulo(a, b),
            Max => terms.max(a, b),
            Min => terms.min(a, b),
            Bit => formula!(terms; indicator(bit(a, b))),
            Low => terms.low(a, b),
            High => terms.high(a, b),
            Flip => terms.flip(a, b),
            Xor => terms.xor(a, b),
            BitAnd => terms.bitand(a, b),
            BitOr => formula!(terms; xor(a, b) + bitand(a, b)),
            And => terms.and([a, b]),
            Or => terms.or([a, b]),
        }
    }

    fn compare(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Term {
        let a = self.term(left);
        let b = self.term(right);
        match relation {
            Relation::Equal => formula!(self.terms; a == b),
            Relation::NotEqual => formula!(self.terms; !(a == b)),
            Relation::Less => formula!(self.terms; a < b),
            Relation::LessOrEqual => formula!(self.terms; a <= b),
            Relation::Greater => formula!(self.terms; b < a),
            Relation::GreaterOrEqual => formula!(self.terms; b <= a),
        }
    }

    fn choice(&mut self, condition: &Expr, yes: &Expr, no: &Expr) -> Term {
        let condition = self.term(condition);
        let opposite = self.terms.not(condition);
        let yes = self.under(condition, |this| this.term(yes));
        let no = self.under(opposite, |this| this.term(no));
        self.terms.choose(condition, yes, no)
    }

    fn over(&mut self, over: &Over, span: Span) -> Term {
        let from = self.term(&over.from);
        let to = self.term(&over.to);
        let shadowed = self.frame.locals[over.variable.0];
        let x = self.bind(over.variable);
        let in_range = self.terms.within(x, from, to);
        let body = self.wrapping_checks(
            |this| this.under(in_range, |this| this.term(&over.body)),
            |terms, check| terms.forall(&[x], check),
        );
        self.frame.locals[over.variable.0] = shadowed;
        let always = self.terms.truth(true);
        match over.fold {
            Fold::Forall => {
                let case = self.terms.implies(in_range, body);
                return self.terms.forall(&[x], case);
            }
            Fold::Exists => {
                let case = self.terms.and([in_range, body]);
                return self.terms.exists(&[x], case);
            }
            Fold::Max | Fold::Min | Fold::Function(_) => {
                let inhabited = self.terms.less(from, to);
                self.check(inhabited, span, ObligationKind::Range);
            }
            Fold::Sum | Fold::Product => {}
        }
        // A fold shows no measure for the calls that it makes.
        if let Fold::Function(function) = over.fold
            && !self.setting.is_settled(function)
        {
            let never = self.terms.truth(false);
            self.check(never, span, ObligationKind::Termination);
        }
        self.terms.fold(over.fold, x, [from, to, always, body])
    }

    /// Every possible record stands as often now as it did on entry.
    fn permutation(&mut self, registers: &[RegisterId]) -> Term {
        let (setting, terms) = (self.setting, &mut *self.terms);
        assert!(
            registers.iter().all(|register| setting.lengths[register.0].is_none()),
            "a record has no buffer"
        );
        let place: Vec<_> = setting.address.iter().map(|_| terms.variable(Sort::Int)).collect();
        let sorts = registers.iter().map(|&register| Sort::of(setting.machine[register].ty));
        let record: Vec<_> = sorts.map(|sort| terms.variable(sort)).collect();
        let [count_now, count_on_entry] = [&self.frame.now, &self.frame.entry].map(|state| {
            let mut matches = Vec::new();
            for (&register, &value) in registers.iter().zip(&record) {
                let held = setting.read(terms, state, register, &place);
                matches.push(terms.equal(held, value));
            }
            let stands_here = terms.and(matches);
            let mut count = terms.indicator(stands_here);
            for (&field, &end) in place.iter().zip(&setting.counts).rev() {
                let parts = [terms.number(0), end, terms.truth(true), count];
                count = terms.fold(Fold::Sum, field, parts);
            }
            count
        });
        let as_often = terms.equal(count_now, count_on_entry);
        terms.forall(&record, as_often)
    }
}

fn power(terms: &mut Terms, base: Term, exponent: Term) -> Term {
    if terms.as_number(base).is_some()
        && let Some(level) = terms.logarithm(base)
    {
        return formula!(terms; pow2(level * exponent));
    }
    // `w^(1 - (if c then 1 else 0))` is a choice between 1 and `w`.
    if let [(_, choice)] = terms.summands(exponent).0[..]
        && let (Op::If, &[condition, yes, no]) = (&terms[choice].op, &terms[choice].parts[..])
        && [yes, no].iter().all(|&side| terms.as_number(side).is_some())
        && terms[base].sort == Sort::Carrier
    {
        let [yes, no] = [yes, no].map(|side| {
            let exponent = terms.substitute(exponent, &[choice], &[side]);
            power(terms, base, exponent)
        });
        return terms.choose(condition, yes, no);
    }
    match terms.as_number(exponent).and_then(|exponent| exponent.to_u8()) {
        Some(0) => terms.literal(1, terms[base].sort),
        Some(times @ ..=MAX_WRITTEN_OUT_POWER) => {
            (1..times).fold(base, |product, _| terms.multiply(product, base))
        }
        Some(_) | None => terms.raise(base, exponent),
    }
}
