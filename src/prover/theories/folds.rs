//! The facts about a fold that the solver can use without algebra.

use sheaf_kernel::{Op, Term, facts};

use super::Theory;
use crate::equations::Origin;
use crate::syntax::{is_power, is_sum};
use crate::workspace::{Polarity, Sighting, Workspace};

pub struct Folds;

impl Theory for Folds {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        let Sighting::New(fold, generation) = sighting else { return };
        let terms = &workspace.goal.terms;
        let Op::Fold(_) = terms[fold].op else { return };
        let peels = is_power(terms, fold) || workspace.limits.is_full() && !is_sum(terms, fold);
        if peels
            && generation == 0
            && let Some((_, value)) = workspace.definition(fold)
        {
            workspace.observe(value, Polarity::Both, 1);
        }
        bound_by_extreme(workspace, fold, generation);
    }
}

/// A maximum or minimum bounds its values, and is one of them.
fn bound_by_extreme(workspace: &mut Workspace, fold: Term, generation: u32) {
    let Some(fact) = facts::extreme(&mut workspace.goal.terms, fold) else { return };
    let formula = workspace.goal.learn(fact);
    for part in workspace.goal.terms.conjuncts(formula) {
        if workspace.goal.terms[part].op == Op::Forall {
            workspace.index.extremes.insert(part, fold);
        }
    }
    let origin = Origin { generation, ..workspace.equations.new_origin() };
    let always = workspace.always();
    workspace.assume(formula, always, origin);
}
