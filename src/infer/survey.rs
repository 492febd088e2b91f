//! Lists the loops of a procedure's proof, and gathers from the text the words that a guess may use.
//!
//! A loop whose round is `exchange(q - 1 - m)` crosses the sheaf `q - 1 - m`, so its invariant is likely
//! to split addresses at that level or at the next, `q - m`.

use sheaf_dsl::ir::{
    Expr, ExprKind, Field, FieldKind, ItemId, LocalId, Loop, Machine, Operator, Program, RegisterId, Span,
    Statement, StatementKind, Step, Target, Type, UnaryOperator,
};

use crate::notation::{self, as_int, int, local, mentions, offset, substitute, summands};

const MAX_SITES: usize = 60;
const MAX_CALL_DEPTH: usize = 6;
/// How many statements are read for one vocabulary, or for the list of loops.
const MAX_STATEMENTS: usize = 2000;
const MAX_OF_A_KIND: usize = 8;
const MAX_LENGTH: usize = 40;

/// A loop, as the proof of one procedure comes to it.
pub struct Site<'p> {
    /// The procedure in whose text it stands.
    pub item: ItemId,
    pub repeat: &'p Loop,
    /// The calls that lead to it, which are all read in place.
    pub calls: Vec<Span>,
    pub written: Vec<RegisterId>,
    pub vocabulary: Vocabulary,
}

/// What a guess at one point may mention.
#[derive(Clone, Default)]
pub struct Vocabulary {
    /// The parameters and counters in scope.
    pub locals: Vec<(LocalId, Type)>,
    /// How many of `locals` are counters, which come last.
    pub counters: usize,
    /// Where an address may be split into its low and high bits. Those that move with the loop come first.
    pub levels: Vec<Expr>,
    /// What may be split at a level: fields, integer parameters, and operands such as `p - d`.
    pub addresses: Vec<Expr>,
    /// Other numbers, such as `i * j`.
    pub numbers: Vec<Expr>,
    /// The text's own comparisons.
    pub tests: Vec<Expr>,
    /// For each field, the bits that it takes and the number of its values.
    pub widths: Vec<Expr>,
    pub counts: Vec<Expr>,
    /// Of the buffers.
    pub lengths: Vec<Expr>,
    /// The fields along which values travel.
    pub crossed: Vec<usize>,
}

/// In the order in which a proof meets them.
pub fn sites(program: &Program, root: ItemId) -> Vec<Site<'_>> {
    let mut search = Search { program, root, sites: Vec::new(), statements: 0 };
    search.block(root, &program[root].body, &[], &[]);
    search.sites
}

/// The procedure's parameters that its loops use as exponents of 2.
pub fn level_parameters(root: ItemId, sites: &[Site]) -> Vec<LocalId> {
    let levels = sites.iter().filter(|site| site.item == root).flat_map(|site| &site.vocabulary.levels);
    let terms = levels.flat_map(summands);
    terms.filter_map(|term| if let ExprKind::Local(id) = term.kind { Some(id) } else { None }).collect()
}

fn width(field: &Field) -> Expr {
    match field.kind {
        FieldKind::Bits => field.extent.clone(),
        FieldKind::Counted => notation::expr(
            ExprKind::Unary(UnaryOperator::CeilLog2, Box::new(field.extent.clone())),
            Type::Int,
        ),
    }
}

/// For claims at the procedure's end.
pub fn final_vocabulary(program: &Program, root: ItemId) -> Vocabulary {
    Gatherer::new(program, root, &[]).finish(root)
}

impl Vocabulary {
    /// Where the text has `f(n)` and the loop runs to `n`, a register may hold `f(m)` or `f(m + 1)`.
    fn add_partial_results(&mut self, repeat: &Loop) {
        let (counter, bound) =
            (local(repeat.counter), if repeat.reverse { &repeat.from } else { &repeat.to });
        let is_result = |number: &&Expr| number.function().is_some() && mentions(number, bound);
        for result in self.numbers.clone().iter().filter(is_result) {
            self.numbers
                .extend([0, 1].map(|by| substitute(result, &[(bound.clone(), offset(&counter, by))])));
        }
    }
}

struct Search<'p> {
    program: &'p Program,
    root: ItemId,
    sites: Vec<Site<'p>>,
    statements: usize,
}

impl<'p> Search<'p> {
    fn block(&mut self, item: ItemId, statements: &'p [Statement], calls: &[Span], counters: &[LocalId]) {
        for statement in statements {
            self.statements += 1;
            if self.sites.len() >= MAX_SITES || self.statements > MAX_STATEMENTS {
                return;
            }
            match &statement.kind {
                StatementKind::For(repeat) => {
                    let counters = [counters, &[repeat.counter]].concat();
                    let mut gatherer = Gatherer::new(self.program, item, &counters);
                    gatherer.loop_at_head(repeat);
                    let (written, mut vocabulary) =
                        (self.program.written(&repeat.body), gatherer.finish(self.root));
                    vocabulary.add_partial_results(repeat);
                    self.sites.push(Site { item, repeat, calls: calls.to_vec(), written, vocabulary });
                    self.block(item, &repeat.body, calls, &counters);
                }
                StatementKind::If { then, otherwise, .. } => {
                    self.block(item, then, calls, counters);
                    self.block(item, otherwise, calls, counters);
                }
                StatementKind::Call { procedure, .. } => {
                    let callee = &self.program[*procedure];
                    if callee.is_read_in_place() && calls.len() < MAX_CALL_DEPTH {
                        self.block(*procedure, &callee.body, &[calls, &[statement.span]].concat(), &[]);
                    }
                }
                StatementKind::Step(_)
                | StatementKind::Evaluate { .. }
                | StatementKind::Snapshot { .. }
                | StatementKind::Assert { .. }
                | StatementKind::Take { .. }
                | StatementKind::Witness { .. }
                | StatementKind::Use { .. }
                | StatementKind::Unfold(_) => {}
            }
        }
    }
}

/// What each local of the text being read stands for, in terms of those in scope.
type Meanings = Vec<(Expr, Expr)>;

struct Gatherer<'p> {
    program: &'p Program,
    item: ItemId,
    machine: &'p Machine,
    found: Vocabulary,
    statements: usize,
}

impl<'p> Gatherer<'p> {
    fn new(program: &'p Program, item: ItemId, counters: &[LocalId]) -> Gatherer<'p> {
        let machine = crate::watch::start::machine(program, item);
        let params =
            program[item].params().iter().enumerate().map(|(index, param)| (LocalId(index), param.ty));
        let mut found = Vocabulary {
            locals: params.clone().chain(counters.iter().map(|&counter| (counter, Type::Int))).collect(),
            counters: counters.len(),
            addresses: (0..machine.fields.len()).map(notation::field).collect(),
            widths: machine.fields.iter().map(width).collect(),
            counts: machine.fields.iter().map(Field::count).collect(),
            lengths: machine.registers.iter().filter_map(|register| register.length.clone()).collect(),
            ..Vocabulary::default()
        };
        let integers = params.filter(|(_, ty)| matches!(ty, Type::Int | Type::Nat));
        found.addresses.extend(integers.map(|(id, _)| local(id)));
        Gatherer { program, item, machine, found, statements: 0 }
    }

    fn in_scope(&self) -> Meanings {
        self.found.locals.iter().map(|&(id, _)| (local(id), local(id))).collect()
    }

    fn loop_at_head(&mut self, repeat: &Loop) {
        self.block(&repeat.body, &self.in_scope(), 0);
        let counter = local(repeat.counter);
        // The levels at which the loop starts and ends bound the bits that it has dealt with.
        self.found.levels.sort_by_key(|level| !mentions(level, &counter));
        for level in self.found.levels.clone().iter().filter(|level| mentions(level, &counter)).take(2) {
            for end in [&repeat.from, &repeat.to] {
                self.level(substitute(level, &[(counter.clone(), end.clone())]));
            }
        }
        // A test of the round `m` may describe the head before it or the head after it.
        let neighbour = [(counter.clone(), offset(&counter, -1))];
        for test in self.found.tests.clone().iter().filter(|test| mentions(test, &counter)) {
            add(&mut self.found.tests, substitute(test, &neighbour));
        }
        summands(&repeat.from)
            .into_iter()
            .chain(summands(&repeat.to))
            .for_each(|term| self.number(term.clone()));
    }

    fn finish(mut self, root: ItemId) -> Vocabulary {
        for field in &self.machine.fields {
            self.found.levels.truncate(MAX_OF_A_KIND - 1);
            self.level(width(field));
        }
        let meanings = if self.item == root { self.in_scope() } else { Meanings::new() };
        let root = &self.program[root];
        for claim in root.ensures.iter().chain(&root.requires) {
            claim.guard.iter().chain([&claim.value]).for_each(|expr| self.expr(expr, &meanings));
            for part in claim.value.subexpressions() {
                let ExprKind::Read { address, .. } = &part.kind else { continue };
                address.iter().for_each(|entry| self.address(entry, &meanings));
            }
        }
        let crossed = self.found.crossed.clone();
        self.block(&root.body, &meanings, 0);
        if !crossed.is_empty() {
            self.found.crossed = crossed;
        }
        self.found
    }

    fn block(&mut self, statements: &[Statement], meanings: &Meanings, depth: usize) {
        for statement in statements {
            self.statements += 1;
            if self.statements > MAX_STATEMENTS {
                return;
            }
            match &statement.kind {
                StatementKind::Step(step) => self.step(step, meanings),
                StatementKind::For(inner) => {
                    // An inner counter is out of scope, but its first and last values are not.
                    for end in [inner.from.clone(), offset(&inner.to, -1)] {
                        let mut meanings = meanings.clone();
                        let known = translate(&end, &meanings).map(|end| (local(inner.counter), end));
                        if !meanings.iter().any(|(counter, _)| *counter == local(inner.counter)) {
                            meanings.extend(known);
                            self.inner_block(&inner.body, &meanings, depth);
                        }
                    }
                }
                StatementKind::If { condition, then, otherwise } => {
                    self.expr(condition, meanings);
                    self.block(then, meanings, depth);
                    self.block(otherwise, meanings, depth);
                }
                StatementKind::Call { procedure, args } if depth < MAX_CALL_DEPTH => {
                    args.iter().for_each(|arg| self.expr(arg, meanings));
                    let meaning = |(index, arg)| Some((local(LocalId(index)), translate(arg, meanings)?));
                    let inner = args.iter().enumerate().filter_map(meaning).collect();
                    self.block(&self.program[*procedure].body, &inner, depth + 1);
                }
                StatementKind::Call { .. }
                | StatementKind::Evaluate { .. }
                | StatementKind::Snapshot { .. }
                | StatementKind::Assert { .. }
                | StatementKind::Take { .. }
                | StatementKind::Witness { .. }
                | StatementKind::Use { .. }
                | StatementKind::Unfold(_) => {}
            }
        }
    }

    fn step(&mut self, step: &Step, meanings: &Meanings) {
        if let Some(sheaf) = &step.sheaf {
            self.bit(&sheaf.bit, meanings);
            add(&mut self.found.crossed, sheaf.field.0);
        }
        let mut exprs = Vec::from_iter(&step.guard);
        for assignment in &step.assignments {
            exprs.push(&assignment.value);
            match &assignment.target {
                Target::Single => {}
                Target::Entry(index) => exprs.push(index),
                Target::Range { from, to, .. } => exprs.extend([from, to]),
            }
        }
        for part in exprs.iter().flat_map(|expr| expr.subexpressions()) {
            let ExprKind::Read { address, .. } = &part.kind else { continue };
            let moved =
                (0..self.machine.fields.len()).filter(|&field| address[field] != notation::field(field));
            moved.for_each(|field| add(&mut self.found.crossed, field));
        }
        exprs.into_iter().for_each(|expr| self.expr(expr, meanings));
    }

    /// The tests of a single round of an inner loop say little about the whole of it.
    fn inner_block(&mut self, statements: &[Statement], meanings: &Meanings, depth: usize) {
        let tests = self.found.tests.clone();
        self.block(statements, meanings, depth);
        self.found.tests = tests;
    }

    fn expr(&mut self, whole: &Expr, meanings: &Meanings) {
        for part in whole.subexpressions() {
            match &part.kind {
                ExprKind::Binary(Operator::Bit | Operator::Flip, value, level) => {
                    self.address(value, meanings);
                    self.bit(level, meanings);
                }
                ExprKind::Binary(Operator::Low | Operator::High, value, level) => {
                    self.address(value, meanings);
                    translate(level, meanings).into_iter().for_each(|level| self.level(level));
                }
                ExprKind::Binary(Operator::Power, base, level) if **base == int(2) => {
                    self.bit(level, meanings)
                }
                // A rank that is counted from the root.
                ExprKind::Binary(Operator::Mod, dividend, divisor)
                    if self.is_relative_rank(dividend, divisor, meanings) =>
                {
                    self.address(part, meanings);
                }
                ExprKind::Compare(..) => {
                    translate(part, meanings).into_iter().for_each(|test| add(&mut self.found.tests, test));
                }
                ExprKind::Binary(..) | ExprKind::Call(..) | ExprKind::Over(_) if part.ty == Type::Int => {
                    let number = translate(part, meanings).filter(|number| summands(number) == [number]);
                    number.into_iter().for_each(|number| self.number(number));
                }
                _ => {}
            }
        }
    }

    /// Whether `dividend mod divisor` is a field less a parameter, taken round the field's end.
    fn is_relative_rank(&self, dividend: &Expr, divisor: &Expr, meanings: &Meanings) -> bool {
        let params = &self.found.locals[..self.found.locals.len() - self.found.counters];
        let is_parameter = |term: &&Expr| params.iter().any(|&(id, _)| **term == local(id));
        let Some(dividend) = translate(dividend, meanings).filter(|_| self.found.counts.contains(divisor))
        else {
            return false;
        };
        let terms = summands(&dividend);
        let is_plain =
            notation::linear(terms.iter().map(|&term| (if is_parameter(&term) { -1 } else { 1 }, term)), 0)
                == offset(&dividend, 0);
        is_plain && terms.len() == 2 && terms.iter().any(is_parameter) && dividend.depends_on_address()
    }

    fn bit(&mut self, bit: &Expr, meanings: &Meanings) {
        if let Some(bit) = translate(bit, meanings) {
            self.level(offset(&bit, 0));
            self.level(offset(&bit, 1));
        }
    }

    fn level(&mut self, level: Expr) {
        if as_int(&level).is_none_or(|number| number > 0) && !level.depends_on_address() {
            add(&mut self.found.levels, level);
        }
    }

    fn number(&mut self, number: Expr) {
        let wraps = matches!(&number.kind, ExprKind::Binary(Operator::Mod, dividend, _) if summands(dividend).len() > 1);
        if !number.children().is_empty() && !wraps {
            add(&mut self.found.numbers, number);
        }
    }

    fn address(&mut self, value: &Expr, meanings: &Meanings) {
        // The bits of `(p - d) mod 2^q` are those of `p - d`.
        if let ExprKind::Binary(Operator::Mod, dividend, divisor) = &value.kind
            && matches!(divisor.kind, ExprKind::Binary(Operator::Power, ..))
        {
            return self.address(dividend, meanings);
        }
        if let Some(value) = translate(value, meanings).filter(|value| as_int(value).is_none()) {
            add(&mut self.found.addresses, offset(&value, 0));
        }
    }
}

fn add<T: PartialEq>(list: &mut Vec<T>, entry: T) {
    if list.len() < MAX_OF_A_KIND && !list.contains(&entry) {
        list.push(entry);
    }
}

/// A short expression in terms of the locals in scope, if it reads no register, input or other local.
fn translate(expr: &Expr, meanings: &Meanings) -> Option<Expr> {
    let mut bound = Vec::new();
    let is_foreign = &mut |part: &Expr| match &part.kind {
        ExprKind::Over(over) => {
            bound.push(over.variable);
            false
        }
        ExprKind::Local(id) => !bound.contains(id) && !meanings.iter().any(|(known, _)| known == part),
        ExprKind::Input(..) | ExprKind::Steps | ExprKind::Apply(..) => true,
        _ => !part.registers().is_empty(),
    };
    if notation::length(expr) > MAX_LENGTH || expr.any(is_foreign) {
        return None;
    }
    // A callee's bound variable could take the number of a local in scope.
    let is_own_text = meanings.iter().all(|(name, meaning)| name == meaning) && !meanings.is_empty();
    (bound.is_empty() || is_own_text).then(|| substitute(expr, meanings))
}
