//! Recognises moves and reductions by what a step does at the sizes at hand, and joins each to
//! those before it.
//!
//! Any run of steps that only fetch from a neighbour (L1 to L6, L9) becomes one map of addresses. A
//! run that joins a value with its neighbour's (L7, L8) becomes one fold. Either way the result no
//! longer depends on the bits that it made equal, so it is stored once.

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Context;
use super::node::{Digit, Earlier, Fold, Kind, Node};
use super::op::Op;
use super::parts::has_only_small_parts;
use super::table::{Table, moved_mask, source};
use sheaf_machine::Fallible;

/// Expressions are simplified under conditions on at most this many bits.
const CARE_BITS: u32 = 8;
/// Most graphs have fewer nodes.
const USUAL_NODES: usize = 50;

impl Context {
    /// The truth table of a condition on few enough address bits.
    pub fn table(&self, condition: &Node) -> Fallible<Option<Table>> {
        if condition.reads_registers() || condition.mask().count_ones() > self.tuning.table_bits {
            return Ok(None);
        }
        Ok(Some(match condition.kind() {
            Kind::Condition(table) => table,
            _ => Table::from_array(&*self.store(condition, &[])?),
        }))
    }

    /// `if condition then a else b`, with a truth table for the condition if it can have one.
    pub fn choose(&self, condition: &Node, a: &Node, b: &Node) -> Fallible<Node> {
        let plain = Node::select(condition, a, b);
        let Kind::Select(condition, a, b) = plain.kind() else { return Ok(plain) };
        Ok(self.table(&condition)?.map_or(plain, |table| Node::select(&Node::condition(table), &a, &b)))
    }

    /// Like [`Context::choose`], with each branch simplified by what is known in it.
    pub fn select(&self, condition: &Node, a: &Node, b: &Node) -> Fallible<Node> {
        let plain = Node::select(condition, a, b);
        let Kind::Select(condition, a, b) = plain.kind() else { return Ok(plain) };
        let Some(table) = self.table(&condition)? else { return Ok(plain) };
        let (a, b) = (restricted(&a, &table), restricted(&b, &table.not()));
        Ok(Node::select(&Node::condition(table), &a, &b))
    }

    /// `if guard then value else old`, for a step across `bit`, if it is a move or a reduction.
    pub fn fused(&self, guard: &Node, value: &Node, old: &Node, bit: u32) -> Fallible<Option<Node>> {
        let whole = Node::select(guard, value, old);
        if let Some(crosses) = crossing(&whole, old, bit, 6) {
            return Ok(self.table(&crosses)?.and_then(|crosses| self.fetched(old, bit, &crosses)));
        }
        let (guard, value) = match whole.kind() {
            Kind::Select(guard, value, rest) if rest == *old => (guard, value),
            Kind::Select(guard, rest, value) if rest == *old => (guard.not(), value),
            _ => (Node::constant(-1), whole),
        };
        let Kind::Op(op, a, b) = value.kind() else { return Ok(None) };
        let joins = |own: &Node, other: &Node| own == old && is_across(other, old, bit);
        if !op.commutes() || !(joins(&a, &b) || joins(&b, &a)) {
            return Ok(None);
        }
        let Some(care) = self.table(&guard)?.filter(|care| care.mask >> bit & 1 == 0) else {
            return Ok(None);
        };
        let rest = restricted(old, &care.not());
        Ok(folded(op, &restricted(old, &care), bit, &care)
            .map(|fold| Node::select(&Node::condition(care), &fold, &rest)))
    }

    /// A broadcast in only some subcubes is kept apart from the rest, so that its part is stored once.
    fn fetched(&self, old: &Node, bit: u32, crosses: &Table) -> Option<Node> {
        let active = crosses.somewhere(!(1 << bit));
        let within = crosses.simplified(&active);
        let broadcasts = within.mask >> bit & 1 == 1 && within.mask.count_ones() <= 2;
        if !broadcasts || !(1..=CARE_BITS).contains(&active.mask.count_ones()) {
            return self.moved(old, bit, crosses);
        }
        let (moved, rest) =
            (self.moved(&restricted(old, &active), bit, &within)?, restricted(old, &active.not()));
        Some(Node::select(&Node::condition(active), &moved, &rest))
    }

    fn moved(&self, old: &Node, bit: u32, crosses: &Table) -> Option<Node> {
        let (origin, mut sources) = match old.kind() {
            Kind::Moved(origin, sources) => (origin, sources.to_vec()),
            _ => (old.clone(), Vec::new()),
        };
        if sources.iter().all(|(moved, _)| *moved != bit) {
            sources.push((bit, Table::bit(bit)));
        }
        for (_, source) in sources.iter_mut().filter(|(_, source)| source.mask >> bit & 1 == 1) {
            if (source.mask | crosses.mask).count_ones() > self.tuning.table_bits {
                return None;
            }
            *source = source.moved(bit, crosses);
        }
        Some(origin.moved(sources))
    }
}

fn is_across(node: &Node, old: &Node, bit: u32) -> bool {
    matches!(node.kind(), Kind::Across(crossed, inner) if crossed == bit && inner == *old)
}

/// Where `value` is the neighbour's `old`, if everywhere else it is one's own.
fn crossing(value: &Node, old: &Node, bit: u32, depth: u32) -> Option<Node> {
    if value == old || is_across(value, old, bit) {
        return Some(Node::constant(-i64::from(value != old)));
    }
    match value.kind() {
        Kind::Select(condition, a, b) if !condition.reads_registers() && depth > 0 => Some(Node::select(
            &condition,
            &crossing(&a, old, bit, depth - 1)?,
            &crossing(&b, old, bit, depth - 1)?,
        )),
        _ => None,
    }
}

/// `operand` joined with its neighbour's across `bit`, wherever `care` holds.
fn folded(op: Op, operand: &Node, bit: u32, care: &Table) -> Option<Node> {
    if operand.mask() >> bit & 1 == 0 {
        return Node::op(op, operand, operand);
    }
    let range = op.range(operand.range(), operand.range())?;
    let (operand, bits, earlier) = match operand.kind() {
        Kind::Folded(fold) if fold.op == op && op.associates() => {
            let earlier = fold.earlier.into_iter().filter(|earlier| earlier.node().is_some());
            (fold.operand, fold.bits, std::iter::once(Earlier::new(operand)).chain(earlier).collect())
        }
        _ => (operand.clone(), 0, Vec::new()),
    };
    let care = care.constant().is_none().then(|| care.clone());
    Some(Node::new(Kind::Folded(Fold { op, bits: bits | 1 << bit, operand, care, earlier }), range))
}

/// Rewrites a graph from the leaves up, once for each node, and keeps the nodes that do not change.
struct Rewrite<'a> {
    done: FxHashMap<usize, Node>,
    rule: Rule<'a>,
}

/// Decides a node, or leaves it to be made again from its rewritten operands.
type Rule<'a> = &'a dyn Fn(&Node, &mut Rewrite) -> Option<Node>;

impl Rewrite<'_> {
    fn of(node: &Node, rule: Rule) -> Node {
        Rewrite { done: FxHashMap::with_capacity_and_hasher(USUAL_NODES, FxBuildHasher), rule }.apply(node)
    }

    fn apply(&mut self, node: &Node) -> Node {
        if let Some(done) = self.done.get(&node.identity()) {
            return done.clone();
        }
        let result = (self.rule)(node, self).unwrap_or_else(|| self.rebuild(node));
        self.done.insert(node.identity(), result.clone());
        result
    }

    fn rebuild(&mut self, node: &Node) -> Node {
        let before = node.peek();
        let after = match &*before {
            Kind::Op(op, a, b) => Kind::Op(*op, self.apply(a), self.apply(b)),
            Kind::Select(condition, a, b) => match self.apply(condition) {
                decided if decided.as_constant().is_some() => {
                    return self.apply(if decided.range().low == 0 { b } else { a });
                }
                condition => Kind::Select(condition, self.apply(a), self.apply(b)),
            },
            Kind::Lookup(array, index) => Kind::Lookup(array.clone(), self.apply(index)),
            Kind::Spread(_, inner) => return self.apply(inner),
            Kind::Constant(_)
            | Kind::Address(_)
            | Kind::Stored(_)
            | Kind::Condition(_)
            | Kind::Across(..)
            | Kind::Moved(..)
            | Kind::Folded(_) => return node.clone(),
        };
        if before.children().eq(after.children()) { node.clone() } else { Node::new(after, node.range()) }
    }
}

/// A node that agrees with this one wherever `care` holds, and may depend on fewer bits.
fn restricted(node: &Node, care: &Table) -> Node {
    if care.mask.count_ones() > CARE_BITS {
        return node.clone();
    }
    let rule = &|node: &Node, rewrite: &mut Rewrite| match &*node.peek() {
        _ if node.mask() & care.mask == 0 => Some(node.clone()),
        Kind::Condition(table) => {
            Some(table.simplified(care)).filter(|simpler| simpler.mask != table.mask).map(Node::condition)
        }
        Kind::Moved(origin, sources) => {
            let simpler: Vec<_> =
                sources.iter().map(|(bit, source)| (*bit, source.simplified(care))).collect();
            let keeps_care = simpler
                .iter()
                .all(|(bit, source)| care.mask >> bit & 1 == 0 || source.as_bit() == Some(*bit));
            let narrower = if keeps_care { rewrite.apply(origin) } else { origin.clone() };
            (**sources != simpler || narrower != *origin).then(|| narrower.moved(simpler))
        }
        // Only one side is read, and it need not be stored to be read.
        Kind::Across(bit, inner) if inner.is_elementwise() => {
            let side = Table::bit(*bit).simplified(care);
            (side.mask == 0 && has_only_small_parts(inner, inner.mask()))
                .then(|| inner.moved([(*bit, side.not())]))
        }
        _ => None,
    };
    Rewrite::of(node, rule)
}

/// The moved value of an expression, as that expression of moved values. No table gets more than `table_bits`.
pub fn distributed(node: &Node, sources: &[(u32, Table)], table_bits: u32) -> Node {
    let substituted = |table: &Table| {
        (moved_mask(table.mask, sources).count_ones() <= table_bits).then(|| table.substituted(sources))
    };
    let digit = |digit: &Digit| match digit {
        Digit::Bit(bit) => {
            source(sources, *bit).map_or(Some(*digit), |source| source.constant().map(Digit::Fixed))
        }
        Digit::Fixed(_) => Some(*digit),
    };
    let rule = &|node: &Node, _: &mut Rewrite| {
        let simpler = match node.kind() {
            _ if sources.iter().all(|(bit, _)| node.mask() >> bit & 1 == 0) => Some(node.clone()),
            Kind::Op(..) | Kind::Select(..) | Kind::Lookup(..) | Kind::Spread(..) => return None,
            Kind::Address(digits) => {
                digits.iter().map(digit).collect::<Option<Vec<_>>>().map(|digits| Node::address(&digits))
            }
            Kind::Condition(table) => substituted(&table).map(Node::condition),
            Kind::Moved(origin, earlier) => {
                let later =
                    sources.iter().filter(|(bit, _)| source(&earlier, *bit).is_none()).cloned().map(Some);
                let both =
                    earlier.iter().map(|(bit, source)| Some((*bit, substituted(source)?))).chain(later);
                both.collect::<Option<Vec<_>>>().map(|both| origin.moved(both))
            }
            Kind::Constant(_) | Kind::Stored(_) | Kind::Across(..) | Kind::Folded(_) => None,
        };
        Some(simpler.unwrap_or_else(|| node.moved(sources.to_vec())))
    };
    Rewrite::of(node, rule)
}
