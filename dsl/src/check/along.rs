//! Calls along a field.

use super::scope::Scope;
use super::{Checker, error};
use crate::diagnostic::{Checked, Problem};
use crate::ir::*;
use crate::syntax::Range;
use crate::syntax::tree::{self, Mention};

pub(super) struct Along;

impl Scope<'_, '_> {
    pub(super) fn along(&mut self, _: ItemId, _: &tree::Along, _: &[Expr], range: Range) -> Checked<()> {
        self.checker.alongs.insert(self.span(range), Along);
        Err(error(range, "calls along a field are not supported"))
    }

    pub(super) fn needs_along(&self, _: ItemId, mention: &Mention) -> Box<Problem> {
        error(mention.range, format!("`{}` is written for another machine", mention.name.text))
    }
}

impl Checker<'_> {
    pub(super) fn make_copies(&mut self, _: &[Vec<ItemId>]) {}
}
