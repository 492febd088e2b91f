//! Calls of functions and lambdas: their contracts, their depth, and remembering their results.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Argument, Expr, ExprKind, ItemId, LocalId, Relation, Span};

use super::frame::{Closure, Slot};
use super::{Evaluator, Frame, Place, require_nat};
use crate::memory::{self, Growth};
use crate::{Failure, FailureKind, Fallible, Int, Table, Value};

/// The results are forgotten when there are this many.
const MAX_REMEMBERED: usize = 1 << 21;
/// A call needs this much stack. With less, it goes on in a new segment.
const STACK_MARGIN: usize = 1 << 20;
const STACK_SEGMENT: usize = 1 << 24;

/// A function and its arguments.
type Call = (ItemId, Vec<Value>);

/// What an evaluator remembers of the calls so far.
#[derive(Default)]
pub(super) struct Remembered<'p> {
    results: FxHashMap<Call, Value>,
    growth: Growth,
    costly: FxHashMap<ItemId, bool>,
    /// By the place of the lambda's body in memory, and the values that it captures.
    closures: FxHashMap<(usize, Vec<Value>), Arc<Closure<'p>>>,
    closures_made: u64,
}

impl Remembered<'_> {
    pub(super) fn forget_results(&mut self) {
        self.results.clear();
    }

    fn remember(&mut self, call: Call, result: &Value) -> Fallible<()> {
        let count = self.results.len();
        if count >= MAX_REMEMBERED {
            self.forget_results();
        } else if count == self.results.capacity() {
            let larger_table = 3 * count * size_of::<(Call, Value)>();
            memory::require(larger_table as u128, || "remembering the results of calls".into())?;
        }
        self.growth.add(result.heap_bytes() + 256)?;
        self.results.insert(call, result.clone());
        Ok(())
    }
}

impl<'p> Evaluator<'p> {
    /// The result of the function whose parameters `frame` holds, with no look at its `requires`.
    pub fn result(&self, frame: &mut Frame<'p>) -> Fallible<Value> {
        self.begin_value();
        self.body(frame, &Place::SHARED)
    }

    /// Runs `work` one call deeper, on a stack that grows as needed.
    pub fn deeper<T>(&self, span: Span, work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
        let (depth, limit) = (self.depth.get(), self.request.budget.depth);
        if depth >= limit {
            let message = format!("calls are nested deeper than the limit of {limit}");
            return Err(Failure::at(FailureKind::Limit, span, message));
        }
        if depth % 4096 == 4095 {
            self.remembered.borrow_mut().growth.add(8 << 20)?;
        }
        let has_room = stacker::remaining_stack().is_some_and(|bytes| bytes >= STACK_MARGIN);
        if !has_room {
            memory::require_stack(STACK_SEGMENT as u64, "a recursion this deep")?;
        }
        self.depth.set(depth + 1);
        let result = if has_room { work() } else { stacker::grow(STACK_SEGMENT, work) };
        self.depth.set(depth);
        result
    }

    /// In a checked run, notes a recursive callee's measure, and fails unless it is below the
    /// caller's: the first entry that differs must fall, from a value that is not negative.
    pub fn descend(
        &self,
        span: Span,
        caller: Option<&Frame<'p>>,
        callee: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<()> {
        let item = &self.program[callee.item];
        if !self.request.check || !item.recursive {
            return Ok(());
        }
        callee.measure =
            item.decreases.iter().map(|entry| self.int(entry, callee, place)).collect::<Fallible<_>>()?;
        let Some(caller) = caller.filter(|caller| self.program[caller.item].rank == item.rank) else {
            return Ok(());
        };
        let pairs = || caller.measure.iter().zip(&callee.measure);
        let Some((before, after)) = pairs().find(|(before, after)| before != after).or(pairs().next_back())
        else {
            return Ok(());
        };
        let (message, found, relation, expected) = if after >= before {
            ("does not fall", after, Relation::Less, before)
        } else if before.is_negative() {
            ("is already negative", before, Relation::GreaterOrEqual, &Int::ZERO)
        } else {
            return Ok(());
        };
        let message = format!("the measure after `decreases` {message} in this call of `{}`", item.name);
        Err(Failure::at(FailureKind::Decreases, span, message).comparing(
            found.clone().into(),
            relation,
            expected.clone().into(),
        ))
    }

    #[inline(never)]
    pub(super) fn call(
        &self,
        span: Span,
        function: ItemId,
        args: &'p [Argument],
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<Value> {
        let mut callee = self.bind(function, args, frame, place)?;
        self.enter(span, frame, &mut callee, place)
    }

    /// The frame of a call, with its arguments evaluated.
    pub fn bind(
        &self,
        function: ItemId,
        args: &'p [Argument],
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<Frame<'p>> {
        let mut callee = Frame::new(self.program, function);
        for (index, (arg, param)) in args.iter().zip(self.program[function].params()).enumerate() {
            callee.slots[index] = match arg {
                Argument::Value(expr) => {
                    let value = self.eval(expr, frame, place)?;
                    require_nat(param.ty, &value, expr.span)?;
                    Slot::Value(value)
                }
                Argument::Lambda { params, body } => self.close(params, body, frame),
            };
        }
        Ok(callee)
    }

    /// Calls the function of a `fold`.
    pub(super) fn join(
        &self,
        span: Span,
        function: ItemId,
        operands: [Value; 2],
        frame: &Frame<'p>,
    ) -> Fallible<Value> {
        let mut callee = Frame::new(self.program, function);
        for (index, operand) in operands.into_iter().enumerate() {
            callee.set(LocalId(index), operand);
        }
        self.enter(span, frame, &mut callee, &Place::SHARED)
    }

    fn enter(
        &self,
        span: Span,
        caller: &Frame<'p>,
        callee: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<Value> {
        let item = &self.program[callee.item];
        self.deeper(span, || {
            for claim in &item.requires {
                let applies =
                    claim.guard.as_ref().map_or(Ok(true), |guard| self.truth(guard, callee, place))?;
                if applies && !self.truth(&claim.value, callee, place)? {
                    let (name, text) = (&item.name, self.program.text(claim.span));
                    let message = format!("this call of `{name}` does not meet its precondition `{text}`");
                    return Err(Failure::at(FailureKind::Precondition, span, message));
                }
            }
            self.descend(span, Some(caller), callee, place)?;
            if !self.is_costly(callee.item) {
                return self.body(callee, place);
            }
            let key = (callee.item, callee.slots[..item.param_count].iter().map(Slot::key).collect());
            if let Some(known) = self.remembered.borrow().results.get(&key) {
                return Ok(known.clone());
            }
            let result = self.body(callee, place)?;
            self.remembered.borrow_mut().remember(key, &result)?;
            Ok(result)
        })
    }

    fn body(&self, frame: &mut Frame<'p>, place: &Place) -> Fallible<Value> {
        let function = self.program[frame.item].function().expect("only functions are called in expressions");
        let result = self.eval(&function.value, frame, place)?;
        require_nat(function.result, &result, function.value.span)?;
        Ok(result)
    }

    /// Whether a function's results are worth remembering.
    fn is_costly(&self, function: ItemId) -> bool {
        let item = &self.program[function];
        let is_range = &mut |expr: &Expr| matches!(expr.kind, ExprKind::Over(_) | ExprKind::Quantifier(_));
        let has_range = || item.function().is_some_and(|function| function.value.any(is_range));
        item.recursive || *self.remembered.borrow_mut().costly.entry(function).or_insert_with(has_range)
    }

    /// Makes a lambda a value. Equal lambdas share an identity where that is easy to see, so that
    /// the calls that take them are remembered too.
    fn close(&self, params: &'p [LocalId], body: &'p Expr, frame: &Frame<'p>) -> Slot<'p> {
        // A lambda that only hands its parameters on to a function is that function.
        let is_param =
            |(arg, param): (&Expr, &LocalId)| matches!(arg.kind, ExprKind::Local(local) if local == *param);
        if let ExprKind::Apply(inner, args) = &body.kind
            && args.len() == params.len()
            && args.iter().zip(params).all(is_param)
        {
            return frame.slots[inner.0].clone();
        }
        let mut captured: Vec<Value> = frame.measure.iter().cloned().map(Value::Int).collect();
        let depends_on_place = body.any(&mut |expr| {
            if let ExprKind::Local(local) | ExprKind::Apply(local, _) = expr.kind {
                captured.push(frame.slots[local.0].key());
            }
            expr.field().is_some() || !expr.registers().is_empty() || matches!(expr.kind, ExprKind::Steps)
        });
        let Remembered { closures, closures_made, .. } = &mut *self.remembered.borrow_mut();
        let mut make = || {
            *closures_made += 1;
            Arc::new(Closure { identity: *closures_made, params, body, frame: frame.clone() })
        };
        if depends_on_place || closures.len() >= MAX_REMEMBERED / 16 {
            return Slot::Closure(make());
        }
        let key = (std::ptr::from_ref(body).addr(), captured);
        Slot::Closure(closures.entry(key).or_insert_with(make).clone())
    }

    #[inline(never)]
    pub(super) fn apply(
        &self,
        span: Span,
        frame: &Frame<'p>,
        function: LocalId,
        args: Vec<Value>,
        place: &Place,
    ) -> Fallible<Value> {
        match &frame.slots[function.0] {
            Slot::Table(param) => Ok(self.look_up(Table::Parameter(*param), args)),
            Slot::Closure(closure) => {
                let mut inner = closure.frame.clone();
                for (param, value) in closure.params.iter().zip(args) {
                    inner.set(*param, value);
                }
                self.deeper(span, || self.eval(closure.body, &mut inner, place))
            }
            Slot::Unset | Slot::Value(_) => unreachable!("{function:?} is not a function"),
        }
    }
}

impl Slot<'_> {
    /// Tells apart the things that one local can hold.
    fn key(&self) -> Value {
        match self {
            Slot::Unset => Value::MinusInfinity,
            Slot::Value(value) => value.clone(),
            Slot::Closure(closure) => Value::Int(closure.identity.into()),
            Slot::Table(param) => (-1 - param.0 as i64).into(),
        }
    }
}

impl Drop for Closure<'_> {
    /// A recursion can chain closures as deep as its calls went.
    fn drop(&mut self) {
        stacker::maybe_grow(1 << 16, 1 << 23, || self.frame.slots.clear());
    }
}
