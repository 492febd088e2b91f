//! One obligation being proved. A tactic adds facts and asks questions; whatever it does, the
//! solver is told only the hypotheses and what follows from them.

use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Carrier, ItemId, ItemKind, Type};

use super::facts::{self, Fact};
use super::smt::Encoder;
use super::{Frame, Lowering, Obligation, ObligationKind, Op, Setting, Sort, State, Symbol, Term, Terms};
use sheaf_solver::{Answer, Solver};

#[derive(Clone, Copy)]
pub struct Budget {
    /// z3's resource units for one query.
    pub per_query: u32,
    /// No query is started once all of them have used this many.
    pub total: u32,
    pub seed: u32,
}

pub struct Goal<'a> {
    pub terms: Terms,
    pub setting: &'a Setting<'a>,
    pub obligation: &'a Obligation,
    budget: Budget,
    /// True wherever the hypotheses hold and the conclusion fails, whatever the variables that those do
    /// not mention. The proof is by contradiction.
    known: Vec<Term>,
    /// `known`, and what the solver has shown to follow.
    valid: FxHashSet<Term>,
    /// How much of `known` the solver has been told.
    told: usize,
    solver: Option<Solver>,
    encoder: Encoder,
    /// The constant that is true where a formula is false.
    denials: FxHashMap<Term, String>,
    /// What the proof rests on: this much of `known` implies this formula.
    pub(super) steps: Vec<(usize, Term)>,
}

impl<'a> Goal<'a> {
    pub fn new(
        mut terms: Terms,
        setting: &'a Setting<'a>,
        obligation: &'a Obligation,
        budget: Budget,
    ) -> Self {
        let known = [&obligation.context.hypotheses[..], &[terms.not(obligation.conclusion)]].concat();
        let valid = known.iter().copied().collect();
        let (encoder, denials) = Default::default();
        Goal {
            terms,
            setting,
            obligation,
            budget,
            known,
            valid,
            told: 0,
            solver: None,
            encoder,
            denials,
            steps: vec![],
        }
    }

    /// Adds a fact, and returns its formula.
    pub fn learn(&mut self, Fact(formula): Fact) -> Term {
        if self.terms.as_truth(formula) != Some(true) && self.valid.insert(formula) {
            self.known.push(formula);
        }
        formula
    }

    pub fn is_known(&self, formula: Term) -> bool {
        self.valid.contains(&formula) || self.terms.as_truth(formula) == Some(true)
    }

    pub fn facts(&self) -> usize {
        self.known.len()
    }

    pub fn is_spent(&self) -> bool {
        self.budget.total == 0
    }

    pub fn holds(&mut self, formula: Term) -> bool {
        self.which_hold(&[formula])[0]
    }

    /// For each formula, whether the solver shows that it follows from what is known.
    pub fn which_hold(&mut self, formulas: &[Term]) -> Vec<bool> {
        let mut open: Vec<_> = formulas.iter().copied().filter(|&formula| !self.is_known(formula)).collect();
        if !open.is_empty() && !self.is_spent() {
            let mut denied = vec![];
            for &formula in &open {
                let name = format!("fails_{}", self.denials.len());
                self.denials.entry(formula).or_insert_with(|| {
                    denied.push((name.clone(), formula));
                    name
                });
            }
            let solver = self.solver.get_or_insert_with(|| Solver::new(self.budget.seed));
            let news = &self.known[std::mem::replace(&mut self.told, self.known.len())..];
            if news.len() + denied.len() > 0
                && solver.assert(&self.encoder.encode(&self.terms, news, &denied)).is_err()
            {
                self.budget.total = 0;
            }
            let mut spent = solver.spent();
            while let Some(formula) = open.pop().filter(|_| self.budget.total > 0) {
                match solver.check(&[&self.denials[&formula]], self.budget.per_query) {
                    Answer::Unsat => _ = self.valid.insert(formula),
                    Answer::Sat => open.retain(|other| solver.truth(&self.denials[other]) != Some(true)),
                    Answer::Unknown => {}
                }
                let before = std::mem::replace(&mut spent, solver.spent());
                self.budget.total = self.budget.total.saturating_sub(spent.wrapping_sub(before));
            }
        }
        formulas.iter().map(|&formula| self.is_known(formula)).collect()
    }

    /// The conclusion of a kernel rule is known once its premises hold.
    pub(super) fn infer(&mut self, premises: &[Term], conclusion: Term) -> bool {
        let open: Vec<_> = premises.iter().copied().filter(|&premise| !self.is_known(premise)).collect();
        let open = self.terms.and(open);
        if !self.holds(open) {
            return false;
        }
        self.steps.push((self.known.len(), self.terms.and(premises.iter().copied())));
        self.learn(Fact(conclusion));
        true
    }

    /// A step of the proof as a script of its own, which a solver should find unsatisfiable.
    pub(super) fn script(&self, (known, formula): (usize, Term)) -> String {
        let text = Encoder::default().encode(&self.terms, &self.known[..known], &[("fails".into(), formula)]);
        format!("(set-logic QF_UFLIA)\n(set-info :status unsat)\n{text}(assert fails)\n(check-sat)\n")
    }

    fn call(&mut self, item: ItemId, args: &[Term]) -> Lowering<'_> {
        let state = State { registers: vec![], steps: self.terms.number(0) };
        Lowering::new(self.setting, &mut self.terms, Frame::call(self.setting, item, args, &state))
    }

    /// Where what is proved of a function or lemma applies to these arguments: they meet its
    /// precondition, and in a cycle the measure falls.
    fn applies(&mut self, item: ItemId, args: &[Term]) -> Option<Term> {
        let (settled, in_cycle) = (self.setting.is_settled(item), self.setting.is_in_cycle(item));
        let mut call = (settled || in_cycle).then(|| self.call(item, args))?;
        let conditions = [call.precondition(), if settled { call.terms.truth(true) } else { call.falls() }];
        Some(self.terms.and(conditions))
    }

    /// A lemma at some arguments, and for all values of those left out. Returns what is learnt.
    pub fn lemma(&mut self, id: ItemId, args: &[Option<Term>]) -> Option<Term> {
        let (lemma, mut general, mut values) = (&self.setting.program[id], vec![], vec![]);
        let ItemKind::Lemma = lemma.kind else { return None };
        for (param, arg) in lemma.params().iter().zip(args) {
            if arg.is_none() {
                param.signature.is_none().then(|| general.push(self.terms.variable(Sort::of(param.ty))))?;
            }
            values.push(arg.or(general.last().copied())?);
        }
        let applies = self.applies(id, &values)?;
        let mut call = self.call(id, &values);
        let claims: Vec<_> = lemma.ensures.iter().map(|claim| call.claim(claim)).collect();
        let claims = self.terms.and(claims);
        let statement = self.terms.implies(applies, claims);
        let statement = self.terms.forall(&general, statement);
        Some(self.learn(Fact(statement)))
    }

    /// A call equals the function's body where it meets the precondition; returns those two. In a
    /// function's own proof this may serve only its laws, on which its termination does not rest.
    pub fn unfold(&mut self, call: Term) -> Option<(Term, Term)> {
        let Op::Apply(Symbol::Function(id)) = self.terms[call].op else { return None };
        let is_law =
            matches!(self.obligation.kind, ObligationKind::Associative | ObligationKind::Commutative);
        let allowed = self.setting.is_settled(id)
            || is_law && (id == self.setting.item || self.setting.is_in_cycle(id));
        let (function, args) =
            (self.setting.program[id].function().filter(|_| allowed)?, self.terms[call].parts.clone());
        let mut lowering = self.call(id, &args);
        let (met, body) = (lowering.precondition(), lowering.term(&function.value));
        let definition = formula!(self.terms; met => (call == body));
        self.learn(Fact(definition));
        Some((met, body))
    }

    /// A function or table that is declared to give a `nat` does so. Returns what is learnt.
    pub fn natural(&mut self, call: Term) -> Option<Term> {
        let program = self.setting.program;
        let applies = match self.terms[call].op {
            Op::Apply(Symbol::Input(id)) if program[id].result == Type::Nat => self.terms.truth(true),
            Op::Apply(Symbol::Function(id)) if program[id].function()?.result == Type::Nat => {
                self.applies(id, &self.terms[call].parts.clone())?
            }
            _ => return None,
        };
        let natural = formula!(self.terms; applies => (0 <= call));
        Some(self.learn(Fact(natural)))
    }

    /// The laws of a field, for one product or inverse. Returns what is learnt.
    pub fn field_law(&mut self, term: Term) -> Option<Term> {
        let law =
            (self.setting.carrier() == Some(Carrier::Field)).then(|| facts::field(&mut self.terms, term))?;
        Some(self.learn(law))
    }
}
