//! Invariants that come from outside the prover, such as those found by watching runs.

use sheaf_dsl::ir::{Claim, ExprKind, ItemId, RegisterId, Span};
use sheaf_kernel::{LoopView, Lowering, Term, Terms};

/// A loop as a proof meets it. One in a callee that is read in place is met once for each call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LoopId {
    pub item: ItemId,
    pub header: Span,
    /// How often the proof has met it before.
    pub earlier: usize,
}

/// The registers that a loop writes, by what is known of them without advice.
#[derive(Clone, Default)]
pub struct Coverage {
    pub unknown: Vec<RegisterId>,
    /// A lemma describes them only at the roots of a tree.
    pub at_roots: Vec<RegisterId>,
    /// A lemma describes them by a fold in strides, which is hard to join to what came before the loop.
    pub in_strides: Vec<RegisterId>,
    /// An invariant of the user's mentions them.
    pub partly_known: Vec<RegisterId>,
    /// Whether a claim counts steps, and the loop's are not known.
    pub lacks_steps: bool,
}

#[derive(Clone)]
pub struct Invariant {
    /// It may bind integer locals that its procedure does not have.
    pub claim: Claim,
    /// Whether `old` means the start of the loop, and not that of the item being proved.
    pub is_from_loop_start: bool,
    /// For messages.
    pub text: String,
}

pub trait Adviser {
    /// Whether the lemmas L1 to L9 should be tried.
    fn allows_lemmas(&self, id: LoopId) -> bool;

    fn invariants(&mut self, id: LoopId, coverage: &Coverage) -> Vec<Invariant>;
}

/// Leaves each loop to the lemmas and the user.
pub struct NoAdvice;

impl Adviser for NoAdvice {
    fn allows_lemmas(&self, _: LoopId) -> bool {
        true
    }

    fn invariants(&mut self, _: LoopId, _: &Coverage) -> Vec<Invariant> {
        Vec::new()
    }
}

impl Invariant {
    /// One formula for each conjunct, so that each is an obligation of its own.
    pub fn formulas(&self, terms: &mut Terms, view: &LoopView) -> Vec<Term> {
        let mut frame = view.frame.clone();
        frame.entry = if self.is_from_loop_start { &view.frame.now } else { &view.setting.start }.clone();
        frame.now = view.during.clone();
        let parts = self.claim.guard.iter().chain([&self.claim.value]).flat_map(|expr| expr.subexpressions());
        for part in parts {
            if let ExprKind::Over(over) = &part.kind {
                frame.locals.resize(frame.locals.len().max(over.variable.0 + 1), None);
            }
        }
        let mut lowering = Lowering::new(view.setting, terms, frame);
        let conjuncts = self.claim.value.conjuncts();
        conjuncts.map(|value| lowering.claim(&Claim { value: value.clone(), ..self.claim.clone() })).collect()
    }
}
