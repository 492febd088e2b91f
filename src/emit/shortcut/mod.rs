//! Finds what a procedure on a plain cube leaves in its registers, so that C can get there in O(B) work.
//!
//! `examples/scan.cube` writes `A` and `T`. Of the forms that C has code for, small runs leave
//! `A = prod(x in 0..p + 1: old A(x))` and `T = prod(x in 0..2^q: old A(x))`. Both are added to its
//! postconditions, and they count only if the verifier proves that. How the loops are written plays no part.

mod code;

use sheaf_dsl::ir::{
    Carrier, Claim, Expr, ExprKind, FieldId, Fold, Item, ItemId, Local, LocalId, Machine, Moment, Operator,
    Over, Program, RegisterId, Relation, Step, Type,
};

pub use self::code::{is_wide, start};
use super::Target;
use super::numbers::Numbers;
use super::step::demand::is_shift_of;

/// What the search asks of those who know more.
pub trait Oracle {
    /// Guesses at the procedure's postconditions.
    fn guesses(&mut self) -> Vec<Claim>;
    /// Whether small runs of the procedure meet a postcondition. It may bind the first local that is not taken.
    fn seems_true(&mut self, claim: &Claim) -> bool;
    /// Whether the verifier proves this procedure. The text of the program does not show all its claims.
    fn is_proved(&mut self, program: &Program, procedure: ItemId) -> bool;
}

/// Empty if there is none. No register is written before all that need its old values have been.
#[derive(Default)]
pub struct Shortcut {
    pub results: Vec<Outcome>,
}

/// What one register holds in the end, from the old values of another or of itself.
#[derive(Clone)]
pub struct Outcome {
    pub register: RegisterId,
    pub source: RegisterId,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Fold(Join, Extent),
    /// The value at this address, which is the same for all.
    Broadcast(Expr),
    /// The value at this address, which is the processor's own plus something, round the end.
    Rotation(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Join {
    Sum,
    Product,
    Max,
    Min,
}

/// The processors that a fold runs over, as seen from the one that gets it.
#[derive(Clone, Copy)]
pub enum Extent {
    All,
    UpTo,
    Below,
    From,
    Above,
}

impl Shortcut {
    pub fn find(target: &Target, may_reassociate: bool, oracle: &mut dyn Oracle) -> Shortcut {
        let item = &target.program[target.procedure];
        if !target.may_have_shortcut()
            || !item.requires.iter().all(|claim| claim.guard.iter().chain([&claim.value]).all(is_plain))
        {
            return Shortcut::default();
        }
        let may_round = target.numbers == Numbers::Floats && target.program.steps(&item.body).any(computes);
        if may_round && !may_reassociate {
            return Shortcut::default();
        }
        let search = Search { target, item, machine: target.machine };
        let hints = [item.ensures.clone(), oracle.guesses()].concat();
        let mut found = Vec::new();
        for register in target.program.written(&item.body) {
            let mut candidates = search.moves(register, &hints).into_iter().chain(search.folds(register));
            found.extend(candidates.find(|outcome| oracle.seems_true(&search.claim(outcome))));
        }
        if !found.is_empty() && !search.is_proved(&found, oracle) {
            let is_alone = found.len() == 1;
            found.retain(|outcome| !is_alone && search.is_proved(std::slice::from_ref(outcome), oracle));
        }
        Shortcut { results: in_safe_order(found) }
    }
}

impl Outcome {
    /// Whether the totals that were gathered for an earlier outcome serve this one.
    pub fn shares_totals(&self, earlier: &Outcome) -> bool {
        let joins_alike =
            matches!((&self.form, &earlier.form), (Form::Fold(a, _), Form::Fold(b, _)) if a == b);
        joins_alike && self.source == earlier.source
    }
}

/// Whether a step does more with values of the carrier than to move them.
fn computes(step: &Step) -> bool {
    let takes_carrier = |expr: &Expr| expr.children().iter().any(|operand| operand.ty == Type::Carrier);
    let mut parts = step.exprs().flat_map(Expr::subexpressions);
    parts.any(|part| takes_carrier(part) && !matches!(part.kind, ExprKind::If(..)))
}

/// Whether C can work an expression out at once, from the sizes and the arguments.
fn is_plain(expr: &Expr) -> bool {
    !expr.depends_on_address() && is_arithmetic(expr)
}

fn is_arithmetic(expr: &Expr) -> bool {
    use ExprKind::*;
    expr.subexpressions().all(|part| match part.kind {
        Int(_) | Bool(_) | Size(_) | Field(_) | Local(_) => true,
        Embed(_) | Negate(_) | Not(_) | Unary(..) | Binary(..) | Compare(..) | If(..) => true,
        Steps | Own(_) | Across(_) | Read { .. } | Permutation(_) | Neighbour(..) => false,
        Input(..) | Call(..) | Apply(..) | Over(_) | Quantifier(_) => false,
    })
}

/// Gives nothing if registers need one another's old values.
fn in_safe_order(mut waiting: Vec<Outcome>) -> Vec<Outcome> {
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_needed =
            |register| waiting.iter().any(|other| other.source == register && other.register != register);
        let Some(next) = waiting.iter().position(|outcome| !is_needed(outcome.register)) else {
            return Vec::new();
        };
        ordered.push(waiting.remove(next));
    }
    ordered
}

struct Search<'t, 'a> {
    target: &'t Target<'a>,
    item: &'a Item,
    machine: &'a Machine,
}

impl Search<'_, '_> {
    /// A copy of a register, or a broadcast or rotation from an address that the hints mention.
    fn moves(&self, register: RegisterId, hints: &[Claim]) -> Vec<Outcome> {
        let count = self.machine.fields[0].count();
        let mut forms = vec![Form::Rotation(self.own())];
        for read in hints.iter().flat_map(|hint| hint.value.subexpressions()) {
            let ExprKind::Read { address, moment: Moment::Entry, .. } = &read.kind else { continue };
            let address = &address[0];
            let is_bound =
                |part: &Expr| matches!(part.kind, ExprKind::Local(id) if id.0 >= self.item.param_count);
            if !is_arithmetic(address) || address.subexpressions().any(is_bound) {
                continue;
            }
            if !address.depends_on_address() {
                forms.push(Form::Broadcast(address.clone()));
            } else if let ExprKind::Binary(Operator::Mod, shifted, modulus) = &address.kind
                && **modulus == count
                && is_shift_of(shifted, &ExprKind::Field(FieldId(0)))
            {
                forms.push(Form::Rotation(address.clone()));
            }
        }
        self.outcomes(register, &forms)
    }

    fn folds(&self, register: RegisterId) -> Vec<Outcome> {
        let is_ring = self.item.carrier >= Some(Carrier::Ring);
        let joins: &[Join] = match (self.machine[register].ty, self.target.numbers) {
            (Type::Int | Type::Nat | Type::Bool, _) => &[Join::Sum, Join::Max, Join::Min],
            // In another order, a product may overflow on its way to a factor of 0.
            (Type::Carrier, Numbers::Integers) => {
                if is_ring {
                    &[Join::Sum]
                } else {
                    &[]
                }
            }
            (Type::Carrier, _) => {
                if is_ring {
                    &[Join::Sum, Join::Product]
                } else {
                    &[Join::Product]
                }
            }
        };
        let extents = [Extent::All, Extent::UpTo, Extent::Below, Extent::From, Extent::Above];
        let forms = joins.iter().flat_map(|&join| extents.map(|extent| Form::Fold(join, extent)));
        self.outcomes(register, &Vec::from_iter(forms))
    }

    fn outcomes(&self, register: RegisterId, forms: &[Form]) -> Vec<Outcome> {
        let used: Vec<RegisterId> =
            self.target.program.steps(&self.item.body).flat_map(|step| step.read()).collect();
        let sources = (0..self.machine.registers.len()).map(RegisterId);
        let sources = sources
            .filter(|source| used.contains(source) && self.machine[*source].ty == self.machine[register].ty);
        sources
            .flat_map(|source| forms.iter().map(move |form| Outcome { register, source, form: form.clone() }))
            .collect()
    }

    fn own(&self) -> Expr {
        Expr::new(ExprKind::Field(FieldId(0)), Type::Int, self.item.span)
    }

    fn claim(&self, outcome: &Outcome) -> Claim {
        let (ty, span) = (self.machine[outcome.register].ty, self.item.span);
        let read = |register, moment, address| {
            Expr::new(ExprKind::Read { register, moment, address: vec![address] }, ty, span)
        };
        let result = match &outcome.form {
            Form::Broadcast(address) | Form::Rotation(address) => {
                read(outcome.source, Moment::Entry, address.clone())
            }
            Form::Fold(join, extent) => {
                let variable = LocalId(self.item.locals.len());
                let body = read(
                    outcome.source,
                    Moment::Entry,
                    Expr::new(ExprKind::Local(variable), Type::Int, span),
                );
                let (from, to) = self.bounds(*extent);
                let fold = match join {
                    Join::Sum => Fold::Sum,
                    Join::Product => Fold::Product,
                    Join::Max => Fold::Max,
                    Join::Min => Fold::Min,
                };
                Expr::new(ExprKind::Over(Box::new(Over { fold, variable, from, to, body })), ty, span)
            }
        };
        let now = read(outcome.register, Moment::Now, self.own());
        Claim { value: Expr::compare(Relation::Equal, now, result, span), guard: None, span }
    }

    fn bounds(&self, extent: Extent) -> (Expr, Expr) {
        let span = self.item.span;
        let (first, end) = (Expr::int(0, span), self.machine.fields[0].count());
        let next = Expr::binary(Operator::Add, self.own(), Expr::int(1, span), span);
        match extent {
            Extent::All => (first, end),
            Extent::UpTo => (first, next),
            Extent::Below => (first, self.own()),
            Extent::From => (self.own(), end),
            Extent::Above => (next, end),
        }
    }

    fn is_proved(&self, outcomes: &[Outcome], oracle: &mut dyn Oracle) -> bool {
        let mut program = self.target.program.clone();
        let item = &mut program.items[self.target.procedure.0];
        item.locals.push(Local { name: "x".into(), span: item.span, ty: Type::Int, signature: None });
        item.ensures.extend(outcomes.iter().map(|outcome| self.claim(outcome)));
        oracle.is_proved(&program, self.target.procedure)
    }
}
