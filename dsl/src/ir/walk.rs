//! Visits everything in an item.

use super::{Claim, Expr, ExprKind, Fold, Item, ItemId, Machine, Span, Statement, StatementKind};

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

impl Expr {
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
