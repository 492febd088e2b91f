//! Claims that often hold of integers that are compared, where the values seen show no pattern: extremes,
//! their places, flags and parities. Each speaks of a whole field, as a postcondition would.

use sheaf_dsl::ir::{Expr, Fold, LocalId, Machine, Moment, Operator, RegisterId, Type};

use crate::notation::{
    and, at_most, binary, equal, field, implies, int, less, local, not, offset, over, pow2, read, substitute,
};

/// A register at the processor's own address.
pub fn own(machine: &Machine, register: RegisterId, moment: Moment) -> Expr {
    read(register, moment, (0..machine.fields.len()).map(field).collect(), machine[register].ty)
}

/// About `subject`, along the field `along`. `x` is free to be bound. Of each list, the first that holds is enough.
pub fn claims(machine: &Machine, subject: RegisterId, along: usize, x: LocalId) -> Vec<Vec<Expr>> {
    let integers = || (0..machine.registers.len()).map(RegisterId).filter(|&id| machine[id].ty == Type::Int);
    let (p, extent) = (field(along), pow2(&machine.fields[along].width));
    let at = |register, place: &Expr| {
        substitute(&own(machine, register, Moment::Entry), &[(p.clone(), place.clone())])
    };
    let (value, place) = (own(machine, subject, Moment::Now), local(x));
    let all = (int(0), extent.clone());
    let is_set = |flag: &Expr| not(&equal(flag, &int(0)));

    let (mut totals, mut origins, mut ties) = (Vec::new(), Vec::new(), Vec::new());
    for source in integers() {
        let there = at(source, &place);
        if machine[subject].ty == Type::Int {
            for range in [all.clone(), (int(0), offset(&p, 1)), (p.clone(), extent.clone())] {
                let fold = |fold, body: Expr| over(fold, x, range.clone(), body);
                totals.extend(
                    [Fold::Max, Fold::Min].map(|extreme| equal(&value, &fold(extreme, there.clone()))),
                );
                totals.push(equal(&value, &binary(Operator::Mod, &fold(Fold::Sum, there.clone()), &int(2))));
                totals.extend(
                    [Fold::Exists, Fold::Forall]
                        .map(|test| equal(&is_set(&value), &fold(test, is_set(&there)))),
                );
            }
        }
        for key in integers().filter(|&key| key != subject) {
            let is_best = equal(&there, &own(machine, key, Moment::Now));
            origins.push(over(
                Fold::Exists,
                x,
                all.clone(),
                and([is_best.clone(), equal(&at(subject, &place), &value)]),
            ));
            if machine[subject].ty == Type::Int {
                let is_inside = and([at_most(&int(0), &value), less(&value, &extent)]);
                origins.push(and([is_inside, equal(&at(source, &value), &own(machine, key, Moment::Now))]));
                for rank in [at(subject, &place), place.clone()] {
                    let orders = [at_most(&value, &rank), at_most(&rank, &value)];
                    ties.extend(
                        orders.map(|order| over(Fold::Forall, x, all.clone(), implies(&is_best, &order))),
                    );
                }
            }
        }
    }
    vec![totals, origins, ties]
}
