//! Finds the facts that bear on the terms of a goal: instances of what is assumed, definitions of the
//! functions that are called, and arithmetic.
//!
//! A term's *generation* counts the instances and unfoldings that led to it, other than those of
//! definitions, which cannot go on for ever. Old terms only give rise to new ones.

use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Expr, ExprKind, Fold, Operator, Program, Type};
use sheaf_kernel::formula;

use super::Effort;
use super::bits::Bits;
use super::products::Products;
use super::prover::Prover;
use super::quantifiers::Quantifier;
use super::rules::{Origin, Rules};
use sheaf_kernel::{Op, Sort, Symbol, Term, Terms, facts};

/// No more facts are looked for once there are this many.
const MAX_FACTS: usize = 6000;
/// The generation of the terms that facts about numbers bring in.
const IN_FACT: u32 = u32::MAX / 2;
/// How many calls with a constant measure are unfolded without ageing.
const MAX_EVALUATED: usize = 100;

/// Whether the solver may need a formula to be true, false or either.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Polarity {
    Assumed,
    Denied,
    Both,
}

#[derive(Default)]
pub struct Instances {
    seen: FxHashSet<(Term, Polarity)>,
    assumed: FxHashSet<(Term, Term, Option<Term>)>,
    pub generation: FxHashMap<Term, u32>,
    /// The applications of each symbol.
    pub calls: FxHashMap<Symbol, Vec<Term>>,
    /// Where a variable that no application pins down is instantiated.
    pub points: Vec<Term>,
    /// The points at which quantifiers are being proved.
    pub witnesses: Vec<Vec<Term>>,
    /// Calls that are not unfolded until it turns out that their names are not enough.
    folded: Vec<(Term, Use)>,
    unfolds_all: bool,
    pub folds: Vec<Term>,
    /// Each maximum and minimum, by the quantifier that says it bounds its values.
    pub extremes: FxHashMap<Term, Term>,
    /// Those passed to functions.
    pub lambdas: Vec<Term>,
    /// Equations of the carrier that may be either true or false.
    pub conditions: Vec<Term>,
    pub quantifiers: Vec<Quantifier>,
    pub quantified: FxHashSet<Term>,
    /// Denials of conditions, which the solver did not confirm.
    pub possible: FxHashSet<Term>,
    pub rules: Rules,
    pub bits: Bits,
    pub products: Products,
    evaluated: usize,
}

/// How a call was met.
#[derive(Clone, Copy)]
enum Use {
    Assumed(Term, Origin),
    Observed(Polarity, u32),
}

impl Polarity {
    fn opposite(self) -> Self {
        match self {
            Polarity::Assumed => Polarity::Denied,
            Polarity::Denied => Polarity::Assumed,
            Polarity::Both => Polarity::Both,
        }
    }
}

impl Instances {
    /// The associative operations, other than `+`, that the goal folds or calls.
    pub fn operations(&self, terms: &Terms, program: &Program, sort: Sort) -> Vec<Fold> {
        let mut operations = vec![];
        let mut candidates: Vec<_> =
            self.folds.iter().chain(self.calls.values().filter_map(|calls| calls.first())).collect();
        candidates.sort();
        for &term in candidates.into_iter().filter(|&&term| terms[term].sort == sort) {
            let operation = match terms[term].op {
                Op::Fold(fold @ (Fold::Product | Fold::Function(_))) => fold,
                Op::Apply(Symbol::Function(id)) if program[id].function().is_some_and(|f| f.associative) => {
                    Fold::Function(id)
                }
                _ => continue,
            };
            if !operations.contains(&operation) {
                operations.push(operation);
            }
        }
        operations
    }
}

impl Prover<'_, '_> {
    /// Adds facts until the terms seen call for no more.
    pub fn saturate(&mut self) {
        while self.has_room() && (self.instantiate() || self.arithmetic() || self.admit_quantifiers()) {}
    }

    pub fn has_room(&self) -> bool {
        self.goal.facts() < MAX_FACTS
    }

    /// Adds the facts about bits and products that are due. Says whether there were any.
    pub fn arithmetic(&mut self) -> bool {
        let (terms, mut any) = (&mut self.goal.terms, false);
        let (bits, products) =
            (self.found.bits.facts(terms, self.effort), self.found.products.facts(terms, self.effort));
        for (fact, is_product) in
            bits.into_iter().map(|fact| (fact, false)).chain(products.into_iter().map(|fact| (fact, true)))
        {
            let formula = self.goal.learn(fact);
            (self.found.products.in_own_fact, self.found.products.in_bit_fact) = (is_product, true);
            self.observe(formula, Polarity::Both, IN_FACT);
            any = true;
        }
        (self.found.products.in_own_fact, self.found.products.in_bit_fact) = (false, false);
        any
    }

    /// Takes rules from the conjuncts of a condition that a part of the proof works under.
    pub fn suppose(&mut self, given: Term) {
        for conjunct in self.goal.terms.conjuncts(given) {
            self.assume(conjunct, conjunct, Origin::HYPOTHESIS);
        }
    }

    /// Takes rules and quantifiers from a formula that is known to hold where `when` does.
    pub fn assume(&mut self, formula: Term, when: Term, origin: Origin) {
        if !self.found.assumed.insert((formula, when, origin.subject)) {
            return;
        }
        let (node, generation) = (self.goal.terms[formula].clone(), origin.generation);
        match (&node.op, &node.parts[..]) {
            (Op::And, parts) => parts.iter().for_each(|&part| self.assume(part, when, origin)),
            (Op::Not, &[inner]) if self.goal.terms[inner].op == Op::And => {
                let parts = self.goal.terms[inner].parts.clone();
                for at in 0..parts.len() {
                    let terms = &mut self.goal.terms;
                    let (chosen, when) =
                        (terms.not(parts[at]), terms.and([&[when], &parts[..at], &parts[at + 1..]].concat()));
                    self.assume(chosen, when, origin);
                }
            }
            (Op::If, &[case, yes, no]) => {
                self.observe(case, Polarity::Both, generation);
                let terms = &mut self.goal.terms;
                let (then, otherwise) = (formula!(terms; when && case), formula!(terms; when && (!case)));
                self.assume(yes, then, origin);
                self.assume(no, otherwise, origin);
            }
            (Op::Forall, _) => self.add_quantifier(formula, when, origin),
            (Op::Apply(Symbol::Function(id)), _) if !self.goal.setting.program[*id].recursive => {
                self.found.seen.insert((formula, Polarity::Assumed));
                self.note(formula, generation);
                self.unfold_assumed(formula, when, origin);
            }
            (Op::Equal, &[left, right]) if self.goal.terms[left].sort != Sort::Bool => {
                self.add_rule(when, left, right, origin);
                self.observe(formula, Polarity::Assumed, generation);
            }
            _ => self.observe(formula, Polarity::Assumed, generation),
        }
    }

    /// Looks through a term that the solver is to see.
    pub fn observe(&mut self, term: Term, polarity: Polarity, generation: u32) {
        let node = self.goal.terms[term].clone();
        let polarity = if node.sort == Sort::Bool { polarity } else { Polarity::Both };
        if generation < IN_FACT {
            self.found.bits.note_primary(&mut self.goal.terms, term);
        }
        // A call that an unfolding brought in may turn out to be one of the goal's own.
        if let Some(age) =
            self.found.generation.get_mut(&term).filter(|age| generation < **age && **age < IN_FACT)
            && matches!(node.op, Op::Apply(_))
        {
            *age = generation;
            self.unfold_call(term, polarity, generation);
        }
        if self.found.seen.contains(&(term, Polarity::Both)) || !self.found.seen.insert((term, polarity)) {
            return;
        }
        match (&node.op, &node.parts[..]) {
            (Op::And, parts) => parts.iter().for_each(|&part| self.observe(part, polarity, generation)),
            (Op::Not, &[inner]) => self.observe(inner, polarity.opposite(), generation),
            (Op::If, &[case, yes, no]) => {
                self.observe(case, Polarity::Both, generation);
                [yes, no].into_iter().for_each(|value| self.observe(value, polarity, generation));
                self.note(term, generation);
            }
            (Op::Forall, &[lambda]) => {
                if polarity != Polarity::Denied {
                    self.add_quantifier(term, term, Origin { generation, ..Origin::HYPOTHESIS });
                }
                if polarity != Polarity::Assumed {
                    let (fact, point) = facts::witness(&mut self.goal.terms, term);
                    self.goal.learn(fact);
                    let case = self.goal.terms.at(lambda, &point);
                    self.found.witnesses.push(point);
                    self.observe(case, Polarity::Denied, generation);
                }
            }
            (Op::Apply(Symbol::Function(_)), _) => {
                self.note(term, generation);
                self.unfold_call(term, polarity, generation);
            }
            (Op::Equal, &[left, _])
                if self.goal.terms[left].sort == Sort::Carrier && polarity != Polarity::Assumed =>
            {
                if !self.found.conditions.contains(&term) && term != self.goal.obligation.conclusion {
                    self.found.conditions.push(term);
                }
                self.note(term, generation);
            }
            _ => self.note(term, generation),
        }
    }

    /// Whether a call is left as it stands for now: that of a predicate with a quantifier, or at quick
    /// effort of a sum or power in the carrier.
    fn leaves_folded(&mut self, call: Term, how: Use) -> bool {
        let Op::Apply(Symbol::Function(id)) = self.goal.terms[call].op else { return false };
        let item = &self.goal.setting.program[id];
        let is_large = |expr: &Expr| {
            matches!(expr.kind, ExprKind::Over(_))
                || expr.ty == Type::Carrier && matches!(expr.kind, ExprKind::Binary(Operator::Power, ..))
        };
        let waits = match self.goal.terms[call].sort {
            Sort::Bool => {
                !self.found.unfolds_all
                    && item.function().is_some_and(|function| function.value.any(&mut |expr| is_large(expr)))
            }
            Sort::Carrier => {
                return self.effort == Effort::Quick
                    && item.function().is_some_and(|function| is_large(&function.value));
            }
            Sort::Int => false,
        };
        self.found.folded.extend(waits.then_some((call, how)));
        waits
    }

    /// Whether the conclusion itself calls a predicate that is left as it stands.
    pub fn wants_predicate(&self) -> bool {
        let calls: Vec<_> = self.found.folded.iter().map(|(call, _)| *call).collect();
        self.goal.terms.mentions(self.goal.obligation.conclusion, &calls)
    }

    /// Unfolds the predicates that were left as they stood. Says whether there were any.
    pub fn unfold_predicates(&mut self) -> bool {
        self.found.unfolds_all = true;
        let any = !self.found.folded.is_empty();
        for (call, how) in std::mem::take(&mut self.found.folded) {
            match how {
                Use::Assumed(when, origin) => self.unfold_assumed(call, when, origin),
                Use::Observed(polarity, generation) => self.unfold_call(call, polarity, generation),
            }
        }
        any
    }

    fn unfold_assumed(&mut self, call: Term, when: Term, origin: Origin) {
        if !self.leaves_folded(call, Use::Assumed(when, origin))
            && let Some((met, body)) = self.goal.unfold(call)
        {
            self.observe(met, Polarity::Denied, origin.generation);
            let when = self.goal.terms.and([when, met]);
            self.assume(body, when, origin);
        }
    }

    fn unfold_call(&mut self, call: Term, polarity: Polarity, generation: u32) {
        let Op::Apply(Symbol::Function(id)) = self.goal.terms[call].op else { return };
        let (terms, recursive) = (&self.goal.terms, self.goal.setting.program[id].recursive);
        let constant = terms[call].parts.iter().all(|&arg| terms.as_number(arg).is_some())
            && self.found.evaluated < MAX_EVALUATED;
        self.found.evaluated += usize::from(recursive && constant);
        let ages = recursive && !constant;
        if (!ages || generation < self.effort.pick(1, 2))
            && self.has_room()
            && !self.leaves_folded(call, Use::Observed(polarity, generation))
            && let Some((met, body)) = self.goal.unfold(call)
        {
            self.observe(met, Polarity::Denied, generation);
            self.observe(body, polarity, generation + u32::from(ages));
            let definition = self.goal.terms.equal(call, body);
            self.found.products.note(&mut self.goal.terms, definition);
        }
    }

    /// Files a term and its parts, the first time that it is seen.
    fn note(&mut self, term: Term, generation: u32) {
        if self.found.generation.contains_key(&term) {
            return;
        }
        self.found.generation.insert(term, generation);
        let node = self.goal.terms[term].clone();
        for &part in &node.parts {
            match (&self.goal.terms[part].op, &node.op) {
                (Op::Lambda(_), Op::Apply(_)) if !self.found.lambdas.contains(&part) => {
                    self.found.lambdas.push(part)
                }
                (Op::Lambda(_), _) => {}
                _ => self.observe(part, Polarity::Both, generation),
            }
        }
        self.found.bits.note(&mut self.goal.terms, term);
        self.found.products.note(&mut self.goal.terms, term);
        let (always, address) = (self.goal.terms.truth(true), &self.goal.setting.address);
        let mut learnt = None;
        match node.op {
            Op::Apply(symbol) => {
                self.found.calls.entry(symbol).or_default().push(term);
                if address.contains(&term) {
                    self.found.points.push(term);
                }
                learnt = self.goal.natural(term);
            }
            Op::Flip if address.contains(&node.parts[0]) => self.found.points.push(term),
            Op::Witness(_) if self.effort == Effort::Full && node.sort == Sort::Int => {
                self.found.points.push(term)
            }
            Op::Fold(fold) => {
                self.found.folds.push(term);
                learnt = facts::extreme(&mut self.goal.terms, term).map(|fact| self.goal.learn(fact));
                let terms = &self.goal.terms;
                let said = learnt.iter().flat_map(|&formula| terms.conjuncts(formula));
                self.found
                    .extremes
                    .extend(said.filter(|&part| terms[part].op == Op::Forall).map(|bound| (bound, term)));
                let is_power = fold == Fold::Product
                    && self.goal.terms.is_closed(self.goal.terms[node.parts[3]].parts[0]);
                if generation == 0
                    && (is_power || self.effort == Effort::Full && fold != Fold::Sum)
                    && let Some((_, value)) = self.definition(term)
                {
                    self.observe(value, Polarity::Both, generation + 1);
                }
            }
            Op::Embed | Op::Multiply => _ = self.goal.field_law(term),
            Op::Inverse => learnt = self.goal.field_law(term),
            _ => {}
        }
        if let Some(formula) = learnt {
            let origin = Origin { generation, ..self.found.rules.new_origin() };
            self.assume(formula, always, origin);
        }
    }
}
