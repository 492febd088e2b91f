//! Works out which of the caller's fields, registers and widths stand for the callee's.

use std::collections::{BTreeSet, HashSet};

use super::Along;
use crate::check::{Checker, error};
use crate::diagnostic::Checked;
use crate::english::{count, quoted};
use crate::ir::*;

pub(super) struct Mapping {
    /// The call. Errors point at it, and the copies belong to its file.
    pub call: Span,
    pub from: MachineId,
    pub to: MachineId,
    pub fields: Vec<FieldId>,
    /// `None` for those that the callee does not mention.
    pub registers: Vec<Option<RegisterId>>,
    pub sizes: Vec<Expr>,
    /// Whether the callee's carrier becomes `int`, as the integers are a ring.
    pub integers: bool,
}

impl Mapping {
    pub fn new(checker: &mut Checker, call: Span, callee: ItemId, along: Along) -> Checked<Mapping> {
        let mentioned = mentioned_registers(checker, call, callee)?;
        let program = &checker.program;
        let callee = &program[callee];
        let [from, to] =
            [callee.machine, program[call.file].machine].map(|id| id.expect("a procedure has a machine"));
        let mut mapping = Mapping {
            call,
            from,
            to,
            fields: along.fields,
            registers: vec![None; program[from].registers.len()],
            sizes: Vec::new(),
            integers: false,
        };
        mapping.map_sizes(program, &callee.name)?;
        mapping.map_registers(program, &callee.name, &mentioned, along.registers)?;
        Ok(mapping)
    }

    fn map_sizes(&mut self, program: &Program, callee: &str) -> Checked<()> {
        let (theirs, ours) = (&program[self.from], &program[self.to]);
        for (index, size) in theirs.sizes.iter().enumerate() {
            let is_width = |field: &Field| matches!(field.width.kind, ExprKind::Size(id) if id.0 == index);
            self.sizes.push(match theirs.fields.iter().position(is_width) {
                Some(field) => ours[self.fields[field]].width.clone(),
                None if self.from == self.to => {
                    Expr::new(ExprKind::Size(SizeId(index)), Type::Int, size.span)
                }
                None => {
                    let name = &size.name;
                    let message = format!("the fields do not say what the size `{name}` of `{callee}` is");
                    return Err(error(self.call, message).help(
                        "each size of the callee must be the whole width of a field; \
                         make the others parameters",
                    ));
                }
            });
        }
        Ok(())
    }

    fn map_registers(
        &mut self,
        program: &Program,
        callee: &str,
        mentioned: &[RegisterId],
        given: Option<Vec<RegisterId>>,
    ) -> Checked<()> {
        let (theirs, ours) = (&program[self.from], &program[self.to]);
        let names = || mentioned.iter().map(|&id| &*theirs[id].name);
        let by_name = |name| match ours.registers.iter().position(|register| register.name == name) {
            Some(index) => Ok(RegisterId(index)),
            None => {
                let message = format!("`{callee}` uses a register `{name}`, and this machine has none");
                let help = format!("after `on`, name the registers that stand for {}", quoted(names()));
                Err(error(self.call, message).help(help))
            }
        };
        let given = given.map_or_else(|| names().map(by_name).collect(), Ok)?;
        if given.len() != mentioned.len() {
            let wanted = count(mentioned.len(), "register");
            let problem =
                error(self.call, format!("`{callee}` uses {wanted}, but `on` names {}", given.len()));
            return Err(if mentioned.is_empty() {
                problem
            } else {
                problem.help(format!("it uses {}", quoted(names())))
            });
        }
        let pairs = || mentioned.iter().zip(&given).map(|(&from, &to)| (&theirs[from], &ours[to]));
        self.integers =
            pairs().find(|(from, _)| from.ty == Type::Carrier).is_some_and(|(_, to)| to.ty == Type::Int);
        if let Some((from, to)) = pairs().find(|(from, to)| self.ty(from.ty) != to.ty) {
            let message =
                format!("`{}` cannot stand for the register `{}` of `{callee}`", to.name, from.name);
            return Err(error(self.call, message).help(match from.ty {
                Type::Carrier => {
                    "the registers that stand for the carrier's are all of the carrier, or all `int`"
                }
                Type::Int | Type::Nat | Type::Bool => "that register is `int`",
            }));
        }
        mentioned.iter().zip(given).for_each(|(from, to)| self.registers[from.0] = Some(to));
        Ok(())
    }

    pub fn ty(&self, ty: Type) -> Type {
        if self.integers && ty == Type::Carrier { Type::Int } else { ty }
    }

    pub fn register(&self, register: RegisterId) -> RegisterId {
        self.registers[register.0].expect("each register that the callee mentions is mapped")
    }

    /// Whether what is bound to the callee's sizes holds for the caller as it stands.
    pub fn keeps_sizes(&self) -> bool {
        let kept = |(index, size): (usize, &Expr)| matches!(size.kind, ExprKind::Size(id) if id.0 == index);
        self.from == self.to && self.sizes.iter().enumerate().all(kept)
    }
}

/// In the procedure and in those that it calls, in order of declaration.
fn mentioned_registers(checker: &mut Checker, call: Span, procedure: ItemId) -> Checked<Vec<RegisterId>> {
    let mut registers = BTreeSet::new();
    let (mut seen, mut pending) = (HashSet::from([procedure]), vec![procedure]);
    while let Some(id) = pending.pop() {
        let mut visited = 0;
        checker.program[id].walk(&mut |part| {
            visited += 1;
            registers.extend(part.registers());
            if let Part::Statement(Statement { kind: StatementKind::Call { procedure, .. }, .. }) = part
                && seen.insert(*procedure)
            {
                pending.push(*procedure);
            }
        });
        checker.spend(visited, call)?;
    }
    Ok(registers.into_iter().collect())
}
