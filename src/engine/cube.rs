//! The fast engine on the cube: lets steps gather in a graph, and stores it when it must.

use rustc_hash::{FxBuildHasher, FxHashSet};
use sheaf_dsl::ir::{Expr, ExprKind, RegisterId};

use super::columns::Packed;
use super::node::{Digit, Kind, Node, is_much_smaller};
use super::translate::{self, Obstacle, Surroundings, Translated};
use super::{Context, Tuning, bits, boxed};
use sheaf_machine::network::Footprint;
use sheaf_machine::value::Coding;
use sheaf_machine::{Column, Evaluator, Fallible, Issued, Processors};

/// The operations that may wait for one pass.
const MAX_PENDING: usize = 250;
/// Arrays over fewer bits than this are not worth counting.
const LARGE_BITS: u32 = 23;

pub struct FastCube<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    context: Context,
    address: Vec<Digit>,
    registers: Vec<Register>,
}

enum Register {
    Lanes(Node, Coding),
    /// A column that no step has used since it was made.
    Unread(Column),
    /// One with a value that does not fit a word.
    Boxed(Column),
}

impl<'a, 'p> FastCube<'a, 'p> {
    pub fn new(evaluator: &'a Evaluator<'p>, start: &[Column], tuning: Tuning) -> Fallible<FastCube<'a, 'p>> {
        let context = Context::new(tuning)?;
        super::require_memory(evaluator, 0)?;
        let address = (0..evaluator.shape.bits).map(Digit::Bit).collect();
        Ok(FastCube {
            evaluator,
            context,
            address,
            registers: start.iter().cloned().map(Register::Unread).collect(),
        })
    }

    /// All the bits of an address.
    fn whole(&self) -> u64 {
        self.evaluator.shape.processors() - 1
    }

    fn coding(&self, register: RegisterId) -> Option<Coding> {
        translate::coding(self.evaluator.machine[register].ty, &self.evaluator.request.algebra)
    }

    fn unpack(&mut self, register: RegisterId) -> Fallible<()> {
        if let Register::Unread(column) = &self.registers[register.0] {
            let lanes = match self.coding(register) {
                Some(coding) => self
                    .context
                    .unpack(column, coding, &self.address)?
                    .map(|node| Register::Lanes(node, coding)),
                None => None,
            };
            self.registers[register.0] = lanes.unwrap_or_else(|| Register::Boxed(column.clone()));
        }
        Ok(())
    }

    fn nodes(&self) -> Vec<Option<Node>> {
        let node = |register: &Register| {
            if let Register::Lanes(node, _) = register { Some(node.clone()) } else { None }
        };
        self.registers.iter().map(node).collect()
    }

    /// Computes all that waits.
    fn settle(&self) -> Fallible<()> {
        self.context
            .store_all(&self.nodes().into_iter().flatten().filter(Node::is_pending).collect::<Vec<_>>())
    }

    /// The registers after a step, or `None` if that would leave too much waiting.
    fn successors(&self, issued: &Issued<'p>, must_fit: bool) -> Translated<Option<Vec<Option<Node>>>> {
        let (context, own) = (&self.context, self.nodes());
        let across = |node: &Node| issued.sheaf.map_or_else(|| node.clone(), |bit| node.across(bit));
        let across: Vec<_> = own.iter().map(|node| node.as_ref().map(across)).collect();
        let surroundings = Surroundings { address: &self.address, own: &own, across: &across };
        let step = translate::translate(context, self.evaluator, issued, &surroundings)?;

        let mut after = own.clone();
        for (assignment, value) in issued.step.assignments.iter().zip(&step.values) {
            let register = assignment.register;
            self.coding(register).ok_or(Obstacle::Unsupported)?;
            after[register.0] =
                Some(match (&own[register.0], issued.sheaf.filter(|_| context.tuning.fuse)) {
                    (None, _) if step.guard.as_constant() == Some(-1) => value.clone(),
                    (None, _) => return Err(Obstacle::Unsupported),
                    (Some(old), bit) => match bit
                        .map(|bit| context.fused(&step.guard, value, old, bit))
                        .transpose()?
                        .flatten()
                    {
                        Some(fused) => fused,
                        None => context.select(&step.guard, value, old)?,
                    },
                });
        }
        if must_fit && self.is_too_much(after.iter().flatten().chain([&step.faults])) {
            return Ok(None);
        }
        if step.faults.as_constant() != Some(0) {
            let faults = context.store(&step.faults, &own.into_iter().flatten().collect::<Vec<_>>())?;
            if let Some(first) = (faults.measure().low != 0)
                .then(|| (0..faults.count()).find(|&index| faults.word(index) != 0))
                .flatten()
            {
                let address = bits::deposit(first, faults.mask);
                let places = [address, address, issued.sheaf.map_or(address, |bit| address ^ 1 << bit)];
                issued.at(
                    self.evaluator,
                    &mut issued.site.frame.clone(),
                    &self.columns()?,
                    places,
                    &mut Vec::new(),
                )?;
                return Err(Obstacle::Unsupported);
            }
        }
        Ok(Some(after))
    }

    /// Whether a graph crosses more sheaves than a block holds, is too long, or keeps too much memory.
    fn is_too_much<'n>(&self, roots: impl Iterator<Item = &'n Node>) -> bool {
        let tuning = &self.context.tuning;
        let whole = self.whole();
        let mut waiting: Vec<Node> = roots.cloned().collect();
        let crossed = waiting.iter().fold(0, |crossed, root| crossed | root.crossed());
        let needed = |root: &Node| crossed & root.mask() | bits::lowest(root.mask(), tuning.run_bits);
        if waiting.iter().any(|root| needed(root).count_ones() > tuning.block_bits) {
            return true;
        }
        let (mut seen, mut large) = (FxHashSet::with_capacity_and_hasher(MAX_PENDING, FxBuildHasher), 0);
        while let Some(node) = waiting.pop() {
            if seen.insert(node.identity()) {
                let is_large = |node: &Node| {
                    node.mask().count_ones() >= LARGE_BITS && !is_much_smaller(node.mask(), whole)
                };
                let kind = node.peek();
                large += match &*kind {
                    Kind::Stored(_) | Kind::Folded(_) => usize::from(is_large(&node)),
                    Kind::Moved(origin, _) => usize::from(origin.is_pending() && is_large(origin)),
                    _ => 0,
                };
                waiting.extend(kind.children().cloned());
            }
        }
        seen.len() > MAX_PENDING + self.registers.len() || large > self.registers.len() + 2
    }

    /// Takes a step in lanes, unless there is no way to.
    fn step_in_lanes(&mut self, issued: &Issued<'p>) -> Fallible<bool> {
        let (mut trimmed, mut settled, mut measured) = (false, false, false);
        let after = loop {
            match self.successors(issued, !settled) {
                Ok(Some(after)) => break after,
                Ok(None) if !trimmed => {
                    self.context
                        .store_small_parts(self.nodes().into_iter().flatten().collect(), self.whole())?;
                    trimmed = true;
                    continue;
                }
                Ok(None) => self.settle()?,
                // Ranges only grow from step to step, and the values may be far smaller.
                Err(Obstacle::TooWide) if !measured => {
                    self.settle()?;
                    self.nodes().iter().flatten().for_each(Node::measure);
                    measured = true;
                }
                Err(Obstacle::TooWide | Obstacle::Unsupported) => return Ok(false),
                Err(Obstacle::Failed(failure)) => return Err(failure),
            }
            settled = true;
        };
        let whole = if self.context.tuning.fuse { 0 } else { self.whole() };
        for (index, node) in after.into_iter().enumerate() {
            if let Some((node, coding)) = node.zip(self.coding(RegisterId(index))) {
                self.registers[index] = Register::Lanes(node.spread(whole), coding);
            }
        }
        if !self.context.tuning.fuse {
            self.settle()?;
        }
        Ok(true)
    }

    fn columns(&self) -> Fallible<Vec<Column>> {
        self.settle()?;
        let column = |register: &Register| match register {
            Register::Lanes(node, coding) => {
                let parts = vec![self.context.store(node, &[])?];
                Ok(Column::new(Packed { parts, part_bits: self.evaluator.shape.bits, coding: *coding }))
            }
            Register::Unread(column) | Register::Boxed(column) => Ok(column.clone()),
        };
        self.registers.iter().map(column).collect()
    }
}

impl<'p> Processors<'p> for FastCube<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        let step = issued.step;
        for register in Footprint::new(step, None).registers {
            let reads = &mut |expr: &Expr| matches!(expr.kind, ExprKind::Own(read) | ExprKind::Across(read) if read == register);
            if step.guard.is_some() || step.assignments.iter().any(|assignment| assignment.value.any(reads)) {
                self.unpack(register)?;
            }
        }
        if self.step_in_lanes(&issued)? {
            return Ok(());
        }
        let columns = self.columns()?;
        self.context.pool.release();
        for (assignment, column) in
            step.assignments.iter().zip(boxed::step(&self.context, self.evaluator, &issued, &columns)?)
        {
            self.registers[assignment.register.0] = Register::Unread(column);
        }
        Ok(())
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        self.columns()
    }
}
