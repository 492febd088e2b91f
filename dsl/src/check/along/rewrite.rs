//! Rewrites a copy for the caller's machine, and checks that a cube can still run it.

use super::copy::{Copier, Job, Site};
use super::mapping::Mapping;
use crate::check::error;
use crate::check::linear::shape;
use crate::diagnostic::{Checked, Problem};
use crate::ir::*;
use crate::limits;

enum Replacement {
    Local(LocalId),
    Value(Expr),
}

struct Rewriter<'r, 'c, 'a> {
    copier: &'r mut Copier<'c, 'a>,
    mapping: &'r Mapping,
    name: String,
    /// For each of the original's locals.
    locals: Vec<Replacement>,
    depth: usize,
}

impl Copier<'_, '_> {
    pub fn rewrite(&mut self, job: Job, mapping: &Mapping) -> Checked<()> {
        let Job { copy, substituted, captured, known } = job;
        let mut item = self.checker.program[copy].clone();
        let mut rewriter =
            Rewriter { copier: self, mapping, name: item.name.clone(), locals: Vec::new(), depth: 0 };
        let mut conditions = known;
        conditions.extend(rewriter.machine_conditions(&item)?);
        conditions.extend(rewriter.lay_out_locals(&mut item, substituted, captured));
        rewriter.item(&mut item)?;
        item.requires
            .splice(..0, conditions.into_iter().map(|value| Claim { span: value.span, value, guard: None }));
        self.calls(
            &mut item.body,
            &mut Site { caller: copy, locals: &item.locals, loops: Vec::new() },
            Some(mapping),
        )?;
        self.checker.program.items[copy.0] = item;
        Ok(())
    }
}

impl Rewriter<'_, '_, '_> {
    /// What the original took for granted of its machine, less what the caller's has word for word.
    fn machine_conditions(&mut self, item: &Item) -> Checked<Vec<Expr>> {
        // A function with laws has no `requires`.
        if item.machine.is_none()
            || item.function().is_some_and(|function| function.associative || function.commutative)
        {
            return Ok(Vec::new());
        }
        let program = &self.copier.checker.program;
        let (theirs, ours) = (program[self.mapping.from].clone(), program[self.mapping.to].clone());
        let mut parts: usize =
            [&theirs, &ours].iter().map(|machine| machine.sizes.len() + machine.registers.len()).sum();
        ours.walk(&mut |_| parts += 1);
        self.copier.checker.spend(parts, self.mapping.call)?;
        let granted: Vec<String> = ours.conditions.iter().map(shape).collect();
        let mut conditions = theirs.conditions;
        conditions.iter_mut().try_for_each(|condition| self.expr(condition))?;
        conditions.retain(|condition| !granted.contains(&shape(condition)));
        if let ItemKind::Procedure = item.kind {
            for (Field { mut width, span, .. }, &field) in theirs.fields.into_iter().zip(&self.mapping.fields)
            {
                self.expr(&mut width)?;
                if shape(&width) != shape(&ours[field].width) {
                    let span = Span { end: width.span.end, ..span };
                    conditions.push(compare(Relation::Equal, ours[field].width.clone(), width, span));
                }
            }
        }
        Ok(conditions)
    }

    /// Gives the conditions that stand for the `nat` of substituted parameters.
    fn lay_out_locals(
        &mut self,
        item: &mut Item,
        substituted: Vec<Option<Expr>>,
        captured: Vec<Local>,
    ) -> Vec<Expr> {
        let mut conditions = Vec::new();
        let mut originals = std::mem::take(&mut item.locals).into_iter().map(|local| Local {
            ty: self.mapping.ty(local.ty),
            signature: local.signature.map(|types| types.into_iter().map(|ty| self.mapping.ty(ty)).collect()),
            ..local
        });
        let keep = |locals: &mut Vec<Local>, local| {
            locals.push(local);
            Replacement::Local(LocalId(locals.len() - 1))
        };
        for (argument, param) in substituted.into_iter().zip(&mut originals) {
            if let (Some(argument), Type::Nat) = (&argument, param.ty) {
                let zero = Expr { kind: ExprKind::Int(0.into()), ty: Type::Int, span: argument.span };
                conditions.push(compare(Relation::GreaterOrEqual, argument.clone(), zero, argument.span));
            }
            self.locals.push(argument.map_or_else(|| keep(&mut item.locals, param), Replacement::Value));
        }
        item.locals.extend(captured);
        item.param_count = item.locals.len();
        self.locals.extend(originals.map(|local| keep(&mut item.locals, local)));
        conditions
    }

    fn item(&mut self, item: &mut Item) -> Checked<()> {
        self.copier.checker.spend(item.locals.len() + 1, self.mapping.call)?;
        item.requires.iter_mut().chain(&mut item.ensures).try_for_each(|claim| self.claim(claim))?;
        item.decreases.iter_mut().try_for_each(|measure| self.shared(measure, "a measure"))?;
        if let ItemKind::Function(function) = &mut item.kind {
            function.result = self.mapping.ty(function.result);
            self.expr(&mut function.value)?;
        }
        self.block(&mut item.body, false)
    }

    fn claim(&mut self, claim: &mut Claim) -> Checked<()> {
        claim.guard.iter_mut().chain([&mut claim.value]).try_for_each(|expr| self.expr(expr))
    }

    fn block(&mut self, block: &mut [Statement], in_proof: bool) -> Checked<()> {
        self.copier.checker.spend(block.len(), self.mapping.call)?;
        block.iter_mut().try_for_each(|statement| self.statement(&mut statement.kind, in_proof))
    }

    fn statement(&mut self, kind: &mut StatementKind, in_proof: bool) -> Checked<()> {
        match kind {
            StatementKind::Step(step) => self.step(step),
            StatementKind::For(repeat) => {
                self.variable(&mut repeat.counter);
                self.shared(&mut repeat.from, "a loop bound")?;
                self.shared(&mut repeat.to, "a loop bound")?;
                repeat.invariants.iter_mut().try_for_each(|claim| self.claim(claim))?;
                self.block(&mut repeat.body, in_proof)
            }
            StatementKind::If { condition, then, otherwise } => {
                if in_proof {
                    self.expr(condition)
                } else {
                    self.shared(condition, "the condition of an `if`")
                }?;
                self.block(then, in_proof)?;
                self.block(otherwise, in_proof)
            }
            StatementKind::Call { args, .. } => args.iter_mut().try_for_each(|arg| self.expr(arg)),
            StatementKind::Assert { claim, proof } => {
                self.claim(claim)?;
                self.block(proof, true)
            }
            StatementKind::Use { lemma, args } => {
                *lemma = self.copier.helper(*lemma, self.mapping);
                args.iter_mut().flatten().try_for_each(|arg| {
                    self.lambda(arg);
                    self.expr(arg.expr_mut())
                })
            }
            StatementKind::Unfold(expr) => self.expr(expr),
        }
    }

    fn step(&mut self, step: &mut Step) -> Checked<()> {
        if let Some(sheaf) = &mut step.sheaf {
            sheaf.field = self.mapping.fields[sheaf.field.0];
            self.shared(&mut sheaf.bit, "the number of a sheaf")?;
            self.bounded(&sheaf.bit)?;
        }
        step.assignments
            .iter_mut()
            .for_each(|assignment| assignment.register = self.mapping.register(assignment.register));
        step.assignments
            .iter_mut()
            .map(|assignment| &mut assignment.value)
            .chain(&mut step.guard)
            .try_for_each(|expr| {
                self.expr(expr)?;
                self.bounded(expr)
            })
    }

    fn bounded(&self, expr: &Expr) -> Checked<()> {
        let unbounded = expr.find(&|part| match part.kind {
            ExprKind::Call(function, _) => self.copier.traits(function).unbounded.is_some(),
            ref other => matches!(other, ExprKind::Input(..)),
        });
        if unbounded.is_some() {
            let message =
                format!("an argument or a width would bring unbounded work into a step of `{}`", self.name);
            return Err(error(self.mapping.call, message)
                .help("a step reads no input and calls no recursive function"));
        }
        Ok(())
    }

    fn shared(&mut self, expr: &mut Expr, what: &str) -> Checked<()> {
        self.expr(expr)?;
        if expr.find(&Expr::is_field).is_some() {
            let message =
                format!("an argument depends on the address, but `{}` uses it in {what}", self.name);
            return Err(error(self.mapping.call, message)
                .help("all processors follow one program in lockstep, so such an argument may stand only in values and guards"));
        }
        Ok(())
    }

    fn variable(&self, id: &mut LocalId) {
        if let Replacement::Local(new) = self.locals[id.0] {
            *id = new;
        }
    }

    fn lambda(&self, arg: &mut Argument) {
        if let Argument::Lambda { params, .. } = arg {
            params.iter_mut().for_each(|param| self.variable(param));
        }
    }

    fn expr(&mut self, expr: &mut Expr) -> Checked<()> {
        self.copier.checker.spend(1, self.mapping.call)?;
        self.depth += 1;
        expr.children_mut().into_iter().try_for_each(|child| self.expr(child))?;
        self.depth -= 1;
        let (mapping, span) = (self.mapping, expr.span);
        let retyped = mapping.ty(expr.ty) != expr.ty;
        expr.ty = mapping.ty(expr.ty);
        match &mut expr.kind {
            ExprKind::Size(size) => expr.kind = self.insert(mapping.sizes[size.0].clone())?,
            ExprKind::Local(id) => match &self.locals[id.0] {
                Replacement::Local(new) => *id = *new,
                Replacement::Value(value) => expr.kind = self.insert(value.clone())?,
            },
            ExprKind::Field(field) | ExprKind::Neighbour(field, _) => *field = mapping.fields[field.0],
            ExprKind::Own(register) | ExprKind::Across(register) => *register = mapping.register(*register),
            ExprKind::Permutation(registers) => {
                registers.iter_mut().for_each(|id| *id = mapping.register(*id))
            }
            ExprKind::Read { register, address, .. } => {
                *register = mapping.register(*register);
                let field_count = self.copier.checker.program[mapping.to].fields.len();
                self.copier.checker.spend(field_count, mapping.call)?;
                let own = (0..field_count).map(|index| Expr {
                    kind: ExprKind::Field(FieldId(index)),
                    ty: Type::Int,
                    span,
                });
                for (entry, field) in
                    std::mem::replace(address, own.collect()).into_iter().zip(&mapping.fields)
                {
                    address[field.0] = entry;
                }
            }
            ExprKind::Call(function, args) => {
                *function = self.copier.helper(*function, mapping);
                args.iter_mut().for_each(|arg| self.lambda(arg));
            }
            ExprKind::Apply(function, _) => self.variable(function),
            ExprKind::Over(over) => {
                self.variable(&mut over.variable);
                if let Fold::Function(function) = &mut over.fold {
                    *function = self.copier.helper(*function, mapping);
                }
            }
            ExprKind::Embed(integer) if mapping.integers => *expr = (**integer).clone(),
            ExprKind::Input(..) | ExprKind::Binary(Operator::Divide, ..) if retyped => {
                let message = format!(
                    "`{}` divides, or reads an input of the carrier, so it cannot run on `int`",
                    self.name
                );
                return Err(error(mapping.call, message));
            }
            ExprKind::Int(_)
            | ExprKind::Bool(_)
            | ExprKind::Steps
            | ExprKind::Input(..)
            | ExprKind::Embed(_)
            | ExprKind::Negate(_)
            | ExprKind::Not(_)
            | ExprKind::Binary(..)
            | ExprKind::Compare(..)
            | ExprKind::If(..) => {}
        }
        Ok(())
    }

    /// Charges for a width or an argument that takes the place of a name.
    fn insert(&mut self, value: Expr) -> Checked<ExprKind> {
        let (nodes, depth) = measure(&value);
        self.copier.checker.spend(nodes, self.mapping.call)?;
        if depth > 1 && self.depth + depth > limits::EXPRESSION_DEPTH {
            let what = "an expression is nested too deeply once this call is written out";
            return Err(Problem::limit(self.mapping.call, what, limits::EXPRESSION_DEPTH, "levels"));
        }
        Ok(value.kind)
    }
}

/// The nodes and the depth.
fn measure(expr: &Expr) -> (usize, usize) {
    let children = expr.children().into_iter().map(measure);
    children.fold((1, 1), |(nodes, depth), child| (nodes + child.0, depth.max(child.1 + 1)))
}

fn compare(relation: Relation, left: Expr, right: Expr, span: Span) -> Expr {
    Expr { kind: ExprKind::Compare(relation, Box::new(left), Box::new(right)), ty: Type::Bool, span }
}
