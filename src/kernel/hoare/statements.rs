//! The rule of each statement but the loop.

use sheaf_dsl::ir::{
    Claim, Expr, ExprKind, Fold, ItemId, LocalId, RegisterId, Span, Statement, StatementKind, Step, Type,
};

use super::Hoare;
use crate::task::arbitrary;
use crate::{Frame, Hint, Label, Lowering, MAX_TERMS, ObligationKind, Sort, State, Term};

/// After this many calls, a procedure with no postcondition is no longer read in its caller's place.
const MAX_INLINED: usize = 400;

impl<'a> Hoare<'a> {
    pub(super) fn block(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            if self.terms.size() > MAX_TERMS {
                let never = self.terms.truth(false);
                self.oblige(never, statement.span, ObligationKind::TooLarge);
                return;
            }
            match &statement.kind {
                StatementKind::Step(step) => self.step(step, statement.span),
                StatementKind::For(repeat) => self.repeat(repeat),
                StatementKind::If { condition, then, otherwise } => {
                    self.branch(condition, then, otherwise, statement.span)
                }
                StatementKind::Call { procedure, args } => self.call(*procedure, args, statement.span),
                StatementKind::Evaluate { value, ty } => self.evaluate(value, *ty),
                StatementKind::Snapshot { id, .. } => {
                    _ = self.frame.snapshots.insert(*id, self.frame.now.clone())
                }
                StatementKind::Assert { claim, proof } => self.assertion(claim, proof),
                StatementKind::Use { lemma, args } => self.hint(|lower| lower.use_hint(*lemma, args)),
                StatementKind::Unfold(expr) => self.hint(|lower| lower.unfold_hint(expr)),
                StatementKind::Witness(values) => self.hint(|lower| lower.witness_hint(values)),
                StatementKind::Take { variables, claim } => self.take(variables, claim),
            }
        }
    }

    /// A1 and A2: after `A ← e, (g)`, `A` is what `if g then e else A` was before.
    fn step(&mut self, step: &'a Step, span: Span) {
        let mut lowering = self.lowering();
        let values = lowering.step(step);
        let checks = lowering.checks;
        self.pass(checks);
        for (register, value) in values {
            self.define(register, value, span);
        }
        self.frame.now.steps = self.terms.offset(self.frame.now.steps, 1);
    }

    /// What a branch shows holds where its condition does.
    fn branch(&mut self, condition: &Expr, then: &'a [Statement], otherwise: &'a [Statement], span: Span) {
        let condition = self.value(condition);
        let opposite = self.terms.not(condition);
        let before = self.frame.now.clone();
        let (yes, shown_if_so) = self.arm(&before, condition, then);
        let (no, shown_if_not) = self.arm(&before, opposite, otherwise);
        for formula in shown_if_so.into_iter().chain(shown_if_not) {
            self.know(formula);
        }
        self.context.hints.push(Hint::Case(condition));

        self.frame.now.steps = self.terms.choose(condition, yes.steps, no.steps);
        let differing = (0..yes.registers.len()).filter(|&at| yes.registers[at] != no.registers[at]);
        for register in differing.map(RegisterId) {
            let if_so = self.setting.held(self.terms, &yes, register);
            let if_not = self.setting.held(self.terms, &no, register);
            let value = self.terms.choose(condition, if_so, if_not);
            self.define(register, value, span);
        }
    }

    /// The state after one arm of an `if`, and what is known of it.
    fn arm(&mut self, before: &State, taken: Term, block: &'a [Statement]) -> (State, Vec<Term>) {
        let known_before = self.context.hypotheses.len();
        self.frame.now = before.clone();
        self.know(taken);
        self.block(block);
        let learnt = self.context.hypotheses.drain(known_before..);
        let shown = learnt.map(|formula| self.terms.implies(taken, formula)).collect();
        (self.frame.now.clone(), shown)
    }

    /// The caller shows the precondition, and learns the postcondition about what the callee writes.
    fn call(&mut self, id: ItemId, args: &[Expr], span: Span) {
        let callee = &self.setting.program[id];
        let args = self.defined(|lower| lower.terms(args));
        let frame = Frame::call(self.setting, id, &args, &self.frame.now);
        let caller = std::mem::replace(&mut self.frame, frame);

        let types = self.lowering().types();
        self.oblige(types, span, ObligationKind::Argument);
        for claim in &callee.requires {
            self.oblige_claim(claim, span, ObligationKind::Precondition);
        }
        let ends = self.lowering().call_ends();
        self.oblige(ends, span, ObligationKind::Termination);

        if callee.ensures.is_empty() && self.inlined < MAX_INLINED && !self.setting.uses.is_recursive(id) {
            self.inlined += 1;
            self.block(&callee.body);
        } else {
            self.forget(&callee.body, span, Label::After);
            callee.ensures.iter().for_each(|claim| self.assume(claim));
        }
        let callee_frame = std::mem::replace(&mut self.frame, caller);
        self.frame.now = callee_frame.now;
    }

    /// An argument that was written into its callee is defined and in its type all the same.
    fn evaluate(&mut self, argument: &Expr, ty: Type) {
        let is_inhabited = self.setting.is_inhabited;
        let value = self.defined(|lower| lower.under(is_inhabited, |lower| lower.term(argument)));
        if ty == Type::Nat {
            let natural = formula!(self.terms; is_inhabited => (0 <= value));
            self.oblige(natural, argument.span, ObligationKind::Argument);
        }
    }

    /// The proof is about one case of the claim, and nothing of it is kept.
    fn assertion(&mut self, claim: &Claim, proof: &'a [Statement]) {
        let outer = (self.frame.clone(), self.context.clone(), self.at_one_address);
        self.at_one_address = true;
        let guard = self.defined(|lower| lower.reach(claim));
        self.know(guard);
        let mut value = &claim.value;
        while let Some(case) = self.fix_variables(value) {
            value = case;
        }
        self.block(proof);
        let case = Claim { value: value.clone(), guard: None, span: claim.span };
        self.prove_all(&[case], ObligationKind::Assertion);
        (self.frame, self.context, self.at_one_address) = outer;
        self.assume(claim);
    }

    /// If a claim is a `forall`, fixes its variables at arbitrary values and gives its body.
    fn fix_variables<'e>(&mut self, claim: &'e Expr) -> Option<&'e Expr> {
        match &claim.kind {
            ExprKind::Over(over) if over.fold == Fold::Forall => {
                let from = self.value(&over.from);
                let to = self.value(&over.to);
                let x = self.terms.labelled_variable(Label::Local(self.frame.item, over.variable), Sort::Int);
                self.frame.locals[over.variable.0] = Some(x);
                let range = self.terms.within(x, from, to);
                self.know(range);
                Some(&over.body)
            }
            ExprKind::Quantifier(all) if all.is_universal => {
                self.name_values(&all.variables);
                Some(&all.body)
            }
            _ => None,
        }
    }

    /// Gives the locals new names, of which nothing is known but their types.
    fn name_values(&mut self, locals: &[LocalId]) {
        let item = &self.setting.program[self.frame.item];
        for &local in locals {
            let label = Label::Local(self.frame.item, local);
            self.frame.locals[local.0] = Some(arbitrary(self.terms, &item[local], label));
        }
        let typed = self.lowering().in_their_types(locals);
        self.know(typed);
    }

    /// Some values meet the claim, so new names may stand for such values. They may depend on the
    /// address, so the claim is known at this address alone.
    fn take(&mut self, variables: &[LocalId], claim: &Claim) {
        assert!(claim.guard.is_none() && (self.at_one_address || !claim.depends_on_address()));
        let exists = self.defined(|lower| lower.quantifier(false, variables, &claim.value));
        self.oblige(exists, claim.span, ObligationKind::Witness);
        self.name_values(variables);
        self.assume(claim);
    }

    /// A hint is passed on. No run evaluates it, but its arguments must mean something.
    fn hint(&mut self, read: impl FnOnce(&mut Lowering) -> Hint) {
        let mut lowering = self.lowering();
        let hint = read(&mut lowering);
        let mut checks = lowering.checks;
        checks.retain(|check| check.kind != ObligationKind::Termination);
        self.context.hints.push(hint);
        if checks.is_empty() {
            return;
        }
        let known_before = self.context.hypotheses.len();
        let item = &self.setting.program[self.setting.item];
        // A function's hints are read before its precondition, which protects them all the same.
        if item.function().is_some() {
            item.requires.iter().for_each(|claim| self.assume(claim));
        }
        self.pass(checks);
        self.context.hypotheses.truncate(known_before);
    }
}
