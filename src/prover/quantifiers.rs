//! Instantiates assumed quantifiers where the applications in them match terms of the goal.

use rustc_hash::FxHashSet;

use super::Effort;
use super::prover::Prover;
use super::rules::Origin;
use super::unify::solve;
use sheaf_kernel::{Op, Sort, Term, Terms, facts};

/// The most matches of one trigger that are tried at a time.
const MAX_MATCHES: usize = 400;
/// When this many quantifiers wait, the solver first sorts out those that cannot apply.
const MANY: usize = 8;

pub struct Quantifier {
    formula: Term,
    when: Term,
    origin: Origin,
    variables: Vec<Term>,
    triggers: Vec<Trigger>,
    /// One that stood inside an instance of another waits until nothing else is left to do.
    waiting: bool,
    /// Whether it speaks of a predicate on functions, each instance of which may cost much.
    is_about_calls: bool,
    done: FxHashSet<Vec<Term>>,
}

/// Applications that between them give values to the variables; the others range over some points.
struct Trigger {
    patterns: Vec<Term>,
    free: Vec<usize>,
    /// The pattern is the left side of the quantifier's equation.
    is_left_side: bool,
    /// ... and that equation defines a register.
    defines: bool,
    /// How many candidates each pattern and free variable has been tried with.
    tried: Vec<usize>,
}

/// Gives values to the variables that make a pattern's arguments those of `call`, as far as it can.
fn bind(
    terms: &mut Terms,
    variables: &[Term],
    values: &mut [Option<Term>],
    pattern: Term,
    call: Term,
) -> Option<()> {
    let pairs: Vec<_> = terms[pattern].parts.iter().copied().zip(terms[call].parts.iter().copied()).collect();
    let other_function = |&(a, b): &(Term, Term)| {
        matches!(terms[a].op, Op::Lambda(_)) && a != b && !terms.mentions(a, variables)
    };
    if pairs.iter().any(other_function) {
        return None;
    }
    solve(terms, variables, values, &pairs);
    Some(())
}

/// Which variables a pattern gives values to, besides those that have one.
fn covered(
    terms: &mut Terms,
    variables: &[Term],
    known: &[Option<Term>],
    pattern: Term,
) -> Vec<Option<Term>> {
    let mut values = known.to_vec();
    let blanks: Vec<_> = terms[pattern]
        .parts
        .clone()
        .into_iter()
        .map(|part| (part, terms.variable(terms[part].sort)))
        .collect();
    solve(terms, variables, &mut values, &blanks);
    values
}

/// The one equation that a formula concludes, under its guards.
fn concluded_equation(terms: &Terms, formula: Term) -> Option<Term> {
    match (&terms[formula].op, &terms[formula].parts[..]) {
        (Op::Equal, &[left, _]) if terms[left].sort != Sort::Bool => Some(formula),
        (Op::Not, &[inner]) if terms[inner].op == Op::And => {
            let denied = terms[inner]
                .parts
                .iter()
                .filter(|&&part| terms[part].op == Op::Not)
                .map(|&part| terms[part].parts[0]);
            let about_tables = |&equation: &Term| {
                terms[equation]
                    .parts
                    .iter()
                    .any(|&side| matches!(terms[side].op, Op::Apply(_)) && !terms[side].parts.is_empty())
            };
            let equations: Vec<_> =
                denied.filter_map(|part| concluded_equation(terms, part)).filter(about_tables).collect();
            equations.into_iter().max()
        }
        _ => None,
    }
}

impl Prover<'_, '_> {
    pub fn add_quantifier(&mut self, formula: Term, when: Term, origin: Origin) {
        if !self.found.quantified.insert(formula) {
            return;
        }
        let waiting = origin.nested;
        let (variables, triggers, done) = Default::default();
        self.found.quantifiers.push(Quantifier {
            formula,
            when,
            origin,
            variables,
            triggers,
            waiting,
            is_about_calls: false,
            done,
        });
        if !waiting {
            self.choose_triggers(self.found.quantifiers.len() - 1);
        }
    }

    /// Lets in the quantifiers that wait and may apply. Says whether any waited.
    pub fn admit_quantifiers(&mut self) -> bool {
        let waiting: Vec<_> =
            (0..self.found.quantifiers.len()).filter(|&at| self.found.quantifiers[at].waiting).collect();
        let idle: Vec<_> =
            waiting.iter().map(|&at| self.goal.terms.not(self.found.quantifiers[at].when)).collect();
        let idle = if waiting.len() < MANY { vec![false; idle.len()] } else { self.goal.which_hold(&idle) };
        for (&at, idle) in waiting.iter().zip(idle) {
            self.found.quantifiers[at].waiting = false;
            if !idle {
                self.choose_triggers(at);
            }
        }
        !waiting.is_empty()
    }

    fn choose_triggers(&mut self, at: usize) {
        let (terms, quantifier) = (&mut self.goal.terms, &mut self.found.quantifiers[at]);
        let lambda = terms[quantifier.formula].parts[0];
        let Op::Lambda(sorts) = terms[lambda].op.clone() else { return };
        let variables: Vec<_> = sorts.into_iter().map(|sort| terms.variable(sort)).collect();
        let (body, nothing) = (terms.at(lambda, &variables), vec![None; variables.len()]);
        let is_pattern = |&term: &Term| {
            matches!(terms[term].op, Op::Apply(_)) && !terms[term].parts.is_empty() && terms.is_closed(term)
        };
        let patterns: Vec<_> = terms.subterms(body).into_iter().filter(is_pattern).collect();
        quantifier.is_about_calls = patterns.iter().any(|&call| {
            terms[call].sort == Sort::Bool
                && terms[call].parts.iter().any(|&arg| matches!(terms[arg].op, Op::Lambda(_)))
        });
        let complete: Vec<_> = patterns
            .iter()
            .copied()
            .filter(|&pattern| !covered(terms, &variables, &nothing, pattern).contains(&None))
            .collect();
        let trigger = |patterns: Vec<Term>, free: Vec<usize>| Trigger {
            tried: vec![0; patterns.len() + free.len()],
            patterns,
            free,
            is_left_side: false,
            defines: false,
        };
        let mut triggers = vec![];
        let mut only_those = false;
        if let Some(equation) = concluded_equation(terms, body) {
            let (left, right) = (terms[equation].parts[0], terms[equation].parts[1]);
            let left = if super::rules::is_state(terms, right) && !super::rules::is_state(terms, left) {
                right
            } else {
                left
            };
            if complete.contains(&left) {
                let blank = terms.variable(terms[left].sort);
                let others = terms.substitute(body, &[left], &[blank]);
                let defines =
                    super::rules::is_state(terms, left) && self.found.rules.may_define(terms, left, others);
                only_those = self.effort == Effort::Quick
                    && (defines || !super::rules::is_state(terms, left))
                    || defines && terms[body].op == Op::Equal;
                triggers.push(Trigger { is_left_side: true, defines, ..trigger(vec![left], vec![]) });
            }
        }
        if !only_those {
            let left = triggers.first().map(|first: &Trigger| first.patterns[0]);
            triggers.extend(
                complete
                    .iter()
                    .filter(|&&pattern| Some(pattern) != left)
                    .map(|&pattern| trigger(vec![pattern], vec![])),
            );
        }
        if triggers.is_empty() {
            let (mut values, mut chosen) = (nothing, vec![]);
            while let Some((better, pattern)) = patterns
                .iter()
                .rev()
                .map(|&pattern| (covered(terms, &variables, &values, pattern), pattern))
                .filter(|(better, _)| *better != values)
                .max_by_key(|(better, _)| better.iter().flatten().count())
            {
                values = better;
                chosen.push(pattern);
            }
            let free: Vec<_> = (0..variables.len()).filter(|&at| values[at].is_none()).collect();
            if free.iter().all(|&at| terms[variables[at]].sort == Sort::Int) {
                triggers.push(trigger(chosen, free));
            }
        }
        (quantifier.variables, quantifier.triggers) = (variables, triggers);
    }

    /// Adds the instances that new terms call for. Says whether there were any.
    pub fn instantiate(&mut self) -> bool {
        let known = self.goal.facts();
        for at in 0..self.found.quantifiers.len() {
            for trigger in 0..self.found.quantifiers[at].triggers.len() {
                for chosen in self.new_choices(at, trigger) {
                    self.instantiate_at(at, trigger, &chosen);
                }
            }
            self.instantiate_at_witnesses(at);
            self.instantiate_for_extremes(at);
        }
        self.goal.facts() > known
    }

    /// A quantifier that no application pins down is likely wanted at the point where a like one is being proved.
    fn instantiate_at_witnesses(&mut self, at: usize) {
        for point in self.found.witnesses.clone() {
            let (terms, quantifier) = (&self.goal.terms, &self.found.quantifiers[at]);
            let alike =
                point.iter().map(|&x| terms[x].sort).eq(quantifier.variables.iter().map(|&x| terms[x].sort));
            let is_loose = quantifier.triggers.iter().all(|trigger| trigger.patterns.is_empty());
            let is_young =
                point.iter().all(|x| self.found.generation.get(x).is_none_or(|&generation| generation == 0));
            if alike && is_loose && is_young && !quantifier.is_about_calls {
                self.instantiate_once(at, &point, 1);
            }
        }
    }

    /// Instantiates a quantifier of one variable at the points that matter to maxima and minima.
    fn instantiate_for_extremes(&mut self, at: usize) {
        let Quantifier { formula, origin, .. } = self.found.quantifiers[at];
        for (point, age) in self.points_for_extremes(formula) {
            if self.has_room() {
                self.instantiate_once(at, &[point], origin.generation.max(age) + 1);
            }
        }
    }

    fn instantiate_once(&mut self, at: usize, values: &[Term], generation: u32) {
        let Quantifier { formula, when, origin, .. } = self.found.quantifiers[at];
        if self.found.quantifiers[at].done.insert(values.to_vec()) {
            let (fact, case) = facts::instance(&mut self.goal.terms, formula, values);
            self.goal.learn(fact);
            self.assume(case, when, Origin { generation, nested: true, ..origin });
        }
    }

    /// The untried ways to pick a term for each pattern and free variable of a trigger.
    fn new_choices(&mut self, at: usize, trigger: usize) -> Vec<Vec<Term>> {
        let (found, terms) = (&mut self.found, &self.goal.terms);
        let trigger = &mut found.quantifiers[at].triggers[trigger];
        let calls_like = |pattern: Term| {
            if let Op::Apply(symbol) = terms[pattern].op { found.calls.get(&symbol) } else { None }
        };
        let calls =
            trigger.patterns.iter().map(|&pattern| calls_like(pattern).map_or(&[][..], Vec::as_slice));
        let lists: Vec<&[Term]> = calls.chain(trigger.free.iter().map(|_| &found.points[..])).collect();
        if lists.iter().map(|list| list.len()).eq(trigger.tried.iter().copied()) {
            return vec![];
        }
        let limit = if trigger.defines { u32::MAX } else { self.effort.pick(1, 2) };
        let young = |term: &Term| found.generation.get(term).is_none_or(|&generation| generation <= limit);
        let mut choices = vec![(vec![], false)];
        for (list, &tried) in lists.iter().zip(&trigger.tried) {
            let candidates =
                list.iter().enumerate().filter(|(at, term)| young(term) && (lists.len() > 1 || *at >= tried));
            let extended = candidates.flat_map(|(at, &term)| {
                choices
                    .iter()
                    .map(move |(chosen, new)| ([&chosen[..], &[term]].concat(), *new || at >= tried))
            });
            choices = extended.take(MAX_MATCHES).collect();
        }
        trigger.tried = lists.iter().map(|list| list.len()).collect();
        choices.into_iter().filter_map(|(chosen, new)| new.then_some(chosen)).collect()
    }

    fn instantiate_at(&mut self, at: usize, trigger: usize, chosen: &[Term]) -> Option<()> {
        self.has_room().then_some(())?;
        let (terms, quantifier) = (&mut self.goal.terms, &mut self.found.quantifiers[at]);
        let (trigger, mut values) = (&quantifier.triggers[trigger], vec![None; quantifier.variables.len()]);
        for (&pattern, &call) in trigger.patterns.iter().zip(chosen) {
            bind(terms, &quantifier.variables, &mut values, pattern, call)?;
        }
        trigger
            .free
            .iter()
            .zip(&chosen[trigger.patterns.len()..])
            .for_each(|(&at, &point)| values[at] = Some(point));
        let values: Vec<_> = values.into_iter().collect::<Option<_>>()?;
        let subject = trigger.is_left_side.then(|| chosen[0]);
        let age =
            chosen.iter().filter_map(|term| self.found.generation.get(term)).max().copied().unwrap_or(0);
        let generation = quantifier.origin.generation.max(age + u32::from(!trigger.defines));
        let (when, origin) =
            (quantifier.when, Origin { generation, subject, nested: true, ..quantifier.origin });
        let (fact, case) = facts::instance(terms, quantifier.formula, &values);
        if quantifier.done.insert(values) || subject.is_some() {
            self.goal.learn(fact);
            self.assume(case, when, origin);
        }
        Some(())
    }
}
