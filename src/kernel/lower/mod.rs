//! The meaning of expressions: each becomes a term, and the conditions under which a run can
//! evaluate it.
//!
//! A condition holds only for the cases that get to it. `sum(x in 0..n: if x > 0 then A(x) div x else 0)`
//! becomes a fold with two checks:
//!
//! ```text
//! ∀x. 0 <= x < n → x > 0 → 0 <= x < 2^q      the address lies in the machine
//! ∀x. 0 <= x < n → x > 0 → x ≠ 0             the divisor is not 0
//! ```

mod calls;
mod expressions;
mod quantifiers;
mod steps;

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Claim, Expr, ItemId, LocalId, RegisterId, Sheaf, SnapshotId, Span};

use self::steps::Partners;
use crate::{ObligationKind, Setting, Sort, Symbol, Term, Terms};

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
    partners: Option<Partners>,
    /// While reading text that its own item shows to be defined.
    quiet: bool,
    /// While reading a recursive function for any of the calls that one call of it leads to.
    recursion: Option<ItemId>,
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
            domains: Vec::new(),
            now: state.clone(),
            entry: state.clone(),
            snapshots: BTreeMap::new(),
        }
    }
}

impl<'a> Lowering<'a> {
    pub fn new(setting: &'a Setting<'a>, terms: &'a mut Terms, frame: Frame) -> Self {
        Lowering {
            setting,
            terms,
            frame,
            checks: Vec::new(),
            sheaf: None,
            partners: None,
            quiet: false,
            recursion: None,
        }
    }

    /// A claim at the address [`Setting::address`].
    pub fn claim(&mut self, claim: &Claim) -> Term {
        let guard = self.reach(claim);
        let value = self.under(guard, |this| this.term(&claim.value));
        self.terms.implies(guard, value)
    }

    /// Where a claim says something: under its guard, and if it is about the address, on a machine that has one.
    pub fn reach(&mut self, claim: &Claim) -> Term {
        let always = self.terms.truth(true);
        let has_address = if claim.depends_on_address() { self.setting.is_inhabited } else { always };
        let guard = self.under(has_address, |this| this.guard(claim.guard.as_ref()));
        self.terms.and([has_address, guard])
    }

    pub fn guard(&mut self, guard: Option<&Expr>) -> Term {
        match guard {
            Some(guard) => self.term(guard),
            None => self.terms.truth(true),
        }
    }

    pub fn terms(&mut self, exprs: &[Expr]) -> Vec<Term> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    /// Makes a local stand for any value of its type. One that only a guess binds is an integer.
    pub fn bind(&mut self, local: LocalId) -> Term {
        let declared = self.setting.program[self.frame.item].locals.get(local.0);
        let variable = self.terms.variable(declared.map_or(Sort::Int, |declared| Sort::of(declared.ty)));
        self.frame.locals[local.0] = Some(variable);
        variable
    }

    /// Runs `inner` for the cases that meet a condition.
    pub fn under<T>(&mut self, condition: Term, inner: impl FnOnce(&mut Self) -> T) -> T {
        self.wrapping_checks(inner, |terms, check| terms.implies(condition, check))
    }

    fn wrapping_checks<T>(
        &mut self,
        inner: impl FnOnce(&mut Self) -> T,
        wrap: impl Fn(&mut Terms, Term) -> Term,
    ) -> T {
        let start = self.checks.len();
        let result = inner(self);
        for check in &mut self.checks[start..] {
            check.formula = wrap(self.terms, check.formula);
        }
        result
    }

    fn quietly<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.quiet, true);
        let result = inner(self);
        self.quiet = outer;
        result
    }

    fn check(&mut self, formula: Term, span: Span, kind: ObligationKind) {
        if !self.quiet && self.terms.as_truth(formula) != Some(true) {
            self.checks.push(Check { formula, span, kind });
        }
    }

    fn check_natural(&mut self, value: Term, span: Span, kind: ObligationKind) {
        let natural = self.terms.not_negative(value);
        self.check(natural, span, kind);
    }

    fn local(&self, local: LocalId) -> Term {
        self.frame.locals[local.0].expect("the checker has put each name in scope")
    }

    fn own(&mut self, register: RegisterId) -> Term {
        self.setting.held(self.terms, &self.frame.now, register)
    }
}
