//! What a processor may fetch in a step, as far as that can be told without its registers.
//!
//! In `A[k in 0..n] <- A(p - 1)[k + 1], (p > 0 and N > 0)`, the one source is `A` at `p - 1`. Its demand
//! is: for each `k` in `0..n`, if `p > 0`, the entry `k + 1`. Only the reader knows `N`, so that part of
//! the guard counts as true. An index that reads a register demands the whole buffer.

use sheaf_dsl::ir::{Assignment, Expr, ExprKind, LocalId, Machine, Operator, RegisterId, Step, Target, Type};

pub struct Fetches<'a> {
    pub sources: Vec<Source<'a>>,
    /// Reads of the processor's own entries that the step may have overwritten. They are fetched too.
    pub hazards: Vec<&'a Expr>,
    /// The step's one assignment, if that only copies what it fetches, whatever the registers hold.
    pub copy: Option<&'a Assignment>,
}

/// One register of one processor.
pub struct Source<'a> {
    pub register: RegisterId,
    /// Empty on a plain cube, where the step's sheaf tells.
    pub processor: &'a [Expr],
    pub demands: Vec<Demand<'a>>,
}

/// One read, inside its loops and conditions. None of these reads a register.
pub struct Demand<'a> {
    pub gates: Vec<Gate<'a>>,
    pub entries: Entries<'a>,
}

#[derive(Clone)]
pub enum Gate<'a> {
    If(Expr),
    Each { variable: LocalId, from: &'a Expr, to: &'a Expr },
}

#[derive(Clone, Copy)]
pub enum Entries<'a> {
    /// The register is no buffer.
    Single,
    At(&'a Expr),
    All,
}

impl<'a> Fetches<'a> {
    pub fn of(machine: &'a Machine, step: &'a Step) -> Self {
        let fetches = Fetches { sources: Vec::new(), hazards: hazards(machine, step), copy: None };
        let mut search = Search { machine, fetches, gates: Vec::new(), unknown: Vec::new() };
        for assignment in &step.assignments {
            search.assignment(assignment, step.guard.as_ref());
        }
        let mut fetches = search.fetches;
        if let [assignment] = &step.assignments[..] {
            let is_copy = !fetches.sources.is_empty() && is_copy(assignment, step.guard.as_ref());
            fetches.copy = is_copy.then_some(assignment);
        }
        fetches
    }
}

impl Demand<'_> {
    /// The variable of a loop that need not run, since all its rounds together want one run of entries.
    pub fn spanned_variable(&self) -> Option<LocalId> {
        let Entries::At(index) = self.entries else { return None };
        let variables = self.gates.iter().rev().filter_map(|gate| match gate {
            Gate::Each { variable, .. } => Some(*variable),
            Gate::If(_) => None,
        });
        variables
            .filter(|&variable| is_consecutive(index, variable))
            .find(|&variable| !self.gates.iter().any(|gate| gate.mentions(variable)))
    }
}

impl Gate<'_> {
    fn mentions(&self, local: LocalId) -> bool {
        match self {
            Gate::If(condition) => condition.mentions(local),
            Gate::Each { from, to, .. } => from.mentions(local) || to.mentions(local),
        }
    }
}

pub fn is_consecutive(index: &Expr, variable: LocalId) -> bool {
    is_shift_of(index, &ExprKind::Local(variable))
}

/// Whether an expression is the variable plus something that does not mention it.
pub fn is_shift_of(expr: &Expr, variable: &ExprKind) -> bool {
    let is_free = |offset: &Expr| offset.subexpressions().all(|part| part.kind != *variable);
    let shifts = |base: &Expr, offset: &Expr| is_shift_of(base, variable) && is_free(offset);
    match &expr.kind {
        ExprKind::Binary(Operator::Add, left, right) => shifts(left, right) || shifts(right, left),
        ExprKind::Binary(Operator::Subtract, left, right) => shifts(left, right),
        kind => kind == variable,
    }
}

fn is_copy(assignment: &Assignment, guard: Option<&Expr>) -> bool {
    let ExprKind::Read { address, .. } = &assignment.value.kind else { return false };
    let has_own_place = match &assignment.target {
        Target::Single => true,
        Target::Entry(index) => !index.reads_registers(),
        Target::Range { variable, .. } => assignment.value.mentions(*variable),
    };
    has_own_place && !address.iter().chain(guard).any(Expr::reads_registers)
}

/// A rule takes its assignments in turn, each with the guard, and the entries of a range upwards.
fn hazards<'a>(machine: &Machine, step: &'a Step) -> Vec<&'a Expr> {
    let mut hazards = Vec::new();
    for (turn, assignment) in step.assignments.iter().enumerate() {
        for expr in assignment.exprs().into_iter().chain(&step.guard).flat_map(Expr::subexpressions) {
            let ExprKind::Read { register, address, .. } = &expr.kind else { continue };
            let is_written = step.assignments[..turn].iter().any(|earlier| earlier.register == *register);
            let is_being_written = match assignment.target {
                Target::Range { variable, .. } if assignment.register == *register => {
                    machine.split(address).1.is_some_and(|index| index.kind != ExprKind::Local(variable))
                }
                Target::Single | Target::Entry(_) | Target::Range { .. } => false,
            };
            if machine.is_own(address) && (is_written || is_being_written) {
                hazards.push(expr);
            }
        }
    }
    hazards
}

struct Search<'a> {
    machine: &'a Machine,
    fetches: Fetches<'a>,
    gates: Vec<Gate<'a>>,
    /// Variables whose values only the reader can tell.
    unknown: Vec<LocalId>,
}

impl<'a> Search<'a> {
    fn assignment(&mut self, assignment: &'a Assignment, guard: Option<&'a Expr>) {
        match &assignment.target {
            Target::Single => {}
            Target::Entry(index) => self.visit(index),
            Target::Range { variable, from, to } => {
                self.gates.push(Gate::Each { variable: *variable, from, to })
            }
        }
        match guard {
            Some(guard) => {
                self.visit(guard);
                self.visit_if(guard, true, &assignment.value);
            }
            None => self.visit(&assignment.value),
        }
        self.gates.clear();
    }

    fn visit(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Read { register, address, .. } => self.read(expr, *register, address),
            ExprKind::Across(register) => self.note(*register, &[], Entries::Single),
            ExprKind::If(condition, then, otherwise) => {
                self.visit(condition);
                self.visit_if(condition, true, then);
                self.visit_if(condition, false, otherwise);
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                self.visit(left);
                self.visit_if(left, *operator == Operator::And, right);
            }
            ExprKind::Over(over) => {
                let (variable, from, to) = (over.variable, &over.from, &over.to);
                self.visit(from);
                self.visit(to);
                let has_known_bounds = self.is_known(from) && self.is_known(to);
                if !has_known_bounds {
                    self.unknown.push(variable);
                }
                self.visit_behind(has_known_bounds.then_some(Gate::Each { variable, from, to }), &over.body);
            }
            _ => expr.children().into_iter().for_each(|child| self.visit(child)),
        }
    }

    fn visit_if(&mut self, condition: &Expr, truth: bool, expr: &'a Expr) {
        if expr.reads_registers() {
            self.visit_behind(self.may_be(condition, truth).map(Gate::If), expr);
        }
    }

    fn visit_behind(&mut self, gate: Option<Gate<'a>>, expr: &'a Expr) {
        let outer = self.gates.len();
        self.gates.extend(gate);
        self.visit(expr);
        self.gates.truncate(outer);
    }

    fn read(&mut self, read: &'a Expr, register: RegisterId, address: &'a [Expr]) {
        let (processor, index) = self.machine.split(address);
        index.into_iter().for_each(|index| self.visit(index));
        if self.machine.is_own(address) && !self.fetches.hazards.contains(&read) {
            return;
        }
        let entries = match index {
            None => Entries::Single,
            Some(index) if self.is_known(index) => Entries::At(index),
            Some(_) => Entries::All,
        };
        self.note(register, processor, entries);
    }

    fn note(&mut self, register: RegisterId, processor: &'a [Expr], entries: Entries<'a>) {
        let demand = Demand { gates: self.gates.clone(), entries };
        let sources = &mut self.fetches.sources;
        match sources.iter_mut().find(|source| source.register == register && source.processor == processor) {
            Some(source) => source.demands.push(demand),
            None => sources.push(Source { register, processor, demands: vec![demand] }),
        }
    }

    fn is_known(&self, expr: &Expr) -> bool {
        !expr.reads_registers() && !self.unknown.iter().any(|&variable| expr.mentions(variable))
    }

    /// What must hold for the condition to have this truth value, if anything is known of that.
    fn may_be(&self, condition: &Expr, truth: bool) -> Option<Expr> {
        if self.is_known(condition) {
            let negated = |known| Expr::new(ExprKind::Not(Box::new(known)), Type::Bool, condition.span);
            return Some(if truth { condition.clone() } else { negated(condition.clone()) });
        }
        match &condition.kind {
            ExprKind::Not(operand) => self.may_be(operand, !truth),
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                let needs_both = (*operator == Operator::And) == truth;
                let joint = if needs_both { Operator::And } else { Operator::Or };
                match (self.may_be(left, truth), self.may_be(right, truth)) {
                    (Some(left), Some(right)) => Some(Expr::binary(joint, left, right, condition.span)),
                    (left, right) => left.or(right).filter(|_| needs_both),
                }
            }
            _ => None,
        }
    }
}
