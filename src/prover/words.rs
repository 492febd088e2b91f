//! Proves equations by the rule for an associative operation: rewrites both sides into words, and
//! proposes where each factor lies.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::formula;

use super::instances::Polarity;
use super::prover::Prover;
use super::rules::has_fold;
use super::unify::{applications, isolate};
use sheaf_kernel::{Factor, Op, Sort, Symbol, Term, Terms, Words, facts};

const MAX_DEPTH: usize = 60;

/// How many times hints and recursive definitions may still be used on one path through a term.
#[derive(Clone, Copy)]
struct Fuel {
    hints: u8,
    unfoldings: u8,
    depth: usize,
}

impl Prover<'_, '_> {
    pub fn by_words(&mut self, given: Term, fold: Fold, left: Term, right: Term, depth: usize) -> bool {
        let mut tried = vec![];
        [(0, 0), (1, 0), (3, 0), (0, 1), (2, 1)].into_iter().any(|(hints, unfoldings)| {
            let sides = [left, right]
                .map(|side| self.resolve(given, fold, side, Fuel { hints, unfoldings, depth: 0 }));
            let is_new = !tried.contains(&sides);
            tried.push(sides);
            is_new && self.lay_out(given, fold, sides, depth) && {
                let equation = self.goal.terms.equal(left, right);
                self.follows(given, equation)
            }
        })
    }

    fn lay_out(&mut self, given: Term, fold: Fold, [left, right]: [Term; 2], depth: usize) -> bool {
        let Some(words) = Words::new(self.goal, given, fold, left, right) else { return false };
        let factors = words.sides().concat();
        let has_folds = factors.iter().any(|factor| factor.is_fold);
        let is_ring = self.goal.setting.is_ring(self.goal.terms[left].sort);
        let is_sum =
            |factor: &Factor| matches!(self.goal.terms[factor.value].op, Op::Add | Op::Fold(Fold::Sum));
        if fold == Fold::Product && is_ring && (!has_folds || factors.iter().any(is_sum)) {
            return false;
        }
        let terms = &mut self.goal.terms;
        let mut layouts = [in_place(terms, &words), end_to_end(terms, &words)];
        let only_powers = factors.iter().all(|factor| !factor.is_fold || is_power(terms, factor.value));
        if only_powers {
            layouts.reverse();
        }
        layouts.iter().any(|offsets| {
            let layout = words.lay_out(&mut self.goal.terms, offsets);
            let (holds, always) = (self.which_hold(layout.premises()), self.goal.terms.truth(true));
            let (Some((&agree, _)), Some((&agreed, ordered))) =
                (layout.premises().split_last(), holds.split_last())
            else {
                return false;
            };
            !ordered.contains(&false)
                && (agreed || !only_powers && depth < 2 && self.establish(always, agree, depth + 2))
                && layout.conclude(self.goal)
        })
    }

    /// A term that equals `term` where `given` holds, with its registers and calls replaced.
    fn resolve(&mut self, given: Term, fold: Fold, term: Term, fuel: Fuel) -> Term {
        let (node, fuel) = (self.goal.terms[term].clone(), Fuel { depth: fuel.depth + 1, ..fuel });
        if fuel.depth > MAX_DEPTH || self.is_spent() {
            return term;
        }
        match (&node.op, &node.parts[..]) {
            (Op::If, &[case, yes, no]) => self.by_case(given, case, |this, given, holds| {
                this.resolve(given, fold, if holds { yes } else { no }, fuel)
            }),
            (Op::Multiply, parts) | (Op::Apply(_), parts)
                if node.op == Op::Multiply
                    || matches!(node.op, Op::Apply(Symbol::Function(id)) if fold == Fold::Function(id)) =>
            {
                let parts = parts.iter().map(|&part| self.resolve(given, fold, part, fuel)).collect();
                self.goal.terms.rebuild(term, parts)
            }
            (Op::Product, parts) => {
                let mut parts = parts.to_vec();
                for at in 0..parts.len() {
                    let resolved = self.resolve(given, fold, parts[at], fuel);
                    let terms = &mut self.goal.terms;
                    let (change, rest) = (
                        terms.subtract(parts[at], resolved),
                        terms.product([&parts[..at], &parts[at + 1..]].concat()),
                    );
                    let fact = facts::product(terms, change, rest);
                    self.goal.learn(fact);
                    parts[at] = resolved;
                }
                self.goal.terms.product(parts)
            }
            _ => self.resolve_atom(given, fold, term, 0, fuel),
        }
    }

    /// Tries an atom's rules, from number `first` on.
    fn resolve_atom(&mut self, given: Term, fold: Fold, atom: Term, first: usize, fuel: Fuel) -> Term {
        self.observe(atom, Polarity::Both, 0);
        while self.instantiate() {}
        let rules = self.found.rules.for_atom(&mut self.goal.terms, atom);
        if let Some((at, &rule)) = rules.iter().enumerate().skip(first).find(|(_, rule)| rule.eager) {
            return self.by_case(given, rule.when, |this, given, holds| {
                if holds {
                    this.resolve(given, fold, rule.right, fuel)
                } else {
                    this.resolve_atom(given, fold, atom, at + 1, fuel)
                }
            });
        }
        for rule in rules.into_iter().filter(|rule| !rule.eager && fuel.hints > 0) {
            if self.follows(given, rule.when) {
                return self.resolve(given, fold, rule.right, Fuel { hints: fuel.hints - 1, ..fuel });
            }
        }
        let Op::Apply(Symbol::Function(id)) = self.goal.terms[atom].op else { return atom };
        let recursive = self.goal.setting.program[id].recursive;
        let is_closed_call =
            self.goal.terms[atom].parts.iter().all(|&arg| self.goal.terms.as_number(arg).is_some());
        let costs = recursive && !is_closed_call;
        let Some((met, body)) = self.goal.unfold(atom).filter(|_| !costs || fuel.unfoldings > 0) else {
            return atom;
        };
        let terms = &self.goal.terms;
        let is_decided = match (&terms[body].op, &terms[body].parts[..]) {
            (Op::If, &[case, ..]) if recursive => self.decide(given, case).is_some(),
            _ => recursive || terms[body].sort == Sort::Carrier || has_fold(terms, body),
        };
        if is_decided && self.follows(given, met) {
            self.resolve(given, fold, body, Fuel { unfoldings: fuel.unfoldings - u8::from(costs), ..fuel })
        } else {
            atom
        }
    }

    fn decide(&mut self, given: Term, case: Term) -> Option<bool> {
        let terms = &mut self.goal.terms;
        let questions = [formula!(terms; given => case), formula!(terms; given => (!case))];
        if let Some(at) = questions.iter().position(|&question| self.goal.is_known(question)) {
            return Some(at == 0);
        }
        if questions.iter().all(|question| self.found.possible.contains(question)) {
            return None;
        }
        let answer = self.which_hold(&questions).iter().position(|&holds| holds).map(|at| at == 0);
        self.found.possible.extend(questions.into_iter().filter(|_| answer.is_none()));
        answer
    }

    fn by_case(
        &mut self,
        given: Term,
        case: Term,
        mut branch: impl FnMut(&mut Self, Term, bool) -> Term,
    ) -> Term {
        if let Some(holds) = self.decide(given, case) {
            return branch(self, given, holds);
        }
        let terms = &mut self.goal.terms;
        let (then, otherwise) = (formula!(terms; given && case), formula!(terms; given && (!case)));
        let (yes, no) = (branch(self, then, true), branch(self, otherwise, false));
        self.goal.terms.choose(case, yes, no)
    }
}

fn is_power(terms: &Terms, fold: Term) -> bool {
    terms.is_closed(terms[terms[fold].parts[3]].parts[0])
}

/// Folds stay where they are. A single value goes where some fold's body looks like it; failing that,
/// equal values share a place.
fn in_place(terms: &mut Terms, words: &Words) -> [Vec<Term>; 2] {
    let (factors, x, zero) = (words.sides().concat(), terms.variable(Sort::Int), terms.number(0));
    let bodies: Vec<_> = factors
        .iter()
        .filter(|factor| factor.is_fold)
        .map(|factor| terms.fold_at(factor.value, x).1)
        .collect();
    let patterns = applications(terms, &bodies);
    let mut place = |factor: &Factor| {
        let mut pairs: Vec<_> = applications(terms, &[factor.value])
            .into_iter()
            .flat_map(|call| patterns.iter().map(move |&pattern| (pattern, call)))
            .collect();
        pairs.retain(|&(pattern, call)| terms[pattern].parts.len() == terms[call].parts.len());
        pairs.sort_by_key(|&(pattern, call)| terms[pattern].op != terms[call].op);
        let arguments: Vec<_> = pairs
            .into_iter()
            .flat_map(|(pattern, call)| {
                terms[pattern].parts.clone().into_iter().zip(terms[call].parts.clone())
            })
            .collect();
        let point = arguments
            .into_iter()
            .find_map(|(a, b)| (terms[a].sort == terms[b].sort).then(|| isolate(terms, x, a, b))?);
        point.unwrap_or_else(|| {
            terms.number(factors.iter().position(|other| other.value == factor.value).unwrap_or(0))
        })
    };
    words
        .sides()
        .each_ref()
        .map(|side| side.iter().map(|factor| if factor.is_fold { zero } else { place(factor) }).collect())
}

/// Each factor starts where the one before it ends.
fn end_to_end(terms: &mut Terms, words: &Words) -> [Vec<Term>; 2] {
    words.sides().each_ref().map(|side| {
        let (mut end, zero) = (terms.number(0), terms.number(0));
        let mut place = |factor: &Factor| {
            let (from, length) = if factor.is_fold {
                let (from, to, condition) =
                    (terms[factor.value].parts[0], terms[factor.value].parts[1], factor.condition);
                (from, formula!(terms; choose(condition && (from < to), to - from, 0)))
            } else {
                let (taken, _) = words.at(terms, *factor, zero, zero);
                (zero, terms.indicator(taken))
            };
            let offset = terms.subtract(end, from);
            end = terms.add(end, length);
            offset
        };
        side.iter().map(&mut place).collect()
    })
}
