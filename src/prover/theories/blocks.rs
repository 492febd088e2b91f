//! Compares the starts of blocks of ranks, on a machine that is no full cube.
//!
//! The ranks beyond the largest subcube are folded into it, so a claim may say that `x[<q] - x[<m]` is
//! `p - p[<m]`. The two differ by a multiple of `2^m`, which no fact about either number alone tells.

use sheaf_kernel::{Op, Sort, Term, facts};

use super::{Stage, Theory};
use crate::workspace::{IN_BIT_FACT, Sighting, Workspace};

#[derive(Default)]
pub struct Blocks {
    /// The differences between the sides of the goal's equations.
    pending: Vec<Term>,
}

impl Theory for Blocks {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        let terms = &mut workspace.goal.terms;
        if let Sighting::Own(term) = sighting
            && let (Op::Equal, &[a, b]) = (&terms[term].op, &terms[term].parts[..])
            && terms[a].sort == Sort::Int
            && !workspace.goal.setting.machine.is_plain_cube()
        {
            self.pending.push(terms.subtract(a, b));
        }
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        if stage != Stage::Arithmetic {
            return false;
        }
        let terms = &mut workspace.goal.terms;
        let mut due = Vec::new();
        for difference in std::mem::take(&mut self.pending) {
            let summands = terms.summands(difference).0.into_iter().map(|(_, summand)| summand);
            let lows = summands.filter(|&summand| terms[summand].op == Op::Low);
            let mut levels: Vec<_> = lows.map(|low| terms[low].parts[1]).collect();
            levels.sort();
            levels.dedup();
            if levels.len() > 1 {
                due.extend(
                    levels.into_iter().filter_map(|level| facts::multiple(terms, difference, level, 1)),
                );
            }
        }
        let has_facts = !due.is_empty();
        due.into_iter().for_each(|fact| workspace.learn(fact, IN_BIT_FACT));
        has_facts
    }
}
