//! The kernel: the only code that can say "proved". `docs/trust.md` lists its rules.
//!
//! An item becomes a [`Task`], a list of obligations. Each is opened as a [`Goal`], to which a tactic
//! adds facts until the solver sees the conclusion. When all are closed the item is [`Discharged`],
//! and when all that it uses are too, it is a [`Theorem`]. Nothing else builds those types.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#[macro_use]
mod formula;

mod construct;
pub mod facts;
mod goal;
mod hoare;
mod lower;
mod obligation;
mod ring;
mod setting;
mod smt;
mod term;
mod word;

#[cfg(test)]
mod tests;

use sheaf_dsl::ir::{ItemId, Machine, Program};

pub use goal::{Budget, Goal};
pub use lower::{Frame, Lowering, State};
pub use obligation::{Context, Form, Hint, LoopView, Obligation, ObligationKind, Proposal, Propose};
pub use ring::{Difference, Monomial, head};
pub use setting::Setting;
pub use term::{Node, Op, Sort, Symbol, Term, Terms};
pub use word::{Factor, Words};

/// An item that needs more terms than this is not proved.
const MAX_TERMS: usize = 300_000;

static NO_MACHINE: Machine = Machine { sizes: vec![], conditions: vec![], fields: vec![], registers: vec![] };

/// All that must be shown of one item.
pub struct Task<'p> {
    terms: Terms,
    setting: Setting<'p>,
    entry: Context,
    obligations: Vec<Obligation>,
}

/// An obligation that holds.
#[derive(Clone, Copy)]
pub struct Closed<'t>(&'t Obligation);

/// An item whose own obligations hold.
#[derive(Clone, Copy, Debug)]
pub struct Discharged(ItemId);

/// An item that is proved, with all that it rests on.
#[derive(Clone, Copy, Debug)]
pub struct Theorem(ItemId);

impl<'p> Task<'p> {
    pub fn new(program: &'p Program, id: ItemId, propose: Propose) -> Self {
        let (item, mut terms) = (&program[id], Terms::default());
        let machine = item.machine.map_or(&NO_MACHINE, |machine| &program[machine]);
        let [sizes, address] = [machine.sizes.len(), machine.fields.len()]
            .map(|n| (0..n).map(|_| terms.variable(Sort::Int)).collect());
        let reachable = setting::reachable(program, id);
        let mut setting = Setting {
            program,
            item: id,
            machine,
            sizes,
            widths: vec![],
            address,
            measure: vec![],
            reachable,
        };
        let args: Vec<_> = item.params().iter().map(|param| arbitrary(&mut terms, param)).collect();
        let state = State {
            registers: machine.registers.iter().map(|_| terms.symbol()).collect(),
            steps: terms.number(0),
        };
        let frame = Frame::call(&setting, id, &args, &state);
        let mut lowering = Lowering::new(&setting, &mut terms, frame.clone());
        let widths = machine.fields.iter().map(|field| lowering.term(&field.width)).collect();
        let measure = lowering.terms(&item.decreases);
        (setting.widths, setting.measure) = (widths, measure);

        let (context, obligations) = Default::default();
        let propose = &mut |terms: &mut Terms, view: &LoopView| propose(terms, view);
        let mut hoare = hoare::Hoare {
            setting: &setting,
            terms: &mut terms,
            frame,
            context,
            obligations,
            at_one_address: false,
            inlined: 0,
            propose,
        };
        hoare.enter();
        let entry = hoare.context.clone();
        hoare.finish();
        let obligations = hoare.obligations;
        Task { terms, setting, entry, obligations }
    }

    pub fn obligations(&self) -> &[Obligation] {
        &self.obligations
    }

    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    pub fn setting(&self) -> &Setting<'p> {
        &self.setting
    }

    /// What is assumed on entry: `where`, the types and the precondition.
    pub fn entry(&self) -> &Context {
        &self.entry
    }

    /// Lets a tactic work on one obligation, and closes it if the conclusion then follows. `script` is
    /// given each query that the proof rests on.
    pub fn close(
        &self,
        at: usize,
        budget: Budget,
        tactic: impl FnOnce(&mut Goal),
        script: Option<&mut Vec<String>>,
    ) -> Option<Closed<'_>> {
        let obligation = &self.obligations[at];
        let mut goal = Goal::new(self.terms.clone(), &self.setting, obligation, budget);
        tactic(&mut goal);
        let closed = std::ptr::eq(goal.obligation, obligation)
            && goal.infer(&[obligation.conclusion], obligation.conclusion);
        if let Some(scripts) = script.filter(|_| closed) {
            scripts.extend(goal.steps.iter().map(|&step| goal.script(step)));
        }
        closed.then_some(Closed(obligation))
    }

    /// Needs every obligation, in order.
    pub fn discharge(&self, closed: &[Closed]) -> Option<Discharged> {
        let all = closed.len() == self.obligations.len()
            && closed.iter().zip(&self.obligations).all(|(a, b)| std::ptr::eq(a.0, b));
        all.then_some(Discharged(self.setting.item))
    }
}

/// Any value of a parameter's type, or any function of its signature.
fn arbitrary(terms: &mut Terms, param: &sheaf_dsl::ir::Local) -> Term {
    let Some(signature) = &param.signature else { return terms.variable(Sort::of(param.ty)) };
    let (function, args): (_, Vec<_>) =
        (terms.symbol(), signature.iter().map(|&ty| terms.variable(Sort::of(ty))).collect());
    let call = terms.apply(function, args.clone(), Sort::of(param.ty));
    terms.lambda(&args, call)
}

impl Discharged {
    /// For the cache alone: the same text was discharged before, by the same verifier.
    pub fn recall(item: ItemId) -> Self {
        Discharged(item)
    }
}

impl Theorem {
    pub fn item(&self) -> ItemId {
        self.0
    }
}

/// The items that are discharged together with all that they use, however indirectly.
pub fn settle(program: &Program, discharged: &[Discharged]) -> Vec<Theorem> {
    let (mut sound, mut users) = (vec![false; program.items.len()], vec![vec![]; program.items.len()]);
    discharged.iter().for_each(|item| sound[item.0.0] = true);
    program.item_ids().for_each(|user| program[user].uses.iter().for_each(|used| users[used.0].push(user)));
    let mut open: Vec<_> = program.item_ids().filter(|item| !sound[item.0]).collect();
    while let Some(item) = open.pop() {
        open.extend(users[item.0].iter().filter(|user| std::mem::take(&mut sound[user.0])));
    }
    program.item_ids().filter(|item| sound[item.0]).map(Theorem).collect()
}
