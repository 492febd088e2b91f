//! What one round of a loop does to a register, however the round is written.

use sheaf_dsl::ir::{RegisterId, Statement, StatementKind};
use sheaf_kernel::formula;

use crate::syntax::applications;
use crate::unify::isolate;
use sheaf_kernel::{LoopView, Lowering, Op, Sort, Term, Terms};

/// A round of more steps is not looked into.
const MAX_STEPS: usize = 12;

/// A round in which a register depends only on itself, here and across one sheaf.
pub struct Round {
    pub register: RegisterId,
    /// Its value after the round, with `sheaf` in place of the counter.
    pub value: Term,
    pub own: Term,
    pub across: Term,
    /// The address field that the sheaf lies in.
    pub field: Term,
    pub sheaf: Term,
    /// The loop takes the sheaves `from..to`.
    pub from: Term,
    pub to: Term,
    pub upwards: bool,
    /// In terms of the counter, the border between the sheaves that are done and the others.
    pub edge: Term,
}

/// The value of each register after some statements of a round, at the address, in terms of the values before it.
pub fn of_block(terms: &mut Terms, view: &LoopView, block: &[Statement]) -> Option<Vec<Term>> {
    let before = reads(terms, view);
    run(terms, view, block, before, &mut 0)
}

fn reads(terms: &mut Terms, view: &LoopView) -> Vec<Term> {
    let (setting, state) = (view.setting, &view.frame.now);
    (0..state.registers.len()).map(|at| setting.held(terms, state, RegisterId(at))).collect()
}

fn run(
    terms: &mut Terms,
    view: &LoopView,
    block: &[Statement],
    mut values: Vec<Term>,
    steps: &mut usize,
) -> Option<Vec<Term>> {
    for statement in block {
        let mut lowering = Lowering::new(view.setting, terms, view.frame.clone());
        match &statement.kind {
            StatementKind::Step(step) => {
                *steps = Some(*steps + 1).filter(|&steps| steps <= MAX_STEPS)?;
                let (assigned, before) = (lowering.step(step), values.clone());
                assigned
                    .into_iter()
                    .for_each(|(register, value)| values[register.0] = compose(terms, view, value, &before));
            }
            StatementKind::If { condition, then, otherwise } => {
                let condition = lowering.term(condition);
                let (yes, no) = (
                    run(terms, view, then, values.clone(), steps)?,
                    run(terms, view, otherwise, values, steps)?,
                );
                values = yes.into_iter().zip(no).map(|(yes, no)| terms.choose(condition, yes, no)).collect();
            }
            StatementKind::For(_) | StatementKind::Call { .. } => return None,
            StatementKind::Evaluate { .. }
            | StatementKind::Snapshot { .. }
            | StatementKind::Assert { .. }
            | StatementKind::Use { .. }
            | StatementKind::Witness(_)
            | StatementKind::Take { .. }
            | StatementKind::Unfold(_) => {}
        }
    }
    Some(values)
}

/// Replaces the registers that a value reads by what they hold.
fn compose(terms: &mut Terms, view: &LoopView, value: Term, held: &[Term]) -> Term {
    let (mut from, mut to) = (vec![], vec![]);
    for read in applications(terms, &[value]) {
        if let Some(register) =
            view.frame.now.registers.iter().position(|&symbol| terms[read].op == Op::Apply(symbol))
        {
            from.push(read);
            let place = view.setting.place(RegisterId(register));
            to.push(terms.substitute(held[register], &place, &terms[read].parts.clone()));
        }
    }
    let value = terms.substitute(value, &from, &to);
    let twice = |term: Term| match (&terms[term].op, &terms[term].parts[..]) {
        (Op::Flip, &[inner, bit]) if terms[inner].op == Op::Flip && terms[inner].parts[1] == bit => {
            Some((term, terms[inner].parts[0]))
        }
        _ => None,
    };
    let (from, to): (Vec<_>, Vec<_>) = terms.subterms(value).into_iter().filter_map(twice).unzip();
    terms.substitute(value, &from, &to)
}

impl Round {
    pub fn new(
        terms: &mut Terms,
        view: &LoopView,
        effects: &[Term],
        register: RegisterId,
        end: Term,
    ) -> Option<Round> {
        if view.setting.machine[register].length.is_some() {
            return None;
        }
        let before = reads(terms, view);
        let (value, own) = (effects[register.0], before[register.0]);
        let changes = |read: &Term| {
            (0..before.len()).any(|at| effects[at] != before[at] && terms[before[at]].op == terms[*read].op)
        };
        let others: Vec<_> =
            applications(terms, &[value]).into_iter().filter(|read| changes(read) && *read != own).collect();
        let &[across] = &others[..] else { return None };
        let moved: Vec<_> = terms[across]
            .parts
            .iter()
            .zip(&view.setting.address)
            .filter(|(there, here)| there != here)
            .collect();
        let &[(&flipped, &field)] = &moved[..] else { return None };
        (terms[across].op == terms[own].op
            && terms[flipped].op == Op::Flip
            && terms[flipped].parts[0] == field)
            .then_some(())?;

        let (bit, sheaf, counter) = (terms[flipped].parts[1], terms.variable(Sort::Int), view.counter);
        let counter_value = isolate(terms, counter, bit, sheaf)?;
        let shift = terms.subtract(bit, counter);
        let rising = !terms.mentions(shift, &[counter]);
        let edge = terms.offset(bit, i32::from(!rising));
        let [first, last] = [view.from, end].map(|at| terms.substitute(edge, &[counter], &[at]));
        let (from, to) = if rising { (first, last) } else { (last, first) };
        let [value, across] =
            [value, across].map(|term| terms.substitute(term, &[counter], &[counter_value]));
        Some(Round {
            register,
            value,
            own,
            across,
            field,
            sheaf,
            from,
            to,
            upwards: rising != view.repeat.reverse,
            edge,
        })
    }

    /// The register before the loop, with another value in the field.
    pub fn at(&self, terms: &mut Terms, field: Term) -> Term {
        terms.substitute(self.own, &[self.field], &[field])
    }

    /// Where the round copies from the neighbour, if everywhere else it keeps the value.
    pub fn copies(&self, terms: &mut Terms, value: Term) -> Option<Term> {
        match (&terms[value].op, &terms[value].parts[..]) {
            _ if value == self.own || value == self.across => Some(terms.truth(value == self.across)),
            (Op::If, &[case, yes, no]) if !terms.mentions(case, &[self.own, self.across]) => {
                let (yes, no) = (self.copies(terms, yes)?, self.copies(terms, no)?);
                Some(either(terms, case, yes, no))
            }
            _ => None,
        }
    }

    /// Where the round may change the value, as far as that does not depend on the value.
    pub fn acts(&self, terms: &mut Terms, value: Term) -> Term {
        match (&terms[value].op, &terms[value].parts[..]) {
            (Op::If, &[case, yes, no]) if !terms.mentions(case, &[self.own, self.across]) => {
                let (yes, no) = (self.acts(terms, yes), self.acts(terms, no));
                either(terms, case, yes, no)
            }
            (Op::If, &[case, _, no]) if no == self.own => {
                let mut conjuncts = terms.conjuncts(case);
                conjuncts.retain(|&conjunct| !terms.mentions(conjunct, &[self.own, self.across]));
                terms.and(conjuncts)
            }
            _ => terms.truth(value != self.own),
        }
    }
}

/// `if case then yes else no`, as a conjunction where it is one.
fn either(terms: &mut Terms, case: Term, yes: Term, no: Term) -> Term {
    match (terms.as_truth(yes), terms.as_truth(no)) {
        (_, Some(false)) => formula!(terms; case && yes),
        (Some(false), _) => formula!(terms; (!case) && no),
        _ => terms.choose(case, yes, no),
    }
}
