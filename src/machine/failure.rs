//! Why a run did not finish.

use sheaf_dsl::ir::{ItemId, Relation, Span};

use super::Value;

pub type Fallible<T> = Result<T, Box<Failure>>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: FailureKind,
    /// A sentence without a full stop.
    pub message: String,
    /// The expression at fault, or the part of a claim that is false.
    pub span: Option<Span>,
    /// The whole claim or step that was being evaluated.
    pub within: Option<Span>,
    /// The procedure, lemma or function that holds `within`.
    pub item: Option<ItemId>,
    /// The procedure calls that led there, outermost first.
    pub calls: Vec<Span>,
    /// The first processor at which it goes wrong; `None` if it concerns them all alike.
    pub address: Option<u64>,
    /// The name and value of each field of `address`.
    pub fields: Vec<(String, u64)>,
    /// The parameters, loop counters and `forall` variables in scope.
    pub counters: Vec<(String, Value)>,
    /// `found` should stand in `relation` to `expected`, and does not.
    pub expected: Option<Value>,
    pub found: Option<Value>,
    pub relation: Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FailureKind {
    /// The request does not suit the program.
    Usage,
    /// The sizes break `where`.
    Sizes,
    /// The input breaks the precondition of the item that is run.
    EntryPrecondition,
    /// The run passed a limit of work, depth or length. That says nothing about the program.
    Limit,
    Memory,
    /// A quantifier over a whole type is not decided by the values that a run tries.
    Unbounded,
    /// Of a procedure or function that is called.
    Precondition,
    Postcondition,
    Assertion,
    Invariant,
    Decreases,
    /// A function is not associative or commutative as it claims.
    Law,
    DivisionByZero,
    NegativeExponent,
    NegativeBit,
    NegativeNat,
    NegativeWidth,
    SheafOutsideField,
    ReadOutsideMachine,
    EmptyRange,
    /// The operand of `popcount` or a logarithm is too small.
    OutsideDomain,
    /// Of a buffer.
    NegativeLength,
    OutsideBuffer,
    /// A step reads a processor to which the network has no link.
    NoLink,
    /// In one step, a processor reads two others.
    TwoPartners,
}

impl FailureKind {
    /// Whether the program is at fault, so that the run is a counterexample.
    pub fn refutes(self) -> bool {
        use FailureKind::*;
        match self {
            Usage | Sizes | EntryPrecondition | Limit | Memory | Unbounded => false,
            Precondition | Postcondition | Assertion | Invariant | Decreases | Law | DivisionByZero
            | NegativeExponent | NegativeBit | NegativeNat | NegativeWidth | SheafOutsideField
            | ReadOutsideMachine | EmptyRange | OutsideDomain | NegativeLength | OutsideBuffer | NoLink
            | TwoPartners => true,
        }
    }

    /// The `kind` in JSON output.
    pub fn name(self) -> &'static str {
        use FailureKind::*;
        match self {
            Usage => "usage",
            Sizes => "sizes",
            EntryPrecondition => "entry_precondition",
            Limit => "limit",
            Memory => "memory",
            Unbounded => "unbounded",
            Precondition => "precondition",
            Postcondition => "postcondition",
            Assertion => "assertion",
            Invariant => "invariant",
            Decreases => "decreases",
            Law => "law",
            DivisionByZero => "division_by_zero",
            NegativeExponent => "negative_exponent",
            NegativeBit => "negative_bit",
            NegativeNat => "negative_nat",
            NegativeWidth => "negative_width",
            SheafOutsideField => "sheaf_outside_field",
            ReadOutsideMachine => "read_outside_machine",
            EmptyRange => "empty_range",
            OutsideDomain => "outside_domain",
            NegativeLength => "negative_length",
            OutsideBuffer => "outside_buffer",
            NoLink => "no_link",
            TwoPartners => "two_partners",
        }
    }
}

impl Failure {
    #[cold]
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Box<Failure> {
        Box::new(Failure {
            kind,
            message: message.into(),
            span: None,
            within: None,
            item: None,
            calls: Vec::new(),
            address: None,
            fields: Vec::new(),
            counters: Vec::new(),
            expected: None,
            found: None,
            relation: Relation::Equal,
        })
    }

    #[cold]
    pub fn at(kind: FailureKind, span: Span, message: impl Into<String>) -> Box<Failure> {
        let mut failure = Failure::new(kind, message);
        failure.span = Some(span);
        failure
    }

    pub fn usage(message: impl Into<String>) -> Box<Failure> {
        Failure::new(FailureKind::Usage, message)
    }

    pub fn comparing(mut self: Box<Self>, found: Value, relation: Relation, expected: Value) -> Box<Failure> {
        (self.found, self.relation, self.expected) = (Some(found), relation, Some(expected));
        self
    }
}
