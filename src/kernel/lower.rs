//! The meaning of expressions: each becomes a term, and the conditions under which a run can
//! evaluate it.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;
use sheaf_dsl::ir::{
    Argument, Claim, Expr, ExprKind, Fold, ItemId, LocalId, Moment, Operator, Over, RegisterId, Relation,
    Sheaf, SnapshotId, Span, Step, Type,
};

use super::{ObligationKind, Setting, Sort, Symbol, Term, Terms};

/// Larger constant powers are folds.
const MAX_WRITTEN_OUT_POWER: u8 = 8;

/// A function from addresses for each register, and the steps run since the start of the proof.
#[derive(Clone, PartialEq)]
pub struct State {
    pub registers: Vec<Symbol>,
    pub steps: Term,
}

/// What the names in one item stand for.
#[derive(Clone)]
pub struct Frame {
    pub item: ItemId,
    pub locals: Vec<Option<Term>>,
    /// For the function parameters that cannot be called everywhere, where they can.
    domains: Vec<(LocalId, Term)>,
    pub now: State,
    pub entry: State,
    pub snapshots: BTreeMap<SnapshotId, State>,
}

/// Something that must hold for a run to go on.
#[derive(Clone, Copy)]
pub struct Check {
    pub formula: Term,
    pub span: Span,
    pub kind: ObligationKind,
}

pub struct Lowering<'a> {
    pub setting: &'a Setting<'a>,
    pub terms: &'a mut Terms,
    pub frame: Frame,
    pub checks: Vec<Check>,
    /// Of the step being read.
    sheaf: Option<&'a Sheaf>,
    /// While reading text that its own item shows to be defined.
    quiet: bool,
}

impl Frame {
    /// The frame at the start of a call.
    pub fn call(setting: &Setting, item: ItemId, args: &[Term], state: &State) -> Frame {
        assert_eq!(args.len(), setting.program[item].param_count);
        let mut locals: Vec<_> = args.iter().copied().map(Some).collect();
        locals.resize(setting.program[item].locals.len(), None);
        Frame {
            item,
            locals,
            domains: vec![],
            now: state.clone(),
            entry: state.clone(),
            snapshots: BTreeMap::new(),
        }
    }
}

impl<'a> Lowering<'a> {
    pub fn new(setting: &'a Setting<'a>, terms: &'a mut Terms, frame: Frame) -> Self {
        Lowering { setting, terms, frame, checks: vec![], sheaf: None, quiet: false }
    }

    /// A claim at the address [`Setting::address`].
    pub fn claim(&mut self, claim: &Claim) -> Term {
        let guard = self.guard(claim.guard.as_ref());
        let value = self.under(guard, |this| this.term(&claim.value));
        self.terms.implies(guard, value)
    }

    /// The value that each register written by a step has afterwards, at [`Setting::address`].
    pub fn step(&mut self, step: &'a Step) -> Vec<(RegisterId, Term)> {
        self.sheaf = step.sheaf.as_ref();
        let (guard, mut values) = (self.guard(step.guard.as_ref()), vec![]);
        for assignment in &step.assignments {
            let new = self.under(guard, |this| this.term(&assignment.value));
            let old =
                self.setting.read(self.terms, &self.frame.now, assignment.register, &self.setting.address);
            values.push((assignment.register, self.terms.choose(guard, new, old)));
        }
        values
    }

    pub fn guard(&mut self, guard: Option<&Expr>) -> Term {
        match guard {
            Some(guard) => self.term(guard),
            None => self.terms.truth(true),
        }
    }

    /// That the parameters are in their types.
    pub fn types(&mut self) -> Term {
        let params = self.setting.program[self.frame.item].params().iter().zip(&self.frame.locals);
        let natural = params.filter(|(param, _)| param.ty == Type::Nat).filter_map(|(_, value)| *value);
        let bounds: Vec<_> = natural.map(|value| self.terms.not_negative(value)).collect();
        self.terms.and(bounds)
    }

    /// That the parameters of a function or lemma are in their types and meet its precondition.
    pub fn precondition(&mut self) -> Term {
        let mut met = self.types();
        for claim in &self.setting.program[self.frame.item].requires {
            let next = self.under(met, |this| this.claim(claim));
            met = self.terms.and([met, next]);
        }
        met
    }

    /// That this frame's measure is below that of the item being proved, which is not negative.
    pub fn falls(&mut self) -> Term {
        let measure = &self.setting.program[self.frame.item].decreases;
        let mut falls = self.terms.truth(false);
        if measure.len() != self.setting.measure.len() {
            return falls;
        }
        for (expr, &before) in measure.iter().zip(&self.setting.measure).rev() {
            let after = self.quietly(|this| this.term(expr));
            falls = formula!(self.terms; ((0 <= before) && (after < before)) || ((after == before) && falls));
        }
        falls
    }

    fn quietly<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.quiet, true);
        let result = inner(self);
        self.quiet = outer;
        result
    }

    /// Runs `inner` for the cases that meet a condition.
    pub fn under<T>(&mut self, condition: Term, inner: impl FnOnce(&mut Self) -> T) -> T {
        self.wrapping(inner, |terms, check| terms.implies(condition, check))
    }

    fn wrapping<T>(
        &mut self,
        inner: impl FnOnce(&mut Self) -> T,
        wrap: impl Fn(&mut Terms, Term) -> Term,
    ) -> T {
        let start = self.checks.len();
        let result = inner(self);
        self.checks[start..].iter_mut().for_each(|check| check.formula = wrap(self.terms, check.formula));
        result
    }

    fn check(&mut self, formula: Term, span: Span, kind: ObligationKind) {
        if !self.quiet && self.terms.as_truth(formula) != Some(true) {
            self.checks.push(Check { formula, span, kind });
        }
    }

    pub fn terms(&mut self, exprs: &[Expr]) -> Vec<Term> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        let (setting, span) = (self.setting, expr.span);
        match &expr.kind {
            ExprKind::Int(value) => self.terms.number(value.clone()),
            ExprKind::Bool(value) => self.terms.truth(*value),
            ExprKind::Size(size) => setting.sizes[size.0],
            ExprKind::Field(field) => setting.address[field.0],
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Steps => self.terms.subtract(self.frame.now.steps, self.frame.entry.steps),
            ExprKind::Own(register) => setting.read(self.terms, &self.frame.now, *register, &setting.address),
            ExprKind::Across(register) => {
                let sheaf = self.sheaf.expect("a step that reads across has a sheaf");
                let mut address = setting.address.clone();
                address[sheaf.field.0] = self.neighbour(sheaf.field.0, &sheaf.bit, span);
                setting.read(self.terms, &self.frame.now, *register, &address)
            }
            ExprKind::Read { register, moment, address } => {
                let address = self.terms(address);
                if address != setting.address {
                    let inside = setting.inside(self.terms, &address);
                    self.check(inside, span, ObligationKind::Address);
                }
                let state = match moment {
                    Moment::Now => &self.frame.now,
                    Moment::Entry => &self.frame.entry,
                    Moment::Snapshot(id) => &self.frame.snapshots[id],
                };
                setting.read(self.terms, state, *register, &address)
            }
            ExprKind::Permutation(registers) => self.permutation(registers),
            ExprKind::Input(input, args) => {
                let values = self.terms(args);
                for (&value, _) in
                    values.iter().zip(&setting.program[*input].params).filter(|(_, ty)| **ty == Type::Nat)
                {
                    self.natural(value, span, ObligationKind::Argument);
                }
                self.terms.apply(Symbol::Input(*input), values, Sort::of(expr.ty))
            }
            ExprKind::Call(function, args) => self.call(*function, args, expr),
            ExprKind::Apply(local, args) => {
                let values = self.terms(args);
                if let Some(&(_, domain)) = self.frame.domains.iter().find(|(param, _)| param == local) {
                    let defined = self.terms.at(domain, &values);
                    self.check(defined, span, ObligationKind::Argument);
                }
                self.terms.at(self.local(*local), &values)
            }
            ExprKind::Neighbour(field, bit) => self.neighbour(field.0, bit, span),
            ExprKind::Embed(operand) => self.unary(operand, Terms::embed),
            ExprKind::Negate(operand) => self.unary(operand, Terms::negate),
            ExprKind::Not(operand) => self.unary(operand, Terms::not),
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right, span),
            ExprKind::Compare(relation, left, right) => {
                let (a, b) = (self.term(left), self.term(right));
                match relation {
                    Relation::Equal => formula!(self.terms; a == b),
                    Relation::NotEqual => formula!(self.terms; !(a == b)),
                    Relation::Less => formula!(self.terms; a < b),
                    Relation::LessOrEqual => formula!(self.terms; a <= b),
                    Relation::Greater => formula!(self.terms; b < a),
                    Relation::GreaterOrEqual => formula!(self.terms; b <= a),
                }
            }
            ExprKind::If(condition, yes, no) => {
                let condition = self.term(condition);
                let otherwise = self.terms.not(condition);
                let (yes, no) = (
                    self.under(condition, |this| this.term(yes)),
                    self.under(otherwise, |this| this.term(no)),
                );
                self.terms.choose(condition, yes, no)
            }
            ExprKind::Over(over) => self.over(over, span),
        }
    }

    fn local(&self, local: LocalId) -> Term {
        self.frame.locals[local.0].expect("the checker has put each name in scope")
    }

    /// Makes a local stand for any value of its type.
    pub fn bind(&mut self, local: LocalId) -> Term {
        let variable = self.terms.variable(Sort::of(self.setting.program[self.frame.item][local].ty));
        *self.frame.locals[local.0].insert(variable)
    }

    fn natural(&mut self, value: Term, span: Span, kind: ObligationKind) {
        let natural = self.terms.not_negative(value);
        self.check(natural, span, kind);
    }

    fn unary(&mut self, operand: &Expr, build: fn(&mut Terms, Term) -> Term) -> Term {
        let operand = self.term(operand);
        build(self.terms, operand)
    }

    fn neighbour(&mut self, field: usize, bit: &Expr, span: Span) -> Term {
        let (bit, width) = (self.term(bit), self.setting.widths[field]);
        let inside = formula!(self.terms; within(bit, 0, width));
        self.check(inside, span, ObligationKind::Sheaf);
        self.terms.flip(self.setting.address[field], bit)
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr, span: Span) -> Term {
        use Operator::*;
        let a = self.term(left);
        let reached = match operator {
            And => a,
            Or => self.terms.not(a),
            _ => self.terms.truth(true),
        };
        let b = self.under(reached, |this| this.term(right));
        match operator {
            Divide | Div | Mod => {
                let zero = self.terms.literal(0, self.terms[b].sort);
                let nonzero = formula!(self.terms; !(b == zero));
                self.check(nonzero, span, ObligationKind::Divisor);
            }
            Power => self.natural(b, span, ObligationKind::Exponent),
            Bit | Low | High | Flip => self.natural(b, span, ObligationKind::BitNumber),
            Add | Subtract | Multiply | Max | Min | And | Or => {}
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
            And => terms.and([a, b]),
            Or => terms.or([a, b]),
        }
    }

    fn over(&mut self, over: &Over, span: Span) -> Term {
        let (from, to) = (self.term(&over.from), self.term(&over.to));
        let outer = self.frame.locals[over.variable.0];
        let x = self.bind(over.variable);
        let range = self.terms.within(x, from, to);
        let body = self.wrapping(
            |this| this.under(range, |this| this.term(&over.body)),
            |terms, check| terms.forall(&[x], check),
        );
        self.frame.locals[over.variable.0] = outer;
        let always = self.terms.truth(true);
        match over.fold {
            Fold::Forall => {
                let case = self.terms.implies(range, body);
                return self.terms.forall(&[x], case);
            }
            Fold::Exists => {
                let case = self.terms.and([range, body]);
                return self.terms.exists(&[x], case);
            }
            Fold::Max | Fold::Min | Fold::Function(_) => {
                let inhabited = self.terms.less(from, to);
                self.check(inhabited, span, ObligationKind::Range);
            }
            Fold::Sum | Fold::Product => {}
        }
        if let Fold::Function(function) = over.fold
            && !self.setting.is_settled(function)
        {
            let never = self.terms.truth(false);
            self.check(never, span, ObligationKind::Termination);
        }
        self.terms.fold(over.fold, x, [from, to, always, body])
    }

    /// An argument, and for a function the `Lambda` that says where it can be called.
    pub fn argument(&mut self, argument: &Argument) -> (Term, Option<Term>) {
        let Argument::Lambda { params, body } = argument else { return (self.term(argument.expr()), None) };
        let (outer, start) = (self.frame.locals.clone(), self.checks.len());
        let variables: Vec<_> = params.iter().map(|&param| self.bind(param)).collect();
        let body = self.term(body);
        self.frame.locals = outer;
        let defined = self.terms.and(self.checks.drain(start..).map(|check| check.formula));
        let domain =
            (self.terms.as_truth(defined) != Some(true)).then(|| self.terms.lambda(&variables, defined));
        (self.terms.lambda(&variables, body), domain)
    }

    fn call(&mut self, id: ItemId, args: &[Argument], call: &Expr) -> Term {
        let (values, domains): (Vec<_>, Vec<_>) = args.iter().map(|arg| self.argument(arg)).unzip();
        let result = self.terms.apply(Symbol::Function(id), values.clone(), Sort::of(call.ty));
        if self.quiet {
            return result;
        }
        let (callee, mut frame) =
            (&self.setting.program[id], Frame::call(self.setting, id, &values, &self.frame.now));
        for (at, domain) in domains.into_iter().enumerate().filter_map(|(at, domain)| Some((at, domain?))) {
            // A recursive callee may call its argument anywhere. Of any other, the text says where.
            if self.setting.uses.is_recursive(id) || self.terms.size() > super::MAX_TERMS {
                let everywhere = self.terms.node(super::Op::Forall, vec![domain], Sort::Bool);
                self.check(everywhere, args[at].expr().span, ObligationKind::Argument);
            } else {
                frame.domains.push((LocalId(at), domain));
            }
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        let met = self.quietly(Self::precondition);
        if let Some(function) = callee.function().filter(|_| !self.frame.domains.is_empty()) {
            self.precondition();
            self.under(met, |this| (this.terms(&callee.decreases), this.term(&function.value)));
        }
        self.check(met, call.span, ObligationKind::Argument);
        if !self.setting.is_settled(id) {
            let falls = if self.setting.is_in_cycle(id) { self.falls() } else { self.terms.truth(false) };
            self.check(falls, call.span, ObligationKind::Termination);
        }
        self.frame = caller;
        result
    }

    /// Every possible record stands as often now as it did on entry.
    fn permutation(&mut self, registers: &[RegisterId]) -> Term {
        let (setting, terms) = (self.setting, &mut *self.terms);
        let place: Vec<_> = setting.address.iter().map(|_| terms.variable(Sort::Int)).collect();
        let record: Vec<_> = registers
            .iter()
            .map(|&register| terms.variable(Sort::of(setting.machine[register].ty)))
            .collect();
        let [now, then] = [&self.frame.now, &self.frame.entry].map(|state| {
            let mut same = vec![];
            for (&register, &value) in registers.iter().zip(&record) {
                let here = setting.read(terms, state, register, &place);
                same.push(terms.equal(here, value));
            }
            let same = terms.and(same);
            place.iter().zip(&setting.widths).rev().fold(terms.indicator(same), |count, (&x, &width)| {
                let parts = [terms.number(0), terms.pow2(width), terms.truth(true), count];
                terms.fold(Fold::Sum, x, parts)
            })
        });
        let as_often = terms.equal(now, then);
        terms.forall(&record, as_often)
    }
}

fn power(terms: &mut Terms, base: Term, exponent: Term) -> Term {
    if let Some(level) = terms.as_number(base).and_then(|_| terms.logarithm(base)) {
        return formula!(terms; pow2(level * exponent));
    }
    match terms.as_number(exponent).and_then(|exponent| exponent.to_u8()) {
        Some(0) => terms.literal(1, terms[base].sort),
        Some(times) if times <= MAX_WRITTEN_OUT_POWER => {
            (1..times).fold(base, |product, _| terms.multiply(product, base))
        }
        _ => {
            let (x, parts) =
                (terms.variable(Sort::Int), [terms.number(0), exponent, terms.truth(true), base]);
            terms.fold(Fold::Product, x, parts)
        }
    }
}
