//! Chooses the facts about powers of 2, bits and remainders. A value is related only to the levels that it
//! is used with, and a compound value passes its levels on to its parts.
//!
//! `(p - d)[<m]` brings in the bounds of `p[<m]` and `d[<m]`, and that the three differ by a multiple of
//! `2^m`. If `p[m]` is in view as well, `p[<m + 1]` is related to `p[<m]`, and `2^(m + 1)` to `2^m`.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};
use sheaf_kernel::facts::{self, Fact};
use sheaf_kernel::{Op, Sort, Term, Terms, formula};

use super::{Stage, Theory, wrapping};
use crate::limits::Limits;
use crate::syntax::{cofactor, has_witness};
use crate::workspace::{IN_BIT_FACT, Index, Sighting, Workspace};

#[derive(Default)]
pub struct Bits {
    pending: Vec<Term>,
    levels: Vec<Term>,
    /// Pairs of a value and a level.
    lows: Vec<(Term, Term)>,
    highs: Vec<(Term, Term)>,
    flips: Vec<(Term, Term)>,
    /// Pairs of a dividend and a divisor.
    remainders: Vec<(Term, Term)>,
    /// Bits at a quantifier's witness, which are tied to no number until that level is in view anyway.
    bare_bits: Vec<(Term, Term)>,
    /// The terms `v - v[<k]` that bare bits were traced to.
    upper_parts: Vec<Term>,
    /// The goal's own powers of 2, and the blocks that may have to fit below them.
    bounds: Vec<Term>,
    blocks: Vec<(Term, Term)>,
    /// The levels that full effort relates every value to.
    grid: Option<Vec<Term>>,
    /// Variables, each with a number that it is compared with.
    numbers: Vec<(Term, Term)>,
    due: Vec<Fact>,
}

/// A value as `multiple * 2^level + rest`.
struct Stride {
    multiple: Term,
    level: Term,
    rest: Term,
}

impl Theory for Bits {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        if matches!(sighting, Sighting::New(term, _) if wrapping::suffices_for(workspace, term)) {
            return;
        }
        let terms = &mut workspace.goal.terms;
        match sighting {
            Sighting::New(term, _) => {
                if matches!(terms[term].op, Op::Pow2 | Op::Low | Op::Bit | Op::Flip | Op::Div | Op::Mod) {
                    self.pending.push(term);
                }
            }
            Sighting::Own(term)
                if !workspace.limits.is_full() && is_bare_power(terms, term, &workspace.index) => {}
            Sighting::Own(term) => self.note_own(terms, term, workspace.limits),
            Sighting::Call(..) | Sighting::Quantifier { .. } => {}
        }
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        if stage != Stage::Arithmetic {
            return false;
        }
        let (terms, limits) = (&mut workspace.goal.terms, workspace.limits);
        for term in std::mem::take(&mut self.pending) {
            if !limits.is_full() && is_bare_power(terms, term, &workspace.index) {
                self.due.push(facts::power(terms, terms[term].parts[0]));
            } else {
                self.describe(terms, term, limits);
            }
        }
        for (v, m) in std::mem::take(&mut self.bare_bits) {
            self.tie_bit(terms, v, m, limits);
        }
        if self.due.is_empty() && limits.is_full() {
            self.fill_grid(terms, limits);
        }
        let has_facts = !self.due.is_empty();
        self.due.drain(..).for_each(|fact| workspace.learn(fact, IN_BIT_FACT));
        has_facts
    }
}

impl Bits {
    fn note_own(&mut self, terms: &mut Terms, term: Term, limits: &Limits) {
        match (&terms[term].op, &terms[term].parts[..]) {
            (Op::Pow2, &[k]) => self.add_bound(terms, k),
            (Op::NotNegative, &[value]) => self.note_comparison(terms, value),
            (Op::Equal, &[a, b]) if terms[a].sort == Sort::Int => {
                let difference = terms.subtract(a, b);
                self.note_comparison(terms, difference);
            }
            (Op::Low, &[v, m]) => self.add_block(terms, v, m),
            (Op::Bit, &[v, m]) if !may_stay_bare(terms, m, limits) => {
                let above = terms.offset(m, 1);
                self.add_block(terms, v, above);
            }
            (Op::Div, &[v, d]) => {
                if let Some(m) = terms.logarithm(d) {
                    self.add_block(terms, v, m);
                }
            }
            _ => {}
        }
    }

    fn add_bound(&mut self, terms: &mut Terms, k: Term) {
        if self.bounds.contains(&k) {
            return;
        }
        self.bounds.push(k);
        self.due.extend(self.flips.iter().map(|&(v, n)| facts::flip_fits(terms, v, n, k)));
        let smaller = self.blocks.iter().filter(|&&(_, m)| m != k);
        self.due.extend(smaller.map(|&(v, m)| facts::block_fits(terms, v, m, k)));
    }

    fn add_block(&mut self, terms: &mut Terms, value: Term, m: Term) {
        let v = if terms[value].op == Op::Flip { terms[value].parts[0] } else { value };
        if !is_unknown(terms, v) || self.blocks.contains(&(v, m)) {
            return;
        }
        self.blocks.push((v, m));
        let larger = self.bounds.iter().filter(|&&k| k != m);
        self.due.extend(larger.map(|&k| facts::block_fits(terms, v, m, k)));
    }

    /// A variable that is compared with a small number may be that number, and so give a known power of 2.
    fn note_comparison(&mut self, terms: &mut Terms, value: Term) {
        let (summands, constant) = terms.summands(value);
        let [(scale, variable)] = &summands[..] else { return };
        let number = -constant * scale;
        let is_small = number.to_u8().is_some_and(|number| number > 0);
        if !scale.abs().is_one() || !is_small || !terms[*variable].parts.is_empty() {
            return;
        }
        let pair = (*variable, terms.number(number));
        if !self.numbers.contains(&pair) {
            self.numbers.push(pair);
            self.levels.clone().into_iter().for_each(|m| self.relate_to_number(terms, m, pair));
        }
    }

    fn relate_to_number(&mut self, terms: &mut Terms, m: Term, (variable, number): (Term, Term)) {
        let k = terms.substitute(m, &[variable], &[number]);
        if terms.as_number(k).is_some() && k != m {
            self.relate_levels(terms, m, k);
        }
    }

    fn relate_levels(&mut self, terms: &mut Terms, m: Term, k: Term) {
        self.due.extend([facts::powers(terms, m, k), facts::powers(terms, k, m)]);
    }

    fn describe(&mut self, terms: &mut Terms, term: Term, limits: &Limits) {
        match (&terms[term].op, &terms[term].parts[..]) {
            (Op::Pow2, &[m]) => self.add_level(terms, m, limits),
            (Op::Low, &[v, m]) => self.add_low(terms, v, m, limits),
            (Op::Bit, &[v, m]) => self.add_bit(terms, v, m, limits),
            (Op::Flip, &[v, n]) => {
                self.due.push(facts::flip(terms, v, n));
                self.due.extend(self.bounds.iter().map(|&k| facts::flip_fits(terms, v, n, k)));
                self.flips.push((v, n));
            }
            (Op::Div, &[v, d]) => self.add_division(terms, v, d),
            (Op::Mod, &[v, d]) => {
                self.add_division(terms, v, d);
                self.drop_inner_remainder(terms, v, d, |_, _| true);
                self.add_remainder(terms, v, d);
            }
            _ => {}
        }
    }

    /// Relates every unknown to every level, if they are few.
    fn fill_grid(&mut self, terms: &mut Terms, limits: &Limits) {
        let levels = self.grid.get_or_insert_with(|| self.levels.clone()).clone();
        let mut values: Vec<_> =
            self.lows.iter().map(|&(v, _)| v).filter(|&v| is_unknown(terms, v)).collect();
        values.sort();
        values.dedup();
        if values.len() * levels.len() > limits.bit_grid {
            return;
        }
        for v in values {
            for &m in &levels {
                self.add_low(terms, v, m, limits);
                for term in [terms.low(v, m), terms.pow2(m)] {
                    self.note_own(terms, term, limits);
                }
            }
        }
    }

    fn add_level(&mut self, terms: &mut Terms, m: Term, limits: &Limits) {
        if self.levels.contains(&m) {
            return;
        }
        self.due.push(facts::power(terms, m));
        // Neighbours go first, as what follows from them is left out of the other facts.
        let mut others = self.levels.clone();
        others.extend(limits.is_full().then(|| terms.number(1)));
        others.sort_by_key(|&k| terms.summands(k).0 != terms.summands(m).0);
        others.into_iter().for_each(|k| self.relate_levels(terms, m, k));
        self.numbers.clone().into_iter().for_each(|pair| self.relate_to_number(terms, m, pair));
        self.levels.push(m);
        // That `2^(m + 2)` is four times `2^m` is seen by way of the level between them.
        for step in [-1, 1] {
            let [between, beyond] = [step, 2 * step].map(|distance| terms.offset(m, distance));
            if self.levels.contains(&beyond) && terms.as_number(m).is_none() {
                self.add_level(terms, between, limits);
            }
        }
    }

    fn add_low(&mut self, terms: &mut Terms, v: Term, m: Term, limits: &Limits) {
        let low = terms.low(v, m);
        if terms[low].op != Op::Low || self.lows.contains(&(v, m)) {
            return;
        }
        self.add_level(terms, m, limits);
        self.due.push(facts::low(terms, v, m));
        // All about a flipped value follows from the value itself.
        let unflipped = (terms[v].op == Op::Flip).then(|| terms[v].parts[0]);
        for &(other, k) in &self.lows {
            if other == v && unflipped.is_none() {
                self.due.extend([facts::levels(terms, v, m, k), facts::levels(terms, v, k, m)]);
            } else if k == m && unflipped != Some(other) && is_worth_comparing(terms, [v, other], m, limits) {
                let gap = formula!(terms; v - low - other + low(other, m));
                self.due.extend(facts::multiple(terms, gap, m, 1));
            }
        }
        self.lows.push((v, m));
        let power = terms.pow2(m);
        if terms.as_number(power).is_some() {
            self.due.push(facts::division(terms, v, power));
        }
        self.drop_inner_remainder(terms, v, power, |terms, scale| terms.as_number(scale).is_none());
        self.pass_on_to_parts(terms, v, m, limits);
        self.pass_on_to_multiples(terms, v, m, limits);
    }

    fn pass_on_to_parts(&mut self, terms: &mut Terms, v: Term, m: Term, limits: &Limits) {
        let low = terms.low(v, m);
        match (&terms[v].op, &terms[v].parts[..]) {
            (Op::Flip, &[inner, n]) => self.due.push(facts::flip_low(terms, inner, n, m)),
            (Op::Low, &[inner, _]) => {
                let gap = formula!(terms; low - low(inner, m));
                self.due.extend(facts::multiple(terms, gap, m, 1));
            }
            (Op::Pow2 | Op::Product, _) => self.due.extend(facts::multiple(terms, low, m, 1)),
            (Op::Div, &[inner, d]) => {
                let Some(e) = terms.logarithm(d) else { return };
                let zero = terms.number(0);
                // The last bit of `v div 2^e` is bit `e` of `v`, which takes no product to say.
                if m == terms.number(1) {
                    self.due.extend([facts::high_bit(terms, inner, e, zero), facts::bit(terms, v, zero)]);
                } else {
                    self.due.push(facts::digits(terms, inner, e, m));
                }
            }
            (Op::If, &[_, yes, no]) => {
                [yes, no].into_iter().for_each(|value| self.add_low(terms, value, m, limits))
            }
            (Op::Linear(_), [_, ..]) => {
                let (summands, constant) = terms.summands(v);
                let scales = || summands.iter().map(|(scale, _)| scale).chain([&constant]);
                let added: BigInt = scales().filter(|scale| scale.is_positive()).sum();
                let subtracted: BigInt = scales().filter(|scale| scale.is_negative()).sum();
                let weight = added.max(1 - subtracted);
                let carries = weight.to_i32().map_or(limits.carries, |weight| weight.min(limits.carries));
                let lows: Vec<_> =
                    summands.into_iter().map(|(scale, part)| (scale, terms.low(part, m))).collect();
                let of_parts = terms.linear(lows, constant);
                let gap = terms.subtract(low, of_parts);
                self.due.extend(facts::multiple(terms, gap, m, carries));
            }
            _ => {}
        }
    }

    /// The bits of `y * 2^e` are those of `y`, moved up.
    fn pass_on_to_multiples(&mut self, terms: &mut Terms, v: Term, m: Term, limits: &Limits) {
        for Stride { multiple, level, rest } in strides(terms, v) {
            if rest != terms.number(0) {
                continue;
            }
            let above = terms.subtract(m, level);
            let power = terms.pow2(level);
            self.due.push(facts::quotient(terms, multiple, power, rest));
            if m != level {
                self.due.push(facts::digits(terms, v, level, above));
            }
            self.add_low(terms, multiple, above, limits);
        }
    }

    fn add_bit(&mut self, terms: &mut Terms, v: Term, m: Term, limits: &Limits) {
        self.tie_bit(terms, v, m, limits);
        match (&terms[v].op, &terms[v].parts[..]) {
            (Op::Flip, &[inner, n]) => self.due.push(facts::flip_bit(terms, inner, n, m)),
            (Op::Low, &[inner, k]) => self.due.push(facts::low_bit(terms, inner, k, m)),
            (Op::Linear(_), _) if may_stay_bare(terms, m, limits) && !self.upper_parts.contains(&v) => {
                self.cut_at_levels(terms, v, m)
            }
            (Op::Div, &[inner, d]) => {
                self.due.extend(terms.logarithm(d).map(|e| facts::high_bit(terms, inner, e, m)))
            }
            (Op::Product, _) => {
                for Stride { multiple, level, .. } in strides(terms, v) {
                    let above = terms.subtract(m, level);
                    self.due.extend([
                        facts::high_bit(terms, v, level, above),
                        facts::bit(terms, multiple, above),
                    ]);
                }
            }
            _ => {}
        }
    }

    /// A bit of `p - p[<k] + x` is one of its part below `k` or of its part above, and those are parts of
    /// `x` and of `p`.
    fn cut_at_levels(&mut self, terms: &mut Terms, v: Term, m: Term) {
        let parts: Vec<_> =
            terms.summands(v).0.into_iter().flat_map(|(_, monomial)| terms.factors(monomial)).collect();
        let mut values: Vec<_> = parts.iter().copied().filter(|&part| is_unknown(terms, part)).collect();
        values.push(v);
        for part in parts {
            let (Op::Low | Op::Pow2, &[.., k]) = (&terms[part].op, &terms[part].parts[..]) else { continue };
            for &value in &values {
                self.upper_parts.push(formula!(terms; value - low(value, k)));
                self.due.extend([facts::low_bit(terms, value, k, m), facts::upper_bit(terms, value, k, m)]);
            }
        }
    }

    /// Says what a bit adds to the number, unless it may stay bare.
    fn tie_bit(&mut self, terms: &mut Terms, v: Term, m: Term, limits: &Limits) {
        let is_level = [m, terms.offset(m, 1)].iter().any(|level| self.levels.contains(level));
        if may_stay_bare(terms, m, limits) && !is_level {
            self.bare_bits.push((v, m));
        } else {
            self.due.push(facts::bit(terms, v, m));
        }
    }

    fn add_division(&mut self, terms: &mut Terms, v: Term, d: Term) {
        self.due.push(facts::division(terms, v, d));
        let multiple = cofactor(terms, v, d);
        let rest = formula!(terms; v - (multiple * d));
        if rest != v {
            self.due.push(facts::quotient(terms, multiple, d, rest));
        }
        let Some(e) = terms.logarithm(d).filter(|&e| !self.highs.contains(&(v, e))) else { return };
        for &(_, f) in self.highs.iter().filter(|&&(other, _)| other == v) {
            for (lower, upper) in [(e, f), (f, e)] {
                let step = terms.subtract(upper, lower);
                if terms.as_number(step).is_some_and(|step| step.is_positive()) {
                    self.due.push(facts::high_twice(terms, v, lower, step));
                }
            }
        }
        if let (Op::Div, &[inner, first]) = (&terms[v].op, &terms[v].parts[..]) {
            self.due.extend(terms.logarithm(first).map(|first| facts::high_twice(terms, inner, first, e)));
        }
        self.highs.push((v, e));
    }

    /// Where one dividend is a summand of another, its remainder may stand for it there.
    fn add_remainder(&mut self, terms: &mut Terms, v: Term, d: Term) {
        for &(other, _) in self.remainders.iter().filter(|&&(_, divisor)| divisor == d) {
            for (part, whole) in [(other, v), (v, other)] {
                let scale = cofactor(terms, whole, part);
                let rest = formula!(terms; whole - (part * scale));
                if rest != whole {
                    self.due.push(facts::remainder(terms, part, d, scale, rest));
                }
            }
        }
        self.remainders.push((v, d));
    }

    /// In `v mod d`, replaces one remainder by `d` with its dividend, if its multiplier `suits`.
    fn drop_inner_remainder(&mut self, terms: &mut Terms, v: Term, d: Term, suits: fn(&Terms, Term) -> bool) {
        let factors: Vec<_> =
            terms.summands(v).0.into_iter().flat_map(|(_, monomial)| terms.factors(monomial)).collect();
        for factor in factors {
            let (Op::Mod | Op::Low, &[dividend, _]) = (&terms[factor].op, &terms[factor].parts[..]) else {
                continue;
            };
            let scale = cofactor(terms, v, factor);
            if terms.modulo(dividend, d) == factor && suits(terms, scale) {
                let rest = formula!(terms; v - (factor * scale));
                self.due.push(facts::remainder(terms, dividend, d, scale, rest));
                return;
            }
        }
    }
}

/// Whether it may tell something new that two values lie in one block of `2^m` numbers or in two.
fn is_worth_comparing(terms: &mut Terms, [this, that]: [Term; 2], m: Term, limits: &Limits) -> bool {
    let is_summand = |part: Term, sum: Term| {
        terms[sum].parts.len() > 1 && terms.summands(sum).0.iter().any(|summand| summand.1 == part)
    };
    let is_tied_by_carries = is_summand(this, that) || is_summand(that, this);
    let are_compound = [this, that].iter().all(|&value| matches!(terms[value].op, Op::Linear(_) | Op::Flip));
    let are_neighbours = are_compound && anchor(terms, this, m) == anchor(terms, that, m);
    !are_neighbours && (limits.is_full() || !is_tied_by_carries)
}

/// A value without all that moves it by a block or two of `2^m` numbers at most. Values with one anchor need
/// not be compared with each other, as each is compared with its parts.
fn anchor(terms: &mut Terms, value: Term, m: Term) -> Term {
    let mut summands = Vec::new();
    for (scale, monomial) in terms.summands(value).0 {
        let (op, parts) = (terms[monomial].op.clone(), terms[monomial].parts.clone());
        let is_near = matches!(op, Op::Low | Op::Pow2 | Op::Flip) && scale.abs().is_one() && {
            let distance = terms.subtract(parts[parts.len() - 1], m);
            terms.as_number(distance).is_some_and(|distance| distance <= BigInt::one())
        };
        match op {
            Op::Flip if is_near => summands.push((scale, anchor(terms, parts[0], m))),
            _ if is_near => {}
            _ => summands.push((scale, monomial)),
        }
    }
    terms.linear(summands, 0.into())
}

fn is_unknown(terms: &Terms, value: Term) -> bool {
    matches!(terms[value].op, Op::Apply(_) | Op::Witness(_))
}

/// Most claims about all bits only move them about, and each level that is related to others costs much.
fn may_stay_bare(terms: &Terms, level: Term, limits: &Limits) -> bool {
    !limits.is_full() && has_witness(terms, level)
}

/// Whether a term is a power of 2 at a witness, which the goal itself has no use for as a level.
fn is_bare_power(terms: &Terms, term: Term, index: &Index) -> bool {
    let (Op::Pow2, &[level]) = (&terms[term].op, &terms[term].parts[..]) else { return false };
    has_witness(terms, level) && index.age(term) > 0
}

/// The ways to write a value with a multiple of a power of 2 that is not a number.
fn strides(terms: &mut Terms, value: Term) -> Vec<Stride> {
    let (summands, _) = terms.summands(value);
    let mut powers: Vec<_> = summands.iter().flat_map(|&(_, monomial)| terms.factors(monomial)).collect();
    powers.retain(|&factor| terms[factor].op == Op::Pow2);
    powers.sort();
    powers.dedup();
    let mut strides = Vec::new();
    for power in powers {
        let multiple = cofactor(terms, value, power);
        if terms.as_number(multiple).is_none() {
            let rest = formula!(terms; value - (multiple * power));
            strides.push(Stride { multiple, level: terms[power].parts[0], rest });
        }
    }
    strides
}
