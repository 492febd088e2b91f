//! Says in words what is left open, and what may help. Advice is given only where the goal bears it out.

mod diagnosis;
mod names;
mod notation;

use sheaf_dsl::ir::{Claim, ExprKind, ItemKind, Part, Program, RegisterId, Span, StatementKind};
use sheaf_kernel::{Form, Goal, Label, LoopView, Obligation, ObligationKind, Setting, Term, Terms};

pub use self::diagnosis::Diagnosis;
use self::notation::Writer;
use crate::Open;
use crate::stop::{Remainder, Stop};

/// What is known of a loop once its lemmas and guesses are in.
pub struct LoopSummary {
    pub header: Span,
    /// The number after `by L`.
    pub lemma: Option<u8>,
    /// The registers that it writes and that nothing describes.
    pub unknown: Vec<RegisterId>,
}

/// An obligation that stays open, with all that is needed to explain it.
pub struct Failure<'a> {
    pub setting: &'a Setting<'a>,
    pub obligation: &'a Obligation,
    pub diagnosis: Option<&'a Diagnosis>,
    pub loops: &'a [LoopSummary],
    /// The text of the guess that is open, if it is one.
    pub guess: Option<String>,
}

impl Failure<'_> {
    pub fn explained(self) -> Open {
        let Obligation { span, kind, .. } = *self.obligation;
        let diagnosis = self.diagnosis.filter(|_| kind != ObligationKind::TooLarge);
        let notes = diagnosis.map_or(Vec::new(), |diagnosis| self.notes(diagnosis));
        Open { span, what: self.what().to_owned(), kind, notes, advice: self.advice(), guess: self.guess }
    }

    fn is_in_lemma(&self) -> bool {
        matches!(self.setting.program[self.setting.item].kind, ItemKind::Lemma)
    }

    fn what(&self) -> &'static str {
        use ObligationKind::*;
        match self.obligation.kind {
            Postcondition if self.is_in_lemma() => "this claim of the lemma holds",
            Postcondition => "this postcondition holds",
            Precondition => "this call meets its precondition",
            Assertion | Question => "this assertion holds",
            Witness => "some values meet this condition",
            InvariantOnEntry => "the invariant holds before the first round",
            InvariantKept => "the invariant is kept by a round",
            Proposal => "this loop does what the lemma that its guard suggests says",
            Guess(_) => "this loop does what it was seen to do on small machines",
            Termination => "this call's measure falls and is not negative",
            Associative => "the function is associative",
            Commutative => "the function is commutative",
            NaturalResult => "the result is not negative",
            Width => "this width or length is not negative",
            Argument => "the arguments are ones that this call allows",
            Address => "this address lies inside the machine",
            Entry => "this entry lies inside its buffer",
            Link => "the network has a link to this processor",
            Partner => "this step reads at most one other processor",
            Operand => "this function is defined at its operands",
            Sheaf => "this sheaf lies inside its field",
            Divisor => "the divisor is not zero",
            Exponent => "the exponent is not negative",
            BitNumber => "the bit number is not negative",
            Range => "the range is not empty",
            TooLarge => "the rest is right, as the item is past the limit on the size of a proof",
        }
    }

    fn notes(&self, diagnosis: &Diagnosis) -> Vec<String> {
        let mut moments: Vec<(String, Vec<&str>)> = Vec::new();
        for (name, label) in &diagnosis.states {
            let moment = self.moment(*label);
            match moments.iter_mut().find(|(known, _)| *known == moment) {
                Some((_, names)) => names.push(name),
                None => moments.push((moment, vec![name])),
            }
        }
        let states = moments.iter().map(|(moment, names)| format!("{} {moment}", names.join(", "))).collect();
        let lists = [
            ("goal:", vec![diagnosis.goal.clone()]),
            ("case:", Vec::from_iter(diagnosis.case.clone())),
            ("left:", diagnosis.left.clone()),
            ("known:", diagnosis.known.clone()),
            ("with:", states),
        ];
        let mut notes = Vec::new();
        for (heading, lines) in lists {
            let headings = std::iter::once(heading).chain(std::iter::repeat(""));
            notes.extend(headings.zip(lines).map(|(heading, line)| format!("{heading:6} {line}")));
        }
        match diagnosis.stop {
            Stop::Limit(_) | Stop::Unmatched => notes.push(diagnosis.stop.to_string()),
            Stop::NoTactic | Stop::Uncancelled(_) | Stop::Cancelled => {}
        }
        notes
    }

    fn moment(&self, label: Label) -> String {
        match label {
            Label::Round(_, header) => format!("as at the start of a round of {}", self.statement(header)),
            Label::After(_, span) => format!("as after {}", self.statement(span)),
            Label::Steps(span) => format!("as in or after {}", self.statement(span)),
            Label::Local(..) | Label::Entry(_) => "as on entry".to_owned(),
        }
    }

    fn loop_at(&self, span: Span) -> Option<&LoopSummary> {
        self.loops.iter().find(|summary| summary.header == span)
    }

    fn statement(&self, span: Span) -> String {
        let line = self.setting.program.line(span);
        if self.loop_at(span).is_some() { format!("the loop on line {line}") } else { format!("line {line}") }
    }

    fn advice(&self) -> String {
        let kind = self.obligation.kind;
        if let Some(guess) = &self.guess {
            return format!(
                "small runs suggest the invariant {guess}; state it with the lemmas that it needs, or give another"
            );
        }
        let reads = self.diagnosis.iter().flat_map(|diagnosis| &diagnosis.reads);
        let gap = reads.into_iter().find_map(|&(label, is_described)| self.gap(label, is_described));
        let general = match kind {
            ObligationKind::TooLarge => return "split it into procedures with contracts".to_owned(),
            ObligationKind::Termination => {
                "give a `decreases` that is at least 0 here and smaller in the call"
            }
            ObligationKind::Proposal => "give the loop an invariant",
            ObligationKind::InvariantKept => {
                "if the goal does not follow from what is known, say more in the invariants; \
                 if it does, `assert` the steps to it, or `use` a lemma"
            }
            _ if self.is_in_lemma() => {
                "`assert` the steps of the argument, `use` a lemma, or for induction `use` this one on smaller arguments"
            }
            _ => {
                "if the goal does not follow from what is known, a contract or an invariant must say more; \
                 if it does, `assert` the steps to it, or `use` a lemma"
            }
        };
        gap.unwrap_or_else(|| general.to_owned())
    }

    /// Advice about a state that the goal reads, if nothing is known of it.
    fn gap(&self, label: Label, is_described: bool) -> Option<String> {
        let Setting { program, machine, .. } = self.setting;
        let span = label.place()?;
        let line = program.line(span);
        let register = match label {
            Label::After(register, _) | Label::Round(register, _) => Some(register),
            Label::Steps(_) | Label::Local(..) | Label::Entry(_) => None,
        };
        let subject = register.map_or("`steps`", |register| &machine[register].name);
        let Some(summary) = self.loop_at(span) else {
            let callee = callee_at(program, span).filter(|_| !is_described)?;
            return Some(format!(
                "the goal depends on {subject}, of which the contract of `{callee}` says nothing; add an `ensures` to it"
            ));
        };
        let is_unknown = register.map_or(!is_described, |register| summary.unknown.contains(&register));
        is_unknown.then(|| match (summary.lemma, register) {
            (Some(lemma), Some(_)) => format!(
                "what the loop on line {line} does to {subject} is not L{lemma}; check its guard, or give it an invariant"
            ),
            (None, Some(_)) => format!(
                "the goal depends on {subject}, and nothing was found of what the loop on line {line} does to it; give the loop an invariant"
            ),
            (_, None) => uncounted_call(program, span).unwrap_or_else(|| {
                format!("the rounds of the loop on line {line} are not seen to cost the same; give it an invariant about `steps`")
            }),
        })
    }
}

/// The procedures that are called, each with the place of the call.
fn calls(program: &Program) -> Vec<(Span, &sheaf_dsl::ir::Item)> {
    let mut calls = Vec::new();
    for item in &program.items {
        item.walk(&mut |part| {
            if let Part::Statement(statement) = part
                && let StatementKind::Call { procedure, .. } = statement.kind
            {
                calls.push((statement.span, &program[procedure]));
            }
        });
    }
    calls
}

fn callee_at(program: &Program, span: Span) -> Option<&str> {
    calls(program).into_iter().find(|(place, _)| *place == span).map(|(_, callee)| callee.name.as_str())
}

/// Advice about a call in a loop, if the callee's contract says nothing of its steps.
fn uncounted_call(program: &Program, header: Span) -> Option<String> {
    let mut extent = None;
    for item in &program.items {
        item.walk(&mut |part| {
            if let Part::Statement(statement) = part
                && matches!(&statement.kind, StatementKind::For(repeat) if repeat.header == header)
            {
                extent = Some(statement.span);
            }
        });
    }
    let is_inside = |call: Span| {
        extent.is_some_and(|all| all.file == call.file && (all.start..all.end).contains(&call.start))
    };
    let counts = |claim: &Claim| claim.value.any(&mut |expr| matches!(expr.kind, ExprKind::Steps));
    let mut callees =
        calls(program).into_iter().filter(|&(call, _)| is_inside(call)).map(|(_, callee)| callee);
    let silent = callees.find(|callee| !callee.ensures.is_empty() && !callee.ensures.iter().any(counts))?;
    Some(format!(
        "the contract of `{}` says nothing of its steps; add `ensures steps = …` to it",
        silent.name
    ))
}

/// What a closed form says of a register after its loop. A register's value before the loop is written `A₀`.
pub fn form(terms: &Terms, view: &LoopView, form: &Form) -> String {
    let mut writer = Writer::new(terms, view.setting);
    writer.names.start_from(&view.frame.now);
    let address: Vec<_> = view.setting.address.iter().map(|&field| writer.write(field)).collect();
    let (place, value) = form.after;
    format!(
        "{}({}) = {}",
        view.setting.machine[form.register].name,
        address.join(", "),
        writer.claim(value, place)
    )
}

/// A term of a goal, for the log.
pub fn written(goal: &Goal, term: Term) -> String {
    Writer::new(&goal.terms, goal.setting).write(term)
}

pub fn written_remainders(goal: &Goal, remainders: &[Remainder]) -> String {
    let mut writer = Writer::new(&goal.terms, goal.setting);
    remainders.iter().map(|remainder| writer.remainder(remainder)).collect::<Vec<_>>().join("; ")
}
