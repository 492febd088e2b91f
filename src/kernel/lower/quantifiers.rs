//! Quantifiers over whole types.
//!
//! A variable that ranges over functions is a term of a function's sort, which can only be called. So
//! `exists(w in fn(int): ring: w(0) = 1)` becomes `¬∀w. ¬(Call(w, 0) = 1)`, and an instance puts a `Lambda`
//! in the place of `w`.

use sheaf_dsl::ir::{Expr, LocalId, Type};

use super::Lowering;
use crate::{Op, Sort, Term};

impl Lowering<'_> {
    /// That `body` holds for all, or for some, values of the locals. It must be defined for all.
    pub(crate) fn quantifier(&mut self, is_universal: bool, locals: &[LocalId], body: &Expr) -> Term {
        let outer = self.frame.locals.clone();
        let variables: Vec<_> = locals.iter().map(|&local| self.bind_value_or_function(local)).collect();
        let typed = self.in_their_types(locals);
        let body = self.wrapping_checks(
            |this| this.under(typed, |this| this.term(body)),
            |terms, check| terms.forall(&variables, check),
        );
        self.frame.locals = outer;
        if is_universal {
            let case = self.terms.implies(typed, body);
            self.terms.forall(&variables, case)
        } else {
            let case = self.terms.and([typed, body]);
            self.terms.exists(&variables, case)
        }
    }

    /// That those of these locals that are declared `nat` are not negative.
    pub(crate) fn in_their_types(&mut self, locals: &[LocalId]) -> Term {
        let item = &self.setting.program[self.frame.item];
        let natural = locals.iter().filter(|&&local| item[local].ty == Type::Nat);
        let bounds: Vec<_> = natural.map(|&local| self.terms.not_negative(self.local(local))).collect();
        self.terms.and(bounds)
    }

    fn bind_value_or_function(&mut self, local: LocalId) -> Term {
        let declared = &self.setting.program[self.frame.item][local];
        let Some(signature) = &declared.signature else { return self.bind(local) };
        let function = self.terms.variable(Sort::Function(signature.len(), declared.ty));
        let args: Vec<_> = signature.iter().map(|&ty| self.terms.variable(Sort::of(ty))).collect();
        let call = self.terms.node(Op::Call, [&[function], &args[..]].concat(), Sort::of(declared.ty));
        self.frame.locals[local.0] = Some(self.terms.lambda(&args, call));
        function
    }
}
