//! Whom a step may read: each processor itself, and at most one other.
//!
//! On the cube the text must show it: the other lies across one sheaf, the same for all. On the other
//! networks the value of an address counts, so the checker refuses only what is plain to see.

use super::scope::Scope;
use super::{error, linear};
use crate::diagnostic::Checked;
use crate::ir::*;
use crate::syntax::Range;

impl Scope<'_, '_> {
    /// Notes the sheaf that a read on the cube crosses, if it leaves the processor.
    pub(super) fn cross_sheaf(&mut self, address: &[Expr], range: Range) -> Checked<()> {
        let mut across = changed(address).map(|(field, entry)| self.crossing(field, entry));
        let Some((sheaf, first)) = across.next().transpose()? else { return Ok(()) };
        if let Some((_, second)) = across.next().transpose()? {
            return Err(error(second, "this processor is two links away, so it is not a neighbour")
                .label("a second bit is flipped")
                .note(first, "one bit is flipped")
                .help("neighbours differ in one bit; fetch the value in two steps"));
        }
        drop(across);
        match &self.sheaf {
            None => self.sheaf = Some((sheaf, range)),
            Some((known, _)) if known.field == sheaf.field && linear::equal(&known.bit, &sheaf.bit) => {}
            Some((_, earlier)) => {
                let help =
                    "in a step every processor uses one link, the same for all; split it into two steps";
                let problem = error(range, "this step reads across two sheaves").label("a second sheaf");
                return Err(problem.note(*earlier, "one sheaf").help(help));
            }
        }
        Ok(())
    }

    /// The sheaf that an entry of an address crosses.
    fn crossing(&self, field: FieldId, entry: &Expr) -> Checked<(Sheaf, Span)> {
        let name = &self.machine()[field].name;
        let Some((_, bit)) = flipped(self.machine(), entry).filter(|&(other, _)| other == field) else {
            let help = "a link of the cube joins two addresses that differ in one bit; \
                        bring a distant value with a loop of steps, or declare another `network`";
            return Err(error(entry.span, "a step reads only its own processor and a neighbour")
                .label(format!("this must be `{name}` or `{name}^(m)`"))
                .help(help));
        };
        let varies = |part: &&Expr| part.field().is_some() || !part.registers().is_empty();
        if let Some(culprit) = bit.subexpressions().find(varies) {
            let help =
                "loop over the sheaves, and let a guard pick the processors: `A(p) ← A(p^(m)), (m = ...);`";
            let problem = error(culprit.span, "all processors must use the same sheaf in a step");
            return Err(problem.label("this differs from one processor to the next").help(help));
        }
        Ok((Sheaf { field, bit: bit.clone() }, entry.span))
    }

    /// `first_bound` is the first local that the step binds itself.
    pub(super) fn check_partners(&self, step: &Step, first_bound: LocalId) -> Checked<()> {
        let machine = self.machine();
        let reads = step.exprs().flat_map(Expr::subexpressions).filter_map(|expr| processor(machine, expr));
        for part in reads.flatten().flat_map(Expr::subexpressions) {
            if !part.registers().is_empty() {
                return Err(error(part.span, "the address of a partner cannot read a register").help(
                    "who talks to whom must be known before the step; only an index may be looked up",
                ));
            }
            if matches!(part.kind, ExprKind::Local(local) if local >= first_bound) {
                return Err(error(part.span, "the address of a partner cannot change within a step")
                    .label("this runs over a range")
                    .help("a processor reads at most one other in a step; use a loop of steps"));
            }
        }
        let always_read = step.assignments.iter().flat_map(|assignment| unconditional(&assignment.value));
        let own = machine.own_address(Span { file: self.file, start: 0, end: 0 });
        let mut distant = always_read
            .filter_map(|read| Some((read.span, processor(machine, read)?)))
            .filter(|(_, address)| is_shifted(address, &own));
        let Some((first, partner)) = distant.next() else { return Ok(()) };
        match distant.find(|(_, address)| is_shifted(address, partner)) {
            None => Ok(()),
            Some((second, _)) => Err(error(second, "this step reads two other processors")
                .label("a second one")
                .note(first, "one")
                .help("a processor reads at most one other in a step; split it into two steps")),
        }
    }
}

/// `p^(bit)`
pub(super) fn neighbour(machine: &Machine, field: FieldId, bit: Expr, span: Span) -> Expr {
    match machine[field].kind {
        FieldKind::Bits => Expr::new(ExprKind::Neighbour(field, Box::new(bit)), Type::Int, span),
        FieldKind::Counted => {
            Expr::binary(Operator::Flip, Expr::new(ExprKind::Field(field), Type::Int, span), bit, span)
        }
    }
}

/// The field and the bit, if [`neighbour`] could have made the expression.
pub(super) fn flipped<'e>(machine: &Machine, expr: &'e Expr) -> Option<(FieldId, &'e Expr)> {
    match &expr.kind {
        ExprKind::Neighbour(field, bit) => Some((*field, bit)),
        ExprKind::Binary(Operator::Flip, value, bit) => match value.kind {
            ExprKind::Field(field) if machine[field].kind == FieldKind::Counted => Some((field, bit)),
            _ => None,
        },
        _ => None,
    }
}

/// The entries of a processor's address that are not its own.
pub(super) fn changed(address: &[Expr]) -> impl Iterator<Item = (FieldId, &Expr)> {
    let entries = address.iter().enumerate().map(|(index, entry)| (FieldId(index), entry));
    entries.filter(|(field, entry)| entry.kind != ExprKind::Field(*field))
}

/// Turns each `Read` in a step of a plain cube into `Own` or `Across`.
pub(super) fn shorten_reads(step: &mut Step) {
    let shorten = &mut |expr: &mut Expr| {
        if let ExprKind::Read { register, address, .. } = &expr.kind {
            let is_own = changed(address).next().is_none();
            expr.kind = if is_own { ExprKind::Own(*register) } else { ExprKind::Across(*register) };
        }
    };
    step.exprs_mut().for_each(|expr| expr.rewrite(shorten));
}

/// Undoes [`shorten_reads`].
pub(super) fn spell_out_reads(step: &mut Step, machine: &Machine) {
    let sheaf = step.sheaf.clone();
    let spell_out = &mut |expr: &mut Expr| {
        let (ExprKind::Own(register) | ExprKind::Across(register)) = expr.kind else { return };
        let mut address = machine.own_address(expr.span);
        if let (ExprKind::Across(_), Some(Sheaf { field, bit })) = (&expr.kind, &sheaf) {
            address[field.0] = neighbour(machine, *field, bit.clone(), expr.span);
        }
        expr.kind = ExprKind::Read { register, moment: Moment::Now, address };
    };
    step.exprs_mut().for_each(|expr| expr.rewrite(spell_out));
}

/// The processor that an expression reads, if it is a read.
fn processor<'e>(machine: &Machine, expr: &'e Expr) -> Option<&'e [Expr]> {
    if let ExprKind::Read { address, .. } = &expr.kind { Some(machine.split(address).0) } else { None }
}

/// The parts of an expression that are evaluated whenever it is.
fn unconditional(expr: &Expr) -> Vec<&Expr> {
    let mut parts = vec![expr];
    let mut next = 0;
    while let Some(&part) = parts.get(next) {
        match &part.kind {
            ExprKind::If(first, ..) | ExprKind::Binary(Operator::And | Operator::Or, first, _) => {
                parts.push(first)
            }
            ExprKind::Over(_) => {}
            _ => parts.extend(part.children()),
        }
        next += 1;
    }
    parts
}

/// Whether two addresses lie a fixed distance apart in some field, as `(p + 1) mod n` and `p` do.
fn is_shifted(left: &[Expr], right: &[Expr]) -> bool {
    left.iter().zip(right).any(|(left, right)| match (&left.kind, &right.kind) {
        (ExprKind::Binary(Operator::Mod, a, modulus), ExprKind::Binary(Operator::Mod, b, _)) => {
            let is_same = |turns| {
                let span = a.span;
                let turns =
                    Expr::binary(Operator::Multiply, Expr::int(turns, span), (**modulus).clone(), span);
                linear::equal(&Expr::binary(Operator::Add, (**a).clone(), turns, span), b)
            };
            linear::is_shifted(a, b) && !is_same(1) && !is_same(-1)
        }
        (ExprKind::Binary(Operator::Mod, a, _), _) => linear::is_shifted(a, right),
        _ => linear::is_shifted(left, right),
    })
}
