//! Chooses the applications in a quantifier whose likes in the goal call for an instance.
//!
//! For `forall(x: A(x) = B(x + 1))` the trigger is `A(x)`: where the goal reads `A(p)`, the instance at `p`
//! says what it holds. If `A(x)` does not *define* `A`, full effort also takes `B(x + 1)`.

use sheaf_kernel::{Op, Sort, Term, Terms};

use crate::syntax::{applications, is_lambda, is_state, levels, literal, symbol};
use crate::unify::{argument_pairs, solve};
use crate::workspace::Workspace;

/// Applications that between them give values to the variables; the others range over some points.
pub struct Trigger {
    pub patterns: Vec<Term>,
    /// The variables that no pattern gives a value.
    pub free: Vec<usize>,
    /// The pattern is the left side of the quantifier's equation.
    pub is_left_side: bool,
    /// ... and that equation defines a register.
    pub defines: bool,
    /// How many candidates each pattern and free variable has been tried with.
    pub tried: Vec<usize>,
}

impl Trigger {
    fn new(patterns: Vec<Term>, free: Vec<usize>) -> Trigger {
        let tried = vec![0; patterns.len() + free.len()];
        Trigger { patterns, free, is_left_side: false, defines: false, tried }
    }

    /// The values of the variables at which the patterns are the chosen terms.
    pub fn values(&self, terms: &mut Terms, variables: &[Term], chosen: &[Term]) -> Option<Vec<Term>> {
        let mut values = vec![None; variables.len()];
        let (calls, points) = chosen.split_at(self.patterns.len());
        for (&pattern, &call) in self.patterns.iter().zip(calls) {
            let pairs = argument_pairs(terms, pattern, call);
            let is_other_function = |&(ours, theirs): &(Term, Term)| {
                is_lambda(terms, ours) && ours != theirs && !terms.mentions(ours, variables)
            };
            if pairs.iter().any(is_other_function) {
                return None;
            }
            solve(terms, variables, &mut values, &pairs);
        }
        for (&at, &point) in self.free.iter().zip(points) {
            values[at] = Some(point);
        }
        values.into_iter().collect()
    }
}

/// The triggers of a quantifier, whose body is given in terms of `variables`.
pub fn choose(workspace: &mut Workspace, variables: &[Term], body: Term) -> Vec<Trigger> {
    let Workspace { goal, equations, limits, .. } = workspace;
    let terms = &mut goal.terms;
    let patterns = applications(terms, &[body]);
    let nothing = vec![None; variables.len()];
    let mut complete = patterns.clone();
    complete.retain(|&pattern| !settled_by(terms, variables, &nothing, pattern).contains(&None));

    let mut triggers = Vec::new();
    if let Some(left) = rewritten_side(terms, body).filter(|left| complete.contains(left)) {
        let blank = terms.variable(terms[left].sort);
        let others = terms.substitute(body, &[left], &[blank]);
        let defines = is_state(terms, left) && equations.may_define(terms, left, others);
        triggers.push(Trigger { is_left_side: true, defines, ..Trigger::new(vec![left], Vec::new()) });
        let is_total_definition = defines && terms[body].op == Op::Equal;
        let is_rewrite = defines || !is_state(terms, left);
        if is_total_definition || is_rewrite && !limits.is_full() {
            return triggers;
        }
        complete.retain(|&pattern| pattern != left);
    }
    triggers.extend(complete.into_iter().map(|pattern| Trigger::new(vec![pattern], Vec::new())));
    if triggers.is_empty() {
        let outer = joint_trigger(terms, variables, &patterns);
        if outer.as_ref().is_none_or(|trigger| !trigger.free.is_empty()) {
            let all = [patterns, under_binders(terms, body)].concat();
            triggers.extend(joint_trigger(terms, variables, &all).filter(|trigger| trigger.free.is_empty()));
        }
        triggers.extend(outer);
    } else if goal.setting.lengths.iter().any(Option::is_some)
        && !patterns.iter().any(|&call| is_state(terms, call))
    {
        // A claim about a buffer is wanted where the buffer is read, whatever functions its guard calls.
        let mut reads = under_binders(terms, body);
        reads.retain(|&read| is_state(terms, read));
        triggers.extend(joint_trigger(terms, variables, &reads).filter(|trigger| trigger.free.is_empty()));
    }
    triggers
}

/// The applications under a formula's binders, with a blank for each argument that is bound there.
fn under_binders(terms: &mut Terms, formula: Term) -> Vec<Term> {
    let mut patterns = Vec::new();
    for term in terms.subterms(formula) {
        let Some(symbol) = symbol(terms, term).filter(|_| !terms.is_closed(term)) else { continue };
        let mut arguments = terms[term].parts.clone();
        for argument in &mut arguments {
            if !terms.is_closed(*argument) {
                *argument = terms.variable(terms[*argument].sort);
            }
        }
        patterns.push(terms.apply(symbol, arguments, terms[term].sort));
    }
    patterns
}

/// For a quantifier of one variable, the levels of bits that depend on it.
pub fn varying_levels(terms: &mut Terms, variables: &[Term], body: Term) -> Vec<Term> {
    let mut found: Vec<_> = terms.subterms(body).into_iter().flat_map(|term| levels(terms, term)).collect();
    let moves_with_variable = |terms: &Terms, level: Term| {
        terms.summands(level).0.iter().any(|(_, monomial)| [*monomial] == variables)
    };
    found.retain(|&level| moves_with_variable(terms, level));
    found.sort();
    found.dedup();
    found
}

/// Where no pattern settles every variable, the few that together settle most.
fn joint_trigger(terms: &mut Terms, variables: &[Term], patterns: &[Term]) -> Option<Trigger> {
    let mut values = vec![None; variables.len()];
    let mut chosen = Vec::new();
    loop {
        let tried =
            patterns.iter().rev().map(|&pattern| (settled_by(terms, variables, &values, pattern), pattern));
        let useful = tried.filter(|(more, _)| *more != values);
        let Some((more, pattern)) = useful.max_by_key(|(more, _)| more.iter().flatten().count()) else {
            break;
        };
        values = more;
        chosen.push(pattern);
    }
    let free: Vec<_> = (0..variables.len()).filter(|&at| values[at].is_none()).collect();
    let are_integers = free.iter().all(|&at| terms[variables[at]].sort == Sort::Int);
    are_integers.then(|| Trigger::new(chosen, free))
}

/// The values that are known once a pattern is matched as well.
fn settled_by(
    terms: &mut Terms,
    variables: &[Term],
    known: &[Option<Term>],
    pattern: Term,
) -> Vec<Option<Term>> {
    let arguments = terms[pattern].parts.clone();
    let blanks: Vec<_> = arguments.into_iter().map(|part| (part, terms.variable(terms[part].sort))).collect();
    let mut values = known.to_vec();
    solve(terms, variables, &mut values, &blanks);
    values
}

/// The side of a formula's equation that is to be replaced by the other.
fn rewritten_side(terms: &Terms, formula: Term) -> Option<Term> {
    let equation = concluded_equation(terms, formula)?;
    let (left, right) = (terms[equation].parts[0], terms[equation].parts[1]);
    let is_backwards = is_state(terms, right) && !is_state(terms, left);
    Some(if is_backwards { right } else { left })
}

/// The one equation that a formula concludes, under its guards.
fn concluded_equation(terms: &Terms, formula: Term) -> Option<Term> {
    let (core, is_positive) = literal(terms, formula);
    match (&terms[core].op, &terms[core].parts[..], is_positive) {
        (Op::Equal, &[left, _], true) if terms[left].sort != Sort::Bool => Some(formula),
        (Op::And, denied, false) => {
            let sides =
                denied.iter().map(|&part| literal(terms, part)).filter(|(_, is_positive)| !is_positive);
            let is_read =
                |&side: &Term| matches!(terms[side].op, Op::Apply(_)) && !terms[side].parts.is_empty();
            let equations = sides.filter_map(|(side, _)| concluded_equation(terms, side));
            equations.filter(|&equation| terms[equation].parts.iter().any(is_read)).max()
        }
        _ => None,
    }
}
