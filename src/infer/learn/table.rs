//! The observations that a guess must fit: one row for each, with the value of every variable in it.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Expr, ExprKind, LocalId, Operator, Program, Type};

use super::conditions::{self, Test};
use super::features::{self, Feature};
use crate::notation::{as_int, local};
use crate::survey::Vocabulary;
use crate::watch::Sighting;
use crate::watch::evaluate::{Evaluator, Place, on_integers, satisfies};
use crate::watch::value::Value;

/// The most operations for one expression in one row.
const FUEL_PER_ROW: usize = 5000;

/// An integer for each row. A condition has 0 or 1.
pub type Column = Rc<[i64]>;

/// How far a search goes. Most guesses need only the plain words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tier {
    Plain,
    Rare,
}

/// What the tables of one procedure share.
pub struct Workshop<'p> {
    pub program: &'p Program,
    /// The operations on rows that may still be spent.
    pub fuel: Cell<usize>,
}

pub struct Table<'a> {
    pub workshop: &'a Workshop<'a>,
    pub vocabulary: Vocabulary,
    /// The variables of the folds around the guess, outermost first.
    pub bound: Vec<LocalId>,
    /// The first local that neither the text nor `bound` uses.
    pub fresh: LocalId,
    /// A sighting, and an address.
    rows: Vec<(&'a Sighting, usize)>,
    /// `None` where some row has no value.
    columns: RefCell<FxHashMap<Expr, Option<Column>>>,
    features: [OnceCell<Vec<Feature>>; 2],
    tests: [OnceCell<Vec<Test>>; 2],
}

impl Workshop<'_> {
    /// Fails once the fuel has run out.
    pub fn spend(&self, operations: usize) -> Option<()> {
        let left = self.fuel.get().checked_sub(operations);
        self.fuel.set(left.unwrap_or(0));
        left.map(|_| ())
    }
}

impl<'a> Table<'a> {
    pub fn new(
        workshop: &'a Workshop<'a>,
        mut vocabulary: Vocabulary,
        fresh: LocalId,
        rows: Vec<(&'a Sighting, usize)>,
    ) -> Table<'a> {
        let mut table = Table::bare(workshop, Vocabulary::default(), vec![], fresh, rows);
        let is_level = |level: &Expr| {
            table.column(level).is_some_and(|column| column.iter().all(|level| (0..40).contains(level)))
        };
        vocabulary.levels.retain(is_level);
        vocabulary.addresses.retain(|address| table.column(address).is_some());
        table.vocabulary = vocabulary;
        table
    }

    fn bare(
        workshop: &'a Workshop<'a>,
        vocabulary: Vocabulary,
        bound: Vec<LocalId>,
        fresh: LocalId,
        rows: Vec<(&'a Sighting, usize)>,
    ) -> Table<'a> {
        let (columns, features, tests) = Default::default();
        Table { workshop, vocabulary, bound, fresh, rows, columns, features, tests }
    }

    /// The table inside a fold. Each of its rows is a row of this one, with a value of the fold's variable.
    pub fn inside(&self, rows: &[(usize, i64)]) -> Table<'a> {
        let outer = rows.iter().map(|&(row, _)| self.rows[row]).collect();
        let bound = [&self.bound[..], &[self.fresh]].concat();
        let table =
            Table::bare(self.workshop, self.vocabulary.clone(), bound, LocalId(self.fresh.0 + 1), outer);
        let mut columns = table.columns.borrow_mut();
        for variable in self.bound.iter().map(|&id| local(id)) {
            let values =
                self.column(&variable).map(|column| rows.iter().map(|&(row, _)| column[row]).collect());
            columns.insert(variable, values);
        }
        columns.insert(local(self.fresh), Some(rows.iter().map(|&(_, value)| value).collect()));
        drop(columns);
        table
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, row: usize) -> (&'a Sighting, usize) {
        self.rows[row]
    }

    pub fn features(&self, tier: Tier) -> &[Feature] {
        self.features[tier as usize].get_or_init(|| features::of(self, tier))
    }

    pub fn tests(&self, tier: Tier) -> &[Test] {
        self.tests[tier as usize].get_or_init(|| conditions::tests(self, tier))
    }

    /// The value in each row of an expression that reads no register.
    pub fn column(&self, expr: &Expr) -> Option<Column> {
        if let Some(known) = self.columns.borrow().get(expr) {
            return known.clone();
        }
        let column = self.compute(expr);
        self.columns.borrow_mut().insert(expr.clone(), column.clone());
        column
    }

    /// Like [`Self::column`], for an expression that will not be asked for again.
    pub fn compute(&self, expr: &Expr) -> Option<Column> {
        self.workshop.spend(self.len())?;
        let rows = self.rows.iter();
        match &expr.kind {
            ExprKind::Int(_) => Some(vec![as_int(expr)?; self.len()].into()),
            ExprKind::Size(size) => Some(rows.map(|(sighting, _)| sighting.shape.sizes[size.0]).collect()),
            ExprKind::Field(field) => {
                Some(rows.map(|(sighting, at)| sighting.shape.field(*at, field.0)).collect())
            }
            ExprKind::Local(id) => rows.map(|(sighting, _)| number(sighting.frame.get(*id))).collect(),
            ExprKind::Compare(relation, left, right) if left.ty != Type::Carrier => {
                self.pairwise(left, right, |a, b| Some(satisfies(*relation, a.cmp(&b)).into()))
            }
            ExprKind::Binary(Operator::And | Operator::Or, ..) => self.row_by_row(expr),
            ExprKind::Binary(operator, left, right) => {
                self.pairwise(left, right, |a, b| on_integers(*operator, a, b))
            }
            ExprKind::Negate(operand) => {
                self.column(operand)?.iter().map(|value| value.checked_neg()).collect()
            }
            _ => self.row_by_row(expr),
        }
    }

    fn pairwise(
        &self,
        left: &Expr,
        right: &Expr,
        operation: impl Fn(i64, i64) -> Option<i64>,
    ) -> Option<Column> {
        let (left, right) = (self.column(left)?, self.column(right)?);
        let mut is_defined = true;
        let pairs = left.iter().zip(right.iter());
        let column = pairs.map(|(&a, &b)| {
            let value = operation(a, b);
            is_defined &= value.is_some();
            value.unwrap_or(0)
        });
        Some(column.collect()).filter(|_| is_defined)
    }

    fn row_by_row(&self, expr: &Expr) -> Option<Column> {
        let bound: Vec<_> =
            self.bound.iter().map(|&id| Some((id, self.column(&local(id))?))).collect::<Option<_>>()?;
        let mut evaluator = Evaluator::new(self.workshop.program, None, 0);
        let value = |(row, (sighting, address)): (usize, &(&Sighting, usize))| {
            let mut frame = sighting.frame.clone();
            bound.iter().for_each(|(id, column)| frame.set(*id, Value::Int(column[row])));
            evaluator.fuel = FUEL_PER_ROW;
            let value =
                evaluator.value(expr, &mut frame, &Place::without_registers(&sighting.shape, *address));
            self.workshop.spend(5 * (FUEL_PER_ROW - evaluator.fuel))?;
            number(value)
        };
        self.rows.iter().enumerate().map(value).collect()
    }
}

fn number(value: Value) -> Option<i64> {
    match value {
        Value::Int(number) => Some(number),
        Value::Bool(truth) => Some(truth.into()),
        Value::Node(_) | Value::Lost => None,
    }
}

/// At most about `most` of some observations, drawn at random and kept in order.
pub fn sample<T>(mut all: Vec<T>, most: usize) -> Vec<T> {
    let (count, mut rng) = (all.len(), fastrand::Rng::with_seed(1));
    all.retain(|_| count <= most || rng.usize(..count) < most);
    all
}
