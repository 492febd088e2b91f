//! Walks the procedures once, for all sizes: the steps of each, and the order of each loop's sheaves.
//!
//! A step counts 1, a block adds up its statements, and a loop sums its body over the counter. So
//! `for s in 0..q { for m in 0..s + 1 { S } }` takes the sum of `s + 1` over `0..q`, which is
//! `(q^2 + q) div 2`. A call puts its arguments into the formula of the callee.

use std::collections::HashMap;

use sheaf_dsl::ir::{
    Expr, ExprKind, FieldKind, ItemId, ItemKind, Loop, Machine, Part, Program, Span, Statement, StatementKind,
};

use super::formula::{Atom, Facts, Formula};
use super::order::{self, Crossing, Order};
use super::recurrence;
use super::translate::Translator;

/// A block that crosses more sheaves than this, through its calls, is treated like one with a loop.
const MAX_CROSSINGS: usize = 64;

/// A procedure and all that it calls. Formulas hold wherever `where` and the preconditions do.
pub struct Analysis<'a> {
    pub translator: Translator<'a>,
    /// Callees come before their callers.
    pub procedures: Vec<ItemId>,
    pub loops: Vec<LoopOrder>,
    summaries: HashMap<ItemId, Summary>,
    /// The lowest address bit of each field.
    offsets: Vec<Formula>,
    /// Of the fields of bits, and the product of the counts of the others.
    pub address_bits: Formula,
    pub counts: Formula,
    pub is_plain_cube: bool,
    /// What the formula of the first procedure takes for granted.
    pub granted: Facts,
}

pub struct LoopOrder {
    pub procedure: ItemId,
    pub header: Span,
    pub order: Order,
}

#[derive(Clone, Default)]
struct Summary {
    steps: Formula,
    /// The steps that read across a sheaf, in order, but for those in inner loops.
    crossings: Vec<Crossing>,
    /// Whether an inner loop or a recursion crosses sheaves too.
    nested: bool,
}

impl Summary {
    fn append(&mut self, next: Summary) {
        self.steps = &self.steps + &next.steps;
        self.nested |= next.nested;
        self.crossings.extend(next.crossings);
        self.crossings.dedup_by(|a, b| a.sheaf == b.sheaf);
        if self.crossings.len() > MAX_CROSSINGS {
            self.crossings.clear();
            self.nested = true;
        }
    }
}

impl<'a> Analysis<'a> {
    pub fn new(program: &'a Program, machine: &Machine, entry: ItemId) -> Analysis<'a> {
        let mut analysis = Analysis {
            translator: Translator::new(program, machine),
            procedures: vec![],
            loops: vec![],
            summaries: HashMap::new(),
            offsets: vec![Formula::default(); machine.fields.len()],
            address_bits: Formula::default(),
            counts: 1.into(),
            is_plain_cube: machine.is_plain_cube(),
            granted: Facts::default(),
        };
        let mut items: Vec<ItemId> = program.with_uses(entry).collect();
        items.sort_by_key(|&item| (program[item].rank, item));
        let mut facts = Facts::default();
        for &item in &items {
            analysis.translator.define(item, &facts.with_fresh_budget());
        }
        for &item in &items {
            program[item].walk(&mut |part| {
                if let Part::Expr(natural @ Expr { kind: ExprKind::Unary(..), .. }) = part {
                    facts.assume(analysis.translator.value(item, natural, &facts.with_fresh_budget()));
                }
            });
        }
        for condition in &machine.conditions {
            facts = analysis.translator.given(entry, condition, true, &facts);
        }
        for (i, field) in machine.fields.iter().enumerate().rev() {
            let width = analysis.translator.value(entry, &field.extent, &facts);
            analysis.offsets[i] = analysis.address_bits.clone();
            match field.kind {
                FieldKind::Bits => analysis.address_bits = &analysis.address_bits + &width,
                FieldKind::Counted => analysis.counts = &analysis.counts * &width,
            }
            facts.assume(width);
        }
        for item in items.into_iter().filter(|&item| matches!(program[item].kind, ItemKind::Procedure)) {
            let mut facts = facts.with_fresh_budget();
            for claim in program[item].requires.iter().filter(|claim| claim.guard.is_none()) {
                facts = analysis.translator.given(item, &claim.value, true, &facts);
            }
            analysis.summarise(item, &facts);
            if item == entry {
                analysis.granted = facts;
            }
        }
        // The order of the sheaves matters only to the networks that stand in for a plain cube.
        if !analysis.is_plain_cube {
            analysis.loops.clear();
        }
        analysis
    }

    /// Lost where there is no formula.
    pub fn steps(&self, procedure: ItemId) -> &Formula {
        &self.summaries[&procedure].steps
    }

    fn summarise(&mut self, id: ItemId, facts: &Facts) {
        let procedure = &self.translator.program[id];
        let mut summary = Summary::default();
        for statement in procedure.body.chunks(1) {
            summary.append(self.block(id, statement, &facts.with_fresh_budget()));
        }
        if procedure.recursive {
            let steps = recurrence::solve(&summary.steps, &self.translator.params(id), facts);
            summary.steps = steps.unwrap_or_else(Formula::lost);
        }
        self.procedures.push(id);
        self.summaries.insert(id, summary);
    }

    fn block(&mut self, item: ItemId, statements: &[Statement], facts: &Facts) -> Summary {
        let mut summary = Summary::default();
        for statement in statements {
            summary.append(match &statement.kind {
                StatementKind::Step(step) => {
                    let crossing = step.sheaf.as_ref().map(|sheaf| Crossing {
                        sheaf: &self.offsets[sheaf.field.0] + self.translator.value(item, &sheaf.bit, facts),
                        span: statement.span,
                    });
                    Summary { steps: 1.into(), crossings: crossing.into_iter().collect(), nested: false }
                }
                StatementKind::For(repeat) => self.repeat(item, repeat, facts),
                StatementKind::If { condition, then, otherwise } => {
                    let in_then = self.translator.given(item, condition, true, facts);
                    let mut then = self.block(item, then, &in_then);
                    let in_otherwise = self.translator.given(item, condition, false, facts);
                    let otherwise = self.block(item, otherwise, &in_otherwise);
                    let steps = self.translator.choose(item, condition, &then.steps, &otherwise.steps, facts);
                    then.append(otherwise);
                    Summary { steps, ..then }
                }
                StatementKind::Call { procedure, args } => self.call(item, *procedure, args, facts),
                StatementKind::Evaluate { .. }
                | StatementKind::Snapshot { .. }
                | StatementKind::Assert { .. }
                | StatementKind::Use { .. }
                | StatementKind::Witness(_)
                | StatementKind::Take { .. }
                | StatementKind::Unfold(_) => {
                    continue;
                }
            });
        }
        summary
    }

    fn repeat(&mut self, item: ItemId, repeat: &Loop, facts: &Facts) -> Summary {
        let counter = self.translator.local(item, repeat.counter);
        let from = self.translator.value(item, &repeat.from, facts);
        let to = self.translator.value(item, &repeat.to, facts);
        let mut inside = facts.clone();
        inside.assume(Formula::from(&counter) - &from);
        inside.assume(&to - Formula::from(&counter) - 1);

        let place = self.loops.len();
        let body = self.block(item, &repeat.body, &inside);
        let order = match body.nested {
            true => Order::Outer,
            false => order::of(&body.crossings, &counter, repeat.reverse, &inside),
        };
        self.loops.insert(place, LoopOrder { procedure: item, header: repeat.header, order });
        let steps = facts.sum(&counter, &from, &to, &body.steps);
        Summary { steps, crossings: vec![], nested: order != Order::Local }
    }

    fn call(&self, item: ItemId, callee: ItemId, args: &[Expr], facts: &Facts) -> Summary {
        let values = args.iter().map(|arg| self.translator.value(item, arg, facts));
        let Some(summary) = self.summaries.get(&callee) else {
            // An argument of no interest to the count must not lose it.
            let known =
                |value: Formula| if value.is_lost() { Atom::Call("?".into(), vec![]).into() } else { value };
            let steps = if callee == item {
                Atom::Steps(item, values.map(known).collect()).into()
            } else {
                Formula::lost()
            };
            return Summary { steps, crossings: vec![], nested: true };
        };
        let values: Vec<_> = self.translator.params(callee).into_iter().zip(values).collect();
        let crossing = |c: &Crossing| Crossing { sheaf: facts.substitute(&c.sheaf, &values), span: c.span };
        Summary {
            steps: facts.substitute(&summary.steps, &values),
            crossings: summary.crossings.iter().map(crossing).collect(),
            nested: summary.nested,
        }
    }
}
