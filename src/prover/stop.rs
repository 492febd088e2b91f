//! Why a tactic stopped. Messages and the log are made from these.

use std::fmt;

use sheaf_kernel::Term;

pub type Outcome = Result<(), Stop>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The solver does not see the claim, and no tactic suits it.
    NoTactic,
    /// These terms are left when the two sides are subtracted.
    Uncancelled(Vec<Remainder>),
    /// The factors of the two sides could not be matched.
    Unmatched,
    Limit(Limit),
    Cancelled,
}

/// A term of a difference that nothing cancels, in the case where it counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remainder {
    /// The variables that it is summed over.
    pub variables: Vec<Term>,
    pub condition: Term,
    pub value: Term,
}

/// One of the [`Limits`](crate::limits::Limits).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    SolverWork,
    Questions,
    Facts,
    Depth,
    Monomials,
    Passes,
    Terms,
}

impl Stop {
    /// Of two reasons for which one claim stays open, the one that tells more.
    pub fn or(self, later: Stop) -> Stop {
        if later.weight() > self.weight() { later } else { self }
    }

    /// How much it tells.
    pub fn weight(&self) -> u8 {
        match self {
            Stop::NoTactic => 0,
            Stop::Limit(_) => 1,
            Stop::Unmatched => 2,
            Stop::Uncancelled(_) => 3,
            Stop::Cancelled => 4,
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::NoTactic => write!(out, "it does not follow from the facts found"),
            Stop::Uncancelled(_) => write!(out, "the two sides do not cancel"),
            Stop::Unmatched => write!(out, "the factors of the two sides do not match"),
            Stop::Limit(limit) => write!(out, "the search reached its limit on {limit}"),
            Stop::Cancelled => write!(out, "the search was cancelled"),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Limit::SolverWork => "the solver's work",
            Limit::Questions => "questions to the solver",
            Limit::Facts => "facts",
            Limit::Depth => "nested claims",
            Limit::Monomials => "terms when multiplying out",
            Limit::Terms => "terms made in one proof",
            Limit::Passes => "rewriting steps",
        })
    }
}
