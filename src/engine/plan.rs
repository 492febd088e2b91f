//! Decides which passes over memory compute a graph, and in which order.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::array::Array;
use super::node::{Earlier, Fold, Kind, Node, is_much_smaller};
use super::parts::{has_only_small_parts, parts, regrouped};
use super::{Context, bits, fuse, pass};
use sheaf_machine::Fallible;

/// A fold leaves at least this many bits to share out among threads, if it can.
const SHARED_BITS: u32 = 3;

impl Context {
    /// Computes and stores a node. Those of `registers` that are computed on the way are kept too.
    pub fn store(&self, node: &Node, registers: &[Node]) -> Fallible<Arc<Array>> {
        self.store_together(vec![node.clone()], registers)?;
        Ok(node.as_array().expect("the node has just been stored"))
    }

    /// Stores all the nodes, in one pass for those that depend on the same bits.
    pub fn store_all(&self, nodes: &[Node]) -> Fallible<()> {
        let mut masks: Vec<_> = nodes.iter().map(Node::mask).collect();
        masks.sort_by_key(|mask| (mask.count_ones(), *mask));
        masks.dedup();
        masks.into_iter().try_for_each(|mask| {
            self.store_together(nodes.iter().filter(|node| node.mask() == mask).cloned().collect(), nodes)
        })
    }

    /// Stores the parts of a graph that are much smaller than `whole`, which takes little memory.
    pub fn store_small_parts(&self, nodes: Vec<Node>, whole: u64) -> Fallible<()> {
        parts(nodes, whole)
            .iter()
            .filter(|part| part.is_pending() && is_much_smaller(part.mask(), whole))
            .try_for_each(|part| self.store(part, &[]).map(drop))
    }

    /// The nodes have one mask.
    fn store_together(&self, mut roots: Vec<Node>, registers: &[Node]) -> Fallible<()> {
        roots.retain(|root| root.as_array().is_none());
        let Some(space) = roots.first().map(Node::mask) else { return Ok(()) };
        let mut plan = Plan {
            context: self,
            space,
            registers,
            folds: false,
            seen: FxHashSet::default(),
            kept: Vec::new(),
        };
        roots.iter().try_for_each(|root| plan.visit(root))?;
        let mut distinct = FxHashSet::default();
        roots.extend(plan.kept);
        roots.retain(|root| root.as_array().is_none() && distinct.insert(root.identity()));
        if roots.is_empty() { Ok(()) } else { pass::map(self, space, &roots) }
    }

    fn store_fold(&self, node: &Node, mut fold: Fold, registers: &[Node]) -> Fallible<()> {
        // A shorter fold that is needed anyway leaves less to do.
        if let Some(earlier) = std::mem::take(&mut fold.earlier).iter().find_map(Earlier::node) {
            self.store(&earlier, registers)?;
            (fold.bits, fold.operand) = (fold.bits & earlier.mask(), earlier);
        }
        let space = fold.operand.mask();
        let outer = space & !pass::block(self, space, fold.operand.crossed());
        if (outer & !fold.bits).count_ones() < SHARED_BITS && (outer & fold.bits).count_ones() > SHARED_BITS {
            let first = fold.bits & !outer
                | bits::lowest(outer & fold.bits, (outer & fold.bits).count_ones() - SHARED_BITS);
            let mut parts = fold.operand.range();
            for _ in bits::each(first) {
                parts = fold.op.range(parts, parts).expect("a part of a fold fits if the whole does");
            }
            let care = fold.care.as_ref().map(|care| care.somewhere(!fold.bits));
            let operand = Node::new(Kind::Folded(Fold { bits: first, care: care.clone(), ..fold }), parts);
            self.store(&operand, registers)?;
            return pass::fold(
                self,
                node,
                Fold { op: fold.op, bits: fold.bits & !first, operand, care, earlier: Vec::new() },
            );
        }
        let mut plan = Plan {
            context: self,
            space,
            registers,
            folds: true,
            seen: FxHashSet::default(),
            kept: Vec::new(),
        };
        plan.visit(&fold.operand)?;
        pass::fold(self, node, fold)
    }
}

/// Stores the parts of a graph that one pass over `space` cannot or should not compute.
struct Plan<'a> {
    context: &'a Context,
    space: u64,
    registers: &'a [Node],
    folds: bool,
    seen: FxHashSet<usize>,
    /// Registers that the pass computes on its way.
    kept: Vec<Node>,
}

impl Plan<'_> {
    fn visit(&mut self, node: &Node) -> Fallible<()> {
        if !node.is_pending() || !self.seen.insert(node.identity()) {
            return Ok(());
        }
        let context = self.context;
        let has_blocks = self.space.count_ones() > context.tuning.block_bits;
        let is_register = self.registers.contains(node);
        if has_blocks && is_much_smaller(node.mask(), self.space)
            || is_register && (self.folds || node.mask() != self.space)
        {
            return context.store(node, self.registers).map(drop);
        }
        if is_register {
            self.kept.push(node.clone());
        }
        if let Some(regrouped) = has_blocks.then(|| regrouped(node)).flatten() {
            node.become_kind(regrouped);
        }
        match node.kind() {
            Kind::Folded(fold) => context.store_fold(node, fold, self.registers),
            Kind::Moved(origin, sources) => {
                if origin.is_elementwise() {
                    let spread = fuse::distributed(&origin, &sources, context.tuning.table_bits);
                    let is_cheap = |node: &Node| has_only_small_parts(node, origin.mask());
                    // What is no longer an operation is one branch of a choice that the move decides.
                    if !spread.is_elementwise() || is_cheap(&spread) || is_cheap(&origin) {
                        node.become_kind(Kind::Spread(node.mask(), spread.clone()));
                        return self.visit(&spread);
                    }
                }
                context.store(&origin, self.registers).map(drop)
            }
            kind => kind.children().try_for_each(|child| self.visit(child)),
        }
    }
}
