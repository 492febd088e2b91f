//! The terms from which a guess at a number is added up.

use sheaf_dsl::ir::{Expr, ExprKind, Fold, Operator};

use super::table::{Column, Table, Tier};
use crate::notation::{
    and, binary, bit, choose, equal, high, int, length, local, low, mentions, minus, not, over, pow2, size,
    substitute, summands, times,
};

pub struct Feature {
    pub expr: Expr,
    pub values: Column,
    pub cost: usize,
}

/// What may be split at a level: the variables of folds from the innermost, the fields, and the like.
pub fn addresses(table: &Table) -> Vec<Expr> {
    let own = &table.vocabulary.addresses;
    let mut found = Vec::new();
    for variable in table
        .bound
        .iter()
        .rev()
        .map(|&id| local(id))
        .filter(|variable| !table.vocabulary.levels.contains(variable))
    {
        // Where ranks are counted from a root, so are the ranks that a fold or a buffer runs over.
        for rank in
            own.iter().filter(|address| matches!(address.kind, ExprKind::Binary(Operator::Mod, ..))).take(1)
        {
            let field = rank.subexpressions().find(|part| part.field().is_some());
            found.extend(field.map(|field| substitute(rank, &[(field.clone(), variable.clone())])));
        }
        found.insert(found.iter().take_while(|known| known.children().is_empty()).count(), variable);
    }
    found.extend(own.iter().cloned());
    found
}

pub fn counters(table: &Table) -> Vec<Expr> {
    let locals = &table.vocabulary.locals;
    locals[locals.len() - table.vocabulary.counters..].iter().map(|&(id, _)| local(id)).collect()
}

pub fn sizes(table: &Table) -> Vec<Expr> {
    (0..table.row(0).0.shape.sizes.len()).map(size).collect()
}

/// Each pair of different entries, once.
pub fn pairs<T>(list: &[T]) -> impl Iterator<Item = (&T, &T)> {
    list.iter().enumerate().flat_map(|(at, first)| list[at + 1..].iter().map(move |second| (first, second)))
}

/// In the order in which a sum should list them.
pub fn of(table: &Table, tier: Tier) -> Vec<Feature> {
    let exprs = match tier {
        Tier::Plain => plain(table),
        Tier::Rare => rare(table),
    };
    let feature = |expr: Expr| {
        // Where `x - p` will do, it is easier on the prover than `x[<m]`. Of equals, the outer one is steadier.
        let is_inner = table.bound.iter().any(|&variable| mentions(&expr, &local(variable)));
        let cost = 4 * length(&expr) + 2 + usize::from(is_inner);
        Some(Feature { values: table.column(&expr)?, cost, expr })
    };
    exprs.into_iter().filter_map(feature).collect()
}

fn plain(table: &Table) -> Vec<Expr> {
    let (addresses, levels) = (addresses(table), &table.vocabulary.levels);
    let mut found: Vec<Expr> = table.bound.iter().map(|&id| local(id)).collect();
    found.extend(table.vocabulary.addresses.iter().cloned());
    found.extend(counters(table));
    found.extend(sizes(table));
    for address in &addresses {
        // A sum that goes round the end of a field is best known as a remainder.
        let wraps = |level| table.vocabulary.counts.contains(&pow2(level)) && summands(address) != [address];
        found.extend(levels.iter().map(|level| {
            if wraps(level) { binary(Operator::Mod, address, &pow2(level)) } else { low(address, level) }
        }));
    }
    found.extend(levels.iter().map(pow2));
    found.extend(table.vocabulary.numbers.iter().cloned());
    found
}

fn rare(table: &Table) -> Vec<Expr> {
    let (addresses, levels) = (addresses(table), &table.vocabulary.levels);
    let variables: Vec<Expr> = [&addresses[..], &counters(table), &sizes(table)].concat();
    let mut found = Vec::new();
    for address in &addresses {
        let mut parts = vec![address.clone()];
        for level in levels {
            parts.extend([high(address, level), bit(address, level), low(address, level)]);
        }
        parts.extend([binary(Operator::Div, address, &int(2)), bit(address, &int(0))]);
        for part in parts {
            found.extend(levels.iter().map(|level| times(&part, &pow2(level))));
            found.push(times(&int(2), &part));
            found.push(part);
        }
    }
    for (p, mask) in
        pairs(&addresses).filter(|(p, mask)| p.depends_on_address() && !mask.depends_on_address())
    {
        let parts = levels.iter().flat_map(|level| [low(mask, level), minus(mask, &low(mask, level))]);
        found.extend(parts.chain([mask.clone()]).map(|part| binary(Operator::Xor, p, &part)));
    }
    found.extend(pairs(&variables).map(|(a, b)| times(a, b)));
    found.extend(variables.iter().map(|variable| times(variable, variable)));
    for counter in counters(table) {
        found.extend(levels.iter().map(|level| times(&counter, &pow2(level))));
        found.push(pow2(&counter));
    }
    found
}

/// The coefficients of the transforms that treat each bit alike, such as Walsh and Hadamard's.
pub fn signs(table: &Table) -> Vec<Expr> {
    let addresses = addresses(table);
    let Some((x, others)) = addresses.split_first().filter(|_| !table.bound.is_empty()) else {
        return vec![];
    };
    let b = local(table.fresh);
    let mut found = Vec::new();
    for p in others.iter().take(3) {
        let is_set = |value| equal(&bit(value, &b), &int(1));
        let conditions = [and([is_set(p), is_set(x)]), not(&equal(&bit(p, &b), &bit(x, &b)))];
        for (range, condition) in
            bit_ranges(table).iter().flat_map(|range| conditions.iter().map(move |c| (range, c)))
        {
            let factor = choose(condition.clone(), int(-1), int(1));
            found.push(over(Fold::Product, table.fresh, range.clone(), factor));
        }
    }
    found
}

/// The bits that a loop may have dealt with: those below its level, or those from there up.
pub fn bit_ranges(table: &Table) -> Vec<(Expr, Expr)> {
    let levels = &table.vocabulary.levels;
    let mut ranges: Vec<_> = levels.iter().take(2).map(|level| (int(0), level.clone())).collect();
    let widths = table.vocabulary.crossed.iter().map(|&field| &table.vocabulary.widths[field]);
    for width in widths {
        ranges.extend(levels.iter().take(2).map(|level| (level.clone(), width.clone())));
        ranges.push((int(0), width.clone()));
    }
    ranges.dedup();
    ranges
}
