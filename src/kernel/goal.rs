//! One obligation being proved. A tactic adds facts and asks questions; whatever it does, the
//! solver is told only the hypotheses and what follows from them.

use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Carrier, ItemId, ItemKind, Type};
use sheaf_solver::{Answer, Solver};

use crate::facts::{self, Fact};
use crate::smt::Encoder;
use crate::{Frame, Lowering, Obligation, ObligationKind, Op, Setting, Sort, State, Symbol, Term, Terms};

#[derive(Clone, Copy)]
pub struct Budget {
    /// z3's resource units for one query.
    pub per_query: u32,
    /// No query is started once all of them have used this many.
    pub total: u32,
    pub seed: u32,
}

/// Like its [`Terms`], a goal has no size, so a tactic cannot put another in its place.
pub struct Goal<'a, Seal: ?Sized = [()]> {
    /// For the tactic to read, like `obligation`. The rules go by `own_setting` and `own_kind`, which it
    /// cannot assign to.
    pub setting: &'a Setting<'a>,
    pub obligation: &'a Obligation,
    pub(crate) own_setting: &'a Setting<'a>,
    own_kind: ObligationKind,
    /// True wherever the hypotheses hold and the conclusion fails, whatever the variables that those do
    /// not mention. The proof is by contradiction.
    known: Vec<Term>,
    /// `known`, and what the solver has shown to follow.
    valid: FxHashSet<Term>,
    /// What the proof rests on: this much of `known` implies this formula.
    steps: Vec<(usize, Term)>,
    dialogue: Dialogue,
    pub terms: Terms<Seal>,
}

/// What has passed between a goal and its solver.
struct Dialogue {
    budget: Budget,
    solver: Option<Solver>,
    encoder: Encoder,
    /// How much of what is known the solver has been told.
    told: usize,
    /// For each formula that was asked about, the constant that is true where it is false.
    denials: FxHashMap<Term, String>,
}

impl<'a> Goal<'a> {
    pub(crate) fn new(
        terms: &Terms,
        setting: &'a Setting<'a>,
        obligation: &'a Obligation,
        budget: Budget,
    ) -> Box<Self> {
        let dialogue = Dialogue {
            budget,
            solver: None,
            encoder: Encoder::default(),
            told: 0,
            denials: FxHashMap::default(),
        };
        let mut goal: Box<Self> = Box::new(Goal {
            setting,
            obligation,
            own_setting: setting,
            own_kind: obligation.kind,
            known: obligation.context.hypotheses.clone(),
            valid: FxHashSet::default(),
            steps: Vec::new(),
            dialogue,
            terms: Terms::fork_of(terms),
        });
        let denied = goal.terms.not(obligation.conclusion);
        goal.known.push(denied);
        goal.valid.extend(&goal.known);
        goal
    }

    /// Lets a tactic work on a question of its own, which is part of no proof. The terms that it makes
    /// are kept in `terms`; what it learns is not.
    pub fn ask<T>(
        terms: &mut Terms,
        setting: &'a Setting<'a>,
        question: &'a Obligation,
        budget: Budget,
        tactic: impl FnOnce(&mut Goal<'a>) -> T,
    ) -> T {
        let mut goal = Goal::new(terms, setting, question, budget);
        let answer = tactic(&mut goal);
        terms.catch_up_with(&mut goal.terms);
        answer
    }

    /// Adds a fact that was made of this goal's terms, and returns its formula.
    pub fn learn(&mut self, fact: Fact) -> Term {
        let formula = fact.formula(&self.terms);
        self.know(formula)
    }

    fn know(&mut self, formula: Term) -> Term {
        if self.terms.as_truth(formula) != Some(true) && self.valid.insert(formula) {
            self.known.push(formula);
        }
        formula
    }

    pub fn is_known(&self, formula: Term) -> bool {
        self.valid.contains(&formula) || self.terms.as_truth(formula) == Some(true)
    }

    /// How many formulas are known.
    pub fn facts(&self) -> usize {
        self.known.len()
    }

    pub fn is_spent(&self) -> bool {
        self.dialogue.budget.total == 0
    }

    pub fn holds(&mut self, formula: Term) -> bool {
        self.which_hold(&[formula])[0]
    }

    /// For each formula, whether the solver shows that it follows from what is known.
    pub fn which_hold(&mut self, formulas: &[Term]) -> Vec<bool> {
        let open: Vec<_> = formulas.iter().copied().filter(|&formula| !self.is_known(formula)).collect();
        if !open.is_empty() && !self.is_spent() {
            self.valid.extend(self.dialogue.consequences(&self.terms, &self.known, open));
        }
        formulas.iter().map(|&formula| self.is_known(formula)).collect()
    }

    /// The conclusion of a kernel rule is known once its premises hold.
    pub(crate) fn infer(&mut self, premises: &[Term], conclusion: Term) -> bool {
        let open: Vec<_> = premises.iter().copied().filter(|&premise| !self.is_known(premise)).collect();
        let open = self.terms.and(open);
        if !self.holds(open) {
            return false;
        }
        let shown = self.terms.and(premises.iter().copied());
        self.steps.push((self.known.len(), shown));
        self.know(conclusion);
        true
    }

    /// Each step of the proof as a script of its own, which a solver should find unsatisfiable.
    pub(crate) fn scripts(&self) -> impl Iterator<Item = String> {
        self.steps.iter().map(|&(known, shown)| {
            let denied = [("fails".into(), shown)];
            let text = Encoder::default().encode(&self.terms, &self.known[..known], &denied);
            format!("(set-logic QF_UFLIA)\n(set-info :status unsat)\n{text}(assert fails)\n(check-sat)\n")
        })
    }

    /// A lemma at some arguments, and for all values of those left out. Returns what is learnt.
    pub fn lemma(&mut self, id: ItemId, args: &[Option<Term>]) -> Option<Term> {
        let lemma = &self.own_setting.program[id];
        let ItemKind::Lemma = lemma.kind else { return None };
        let mut general = Vec::new();
        let mut values = Vec::new();
        for (param, arg) in lemma.params().iter().zip(args) {
            let value = arg.unwrap_or_else(|| self.terms.variable(Sort::of(param.ty)));
            general.extend(arg.is_none().then_some(value));
            values.push(value);
        }
        let applies = self.applies(id, &values)?;
        let mut call = self.call(id, &values)?;
        let claims: Vec<_> = lemma.ensures.iter().map(|claim| call.claim(claim)).collect();
        let claims = self.terms.and(claims);
        let statement = self.terms.implies(applies, claims);
        let statement = self.terms.forall(&general, statement);
        Some(self.know(statement))
    }

    /// A call equals the function's body where it meets the precondition; returns those two. In a
    /// function's own proof this may serve only its laws, on which its termination does not rest.
    pub fn unfold(&mut self, call: Term) -> Option<(Term, Term)> {
        let setting = self.own_setting;
        let Op::Apply(Symbol::Function(id)) = self.terms[call].op else { return None };
        let function = setting.program[id].function()?;
        let is_law = matches!(self.own_kind, ObligationKind::Associative | ObligationKind::Commutative);
        let is_being_proved = id == setting.item || setting.is_in_cycle(id);
        let is_allowed = setting.is_settled(id) || is_law && is_being_proved;
        if !is_allowed {
            return None;
        }
        let args = self.terms[call].parts.clone();
        let mut lowering = self.call(id, &args)?;
        let met = lowering.precondition();
        let body = lowering.term(&function.value);
        let definition = formula!(self.terms; met => (call == body));
        self.know(definition);
        Some((met, body))
    }

    /// A function or table that is declared to give a `nat` does so. Returns what is learnt.
    pub fn natural(&mut self, call: Term) -> Option<Term> {
        let program = self.own_setting.program;
        let Op::Apply(symbol) = self.terms[call].op else { return None };
        let (result, function) = match symbol {
            Symbol::Input(id) => (program[id].result, None),
            Symbol::Function(id) => (program[id].function()?.result, Some(id)),
            Symbol::Fresh(_) => return None,
        };
        if result != Type::Nat {
            return None;
        }
        let applies = match function {
            Some(function) => self.applies(function, &self.terms[call].parts.clone())?,
            None => self.terms.truth(true),
        };
        let natural = formula!(self.terms; applies => (0 <= call));
        Some(self.know(natural))
    }

    /// The laws of a field, for one product or inverse. Returns what is learnt.
    pub fn field_law(&mut self, term: Term) -> Option<Term> {
        if self.own_setting.carrier() != Some(Carrier::Field) {
            return None;
        }
        let law = facts::field(&mut self.terms, term);
        Some(self.learn(law))
    }

    /// Where what is proved of a function or lemma applies to these arguments: they meet its
    /// precondition, and in a cycle the measure falls.
    fn applies(&mut self, item: ItemId, args: &[Term]) -> Option<Term> {
        let is_settled = self.own_setting.is_settled(item);
        if !is_settled && !self.own_setting.is_in_cycle(item) {
            return None;
        }
        let mut call = self.call(item, args)?;
        let met = call.precondition();
        let falls = if is_settled { call.terms.truth(true) } else { call.falls() };
        Some(self.terms.and([met, falls]))
    }

    /// Reads a function or lemma with these for its parameters, if they are of the right types.
    fn call(&mut self, item: ItemId, args: &[Term]) -> Option<Lowering<'_>> {
        let setting = self.own_setting;
        if !setting.are_arguments(&self.terms, item, args) {
            return None;
        }
        let state = State { registers: Vec::new(), steps: self.terms.number(0) };
        Some(Lowering::new(setting, &mut self.terms, Frame::call(setting, item, args, &state)))
    }
}

impl Dialogue {
    /// Those of the formulas that the solver shows to follow from what is known.
    fn consequences(&mut self, terms: &Terms, known: &[Term], mut open: Vec<Term>) -> Vec<Term> {
        let text = self.news(terms, known, &open);
        let solver = self.solver.get_or_insert_with(|| Solver::new(self.budget.seed));
        if text.is_some_and(|text| solver.assert(&text).is_err()) {
            self.budget.total = 0;
        }
        let mut shown = Vec::new();
        let mut spent = solver.spent();
        while self.budget.total > 0
            && let Some(formula) = open.pop()
        {
            match solver.check(&[&self.denials[&formula]], self.budget.per_query) {
                Answer::Unsat => shown.push(formula),
                // The model may be a counterexample to others too.
                Answer::Sat => open.retain(|other| solver.truth(&self.denials[other]) != Some(true)),
                Answer::Unknown => {}
            }
            let before = std::mem::replace(&mut spent, solver.spent());
            self.budget.total = self.budget.total.saturating_sub(spent.wrapping_sub(before));
        }
        shown
    }

    /// What the solver must be told before it is asked about these formulas, if anything.
    fn news(&mut self, terms: &Terms, known: &[Term], asked: &[Term]) -> Option<String> {
        let mut denied = Vec::new();
        for &formula in asked {
            if !self.denials.contains_key(&formula) {
                let name = format!("fails_{}", self.denials.len());
                self.denials.insert(formula, name.clone());
                denied.push((name, formula));
            }
        }
        let facts = &known[self.told..];
        self.told = known.len();
        let has_news = !facts.is_empty() || !denied.is_empty();
        has_news.then(|| self.encoder.encode(terms, facts, &denied))
    }
}
