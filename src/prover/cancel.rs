//! Searches for a proof by the ring rule: looks at the monomials that do not cancel, and tries the
//! moves that change them, likeliest first.

use sheaf_kernel::formula;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::align::{ALIGNMENTS, Alignment, align};
use super::prover::{MAX_SIDE_EQUATIONS, Prover};
use sheaf_kernel::{Difference, Term};

/// What passing over a likelier move costs, where taking any move costs 1.
const DETOUR: usize = 3;

impl Prover<'_, '_> {
    /// Tries to show an equation or inequality where `given` holds.
    pub fn by_cancelling(&mut self, given: Term, relation: Term) -> bool {
        Difference::new(self.goal, given, relation).is_some_and(|difference| self.search(difference))
    }

    /// Tries to show that two values differ, as they differ by as much as two others that are known to.
    pub fn by_known_difference(&mut self, given: Term, left: Term, right: Term) -> bool {
        let (supposed, always) =
            (formula!(self.goal.terms; given && (left == right)), self.goal.terms.truth(true));
        let others: Vec<_> = self.found.conditions.iter().copied().take(MAX_SIDE_EQUATIONS).collect();
        others.into_iter().any(|other| {
            let differ = self.goal.terms.not(other);
            self.follows(supposed, differ)
                && [1, -1].into_iter().any(|sign| {
                    let difference = Difference::new(self.goal, supposed, other);
                    let start = difference.and_then(|difference| {
                        difference.add_zero(
                            &mut self.goal.terms,
                            (None, always),
                            (sign.into(), vec![]),
                            (left, right),
                        )
                    });
                    start.is_some_and(|start| self.search(start))
                })
        })
    }

    fn search(&mut self, start: Difference) -> bool {
        let mut next = Some((start, 0, vec![]));
        let (mut states, mut queue, mut seen) = (vec![], BinaryHeap::new(), FxHashSet::default());
        while !self.is_spent() && states.len() < self.effort.pick(12, 40) {
            if let Some((difference, cost, made)) = next.take()
                && let Some(difference) = self.normalize(difference)
                && seen.insert(difference.monomials().to_vec())
            {
                let Err(open) = self.compare(&difference) else { return true };
                queue.push(Reverse((cost + 1, Reverse(states.len()), 0)));
                states.push((self.moves(&difference, &open, &made), difference, open, made));
            }
            let Some(Reverse((cost, Reverse(state), first))) = queue.pop() else { break };
            let (moves, difference, open, made) = &states[state];
            for (at, &chosen) in moves.iter().enumerate().skip(first) {
                if let Some(moved) = self.make(difference.clone(), open, chosen) {
                    queue.push(Reverse((cost + DETOUR, Reverse(state), at + 1)));
                    next = Some((moved, cost, [&made[..], &[chosen]].concat()));
                    break;
                }
            }
        }
        false
    }

    /// Concludes if some alignment makes everything cancel. Otherwise gives the monomials that stay.
    pub fn compare(&mut self, difference: &Difference) -> Result<(), Vec<usize>> {
        let count = difference.monomials().len();
        let (mut tried, mut fewest) = (vec![], (0..count).collect::<Vec<_>>());
        for alignment in ALIGNMENTS {
            let Some(aligned) = align(&mut self.goal.terms, difference, alignment) else { continue };
            let is_idle = alignment != Alignment::Plain
                && aligned.monomials() == difference.monomials()
                && !tried.is_empty();
            if is_idle || tried.contains(&aligned.monomials().to_vec()) {
                continue;
            }
            if self.balanced(&aligned, &mut fewest) {
                return Ok(());
            }
            tried.push(aligned.monomials().to_vec());
        }
        let as_it_stands =
            !tried.contains(&difference.monomials().to_vec()) && self.balanced(difference, &mut fewest);
        if as_it_stands { Ok(()) } else { Err(fewest) }
    }

    fn balanced(&mut self, difference: &Difference, fewest: &mut Vec<usize>) -> bool {
        let balances = difference.balances(&mut self.goal.terms);
        let cancels = self.which_hold(&balances);
        let open: Vec<_> = (0..cancels.len()).filter(|&at| !cancels[at]).collect();
        if open.is_empty() {
            let premises = self.goal.terms.and(difference.premises().iter().copied());
            self.observe(premises, super::instances::Polarity::Denied, 0);
            self.saturate();
            return difference.conclude(self.goal);
        }
        if open.len() < fewest.len() && open.iter().all(|at| at <= fewest.last().unwrap_or(&0)) {
            *fewest = open;
        }
        false
    }
}
