//! Turns what a register was seen to hold into claims about it.

mod conditions;
mod describe;
mod features;
mod folds;
mod numbers;
mod table;

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Claim, Expr, ExprKind, Fold, LocalId, Moment, Register, RegisterId, Relation, Type};

use self::conditions::{rows_of, separate};
use self::describe::{Describer, Seen};
pub use self::table::Workshop;
use self::table::{Table, Tier, sample};
use crate::notation::{
    self, and, claim, equal, field, implies, int, length, local, low, mentions, not, offset, over, pow2,
    read, truth,
};
use crate::survey::Vocabulary;
use crate::watch::Sighting;
use crate::watch::value::{Value, Values};

const MAX_ROWS: usize = 900;
/// A longer description has learnt the small machines by heart.
const MAX_LENGTH: usize = 160;
const MAX_HOISTED: usize = 2;
const MAX_PIECES: usize = 3;
/// How many guards are tried for one piece.
const MAX_GUARDS: usize = 60;

/// The ways to describe a register, from the simplest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// One expression for all addresses.
    Everywhere,
    /// One for the addresses that a later claim depends on.
    WhereLive,
    /// One for the addresses that are still active in a tree, and one for each level at which others stopped.
    ByLevels,
    EverywhereInCases,
    WhereLiveInCases,
}

/// One register at one point of the program.
pub struct Subject<'a> {
    table: Table<'a>,
    values: &'a Values,
    register: RegisterId,
    declared: &'a Register,
    seen: Vec<Seen>,
    is_live: Vec<bool>,
}

impl<'a> Subject<'a> {
    /// `None` if too little was seen. `fresh` is the first local that a guess may bind.
    pub fn new(
        (workshop, values): (&'a Workshop<'a>, &'a Values),
        (vocabulary, fresh): (&Vocabulary, LocalId),
        sightings: &[&'a Sighting],
        (register, declared): (RegisterId, &'a Register),
    ) -> Option<Subject<'a>> {
        // Values outgrow the watch on the larger machines first.
        let is_lost = |sighting: &&&Sighting| sighting.now[register.0].contains(&Value::Lost);
        let too_large =
            sightings.iter().filter(is_lost).map(|sighting| sighting.shape.bits()).min().unwrap_or(u32::MAX);
        // Each size of machine has an equal share of the rows, and so do the cells that are live.
        let mut strata = BTreeMap::<_, Vec<_>>::new();
        for &sighting in sightings.iter().filter(|sighting| sighting.shape.bits() < too_large) {
            for cell in 0..sighting.shape.cells(register) {
                let stratum = (sighting.shape.bits(), sighting.live.contains((register, cell)));
                strata.entry(stratum).or_default().push((sighting, cell));
            }
        }
        let mut strata: Vec<_> = strata.into_values().collect();
        strata.sort_by_key(Vec::len);
        let (mut rows, count) = (Vec::new(), strata.len());
        for (done, stratum) in strata.into_iter().enumerate() {
            rows.extend(sample(stratum, MAX_ROWS.saturating_sub(rows.len()) / (count - done)));
        }
        (too_large > 2 && !rows.is_empty()).then_some(())?;
        let seen = rows.iter().map(|(sighting, cell)| sighting.now[register.0][*cell]).enumerate().collect();
        let is_live = rows.iter().map(|(sighting, cell)| sighting.live.contains((register, *cell))).collect();
        let entries = |sighting: &Sighting| sighting.shape.entries(register);
        let processors = rows.iter().map(|&(sighting, cell)| (sighting, cell / entries(sighting))).collect();
        let mut table = Table::new(workshop, vocabulary.clone(), fresh, processors);
        // The index of a buffer is a variable of the claim.
        if declared.length.is_some() {
            let indices = rows.iter().map(|&(sighting, cell)| (cell % entries(sighting)) as i64);
            table = table.inside(&indices.enumerate().collect::<Vec<_>>());
        }
        Some(Subject { table, values, register, declared, seen, is_live })
    }

    /// Says of a buffer's entries what the other methods have found of one.
    fn claim(&self, value: Expr, guard: Expr) -> Claim {
        let (Some(length), &[variable]) = (&self.declared.length, &self.table.bound[..]) else {
            return claim(value, guard);
        };
        let index = local(variable);
        let (inner, outer): (Vec<Expr>, Vec<Expr>) =
            guard.conjuncts().cloned().partition(|test| mentions(test, &index));
        claim(
            over(Fold::Forall, variable, (int(0), length.clone()), implies(&and(inner), &value)),
            and(outer),
        )
    }

    pub fn claims(&self, method: Method) -> Option<Vec<Claim>> {
        let is_thorough = matches!(method, Method::EverywhereInCases | Method::WhereLiveInCases);
        match method {
            Method::Everywhere | Method::EverywhereInCases => {
                let equation = self.equation(&self.table, &self.seen, is_thorough)?;
                // A case that no claim depends on only makes work.
                let has_cases = matches!(equation.children()[1].kind, ExprKind::If(..)) && !is_thorough;
                let is_shorter = |claims: &Vec<Claim>| {
                    claims[0].guard.iter().chain([&claims[0].value]).map(length).sum::<usize>() + 6
                        < length(&equation)
                };
                let partial = has_cases.then(|| self.claims(Method::WhereLive)).flatten().filter(is_shorter);
                partial.or(Some(vec![self.claim(equation, truth(true))]))
            }
            Method::WhereLive | Method::WhereLiveInCases => {
                let exact = self.live_guard(is_thorough).filter(|guard| *guard != truth(true))?;
                let under = |guard: Expr| {
                    Some((self.equation(&self.table, &self.seen_where(&guard)?, is_thorough)?, guard))
                };
                let (equation, exact) = under(exact)?;
                // That the last block happens to be dead, say, is no part of the pattern.
                let pattern = and(exact.conjuncts().filter(|test| is_equation(test)).cloned());
                let wider = (pattern != exact && pattern != truth(true)).then(|| under(pattern)).flatten();
                let (equation, guard) =
                    wider.filter(|(same, _)| *same == equation).unwrap_or((equation, exact));
                Some(vec![self.claim(equation, guard)])
            }
            Method::ByLevels => self.by_levels(),
        }
    }

    /// One claim for all addresses, whichever of them are live.
    pub fn everywhere(&self) -> Option<Vec<Claim>> {
        Some(vec![self.claim(self.equation(&self.table, &self.seen, false)?, truth(true))])
    }

    /// Holds just where a later claim depends on the register.
    pub fn live_guard(&self, is_thorough: bool) -> Option<Expr> {
        let rows =
            |wanted| rows_of(&self.table, (0..self.table.len()).filter(|&row| self.is_live[row] == wanted));
        separate(&self.table, &rows(true), &rows(false), is_thorough).filter(|guard| *guard != truth(false))
    }

    fn seen_where(&self, guard: &Expr) -> Option<Vec<Seen>> {
        let holds = self.table.column(guard)?;
        Some(self.seen.iter().copied().filter(|(row, _)| holds[*row] == 1).collect())
    }

    fn equation(&self, table: &Table, seen: &[Seen], is_thorough: bool) -> Option<Expr> {
        let mut describer =
            Describer { values: self.values, is_thorough, fixed: table.bound.len(), split: None };
        let value = describer.in_cases(table, seen, self.declared.ty, MAX_HOISTED)?;
        (length(&value) <= MAX_LENGTH).then(|| equal(&self.own(Moment::Now), &value))
    }

    fn own(&self, moment: Moment) -> Expr {
        let fields = (0..self.table.vocabulary.widths.len()).map(field);
        let index = self.table.bound.iter().map(|&variable| local(variable));
        read(self.register, moment, fields.chain(index).collect(), self.declared.ty)
    }

    /// An up-sweep leaves each address with the block of its level, which is the number of its trailing
    /// ones, or zeros.
    fn by_levels(&self) -> Option<Vec<Claim>> {
        let vocabulary = &self.table.vocabulary;
        let mut ways = Vec::new();
        for &crossed in &vocabulary.crossed {
            let borders = vocabulary.levels.iter().take(2).chain([&vocabulary.widths[crossed]]);
            ways.extend(borders.flat_map(|border| [1, 0].map(|trailing| (field(crossed), border, trailing))));
        }
        ways.iter().find_map(|(p, border, trailing)| self.by_trailing_bits(p, border, *trailing))
    }

    fn by_trailing_bits(&self, p: &Expr, border: &Expr, trailing: i64) -> Option<Vec<Claim>> {
        let all_trailing = |level: &Expr| if trailing == 1 { offset(&pow2(level), -1) } else { int(0) };
        let is_whole = p.field().is_some_and(|field| self.table.vocabulary.widths[field.0] == *border);
        let is_active = equal(&if is_whole { p.clone() } else { low(p, border) }, &all_trailing(border));
        let active = self.equation(&self.table, &self.seen_where(&is_active)?, false)?;

        let addresses = self.table.column(p)?;
        let level_of = |row: usize| {
            if trailing == 1 { addresses[row].trailing_ones() } else { addresses[row].trailing_zeros() }
        };
        let stopped = self.seen_where(&not(&is_active))?;
        let places: Vec<_> = stopped.iter().map(|&(row, _)| (row, i64::from(level_of(row)))).collect();
        (!places.is_empty()).then_some(())?;
        let (mut table, level) = (self.table.inside(&places), local(self.table.fresh));
        table.vocabulary.levels.splice(0..0, [level.clone(), offset(&level, 1)]);
        let seen: Vec<Seen> = stopped.iter().map(|&(_, value)| value).enumerate().collect();
        let pattern = if trailing == 1 { all_trailing(&level) } else { pow2(&level) };
        let each =
            implies(&equal(&low(p, &offset(&level, 1)), &pattern), &self.equation(&table, &seen, false)?);
        let levels = over(Fold::Forall, self.table.fresh, (int(0), border.clone()), each);
        Some(vec![self.claim(active, is_active), self.claim(levels, truth(true))])
    }

    /// For a register with no one description: the simple guards under which it has one that is not its
    /// old value. Each covers something that those before it do not.
    pub fn pieces(&self) -> Vec<Claim> {
        let tests = self
            .table
            .tests(Tier::Plain)
            .iter()
            .filter(|test| test.expr.depends_on_address() || !self.table.bound.is_empty());
        let mut guards: Vec<_> = tests
            .flat_map(|test| [(&test.holds, test.expr.clone()), (&test.fails, not(&test.expr))])
            .collect();
        guards.truncate(MAX_GUARDS);
        guards.sort_by_key(|(holds, _)| std::cmp::Reverse(holds.count_ones(..)));
        let (mut covered, mut pieces) = (rows_of(&self.table, []), Vec::new());
        let unchanged = equal(&self.own(Moment::Now), &self.own(Moment::Entry));
        for (holds, guard) in guards {
            if pieces.len() == MAX_PIECES || holds.is_subset(&covered) {
                continue;
            }
            let equation = self.seen_where(&guard).and_then(|seen| self.equation(&self.table, &seen, false));
            if let Some(equation) =
                equation.filter(|equation| *equation != unchanged && length(equation) < 60)
            {
                covered.union_with(holds);
                pieces.push(self.claim(equation, guard));
            }
        }
        pieces
    }
}

fn is_equation(test: &Expr) -> bool {
    matches!(test.kind, ExprKind::Compare(Relation::Equal | Relation::NotEqual, ..))
}

/// The number of steps run, as a claim.
pub fn steps(
    workshop: &Workshop,
    vocabulary: &Vocabulary,
    fresh: LocalId,
    sightings: &[&Sighting],
) -> Option<Claim> {
    let mut vocabulary = vocabulary.clone();
    vocabulary.addresses.retain(|address| !address.depends_on_address() && address.children().is_empty());
    vocabulary.numbers.retain(|number| !number.depends_on_address());
    vocabulary.tests.retain(|test| !test.depends_on_address());
    let table =
        Table::new(workshop, vocabulary, fresh, sightings.iter().map(|&sighting| (sighting, 0)).collect());
    let steps = notation::expr(ExprKind::Steps, Type::Int);
    // A triangle of rounds has half as many steps as a polynomial with whole coefficients.
    [1, 2].into_iter().find_map(|factor| {
        let points: Vec<_> = sightings.iter().map(|sighting| factor * sighting.steps).enumerate().collect();
        let count = numbers::polynomial(&table, &points)?;
        Some(claim(equal(&notation::linear([(factor, &steps)], 0), &count), truth(true)))
    })
}
