//! The points at which a maximum or minimum is compared with its values.
//!
//! Those values are often read from a copy of the register that the claim names, so that matching
//! applications finds none of these points.

use sheaf_kernel::{Op, Sort, Term, Terms, formula};

use crate::workspace::Workspace;

pub struct Point {
    pub value: Term,
    pub age: u32,
}

/// Where to instantiate an extreme's bound, or a quantifier of the conclusion, inside which the extremes
/// may be hidden.
pub fn points(workspace: &mut Workspace, forall: Term) -> Vec<Point> {
    let Workspace { goal, index, limits, .. } = workspace;
    if !limits.is_full() {
        return Vec::new();
    }
    let terms = &mut goal.terms;
    let extreme = index.extremes.get(&forall).copied();
    let has_one_variable = terms[terms[forall].parts[0]].op == Op::Lambda(vec![Sort::Int]);
    if extreme.is_none() && !(has_one_variable && terms.mentions(goal.obligation.conclusion, &[forall])) {
        return Vec::new();
    }

    let mut points = Vec::new();
    for &witness in index.witnesses.iter().flatten().filter(|_| !index.extremes.is_empty()) {
        let age = index.age(witness);
        if age <= 1 && terms[witness].sort == Sort::Int {
            let value = extreme.map_or(witness, |extreme| through_filter(terms, extreme, witness));
            points.push(Point { value, age });
        }
    }
    let mut plain = Vec::new();
    if let Some(extreme) = extreme {
        plain.push(terms[extreme].parts[0]);
        plain.extend(index.points.iter().filter(|&&point| terms[point].parts.is_empty()));
    }
    plain.extend(&goal.setting.address);
    points.extend(plain.into_iter().map(|value| Point { value, age: 0 }));
    points
}

/// The point, with the low bits that a fold over a subcube asks for.
fn through_filter(terms: &mut Terms, fold: Term, point: Term) -> Term {
    let x = terms.variable(Sort::Int);
    let filter = terms.at(terms[fold].parts[2], &[x]);
    let (Op::Equal, &[a, b]) = (&terms[filter].op, &terms[filter].parts[..]) else { return point };
    let (tested, wanted) = if terms.mentions(a, &[x]) { (a, b) } else { (b, a) };
    let (Op::Low, &[value, level]) = (&terms[tested].op, &terms[tested].parts[..]) else { return point };
    if value != x || terms.mentions(wanted, &[x]) || terms.mentions(level, &[x]) {
        return point;
    }
    formula!(terms; point - low(point, level) + wanted)
}
