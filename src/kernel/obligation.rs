//! What the Hoare rules leave to be proved, and the advice that they take and pass on.

use sheaf_dsl::ir::{ItemId, Loop, RegisterId, Span};

use crate::{Frame, Setting, State, Term, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObligationKind {
    Postcondition,
    /// Of a procedure that is called.
    Precondition,
    Assertion,
    /// There are values that meet the condition of a `let`.
    Witness,
    InvariantOnEntry,
    InvariantKept,
    /// Something that a tactic proposed about a loop.
    Proposal,
    /// The one at this place in a loop's [`Proposal::guesses`].
    Guess(usize),
    Termination,
    Associative,
    Commutative,
    NaturalResult,
    /// A field's extent or a buffer's length is not negative.
    Width,
    /// An argument is in its type, meets a function's `requires`, or is a function that can be called.
    Argument,
    Address,
    /// An index lies in its buffer.
    Entry,
    /// The network joins a processor to the one that it reads.
    Link,
    /// A step reads at most one other processor.
    Partner,
    Sheaf,
    Divisor,
    Exponent,
    BitNumber,
    /// A built-in function such as `xor` or `floor_log2` is defined at its operands.
    Operand,
    /// A fold with no identity has a value.
    Range,
    /// The item is past the limit of size.
    TooLarge,
    /// Never part of a proof: a question that a tactic asks.
    Question,
}

impl ObligationKind {
    pub fn is_about_definedness(self) -> bool {
        use ObligationKind::*;
        let is_about_a_read = matches!(self, Address | Entry | Link | Partner | Sheaf);
        is_about_a_read || matches!(self, Width | Argument | Divisor | Exponent | BitNumber | Operand | Range)
    }
}

/// Advice from the source text. The kernel only passes it on.
#[derive(Clone, PartialEq)]
pub enum Hint {
    Use {
        lemma: ItemId,
        args: Vec<Option<Term>>,
    },
    Unfold(Term),
    /// Values for the variables of a quantifier.
    Witness(Vec<Term>),
    /// The condition of an `if` statement.
    Case(Term),
}

/// What is known at one place in an item.
#[derive(Clone, Default)]
pub struct Context {
    pub hypotheses: Vec<Term>,
    pub hints: Vec<Hint>,
}

pub struct Obligation {
    pub context: Context,
    pub conclusion: Term,
    pub span: Span,
    pub kind: ObligationKind,
}

/// A loop, as it is shown to a tactic.
pub struct LoopView<'a> {
    pub setting: &'a Setting<'a>,
    pub context: &'a Context,
    /// Before the loop, with the counter standing for any integer.
    pub frame: &'a Frame,
    /// Stands for the state at the head of any round, in [`Proposal::guesses`].
    pub during: &'a State,
    pub repeat: &'a Loop,
    pub counter: Term,
    pub from: Term,
    pub to: Term,
}

/// What a tactic believes of a loop. All of it is proved before it is used.
#[derive(Default)]
pub struct Proposal {
    /// That the range does not end before it starts.
    pub ordered: bool,
    /// The step count, in terms of the counter.
    pub steps: Option<Term>,
    pub forms: Vec<Form>,
    /// Invariants of any shape, about the address, the counter and [`LoopView::during`].
    pub guesses: Vec<Term>,
}

/// A register's value in terms of the address: `(where, value)`.
pub struct Form {
    pub register: RegisterId,
    /// An invariant, which may mention the counter.
    pub during: (Term, Term),
    /// What it comes to when the loop ends.
    pub after: (Term, Term),
}

pub type Propose<'a> = &'a mut dyn FnMut(&mut Terms, &LoopView) -> Proposal;
