//! Guesses a short expression for a column of integers.
//!
//! Most are sums of a few features, such as `p - p[<m] + 2^m`. Each column is boiled down to one word, a
//! random linear combination of its rows, so that a sum of columns has the sum of their words. Finding the
//! features is then a small subset-sum problem, which a table of all pairs solves by meeting in the middle.
//! The weights add up to 0, so a constant makes no difference, and is read off at the end.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Expr, ExprKind, Fold, Operator};

use super::conditions::{rows_of, separate};
use super::features::{self, Feature};
use super::table::{Table, Tier, sample};
use crate::notation::{
    and, at_most, binary, bit, choose, field, int, less, linear, local, low, not, offset, over, pow2,
    summands, times,
};

/// A row of the table, and the number wanted there.
pub type Point = (usize, i64);

/// With no more different values than this, a condition is sought for each.
const MAX_CLASSES: usize = 3;
/// How many rows the search for a case distinction looks at.
const SPLIT_ROWS: usize = 200;
const MAX_MODULAR_TERMS: usize = 9;

/// One expression for all the points.
pub fn fit(table: &Table, points: &[Point]) -> Option<Expr> {
    let first = points.first()?.1;
    if points.iter().all(|&(_, value)| value == first) {
        return Some(int(first));
    }
    let sums = Sums::new(table, points)?;
    sums.short()
        .or_else(|| by_classes(table, points, false))
        .or_else(|| sums.scaled())
        .or_else(|| sums.long())
        .or_else(|| clamped(table, points))
        .or_else(|| modular(table, points))
        .or_else(|| sums.with_rare_features())
        .or_else(|| sign(table, points))
        .or_else(|| power_of_two(table, points))
}

/// Like [`fit`], with up to `splits` case distinctions. The outermost expression is then an `if`.
pub fn fit_in_pieces(table: &Table, points: &[Point], splits: usize) -> Option<Expr> {
    let whole = fit(table, points).or_else(|| by_classes(table, points, true));
    whole.or_else(|| moved_bits(table, points)).or_else(|| {
        let splits = splits.checked_sub(1)?;
        let (condition, yes, rest) = largest_piece(table, points)?;
        Some(choose(condition, yes, fit_in_pieces(table, &rest, splits)?))
    })
}

fn matches(table: &Table, points: &[Point], guess: &Expr) -> bool {
    table.column(guess).is_some_and(|column| points.iter().all(|&(row, value)| column[row] == value))
}

/// A feature, or its negative, as one word.
#[derive(Clone, Copy)]
struct Signed<'t> {
    word: u64,
    sign: i64,
    feature: &'t Feature,
    /// Its place in a sum.
    rank: usize,
}

struct Sums<'t> {
    table: &'t Table<'t>,
    points: &'t [Point],
    weights: Vec<u64>,
    target: u64,
    plain: Vec<Signed<'t>>,
}

/// Sums of up to two features, by their words.
type Halves<'t> = FxHashMap<u64, [Option<Signed<'t>>; 2]>;

impl<'t> Sums<'t> {
    fn new(table: &'t Table<'t>, points: &'t [Point]) -> Option<Sums<'t>> {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut weights: Vec<u64> = points.iter().map(|_| rng.u64(..)).collect();
        weights[0] = weights[1..].iter().fold(0, |total: u64, &weight| total.wrapping_sub(weight));
        let mut sums = Sums { table, points, weights, target: 0, plain: vec![] };
        sums.target = sums.word(|&(_, value)| value);
        sums.plain = sums.signed(Tier::Plain)?;
        Some(sums)
    }

    fn word(&self, value: impl Fn(&Point) -> i64) -> u64 {
        let weighted = self.points.iter().zip(&self.weights);
        weighted.fold(0, |word, (point, weight)| word.wrapping_add(weight.wrapping_mul(value(point) as u64)))
    }

    /// The cheapest first, without those that are constant here, or the same as a cheaper one.
    fn signed(&self, tier: Tier) -> Option<Vec<Signed<'t>>> {
        let features = self.table.features(tier);
        self.table.workshop.spend(features.len() * self.points.len() / 2)?;
        let mut ranked: Vec<_> = features.iter().enumerate().collect();
        ranked.sort_by_key(|(_, feature)| feature.cost);
        let mut seen: FxHashSet<u64> = self.plain.iter().map(|known| known.word).chain([0]).collect();
        let mut signed = Vec::new();
        for (place, feature) in ranked {
            let (word, rank) = (self.word(|&(row, _)| feature.values[row]), place + tier as usize * 1000);
            let both = [
                Signed { word, sign: 1, feature, rank },
                Signed { word: word.wrapping_neg(), sign: -1, feature, rank },
            ];
            signed.extend(both.into_iter().filter(|entry| seen.insert(entry.word)));
        }
        Some(signed)
    }

    /// Sums of up to three plain features.
    fn short(&self) -> Option<Expr> {
        let singles = singles(&self.plain);
        self.meet(&singles, [[None; 2]].into_iter())
            .filter(|single| summands(single).iter().all(|term| term.children().is_empty()))
            .or_else(|| self.meet(&singles, alone(&self.plain)))
            .or_else(|| self.meet(&singles, twos(&self.plain)))
    }

    fn long(&self) -> Option<Expr> {
        self.meet(&self.halves(), twos(&self.plain))
    }

    fn with_rare_features(&self) -> Option<Expr> {
        let (rare, halves) = (self.signed(Tier::Rare)?, self.halves());
        let mixed = rare.iter().flat_map(|&a| self.plain.iter().map(move |&b| [Some(a), Some(b)]));
        self.meet(&halves, alone(&rare))
            .or_else(|| self.meet(&halves, twos(&rare)))
            .or_else(|| self.meet(&halves, mixed))
    }

    fn halves(&self) -> Halves<'t> {
        let mut halves = singles(&self.plain);
        for pair in twos(&self.plain) {
            let known = halves.entry(word_of(&pair)).or_insert(pair);
            if cost_of(&pair) < cost_of(known) {
                *known = pair;
            }
        }
        halves
    }

    /// The cheapest sum of one of `halves` and one of `others` that is the target.
    fn meet(
        &self,
        halves: &Halves<'t>,
        others: impl Iterator<Item = [Option<Signed<'t>>; 2]>,
    ) -> Option<Expr> {
        let mut best: Option<(usize, Expr)> = None;
        let mut probes = 0;
        for other in others {
            probes += 1;
            let Some(half) = halves.get(&self.target.wrapping_sub(word_of(&other))) else { continue };
            let cost = cost_of(half) + cost_of(&other);
            if best.as_ref().is_some_and(|(least, _)| *least <= cost) {
                continue;
            }
            let mut terms: Vec<_> = half.iter().chain(&other).flatten().collect();
            terms.sort_by_key(|term| term.rank);
            // A few points can be fitted by any few terms.
            if terms.len() > (self.points.len() / 4).max(2) {
                continue;
            }
            let (row, value) = self.points[0];
            let at_first = terms.iter().map(|term| term.sign.wrapping_mul(term.feature.values[row]));
            let constant = at_first.fold(value, i64::wrapping_sub);
            let cost = cost + usize::from(constant != 0);
            if best.as_ref().is_none_or(|(least, _)| cost < *least) && constant.unsigned_abs() < 1 << 32 {
                best =
                    Some((cost, linear(terms.iter().map(|term| (term.sign, &term.feature.expr)), constant)));
            }
        }
        self.table.workshop.spend(3 * probes)?;
        best.map(|(_, guess)| guess)
    }

    /// A multiple of one feature, and perhaps a small multiple of another.
    fn scaled(&self) -> Option<Expr> {
        let positive = || self.plain.iter().filter(|entry| entry.sign == 1);
        let extras = positive().filter(|extra| extra.feature.expr.children().is_empty());
        let extras = extras.flat_map(|extra| (-8..=8).map(move |factor| Some((factor, extra))));
        for extra in [None].into_iter().chain(extras) {
            let rest = |&(row, value): &Point| {
                value.wrapping_sub(
                    extra.map_or(0, |(factor, extra): (i64, _)| factor.wrapping_mul(Signed::at(extra, row))),
                )
            };
            let word = self
                .target
                .wrapping_sub(extra.map_or(0, |(factor, extra)| extra.word.wrapping_mul(factor as u64)));
            for main in positive() {
                let first = &self.points[0];
                let Some(other) = self.points.iter().rev().find(|point| main.at(point.0) != main.at(first.0))
                else {
                    continue;
                };
                let rise = rest(other).wrapping_sub(rest(first));
                let factor = rise.wrapping_div(main.at(other.0).wrapping_sub(main.at(first.0)));
                if main.word.wrapping_mul(factor as u64) == word && factor.unsigned_abs() < 1 << 16 {
                    let constant = rest(first).wrapping_sub(factor.wrapping_mul(main.at(first.0)));
                    let terms = [(factor, main)].into_iter().chain(extra);
                    return Some(linear(terms.map(|(factor, term)| (factor, &term.feature.expr)), constant));
                }
            }
        }
        None
    }
}

impl Signed<'_> {
    fn at(&self, row: usize) -> i64 {
        self.feature.values[row]
    }
}

fn word_of(terms: &[Option<Signed>; 2]) -> u64 {
    terms.iter().flatten().fold(0, |word, term| word.wrapping_add(term.word))
}

fn cost_of(terms: &[Option<Signed>; 2]) -> usize {
    terms.iter().flatten().map(|term| term.feature.cost).sum()
}

fn alone<'t>(features: &[Signed<'t>]) -> impl Iterator<Item = [Option<Signed<'t>>; 2]> {
    features.iter().map(|&feature| [Some(feature), None])
}

fn twos<'t>(features: &[Signed<'t>]) -> impl Iterator<Item = [Option<Signed<'t>>; 2]> {
    let with_later =
        move |(at, &first)| features[at..].iter().map(move |&second| [Some(first), Some(second)]);
    features.iter().enumerate().flat_map(with_later)
}

fn singles<'t>(features: &[Signed<'t>]) -> Halves<'t> {
    alone(features).chain([[None; 2]]).map(|terms| (word_of(&terms), terms)).collect()
}

/// A flag or a sign: a condition for each of a few values.
fn by_classes(table: &Table, points: &[Point], is_thorough: bool) -> Option<Expr> {
    let mut values: Vec<i64> = points.iter().map(|&(_, value)| value).collect();
    values.sort_unstable_by_key(|&value| (value == 0, -value.signum(), value));
    values.dedup();
    let (&last, others) = values.split_last().filter(|_| values.len() <= MAX_CLASSES)?;
    let with = |wanted: &[i64]| {
        rows_of(table, points.iter().filter(|point| wanted.contains(&point.1)).map(|point| point.0))
    };
    others.iter().enumerate().rev().try_fold(int(last), |otherwise, (at, &value)| {
        let condition = separate(table, &with(&[value]), &with(&values[at + 1..]), is_thorough)?;
        Some(choose(condition, int(value), otherwise))
    })
}

/// `max(0, p + 1 - 2^m)` and the like: a sum, cut off at a simple bound.
fn clamped(table: &Table, points: &[Point]) -> Option<Expr> {
    let features = table.features(Tier::Plain).iter().filter(|feature| !feature.expr.depends_on_address());
    for base in [int(0)].iter().chain(features.map(|feature| &feature.expr)) {
        let column = table.column(base)?;
        let gaps = || points.iter().map(|&(row, value)| value.saturating_sub(column[row]));
        for (operator, gap) in [(Operator::Max, gaps().min()?), (Operator::Min, gaps().max()?)] {
            let free: Vec<Point> =
                points.iter().zip(gaps()).filter(|(_, own)| *own != gap).map(|(point, _)| *point).collect();
            if gap.unsigned_abs() > 1 || free.is_empty() || free.len() > points.len() - points.len() / 50 - 2
            {
                continue;
            }
            let sums = Sums::new(table, &free)?;
            let guess = sums
                .short()
                .or_else(|| sums.long())
                .map(|inner| binary(operator, &offset(base, gap), &inner));
            if let Some(guess) = guess.filter(|guess| matches(table, points, guess)) {
                return Some(guess);
            }
        }
    }
    None
}

/// What may be added up round the end of a field.
pub fn modular_terms(table: &Table) -> Vec<Expr> {
    let counters = features::counters(table);
    let mut terms = features::addresses(table);
    terms.retain(|term| term.children().is_empty());
    let params = terms.iter().filter(|term| !term.depends_on_address());
    let strides: Vec<_> =
        params.flat_map(|param| counters.iter().map(move |counter| times(counter, param))).collect();
    terms.extend(counters.iter().cloned());
    let moves = |level: &&Expr| level.any(&mut |part| counters.contains(part));
    terms.extend(table.vocabulary.levels.iter().filter(moves).take(2).map(pow2));
    terms.extend(
        table
            .vocabulary
            .numbers
            .iter()
            .filter(|number| !matches!(&number.kind, ExprKind::Binary(Operator::Power, ..)))
            .take(1)
            .cloned(),
    );
    let params = table.vocabulary.addresses.iter().filter(|address| !address.depends_on_address());
    for param in params.take(2) {
        for level in table.vocabulary.levels.iter().filter(moves).take(1) {
            terms.push(low(param, level));
        }
    }
    terms.extend(strides);
    terms.retain(|term| table.column(term).is_some());
    terms.truncate(MAX_MODULAR_TERMS);
    terms
}

/// Each way to take each of `count` terms with the sign -1, 0 or 1, the sparsest first.
pub fn sign_patterns(count: usize, most_terms: usize) -> Vec<Vec<i64>> {
    let used = |signs: &[i64]| signs.iter().filter(|&&sign| sign != 0).count();
    let mut patterns = vec![vec![]];
    for _ in 0..count {
        let longer = |signs: &Vec<i64>| [0, 1, -1].map(|sign| [&signs[..], &[sign]].concat());
        patterns = patterns.iter().flat_map(longer).filter(|signs| used(signs) <= most_terms).collect();
    }
    patterns.sort_by_key(|signs| used(signs));
    patterns
}

/// The different numbers of values that the fields and buffers have.
pub fn extents(table: &Table) -> Vec<Expr> {
    let mut extents: Vec<Expr> = [&table.vocabulary.counts[..], &table.vocabulary.lengths].concat();
    extents.sort();
    extents.dedup();
    extents
}

/// `(i + j + t) mod 2^q` and the like.
fn modular(table: &Table, points: &[Point]) -> Option<Expr> {
    let terms = modular_terms(table);
    let columns: Vec<_> = terms.iter().map(|term| table.column(term)).collect::<Option<_>>()?;
    for extent in extents(table) {
        let sizes = table.column(&extent)?;
        if !points.iter().all(|&(row, value)| (0..sizes[row]).contains(&value)) {
            continue;
        }
        for signs in sign_patterns(terms.len(), 4) {
            table.workshop.spend(30)?;
            let total = |row: usize| {
                signs
                    .iter()
                    .zip(&columns)
                    .fold(0i64, |sum, (sign, column)| sum.wrapping_add(sign * column[row]))
            };
            let fits = |constant: &i64| {
                points
                    .iter()
                    .rev()
                    .all(|&(row, value)| total(row).wrapping_add(*constant).rem_euclid(sizes[row]) == value)
            };
            if let Some(constant) = [0, 1, -1].into_iter().find(fits) {
                let sum = linear(signs.iter().copied().zip(&terms), constant);
                return Some(binary(Operator::Mod, &sum, &extent));
            }
        }
    }
    None
}

fn power_of_two(table: &Table, points: &[Point]) -> Option<Expr> {
    let logarithm =
        |&(row, value): &Point| (value.count_ones() == 1 && value > 0).then(|| (row, value.ilog2().into()));
    Some(pow2(&fit(table, &points.iter().map(logarithm).collect::<Option<Vec<_>>>()?)?))
}

fn sign(table: &Table, points: &[Point]) -> Option<Expr> {
    points.iter().all(|&(_, value)| value.abs() == 1).then_some(())?;
    features::signs(table).into_iter().find(|guess| matches(table, points, guess))
}

/// A field with its bits in other places: `sum(b in 0..q: p[b] * 2^place)`, where the addresses with one
/// bit set show the place.
fn moved_bits(table: &Table, points: &[Point]) -> Option<Expr> {
    table.bound.is_empty().then_some(())?;
    table.vocabulary.crossed.iter().find_map(|&crossed| {
        let (p, b) = (field(crossed), local(table.fresh));
        let addresses = table.column(&p)?;
        points.iter().all(|&(row, value)| value.count_ones() == addresses[row].count_ones()).then_some(())?;
        let single = points.iter().filter(|(_, value)| value.count_ones() == 1);
        let (bits, places): (Vec<_>, Vec<_>) = single
            .map(|&(row, value)| {
                ((row, i64::from(addresses[row].trailing_zeros())), i64::from(value.trailing_zeros()))
            })
            .unzip();
        bits.first()?;
        let mut inner = table.inside(&bits);
        inner.vocabulary.addresses.retain(|address| !address.depends_on_address());
        inner.vocabulary.numbers.retain(|number| !number.depends_on_address());
        let borders = table.vocabulary.levels.iter().map(|level| less(&b, level));
        let between =
            features::pairs(&table.vocabulary.levels).flat_map(|(one, other)| [(one, other), (other, one)]);
        inner.vocabulary.tests =
            borders.chain(between.map(|(from, to)| and([at_most(from, &b), less(&b, to)]))).collect();
        let place = fit_in_pieces(&inner, &places.into_iter().enumerate().collect::<Vec<_>>(), 3)?;
        let range = (int(0), table.vocabulary.widths[crossed].clone());
        let guess = over(Fold::Sum, table.fresh, range, times(&bit(&p, &b), &pow2(&place)));
        matches(table, points, &guess).then_some(guess)
    })
}

/// The condition under which most points fit a short sum; that sum; and the other points.
fn largest_piece(table: &Table, points: &[Point]) -> Option<(Expr, Expr, Vec<Point>)> {
    let few = sample(points.to_vec(), SPLIT_ROWS);
    let among_few = rows_of(table, few.iter().map(|point| point.0));
    let mut sides: Vec<(FixedBitSet, Expr)> = Vec::new();
    let mut seen = FxHashSet::default();
    for test in table.tests(Tier::Plain) {
        for (holds, condition) in [(&test.holds, test.expr.clone()), (&test.fails, not(&test.expr))] {
            let side = holds & &among_few;
            if side != among_few && side.count_ones(..) >= 4 && seen.insert(side.clone()) {
                sides.push((holds.clone(), condition));
            }
        }
    }
    sides.sort_by_key(|(holds, _)| std::cmp::Reverse(holds.intersection_count(&among_few)));
    sides.into_iter().find_map(|(holds, condition)| {
        let inside: Vec<Point> = few.iter().copied().filter(|point| holds[point.0]).collect();
        Sums::new(table, &inside)?.short()?;
        let (inside, rest): (Vec<Point>, Vec<Point>) = points.iter().partition(|point| holds[point.0]);
        let guess = Sums::new(table, &inside)?.short()?;
        Some((condition, guess, rest))
    })
}

/// A count of steps: a sum of sizes, counters, parameters and powers of 2, and of products of two of
/// them, with any whole coefficients. The fewest terms that explain the points are found by elimination.
pub fn polynomial(table: &Table, points: &[Point]) -> Option<Expr> {
    points.first()?;
    let mut linear_terms =
        [features::counters(table), features::sizes(table), features::addresses(table)].concat();
    linear_terms.extend(table.vocabulary.numbers.iter().cloned());
    linear_terms.extend(table.vocabulary.widths.iter().cloned());
    linear_terms.extend(extents(table));
    let products = features::pairs(&linear_terms).chain(linear_terms.iter().zip(&linear_terms));
    let products: Vec<Expr> = products.map(|(a, b)| times(a, b)).collect();
    let terms = [&[int(1)], &linear_terms[..], &products].concat();

    // Each entry is a column with a leading row of its own, and how it is made of the terms.
    let mut basis: Vec<(usize, Vec<f64>, Vec<f64>)> = Vec::new();
    let reduce = |basis: &[(usize, Vec<f64>, Vec<f64>)], column: &mut Vec<f64>, recipe: &mut Vec<f64>| {
        for (lead, known, made_of) in basis {
            let factor = column[*lead] / known[*lead];
            column.iter_mut().zip(known).for_each(|(entry, known)| *entry -= factor * known);
            recipe.iter_mut().zip(made_of).for_each(|(entry, known)| *entry -= factor * known);
        }
        (0..column.len())
            .filter(|&at| column[at].abs() > 1e-6)
            .max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()))
    };
    for (index, term) in terms.iter().enumerate() {
        let Some(values) = table.column(term) else { continue };
        let mut column: Vec<f64> = points.iter().map(|&(row, _)| values[row] as f64).collect();
        let mut recipe: Vec<f64> = (0..terms.len()).map(|other| f64::from(other == index)).collect();
        if let Some(lead) = reduce(&basis, &mut column, &mut recipe) {
            basis.push((lead, column, recipe));
        }
        let mut rest: Vec<f64> = points.iter().map(|&(_, value)| value as f64).collect();
        let mut recipe = vec![0.0; terms.len()];
        if reduce(&basis, &mut rest, &mut recipe).is_none() {
            let coefficients = recipe.iter().map(|coefficient| -coefficient.round() as i64);
            let guess = linear(coefficients.zip(&terms).collect::<Vec<_>>().into_iter().rev(), 0);
            return matches(table, points, &guess).then_some(guess);
        }
    }
    None
}
