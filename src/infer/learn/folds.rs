//! Guesses a sum, product, maximum or other fold from the items seen in each row.
//!
//! Items of one shape, such as `A(1, 3) * B(3, 2)`, differ only in the numbers in them. The first number
//! that varies within a row becomes the fold's variable: here the 3. The set of its values gives the range,
//! or a condition if that set has gaps, and the item is then described in terms of the variable.

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Argument, Expr, ExprKind, Fold, Operator, Relation, Type};

use super::conditions::{rows_of, separate};
use super::describe::{Describer, Seen};
use super::numbers::{Point, extents};
use super::table::{Table, sample};
use crate::notation::{
    and, as_int, binary, block, choose, embed, expr, identity, int, local, mentions, negate, offset, over,
    substitute, times, truth,
};
use crate::watch::value::{Item, Node, Value, Values, hash};

/// A row of the table, and the items seen there.
pub type Items = (usize, Vec<Item>);

const MAX_SHAPES: usize = 5;
const MAX_NESTING: usize = 3;
const MAX_INNER_ROWS: usize = 900;
const MAX_MEMBERSHIP_ROWS: usize = 5000;

/// An item, with the numbers that tell it from the others of its shape.
#[derive(Clone)]
struct Member {
    item: Item,
    numbers: Vec<i64>,
}

type Members = (usize, Vec<Member>);

impl Describer<'_> {
    pub fn fold(&mut self, table: &Table, seen: &[Seen], fold: Fold, ty: Type) -> Option<Expr> {
        let values = self.values;
        let lists = seen.iter().map(|&(row, value)| (row, values.items(fold, value))).collect();
        self.fold_of_items(table, lists, fold, ty).or_else(|| {
            // With no identity, the shapes that are absent in some rows call for a case distinction.
            identity(fold, ty).is_none().then_some(())?;
            self.by_classes(table, seen, ty, &|value| {
                let mut shapes: Vec<_> =
                    values.items(fold, value).iter().map(|item| values.shape(item.0)).collect();
                shapes.sort_unstable();
                shapes.dedup();
                hash(shapes)
            })
        })
    }

    pub fn fold_of_items(
        &mut self,
        table: &Table,
        mut lists: Vec<Items>,
        fold: Fold,
        ty: Type,
    ) -> Option<Expr> {
        let values = self.values;
        table.workshop.spend(30 * lists.iter().map(|(_, items)| items.len()).sum::<usize>())?;
        let is_ordered = self.is_ordered(fold, ty, table);
        if fold != Fold::Sum {
            lists.iter_mut().for_each(|(_, items)| count_repeats(items, fold, is_ordered));
        }
        let factors = |item: Value| -> Vec<Value> {
            let factors = values.items(Fold::Product, item).into_iter().map(|(factor, _)| factor);
            factors.filter(|&factor| fold != Fold::Sum || !values.is_scalar(factor)).collect()
        };
        self.by_shapes(table, &lists, (fold, ty), &factors).or_else(|| {
            // In `sum(x: B(x) * prod(y: A(y)))`, items are told apart by the factor that each has once.
            let items = || lists.iter().flat_map(|(_, items)| items).map(|&(item, _)| factors(item));
            let occurs_once = |shape: &u64| {
                items().all(|factors| {
                    factors.iter().filter(|&&factor| values.shape(factor) == *shape).count() == 1
                })
            };
            let longest = items().max_by_key(Vec::len).filter(|longest| longest.len() > 2)?;
            let pivot = longest.iter().map(|&factor| values.shape(factor)).find(occurs_once)?;
            let pivot_of =
                |item| factors(item).into_iter().filter(|&factor| values.shape(factor) == pivot).collect();
            self.by_shapes(table, &lists, (fold, ty), &pivot_of)
        })
    }

    fn is_ordered(&self, fold: Fold, ty: Type, table: &Table) -> bool {
        match fold {
            Fold::Product => !self.values.commutes(ty),
            Fold::Function(id) => {
                !table.workshop.program[id].function().is_some_and(|function| function.commutative)
            }
            Fold::Sum | Fold::Max | Fold::Min | Fold::Forall | Fold::Exists => false,
        }
    }

    /// Describes the items of each shape apart. `marks` gives the factors by which an item is known.
    fn by_shapes(
        &mut self,
        table: &Table,
        lists: &[Items],
        (fold, ty): (Fold, Type),
        marks: &dyn Fn(Value) -> Vec<Value>,
    ) -> Option<Expr> {
        let values = self.values;
        let mut shapes: Vec<u64> = Vec::new();
        let mut groups: Vec<Vec<Members>> = Vec::new();
        // The longest rows come first, as they show the order of all the shapes.
        let mut order: Vec<usize> = (0..lists.len()).collect();
        order.sort_by_key(|&at| std::cmp::Reverse(lists[at].1.len()));
        for at in order {
            let mut previous = 0;
            for &item in &lists[at].1 {
                let marks = marks(item.0);
                let shape = hash(marks.iter().map(|&mark| values.shape(mark)).collect::<Vec<_>>());
                let group = shapes.iter().position(|&known| known == shape).unwrap_or(shapes.len());
                if group == shapes.len() {
                    (shapes.len() < MAX_SHAPES).then_some(())?;
                    shapes.push(shape);
                    groups.push(lists.iter().map(|(row, _)| (*row, vec![])).collect());
                }
                if std::mem::replace(&mut previous, group) > group && self.is_ordered(fold, ty, table) {
                    return None;
                }
                let mut numbers = Vec::new();
                marks.iter().for_each(|&mark| collect_numbers(values, mark, &mut numbers));
                numbers.push(values.items(Fold::Product, item.0).len() as i64);
                groups[group][at].1.push(Member { item, numbers });
            }
        }
        let parts: Vec<Expr> =
            groups.iter().map(|group| self.gather(table, group, fold, ty)).collect::<Option<_>>()?;
        parts.into_iter().reduce(|left, right| join(fold, left, right)).or(identity(fold, ty))
    }

    /// The fold of items of one shape.
    fn gather(&mut self, table: &Table, rows: &[Members], fold: Fold, ty: Type) -> Option<Expr> {
        if rows.iter().all(|(_, members)| members.len() <= 1) {
            let present = rows.iter().filter_map(|(row, members)| Some((*row, members.first()?.item)));
            let item = self.item(table, &present.collect::<Vec<_>>(), fold, ty)?;
            // An exponent may be 0 just where the factor is absent.
            let exponents = match &item.kind {
                ExprKind::Binary(Operator::Power, _, exponent) if fold == Fold::Product => {
                    table.column(exponent)
                }
                _ => None,
            };
            let differs = |row: usize| exponents.as_ref().is_none_or(|exponents| exponents[row] != 0);
            return self.where_present(table, rows, differs, item, fold);
        }
        (table.bound.len() < MAX_NESTING).then_some(())?;
        let places = rows.iter().flat_map(|(_, members)| members).map(|member| member.numbers.len()).min()?;
        let varies = |&place: &usize| {
            let differ = |pair: &[Member]| pair[0].numbers[place] != pair[1].numbers[place];
            rows.iter().any(|(_, members)| members.windows(2).any(differ))
        };
        let is_ordered = self.is_ordered(fold, ty, table);
        for place in (0..places).filter(varies).take(2) {
            let is_rising = |members: &[Member]| members.is_sorted_by_key(|member| member.numbers[place]);
            if is_ordered && !rows.iter().all(|(_, members)| is_rising(members)) {
                continue;
            }
            if let Some(found) = self.over_key(table, rows, fold, ty, &|_, member| member.numbers[place]) {
                return Some(found);
            }
        }
        // Items that run backwards, round a ring or in strides are counted from 0.
        let mut rows = rows.to_vec();
        if !is_ordered {
            rows.iter_mut().for_each(|(_, members)| members.sort_by(|a, b| a.numbers.cmp(&b.numbers)));
        }
        self.over_key(table, &rows, fold, ty, &|position, _| position as i64)
    }

    fn over_key(
        &mut self,
        table: &Table,
        rows: &[Members],
        fold: Fold,
        ty: Type,
        key: &dyn Fn(usize, &Member) -> i64,
    ) -> Option<Expr> {
        let mut keys: Vec<(usize, Vec<i64>)> = Vec::new();
        let mut inner: Vec<((usize, i64), Vec<&Member>)> = Vec::new();
        for (row, members) in rows {
            let mut by_key = BTreeMap::<i64, Vec<&Member>>::new();
            for (position, member) in members.iter().enumerate() {
                by_key.entry(key(position, member)).or_default().push(member);
            }
            keys.push((*row, by_key.keys().copied().collect()));
            inner.extend(by_key.into_iter().map(|(key, members)| ((*row, key), members)));
        }
        let (range, filter) = self.interval(table, &keys).or_else(|| {
            identity(fold, ty)?;
            self.filtered_range(table, &keys)
        })?;

        let (places, lists): (Vec<_>, Vec<_>) = sample(inner, MAX_INNER_ROWS).into_iter().unzip();
        let lists: Vec<Members> =
            lists.into_iter().map(|members| members.into_iter().cloned().collect()).enumerate().collect();
        let mut body = self.gather(&table.inside(&places), &lists, fold, ty)?;
        let x = local(table.fresh);
        // A few named addresses, such as a processor and its neighbour, need no fold.
        if let Some(points) = named_points(&x, &filter).filter(|_| fold == Fold::Sum)
            && keys.iter().all(|(_, keys)| keys.len() == points.len())
        {
            let items = points.into_iter().map(|point| substitute(&body, &[(x.clone(), point.clone())]));
            return items.reduce(|left, right| join(fold, left, right));
        }
        if filter != truth(true) {
            return Some(over(fold, table.fresh, range, choose(filter, body, identity(fold, ty)?)));
        }
        let (from, to) = (table.column(&range.0), table.column(&range.1));
        let would_have_items = |row: usize| match (&from, &to) {
            (Some(from), Some(to)) => from[row] < to[row] || identity(fold, ty).is_none(),
            _ => true,
        };
        body = over(fold, table.fresh, range.clone(), body);
        self.where_present(table, rows, would_have_items, body, fold)
    }

    /// `value` in the rows that have items, and the identity in the others, where it is not that anyway.
    fn where_present(
        &self,
        table: &Table,
        rows: &[Members],
        differs: impl Fn(usize) -> bool,
        value: Expr,
        fold: Fold,
    ) -> Option<Expr> {
        let present = rows.iter().filter(|(_, members)| !members.is_empty()).map(|(row, _)| *row);
        let absent =
            rows.iter().filter(|(row, members)| members.is_empty() && differs(*row)).map(|(row, _)| *row);
        let absent = rows_of(table, absent);
        if absent.is_clear() {
            return Some(value);
        }
        let otherwise = identity(fold, value.ty)?;
        Some(choose(separate(table, &rows_of(table, present), &absent, self.is_thorough)?, value, otherwise))
    }

    /// The range, if the keys of each row have no gaps.
    fn interval(&mut self, table: &Table, keys: &[(usize, Vec<i64>)]) -> Option<((Expr, Expr), Expr)> {
        let (mut starts, mut ends): (Vec<Point>, Vec<Point>) = (vec![], vec![]);
        for (row, keys) in keys {
            let (Some(&first), Some(&last)) = (keys.first(), keys.last()) else { continue };
            (last.checked_sub(first)? == keys.len() as i64 - 1).then_some(())?;
            starts.push((*row, first));
            ends.push((*row, last + 1));
        }
        Some(((self.number(table, &starts)?, self.number(table, &ends)?), truth(true)))
    }

    /// The range of a whole field, narrowed as far as a condition on the keys allows, and the rest of that.
    fn filtered_range(&self, table: &Table, keys: &[(usize, Vec<i64>)]) -> Option<((Expr, Expr), Expr)> {
        let covering = extents(table).into_iter().filter_map(|extent| {
            let sizes = table.column(&extent)?;
            let covers = keys.iter().all(|(row, keys)| keys.iter().all(|key| (0..sizes[*row]).contains(key)));
            covers.then_some((sizes, extent))
        });
        let (sizes, extent) = covering.min_by_key(|(sizes, _)| sizes.iter().sum::<i64>())?;
        let all: i64 = keys.iter().map(|(row, _)| sizes[*row]).sum();
        let few = sample(keys.iter().collect(), keys.len() * MAX_MEMBERSHIP_ROWS / all as usize);
        let (mut places, mut is_key) = (vec![], vec![]);
        for (row, keys) in few {
            places.extend((0..sizes[*row]).map(|x| (*row, x)));
            is_key.extend((0..sizes[*row]).map(|x| keys.contains(&x)));
        }
        (!places.is_empty()).then_some(())?;
        let inner = table.inside(&places);
        let rows = |wanted| rows_of(&inner, (0..places.len()).filter(|&at| is_key[at] == wanted));
        let condition = separate(&inner, &rows(true), &rows(false), self.is_thorough)?;
        Some(narrow(&local(table.fresh), (int(0), extent), &condition))
    }

    /// One item, with its coefficient or exponent.
    fn item(&mut self, table: &Table, items: &[(usize, Item)], fold: Fold, ty: Type) -> Option<Expr> {
        let counts: Vec<Point> = items.iter().map(|&(row, (_, count))| (row, count)).collect();
        let seen: Vec<Seen> = items.iter().map(|&(row, (value, _))| (row, value)).collect();
        let (count, value) = (self.number(table, &counts)?, self.value(table, &seen, ty)?);
        Some(match (fold, as_int(&count)) {
            (_, Some(1)) => value,
            (Fold::Sum, _) if value == embed(int(1), ty) => embed(count, ty),
            (Fold::Sum, Some(-1)) => negate(value),
            (Fold::Sum, _) => times(&embed(count, ty), &value),
            _ => binary(Operator::Power, &value, &count),
        })
    }
}

/// Joins the equal factors of a product into one with an exponent.
fn count_repeats(items: &mut Vec<Item>, fold: Fold, is_ordered: bool) {
    if !is_ordered {
        items.sort_unstable();
    }
    items.dedup_by(|next, kept| {
        let is_repeat = fold == Fold::Product && next.0 == kept.0;
        kept.1 += i64::from(is_repeat);
        is_repeat
    });
}

fn collect_numbers(values: &Values, value: Value, numbers: &mut Vec<i64>) {
    const ENOUGH: usize = 12;
    numbers.extend(value.int());
    let mut visit = |part| {
        if numbers.len() < ENOUGH {
            collect_numbers(values, part, numbers);
        }
    };
    match values.node(value) {
        Some(Node::Apply(_, _, operands)) => operands.iter().copied().for_each(visit),
        Some(Node::Fold(_, items)) => items.iter().for_each(|item| visit(item.0)),
        None => {}
    }
}

fn join(fold: Fold, left: Expr, right: Expr) -> Expr {
    match (fold, &right.kind) {
        (Fold::Sum, ExprKind::Negate(subtracted)) => binary(Operator::Subtract, &left, subtracted),
        (Fold::Sum, _) => binary(Operator::Add, &left, &right),
        (Fold::Product, _) => times(&left, &right),
        (Fold::Max, _) => binary(Operator::Max, &left, &right),
        (Fold::Min, _) => binary(Operator::Min, &left, &right),
        (Fold::Forall, _) => binary(Operator::And, &left, &right),
        (Fold::Exists, _) => binary(Operator::Or, &left, &right),
        (Fold::Function(id), _) => {
            let ty = left.ty;
            expr(ExprKind::Call(id, vec![Argument::Value(left), Argument::Value(right)]), ty)
        }
    }
}

/// The `a`, `b`, … of a condition `x = a or x = b or …`.
fn named_points<'e>(x: &Expr, condition: &'e Expr) -> Option<Vec<&'e Expr>> {
    match &condition.kind {
        ExprKind::Binary(Operator::Or, left, right) => {
            Some([named_points(x, left)?, named_points(x, right)?].concat())
        }
        ExprKind::Compare(Relation::Equal, left, right) if **left == *x && !mentions(right, x) => {
            Some(vec![right])
        }
        _ => None,
    }
}

/// Moves into the range of `x` the conjuncts that bound it: `x[>=m] = p[>=m]` selects a block.
fn narrow(x: &Expr, whole: (Expr, Expr), condition: &Expr) -> ((Expr, Expr), Expr) {
    let (mut from, mut to, mut rest) = (None, None, Vec::new());
    for conjunct in condition.conjuncts() {
        let bounds = match &conjunct.kind {
            ExprKind::Compare(relation, left, right) if !mentions(right, x) => {
                match (relation, &left.kind, &right.kind) {
                    (
                        Relation::Equal,
                        ExprKind::Binary(Operator::High, own, level),
                        ExprKind::Binary(Operator::High, other, _),
                    ) if **own == *x => {
                        let (start, end) = block(other, level);
                        (Some(start), Some(end))
                    }
                    _ if **left != *x || !matches!(right.kind, ExprKind::Field(_)) => (None, None),
                    (Relation::Less, ..) => (None, Some((**right).clone())),
                    (Relation::LessOrEqual, ..) => (None, Some(offset(right, 1))),
                    (Relation::Greater, ..) => (Some(offset(right, 1)), None),
                    (Relation::GreaterOrEqual, ..) => (Some((**right).clone()), None),
                    (Relation::Equal | Relation::NotEqual, ..) => (None, None),
                }
            }
            _ => (None, None),
        };
        let is_taken = from.is_some() && bounds.0.is_some() || to.is_some() && bounds.1.is_some();
        if is_taken || bounds == (None, None) {
            rest.push(conjunct.clone());
        } else {
            (from, to) = (from.or(bounds.0), to.or(bounds.1));
        }
    }
    ((from.unwrap_or(whole.0), to.unwrap_or(whole.1)), and(rest))
}
