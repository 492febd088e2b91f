//! Where a proof stopped: the goal with the steps before it written out, its case, and what is known.

use rustc_hash::FxHashMap;
use sheaf_kernel::{Label, Op, Setting, Symbol, Term, Terms, formula};

use super::notation::Writer;
use crate::scheduler::Prover;
use crate::stop::{Remainder, Stop};
use crate::syntax::{premises_and_claim, symbol};

/// How many steps back a register is replaced by what it holds.
const MAX_STEPS: usize = 6;
/// The conditions that are looked at for the case, and the lines in each list.
const MAX_LINES: usize = 5;

/// All is in the notation of the language.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub stop: Stop,
    pub goal: String,
    pub case: Option<String>,
    /// What does not cancel when the goal's right side is taken from its left.
    pub left: Vec<String>,
    pub known: Vec<String>,
    /// What the registers' names stand for.
    pub states: Vec<(String, Label)>,
    /// The states that the goal reads, each with whether any hypothesis describes it.
    pub reads: Vec<(Label, bool)>,
}

impl Diagnosis {
    pub fn new(prover: &mut Prover, stop: Stop) -> Diagnosis {
        let (setting, obligation) = (prover.goal.setting, prover.goal.obligation);
        let hypotheses = &obligation.context.hypotheses;
        let terms = &mut prover.goal.terms;
        let steps = Steps::new(terms, setting, hypotheses);
        let (guard, claim) = premises_and_claim(terms, obligation.conclusion);
        let [guard, written_out] = [guard, claim].map(|term| steps.written_out(terms, term, MAX_STEPS));
        let mut left = if let Stop::Uncancelled(left) = &stop { left.clone() } else { Vec::new() };
        let (case, goal) = open_case(prover, guard, written_out, &left);

        let mut writer = Writer::new(&prover.goal.terms, setting);
        let is_algebra = has_algebra(&writer.terms, goal)
            || left
                .iter()
                .any(|remainder| !remainder.variables.is_empty() && writer.terms[goal].op == Op::Equal);
        left.truncate(if is_algebra { MAX_LINES } else { 0 });
        let given = writer.terms.conjuncts(case);
        for remainder in &mut left {
            let mut conjuncts = writer.terms.conjuncts(remainder.condition);
            conjuncts.retain(|conjunct| !given.contains(conjunct));
            remainder.condition = writer.terms.and(conjuncts);
        }
        let in_view = symbols(&writer.terms, &[goal, case]);
        let known = bearing_on(&writer.terms, setting, hypotheses, &steps, &in_view);
        let known =
            known.into_iter().map(|hypothesis| steps.written_out(&mut writer.terms, hypothesis, MAX_STEPS));
        let known: Vec<_> = known.collect();
        let reads = reads(&writer.terms, hypotheses, &in_view);
        Diagnosis {
            goal: writer.write(goal),
            case: (!given.is_empty()).then(|| writer.write(case)),
            left: left.iter().map(|remainder| writer.remainder(remainder)).collect(),
            known: known.into_iter().map(|hypothesis| as_claim(&mut writer, hypothesis)).collect(),
            states: writer.names.explained,
            reads,
            stop,
        }
    }
}

/// What each step leaves in a register, as a function of the address.
struct Steps {
    values: FxHashMap<Symbol, Term>,
    definitions: Vec<Term>,
}

impl Steps {
    fn new(terms: &mut Terms, setting: &Setting, hypotheses: &[Term]) -> Steps {
        let mut steps = Steps { values: FxHashMap::default(), definitions: Vec::new() };
        for &hypothesis in hypotheses {
            let Some(here) = at_own_address(terms, setting, hypothesis) else { continue };
            if let (Op::Equal, &[read, value]) = (&terms[here].op, &terms[here].parts[..])
                && let Some(state) = symbol(terms, read).filter(|_| terms[read].parts == setting.address)
                && let Some(Label::After(..)) = terms.label(state)
            {
                steps.values.insert(state, terms.lambda(&setting.address, value));
                steps.definitions.push(hypothesis);
            }
        }
        steps
    }

    fn written_out(&self, terms: &mut Terms, term: Term, steps: usize) -> Term {
        (0..steps).fold(term, |term, _| self.one_step_back(terms, term, &mut FxHashMap::default()))
    }

    fn one_step_back(&self, terms: &mut Terms, term: Term, done: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(&result) = done.get(&term) {
            return result;
        }
        let result = match terms[term].op.clone() {
            Op::Witness(_) => term,
            Op::Lambda(sorts) => {
                let variables: Vec<_> = sorts.into_iter().map(|sort| terms.variable(sort)).collect();
                let body = terms.at(term, &variables);
                let body = self.one_step_back(terms, body, done);
                terms.lambda(&variables, body)
            }
            _ => {
                let parts = terms[term].parts.clone().into_iter();
                let parts: Vec<_> = parts.map(|part| self.one_step_back(terms, part, done)).collect();
                match symbol(terms, term).and_then(|state| self.values.get(&state)) {
                    Some(&value) => terms.at(value, &parts),
                    None => terms.rebuild(term, parts),
                }
            }
        };
        done.insert(term, result);
        result
    }
}

/// A hypothesis about all addresses, said of this one.
fn at_own_address(terms: &mut Terms, setting: &Setting, hypothesis: Term) -> Option<Term> {
    let (Op::Forall, &[lambda]) = (&terms[hypothesis].op, &terms[hypothesis].parts[..]) else { return None };
    let sorts = setting.address.iter().map(|&field| terms[field].sort).collect();
    (terms[lambda].op == Op::Lambda(sorts)).then(|| terms.at(lambda, &setting.address))
}

/// Narrows a goal to one side of each `if` in it whose other side is settled. Gives the case and the goal.
fn open_case(prover: &mut Prover, mut case: Term, mut goal: Term, left: &[Remainder]) -> (Term, Term) {
    let terms = &prover.goal.terms;
    let choices = terms.subterms(goal).into_iter().filter(|&term| terms[term].op == Op::If);
    let tests = choices.map(|choice| terms[choice].parts[0]).filter(|&test| terms.is_closed(test));
    for test in tests.take(MAX_LINES).collect::<Vec<_>>() {
        let opposite = prover.goal.terms.not(test);
        for (side, other, truth) in [(test, opposite, true), (opposite, test, false)] {
            let terms = &mut prover.goal.terms;
            let needed = terms.conjuncts(side);
            let lies_here = |remainder: &Remainder| {
                needed.iter().all(|conjunct| terms.conjuncts(remainder.condition).contains(conjunct))
            };
            let has_all_left = !left.is_empty() && left.iter().all(lies_here);
            let elsewhere = formula!(terms; case && other);
            if terms.mentions(goal, &[test]) && (has_all_left || prover.follows(elsewhere, goal)) {
                let terms = &mut prover.goal.terms;
                let truth = terms.truth(truth);
                case = terms.and([case, side]);
                goal = terms.substitute(goal, &[test], &[truth]);
            }
        }
    }
    (case, goal)
}

fn has_algebra(terms: &Terms, formula: Term) -> bool {
    terms
        .subterms(formula)
        .into_iter()
        .any(|term| matches!(terms[term].op, Op::Add | Op::Multiply | Op::Fold(_)))
}

fn symbols(terms: &Terms, inside: &[Term]) -> Vec<Symbol> {
    let mut found = Vec::new();
    for term in inside.iter().flat_map(|&term| terms.subterms(term)) {
        found.extend(symbol(terms, term).filter(|symbol| !found.contains(symbol)));
    }
    found
}

/// The latest hypotheses about the registers, tables, functions and parameters in view.
fn bearing_on(
    terms: &Terms,
    setting: &Setting,
    hypotheses: &[Term],
    steps: &Steps,
    in_view: &[Symbol],
) -> Vec<Term> {
    let ever_present = symbols(terms, &[&setting.address[..], &setting.sizes].concat());
    let bears = |&hypothesis: &Term| {
        let mentioned = symbols(terms, &[hypothesis]);
        // What is known of a later state is of no help with an earlier one.
        let newest = mentioned.iter().filter(|&&symbol| is_later_state(terms, symbol)).max();
        let is_in_view = |symbol: &Symbol| in_view.contains(symbol) && !ever_present.contains(symbol);
        newest.map_or(mentioned.iter().any(is_in_view), is_in_view)
            && !steps.definitions.contains(&hypothesis)
    };
    let mut known: Vec<_> = hypotheses.iter().rev().copied().filter(bears).collect();
    known.sort_by_key(|&hypothesis| terms[hypothesis].op != Op::Forall);
    known.truncate(MAX_LINES);
    known.sort();
    known
}

fn is_later_state(terms: &Terms, symbol: Symbol) -> bool {
    matches!(terms.label(symbol), Some(Label::After(..) | Label::Round(..) | Label::Steps(_)))
}

fn reads(terms: &Terms, hypotheses: &[Term], in_view: &[Symbol]) -> Vec<(Label, bool)> {
    // A step that only reads a state says nothing of it, nor does the bound on every count of steps.
    let describes = |hypothesis: Term, state: Symbol| {
        let mentioned = symbols(terms, &[hypothesis]);
        let place = |symbol: Symbol| terms.label(symbol).and_then(Label::place);
        let is_later =
            |&other: &Symbol| other > state && place(other).is_some() && place(other) != place(state);
        let is_bound_on_steps =
            terms[hypothesis].op == Op::NotNegative && matches!(terms.label(state), Some(Label::Steps(_)));
        mentioned.contains(&state) && !mentioned.iter().any(is_later) && !is_bound_on_steps
    };
    let states = in_view.iter().filter(|&&state| is_later_state(terms, state));
    let described = |&state: &Symbol| {
        Some((terms.label(state)?, hypotheses.iter().any(|&hypothesis| describes(hypothesis, state))))
    };
    states.filter_map(described).collect()
}

/// A hypothesis as the user would write it: about this address, with its guard behind.
fn as_claim(writer: &mut Writer, hypothesis: Term) -> String {
    let setting = writer.names.setting;
    let terms = &mut *writer.terms;
    let inside = setting.inside(terms, &setting.address);
    let inside = terms.conjuncts(inside);
    let Some(here) = at_own_address(terms, setting, hypothesis) else { return writer.write(hypothesis) };
    let fails = terms.not(here);
    let mut conjuncts = terms.conjuncts(fails);
    if inside.is_empty() || !inside.iter().all(|bound| conjuncts.contains(bound)) {
        return writer.write(hypothesis);
    }
    conjuncts.retain(|conjunct| !inside.contains(conjunct));
    conjuncts.sort_by_key(|&conjunct| terms.subterms(conjunct).len());
    let denied = conjuncts.pop().unwrap_or(fails);
    let (claim, guard) = (terms.not(denied), terms.and(conjuncts));
    writer.claim(claim, guard)
}
