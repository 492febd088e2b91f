//! Calls along a field: `broadcast(k) along j on B`.
//!
//! The callee is copied onto the caller's machine. A copy is an ordinary item that is run and proved
//! again, so nothing here needs to be trusted to keep a contract true.

mod copy;
mod mapping;
mod rewrite;

use super::call::repeated;
use super::error;
use super::scope::Scope;
use crate::diagnostic::{Checked, Problem};
use crate::ir::*;
use crate::syntax::Range;
use crate::syntax::tree::{self, Mention};
use crate::wording::{count, quoted};

/// What a call says after `along`.
pub(super) struct Along {
    fields: Vec<FieldId>,
    registers: Option<Vec<RegisterId>>,
}

impl Scope<'_, '_> {
    /// Notes the call, for when the callee's body is known.
    pub(super) fn along(
        &mut self,
        callee: ItemId,
        along: &tree::Along,
        args: &[Expr],
        range: Range,
    ) -> Checked<()> {
        if let Some(twice) = repeated(&along.fields) {
            return Err(error(twice.range, format!("the field `{}` is named twice", twice.text)));
        }
        let fields = along.fields.iter().map(|name| self.field(name)).collect::<Checked<Vec<_>>>()?;
        let (name, wanted) = (&self.program()[callee].name, self.fields_of(callee));
        if wanted.len() != fields.len() {
            let message = format!(
                "`{name}` runs along {}, but this names {}",
                count(wanted.len(), "field"),
                fields.len()
            );
            return Err(error(range, message).help(format!("its address has {}", quoted(wanted))));
        }
        let is_along = |part: &Expr| matches!(part.kind, ExprKind::Field(field) | ExprKind::Neighbour(field, _) if fields.contains(&field));
        if let Some(span) = args.iter().find_map(|arg| arg.find(&is_along)) {
            return Err(error(
                span,
                format!("an argument cannot depend on a field that `{name}` runs along"),
            )
            .help("the processors that work together must agree on it; the other fields are free"));
        }
        let registers = along.registers.as_deref().map(|names| self.registers(names)).transpose()?;
        self.checker.alongs.insert(self.span(range), Along { fields, registers });
        Ok(())
    }

    pub(super) fn needs_along(&self, callee: ItemId, mention: &Mention) -> Box<Problem> {
        let (ours, wanted) = (&self.machine().fields, self.fields_of(callee).len());
        let problem = error(mention.range, format!("`{}` is written for another machine", mention.name.text));
        let Some(first) = ours.len().checked_sub(wanted) else {
            return problem.help(format!(
                "it needs {}, and this machine has {}",
                count(wanted, "field"),
                ours.len()
            ));
        };
        let fields: Vec<&str> = ours[first..].iter().map(|field| &*field.name).collect();
        problem.help(format!(
            "say where it runs: `{} along {};`",
            self.text(mention.range),
            fields.join(", ")
        ))
    }

    fn fields_of(&self, procedure: ItemId) -> Vec<&str> {
        let machine = self.program()[procedure].machine.map(|machine| &self.program()[machine]);
        machine.iter().flat_map(|machine| &machine.fields).map(|field| &*field.name).collect()
    }
}
