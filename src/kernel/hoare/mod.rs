//! The Hoare rules: an item becomes a list of obligations.
//!
//! The item is read forwards. Each new state of a register is a new symbol, and what is known of it a
//! hypothesis. Each claim that is met on the way becomes an obligation, under the hypotheses so far:
//!
//! ```text
//! requires A = 0       know    ∀p. 0 <= p < 2^q → A0(p) = 0
//! A ← A + 1, (p > 0);  know    ∀p. A1(p) = (if p > 0 then A0(p) + 1 else A0(p))
//! ensures A <= 1       oblige  A1(p) <= 1, for the one arbitrary address p
//! ```

mod loops;
mod statements;

use sheaf_dsl::ir::{Claim, Expr, Fold, Function, RegisterId, Span, Statement, Type};

use crate::lower::Check;
use crate::{
    Context, Frame, Label, Lowering, Obligation, ObligationKind, Propose, Setting, Sort, Term, Terms,
};

pub(crate) struct Hoare<'a> {
    setting: &'a Setting<'a>,
    terms: &'a mut Terms,
    frame: Frame,
    context: Context,
    obligations: Vec<Obligation>,
    /// In an assertion's proof, claims speak of one address and not of all.
    at_one_address: bool,
    /// How many calls have been read in their caller's place.
    inlined: usize,
    propose: Propose<'a>,
}

impl<'a> Hoare<'a> {
    pub fn new(setting: &'a Setting<'a>, terms: &'a mut Terms, frame: Frame, propose: Propose<'a>) -> Self {
        Hoare {
            setting,
            terms,
            frame,
            context: Context::default(),
            obligations: Vec::new(),
            at_one_address: false,
            inlined: 0,
            propose,
        }
    }

    /// Assumes `where`, the parameters' types and the precondition, each once it is shown defined.
    pub fn enter(&mut self) -> Context {
        let setting = self.setting;
        let item = &setting.program[setting.item];
        for &size in &setting.sizes {
            let natural = self.terms.not_negative(size);
            self.know(natural);
        }
        for condition in &setting.machine.conditions {
            let met = self.value(condition);
            self.know(met);
        }
        let extents = setting.machine.fields.iter().map(|field| &field.extent);
        let lengths = setting.machine.registers.iter().filter_map(|register| register.length.as_ref());
        for extent in extents.chain(lengths) {
            let value = self.value(extent);
            let natural = self.terms.not_negative(value);
            self.oblige(natural, extent.span, ObligationKind::Width);
            self.know(natural);
        }
        let inside = setting.inside(self.terms, &setting.address);
        let inside_if_any_is = self.terms.implies(setting.is_inhabited, inside);
        self.know(inside_if_any_is);
        let types = self.lowering().types();
        self.know(types);
        // A function's hints serve all its obligations, those of its precondition too.
        if item.function().is_some() {
            self.block(&item.body);
        }
        for claim in &item.requires {
            self.defined(|lower| lower.claim(claim));
            self.assume(claim);
        }
        self.defined(|lower| lower.terms(&item.decreases));
        self.context.clone()
    }

    pub fn finish(mut self) -> Vec<Obligation> {
        let item = &self.setting.program[self.setting.item];
        match item.function() {
            Some(function) => self.function(function, item.span),
            None => {
                self.block(&item.body);
                self.prove_all(&item.ensures, ObligationKind::Postcondition);
            }
        }
        self.obligations
    }

    /// A function is defined, keeps to its type, and has the laws that it claims.
    fn function(&mut self, function: &Function, span: Span) {
        let value = self.value(&function.value);
        if function.result == Type::Nat {
            let natural = self.terms.not_negative(value);
            self.oblige(natural, function.value.span, ObligationKind::NaturalResult);
        }
        let [a, b, c] = [(); 3].map(|()| self.terms.variable(Sort::of(function.result)));
        let mut join = |left, right| self.terms.combine(Fold::Function(self.setting.item), left, right);
        let (ab, ba, bc) = (join(a, b), join(b, a), join(b, c));
        let (ab_c, a_bc) = (join(ab, c), join(a, bc));
        let associates = self.terms.equal(ab_c, a_bc);
        let commutes = self.terms.equal(ab, ba);
        if function.associative {
            self.oblige(associates, span, ObligationKind::Associative);
        }
        if function.commutative {
            self.oblige(commutes, span, ObligationKind::Commutative);
        }
    }

    /// Reads text in the present state. That it is defined must be shown elsewhere.
    fn lowering(&mut self) -> Lowering<'_> {
        Lowering::new(self.setting, self.terms, self.frame.clone())
    }

    /// Reads something that a run evaluates, and obliges it to be defined.
    fn defined<T>(&mut self, read: impl FnOnce(&mut Lowering) -> T) -> T {
        let mut lowering = self.lowering();
        let result = read(&mut lowering);
        let checks = lowering.checks;
        self.pass(checks);
        result
    }

    fn value(&mut self, expr: &Expr) -> Term {
        self.defined(|lower| lower.term(expr))
    }

    /// Obliges a run to pass some checks. That a divisor is not 0 is worth knowing afterwards.
    fn pass(&mut self, checks: Vec<Check>) {
        for Check { formula, span, kind } in checks {
            self.oblige(formula, span, kind);
            if kind == ObligationKind::Divisor {
                self.know_everywhere(formula);
            }
        }
    }

    fn know(&mut self, formula: Term) {
        self.context.hypotheses.extend(self.terms.conjuncts(formula));
    }

    /// Assumes a formula about the address.
    fn know_everywhere(&mut self, formula: Term) {
        if self.at_one_address {
            self.know(formula);
        } else {
            let everywhere = self.setting.everywhere(self.terms, formula);
            self.know(everywhere);
        }
    }

    fn oblige(&mut self, conclusion: Term, span: Span, kind: ObligationKind) {
        let is_hypothesis = |part: &Term| self.context.hypotheses.contains(part);
        if !self.terms.conjuncts(conclusion).iter().all(is_hypothesis) {
            self.obligations.push(Obligation { context: self.context.clone(), conclusion, span, kind });
        }
    }

    /// The sides of a claim's `and`s, each under the guard.
    fn parts(&mut self, claim: &Claim) -> Vec<Term> {
        let guard = self.lowering().reach(claim);
        let mut parts = Vec::new();
        for conjunct in claim.value.conjuncts() {
            let value = self.lowering().term(conjunct);
            parts.push(self.terms.implies(guard, value));
        }
        parts
    }

    fn assume(&mut self, claim: &Claim) {
        for part in self.parts(claim) {
            self.know_everywhere(part);
        }
    }

    fn oblige_claim(&mut self, claim: &Claim, span: Span, kind: ObligationKind) {
        for part in self.parts(claim) {
            self.oblige(part, span, kind);
        }
    }

    /// Each claim holds, and is defined once those before it hold.
    fn prove_all(&mut self, claims: &[Claim], kind: ObligationKind) {
        for claim in claims {
            self.oblige_claim(claim, claim.span, kind);
        }
        let outer = self.context.clone();
        for claim in claims {
            self.defined(|lower| lower.claim(claim));
            self.assume(claim);
        }
        self.context = outer;
    }

    /// Gives a register a new state, with this value at each place.
    fn define(&mut self, register: RegisterId, value: Term, span: Span) {
        self.frame.now.registers[register.0] = self.terms.labelled_symbol(Label::After(register, span));
        let here = self.has_value(register, value);
        let definition = self.terms.forall(&self.setting.place(register), here);
        self.know(definition);
    }

    /// That a register now has this value at its place.
    fn has_value(&mut self, register: RegisterId, value: Term) -> Term {
        let now = self.setting.held(self.terms, &self.frame.now, register);
        self.terms.equal(now, value)
    }

    /// Forgets what these statements may change.
    fn forget(&mut self, statements: &[Statement], span: Span, label: fn(RegisterId, Span) -> Label) {
        for register in self.setting.program.written(statements) {
            self.frame.now.registers[register.0] = self.terms.labelled_symbol(label(register, span));
        }
        let steps_before = self.frame.now.steps;
        self.frame.now.steps = self.terms.labelled_variable(Label::Steps(span), Sort::Int);
        let onwards = self.terms.at_most(steps_before, self.frame.now.steps);
        self.know(onwards);
    }
}
