//! Works a formula down to the equations in it, and hands each to the tactic for its kind.

use sheaf_kernel::formula;
use std::sync::atomic::{AtomicBool, Ordering};

use sheaf_dsl::ir::Fold;

use super::Effort;
use super::instances::{Instances, Polarity};
use super::rules::Origin;
use sheaf_kernel::{Goal, Hint, Op, Sort, Symbol, Term, facts};

/// How many of the latest `if` statements a proof is split on.
const MAX_CASES: usize = 3;
/// How many equations inside conditions are compared with each other.
pub const MAX_SIDE_EQUATIONS: usize = 5;
/// How deep one equation may lead to another.
pub const MAX_DEPTH: usize = 3;

pub struct Prover<'g, 'a> {
    pub goal: &'g mut Goal<'a>,
    pub effort: Effort,
    pub found: Instances,
    /// The rounds of questions that may still be put to the solver.
    questions: usize,
    cancel: &'g AtomicBool,
}

impl<'g, 'a> Prover<'g, 'a> {
    /// The hypotheses in `ignored` are not looked into.
    pub fn new(goal: &'g mut Goal<'a>, effort: Effort, ignored: &[Term], cancel: &'g AtomicBool) -> Self {
        let questions = effort.pick(150, 400);
        let mut prover = Prover { goal, effort, found: Instances::default(), questions, cancel };
        let always = prover.goal.terms.truth(true);
        // The latest hypothesis about a register says most, so its rule goes first.
        for &hypothesis in
            prover.goal.obligation.context.hypotheses.iter().rev().filter(|known| !ignored.contains(known))
        {
            let origin = Origin { is_hint: false, ..prover.found.rules.new_origin() };
            prover.assume(hypothesis, always, origin);
        }
        prover
    }

    /// Tries to make the obligation's conclusion follow.
    pub fn prove(&mut self) -> bool {
        let (conclusion, always) = (self.goal.obligation.conclusion, self.goal.terms.truth(true));
        self.observe(conclusion, Polarity::Denied, 0);
        // That something is defined seldom depends on what the registers hold.
        if self.goal.obligation.kind.is_about_definedness() {
            while self.has_room() && self.arithmetic() {}
            if self.goal.holds(conclusion) {
                return true;
            }
        }
        self.saturate();
        self.take_hints();
        if self.holds(conclusion)
            || self.effort == Effort::Full && self.equate_buried_folds() && self.holds(conclusion)
        {
            return true;
        }
        let hints = self.goal.obligation.context.hints.iter().rev();
        let cases = hints.filter_map(|hint| if let Hint::Case(case) = hint { Some(*case) } else { None });
        let cases: Vec<_> = cases.take(MAX_CASES).collect();
        !self.wants_predicate() && self.by_cases(always, &cases, conclusion)
            || self.unfold_predicates() && self.by_cases(always, &cases, conclusion)
            || self.effort == Effort::Full && self.side_equations() && self.holds(conclusion)
    }

    fn by_cases(&mut self, given: Term, cases: &[Term], conclusion: Term) -> bool {
        let Some((&case, others)) = cases.split_first() else { return self.establish(given, conclusion, 0) };
        let both = [formula!(self.goal.terms; given && case), formula!(self.goal.terms; given && (!case))];
        both.into_iter().all(|given| self.by_cases(given, others, conclusion))
    }

    pub fn is_spent(&self) -> bool {
        self.questions == 0 || self.goal.is_spent() || self.cancel.load(Ordering::Relaxed)
    }

    /// Which formulas follow from the facts that bear on them.
    pub fn which_hold(&mut self, formulas: &[Term]) -> Vec<bool> {
        if self.is_spent() || formulas.iter().all(|&formula| self.goal.is_known(formula)) {
            return formulas.iter().map(|&formula| self.goal.is_known(formula)).collect();
        }
        self.questions -= 1;
        formulas.iter().for_each(|&formula| self.observe(formula, Polarity::Denied, 0));
        self.saturate();
        self.goal.which_hold(formulas)
    }

    pub fn holds(&mut self, formula: Term) -> bool {
        self.which_hold(&[formula])[0]
    }

    pub fn follows(&mut self, given: Term, formula: Term) -> bool {
        let claim = self.goal.terms.implies(given, formula);
        self.holds(claim)
    }

    /// Shows `formula` where `given` holds, with algebra if need be.
    pub fn establish(&mut self, given: Term, formula: Term, depth: usize) -> bool {
        if self.follows(given, formula) {
            return true;
        }
        if self.is_spent() || depth > MAX_DEPTH {
            return false;
        }
        self.suppose(given);
        self.take_apart(given, formula, depth) && self.follows(given, formula)
    }

    fn take_apart(&mut self, given: Term, formula: Term, depth: usize) -> bool {
        let terms = &mut self.goal.terms;
        let negated = terms[formula].op == Op::Not;
        let core = if negated { terms[formula].parts[0] } else { formula };
        let node = terms[core].clone();
        match (&node.op, &node.parts[..], negated) {
            (Op::And, parts, false) => parts.iter().all(|&part| self.establish(given, part, depth)),
            (Op::And, parts, true) => (0..parts.len()).rev().any(|at| {
                let terms = &mut self.goal.terms;
                let chosen = terms.not(parts[at]);
                let given = terms.and([&[given], &parts[..at], &parts[at + 1..]].concat());
                self.needs_algebra(chosen) && {
                    self.suppose(given);
                    self.take_apart(given, chosen, depth)
                }
            }),
            (Op::If, &[case, yes, no], _) => {
                [(case, yes), (terms.not(case), no)].into_iter().all(|(case, value)| {
                    let terms = &mut self.goal.terms;
                    let (given, value) =
                        (terms.and([given, case]), if negated { terms.not(value) } else { value });
                    self.establish(given, value, depth)
                })
            }
            (Op::Forall, &[lambda], false) => {
                let (_, point) = facts::witness(terms, core);
                let case = terms.at(lambda, &point);
                self.establish(given, case, depth)
            }
            (Op::Apply(Symbol::Function(_)), _, _) => self.goal.unfold(core).is_some_and(|(_, body)| {
                let body = if negated { self.goal.terms.not(body) } else { body };
                self.establish(given, body, depth + 1)
            }),
            (Op::Equal, &[a, b], false) if terms[a].sort == Sort::Bool => {
                [(a, b), (b, a)].into_iter().all(|(this, that)| {
                    let given = self.goal.terms.and([given, this]);
                    self.establish(given, that, depth)
                })
            }
            (Op::Equal, &[left, right], false) => self.equation(given, left, right, depth),
            (Op::Equal, &[left, right], true) if terms[left].sort == Sort::Carrier => {
                self.by_known_difference(given, left, right)
            }
            (Op::NotNegative, &[value], _) => {
                let relation = if negated { formula!(terms; value <= (-1)) } else { core };
                self.has_sums() && self.by_cancelling(given, relation)
            }
            _ => false,
        }
    }

    /// Whether a formula asserts something that the solver cannot see by itself.
    fn needs_algebra(&self, formula: Term) -> bool {
        let terms = &self.goal.terms;
        terms.subterms(formula).into_iter().any(|term| match terms[term].op {
            Op::Fold(_) => true,
            Op::Apply(_) => {
                terms[term].sort == Sort::Carrier
                    || !terms[term].parts.is_empty() && !self.found.folds.is_empty()
            }
            _ => false,
        })
    }

    fn has_sums(&self) -> bool {
        self.found.folds.iter().any(|&fold| self.goal.terms[fold].op == Op::Fold(Fold::Sum))
    }

    fn equation(&mut self, given: Term, left: Term, right: Term, depth: usize) -> bool {
        let (terms, setting) = (&mut self.goal.terms, self.goal.setting);
        let (sort, equation) = (terms[left].sort, terms.equal(left, right));
        let is_ring = sort == Sort::Carrier && setting.is_ring(sort);
        let mut operations = self.found.operations(terms, setting.program, sort);
        if sort == Sort::Carrier && !is_ring && !operations.contains(&Fold::Product) {
            operations.push(Fold::Product);
        }
        let cancels = is_ring || sort == Sort::Int && self.has_sums();
        let terms = &self.goal.terms;
        let is_additive = |term: Term| {
            matches!(terms[term].op, Op::Add | Op::Embed)
                && terms.as_number(terms[term].parts[0]) != Some(1.into())
        };
        let cancel_first =
            cancels && (self.has_sums() || terms.subterms(equation).into_iter().any(is_additive));
        cancel_first && self.by_cancelling(given, equation)
            || operations.into_iter().any(|fold| self.by_words(given, fold, left, right, depth))
            || cancels && !cancel_first && self.by_cancelling(given, equation)
    }

    /// Proves equations that stand inside conditions, outright or from each other.
    fn side_equations(&mut self) -> bool {
        let terms = &self.goal.terms;
        let compound = |&&equation: &&Term| {
            let ring_operation =
                |&side: &Term| matches!(terms[side].op, Op::Add | Op::Multiply | Op::Fold(_));
            terms[equation].parts.iter().any(ring_operation)
        };
        let plain = self.found.conditions.iter().filter(|equation| !compound(equation));
        let equations: Vec<_> = self
            .found
            .conditions
            .iter()
            .filter(compound)
            .chain(plain)
            .copied()
            .take(MAX_SIDE_EQUATIONS)
            .collect();
        let (always, mut progress) = (self.goal.terms.truth(true), false);
        for &wanted in &equations {
            let known = self.goal.facts();
            if !self.establish(always, wanted, MAX_DEPTH) {
                for &given in equations.iter().filter(|&&given| given != wanted) {
                    progress |= self.establish(given, wanted, MAX_DEPTH);
                }
            } else {
                progress |= self.goal.facts() > known;
            }
        }
        progress
    }

    /// Learns what the `use` and `unfold` statements in scope ask for.
    fn take_hints(&mut self) {
        let always = self.goal.terms.truth(true);
        for hint in &self.goal.obligation.context.hints {
            let origin = self.found.rules.new_origin();
            match hint {
                Hint::Use { lemma, args } => {
                    for args in self.fill_functions(*lemma, args) {
                        if let Some(statement) = self.goal.lemma(*lemma, &args) {
                            self.assume(statement, always, origin);
                        }
                    }
                }
                Hint::Unfold(call) => {
                    if let Some((met, body)) = self.definition(*call) {
                        self.observe(*call, Polarity::Both, 0);
                        let equation = self.goal.terms.equal(*call, body);
                        self.assume(equation, met, origin);
                    }
                }
                Hint::Case(case) => self.observe(*case, Polarity::Both, 0),
            }
        }
    }

    /// Each way to fill the function parameters left open with the functions that the goal passes around.
    fn fill_functions(
        &mut self,
        lemma: sheaf_dsl::ir::ItemId,
        args: &[Option<Term>],
    ) -> Vec<Vec<Option<Term>>> {
        let (terms, params) = (&self.goal.terms, self.goal.setting.program[lemma].params());
        let mut ways = vec![args.to_vec()];
        for (at, param) in params.iter().enumerate().filter(|(at, _)| args[*at].is_none()) {
            let Some(signature) = &param.signature else { continue };
            let wanted = (Op::Lambda(signature.iter().map(|&ty| Sort::of(ty)).collect()), Sort::of(param.ty));
            let fitting = self
                .found
                .lambdas
                .iter()
                .filter(|&&lambda| (terms[lambda].op.clone(), terms[lambda].sort) == wanted);
            let filled = |way: &Vec<_>, lambda| [&way[..at], &[Some(lambda)], &way[at + 1..]].concat();
            ways =
                fitting.flat_map(|&lambda| ways.iter().map(move |way| filled(way, lambda))).take(8).collect();
        }
        ways
    }

    /// Learns what a call or a fold equals. Returns where that holds, and the value.
    pub fn definition(&mut self, term: Term) -> Option<(Term, Term)> {
        self.goal.unfold(term).or_else(|| {
            let (fact, value) = facts::last_value(&mut self.goal.terms, term)?;
            self.goal.learn(fact);
            Some((self.goal.terms.truth(true), value))
        })
    }
}

impl Prover<'_, '_> {
    /// Instantiates the claims about all addresses at the first, second and last, and at the numbers
    /// that they name.
    pub fn look_at_corners(&mut self) {
        let (terms, setting) = (&mut self.goal.terms, self.goal.setting);
        let hypotheses = &self.goal.obligation.context.hypotheses;
        let inside: Vec<_> = hypotheses.iter().flat_map(|&hypothesis| terms.subterms(hypothesis)).collect();
        let mut values = vec![terms.number(0), terms.number(1)];
        values.extend(setting.widths.iter().map(|&width| formula!(terms; pow2(width) - 1)));
        let compared = inside
            .iter()
            .filter(|&&term| terms[term].op == Op::Equal)
            .flat_map(|&term| terms[term].parts.clone());
        values.extend(
            compared
                .filter(|&side| terms.is_closed(side) && terms[side].sort == Sort::Int)
                .take(MAX_SIDE_EQUATIONS),
        );
        for &forall in hypotheses {
            let terms = &mut self.goal.terms;
            let (Op::Forall, &[lambda]) = (&terms[forall].op, &terms[forall].parts[..]) else { continue };
            let Op::Lambda(sorts) = terms[lambda].op.clone() else { continue };
            let (always, whole) =
                (terms.truth(true), (sorts.len() == setting.address.len()).then(|| setting.address.clone()));
            for point in values
                .iter()
                .map(|&value| vec![value; sorts.len()])
                .chain(whole)
                .filter(|_| sorts.iter().all(|&sort| sort == Sort::Int))
            {
                let (fact, case) = facts::instance(&mut self.goal.terms, forall, &point);
                self.goal.learn(fact);
                self.assume(case, always, Origin::HYPOTHESIS);
            }
        }
    }
}
