//! The closed forms of the lemmas: what a register holds once some of the sheaves are done.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::formula;

use super::effect::Round;
use sheaf_kernel::{Form, LoopView, Op, Sort, Term, Terms};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Idle,
    /// L2 and L4: the source has the bits of this number.
    Copy(Term),
    /// L6.
    Mirror,
    /// L8. Backwards, the upper half is the left operand.
    Combine {
        fold: Fold,
        backwards: bool,
    },
    /// L9: upwards, values move on by this much; downwards, they move back.
    Shift(Term),
}

/// Sheaves on which all rounds do the same.
pub struct Stretch {
    pub from: Term,
    pub to: Term,
    pub mode: Mode,
}

/// A register's value during and after a loop, each with the addresses at which it is right.
pub struct Values {
    pub during: (Term, Term),
    pub after: (Term, Term),
}

impl Values {
    pub fn everywhere(terms: &mut Terms, during: Term, after: Term) -> Self {
        let always = terms.truth(true);
        Values { during: (always, during), after: (always, after) }
    }

    /// These values where `case` holds, and the others elsewhere.
    pub fn or_else(&self, terms: &mut Terms, case: Term, others: &Values) -> Self {
        let (during, after) = (
            terms.choose(case, self.during.1, others.during.1),
            terms.choose(case, self.after.1, others.after.1),
        );
        Values::everywhere(terms, during, after)
    }

    pub fn of(terms: &mut Terms, round: &Round, stretches: &[Stretch]) -> Option<Self> {
        let carries =
            stretches.iter().any(|stretch| matches!(stretch.mode, Mode::Combine { .. } | Mode::Shift(_)));
        if carries && stretches.len() > 1 {
            return None;
        }
        let [during, after] = [false, true].map(|finished| {
            let mut source = round.field;
            for stretch in stretches {
                let edge = match (finished, round.upwards) {
                    (true, true) => stretch.to,
                    (true, false) => stretch.from,
                    (false, _) => clamp(terms, round, stretch),
                };
                let (a, b) = if round.upwards { (stretch.from, edge) } else { (edge, stretch.to) };
                if let Mode::Combine { fold, backwards } = stretch.mode {
                    return subcube(terms, round, (fold, backwards), a, b);
                }
                let change = displacement(terms, round, stretch, a, b);
                source = terms.add(source, change);
            }
            round.at(terms, source)
        });
        Some(Values::everywhere(terms, during, after))
    }
}

/// The border of the sheaves done, kept inside a stretch.
fn clamp(terms: &mut Terms, round: &Round, stretch: &Stretch) -> Term {
    let edge = if stretch.to == round.to { round.edge } else { terms.min(round.edge, stretch.to) };
    if stretch.from == round.from { edge } else { terms.max(edge, stretch.from) }
}

/// How far from the field's value its source lies once the sheaves `a..b` are done.
fn displacement(terms: &mut Terms, round: &Round, stretch: &Stretch, a: Term, b: Term) -> Term {
    let p = round.field;
    let own = formula!(terms; low(p, b) - low(p, a));
    let theirs = match stretch.mode {
        Mode::Copy(source) => formula!(terms; low(source, b) - low(source, a)),
        Mode::Mirror => formula!(terms; pow2(b) - pow2(a) - own),
        Mode::Shift(d) if round.upwards => formula!(terms; low(p - d, b) - low(p - d, a)),
        Mode::Shift(d) if a == stretch.from => formula!(terms; low(p + d, b) - low(p + d, a)),
        Mode::Shift(d) => formula!(terms; low(p - low(p, a) + low(p - d, a) + d, b) - low(p, a)),
        Mode::Idle | Mode::Combine { .. } => own,
    };
    terms.subtract(theirs, own)
}

/// The fold of the values at the addresses that differ from this one in the bits `a..b` only.
fn subcube(terms: &mut Terms, round: &Round, (fold, backwards): (Fold, bool), a: Term, b: Term) -> Term {
    let (p, x) = (round.field, terms.variable(Sort::Int));
    let from = formula!(terms; p - low(p, b));
    let to = formula!(terms; from + pow2(b));
    let there = if backwards { formula!(terms; from + to - 1 - x) } else { x };
    let parts = [from, to, formula!(terms; low(there, a) == low(p, a)), round.at(terms, there)];
    terms.fold(fold, x, parts)
}

/// The form of one loop followed by another on the same register.
pub fn then(terms: &mut Terms, view: &LoopView, first: &Form, second: &Form) -> Form {
    let [during, after] =
        [(first.during, second.during), (first.after, second.after)].map(|(first, second)| {
            (terms.and([first.0, second.0]), reading(terms, &view.setting.address, second.1, first.1))
        });
    Form { register: first.register, during, after }
}

/// A closed form whose register holds `held` at each address.
fn reading(terms: &mut Terms, address: &[Term], form: Term, held: Term) -> Term {
    match (terms[form].op.clone(), &terms[form].parts.clone()[..]) {
        (Op::If, &[case, yes, no]) => {
            let (yes, no) = (reading(terms, address, yes, held), reading(terms, address, no, held));
            terms.choose(case, yes, no)
        }
        (Op::Fold(fold), &[from, to, filter, body]) => {
            let x = terms.variable(Sort::Int);
            let (filter, body) = (terms.at(filter, &[x]), terms.at(body, &[x]));
            let body = reading(terms, address, body, held);
            terms.fold(fold, x, [from, to, filter, body])
        }
        (_, there) => terms.substitute(held, address, there),
    }
}
