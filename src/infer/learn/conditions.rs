//! Guesses a short condition that holds in some rows and fails in others.
//!
//! Each simple test, such as `x[<m] = p[<m]`, is evaluated once in every row. A conjunction can use only
//! the tests that hold in all the wanted rows, and must have one that fails in each of the others.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use sheaf_dsl::ir::{Expr, Fold, Operator, Relation, Type};

use super::features::{self, pairs};
use super::numbers::{extents, modular_terms, sign_patterns};
use super::table::{Table, Tier};
use crate::notation::{
    and, at_most, binary, bit, choose, compare, equal, expr, high, int, length, less, linear, local, low,
    mentions, minus, not, offset, over, plus, pow2, truth,
};

const MAX_CONJUNCTS: usize = 4;
/// How many tests are tried as the head of an `if`.
const MAX_BRANCHES: usize = 300;

pub struct Test {
    pub expr: Expr,
    pub holds: FixedBitSet,
    pub fails: FixedBitSet,
}

/// A test or its negation.
#[derive(Clone, Copy)]
struct Literal<'t> {
    test: &'t Test,
    is_negated: bool,
}

pub fn rows_of(table: &Table, rows: impl IntoIterator<Item = usize>) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(table.len());
    set.extend(rows);
    set
}

/// A condition that is true in the rows `yes` and false in the rows `no`.
pub fn separate(table: &Table, yes: &FixedBitSet, no: &FixedBitSet, is_thorough: bool) -> Option<Expr> {
    if yes.is_clear() || no.is_clear() {
        return Some(truth(no.is_clear()));
    }
    let mut literals = Vec::new();
    for tier in [Tier::Plain, Tier::Rare] {
        for test in table.tests(tier) {
            literals.extend([false, true].map(|is_negated| Literal { test, is_negated }));
        }
        let all = conjunction(table, &literals, yes, no);
        let any = conjunction(table, &literals, no, yes).map(|opposite| not(&opposite));
        if let Some(found) = all.into_iter().chain(any).min_by_key(length) {
            return Some(found);
        }
    }
    let branches = table.tests(Tier::Plain).iter().take(if is_thorough { MAX_BRANCHES } else { 0 });
    let branched = branches.filter_map(|test| {
        let side = |rows: &FixedBitSet| conjunction(table, &literals, &(yes & rows), &(no & rows));
        Some(choose(test.expr.clone(), side(&test.holds)?, side(&test.fails)?))
    });
    branched.min_by_key(length)
}

fn conjunction(table: &Table, literals: &[Literal], yes: &FixedBitSet, no: &FixedBitSet) -> Option<Expr> {
    table.workshop.spend(literals.len() * (4 + table.len() / 200))?;
    if yes.is_clear() || no.is_clear() {
        return Some(truth(no.is_clear()));
    }
    let usable = literals
        .iter()
        .filter(|literal| yes.is_disjoint(literal.fails()) && !no.is_disjoint(literal.fails()));
    let usable: Vec<Literal> = usable.copied().collect();
    let left_by = |chosen: &[Literal]| {
        let mut left = no.clone();
        chosen.iter().for_each(|literal| left.difference_with(literal.fails()));
        left
    };
    left_by(&usable).is_clear().then_some(())?;

    let ones = usable.iter().map(|&one| vec![one]);
    let twos = pairs(&usable).map(|(&first, &second)| vec![first, second]);
    let cost = |chosen: &Vec<Literal>| chosen.iter().map(|literal| length(&literal.test.expr)).sum::<usize>();
    let short = ones.chain(twos).filter(|chosen| left_by(chosen).is_clear()).min_by_key(cost);
    let chosen = short.or_else(|| {
        let mut chosen = Vec::new();
        while let left = left_by(&chosen)
            && !left.is_clear()
        {
            let removed = |literal: &&Literal| std::cmp::Reverse(literal.fails().intersection_count(&left));
            chosen.push(*usable.iter().min_by_key(removed)?);
        }
        for at in (0..chosen.len()).rev() {
            let others = [&chosen[..at], &chosen[at + 1..]].concat();
            chosen = if left_by(&others).is_clear() { others } else { chosen };
        }
        (chosen.len() <= MAX_CONJUNCTS).then_some(chosen)
    })?;
    Some(and(chosen.iter().map(|literal| literal.expr())))
}

impl Literal<'_> {
    fn fails(&self) -> &FixedBitSet {
        if self.is_negated { &self.test.holds } else { &self.test.fails }
    }

    fn expr(&self) -> Expr {
        if self.is_negated { not(&self.test.expr) } else { self.test.expr.clone() }
    }
}

/// The shortest first, without those that say the same as a shorter one.
pub fn tests(table: &Table, tier: Tier) -> Vec<Test> {
    let mut exprs = match tier {
        Tier::Plain => plain(table),
        Tier::Rare => rare(table),
    };
    exprs.sort_by_cached_key(length);
    let mut seen = FxHashSet::default();
    let test = |expr: Expr| {
        let column = table.compute(&expr)?;
        let words = column.chunks(usize::BITS as usize);
        let words = words.map(|rows| rows.iter().rev().fold(0, |word, &holds| word << 1 | holds as usize));
        let holds = FixedBitSet::with_capacity_and_blocks(table.len(), words);
        let mut fails = holds.clone();
        fails.toggle_range(..);
        let is_new = !holds.is_clear()
            && !fails.is_clear()
            && seen.insert(holds.clone())
            && seen.insert(fails.clone());
        is_new.then_some(Test { expr, holds, fails })
    };
    exprs.into_iter().filter_map(test).collect()
}

fn orders(left: &Expr, right: &Expr) -> [Expr; 3] {
    [Relation::Equal, Relation::Less, Relation::Greater].map(|relation| compare(relation, left, right))
}

fn plain(table: &Table) -> Vec<Expr> {
    let (addresses, counters) = (features::addresses(table), features::counters(table));
    let (levels, zero) = (&table.vocabulary.levels, int(0));
    let mut found = table.vocabulary.tests.clone();
    for u in &addresses {
        found.extend([equal(u, &zero), less(u, &zero), equal(&bit(u, &zero), &zero)]);
        found.extend(counters.iter().flat_map(|counter| orders(u, counter)));
        found.extend(table.vocabulary.counts.iter().map(|count| equal(u, &offset(count, -1))));
        for level in levels {
            let last = offset(&pow2(level), -1);
            found.extend([less(u, &pow2(level)), equal(u, &last), equal(&bit(u, level), &zero)]);
            found.extend([equal(&low(u, level), &zero), equal(&low(u, level), &last)]);
        }
    }
    for (u, v) in pairs(&addresses) {
        found.extend(orders(u, v));
        for level in levels {
            found.extend(orders(&low(u, level), &low(v, level)));
            found.extend(orders(&high(u, level), &high(v, level)));
        }
    }
    let shared = [&counters[..], &features::sizes(table), levels].concat();
    found.extend(shared.iter().flat_map(|value| [equal(value, &zero), equal(value, &int(1))]));
    found.extend(pairs(&shared).flat_map(|(a, b)| orders(a, b)));
    let flags = table.vocabulary.locals.iter().filter(|(_, ty)| *ty == Type::Bool);
    found.extend(flags.map(|&(id, _)| expr(local(id).kind, Type::Bool)));
    found
}

fn rare(table: &Table) -> Vec<Expr> {
    let (addresses, levels) = (features::addresses(table), &table.vocabulary.levels);
    let mut found = Vec::new();
    for (above, below) in pairs(levels).flat_map(|(a, b)| [(a, b), (b, a)]) {
        let between = |u: &Expr| minus(&low(u, above), &low(u, below));
        for u in &addresses {
            found.push(equal(&low(u, above), &low(u, below)));
            found.push(equal(&between(u), &minus(&pow2(above), &pow2(below))));
            found.extend([less(u, &minus(&pow2(above), &pow2(below))), equal(&low(u, above), &pow2(below))]);
        }
        found.extend(pairs(&addresses).map(|(u, v)| equal(&between(u), &between(v))));
    }
    for (u, v) in pairs(&addresses).flat_map(|(u, v)| [(u, v), (v, u)]) {
        let distances = levels.iter().map(pow2).chain(features::counters(table)).chain([int(1)]);
        for distance in distances {
            found.extend([less(u, &plus(v, &distance)), at_most(u, &plus(v, &distance))]);
        }
        // A wave front, as in a pipeline.
        for counter in features::counters(table) {
            found.extend([less(&plus(u, v), &counter), at_most(&plus(u, v), &counter)]);
        }
    }
    found.extend(bitwise(table, &addresses));
    found.extend(cyclic(table));
    found
}

/// That one address has no bit, in some range, that another lacks.
fn bitwise(table: &Table, addresses: &[Expr]) -> Vec<Expr> {
    let Some((x, _)) = addresses.split_first().filter(|_| !table.bound.is_empty()) else { return vec![] };
    let b = local(table.fresh);
    let mut found = Vec::new();
    for p in table.vocabulary.crossed.iter().map(|&field| crate::notation::field(field)) {
        for range in features::bit_ranges(table) {
            for relation in [Relation::LessOrEqual, Relation::GreaterOrEqual] {
                let each = compare(relation, &bit(x, &b), &bit(&p, &b));
                found.push(over(Fold::Forall, table.fresh, range.clone(), each));
            }
        }
    }
    found
}

/// That an address lies on an arc of a ring, as in `(x - i - j) mod 2^q < t`.
fn cyclic(table: &Table) -> Vec<Expr> {
    let terms = modular_terms(table);
    let Some(subject) = terms.first() else { return vec![] };
    let counters = features::counters(table);
    let lengths: Vec<&Expr> =
        terms.iter().filter(|term| counters.iter().any(|counter| mentions(term, counter))).collect();
    let others: Vec<&Expr> = terms[1..].iter().filter(|term| !lengths.contains(term)).take(3).collect();
    let mut found = Vec::new();
    for extent in extents(table).iter().take(2) {
        for signs in sign_patterns(others.len(), 2) {
            for (direction, start) in [(1, 0), (-1, 0), (1, -1), (-1, -1)] {
                let origin = signs.iter().copied().zip(others.iter().copied());
                let distance = linear([(direction, subject)].into_iter().chain(origin), start);
                let distance = binary(Operator::Mod, &distance, extent);
                for &arc in lengths.iter().take(2) {
                    found.extend([
                        less(&distance, arc),
                        at_most(&distance, arc),
                        less(&distance, &minus(extent, arc)),
                    ]);
                }
            }
        }
    }
    found
}
