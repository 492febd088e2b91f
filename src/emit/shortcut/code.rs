//! A short cut as C.

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Expr, ItemId, LocalId, Type};

use super::{Extent, Form, Join, Outcome, Shortcut};
use crate::body::{Body, Variable};
use crate::numbers::Numbers;
use crate::unit::Unit;
use crate::{c, machine};

/// Defines `start`, which takes the short cut where that applies, and else calls `take_steps`.
pub fn start(unit: &mut Unit, procedure: ItemId, shortcut: &Shortcut) -> String {
    let item = &unit.program[procedure];
    let written = unit.program.written(&item.body);
    let is_described = |id: &_| shortcut.results.iter().any(|outcome| outcome.register == *id);
    let (described, others): (Vec<_>, Vec<_>) = written.into_iter().partition(is_described);
    let (described, others) = (unit.register_set(described), unit.register_set(others));
    unit.rotates = shortcut.results.iter().any(|outcome| matches!(outcome.form, Form::Rotation(_)));
    let place = unit.place(item.span);

    let mut body = Body::of_item(unit, procedure);
    let mut conditions = String::new();
    for claim in &item.requires {
        let guard = claim.guard.as_ref().map(|guard| format!("{} && ", body.expr(guard).operand()));
        conditions += &format!(
            "if ({}!{}) fail(at, \"\");\n",
            guard.unwrap_or_default(),
            body.expr(&claim.value).operand()
        );
    }
    let mut folds = BTreeMap::new();
    let mut passes = String::new();
    let is_wanted = |register: &str| format!("is_wanted({register}, {described})");
    // A register that the next pass fills with the total of all, if there is such a pass.
    let mut beside: Option<String> = None;
    for (turn, outcome) in shortcut.results.iter().enumerate() {
        let (target, source) =
            (body.unit.register_index(outcome.register), body.unit.register_index(outcome.source));
        let mut condition = is_wanted(&target);
        let pass = match &outcome.form {
            Form::Broadcast(address) | Form::Rotation(address) => {
                conditions += &format!("origins[{turn}] = {};\n", origin(&mut body, address));
                let function = if matches!(outcome.form, Form::Broadcast(_)) { "spread" } else { "rotate" };
                format!("{function}({target}, {source}, origins[{turn}])")
            }
            Form::Fold(join, extent) => {
                let fold = Fold::of(body.unit.numbers, body.unit.machine[outcome.source].ty, *join);
                let name = fold.name();
                let first =
                    shortcut.results.iter().position(|other| outcome.shares_totals(other)).unwrap_or(turn);
                if first == turn {
                    passes += &format!("const {name}_totals totals_{turn} = {name}_survey({source});\n");
                }
                folds.insert(name.clone(), fold.definition());
                let also = beside.take().map_or("NONE_BESIDE".into(), |register| {
                    format!("{} ? {register} : NONE_BESIDE", is_wanted(&register))
                });
                let next = shortcut.results.get(turn + 1).filter(|next| next.shares_totals(outcome));
                if let Some(next) = next.filter(|next| is_total(outcome) && !is_total(next)) {
                    condition += &format!(" && !{}", is_wanted(&body.unit.register_index(next.register)));
                    beside = Some(target.clone());
                }
                format!(
                    "{name}_fill({place}, {target}, {source}, {}, totals_{first}, {also})",
                    extent_name(*extent)
                )
            }
        };
        passes += &format!("if ({condition})\n    {pass};\n");
    }
    let parameters = item.params().iter().enumerate().map(|(index, param)| {
        let (c_type, name) = body.declaration(Variable::Local(LocalId(index)));
        format!(
            "UNUSED const {c_type} {name} = ((datum *)arguments)[{index}].{};\n",
            machine::member(param.ty)
        )
    });
    let conditions = c::indent(&(parameters.collect::<String>() + &conditions));
    format!(
        "{folds}/* The processor whose value the first one gets, for each result that is only moved. */
static _Thread_local UNUSED int64_t origins[{count}];

/* Fails unless the precondition holds, on which the proof of the short cut rests. */
static void check_shortcut(UNUSED void *arguments) {{
    UNUSED const site at = {{{place}, 0}};
{conditions}}}

static void start(void *arguments) {{
    const bool suits = machine.lanes == 1 && processors_each() > 1 && !(({others}) & ~machine.unwanted);
    if (!suits || !attempt(check_shortcut, arguments)) {{
        take_steps(arguments);
        return;
    }}
    count_steps(take_steps, arguments);
    if (machine.count == 0) return;
{passes}}}
",
        folds = folds.into_values().collect::<String>(),
        count = shortcut.results.len(),
        passes = c::indent(&passes),
    )
}

fn is_total(outcome: &Outcome) -> bool {
    matches!(outcome.form, Form::Fold(_, Extent::All))
}

/// The address that processor 0 reads.
fn origin(body: &mut Body, address: &Expr) -> String {
    let mut address = address.clone();
    address.rewrite(&mut |part| {
        if part.field().is_some() {
            *part = Expr::int(0, part.span);
        }
    });
    body.expr(&address).text
}

fn extent_name(extent: Extent) -> &'static str {
    match extent {
        Extent::All => "ALL",
        Extent::UpTo => "UP_TO",
        Extent::Below => "BELOW",
        Extent::From => "FROM",
        Extent::Above => "ABOVE",
    }
}

/// Whether the totals of a fold have 128 bits.
pub fn is_wide(numbers: Numbers, ty: Type, join: Join) -> bool {
    Fold::of(numbers, ty, join) == Fold::WideSum
}

/// How C joins two values.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fold {
    WideSum,
    Plain(Join),
}

impl Fold {
    fn of(numbers: Numbers, ty: Type, join: Join) -> Fold {
        match (join, numbers) {
            (Join::Sum, _) if ty != Type::Carrier => Fold::WideSum,
            (Join::Sum, Numbers::Integers) | (Join::Product, Numbers::Add) => Fold::WideSum,
            (Join::Sum | Join::Product | Join::Max | Join::Min, _) => Fold::Plain(join),
        }
    }

    fn name(self) -> String {
        let name = match self {
            Fold::WideSum => "integers",
            Fold::Plain(Join::Sum) => "sum",
            Fold::Plain(Join::Product) => "product",
            Fold::Plain(Join::Max) => "max",
            Fold::Plain(Join::Min) => "min",
        };
        format!("fold_{name}")
    }

    fn definition(self) -> String {
        let arguments = match self {
            Fold::WideSum => return format!("WIDE_FOLD({})\n\n", self.name()),
            Fold::Plain(Join::Sum) => "value, 0, value_add(at, a, b)",
            Fold::Plain(Join::Product) => "value, VALUE_ONE, value_multiply(at, a, b)",
            Fold::Plain(Join::Max) => "int64_t, INT64_MIN, larger(a, b)",
            Fold::Plain(Join::Min) => "int64_t, INT64_MAX, smaller(a, b)",
        };
        format!("PLAIN_FOLD({}, {arguments})\n\n", self.name())
    }
}
