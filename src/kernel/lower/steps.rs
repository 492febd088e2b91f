//! The meaning of a step: what it writes, and whom it may read.
//!
//! A buffer is a function of the address and an index. After `A[k in a..b] ← v(k), (g(k))`, entry `j` is
//! `if a <= j < b and g(j) then v(j) else A[j]`.
//!
//! That a processor reads at most one other is shown with an unknown address `X`. Each read is checked to
//! be of the processor itself or of `X`, and one of the addresses in the text must do for `X` in all those
//! checks. For `if c then A(p + 1) else A(p - 1)` that is `p + 1` where `c` holds, and `p - 1` elsewhere.

use sheaf_dsl::ir::{Assignment, Expr, Network, RegisterId, Span, Step, Target};

use super::Lowering;
use crate::{ObligationKind, Sort, Term, Terms};

/// The processors that the step being read names, other than its own.
pub(super) struct Partners {
    unknown: Vec<Term>,
    named: Vec<Vec<Term>>,
}

impl<'a> Lowering<'a> {
    /// The value that each register written by a step has afterwards, at its [`crate::Setting::place`].
    pub fn step(&mut self, step: &'a Step) -> Vec<(RegisterId, Term)> {
        self.sheaf = step.sheaf.as_ref();
        let unknown = self.setting.address.iter().map(|_| self.terms.variable(Sort::Int)).collect();
        self.partners = Some(Partners { unknown, named: Vec::new() });
        self.under(self.setting.is_inhabited, |this| {
            let first_check = this.checks.len();
            let assign = |assignment| this.assignment(assignment, step.guard.as_ref());
            let values = step.assignments.iter().map(assign).collect();
            this.check_one_partner(first_check);
            values
        })
    }

    fn assignment(&mut self, assignment: &Assignment, guard: Option<&Expr>) -> (RegisterId, Term) {
        let Assignment { register, target, value } = assignment;
        let index = self.setting.index;
        let (is_written, new) = match target {
            Target::Single => {
                let guard = self.guard(guard);
                (guard, self.under(guard, |this| this.term(value)))
            }
            Target::Entry(entry) => {
                let at = self.term(entry);
                let (guard, new) = self.write_entry(assignment, guard, at, entry.span);
                (formula!(self.terms; guard && (index == at)), new)
            }
            Target::Range { variable, from, to } => {
                let span = from.span;
                let (from, to) = (self.term(from), self.term(to));
                let shadowed = self.frame.locals[variable.0].replace(index);
                let in_range = self.terms.within(index, from, to);
                let (guard, new) = self.wrapping_checks(
                    |this| this.under(in_range, |this| this.write_entry(assignment, guard, index, span)),
                    |terms, check| terms.forall(&[index], check),
                );
                self.frame.locals[variable.0] = shadowed;
                (self.terms.and([in_range, guard]), new)
            }
        };
        let old = self.own(*register);
        (*register, self.terms.choose(is_written, new, old))
    }

    /// The guard and the value for one entry of a target.
    fn write_entry(
        &mut self,
        assignment: &Assignment,
        guard: Option<&Expr>,
        at: Term,
        span: Span,
    ) -> (Term, Term) {
        let guard = self.guard(guard);
        let new = self.under(guard, |this| {
            this.check_entry(assignment.register, at, span);
            this.term(&assignment.value)
        });
        (guard, new)
    }

    pub(super) fn check_entry(&mut self, buffer: RegisterId, index: Term, span: Span) {
        let length = self.setting.lengths[buffer.0].expect("only a buffer has entries");
        let inside = formula!(self.terms; within(index, 0, length));
        self.check(inside, span, ObligationKind::Entry);
    }

    /// In a step, a processor that is read is the reader itself, or its one partner at the end of a link.
    pub(super) fn check_partner(&mut self, other: &[Term], span: Span) {
        let Some(partners) = &mut self.partners else { return };
        if !partners.named.iter().any(|named| named == other) {
            partners.named.push(other.to_vec());
        }
        let is_partner = are_equal(self.terms, other, &partners.unknown);
        let is_own = are_equal(self.terms, other, &self.setting.address);
        let is_linked = self.is_linked(other);
        for (condition, kind) in [(is_linked, ObligationKind::Link), (is_partner, ObligationKind::Partner)] {
            let is_allowed = self.terms.or([is_own, condition]);
            self.check(is_allowed, span, kind);
        }
    }

    /// That a link leads to another address in the machine.
    fn is_linked(&mut self, other: &[Term]) -> Term {
        let (setting, terms) = (self.setting, &mut *self.terms);
        let wraps = match setting.machine.network {
            // On the cube, the checker lets a step name no partner but the one across its sheaf.
            Network::Cube | Network::Complete => return terms.truth(true),
            Network::Mesh => false,
            Network::Toroid => true,
        };
        let mut links = Vec::new();
        for (field, &count) in setting.counts.iter().enumerate() {
            let mut distances = vec![terms.number(1)];
            distances.extend(wraps.then(|| terms.offset(count, -1)));
            for distance in distances {
                for direction in [1, -1] {
                    let mut neighbour = setting.address.clone();
                    neighbour[field] = terms.total([(1, neighbour[field]), (direction, distance)], 0);
                    links.push(are_equal(terms, other, &neighbour));
                }
            }
        }
        terms.or(links)
    }

    /// Replaces the checks that speak of the unknown partner by one: they all pass for some named address.
    fn check_one_partner(&mut self, first_check: usize) {
        let Partners { unknown, named } = self.partners.take().expect("a step is being read");
        let checks = self.checks.split_off(first_check).into_iter();
        let (open, settled): (Vec<_>, Vec<_>) =
            checks.partition(|check| self.terms.mentions(check.formula, &unknown));
        self.checks.extend(settled);
        let Some(last) = open.last() else { return };
        let all_pass = self.terms.and(open.iter().map(|check| check.formula));
        let cases: Vec<_> =
            named.iter().map(|named| self.terms.substitute(all_pass, &unknown, named)).collect();
        let some_case = self.terms.or(cases);
        self.check(some_case, last.span, ObligationKind::Partner);
    }
}

fn are_equal(terms: &mut Terms, these: &[Term], those: &[Term]) -> Term {
    let equations: Vec<_> = these.iter().zip(those).map(|(&this, &that)| terms.equal(this, that)).collect();
    terms.and(equations)
}
