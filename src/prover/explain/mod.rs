//! Says in words what is left open, and what may help.

pub mod notation;

use sheaf_dsl::ir::{ItemId, ItemKind, Part, Program, RegisterId, Span, StatementKind};

use super::Open;
use sheaf_kernel::{LoopView, Obligation, ObligationKind};

/// A loop after which nothing is known of a register.
pub struct Gap {
    header: Span,
    register: String,
    lemma: Option<u8>,
}

impl Gap {
    pub fn new(view: &LoopView, register: RegisterId) -> Self {
        Gap {
            header: view.repeat.header,
            register: view.setting.machine[register].name.clone(),
            lemma: view.repeat.lemma,
        }
    }

    fn advice(&self, program: &Program) -> String {
        let (line, register) = (program.line(self.header), &self.register);
        match self.lemma {
            Some(lemma) => format!(
                "what the loop on line {line} does to {register} is not L{lemma}; check its guard, or give it an invariant"
            ),
            None => format!(
                "none of L1 to L9 fits what the loop on line {line} does to {register}, so nothing is known of {register} after it; give it an invariant"
            ),
        }
    }
}

pub fn open(
    program: &Program,
    item: ItemId,
    obligation: &Obligation,
    gaps: &[Gap],
    guess: Option<String>,
) -> Open {
    use ObligationKind::*;
    let (kind, span) = (obligation.kind, obligation.span);
    let what = match kind {
        Postcondition if matches!(program[item].kind, ItemKind::Lemma) => "this claim of the lemma holds",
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
        Width => "this width is not negative",
        Argument => "the arguments are ones that this call allows",
        Address => "this address lies inside the machine",
        Sheaf => "this sheaf lies inside its field",
        Divisor => "the divisor is not zero",
        Exponent => "the exponent is not negative",
        BitNumber => "the bit number is not negative",
        Range => "the range is not empty",
        TooLarge => "the rest is right, as the item is too large to follow",
    };
    let is_about_state =
        matches!(kind, Postcondition | Precondition | Assertion | InvariantOnEntry | InvariantKept);
    // A loop matters to the claims after it, and to the contract and invariants around it.
    let mut before = gaps.iter().filter(|gap| kind != Assertion && kind != Precondition || gap.header < span);
    let advice = match kind {
        Termination => Some("give a `decreases` that is at least 0 here and smaller in the call".to_owned()),
        TooLarge => Some("split it into procedures with contracts".to_owned()),
        Guess(_) => guess.as_ref().map(|guess| format!("small runs suggest the invariant {guess}; state it with the lemmas that it needs, or give another")),
        Proposal => Some("give the loop an invariant".to_owned()),
        _ if is_about_state && program.text(span).contains("steps") => uncounted_call(program, item),
        _ if is_about_state => before.next().map(|gap| gap.advice(program)),
        _ => None,
    };
    Open { span, what: what.to_owned(), kind, advice, guess }
}

/// Advice about a callee whose contract says nothing of its steps.
fn uncounted_call(program: &Program, item: ItemId) -> Option<String> {
    let mut callees = vec![];
    program[item].walk(&mut |part| {
        if let Part::Statement(statement) = part
            && let StatementKind::Call { procedure, .. } = statement.kind
        {
            callees.push(&program[procedure]);
        }
    });
    let counts = |claim: &sheaf_dsl::ir::Claim| {
        claim.value.any(&mut |expr| matches!(expr.kind, sheaf_dsl::ir::ExprKind::Steps))
    };
    let silent = callees
        .into_iter()
        .find(|callee| !callee.ensures.is_empty() && !callee.ensures.iter().any(counts))?;
    Some(format!("the contract of {} says nothing of its steps; add `ensures steps = …` to it", silent.name))
}
