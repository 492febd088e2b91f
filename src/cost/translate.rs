//! Turns shared integer expressions and conditions into formulas and facts.

use std::collections::HashMap;

use sheaf_dsl::ir::{
    Argument, Expr, ExprKind, Fold, ItemId, LocalId, Machine, Operator, Program, Relation, Size, Type,
};

use super::formula::{Atom, Facts, Formula, Variable};

/// The variables of one machine and its items, and the values of the functions met so far.
pub struct Translator<'a> {
    pub program: &'a Program,
    pub sizes: Vec<Variable>,
    /// The number of each item's first local.
    first_local: Vec<usize>,
    functions: HashMap<ItemId, Formula>,
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, machine: &Machine) -> Translator<'a> {
        let variable =
            |(number, size): (usize, &Size)| Variable { number, name: size.name.clone(), natural: true };
        let sizes: Vec<_> = machine.sizes.iter().enumerate().map(variable).collect();
        let mut first_local = Vec::new();
        let mut next = sizes.len();
        for item in &program.items {
            first_local.push(next);
            next += item.locals.len();
        }
        Translator { program, sizes, first_local, functions: HashMap::new() }
    }

    pub fn local(&self, item: ItemId, id: LocalId) -> Variable {
        let local = &self.program[item][id];
        let natural = matches!(local.ty, Type::Nat | Type::Bool);
        let name = &local.name;
        let name = if local.ty == Type::Bool { format!("(if {name} then 1 else 0)") } else { name.clone() };
        Variable { number: self.first_local[item.0] + id.0, name, natural }
    }

    pub fn params(&self, item: ItemId) -> Vec<Variable> {
        (0..self.program[item].param_count).map(|i| self.local(item, LocalId(i))).collect()
    }

    /// Makes calls of this function open. Callees must come first, so that nothing recurses.
    pub fn define(&mut self, id: ItemId, facts: &Facts) {
        let item = &self.program[id];
        if let Some(function) = item.function().filter(|_| !item.recursive) {
            let value = self.value(id, &function.value, facts);
            if !value.is_lost() {
                self.functions.insert(id, value);
            }
        }
    }

    /// An expression of the item; a condition is 1 or 0. Whatever is not a shared integer is lost.
    pub fn value(&self, item: ItemId, expr: &Expr, facts: &Facts) -> Formula {
        use ExprKind::*;
        let value = |inner| self.value(item, inner, facts);
        match &expr.kind {
            _ if expr.ty == Type::Carrier => Formula::lost(),
            Int(n) => n.clone().into(),
            Bool(b) => i64::from(*b).into(),
            Size(size) => self.sizes.get(size.0).map_or_else(Formula::lost, Formula::from),
            Local(local) => (&self.local(item, *local)).into(),
            Negate(a) => -&value(a),
            Unary(operator, a) => Atom::Call(operator.spelling().into(), vec![value(a)]).into(),
            Not(_) | Compare(..) | Binary(Operator::And | Operator::Or, ..) => {
                self.indicator(item, expr, true, facts)
            }
            Binary(operator, a, b) => operate(*operator, &value(a), &value(b), facts),
            If(condition, then, otherwise) => {
                let branch =
                    |inner, truth| self.value(item, inner, &self.given(item, condition, truth, facts));
                self.choose(item, condition, &branch(then, true), &branch(otherwise, false), facts)
            }
            Input(..) | Call(..) if expr.ty == Type::Bool && !self.is_open(expr) => Formula::lost(),
            Input(input, args) => {
                Atom::Call(self.program[*input].name.clone(), args.iter().map(value).collect()).into()
            }
            Call(callee, args) => {
                let argument = |arg: &Argument| match arg {
                    Argument::Value(inner) => self.value(item, inner, facts),
                    Argument::Lambda { .. } => Formula::lost(),
                };
                let values = args.iter().map(argument);
                let Some(body) = self.functions.get(callee) else {
                    return Atom::Call(self.program[*callee].name.clone(), values.collect()).into();
                };
                let bindings: Vec<_> = self.params(*callee).into_iter().zip(values).collect();
                facts.substitute(body, &bindings)
            }
            Over(over) if over.fold == Fold::Sum => {
                let variable = self.local(item, over.variable);
                facts.sum(&variable, &value(&over.from), &value(&over.to), &value(&over.body))
            }
            Field(_)
            | Steps
            | Own(_)
            | Across(_)
            | Read { .. }
            | Permutation(_)
            | Apply(..)
            | Neighbour(..)
            | Embed(_)
            | Quantifier(_)
            | Over(_) => Formula::lost(),
        }
    }

    fn is_open(&self, call: &Expr) -> bool {
        matches!(call.kind, ExprKind::Call(callee, _) if self.functions.contains_key(&callee))
    }

    /// `then` where the condition holds and `otherwise` elsewhere.
    pub fn choose(
        &self,
        item: ItemId,
        condition: &Expr,
        then: &Formula,
        otherwise: &Formula,
        facts: &Facts,
    ) -> Formula {
        let common = then.common(otherwise);
        let extra =
            |branch: &Formula, truth| (branch - &common) * self.indicator(item, condition, truth, facts);
        &common + (extra(then, true) + extra(otherwise, false))
    }

    /// 1 where the condition has this truth, and 0 elsewhere.
    fn indicator(&self, item: ItemId, condition: &Expr, truth: bool, facts: &Facts) -> Formula {
        let one = Formula::from(1);
        match &condition.kind {
            ExprKind::Not(a) => self.indicator(item, a, !truth, facts),
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), a, b) => {
                let (a, b) = (self.indicator(item, a, truth, facts), self.indicator(item, b, truth, facts));
                let needs_both = truth == (*operator == Operator::And);
                if needs_both { a * b } else { &a + &b - a * b }
            }
            ExprKind::Compare(relation, a, b) => {
                let lead = self.value(item, a, facts) - self.value(item, b, facts);
                let all_hold = |margins: &Vec<Formula>| {
                    margins.iter().fold(one.clone(), |product, margin| product * facts.holds(margin))
                };
                cases(*relation, truth, &lead)
                    .iter()
                    .fold(Formula::default(), |sum, case| sum + all_hold(case))
            }
            _ if truth => self.value(item, condition, facts),
            _ => one - self.value(item, condition, facts),
        }
    }

    /// The facts, and what follows plainly from the condition having this truth.
    pub fn given(&self, item: ItemId, condition: &Expr, truth: bool, facts: &Facts) -> Facts {
        match &condition.kind {
            ExprKind::Not(a) => self.given(item, a, !truth, facts),
            ExprKind::Binary(operator, a, b)
                if *operator == if truth { Operator::And } else { Operator::Or } =>
            {
                self.given(item, b, truth, &self.given(item, a, truth, facts))
            }
            ExprKind::Compare(relation, a, b) => {
                let lead = self.value(item, a, facts) - self.value(item, b, facts);
                let mut cases = cases(*relation, truth, &lead);
                if cases.len() > 1 {
                    cases.retain(|case| !facts.holds(&case[0]).is_zero());
                }
                let mut facts = facts.clone();
                if cases.len() == 1 {
                    cases.remove(0).into_iter().for_each(|margin| facts.assume(margin));
                }
                facts
            }
            _ => facts.clone(),
        }
    }
}

fn operate(operator: Operator, a: &Formula, b: &Formula, facts: &Facts) -> Formula {
    let two_to = |exponent: &Formula| facts.power(&2.into(), exponent);
    let bit = || facts.modulo(&facts.div(a, &two_to(b)), &2.into());
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply | Operator::And => a * b,
        Operator::Or => a + b - a * b,
        Operator::Divide => Formula::lost(),
        Operator::Power => facts.power(a, b),
        Operator::Div => facts.div(a, b),
        Operator::Mod => facts.modulo(a, b),
        Operator::Max => facts.max(a, b),
        Operator::Min => facts.min(a, b),
        Operator::Xor | Operator::BitAnd | Operator::BitOr => {
            Atom::Call(operator.spelling().into(), vec![a.clone(), b.clone()]).into()
        }
        Operator::Bit => bit(),
        Operator::Low => facts.modulo(a, &two_to(b)),
        Operator::High => facts.div(a, &two_to(b)),
        Operator::Flip => a + (two_to(b) - bit() * two_to(&(b + 1))),
    }
}

/// The disjoint ways for a comparison, whose left side leads by `lead`, to have this truth. In
/// each, some formulas are all at least 0.
fn cases(relation: Relation, truth: bool, lead: &Formula) -> Vec<Vec<Formula>> {
    let (above, below) = (lead - 1, -lead - 1);
    match (relation, truth) {
        (Relation::Equal, true) | (Relation::NotEqual, false) => vec![vec![lead.clone(), -lead]],
        (Relation::Equal, false) | (Relation::NotEqual, true) => vec![vec![above], vec![below]],
        (Relation::Less, true) | (Relation::GreaterOrEqual, false) => vec![vec![below]],
        (Relation::Less, false) | (Relation::GreaterOrEqual, true) => vec![vec![lead.clone()]],
        (Relation::Greater, true) | (Relation::LessOrEqual, false) => vec![vec![above]],
        (Relation::Greater, false) | (Relation::LessOrEqual, true) => vec![vec![-lead]],
    }
}
