//! Tells ASCEND and DESCEND loops (Preparata and Vuillemin, 1981) from those that jump about.
//!
//! A round that crosses the sheaves `2*m` and `2*m + 1` is followed by one that begins at `2*m + 2`.
//! No crossing in that chain is below the one before it, so the loop ascends.

use sheaf_dsl::ir::Span;

use super::formula::{Facts, Formula, Variable};

/// A step that reads across this bit of the whole address.
#[derive(Clone)]
pub struct Crossing {
    pub sheaf: Formula,
    pub span: Span,
}

/// The order in which a loop takes its sheaves, at every size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Ascend,
    Descend,
    OneSheaf,
    /// No step reads across a sheaf.
    Local,
    /// The sheaves are crossed by inner loops, which have orders of their own.
    Outer,
    /// Neither order could be shown; this step is the first to leave them.
    Unordered(Span),
}

/// The order of a loop whose body makes these crossings.
pub fn of(crossings: &[Crossing], counter: &Variable, reverse: bool, facts: &Facts) -> Order {
    let Some(first) = crossings.first() else { return Order::Local };
    let stride = if reverse { -1 } else { 1 };
    let next_round = [(counter.clone(), Formula::from(counter) + stride)];
    let again = Crossing { sheaf: facts.substitute(&first.sheaf, &next_round), span: first.span };

    // The drift from round to round sets the direction that the steps within a round must keep.
    let (mut rises, mut falls) = (true, true);
    let pairs = crossings.iter().zip(crossings[1..].iter().chain([&again]));
    for (before, after) in [(first, &again)].into_iter().chain(pairs) {
        rises &= facts.at_least(&after.sheaf, &before.sheaf);
        falls &= facts.at_least(&before.sheaf, &after.sheaf);
        if !rises && !falls {
            let wraps = std::ptr::eq(after, &again);
            return Order::Unordered(if wraps { before.span } else { after.span });
        }
    }
    match (rises, falls) {
        (true, true) => Order::OneSheaf,
        (true, false) => Order::Ascend,
        (false, _) => Order::Descend,
    }
}
