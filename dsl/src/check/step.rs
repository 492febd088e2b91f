//! Checks that a cube could take a step: each processor writes itself, and reads itself and its
//! neighbour across one sheaf, the same sheaf for all.

use super::error;
use super::linear;
use super::scope::{Place, Scope};
use crate::diagnostic::Checked;
use crate::english::count;
use crate::ir::*;
use crate::syntax::Range;
use crate::syntax::tree::{self, Mention, Name};

impl Scope<'_, '_> {
    pub(super) fn step(&mut self, targets: &[Mention], values: &[tree::Expr]) -> Checked<Step> {
        self.sheaf = None;
        self.within(Place::Step, |scope| {
            let names: Vec<Name> = targets.iter().map(|target| target.name.clone()).collect();
            let registers = scope.registers(&names)?;
            targets.iter().try_for_each(|target| scope.target(target))?;
            let (values, guard) = split_guard(targets, values)?;
            let assignments = registers.into_iter().zip(values).map(|(register, value)| {
                Ok(Assignment { register, value: scope.typed(value, scope.machine()[register].ty)? })
            });
            let assignments = assignments.collect::<Checked<_>>()?;
            let guard = guard.map(|guard| scope.typed(guard, Type::Bool)).transpose()?;
            Ok(Step { assignments, guard, sheaf: scope.sheaf.take().map(|(sheaf, _)| sheaf) })
        })
    }

    fn target(&mut self, target: &Mention) -> Checked<()> {
        match changed(self.address(target)?).next() {
            None => Ok(()),
            Some((field, entry)) if self.text(entry.span) == self.machine()[field].name => {
                let name = self.text(entry.span);
                Err(error(entry.span, format!("a local name hides the field `{name}` here"))
                    .help("a step writes its own processor; rename the counter, parameter or `let`"))
            }
            Some((field, entry)) => Err(error(entry.span, "a step writes only its own processor")
                .label(format!("this must be `{}`", self.machine()[field].name))
                .help("let the receiver fetch the value instead: `A(p) ← A(p^(m)), (p[m] = 1);`")),
        }
    }

    pub(super) fn step_read(
        &mut self,
        register: RegisterId,
        address: Vec<Expr>,
        range: Range,
    ) -> Checked<ExprKind> {
        let mut across = changed(address).map(|(field, entry)| self.crossing(field, entry));
        let Some((sheaf, first)) = across.next().transpose()? else { return Ok(ExprKind::Own(register)) };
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
        Ok(ExprKind::Across(register))
    }

    /// The sheaf that an entry of an address crosses.
    fn crossing(&self, field: FieldId, entry: Expr) -> Checked<(Sheaf, Span)> {
        let name = &self.machine()[field].name;
        let bit = match entry.kind {
            ExprKind::Neighbour(flipped, bit) if flipped == field => *bit,
            _ => {
                let help = "a link joins two addresses that differ in one bit; \
                            bring a distant value with a loop of steps";
                return Err(error(entry.span, "a step reads only its own processor and a neighbour")
                    .label(format!("this must be `{name}` or `{name}^(m)`"))
                    .help(help));
            }
        };
        let varies = |part: &&Expr| part.field().is_some() || !part.registers().is_empty();
        if let Some(culprit) = bit.subexpressions().find(varies) {
            let help =
                "loop over the sheaves, and let a guard pick the processors: `A(p) ← A(p^(m)), (m = ...);`";
            let problem = error(culprit.span, "all processors must use the same sheaf in a step");
            return Err(problem.label("this differs from one processor to the next").help(help));
        }
        Ok((Sheaf { field, bit }, entry.span))
    }
}

/// The entries that are not the processor's own.
fn changed(address: Vec<Expr>) -> impl Iterator<Item = (FieldId, Expr)> {
    let entries = address.into_iter().enumerate().map(|(index, entry)| (FieldId(index), entry));
    entries.filter(|(field, entry)| !matches!(entry.kind, ExprKind::Field(own) if own == *field))
}

fn split_guard<'t>(
    targets: &[Mention],
    values: &'t [tree::Expr],
) -> Checked<(&'t [tree::Expr], Option<&'t tree::Expr>)> {
    match values.split_at_checked(targets.len()) {
        Some((values, [])) => Ok((values, None)),
        Some((values, [guard])) if matches!(*guard.kind, tree::ExprKind::Brackets(_)) => {
            Ok((values, Some(guard)))
        }
        Some((_, [guard])) => Err(error(guard.range, "a guard stands in brackets")
            .help("write `A(p) ← e, (condition);`, with one pair of brackets around the whole condition")),
        _ => {
            let (registers, given) = (count(targets.len(), "register"), count(values.len(), "value"));
            let range = values[0].range.to(values[values.len() - 1].range);
            Err(error(range, format!("the step assigns {registers}, but has {given}")).help(
                "give one value for each register, and then at most one guard; join conditions with `and`",
            ))
        }
    }
}
