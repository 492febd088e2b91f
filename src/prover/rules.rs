//! Known equations, turned into rules that rewrite their left side.

use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::Fold;

use super::prover::Prover;
use sheaf_kernel::{Op, Sort, Symbol, Term, Terms};

/// Where a formula comes from.
#[derive(Clone, Copy)]
pub struct Origin {
    /// The same for all that one hint or hypothesis gives.
    pub source: usize,
    pub is_hint: bool,
    pub generation: u32,
    /// The term that this instance was made to rewrite.
    pub subject: Option<Term>,
    /// Whether it stands inside an instance of a quantifier.
    pub nested: bool,
}

impl Origin {
    pub const HYPOTHESIS: Origin =
        Origin { source: 0, is_hint: false, generation: 0, subject: None, nested: false };
}

#[derive(Clone, Copy, PartialEq)]
pub struct Rule {
    pub when: Term,
    pub left: Term,
    pub right: Term,
    /// Such rules lead to no cycle, and are always applied.
    pub eager: bool,
    pub source: usize,
    subject: Option<Term>,
}

impl Rule {
    pub fn new(when: Term, left: Term, right: Term) -> Self {
        Rule { when, left, right, eager: false, source: 0, subject: None }
    }
}

#[derive(Default)]
pub struct Rules {
    pub all: Vec<Rule>,
    sources: usize,
    /// For each symbol, those that its eager rules lead to.
    leads_to: FxHashMap<Symbol, FxHashSet<Symbol>>,
}

/// Whether a term reads a register, a table or a variable of the carrier.
pub fn is_state(terms: &Terms, term: Term) -> bool {
    let node = &terms[term];
    matches!(node.op, Op::Apply(Symbol::Fresh(_) | Symbol::Input(_)))
        && (node.sort == Sort::Carrier || !node.parts.is_empty())
}

pub fn is_atom(terms: &Terms, term: Term) -> bool {
    is_state(terms, term) || matches!(terms[term].op, Op::Apply(Symbol::Function(_)) | Op::Fold(_))
}

pub fn has_fold(terms: &Terms, term: Term) -> bool {
    terms.subterms(term).into_iter().any(|inner| matches!(terms[inner].op, Op::Fold(_)))
}

pub fn has_sum(terms: &Terms, term: Term) -> bool {
    terms.subterms(term).into_iter().any(|inner| terms[inner].op == Op::Fold(Fold::Sum))
}

/// That two atoms are equal because their arguments are.
fn same_arguments(terms: &mut Terms, a: Term, b: Term) -> Option<Term> {
    (terms[a].op == terms[b].op && terms[a].sort == terms[b].sort && is_atom(terms, a)).then_some(())?;
    let mut same = vec![];
    for (mut a, mut b) in
        terms[a].parts.clone().into_iter().zip(terms[b].parts.clone()).filter(|(a, b)| a != b)
    {
        if let Op::Lambda(_) = terms[a].op {
            (a, b) = (terms[a].parts[0], terms[b].parts[0]);
            (terms.is_closed(a) && terms.is_closed(b)).then_some(())?;
        }
        same.push(terms.equal(a, b));
    }
    Some(terms.and(same))
}

impl Rules {
    pub fn new_origin(&mut self) -> Origin {
        self.sources += 1;
        Origin { source: self.sources, is_hint: true, ..Origin::HYPOTHESIS }
    }

    /// Records that `left` may be replaced by what stands in `right`, unless that could lead back to it.
    pub fn may_define(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        let Op::Apply(defined) = terms[left].op else { return false };
        let symbol = |term: Term| if let Op::Apply(symbol) = terms[term].op { Some(symbol) } else { None };
        let used: Vec<_> = terms
            .subterms(right)
            .into_iter()
            .filter(|&term| is_state(terms, term))
            .filter_map(symbol)
            .collect();
        if self.leads_to.get(&defined).is_some_and(|known| used.iter().all(|symbol| known.contains(symbol))) {
            return true;
        }
        let (mut reached, mut stack) = (FxHashSet::default(), used.clone());
        while let Some(next) = stack.pop() {
            if reached.insert(next) {
                stack.extend(self.leads_to.get(&next).into_iter().flatten());
            }
        }
        !reached.contains(&defined) && {
            self.leads_to.entry(defined).or_default().extend(used);
            true
        }
    }

    /// The rules that may rewrite an atom, each with the atom as its left side.
    pub fn for_atom(&self, terms: &mut Terms, atom: Term) -> Vec<Rule> {
        let mut rules = vec![];
        for &rule in self.all.iter().filter(|rule| rule.subject.is_none_or(|subject| subject == atom)) {
            if let Some(same) = same_arguments(terms, rule.left, atom) {
                let eager = rule.eager && (rule.left == atom || is_state(terms, atom));
                let rule = Rule { when: terms.and([rule.when, same]), left: atom, eager, ..rule };
                rules.extend((terms.as_truth(rule.when) != Some(false)).then_some(rule));
            }
        }
        rules
    }
}

impl Prover<'_, '_> {
    pub fn add_rule(&mut self, when: Term, left: Term, right: Term, origin: Origin) {
        let (terms, rules) = (&self.goal.terms, &mut self.found.rules);
        let turn = !is_state(terms, left)
            && is_state(terms, right)
            && !origin.is_hint
            && !terms.mentions(left, &[right]);
        let (left, right) = if turn { (right, left) } else { (left, right) };
        if terms[left].sort == Sort::Int
            && !is_atom(terms, left)
            && !has_fold(terms, left)
            && !has_fold(terms, right)
        {
            return;
        }
        let eager = match terms[left].op {
            Op::Fold(Fold::Sum | Fold::Product) => {
                !origin.is_hint && !has_fold(terms, right) && !origin.nested
            }
            _ => is_state(terms, left) && rules.may_define(terms, left, right),
        };
        let subject = origin.subject.filter(|&subject| terms[subject].op == terms[left].op);
        let rule = Rule { when, left, right, eager, source: origin.source, subject };
        if !rules.all.contains(&rule) {
            rules.all.push(rule);
            self.add_rule_for_alias(rule, origin);
        }
    }

    /// What is known of a function that only names another call is known of that call.
    fn add_rule_for_alias(&mut self, rule: Rule, origin: Origin) {
        let Op::Apply(Symbol::Function(id)) = self.goal.terms[rule.left].op else { return };
        if !self.goal.setting.program[id].recursive
            && let Some((met, body)) = self.goal.unfold(rule.left)
            && is_atom(&self.goal.terms, body)
            && self.goal.terms[body].op != Op::Fold(Fold::Sum)
        {
            let when = self.goal.terms.and([rule.when, met]);
            self.add_rule(when, body, rule.right, Origin { subject: None, ..origin });
        }
    }
}
