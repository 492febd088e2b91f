//! Chooses the facts about powers of 2 and bits. A value is related only to the levels that it is used
//! with, and a compound value passes its levels on to its parts.

use num_traits::{One, Signed, ToPrimitive};
use sheaf_kernel::formula;

use super::{Stage, Theory};
use crate::limits::Limits;
use crate::syntax::cofactor;
use crate::workspace::{IN_BIT_FACT, Sighting, Workspace};
use sheaf_kernel::facts::{self, Fact};
use sheaf_kernel::{Op, Sort, Term, Terms};

#[derive(Default)]
pub struct Bits {
    pending: Vec<Term>,
    levels: Vec<Term>,
    /// Pairs of a value and a level.
    lows: Vec<(Term, Term)>,
    highs: Vec<(Term, Term)>,
    flips: Vec<(Term, Term)>,
    /// The goal's own powers of 2, and the blocks that may have to fit below them.
    bounds: Vec<Term>,
    blocks: Vec<(Term, Term)>,
    /// The levels that full effort relates every value to.
    grid: Option<Vec<Term>>,
    /// Variables, each with a number that it is compared with.
    numbers: Vec<(Term, Term)>,
    due: Vec<Fact>,
    carries: i32,
}

/// The ways to write a value as `y * 2^e + z`.
fn strides(terms: &mut Terms, value: Term) -> Vec<[Term; 3]> {
    let (summands, mut found) = (terms.summands(value).0, Vec::<[Term; 3]>::new());
    for power in summands.iter().flat_map(|(_, monomial)| terms.factors(*monomial)).collect::<Vec<_>>() {
        if terms[power].op != Op::Pow2 || found.iter().any(|[_, e, _]| *e == terms[power].parts[0]) {
            continue;
        }
        let y = cofactor(terms, value, power);
        if terms.as_number(y).is_none() {
            found.push([y, terms[power].parts[0], formula!(terms; value - (y * power))]);
        }
    }
    found
}

impl Theory for Bits {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        match sighting {
            Sighting::New(term, _) => self.note(&mut workspace.goal.terms, term),
            Sighting::Own(term) => self.note_primary(&mut workspace.goal.terms, term),
            Sighting::Call(..) | Sighting::Quantifier { .. } => {}
        }
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        if stage != Stage::Arithmetic {
            return false;
        }
        self.carries = workspace.limits.carries;
        let facts = self.facts(&mut workspace.goal.terms, workspace.limits);
        let has_facts = !facts.is_empty();
        facts.into_iter().for_each(|fact| workspace.learn(fact, IN_BIT_FACT));
        has_facts
    }
}

impl Bits {
    /// Notes a term of the goal itself, as against one that a fact brought in.
    fn note_primary(&mut self, terms: &mut Terms, term: Term) {
        match (&terms[term].op, &terms[term].parts[..]) {
            (Op::Pow2, &[k]) if !self.bounds.contains(&k) => {
                self.due.extend(self.flips.iter().map(|&(v, n)| facts::flip_fits(terms, v, n, k)));
                self.due.extend(
                    self.blocks
                        .iter()
                        .filter(|(_, m)| *m != k)
                        .map(|&(v, m)| facts::block_fits(terms, v, m, k)),
                );
                self.bounds.push(k);
            }
            (Op::NotNegative | Op::Equal, parts) if terms[parts[0]].sort == Sort::Int => {
                let value = if let [a, b] = *parts { terms.subtract(a, b) } else { parts[0] };
                self.compared(terms, value);
            }
            (Op::Low | Op::Bit | Op::Div, &[v, m]) => {
                let m = match terms[term].op {
                    Op::Bit => terms.offset(m, 1),
                    Op::Div => match terms.logarithm(m) {
                        Some(m) => m,
                        None => return,
                    },
                    _ => m,
                };
                let v = if terms[v].op == Op::Flip { terms[v].parts[0] } else { v };
                if !self.blocks.contains(&(v, m)) && matches!(terms[v].op, Op::Apply(_) | Op::Witness(_)) {
                    self.due.extend(
                        self.bounds.iter().filter(|&&k| k != m).map(|&k| facts::block_fits(terms, v, m, k)),
                    );
                    self.blocks.push((v, m));
                }
            }
            _ => {}
        }
    }

    /// A variable that is compared with a small number may be that number, and so give a known power of 2.
    fn compared(&mut self, terms: &mut Terms, value: Term) {
        let (summands, constant) = terms.summands(value);
        let [(scale, x)] = &summands[..] else { return };
        let number = -constant * scale;
        let pair = (*x, terms.number(number.clone()));
        if scale.abs().is_one()
            && number.to_u8().is_some_and(|number| number > 1)
            && terms[*x].parts.is_empty()
            && !self.numbers.contains(&pair)
        {
            self.numbers.push(pair);
            self.levels.clone().into_iter().for_each(|m| self.at_number(terms, m, pair));
        }
    }

    fn at_number(&mut self, terms: &mut Terms, m: Term, (x, number): (Term, Term)) {
        let k = terms.substitute(m, &[x], &[number]);
        if terms.as_number(k).is_some() && k != m {
            let facts = self.both_ways(terms, m, k, facts::powers);
            self.due.extend(facts);
        }
    }

    fn note(&mut self, terms: &mut Terms, term: Term) {
        if matches!(terms[term].op, Op::Pow2 | Op::Low | Op::Bit | Op::Flip | Op::Div | Op::Mod) {
            self.pending.push(term);
        }
    }

    /// The facts that the terms noted since the last call ask for.
    fn facts(&mut self, terms: &mut Terms, limits: &Limits) -> Vec<Fact> {
        for term in std::mem::take(&mut self.pending) {
            match (terms[term].op.clone(), &terms[term].parts.clone()[..]) {
                (Op::Pow2, &[m]) => self.level(terms, m),
                (Op::Low, &[v, m]) => self.low(terms, v, m),
                (Op::Bit, &[v, m]) => self.bit(terms, v, m),
                (Op::Flip, &[v, n]) => {
                    self.due.push(facts::flip(terms, v, n));
                    self.due.extend(self.bounds.iter().map(|&k| facts::flip_fits(terms, v, n, k)));
                    self.flips.push((v, n));
                }
                (Op::Div | Op::Mod, &[v, d]) => self.division(terms, v, d),
                _ => {}
            }
        }
        if self.due.is_empty() && limits.is_full() {
            self.fill_grid(terms, limits);
        }
        std::mem::take(&mut self.due)
    }

    fn fill_grid(&mut self, terms: &mut Terms, limits: &Limits) {
        let levels = self.grid.get_or_insert_with(|| self.levels.clone());
        let (levels, mut values): (_, Vec<_>) = (levels.clone(), self.lows.iter().map(|(v, _)| *v).collect());
        values.retain(|&v| matches!(terms[v].op, Op::Apply(_) | Op::Witness(_)));
        values.sort();
        values.dedup();
        if values.len() * levels.len() <= limits.bit_grid {
            for (&v, &m) in values.iter().flat_map(|v| levels.iter().map(move |m| (v, m))) {
                self.low(terms, v, m);
                for primary in [terms.low(v, m), terms.pow2(m)] {
                    self.note_primary(terms, primary);
                }
            }
        }
    }

    fn level(&mut self, terms: &mut Terms, m: Term) {
        if self.levels.contains(&m) {
            return;
        }
        self.due.push(facts::power(terms, m));
        let one = terms.number(1);
        for &k in self.levels.iter().chain([&one]) {
            self.both_ways(terms, m, k, facts::powers).into_iter().for_each(|fact| self.due.push(fact));
        }
        self.numbers.clone().into_iter().for_each(|pair| self.at_number(terms, m, pair));
        self.levels.push(m);
    }

    /// A fact about a lower and a higher level, in each order that is possible.
    fn both_ways(
        &self,
        terms: &mut Terms,
        m: Term,
        k: Term,
        fact: impl Fn(&mut Terms, Term, Term) -> Fact,
    ) -> Vec<Fact> {
        let possible = |terms: &mut Terms, m, k| {
            let ordered = terms.at_most(m, k);
            terms.as_truth(ordered) != Some(false)
        };
        [(m, k), (k, m)]
            .into_iter()
            .filter_map(|(m, k)| if possible(terms, m, k) { Some(fact(terms, m, k)) } else { None })
            .collect()
    }

    fn low(&mut self, terms: &mut Terms, v: Term, m: Term) {
        let low = terms.low(v, m);
        if terms[low].op != Op::Low || self.lows.contains(&(v, m)) {
            return;
        }
        self.level(terms, m);
        self.due.push(facts::low(terms, v, m));
        let is_flip = terms[v].op == Op::Flip;
        for (other, k) in self.lows.clone() {
            if other == v && !is_flip {
                let facts = self.both_ways(terms, m, k, |terms, m, k| facts::levels(terms, v, m, k));
                self.due.extend(facts);
            } else if k == m && !(is_flip && terms[v].parts[0] == other) {
                let gap = formula!(terms; v - low - other + low(other, m));
                self.due.extend(facts::multiple(terms, gap, m, 1));
            }
        }
        self.lows.push((v, m));
        let power = terms.pow2(m);
        if terms.as_number(power).is_some() {
            self.due.push(facts::division(terms, v, power));
        }
        self.low_of_parts(terms, v, m);
    }

    fn low_of_parts(&mut self, terms: &mut Terms, v: Term, m: Term) {
        let low = terms.low(v, m);
        match (terms[v].op.clone(), &terms[v].parts.clone()[..]) {
            (Op::Flip, &[inner, n]) => self.due.push(facts::flip_low(terms, inner, n, m)),
            (Op::Low, &[inner, _]) => {
                let gap = formula!(terms; low - low(inner, m));
                self.due.extend(facts::multiple(terms, gap, m, 1));
            }
            (Op::Pow2 | Op::Product, _) => self.due.extend(facts::multiple(terms, low, m, 1)),
            (Op::Div, &[inner, d]) => {
                let zero = terms.number(0);
                match terms.logarithm(d) {
                    // The last bit of `v div 2^e` is bit `e` of `v`, which takes no product to say.
                    Some(e) if m == terms.number(1) => {
                        self.due.extend([facts::high_bit(terms, inner, e, zero), facts::bit(terms, v, zero)])
                    }
                    Some(e) => self.due.push(facts::digits(terms, inner, e, m)),
                    None => {}
                }
            }
            (Op::If, &[_, yes, no]) => [yes, no].into_iter().for_each(|value| self.low(terms, value, m)),
            (Op::Linear(_), parts) if !parts.is_empty() => {
                let (summands, constant) = terms.summands(v);
                let reach = summands.iter().map(|(scale, _)| scale.abs()).sum::<num_bigint::BigInt>()
                    + constant.abs()
                    + 1;
                let lows: Vec<_> =
                    summands.into_iter().map(|(scale, part)| (scale, terms.low(part, m))).collect();
                let parts = terms.linear(lows, constant);
                let gap = terms.subtract(low, parts);
                self.due.extend(facts::multiple(
                    terms,
                    gap,
                    m,
                    num_bigint::BigInt::to_i32(&reach).map_or(self.carries, |reach| reach.min(self.carries)),
                ));
            }
            _ => {}
        }
        for [y, e, z] in strides(terms, v) {
            let (above, power) = (terms.subtract(m, e), terms.pow2(e));
            if terms.as_number(z).is_some_and(|z| z == 0.into()) || terms[v].op == Op::Product {
                self.due.push(facts::quotient(terms, y, power, z));
                self.due.extend((m != e).then(|| facts::digits(terms, v, e, above)));
                self.low(terms, y, above);
            }
        }
    }

    fn bit(&mut self, terms: &mut Terms, v: Term, m: Term) {
        self.due.push(facts::bit(terms, v, m));
        match (terms[v].op.clone(), &terms[v].parts.clone()[..]) {
            (Op::Flip, &[inner, n]) => self.due.push(facts::flip_bit(terms, inner, n, m)),
            (Op::Div, &[inner, d]) => {
                self.due.extend(terms.logarithm(d).map(|e| facts::high_bit(terms, inner, e, m)))
            }
            (Op::Product, _) => {
                for [y, e, _] in strides(terms, v) {
                    let above = terms.subtract(m, e);
                    self.due.extend([facts::high_bit(terms, v, e, above), facts::bit(terms, y, above)]);
                }
            }
            _ => {}
        }
    }

    fn division(&mut self, terms: &mut Terms, v: Term, d: Term) {
        self.due.push(facts::division(terms, v, d));
        let y = cofactor(terms, v, d);
        let z = formula!(terms; v - (y * d));
        if z != v {
            self.due.push(facts::quotient(terms, y, d, z));
        }
        let Some(e) = terms.logarithm(d).filter(|&e| !self.highs.contains(&(v, e))) else { return };

        for &(_, f) in self.highs.iter().filter(|(other, _)| *other == v) {
            for (e, f) in [(e, f), (f, e)] {
                let step = terms.subtract(f, e);
                if terms.as_number(step).is_some_and(|step| step.is_positive()) {
                    self.due.push(facts::high_twice(terms, v, e, step));
                }
            }
        }
        if let (Op::Div, &[inner, first]) = (&terms[v].op, &terms[v].parts[..]) {
            self.due.extend(terms.logarithm(first).map(|first| facts::high_twice(terms, inner, first, e)));
        }
        self.highs.push((v, e));
    }
}
