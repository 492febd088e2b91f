//! Visits everything in an item.

use super::{Argument, Claim, Expr, ExprKind, Fold, Item, ItemId, Machine, Span, Statement, StatementKind};

#[derive(Clone, Copy, Debug)]
pub enum Part<'a> {
    Statement(&'a Statement),
    Expr(&'a Expr),
}

impl Part<'_> {
    /// The item that this part names itself, and where.
    pub fn item(self) -> Option<(ItemId, Span)> {
        match self {
            Part::Statement(Statement {
                kind: StatementKind::Call { procedure: id, .. } | StatementKind::Use { lemma: id, .. },
                span,
            })
            | Part::Expr(Expr { kind: ExprKind::Call(id, _), span, .. }) => Some((*id, *span)),
            Part::Expr(Expr { kind: ExprKind::Over(over), span, .. }) => {
                if let Fold::Function(id) = over.fold { Some((id, *span)) } else { None }
            }
            Part::Statement(_) | Part::Expr(_) => None,
        }
    }
}

impl Item {
    /// Visits each statement and expression, outer ones first. Calls are not followed.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Part<'a>)) {
        self.requires.iter().chain(&self.ensures).for_each(|claim| claim.walk(visit));
        let value = self.function().map(|function| &function.value);
        self.decreases.iter().chain(value).for_each(|expr| expr.walk(visit));
        self.body.iter().for_each(|statement| statement.walk(visit));
    }
}

impl Machine {
    /// Visits each expression in the conditions and widths.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Part<'a>)) {
        let widths = self.fields.iter().map(|field| &field.width);
        self.conditions.iter().chain(widths).for_each(|expr| expr.walk(visit));
    }
}

impl Claim {
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Part<'a>)) {
        self.guard.iter().chain([&self.value]).for_each(|expr| expr.walk(visit));
    }
}

impl Argument {
    pub(crate) fn expr_mut(&mut self) -> &mut Expr {
        match self {
            Argument::Value(expr) | Argument::Lambda { body: expr, .. } => expr,
        }
    }
}

impl Expr {
    /// Where the first expression inside this one that passes the test is.
    pub(crate) fn find(&self, test: &impl Fn(&Expr) -> bool) -> Option<Span> {
        if test(self) {
            Some(self.span)
        } else {
            self.children().into_iter().find_map(|child| child.find(test))
        }
    }

    /// Whether this is an address field, flipped or not.
    pub(crate) fn is_field(&self) -> bool {
        matches!(self.kind, ExprKind::Field(_) | ExprKind::Neighbour(..))
    }

    pub(crate) fn children_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Int(_) | Bool(_) | Size(_) | Field(_) | Local(_) | Steps | Own(_) | Across(_)
            | Permutation(_) => vec![],
            Read { address: args, .. } | Input(_, args) | Apply(_, args) => args.iter_mut().collect(),
            Call(_, args) => args.iter_mut().map(Argument::expr_mut).collect(),
            Neighbour(_, a) | Embed(a) | Negate(a) | Not(a) => vec![a],
            Binary(_, a, b) | Compare(_, a, b) => vec![a, b],
            If(a, b, c) => vec![a, b, c],
            Over(over) => vec![&mut over.from, &mut over.to, &mut over.body],
        }
    }

    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Part<'a>)) {
        visit(Part::Expr(self));
        self.children().into_iter().for_each(|child| child.walk(visit));
    }
}

impl Statement {
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Part<'a>)) {
        visit(Part::Statement(self));
        match &self.kind {
            StatementKind::Step(step) => {
                let values = step.assignments.iter().map(|assignment| &assignment.value);
                let bit = step.sheaf.iter().map(|sheaf| &sheaf.bit);
                step.guard.iter().chain(values).chain(bit).for_each(|expr| expr.walk(visit));
            }
            StatementKind::For(repeat) => {
                repeat.from.walk(visit);
                repeat.to.walk(visit);
                repeat.invariants.iter().for_each(|claim| claim.walk(visit));
                repeat.body.iter().for_each(|statement| statement.walk(visit));
            }
            StatementKind::If { condition, then, otherwise } => {
                condition.walk(visit);
                then.iter().chain(otherwise).for_each(|statement| statement.walk(visit));
            }
            StatementKind::Call { args, .. } => args.iter().for_each(|arg| arg.walk(visit)),
            StatementKind::Assert { claim, proof } => {
                claim.walk(visit);
                proof.iter().for_each(|statement| statement.walk(visit));
            }
            StatementKind::Use { args, .. } => args.iter().flatten().for_each(|arg| arg.expr().walk(visit)),
            StatementKind::Unfold(expr) => expr.walk(visit),
        }
    }
}
