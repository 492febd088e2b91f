//! Claims that often hold of integers that are compared, where the values seen show no pattern: extremes,
//! their places, flags and parities. Each speaks of a whole field, as a postcondition would.

use sheaf_dsl::ir::{Claim, Expr, Fold, LocalId, Machine, Moment, Operator, RegisterId, Type};

use crate::notation::{
    and, at_most, binary, equal, field, implies, int, less, local, not, offset, over, read, substitute,
};

/// A register at the processor's own address.
pub fn own(machine: &Machine, register: RegisterId, moment: Moment) -> Expr {
    read(register, moment, (0..machine.fields.len()).map(field).collect(), machine[register].ty)
}

pub struct Stock<'p> {
    pub machine: &'p Machine,
    /// Free to be bound.
    pub variable: LocalId,
}

/// Gives the first of some claims that holds, as it stands or in a local version.
pub type Choose<'a> = &'a mut dyn FnMut(&[Expr]) -> Option<Claim>;

impl Stock<'_> {
    /// What holds of a register along one of some fields.
    pub fn claims(&self, subject: RegisterId, fields: &[usize], choose: Choose) -> Vec<Claim> {
        for &along in fields.iter().filter(|_| self.machine[subject].length.is_none()) {
            if let Some(total) = choose(&self.totals(subject, along)) {
                return vec![total];
            }
            // Otherwise the register may travel with the extreme of another.
            for key in self.integers().filter(|&key| key != subject) {
                for source in self.integers() {
                    if choose(&self.extremes(key, source, along)).is_some() {
                        let lists = self.companions(subject, (key, source), along);
                        return lists.iter().filter_map(|wholes| choose(wholes)).collect();
                    }
                }
            }
        }
        Vec::new()
    }

    fn integers(&self) -> impl Iterator<Item = RegisterId> {
        (0..self.machine.registers.len())
            .map(RegisterId)
            .filter(|&id| self.machine[id].ty == Type::Int && self.machine[id].length.is_none())
    }

    fn old_at(&self, register: RegisterId, along: usize, place: &Expr) -> Expr {
        substitute(&own(self.machine, register, Moment::Entry), &[(field(along), place.clone())])
    }

    /// The whole field, a prefix and a suffix.
    fn ranges(&self, along: usize) -> [(Expr, Expr); 3] {
        let (p, extent) = (field(along), self.machine.fields[along].count());
        [(int(0), extent.clone()), (int(0), offset(&p, 1)), (p, extent)]
    }

    fn extremes(&self, subject: RegisterId, source: RegisterId, along: usize) -> Vec<Expr> {
        let (value, there) =
            (own(self.machine, subject, Moment::Now), self.old_at(source, along, &local(self.variable)));
        let of_range = |range: (Expr, Expr)| {
            [Fold::Max, Fold::Min]
                .map(|fold| equal(&value, &over(fold, self.variable, range.clone(), there.clone())))
        };
        self.ranges(along).into_iter().flat_map(of_range).collect()
    }

    fn totals(&self, subject: RegisterId, along: usize) -> Vec<Expr> {
        let value = own(self.machine, subject, Moment::Now);
        let is_set = |flag: &Expr| not(&equal(flag, &int(0)));
        let mut totals = Vec::new();
        for source in self.integers().filter(|_| value.ty == Type::Int) {
            totals.extend(self.extremes(subject, source, along));
            let there = self.old_at(source, along, &local(self.variable));
            for range in self.ranges(along) {
                let fold = |fold, body: Expr| over(fold, self.variable, range.clone(), body);
                totals.push(equal(&value, &binary(Operator::Mod, &fold(Fold::Sum, there.clone()), &int(2))));
                totals.extend(
                    [Fold::Exists, Fold::Forall]
                        .map(|test| equal(&is_set(&value), &fold(test, is_set(&there)))),
                );
            }
        }
        totals
    }

    /// Where `subject` came from, and how a tie is broken, if `key` is the extreme of the old `source`.
    fn companions(
        &self,
        subject: RegisterId,
        (key, source): (RegisterId, RegisterId),
        along: usize,
    ) -> [Vec<Expr>; 2] {
        let (value, best) = (own(self.machine, subject, Moment::Now), own(self.machine, key, Moment::Now));
        let (place, [all, ..]) = (local(self.variable), self.ranges(along));
        let is_best = equal(&self.old_at(source, along, &place), &best);
        let came_along = equal(&self.old_at(subject, along, &place), &value);
        let mut origins =
            vec![over(Fold::Exists, self.variable, all.clone(), and([is_best.clone(), came_along]))];
        let mut ties = Vec::new();
        if value.ty == Type::Int {
            let is_inside = and([at_most(&all.0, &value), less(&value, &all.1)]);
            origins.push(and([is_inside, equal(&self.old_at(source, along, &value), &best)]));
            for rank in [self.old_at(subject, along, &place), place] {
                let orders = [at_most(&value, &rank), at_most(&rank, &value)];
                ties.extend(
                    orders.map(|order| {
                        over(Fold::Forall, self.variable, all.clone(), implies(&is_best, &order))
                    }),
                );
            }
        }
        [origins, ties]
    }
}
