//! From items whose own obligations hold to theorems.

use sheaf_dsl::ir::{ItemId, Program};

use crate::self_contained;

/// An item whose own obligations hold. It borrows its program, which cannot change meanwhile.
#[derive(Clone, Copy)]
pub struct Discharged<'p> {
    pub(crate) program: &'p Program,
    pub(crate) item: ItemId,
}

/// An item of the program given to [`settle`] that is proved, with all that it rests on.
#[derive(Clone, Copy, Debug)]
pub struct Theorem(ItemId);

impl Discharged<'_> {
    pub fn item(&self) -> ItemId {
        self.item
    }
}

impl Theorem {
    pub fn item(&self) -> ItemId {
        self.0
    }
}

/// The items of this program that are discharged together with all that they use, however indirectly.
pub fn settle(program: &Program, discharged: &[Discharged]) -> Vec<Theorem> {
    let of_this_program = discharged.iter().filter(|discharged| std::ptr::eq(discharged.program, program));
    let items = of_this_program.map(|discharged| discharged.item).collect();
    self_contained(program, items).into_iter().map(Theorem).collect()
}
