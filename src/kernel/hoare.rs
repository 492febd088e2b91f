//! The Hoare rules: an item becomes a list of obligations.
//!
//! Each new state of a register is a new symbol, and what is known of it a hypothesis.

use sheaf_dsl::ir::{
    Claim, Expr, ExprKind, Fold, Function, ItemId, Loop, Operator, RegisterId, Span, Statement,
    StatementKind, Step, Type,
};

use super::lower::Check;
use super::{
    Context, Frame, Hint, LoopView, Lowering, MAX_TERMS, Obligation, ObligationKind, Proposal, Propose,
    Setting, Sort, Term, Terms,
};

/// After this many calls, a procedure with no postcondition is no longer read in its caller's place.
const MAX_INLINED: usize = 400;

pub(super) struct Hoare<'a> {
    setting: &'a Setting<'a>,
    terms: &'a mut Terms,
    frame: Frame,
    context: Context,
    obligations: Vec<Obligation>,
    /// In an assertion's proof, claims speak of one address and not of all.
    at_one_address: bool,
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
        let (setting, item) = (self.setting, &self.setting.program[self.setting.item]);
        for &size in &setting.sizes {
            let natural = self.terms.not_negative(size);
            self.know(natural);
        }
        for condition in &setting.machine.conditions {
            let met = self.value(condition);
            self.know(met);
        }
        for field in &setting.machine.fields {
            let width = self.value(&field.width);
            let natural = self.terms.not_negative(width);
            self.oblige(natural, field.width.span, ObligationKind::Width);
            self.know(natural);
        }
        let known = [setting.inside(self.terms, &setting.address), self.read(|lower| lower.types()).0];
        known.into_iter().for_each(|formula| self.know(formula));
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

    fn function(&mut self, function: &Function, span: Span) {
        let value = self.value(&function.value);
        if function.result == Type::Nat {
            let natural = self.terms.not_negative(value);
            self.oblige(natural, function.value.span, ObligationKind::NaturalResult);
        }
        let [a, b, c] = [(); 3].map(|()| self.terms.variable(Sort::of(function.result)));
        let (join, terms) = (Fold::Function(self.setting.item), &mut *self.terms);
        let (ab, ba, bc) = (terms.combine(join, a, b), terms.combine(join, b, a), terms.combine(join, b, c));
        let (left, right) = (terms.combine(join, ab, c), terms.combine(join, a, bc));
        let laws = [
            (function.associative, terms.equal(left, right), ObligationKind::Associative),
            (function.commutative, terms.equal(ab, ba), ObligationKind::Commutative),
        ];
        for (_, law, kind) in laws.into_iter().filter(|(claimed, ..)| *claimed) {
            self.oblige(law, span, kind);
        }
    }

    fn read<T>(&mut self, lower: impl for<'b> FnOnce(&mut Lowering<'b>) -> T) -> (T, Vec<Check>) {
        let mut lowering = Lowering::new(self.setting, self.terms, self.frame.clone());
        (lower(&mut lowering), lowering.checks)
    }

    /// Reads something that a run evaluates, and obliges it to be defined.
    fn defined<T>(&mut self, lower: impl for<'b> FnOnce(&mut Lowering<'b>) -> T) -> T {
        let (result, checks) = self.read(lower);
        self.pass(checks);
        result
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

    fn value(&mut self, expr: &Expr) -> Term {
        self.defined(|lower| lower.term(expr))
    }

    fn know(&mut self, formula: Term) {
        self.context.hypotheses.extend(self.terms.conjuncts(formula));
    }

    /// Assumes a formula about the address.
    fn know_everywhere(&mut self, formula: Term) {
        let formula =
            if self.at_one_address { formula } else { self.setting.everywhere(self.terms, formula) };
        self.know(formula);
    }

    fn oblige(&mut self, conclusion: Term, span: Span, kind: ObligationKind) {
        if !self.terms.conjuncts(conclusion).iter().all(|part| self.context.hypotheses.contains(part)) {
            self.obligations.push(Obligation { context: self.context.clone(), conclusion, span, kind });
        }
    }

    /// The sides of a claim's `and`s, each under the guard.
    fn parts(&mut self, claim: &Claim) -> Vec<(Term, Span)> {
        let (mut parts, mut stack) = (vec![], vec![&claim.value]);
        let guard = self.read(|lower| lower.guard(claim.guard.as_ref())).0;
        while let Some(expr) = stack.pop() {
            if let ExprKind::Binary(Operator::And, left, right) = &expr.kind {
                stack.extend([&**right, left]);
            } else {
                let value = self.read(|lower| lower.term(expr)).0;
                parts.push((self.terms.implies(guard, value), claim.span));
            }
        }
        parts
    }

    fn assume(&mut self, claim: &Claim) {
        self.parts(claim).into_iter().for_each(|(part, _)| self.know_everywhere(part));
    }

    /// Each claim holds, and is defined once those before it hold.
    fn prove_all(&mut self, claims: &[Claim], kind: ObligationKind) {
        for claim in claims {
            self.parts(claim).into_iter().for_each(|(part, span)| self.oblige(part, span, kind));
        }
        let outer = self.context.clone();
        for claim in claims {
            self.defined(|lower| lower.claim(claim));
            self.assume(claim);
        }
        self.context = outer;
    }

    fn block(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            if self.terms.size() > MAX_TERMS {
                let never = self.terms.truth(false);
                return self.oblige(never, statement.span, ObligationKind::TooLarge);
            }
            match &statement.kind {
                StatementKind::Step(step) => self.step(step),
                StatementKind::For(repeat) => self.repeat(repeat),
                StatementKind::If { condition, then, otherwise } => self.branch(condition, then, otherwise),
                StatementKind::Call { procedure, args } => self.call(*procedure, args, statement.span),
                StatementKind::Evaluate { value, ty } => {
                    let argument = self.value(value);
                    if *ty == Type::Nat {
                        let natural = self.terms.not_negative(argument);
                        self.oblige(natural, value.span, ObligationKind::Argument);
                    }
                }
                StatementKind::Snapshot { id, .. } => {
                    self.frame.snapshots.insert(*id, self.frame.now.clone());
                }
                StatementKind::Assert { claim, proof } => self.assertion(claim, proof),
                StatementKind::Use { lemma, args } => {
                    let args = self
                        .read(|lower| args.iter().map(|arg| Some(lower.argument(arg.as_ref()?).0)).collect())
                        .0;
                    self.context.hints.push(Hint::Use { lemma: *lemma, args });
                }
                StatementKind::Unfold(expr) => {
                    let term = self.read(|lower| lower.term(expr)).0;
                    self.context.hints.push(Hint::Unfold(term));
                }
            }
        }
    }

    /// Gives a register a new state, with this value at each address.
    fn define(&mut self, register: RegisterId, value: Term) {
        self.frame.now.registers[register.0] = self.terms.symbol();
        let definition = self.holds(register, value);
        let definition = self.terms.forall(&self.setting.address, definition);
        self.know(definition);
    }

    /// That a register now has this value at the address.
    fn holds(&mut self, register: RegisterId, value: Term) -> Term {
        let now = self.setting.read(self.terms, &self.frame.now, register, &self.setting.address);
        self.terms.equal(now, value)
    }

    /// Forgets what these statements may change.
    fn forget(&mut self, statements: &[Statement]) {
        for register in self.setting.program.written(statements) {
            self.frame.now.registers[register.0] = self.terms.symbol();
        }
        let (before, after) = (self.frame.now.steps, self.terms.variable(Sort::Int));
        self.frame.now.steps = after;
        let onwards = self.terms.at_most(before, after);
        self.know(onwards);
    }

    /// A1 and A2: after `A ← e, (g)`, `A` is what `if g then e else A` was before.
    fn step(&mut self, step: &'a Step) {
        let mut lowering = Lowering::new(self.setting, self.terms, self.frame.clone());
        let values = lowering.step(step);
        let checks = lowering.checks;
        self.pass(checks);
        values.into_iter().for_each(|(register, value)| self.define(register, value));
        self.frame.now.steps = self.terms.offset(self.frame.now.steps, 1);
    }

    /// What a branch shows holds where its condition does.
    fn branch(&mut self, condition: &Expr, then: &'a [Statement], otherwise: &'a [Statement]) {
        let (condition, before, known) =
            (self.value(condition), self.frame.now.clone(), self.context.hypotheses.len());
        let mut learnt = vec![];
        let [yes, no] = [(condition, then), (self.terms.not(condition), otherwise)].map(|(taken, block)| {
            self.frame.now = before.clone();
            self.know(taken);
            self.block(block);
            learnt.extend(self.context.hypotheses.drain(known..).map(|fact| self.terms.implies(taken, fact)));
            self.frame.now.clone()
        });
        learnt.into_iter().for_each(|fact| self.know(fact));
        self.context.hints.push(Hint::Case(condition));
        self.frame.now.steps = self.terms.choose(condition, yes.steps, no.steps);
        for register in
            (0..yes.registers.len()).filter(|&at| yes.registers[at] != no.registers[at]).map(RegisterId)
        {
            let [a, b] = [&yes, &no]
                .map(|state| self.setting.read(self.terms, state, register, &self.setting.address));
            let value = self.terms.choose(condition, a, b);
            self.define(register, value);
        }
    }

    /// The caller shows the precondition, and learns the postcondition about what the callee writes.
    fn call(&mut self, id: ItemId, args: &[Expr], span: Span) {
        let (callee, args) = (&self.setting.program[id], self.defined(|lower| lower.terms(args)));
        let frame = Frame::call(self.setting, id, &args, &self.frame.now);
        let caller = std::mem::replace(&mut self.frame, frame);
        let types = self.read(|lower| lower.types()).0;
        self.oblige(types, span, ObligationKind::Argument);
        for claim in &callee.requires {
            self.parts(claim)
                .into_iter()
                .for_each(|(part, _)| self.oblige(part, span, ObligationKind::Precondition));
        }
        if !self.setting.is_settled(id) {
            let falls = if self.setting.is_in_cycle(id) {
                self.read(|lower| lower.falls()).0
            } else {
                self.terms.truth(false)
            };
            self.oblige(falls, span, ObligationKind::Termination);
        }
        if callee.ensures.is_empty() && !self.setting.uses.is_recursive(id) && self.inlined < MAX_INLINED {
            self.inlined += 1;
            self.block(&callee.body);
        } else {
            self.forget(&callee.body);
            callee.ensures.iter().for_each(|claim| self.assume(claim));
        }
        self.frame.now = std::mem::replace(&mut self.frame, caller).now;
    }

    /// The proof is about one case of the claim, and nothing of it is kept.
    fn assertion(&mut self, claim: &Claim, proof: &'a [Statement]) {
        let outer =
            (self.frame.clone(), self.context.clone(), std::mem::replace(&mut self.at_one_address, true));
        let guard = self.defined(|lower| lower.guard(claim.guard.as_ref()));
        self.know(guard);
        let mut value = &claim.value;
        while let ExprKind::Over(over) = &value.kind
            && over.fold == Fold::Forall
        {
            let (from, to, x) =
                (self.value(&over.from), self.value(&over.to), self.terms.variable(Sort::Int));
            self.frame.locals[over.variable.0] = Some(x);
            let range = self.terms.within(x, from, to);
            self.know(range);
            value = &over.body;
        }
        self.block(proof);
        self.prove_all(
            &[Claim { value: value.clone(), guard: None, span: claim.span }],
            ObligationKind::Assertion,
        );
        (self.frame, self.context, self.at_one_address) = outer;
        self.assume(claim);
    }

    /// The invariants hold at the start, a round carries them from one end of its step of the
    /// counter to the other, and so they hold at the finish.
    fn repeat(&mut self, repeat: &'a Loop) {
        let (from, to, counter) =
            (self.value(&repeat.from), self.value(&repeat.to), self.terms.variable(Sort::Int));
        self.frame.locals[repeat.counter.0] = Some(counter);
        let view = LoopView {
            setting: self.setting,
            context: &self.context,
            frame: &self.frame,
            repeat,
            counter,
            from,
            to,
        };
        let proposal = (self.propose)(self.terms, &view);
        self.expect_well_formed(&proposal);
        let mut end = self.terms.max(from, to);
        if proposal.ordered {
            let ordered = self.terms.at_most(from, to);
            self.oblige(ordered, repeat.header, ObligationKind::Proposal);
            end = to;
        }
        let next = self.terms.offset(counter, 1);
        let [start, before, after, finish] =
            if repeat.reverse { [end, next, counter, from] } else { [from, counter, next, end] };
        let prove = |this: &mut Self, at, kind| {
            this.proposed(repeat, &proposal, counter, at)
                .into_iter()
                .for_each(|claim| this.oblige(claim, repeat.header, ObligationKind::Proposal));
            this.prove_all(&repeat.invariants, kind);
        };
        let assume = |this: &mut Self, at| {
            this.forget(&repeat.body);
            if let Some(steps) = proposal.steps {
                this.frame.now.steps = this.terms.substitute(steps, &[counter], &[at]);
            }
            this.frame.locals[repeat.counter.0] = Some(at);
            repeat.invariants.iter().for_each(|claim| this.assume(claim));
            let known = this.context.hypotheses.len();
            this.proposed(repeat, &proposal, counter, at)
                .into_iter()
                .for_each(|claim| this.know_everywhere(claim));
            known
        };
        prove(self, start, ObligationKind::InvariantOnEntry);

        let outer = (self.frame.clone(), self.context.clone());
        let range = self.terms.within(counter, from, to);
        self.know(range);
        assume(self, before);
        self.frame.locals[repeat.counter.0] = Some(counter);
        self.block(&repeat.body);
        prove(self, after, ObligationKind::InvariantKept);
        (self.frame, self.context) = outer;

        let known = assume(self, finish);
        let summaries: Vec<_> =
            proposal.forms.iter().map(|form| self.form(form.register, form.after)).collect();
        summaries.iter().for_each(|&summary| self.oblige(summary, repeat.header, ObligationKind::Proposal));
        self.context.hypotheses.truncate(known);
        summaries.into_iter().for_each(|summary| self.know_everywhere(summary));
    }

    /// Checked before the loop's own states have names, so that a proposal can mention none of them.
    fn expect_well_formed(&self, proposal: &Proposal) {
        for form in &proposal.forms {
            let sort = Sort::of(self.setting.machine[form.register].ty);
            self.terms.expect_values(&[form.during.0, form.after.0], Sort::Bool);
            self.terms.expect_values(&[form.during.1, form.after.1], sort);
        }
        if let Some(steps) = proposal.steps {
            self.terms.expect_values(&[steps], Sort::Int);
            // The address is arbitrary in each obligation, and the count is the same at all of them.
            assert!(
                !self.terms.mentions(steps, &self.setting.address),
                "a step count depends on the address"
            );
        }
    }

    /// Puts the counter at a value, and gives the proposed invariants there.
    fn proposed(&mut self, repeat: &Loop, proposal: &Proposal, counter: Term, at: Term) -> Vec<Term> {
        self.frame.locals[repeat.counter.0] = Some(at);
        let mut claims: Vec<_> =
            proposal.forms.iter().map(|form| self.form(form.register, form.during)).collect();
        claims.iter_mut().for_each(|claim| *claim = self.terms.substitute(*claim, &[counter], &[at]));
        if let Some(steps) = proposal.steps {
            let steps = self.terms.substitute(steps, &[counter], &[at]);
            claims.push(self.terms.equal(self.frame.now.steps, steps));
        }
        claims
    }

    fn form(&mut self, register: RegisterId, (place, value): (Term, Term)) -> Term {
        let holds = self.holds(register, value);
        self.terms.implies(place, holds)
    }
}
