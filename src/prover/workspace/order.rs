//! Decides easy comparisons without the solver, by adding up known ones.
//!
//! To show `m + 1 <= 2 * q` from `m < q` and `0 <= q`, take each from the margin of the first until a
//! number is left:
//!
//! ```text
//!   2q - m - 1
//! - (q - m - 1)  =  q
//! - (q)          =  0, which is not negative
//! ```
//!
//! The kernel then checks the sum. Most facts about bits have conditions of this kind, so that the solver
//! can be spared the facts that do not apply, and the conditions of those that do.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
use sheaf_kernel::facts::{self, Fact};
use sheaf_kernel::{Goal, Op, Sort, Term, Terms};

use crate::syntax::literal;

/// Longer comparisons are left to the solver.
const MAX_SUMMANDS: usize = 4;

#[derive(Default)]
pub struct Order {
    /// How many of the goal's known formulas have been read.
    read: usize,
    rows: Vec<Row>,
    /// The rows in which a monomial has a positive coefficient, and those in which it has a negative one.
    rows_with: FxHashMap<(Term, bool), Vec<usize>>,
    /// The truth of each comparison that was looked at, with the reason, if it is plain.
    decided: FxHashMap<Term, Option<(bool, Fact)>>,
}

/// A known comparison, taken once or (if it is an equation) minus once.
struct Row {
    comparison: Term,
    times: i64,
    margin: Margin,
}

/// A linear term that is to be at least 0.
struct Margin {
    summands: Vec<(Term, i64)>,
    constant: i64,
}

/// How far one search goes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The comparisons in one sum.
    pub depth: usize,
    /// The comparisons that are tried in all.
    pub tries: usize,
}

impl Order {
    /// The truth of a comparison or equation, if it is plain. Each is looked at once only.
    pub fn decide(&mut self, goal: &mut Goal, formula: Term, reach: Reach) -> Option<bool> {
        let opposite = goal.terms.not(formula);
        if goal.is_known(formula) || goal.is_known(opposite) {
            return Some(goal.is_known(formula));
        }
        let (core, is_positive) = literal(&goal.terms, formula);
        if !self.decided.contains_key(&core) {
            let sides = [(false, core), (true, goal.terms.not(core))];
            let decision = sides
                .into_iter()
                .find_map(|(truth, side)| Some((truth, self.refutation(goal, side, reach)?)));
            self.decided.insert(core, decision);
        }
        self.decided[&core].map(|(truth, _)| truth == is_positive)
    }

    /// Makes a decision known to the kernel. Most are only a reason to leave a fact out, and would clutter it.
    pub fn publish(&self, goal: &mut Goal, formula: Term) {
        if let Some(&Some((_, fact))) = self.decided.get(&literal(&goal.terms, formula).0) {
            goal.learn(fact);
        }
    }

    /// That a comparison or equation does not hold beside the known ones, if they add up to its opposite.
    pub fn refutation(&mut self, goal: &mut Goal, comparison: Term, reach: Reach) -> Option<Fact> {
        self.catch_up(goal);
        rows_of(&mut goal.terms, comparison).into_iter().find_map(|Row { times, margin, .. }| {
            let opposite = Margin { summands: Vec::new(), constant: -1 }.minus(1, &margin)?;
            let mut tries = reach.tries;
            let mut sum = self.search(&opposite, reach.depth, &mut tries)?;
            sum.push((times.into(), comparison));
            facts::incompatible(&mut goal.terms, &sum)
        })
    }

    /// Multiples of known comparisons that add up to no more than a margin.
    fn search(&self, margin: &Margin, depth: usize, tries: &mut usize) -> Option<Vec<(BigInt, Term)>> {
        let rows_with = |&(monomial, scale): &(Term, i64)| {
            self.rows_with.get(&(monomial, scale > 0)).map_or(&[][..], Vec::as_slice)
        };
        let Some(rarest) = margin.summands.iter().min_by_key(|summand| rows_with(summand).len()) else {
            return (margin.constant >= 0).then(Vec::new);
        };
        let depth = depth.checked_sub(1)?;
        let mut rests = Vec::new();
        for row in rows_with(rarest).iter().map(|&at| &self.rows[at]) {
            let scale = row.margin.coefficient(rarest.0);
            if rarest.1 % scale == 0
                && let Some(rest) = margin.minus(rarest.1 / scale, &row.margin)
                && rest.summands.len() <= 2 * depth
            {
                rests.push((rest, (rarest.1 / scale * row.times, row.comparison)));
            }
        }
        rests.sort_by_key(|(rest, _)| rest.summands.len());
        for (rest, (times, comparison)) in rests {
            *tries = tries.checked_sub(1)?;
            if let Some(mut sum) = self.search(&rest, depth, tries) {
                sum.push((times.into(), comparison));
                return Some(sum);
            }
        }
        None
    }

    /// Takes in the comparisons that have become known.
    fn catch_up(&mut self, goal: &mut Goal) {
        while let Some(&formula) = goal.known().get(self.read) {
            self.read += 1;
            for conjunct in goal.terms.conjuncts(formula) {
                for row in rows_of(&mut goal.terms, conjunct) {
                    for &(monomial, scale) in &row.margin.summands {
                        self.rows_with.entry((monomial, scale > 0)).or_default().push(self.rows.len());
                    }
                    self.rows.push(row);
                }
            }
        }
    }
}

/// One row for a short comparison, two for a short equation, and none for anything else.
fn rows_of(terms: &mut Terms, comparison: Term) -> Vec<Row> {
    let (core, is_positive) = literal(terms, comparison);
    let multiples: &[i64] = match (&terms[core].op, is_positive) {
        (Op::NotNegative, _) => &[1],
        (Op::Equal, true) if terms[terms[core].parts[0]].sort == Sort::Int => &[1, -1],
        _ => return Vec::new(),
    };
    let Some(margin) = facts::margin(terms, comparison).and_then(|margin| Margin::of(terms, margin)) else {
        return Vec::new();
    };
    let zero = Margin { summands: Vec::new(), constant: 0 };
    let row = |&times: &i64| Some(Row { comparison, times, margin: zero.minus(-times, &margin)? });
    multiples.iter().filter_map(row).collect()
}

impl Margin {
    fn of(terms: &Terms, value: Term) -> Option<Margin> {
        let (summands, constant) = terms.summands(value);
        let small = summands.iter().map(|(scale, monomial)| Some((*monomial, scale.to_i32()?.into())));
        let summands: Vec<_> = small.collect::<Option<_>>()?;
        (summands.len() <= MAX_SUMMANDS).then_some(Margin { summands, constant: constant.to_i64()? })
    }

    fn coefficient(&self, monomial: Term) -> i64 {
        self.summands.iter().find(|summand| summand.0 == monomial).map_or(0, |summand| summand.1)
    }

    /// Nothing, if a coefficient grows large.
    fn minus(&self, times: i64, other: &Margin) -> Option<Margin> {
        let mut summands = self.summands.clone();
        for &(monomial, scale) in &other.summands {
            let difference = i32::try_from(self.coefficient(monomial) - times * scale).ok()?;
            summands.retain(|summand| summand.0 != monomial);
            summands.extend((difference != 0).then_some((monomial, difference.into())));
        }
        Some(Margin { summands, constant: self.constant.checked_sub(times.checked_mul(other.constant)?)? })
    }
}
