//! Remainders by the number of processors or of entries, as in `(p - s - 1) mod n`.
//!
//! Such a dividend is seldom more than two laps from `0..n`. So the remainder is the dividend, give or take
//! `n` or `2n`, which the solver can split into cases with no product in sight.
//!
//! A product that goes round the ring, such as `prod(x in 0..n: A((p - x) mod n))`, is compared with the
//! other products in view by that rotation, if its factors commute.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::{Op, Sort, Term, Terms, facts, formula};

use super::{Stage, Theory};
use crate::syntax::applications;
use crate::workspace::{IN_BIT_FACT, Polarity, Sighting, Workspace};

#[derive(Default)]
pub struct Wrapping {
    pending: Vec<Term>,
    /// The products in view that commute, each with its rotation and the opposite one, if it goes round.
    products: Vec<(Term, Option<[Term; 2]>)>,
}

impl Theory for Wrapping {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        let Sighting::New(term, _) = sighting else { return };
        let node = &workspace.goal.terms[term];
        if node.op == Op::Fold(Fold::Product) && workspace.goal.setting.commutes(node.sort) {
            self.compare_with_others(workspace, term);
        } else if goes_round(workspace, term) {
            self.pending.push(term);
        }
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        if stage != Stage::Arithmetic || self.pending.is_empty() {
            return false;
        }
        for remainder in std::mem::take(&mut self.pending) {
            let terms = &mut workspace.goal.terms;
            let fact = facts::wrap(terms, terms[remainder].parts[0], terms[remainder].parts[1]);
            workspace.learn(fact, IN_BIT_FACT);
        }
        true
    }
}

impl Wrapping {
    fn compare_with_others(&mut self, workspace: &mut Workspace, product: Term) {
        let its_rotation = rotation(workspace, product);
        for &(other, other_rotation) in self.products.iter().take(workspace.limits.conjectures) {
            let (products, maps) = match (its_rotation, other_rotation) {
                (Some(maps), None) => ([product, other], maps),
                (None, Some(maps)) => ([other, product], maps),
                (Some(_), Some(_)) | (None, None) => continue,
            };
            if workspace.goal.terms[product].sort == workspace.goal.terms[other].sort
                && let Some(formula) = workspace.goal.reordering(products, maps)
            {
                workspace.observe(formula, Polarity::Assumed, 1);
            }
        }
        self.products.push((product, its_rotation));
    }
}

/// The remainder at which a fold reads, as a function of its variable, and the inverse of that.
fn rotation(workspace: &mut Workspace, fold: Term) -> Option<[Term; 2]> {
    let terms = &mut workspace.goal.terms;
    let x = terms.variable(Sort::Int);
    let (_, value) = terms.fold_at(fold, x);
    let terms = &workspace.goal.terms;
    let mut arguments = applications(terms, &[value]).into_iter().flat_map(|call| terms[call].parts.clone());
    let address =
        arguments.find(|&argument| goes_round(workspace, argument) && terms.mentions(argument, &[x]))?;
    let terms = &mut workspace.goal.terms;
    let inverse = unrotated(terms, x, terms[address].parts[0], terms[address].parts[1]);
    Some([address, inverse].map(|place| terms.lambda(&[x], place)))
}

/// Whether a term needs no facts about division besides these, at the present effort.
pub fn suffices_for(workspace: &Workspace, term: Term) -> bool {
    !workspace.limits.is_full() && goes_round(workspace, term)
}

/// The inverse of `x ↦ moved mod count`, where `moved` is `x + d` or `d - x`.
pub fn unrotated(terms: &mut Terms, x: Term, moved: Term, count: Term) -> Term {
    let distance = terms.add(moved, x);
    let is_reflection = !terms.mentions(distance, &[x]);
    if is_reflection { terms.modulo(moved, count) } else { formula!(terms; modulo(x + x - moved, count)) }
}

fn goes_round(workspace: &Workspace, term: Term) -> bool {
    let (setting, terms) = (workspace.goal.setting, &workspace.goal.terms);
    let (Op::Mod, &[_, divisor]) = (&terms[term].op, &terms[term].parts[..]) else { return false };
    let is_extent = setting.counts.contains(&divisor) || setting.lengths.contains(&Some(divisor));
    is_extent && terms.as_number(divisor).is_none()
}
