//! Decides which copies a program needs, and what their parameters are.

use std::collections::{BTreeSet, HashMap};

use super::mapping::Mapping;
use crate::check::linear::shape;
use crate::check::uses::Traits;
use crate::check::{Checker, error};
use crate::diagnostic::Checked;
use crate::ir::*;

/// A copy that has its place in the program, but still the text of its original.
pub(super) struct Job {
    pub copy: ItemId,
    /// For each of the original's parameters, the argument that replaces it, if one does.
    pub substituted: Vec<Option<Expr>>,
    /// The caller's locals in those arguments. They become parameters, after those that stay.
    pub captured: Vec<Local>,
    /// What the caller knows of them.
    pub known: Vec<Expr>,
}

/// Equal keys make equal copies.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    original: ItemId,
    file: FileId,
    integers: bool,
    sizes: Vec<String>,
    fields: Vec<FieldId>,
    registers: Vec<Option<RegisterId>>,
    substituted: Vec<Option<String>>,
    captured: Vec<Type>,
    known: Vec<String>,
}

/// What is in scope at a call.
pub(super) struct Site<'i> {
    pub caller: ItemId,
    pub locals: &'i [Local],
    /// The loops around the call, outermost first: each counter, and that it lies in its range.
    pub loops: Vec<(LocalId, Expr)>,
}

pub(super) struct Copier<'c, 'a> {
    pub checker: &'c mut Checker<'a>,
    traits: &'c [Traits],
    copies: HashMap<Key, ItemId>,
    jobs: Vec<Job>,
}

impl Checker<'_> {
    /// `cycles` has callees first, so what is copied has its own calls resolved already.
    pub(in crate::check) fn make_copies(&mut self, cycles: &[Vec<ItemId>], traits: &[Traits]) {
        if self.alongs.is_empty() {
            return;
        }
        let mut copier = Copier { checker: self, traits, copies: HashMap::new(), jobs: Vec::new() };
        for &caller in cycles.iter().flatten() {
            let mut body = std::mem::take(&mut copier.checker.program.items[caller.0].body);
            let locals = copier.checker.program[caller].locals.clone();
            let result =
                copier.calls(&mut body, &mut Site { caller, locals: &locals, loops: Vec::new() }, None);
            copier.checker.program.items[caller.0].body = body;
            if let Err(problem) = result {
                return self.report(self.program[caller].file, problem);
            }
        }
    }
}

impl Copier<'_, '_> {
    pub fn traits(&self, id: ItemId) -> &Traits {
        &self.traits[self.checker.program[id].copy_of.unwrap_or(id).0]
    }

    /// Points calls at copies: in a copy all of them, elsewhere those with `along`.
    pub fn calls(
        &mut self,
        block: &mut [Statement],
        site: &mut Site,
        mapping: Option<&Mapping>,
    ) -> Checked<()> {
        for Statement { kind, span } in block {
            match kind {
                StatementKind::For(repeat) => {
                    site.loops.push((repeat.counter, in_range(repeat)));
                    self.calls(&mut repeat.body, site, mapping)?;
                    site.loops.pop();
                }
                StatementKind::If { then, otherwise, .. } => {
                    self.calls(then, site, mapping)?;
                    self.calls(otherwise, site, mapping)?;
                }
                StatementKind::Call { procedure, args } => match mapping {
                    Some(mapping) => *procedure = self.procedure(*procedure, args, site, mapping)?,
                    None => *procedure = self.along(*procedure, args, site, *span)?,
                },
                StatementKind::Step(_)
                | StatementKind::Assert { .. }
                | StatementKind::Use { .. }
                | StatementKind::Unfold(_) => {}
            }
        }
        Ok(())
    }

    fn along(&mut self, callee: ItemId, args: &mut Vec<Expr>, site: &Site, call: Span) -> Checked<ItemId> {
        let Some(along) = self.checker.alongs.remove(&call) else { return Ok(callee) };
        let program = &self.checker.program;
        if program[callee].rank == program[site.caller].rank {
            return Err(error(call, "a recursive call cannot go `along` a field"));
        }
        let mapping = Mapping::new(self.checker, call, callee, along)?;
        if mapping.integers {
            args.iter_mut().filter(|arg| arg.ty == Type::Carrier).try_for_each(as_integer)?;
        }
        let copy = self.procedure(callee, args, site, &mapping)?;
        while let Some(job) = self.jobs.pop() {
            self.rewrite(job, &mapping)?;
        }
        Ok(copy)
    }

    /// The copy to call instead of `callee`. `args` become its arguments.
    fn procedure(
        &mut self,
        callee: ItemId,
        args: &mut Vec<Expr>,
        site: &Site,
        mapping: &Mapping,
    ) -> Checked<ItemId> {
        let mut substituted: Vec<_> =
            args.iter().map(|arg| arg.find(&Expr::is_field).map(|_| arg.clone())).collect();
        args.retain(|arg| arg.find(&Expr::is_field).is_none());

        let mut free = BTreeSet::new();
        substituted.iter().flatten().for_each(|arg| add_locals(arg, &mut free));
        let mut known = Vec::new();
        for (counter, range) in site.loops.iter().rev() {
            if free.contains(counter) {
                add_locals(range, &mut free);
                known.insert(0, range.clone());
            }
        }
        let params: HashMap<_, _> =
            free.iter().zip(args.len()..).map(|(&id, index)| (id, LocalId(index))).collect();
        substituted.iter_mut().flatten().chain(&mut known).for_each(|expr| renumber(expr, &params));
        let captured: Vec<Local> = free.iter().map(|id| site.locals[id.0].clone()).collect();
        args.extend(free.iter().zip(&captured).map(|(&id, local)| Expr {
            kind: ExprKind::Local(id),
            ty: if local.ty == Type::Nat { Type::Int } else { local.ty },
            span: mapping.call,
        }));

        let key = Key {
            fields: mapping.fields.clone(),
            registers: mapping.registers.clone(),
            substituted: substituted.iter().map(|arg| arg.as_ref().map(shape)).collect(),
            captured: captured.iter().map(|local| local.ty).collect(),
            known: known.iter().map(shape).collect(),
            ..self.key(callee, mapping)
        };
        let (original, caller) = (&self.checker.program[callee], &self.checker.program[site.caller]);
        if original.rank == caller.rank
            && substituted.iter().any(Option::is_some)
            && !self.copies.contains_key(&key)
        {
            let message =
                format!("an argument that depends on the address changes as `{}` recurses", original.name);
            return Err(error(mapping.call, message));
        }
        Ok(self.copy(key, mapping, |copy| Job { copy, substituted, captured, known }))
    }

    /// The function or lemma that stands for this one on the caller's machine.
    pub fn helper(&mut self, id: ItemId, mapping: &Mapping) -> ItemId {
        let item = &self.checker.program[id];
        let resized = item.machine.is_some() && !mapping.keeps_sizes();
        let retyped = mapping.integers && self.traits(id).has_carrier;
        if !resized && !retyped {
            return id;
        }
        let substituted = vec![None; item.param_count];
        self.copy(self.key(id, mapping), mapping, |copy| Job {
            copy,
            substituted,
            captured: Vec::new(),
            known: Vec::new(),
        })
    }

    fn key(&self, original: ItemId, mapping: &Mapping) -> Key {
        let bound = self.checker.program[original].machine.is_some();
        Key {
            original,
            file: mapping.call.file,
            integers: mapping.integers,
            sizes: if bound { mapping.size_shapes() } else { Vec::new() },
            fields: Vec::new(),
            registers: Vec::new(),
            substituted: Vec::new(),
            captured: Vec::new(),
            known: Vec::new(),
        }
    }

    fn copy(&mut self, key: Key, mapping: &Mapping, job: impl FnOnce(ItemId) -> Job) -> ItemId {
        let program = &mut self.checker.program;
        *self.copies.entry(key).or_insert_with_key(|key| {
            let (original, copy) = (&program[key.original], ItemId(program.items.len()));
            let item = Item {
                file: key.file,
                copy_of: original.copy_of.or(Some(key.original)),
                machine: original.machine.map(|_| mapping.to),
                carrier: program[key.file].carrier,
                expected: None,
                ..original.clone()
            };
            program.items.push(item);
            self.jobs.push(job(copy));
            copy
        })
    }
}

/// `from <= counter < to`
fn in_range(repeat: &Loop) -> Expr {
    let node = |kind, ty| Box::new(Expr { kind, ty, span: repeat.header });
    let counter = || node(ExprKind::Local(repeat.counter), Type::Int);
    let lower =
        node(ExprKind::Compare(Relation::LessOrEqual, Box::new(repeat.from.clone()), counter()), Type::Bool);
    let upper = node(ExprKind::Compare(Relation::Less, counter(), Box::new(repeat.to.clone())), Type::Bool);
    *node(ExprKind::Binary(Operator::And, lower, upper), Type::Bool)
}

/// Arguments and bounds bind no variables, so all their locals are free.
fn add_locals(expr: &Expr, locals: &mut BTreeSet<LocalId>) {
    expr.walk(&mut |part| {
        if let Part::Expr(Expr { kind: ExprKind::Local(id), .. }) = part {
            locals.insert(*id);
        }
    });
}

fn renumber(expr: &mut Expr, numbers: &HashMap<LocalId, LocalId>) {
    if let ExprKind::Local(id) = &mut expr.kind {
        *id = numbers[id];
    }
    expr.children_mut().into_iter().for_each(|child| renumber(child, numbers));
}

/// Undoes the embedding of an integer argument.
fn as_integer(arg: &mut Expr) -> Checked<()> {
    match &mut arg.kind {
        ExprKind::Embed(integer) => *arg = (**integer).clone(),
        ExprKind::If(_, then, otherwise) => {
            as_integer(then)?;
            as_integer(otherwise)?;
            arg.ty = Type::Int;
        }
        _ => return Err(error(arg.span, "expected an integer, since the call is on `int` registers")),
    }
    Ok(())
}
