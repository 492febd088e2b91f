//! Finds the parameters that a count depends on, so that the others need not be given.

use std::collections::BTreeSet;

use sheaf_dsl::ir::{Expr, ExprKind, ItemId, LocalId, Program, StatementKind};

/// Whether the parameter can reach a loop's bound, an `if` or the number of a sheaf.
pub fn steers(program: &Program, procedure: ItemId, param: LocalId) -> bool {
    let mut seen = BTreeSet::from([(procedure, param)]);
    let mut blocks = vec![(&program[procedure].body, param)];
    while let Some((block, param)) = blocks.pop() {
        let reads =
            |expr: &Expr| expr.any(&mut |e| matches!(e.kind, ExprKind::Local(local) if local == param));
        for statement in block {
            let steered = match &statement.kind {
                StatementKind::Step(step) => step.sheaf.as_ref().is_some_and(|sheaf| reads(&sheaf.bit)),
                StatementKind::For(repeat) => {
                    blocks.push((&repeat.body, param));
                    reads(&repeat.from) || reads(&repeat.to)
                }
                StatementKind::If { condition, then, otherwise } => {
                    blocks.extend([(then, param), (otherwise, param)]);
                    reads(condition)
                }
                StatementKind::Call { procedure, args } => {
                    let passed = (0..args.len()).filter(|&i| reads(&args[i])).map(LocalId);
                    let new = passed.filter(|&inner| seen.insert((*procedure, inner)));
                    blocks.extend(new.map(|inner| (&program[*procedure].body, inner)));
                    // A made-up value must not make a call fail, as `d - 1` would for a `nat`.
                    args.iter().any(|arg| reads(arg) && !matches!(arg.kind, ExprKind::Local(_)))
                }
                StatementKind::Evaluate { .. }
                | StatementKind::Snapshot { .. }
                | StatementKind::Assert { .. }
                | StatementKind::Use { .. }
                | StatementKind::Witness(_)
                | StatementKind::Take { .. }
                | StatementKind::Unfold(_) => false,
            };
            if steered {
                return true;
            }
        }
    }
    false
}
