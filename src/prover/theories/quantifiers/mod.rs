//! Instantiates the quantifiers that are assumed, at the terms in view.

mod extremes;
pub mod offered;
mod triggers;

use rustc_hash::FxHashSet;
use sheaf_kernel::{Op, Sort, Term, facts, formula};

use self::triggers::Trigger;
use super::{Stage, Theory};
use crate::syntax::{applications, is_lambda, symbol};
use crate::unify::isolate;
use crate::workspace::equations::Origin;
use crate::workspace::{IN_BIT_FACT, Sighting, Workspace};

#[derive(Default)]
pub struct Quantifiers {
    active: Vec<Quantifier>,
    /// Those that stood inside an instance of another wait until nothing else is left to do.
    waiting: Vec<Assumed>,
    seen: FxHashSet<Term>,
    /// Whether anything has come into view since the last instances were made.
    has_news: bool,
    /// How many points there were then.
    points: usize,
}

/// A quantifier that holds where `when` does.
#[derive(Clone, Copy)]
struct Assumed {
    formula: Term,
    when: Term,
    origin: Origin,
}

struct Quantifier {
    assumed: Assumed,
    variables: Vec<Term>,
    triggers: Vec<Trigger>,
    /// Whether it speaks of a predicate on functions, each instance of which may cost much.
    is_costly: bool,
    /// The levels of bits that depend on its only variable, and how many of the goal's they were tried with.
    levels: Vec<Term>,
    tried_levels: usize,
    instances: FxHashSet<Vec<Term>>,
}

impl Theory for Quantifiers {
    fn notice(&mut self, workspace: &mut Workspace, sighting: Sighting) {
        self.has_news |= !matches!(sighting, Sighting::New(_, IN_BIT_FACT..));
        let Sighting::Quantifier { formula, when, origin } = sighting else { return };
        if !self.seen.insert(formula) {
            return;
        }
        let assumed = Assumed { formula, when, origin };
        if origin.nested {
            self.waiting.push(assumed);
        } else {
            self.active.push(Quantifier::new(workspace, assumed));
        }
    }

    fn extend(&mut self, workspace: &mut Workspace, stage: Stage) -> bool {
        match stage {
            Stage::Instances => self.instantiate(workspace),
            Stage::Nested => self.admit(workspace),
            Stage::Arithmetic | Stage::Predicates => false,
        }
    }
}

impl Quantifiers {
    fn instantiate(&mut self, workspace: &mut Workspace) -> bool {
        let points = workspace.index.points.len() + workspace.index.offered.len();
        if !self.has_news && self.points == points {
            return false;
        }
        self.has_news = false;
        self.points = points;
        let known = workspace.goal.facts();
        for quantifier in &mut self.active {
            quantifier.instantiate(workspace);
        }
        workspace.goal.facts() > known || !workspace.agenda.is_empty()
    }

    /// Lets in the quantifiers that wait and may apply. Says whether any waited.
    fn admit(&mut self, workspace: &mut Workspace) -> bool {
        let waiting = std::mem::take(&mut self.waiting);
        let mut are_idle = vec![false; waiting.len()];
        if waiting.len() >= workspace.limits.waiting_quantifiers {
            let never: Vec<_> =
                waiting.iter().map(|assumed| workspace.goal.terms.not(assumed.when)).collect();
            are_idle = workspace.goal.which_hold(&never);
        }
        for (&assumed, _) in waiting.iter().zip(are_idle).filter(|(_, is_idle)| !is_idle) {
            self.active.push(Quantifier::new(workspace, assumed));
            self.has_news = true;
        }
        !waiting.is_empty()
    }
}

impl Quantifier {
    fn new(workspace: &mut Workspace, assumed: Assumed) -> Quantifier {
        let terms = &mut workspace.goal.terms;
        let lambda = terms[assumed.formula].parts[0];
        let Op::Lambda(sorts) = terms[lambda].op.clone() else { unreachable!("a quantifier binds") };
        let variables: Vec<_> = sorts.into_iter().map(|sort| terms.variable(sort)).collect();
        let body = terms.at(lambda, &variables);
        let takes_function = |call: Term| terms[call].parts.iter().any(|&arg| is_lambda(terms, arg));
        let calls = applications(terms, &[body]);
        let is_costly = calls.into_iter().any(|call| terms[call].sort == Sort::Bool && takes_function(call));
        let triggers = triggers::choose(workspace, &variables, body);
        let levels = triggers::varying_levels(&mut workspace.goal.terms, &variables, body);
        let instances = FxHashSet::default();
        Quantifier { assumed, variables, triggers, is_costly, levels, tried_levels: 0, instances }
    }

    fn instantiate(&mut self, workspace: &mut Workspace) {
        for at in 0..self.triggers.len() {
            for chosen in new_choices(workspace, &mut self.triggers[at]) {
                self.instantiate_by_trigger(workspace, at, &chosen);
            }
        }
        let is_loose = self.triggers.iter().any(|trigger| trigger.patterns.is_empty());
        if (is_loose || self.triggers.is_empty()) && !self.is_costly {
            self.instantiate_at_witnesses(workspace);
            self.instantiate_at_levels(workspace);
        }
        for values in offered::fitting(workspace, self.assumed.formula) {
            self.add_instance(workspace, values, self.assumed.origin.generation, None);
        }
        for point in extremes::points(workspace, self.assumed.formula) {
            let generation = self.assumed.origin.generation.max(point.age) + 1;
            self.add_instance(workspace, vec![point.value], generation, None);
        }
    }

    fn instantiate_by_trigger(&mut self, workspace: &mut Workspace, at: usize, chosen: &[Term]) {
        let trigger = &self.triggers[at];
        let Some(values) = trigger.values(&mut workspace.goal.terms, &self.variables, chosen) else { return };
        let age = chosen.iter().map(|&term| workspace.index.age(term)).max().unwrap_or(0);
        let generation = self.assumed.origin.generation.max(age + u32::from(!trigger.defines));
        let subject = trigger.is_left_side.then(|| chosen[0]);
        self.add_instance(workspace, values, generation, subject);
    }

    /// A quantifier that no application pins down is likely wanted at the point where a like one is
    /// being proved.
    fn instantiate_at_witnesses(&mut self, workspace: &mut Workspace) {
        for point in workspace.index.witnesses.clone() {
            let sort = |&term: &Term| workspace.goal.terms[term].sort;
            let is_alike = point.iter().map(sort).eq(self.variables.iter().map(sort));
            let is_young = point.iter().all(|&coordinate| workspace.index.age(coordinate) == 0);
            if is_alike && is_young {
                self.add_instance(workspace, point, 1, None);
            }
        }
    }

    /// A quantifier over bits is wanted where its levels are the goal's: all of them, or at full effort any.
    fn instantiate_at_levels(&mut self, workspace: &mut Workspace) {
        let in_view = workspace.index.levels.clone();
        if self.levels.is_empty() || std::mem::replace(&mut self.tried_levels, in_view.len()) == in_view.len()
        {
            return;
        }
        let variable = self.variables[0];
        for level in self.levels.clone() {
            for &target in &in_view {
                let terms = &mut workspace.goal.terms;
                let Some(value) = isolate(terms, variable, level, target) else { continue };
                let mut levels =
                    self.levels.iter().map(|&level| terms.substitute(level, &[variable], &[value]));
                let is_wanted = levels.all(|level| in_view.contains(&level))
                    || workspace.limits.is_full() && level == self.levels[0];
                if is_wanted && self.may_matter(workspace, value) {
                    self.add_instance(workspace, vec![value], 1, None);
                }
            }
        }
    }

    /// Whether a value is not plainly outside the quantifier's range.
    fn may_matter(&self, workspace: &mut Workspace, value: Term) -> bool {
        let terms = &mut workspace.goal.terms;
        let case = terms.at(terms[self.assumed.formula].parts[0], &[value]);
        let fails = terms.not(case);
        workspace.may_hold(fails)
    }

    /// An instance is made again for each term that it is to rewrite, its `subject`.
    fn add_instance(
        &mut self,
        workspace: &mut Workspace,
        values: Vec<Term>,
        generation: u32,
        subject: Option<Term>,
    ) {
        let is_repeated = subject.is_none() && self.instances.contains(&values);
        if is_repeated || !workspace.has_room() {
            return;
        }
        let Assumed { formula, when, origin } = self.assumed;
        let (fact, case) = facts::instance(&mut workspace.goal.terms, formula, &values);
        workspace.goal.learn(fact);
        workspace.assume(case, when, Origin { generation, subject, nested: true, ..origin });
        self.instances.insert(values);
    }
}

/// The untried ways to pick a term for each pattern and free variable of a trigger.
fn new_choices(workspace: &Workspace, trigger: &mut Trigger) -> Vec<Vec<Term>> {
    let Workspace { goal, index, limits, .. } = workspace;
    let like = |&pattern: &Term| {
        let calls = symbol(&goal.terms, pattern).and_then(|symbol| index.calls.get(&symbol));
        calls.map_or(&[][..], Vec::as_slice)
    };
    let points = trigger.free.iter().map(|_| &index.points[..]);
    let lists: Vec<&[Term]> = trigger.patterns.iter().map(like).chain(points).collect();
    let lengths: Vec<_> = lists.iter().map(|list| list.len()).collect();
    let tried = std::mem::replace(&mut trigger.tried, lengths);
    if tried == trigger.tried {
        return Vec::new();
    }

    let oldest = if trigger.defines { u32::MAX } else { limits.generations };
    // Each choice so far, and whether any of its terms is new.
    let mut choices = vec![(Vec::new(), false)];
    for (list, tried) in lists.iter().zip(tried) {
        let first = if lists.len() == 1 { tried } else { 0 };
        let candidates = list.iter().enumerate().skip(first).filter(|&(_, &term)| index.age(term) <= oldest);
        let longer = candidates.flat_map(|(at, &term)| {
            let extend = move |(chosen, is_new): &(Vec<Term>, bool)| {
                ([&chosen[..], &[term]].concat(), *is_new || at >= tried)
            };
            choices.iter().map(extend)
        });
        choices = longer.take(limits.matches).collect();
    }
    choices.into_iter().filter(|(_, is_new)| *is_new).map(|(chosen, _)| chosen).collect()
}

/// Instantiates the hypotheses about all addresses at the first, second and last, and at the numbers that
/// they name. That is where a precondition mostly contradicts itself.
pub fn instantiate_at_corners(workspace: &mut Workspace) {
    let always = workspace.always();
    let setting = workspace.goal.setting;
    let corners = corners(workspace);
    for &hypothesis in &workspace.goal.obligation.context.hypotheses {
        let terms = &workspace.goal.terms;
        let (Op::Forall, &[lambda]) = (&terms[hypothesis].op, &terms[hypothesis].parts[..]) else { continue };
        let Op::Lambda(sorts) = &terms[lambda].op else { continue };
        if sorts.iter().any(|&sort| sort != Sort::Int) {
            continue;
        }
        let mut points: Vec<_> = corners.iter().map(|&corner| vec![corner; sorts.len()]).collect();
        if sorts.len() == setting.address.len() {
            points.push(setting.address.clone());
        }
        for point in points {
            let (fact, case) = facts::instance(&mut workspace.goal.terms, hypothesis, &point);
            workspace.goal.learn(fact);
            workspace.assume(case, always, Origin::HYPOTHESIS);
        }
    }
}

fn corners(workspace: &mut Workspace) -> Vec<Term> {
    let goal = &mut *workspace.goal;
    let terms = &mut goal.terms;
    let mut corners = vec![terms.number(0), terms.number(1)];
    corners.extend(goal.setting.counts.iter().map(|&count| formula!(terms; count - 1)));
    let hypotheses = goal.obligation.context.hypotheses.iter();
    let inside = hypotheses.flat_map(|&hypothesis| terms.subterms(hypothesis));
    let sides = inside.filter(|&term| terms[term].op == Op::Equal).flat_map(|term| terms[term].parts.clone());
    let named = sides.filter(|&side| terms.is_closed(side) && terms[side].sort == Sort::Int);
    corners.extend(named.take(workspace.limits.conjectures));
    corners
}
