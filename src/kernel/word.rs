//! The rule for an associative operation: a product in a monoid, or a user's function.
//!
//! Each side of an equation is a word of factors. A tactic lays the factors out along the integers.
//! The sides are equal if they agree at each place, and the layout keeps the factors in order, which
//! does not matter when the operation commutes.

use sheaf_dsl::ir::Fold;

use crate::term::ArenaId;
use crate::{Goal, Op, Sort, Symbol, Term, Terms, facts};

const MAX_FACTORS: usize = 64;

/// A fold of the operation, or a single value, that is part of its word where `condition` holds.
#[derive(Clone, Copy)]
pub struct Factor {
    pub condition: Term,
    pub value: Term,
    pub is_fold: bool,
}

pub struct Words {
    /// Of the goal that they were made for.
    arena: ArenaId,
    claim: Term,
    given: Term,
    fold: Fold,
    /// Of a product.
    identity: Option<Term>,
    commutes: bool,
    sides: [Vec<Factor>; 2],
}

/// An equation that follows once its premises are shown.
pub struct Layout {
    arena: ArenaId,
    claim: Term,
    premises: Vec<Term>,
}

impl Words {
    pub fn new(goal: &mut Goal, given: Term, fold: Fold, left: Term, right: Term) -> Option<Self> {
        let (setting, terms) = (goal.own_setting, &mut goal.terms);
        let sort = terms[left].sort;
        let (identity, commutes) = match fold {
            Fold::Product if sort != Sort::Bool => (Some(terms.literal(1, sort)), setting.is_ring(sort)),
            Fold::Function(id)
                if setting.is_settled(id) && setting.are_arguments(terms, id, &[left, right]) =>
            {
                (None, setting.program[id].function().filter(|function| function.associative)?.commutative)
            }
            _ => return None,
        };
        let claim = formula!(terms; given => (left == right));
        let mut words =
            Words { arena: terms.id(), claim, given, fold, identity, commutes, sides: Default::default() };
        for (side, term) in [left, right].into_iter().enumerate() {
            words.flatten(terms, side, given, term)?;
        }
        Some(words)
    }

    pub fn sides(&self) -> &[Vec<Factor>; 2] {
        &self.sides
    }

    fn flatten(&mut self, terms: &mut Terms, side: usize, condition: Term, value: Term) -> Option<()> {
        let node = terms[value].clone();
        let joins = match node.op {
            Op::Multiply | Op::Product => self.fold == Fold::Product,
            Op::Apply(Symbol::Function(id)) => {
                let takes_two =
                    node.parts.len() == 2 && node.parts.iter().all(|&part| terms.is_value(part, node.sort));
                self.fold == Fold::Function(id) && takes_two
            }
            _ => false,
        };
        if let (Op::If, &[case, yes, no]) = (&node.op, &node.parts[..]) {
            let (then, otherwise) =
                (formula!(terms; condition && case), formula!(terms; condition && (!case)));
            self.flatten(terms, side, then, yes)?;
            self.flatten(terms, side, otherwise, no)?;
        } else if joins {
            node.parts.iter().try_for_each(|&part| self.flatten(terms, side, condition, part))?;
        } else if terms.as_truth(condition) != Some(false) {
            self.sides[side].push(Factor { condition, value, is_fold: node.op == Op::Fold(self.fold) });
        }
        (self.sides[side].len() <= MAX_FACTORS).then_some(())
    }

    /// Whether a factor, moved by `offset`, has a value other than the identity at `place`; and that value.
    pub fn at(&self, terms: &mut Terms, factor: Factor, offset: Term, place: Term) -> (Term, Term) {
        let (x, condition) = (terms.subtract(place, offset), factor.condition);
        let (mut taken, mut value) = if factor.is_fold {
            terms.fold_at(factor.value, x)
        } else {
            (formula!(terms; x == 0), factor.value)
        };
        while let (Op::If, &[case, yes, no]) = (&terms[value].op, &terms[value].parts[..]) {
            (taken, value) = match self.identity {
                Some(one) if no == one => (formula!(terms; taken && case), yes),
                Some(one) if yes == one => (formula!(terms; taken && (!case)), no),
                _ => break,
            };
        }
        (
            if Some(value) == self.identity {
                terms.truth(false)
            } else {
                formula!(terms; condition && taken)
            },
            value,
        )
    }

    /// Moves each factor by its offset: a fold from its own range, and a single value from 0.
    pub fn lay_out(&self, terms: &mut Terms, offsets: &[Vec<Term>; 2]) -> Layout {
        terms.expect_arena(self.arena);
        offsets.iter().for_each(|side| terms.expect_values(side, Sort::Int));
        // New, so that neither an offset nor a hypothesis mentions them.
        let (x, y, given) = (terms.variable(Sort::Int), terms.variable(Sort::Int), self.given);
        let mut premises = vec![];
        let [(left_any, left), (right_any, right)] = [0, 1].map(|side| {
            let (mut any, mut joined) = (terms.truth(false), self.identity);
            for (at, &factor) in self.sides[side].iter().enumerate() {
                if !self.commutes {
                    let (later, _) = self.at(terms, factor, offsets[side][at], y);
                    premises.push(formula!(terms; (any && later) => (x < y)));
                }
                if self.identity.is_none() && factor.is_fold {
                    let inhabited = facts::inhabited(terms, factor.value);
                    premises.push(terms.implies(factor.condition, inhabited));
                }
                let (taken, value) = self.at(terms, factor, offsets[side][at], x);
                let before = joined.unwrap_or(value);
                let both = if self.commutes { terms.combine(self.fold, before, value) } else { value };
                joined = Some(formula!(terms; choose(taken, choose(any, both, value), before)));
                any = terms.or([any, taken]);
            }
            (any, joined)
        });
        premises.push(match (left, right) {
            (Some(left), Some(right)) if self.identity.is_some() => formula!(terms; given => (left == right)),
            (Some(left), Some(right)) => {
                formula!(terms; (left_any == right_any) && (left_any => (left == right)))
            }
            _ => terms.not(given),
        });
        Layout { arena: self.arena, claim: self.claim, premises }
    }
}

impl Layout {
    /// The last says that the sides agree at each place.
    pub fn premises(&self) -> &[Term] {
        &self.premises
    }

    pub fn conclude(&self, goal: &mut Goal) -> bool {
        goal.terms.expect_arena(self.arena);
        goal.infer(&self.premises, self.claim)
    }
}
