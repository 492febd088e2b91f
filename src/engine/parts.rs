//! The parts of a graph that depend on far fewer address bits than the whole, and so cost far less.

use rustc_hash::FxHashSet;

use super::node::{Kind, Node, is_much_smaller};
use super::op::Op;

/// Where graphs stop being operations, lane by lane, on about as many bits as `whole`.
pub fn parts(mut waiting: Vec<Node>, whole: u64) -> Vec<Node> {
    let (mut seen, mut parts) = (FxHashSet::default(), Vec::new());
    while let Some(node) = waiting.pop() {
        if !seen.insert(node.identity()) {
            continue;
        }
        if node.is_elementwise() && !is_much_smaller(node.mask(), whole) {
            waiting.extend(node.peek().children().cloned());
        } else {
            parts.push(node);
        }
    }
    parts
}

/// Whether a value over `whole` can be computed from much smaller arrays alone.
pub fn has_only_small_parts(node: &Node, whole: u64) -> bool {
    parts(vec![node.clone()], whole).iter().all(|part| is_much_smaller(part.mask(), whole))
}

/// Joins the small branches of a chain of choices, so that one choice is left to make at full size.
/// If only `A` is large, `if c then 1 else if d then 2 else A` becomes
/// `if c or d then (if c then 1 else 2) else A`.
pub fn regrouped(node: &Node) -> Option<Kind> {
    let whole = node.mask();
    let (mut condition, mut small, mut rest) = small_branch(node, 0, whole)?;
    let mut has_joined = false;
    while let Some((next, branch, further)) = small_branch(&rest, condition.mask() | small.mask(), whole) {
        small = Node::select(&condition, &small, &branch);
        condition = Node::logic(Op::Or, &condition, &next);
        rest = further;
        has_joined = true;
    }
    has_joined.then_some(Kind::Select(condition, small, rest))
}

/// A choice as its condition, the branch that stays small beside the bits in `taken`, and the other.
fn small_branch(node: &Node, taken: u64, whole: u64) -> Option<(Node, Node, Node)> {
    let Kind::Select(condition, a, b) = &*node.peek() else { return None };
    let is_small = |branch: &Node| is_much_smaller(taken | condition.mask() | branch.mask(), whole);
    if is_small(a) {
        Some((condition.clone(), a.clone(), b.clone()))
    } else {
        is_small(b).then(|| (condition.not(), b.clone(), a.clone()))
    }
}
