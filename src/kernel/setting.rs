//! What stays fixed through the proof of one item: its machine, and what it may rest on.

use std::collections::BTreeSet;

use sheaf_dsl::ir::{Carrier, ItemId, Machine, Program, RegisterId};

use super::{Sort, State, Term, Terms};

pub struct Setting<'p> {
    pub program: &'p Program,
    pub item: ItemId,
    pub machine: &'p Machine,
    pub sizes: Vec<Term>,
    pub widths: Vec<Term>,
    /// The address at which claims are proved. Outside an assertion's own proof, all that is assumed
    /// of it is that it lies in the machine.
    pub address: Vec<Term>,
    /// The item's `decreases`, on entry.
    pub(super) measure: Vec<Term>,
    pub(super) reachable: BTreeSet<ItemId>,
}

/// The items that an item uses, however indirectly.
pub(super) fn reachable(program: &Program, item: ItemId) -> BTreeSet<ItemId> {
    let (mut found, mut stack) = (BTreeSet::new(), program[item].uses.clone());
    while let Some(next) = stack.pop() {
        if found.insert(next) {
            stack.extend(&program[next].uses);
        }
    }
    found
}

impl Setting<'_> {
    pub fn carrier(&self) -> Option<Carrier> {
        self.program[self.item].carrier
    }

    /// Whether the values of a sort form a commutative ring.
    pub fn is_ring(&self, sort: Sort) -> bool {
        sort == Sort::Int || sort == Sort::Carrier && self.carrier() >= Some(Carrier::Ring)
    }

    /// Whether what is proved of another item applies here, and is proved before this one counts.
    fn may_use(&self, other: ItemId) -> bool {
        let (this, used) = (&self.program[self.item], &self.program[other]);
        self.reachable.contains(&other)
            && used.carrier <= this.carrier
            && used.machine.is_none_or(|machine| this.machine == Some(machine))
    }

    /// Whether another item may be relied on without condition.
    pub fn is_settled(&self, other: ItemId) -> bool {
        self.may_use(other) && self.program[other].rank < self.program[self.item].rank
    }

    /// Whether another item may be relied on where its measure is below this one's.
    pub fn is_in_cycle(&self, other: ItemId) -> bool {
        self.may_use(other) && self.program[other].rank == self.program[self.item].rank
    }

    pub fn read(&self, terms: &mut Terms, state: &State, register: RegisterId, address: &[Term]) -> Term {
        terms.apply(state.registers[register.0], address.to_vec(), Sort::of(self.machine[register].ty))
    }

    pub fn inside(&self, terms: &mut Terms, address: &[Term]) -> Term {
        let fields = address.iter().zip(&self.widths);
        let bounds: Vec<_> =
            fields.map(|(&field, &width)| formula!(terms; within(field, 0, pow2(width)))).collect();
        terms.and(bounds)
    }

    /// That a formula about [`Self::address`] holds at every address. Fields that it does not mention
    /// are left out, as each has at least one value.
    pub fn everywhere(&self, terms: &mut Terms, formula: Term) -> Term {
        let fields = self.address.iter().copied().zip(self.widths.iter().copied());
        let (fields, widths): (Vec<_>, Vec<_>) =
            fields.filter(|(field, _)| terms.mentions(formula, &[*field])).unzip();
        let bounds: Vec<_> =
            fields.iter().zip(widths).map(|(&x, width)| formula!(terms; within(x, 0, pow2(width)))).collect();
        let inside = terms.and(bounds);
        let case = terms.implies(inside, formula);
        terms.forall(&fields, case)
    }
}
