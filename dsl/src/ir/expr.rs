//! Checked expressions. Operands are evaluated from left to right.

use num_bigint::BigInt;

use super::{FieldId, InputId, ItemId, LocalId, RegisterId, SizeId, Span, Type};

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// Never `Nat`.
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(BigInt),
    Bool(bool),
    Size(SizeId),
    Field(FieldId),
    Local(LocalId),
    /// The steps run since the procedure was entered. Claims only.
    Steps,
    /// The processor's own register. Steps only.
    Own(RegisterId),
    /// The register across the step's sheaf. Steps only.
    Across(RegisterId),
    /// A register at any address, with an entry for each field. Claims and hints only.
    Read {
        register: RegisterId,
        old: bool,
        address: Vec<Expr>,
    },
    /// The records made of these registers are those on entry, in some order. Claims only.
    Permutation(Vec<RegisterId>),
    Input(InputId, Vec<Expr>),
    /// A call of a function; its `nat` parameters and `requires` must be met.
    Call(ItemId, Vec<Argument>),
    /// A call of a function parameter.
    Apply(LocalId, Vec<Expr>),
    /// `p^(m)` as a number; the bit must lie inside the field.
    Neighbour(FieldId, Box<Expr>),
    /// An integer as that multiple of 1. In a monoid the operand is the literal 1.
    Embed(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// Both sides have one type. A chain is written out with `And`.
    Compare(Relation, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Over(Box<Over>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// On two integers or two values of the carrier, like `Subtract` and `Multiply`.
    Add,
    Subtract,
    Multiply,
    /// `/`, in a field.
    Divide,
    /// An integer or a value of the carrier, to an integer exponent that is not negative.
    Power,
    /// Rounds down.
    Div,
    /// Has the sign of the divisor.
    Mod,
    Max,
    Min,
    /// `v[m]`, the integer 0 or 1. Negative numbers are in two's complement.
    Bit,
    /// `v[<m]`, which is `v mod 2^m`.
    Low,
    /// `v[>=m]`, which is `v div 2^m`.
    High,
    /// `flip(v, m)`: any integer with bit `m` flipped.
    Flip,
    /// Skips its right side where the left decides, like `Or`.
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// `sum(x in from..to: body)` and its kin, taken upwards from `from`.
#[derive(Clone, Debug)]
pub struct Over {
    pub fold: Fold,
    pub variable: LocalId,
    pub from: Expr,
    pub to: Expr,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Sum,
    Product,
    /// An empty range is an error, as for `Min` and `Function`.
    Max,
    Min,
    /// `fold(f, x in a..b: e)`, for a function that is declared associative.
    Function(ItemId),
    /// A run may stop at the first value that decides it, as for `Exists`.
    Forall,
    Exists,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Value(Expr),
    /// For a function parameter. A bare name is written out: `f` is `x => f(x)`.
    Lambda {
        params: Vec<LocalId>,
        body: Expr,
    },
}

impl Argument {
    pub fn expr(&self) -> &Expr {
        match self {
            Argument::Value(expr) | Argument::Lambda { body: expr, .. } => expr,
        }
    }
}

impl Expr {
    /// The expressions directly inside this one, from left to right.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Int(_) | Bool(_) | Size(_) | Field(_) | Local(_) | Steps | Own(_) | Across(_)
            | Permutation(_) => vec![],
            Read { address: args, .. } | Input(_, args) | Apply(_, args) => args.iter().collect(),
            Call(_, args) => args.iter().map(Argument::expr).collect(),
            Neighbour(_, a) | Embed(a) | Negate(a) | Not(a) => vec![a],
            Binary(_, a, b) | Compare(_, a, b) => vec![a, b],
            If(a, b, c) => vec![a, b, c],
            Over(over) => vec![&over.from, &over.to, &over.body],
        }
    }

    /// Whether this expression, or one inside it, passes the test. Calls are not followed.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }
}
