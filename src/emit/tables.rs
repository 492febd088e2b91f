//! `input` tables, which bounds, conditions and arguments may read. A program takes their entries
//! from its command line, and a library from functions that its caller passes.

use sheaf_dsl::ir::{InputId, Type};

use super::unit::Unit;
use super::{c, machine};

pub fn prototypes(unit: &Unit) -> String {
    unit.tables_read.iter().map(|&id| format!("{};\n\n", prototype(unit, id))).collect()
}

pub fn from_command_line(unit: &Unit) -> String {
    let define = |&id: &InputId| {
        let input = &unit.program[id];
        let index = if input.params.is_empty() { "0".into() } else { indices(unit, id) };
        let entry =
            format!("look_up({}, (const int64_t[]){{{index}}}).{}", id.0, machine::member(input.result));
        format!("{} {{\n    return {entry};\n}}\n\n", prototype(unit, id))
    };
    unit.tables_read.iter().map(define).collect()
}

pub fn from_callbacks(unit: &Unit) -> String {
    let define = |&id: &InputId| {
        let name = &unit.tables[id.0];
        let call = format!("given_{name}({})", indices(unit, id));
        let entry = match unit.program[id].result {
            Type::Int | Type::Bool => call,
            Type::Nat => format!("natural(at, {call})"),
            Type::Carrier => format!("reduced({call})"),
        };
        format!(
            "static _Thread_local {};\n\n\
             {} {{\n    if (!given_{name}) fail(at, {});\n    return {entry};\n}}\n\n",
            callback(unit, id, "given"),
            prototype(unit, id),
            c::string(&format!("the function for the input `{}` is NULL", unit.program[id].name)),
        )
    };
    unit.tables_read.iter().map(define).collect()
}

/// Declares a pointer to a function that gives the table's entries.
pub fn callback(unit: &Unit, id: InputId, prefix: &str) -> String {
    let input = &unit.program[id];
    let params =
        if input.params.is_empty() { "void".into() } else { vec!["int64_t"; input.params.len()].join(", ") };
    format!("{} (*{prefix}_{})({params})", unit.public_type(input.result), unit.tables[id.0])
}

fn prototype(unit: &Unit, id: InputId) -> String {
    let input = &unit.program[id];
    let params: String = (0..input.params.len()).map(|n| format!(", int64_t i{n}")).collect();
    format!("static {} table_{}(UNUSED site at{params})", c::type_name(input.result), unit.tables[id.0])
}

fn indices(unit: &Unit, id: InputId) -> String {
    (0..unit.program[id].params.len()).map(|n| format!("i{n}")).collect::<Vec<_>>().join(", ")
}
