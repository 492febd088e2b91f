//! Counts what crosses the links: rounds, words, and the processors that several read at once.
//!
//! No register has a value here. In `A[k in 0..3] ← if I > 0 then A(o)[k] else B(o)[0], (k ≠ 1)`, the
//! guard and the indices can be worked out, so `k` is 0 or 2. The register `I` decides the rest, so each
//! time the branch that adds more words is taken: `A(o)[0]` and `A(o)[2]`, which are 2 words.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use sheaf_dsl::ir::{Expr, ExprKind, LocalId, Operator, RegisterId, Span, Step, Target};
use sheaf_machine::control::{self, Event};
use sheaf_machine::eval::{Frame, Place};
use sheaf_machine::{Budget, Evaluator, Fallible, Int, Issued, Value, shape};

/// About three seconds.
const MAX_WORK: u64 = 300_000_000;
/// A plain cube is searched for its busiest processor up to this size, and for this much work in all.
const SEARCHED_PROCESSORS: u64 = 1 << 16;
const SEARCH_WORK: u64 = 20_000_000;

pub fn budget() -> Budget {
    Budget::of_work(MAX_WORK)
}

#[derive(Default)]
pub struct Traffic {
    /// The steps in which some processor reads another.
    pub rounds: u64,
    /// For each step the most distinct values that one processor reads from another, added up.
    pub words: u64,
    /// Whether the machine was too large to see that the reads of some step do take place.
    pub is_bound: bool,
    /// For each step of the text in which several processors read the same one, its worst case.
    pub crowds: BTreeMap<Span, Crowd>,
}

pub struct Crowd {
    pub readers: u64,
    /// The address that they read, as a program writes it.
    pub processor: String,
}

pub fn count(evaluator: &Evaluator) -> Fallible<Traffic> {
    let mut traffic = Traffic::default();
    let mut reader = Reader::new(evaluator);
    control::walk(evaluator, &mut |event| match event {
        Event::Step(issued) => traffic.add(&mut reader, &issued),
        _ => Ok(()),
    })?;
    Ok(traffic)
}

impl Traffic {
    fn add<'p>(&mut self, reader: &mut Reader<'_, 'p>, issued: &Issued<'p>) -> Fallible<()> {
        reader.frame = issued.site.frame.clone();
        let words = match issued.sheaf {
            Some(bit) => self.across_sheaf(reader, issued, bit)?,
            None if issued.step.partners(reader.evaluator.machine).is_empty() => 0,
            None => self.with_partners(reader, issued)?,
        };
        self.rounds += u64::from(words > 0);
        self.words += words;
        Ok(())
    }

    /// On the plain cube no two read the same, so the search ends at one that makes all the step's reads.
    fn across_sheaf<'p>(
        &mut self,
        reader: &mut Reader<'_, 'p>,
        issued: &Issued<'p>,
        bit: u32,
    ) -> Fallible<u64> {
        let evaluator = reader.evaluator;
        let reads = issued.step.exprs().flat_map(Expr::subexpressions);
        let across: FxHashSet<&Expr> =
            reads.filter(|expr| matches!(expr.kind, ExprKind::Across(_))).collect();
        let (bound, processors) = (across.len() as u64, evaluator.shape.processors());
        if evaluator.shape.bits <= shape::MAX_BITS && evaluator.spent() < MAX_WORK / 2 {
            let is_searched = processors <= SEARCHED_PROCESSORS && evaluator.spent() < SEARCH_WORK;
            let likely = [0, processors - 1, 1 << bit, (processors - 1) ^ 1 << bit];
            let mut most = 0;
            for address in likely.into_iter().chain(0..if is_searched { processors } else { 0 }) {
                most = most.max(reader.words(issued.step, address, issued.span)?);
                if most == bound {
                    return Ok(most);
                }
            }
            if is_searched {
                return Ok(most);
            }
        }
        self.is_bound = true;
        Ok(bound)
    }

    fn with_partners<'p>(&mut self, reader: &mut Reader<'_, 'p>, issued: &Issued<'p>) -> Fallible<u64> {
        let shape = &reader.evaluator.shape;
        let mut readers = FxHashMap::<u64, u64>::default();
        let mut most = 0;
        for address in 0..shape.processors() {
            most = most.max(reader.words(issued.step, address, issued.span)?);
            reader.partners.iter().for_each(|&partner| *readers.entry(partner).or_default() += 1);
        }
        let busiest = readers.into_iter().max_by_key(|&(address, count)| (count, std::cmp::Reverse(address)));
        let known = self.crowds.get(&issued.span).map_or(1, |crowd| crowd.readers);
        if let Some((address, readers)) = busiest.filter(|&(_, readers)| readers > known) {
            self.crowds.insert(issued.span, Crowd { readers, processor: shape.written(address) });
        }
        Ok(most)
    }
}

/// Which value of a register is read.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Entry<'p> {
    Known(Int),
    /// An index that reads a register, with the values of the bound variables in it.
    LookedUp(&'p Expr, Vec<Int>),
}

type Word<'p> = (RegisterId, Entry<'p>);

/// A choice that registers make, with the bound variables there.
type Choice<'p> = ([&'p Expr; 2], Vec<(LocalId, Int)>);

/// Finds what one processor reads of another. An expression with no value, which a run reports, reads nothing.
struct Reader<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    frame: Frame<'p>,
    address: u64,
    bound: Vec<(LocalId, Int)>,
    words: FxHashSet<Word<'p>>,
    partners: Vec<u64>,
    /// They wait until all that is certain is known.
    choices: Vec<Choice<'p>>,
    /// Whether an expression reads a register, by its place in memory.
    reads_registers: FxHashMap<*const Expr, bool>,
}

impl<'a, 'p> Reader<'a, 'p> {
    fn new(evaluator: &'a Evaluator<'p>) -> Self {
        Reader {
            evaluator,
            frame: Frame::new(evaluator.program, evaluator.request.item),
            address: 0,
            bound: Vec::new(),
            words: FxHashSet::default(),
            partners: Vec::new(),
            choices: Vec::new(),
            reads_registers: FxHashMap::default(),
        }
    }

    /// The distinct values that a processor reads from others in a step. It leaves those in `partners`.
    fn words(&mut self, step: &'p Step, address: u64, span: Span) -> Fallible<u64> {
        self.evaluator.charge(4, span)?;
        self.address = address;
        self.words = FxHashSet::default();
        self.partners.clear();
        for assignment in &step.assignments {
            let (guard, value) = (step.guard.as_ref(), &assignment.value);
            match &assignment.target {
                Target::Single => self.guarded(guard, value)?,
                Target::Entry(index) => self.visit(index).and_then(|()| self.guarded(guard, value))?,
                Target::Range { variable, from, to } => {
                    let fixed = guard.filter(|guard| !guard.mentions(*variable));
                    if fixed.map(|guard| self.truth(guard)).transpose()? != Some(Some(false)) {
                        self.each(*variable, [from, to], &mut |reader| reader.guarded(guard, value))?;
                    } else if !self.range([from, to])?.is_empty() {
                        self.guarded(guard, value)?;
                    }
                }
            }
        }
        self.make_choices()?;
        let mut counts = FxHashMap::<RegisterId, u64>::default();
        self.words.iter().for_each(|(register, _)| *counts.entry(*register).or_default() += 1);
        Ok(counts.into_iter().map(|(register, count)| count.min(self.evaluator.shape.length(register))).sum())
    }

    fn make_choices(&mut self) -> Fallible<()> {
        for ([first, second], bound) in std::mem::take(&mut self.choices) {
            bound.iter().for_each(|(variable, value)| self.frame.set(*variable, value.clone().into()));
            let known = std::mem::take(&mut self.words);
            let mut new_words = |branch| {
                self.bound.clone_from(&bound);
                self.visit(branch).and_then(|()| self.make_choices())?;
                let words = std::mem::take(&mut self.words).into_iter();
                Fallible::Ok(words.filter(|word| !known.contains(word)).collect::<Vec<_>>())
            };
            let (first, second) = (new_words(first)?, new_words(second)?);
            self.words = known;
            self.words.extend(if first.len() >= second.len() { first } else { second });
        }
        self.bound.clear();
        Ok(())
    }

    fn guarded(&mut self, guard: Option<&'p Expr>, value: &'p Expr) -> Fallible<()> {
        if let Some(guard) = guard {
            self.visit(guard)?;
            if self.truth(guard)? == Some(false) {
                return Ok(());
            }
        }
        self.visit(value)
    }

    fn visit(&mut self, expr: &'p Expr) -> Fallible<()> {
        if !self.reads_registers(expr) {
            return Ok(());
        }
        self.evaluator.charge(2, expr.span)?;
        match &expr.kind {
            ExprKind::Across(register) => drop(self.words.insert((*register, Entry::Known(Int::ZERO)))),
            ExprKind::Read { register, address, .. } => self.read(*register, address, expr.span)?,
            ExprKind::If(condition, then, otherwise) => {
                self.visit(condition)?;
                match self.truth(condition)? {
                    Some(truth) => self.visit(if truth { then } else { otherwise })?,
                    None => self.choices.push(([then, otherwise], self.bound.clone())),
                }
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                self.visit(left)?;
                if self.truth(left)? != Some(*operator == Operator::Or) {
                    self.visit(right)?;
                }
            }
            ExprKind::Over(over) => {
                self.visit(&over.from).and_then(|()| self.visit(&over.to))?;
                self.each(over.variable, [&over.from, &over.to], &mut |reader| reader.visit(&over.body))?;
            }
            _ => expr.children().into_iter().try_for_each(|child| self.visit(child))?,
        }
        Ok(())
    }

    fn read(&mut self, register: RegisterId, coordinates: &'p [Expr], span: Span) -> Fallible<()> {
        let (fields, index) = self.evaluator.machine.split(coordinates);
        index.map(|index| self.visit(index)).transpose()?;
        let place = Place { address: self.address, ..Place::SHARED };
        let partner = unless_faulty(self.evaluator.read_address(span, fields, &mut self.frame, &place))?;
        let Some(partner) = partner.filter(|&partner| partner != self.address) else { return Ok(()) };
        let entry = match index {
            None => Entry::Known(Int::ZERO),
            Some(index) => match self.integer(index)? {
                Some(known) => Entry::Known(known),
                None => {
                    let mentioned = self.bound.iter().filter(|(variable, _)| index.mentions(*variable));
                    Entry::LookedUp(index, mentioned.map(|(_, value)| value.clone()).collect())
                }
            },
        };
        self.words.insert((register, entry));
        if !self.partners.contains(&partner) {
            self.partners.push(partner);
        }
        Ok(())
    }

    /// Visits a body for each value of a variable.
    fn each(
        &mut self,
        variable: LocalId,
        bounds: [&'p Expr; 2],
        body: &mut dyn FnMut(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        for value in self.range(bounds)? {
            self.evaluator.charge(1, bounds[1].span)?;
            self.frame.set(variable, value.into());
            self.bound.push((variable, value.into()));
            body(self)?;
            self.bound.pop();
        }
        Ok(())
    }

    /// A bound that registers decide is taken to reach the end of the longest buffer.
    fn range(&mut self, [from, to]: [&'p Expr; 2]) -> Fallible<std::ops::Range<i64>> {
        let shape = &self.evaluator.shape;
        let longest = (shape.volume() / shape.processors().max(1)) as i64;
        let word =
            |bound: Int| bound.small().unwrap_or(if bound.is_negative() { i64::MIN } else { i64::MAX });
        Ok(self.integer(from)?.map_or(0, word)..self.integer(to)?.map_or(longest, word))
    }

    /// `None` where registers decide.
    fn truth(&mut self, condition: &'p Expr) -> Fallible<Option<bool>> {
        Ok(match &condition.kind {
            _ if !self.reads_registers(condition) => Some(self.value(condition)? == Some(Value::Bool(true))),
            ExprKind::Not(operand) => self.truth(operand)?.map(|truth| !truth),
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                let decisive = Some(*operator == Operator::Or);
                match self.truth(left)? {
                    left if left == decisive => left,
                    Some(_) => self.truth(right)?,
                    None => self.truth(right)?.filter(|&truth| Some(truth) == decisive),
                }
            }
            ExprKind::If(test, then, otherwise) => match self.truth(test)? {
                Some(truth) => self.truth(if truth { then } else { otherwise })?,
                None => None,
            },
            _ => None,
        })
    }

    fn integer(&mut self, expr: &'p Expr) -> Fallible<Option<Int>> {
        if self.reads_registers(expr) {
            return Ok(None);
        }
        Ok(self.value(expr)?.and_then(|value| value.as_int().cloned()))
    }

    fn value(&mut self, expr: &'p Expr) -> Fallible<Option<Value>> {
        let place = Place { address: self.address, ..Place::SHARED };
        unless_faulty(self.evaluator.value(expr, &mut self.frame, &place))
    }

    fn reads_registers(&mut self, expr: &Expr) -> bool {
        *self.reads_registers.entry(expr).or_insert_with(|| expr.reads_registers())
    }
}

fn unless_faulty<T>(result: Fallible<T>) -> Fallible<Option<T>> {
    match result {
        Err(failure) if failure.kind.refutes() => Ok(None),
        result => result.map(Some),
    }
}
