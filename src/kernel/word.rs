//! The rule for an associative operation: a product in a monoid, or a user's function.
//!
//! Each side of an equation is a word of factors. A tactic lays the factors out along the integers.
//! The sides are equal if they agree at each place, and the layout keeps the factors in order, which
//! does not matter when the operation commutes.
//!
//! For `a * prod(x in 0..n: g(x)) = prod(x in 0..n + 1: if x = 0 then a else g(x - 1))`, the fold on the
//! left is moved by 1 and the rest by 0:
//!
//! ```text
//! place    0    1      2      …    n
//! left     a    g(0)   g(1)   …    g(n - 1)
//! right    a    g(0)   g(1)   …    g(n - 1)
//! ```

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

/// What one side has at a place.
struct Column {
    is_occupied: Term,
    /// `None` for a side with neither factors nor an identity.
    value: Option<Term>,
}

impl Words {
    /// Starts to prove, where `given` holds, that `left = right`.
    pub fn new(goal: &mut Goal, given: Term, fold: Fold, left: Term, right: Term) -> Option<Self> {
        let (setting, terms) = (goal.own_setting, &mut goal.terms);
        let sort = terms[left].sort;
        let (identity, commutes) = match fold {
            Fold::Product if sort != Sort::Bool => (Some(terms.literal(1, sort)), setting.commutes(sort)),
            Fold::Function(id) => {
                let function = setting.program[id].function()?;
                let has_laws = function.associative && setting.is_settled(id);
                if !has_laws || !setting.are_arguments(terms, id, &[left, right]) {
                    return None;
                }
                (None, function.commutative)
            }
            Fold::Product | Fold::Sum | Fold::Max | Fold::Min | Fold::Forall | Fold::Exists => return None,
        };
        let claim = formula!(terms; given => (left == right));
        let sides = Default::default();
        let mut words = Words { arena: terms.id(), claim, given, fold, identity, commutes, sides };
        words.flatten(terms, 0, given, left)?;
        words.flatten(terms, 1, given, right)?;
        Some(words)
    }

    pub fn sides(&self) -> &[Vec<Factor>; 2] {
        &self.sides
    }

    /// Appends the factors of a value to a side.
    fn flatten(&mut self, terms: &mut Terms, side: usize, condition: Term, value: Term) -> Option<()> {
        let node = terms.shared_node(value);
        if let (Op::If, &[case, yes, no]) = (&node.op, &node.parts[..]) {
            let then = formula!(terms; condition && case);
            let otherwise = formula!(terms; condition && (!case));
            self.flatten(terms, side, then, yes)?;
            self.flatten(terms, side, otherwise, no)?;
        } else if self.is_operation(terms, value) {
            for &part in &node.parts {
                self.flatten(terms, side, condition, part)?;
            }
        } else if terms.as_truth(condition) != Some(false) {
            self.sides[side].push(Factor { condition, value, is_fold: node.op == Op::Fold(self.fold) });
        }
        (self.sides[side].len() <= MAX_FACTORS).then_some(())
    }

    fn is_operation(&self, terms: &Terms, value: Term) -> bool {
        let node = &terms[value];
        if let Fold::Function(id) = self.fold {
            let is_operand = |&part: &Term| terms.is_value(part, node.sort);
            let joins_two = node.parts.len() == 2 && node.parts.iter().all(is_operand);
            node.op == Op::Apply(Symbol::Function(id)) && joins_two
        } else {
            matches!(node.op, Op::Multiply | Op::Product)
        }
    }

    /// Whether a factor, moved by `offset`, has a value other than the identity at `place`; and that value.
    pub fn at(&self, terms: &mut Terms, factor: Factor, offset: Term, place: Term) -> (Term, Term) {
        let x = terms.subtract(place, offset);
        let (mut taken, mut value) = if factor.is_fold {
            terms.fold_at(factor.value, x)
        } else {
            (formula!(terms; x == 0), factor.value)
        };
        while let (Op::If, &[case, yes, no]) = (&terms[value].op, &terms[value].parts[..]) {
            (taken, value) = match self.identity {
                Some(one) if no == one => (formula!(terms; taken && case), yes),
                Some(one) if yes == one => (formula!(terms; taken && (!case)), no),
                Some(_) | None => break,
            };
        }
        if Some(value) == self.identity {
            return (terms.truth(false), value);
        }
        (terms.and([factor.condition, taken]), value)
    }

    /// Moves each factor by its offset: a fold from its own range, and a single value from 0.
    pub fn lay_out(&self, terms: &mut Terms, offsets: &[Vec<Term>; 2]) -> Layout {
        terms.expect_arena(self.arena);
        // New, so that neither an offset nor a hypothesis mentions them.
        let places = [terms.variable(Sort::Int), terms.variable(Sort::Int)];
        let mut premises = Vec::new();
        let [left, right] =
            [0, 1].map(|side| self.column(terms, &self.sides[side], &offsets[side], places, &mut premises));
        let (given, left_is_occupied, right_is_occupied) = (self.given, left.is_occupied, right.is_occupied);
        premises.push(match (left.value, right.value) {
            (Some(left), Some(right)) if self.identity.is_some() => formula!(terms; given => (left == right)),
            (Some(left), Some(right)) => {
                formula!(terms; (left_is_occupied == right_is_occupied) && (left_is_occupied => (left == right)))
            }
            (None, _) | (_, None) => terms.not(given),
        });
        Layout { arena: self.arena, claim: self.claim, premises }
    }

    /// Joins what the factors of a side have at the place `x`. Adds the premises that no factor has a
    /// place `y` at or before that of an earlier one, and that a fold with no identity is not empty.
    fn column(
        &self,
        terms: &mut Terms,
        factors: &[Factor],
        offsets: &[Term],
        [x, y]: [Term; 2],
        premises: &mut Vec<Term>,
    ) -> Column {
        let mut is_occupied = terms.truth(false);
        let mut joined = self.identity;
        for (at, &factor) in factors.iter().enumerate() {
            if !self.commutes {
                let (is_at_y, _) = self.at(terms, factor, offsets[at], y);
                premises.push(formula!(terms; (is_occupied && is_at_y) => (x < y)));
            }
            if self.identity.is_none() && factor.is_fold {
                let inhabited = facts::inhabited(terms, factor.value);
                premises.push(terms.implies(factor.condition, inhabited));
            }
            let (is_at_x, value) = self.at(terms, factor, offsets[at], x);
            let before = joined.unwrap_or(value);
            let both = if self.commutes { terms.combine(self.fold, before, value) } else { value };
            joined = Some(formula!(terms; choose(is_at_x, choose(is_occupied, both, value), before)));
            is_occupied = terms.or([is_occupied, is_at_x]);
        }
        Column { is_occupied, value: joined }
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
