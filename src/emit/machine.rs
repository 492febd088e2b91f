//! What the runtime must know of a program: its sizes, fields, parameters and registers.

use sheaf_dsl::ir::{Item, ItemId, RegisterId, Type};

use super::body::Body;
use super::c;
use super::unit::Unit;

/// The types and lists that the runtime's steps are written against. A library leaves out the
/// registers that it does not touch.
pub fn declarations(unit: &Unit, procedure: &Item, registers: &[RegisterId]) -> String {
    let machine = unit.machine;
    let mut code = String::from("/* ---- The program's sizes, fields and registers ---- */\n\n");
    code += &list("SIZES", machine.sizes.iter().map(|size| (&size.name, Type::Nat, 0)));
    code += &list("PARAMETERS", procedure.params().iter().map(|param| (&param.name, param.ty, 0)));
    code += &list("REGISTERS", registers.iter().map(|&id| (&machine[id].name, machine[id].ty, 0)));
    code += "\n";
    for size in &unit.sizes {
        code += &format!("static _Thread_local int64_t n_{size};\n");
    }
    for field in &unit.fields {
        code += &format!("static _Thread_local field field_{field};\n");
    }
    code += &format!("\nenum {{ REGISTER_COUNT = {} }};\n\n", registers.len());

    let mut members = String::new();
    let mut loads = String::new();
    let mut stores = String::new();
    for (index, &id) in registers.iter().enumerate() {
        let name = &unit.registers[id.0];
        let c_type = c::type_name(machine[id].ty);
        let element = format!("(({c_type} *)b.of[{index}])[i]");
        code += &format!("#define reg_{name} (UINT64_C(1) << {index})\n");
        members += &format!("    {c_type} r_{name};\n");
        loads += &format!("        .r_{name} = {element},\n");
        stores += &format!("    if (which & reg_{name}) {element} = c.r_{name};\n");
    }
    let sent = unit.register_set(unit.registers_sent.iter().copied());
    let scope: String = unit.scope.iter().map(|(name, c_type)| format!("    {c_type} {name};\n")).collect();
    code + &format!(
        "#define SENT ({sent})

/* The registers of one processor. */
typedef struct {{
{members}}} cell;

/* The registers of consecutive processors: an array for each. */
typedef struct {{
    void *of[REGISTER_COUNT];
}} block;

static INLINE cell load(block b, int64_t i) {{
    return (cell){{
{loads}    }};
}}

static INLINE void store(block b, int64_t i, uint64_t which, cell c) {{
{stores}}}

/* The parameters and counters that steps read. */
typedef struct {{
    char none;
{scope}}} scope;
"
    )
}

/// What only the command line needs: the tables, and the fields by number.
pub fn for_command_line(unit: &Unit) -> String {
    let inputs = unit.program.inputs.iter();
    let fields: String = unit.fields.iter().map(|field| format!("field_{field}, ")).collect();
    format!(
        "{}\nenum {{ FIELD_COUNT = {} }};\n\n\
         static field nth_field(int n) {{ return (field[]){{{fields}{{0, 0}}}}[n]; }}\n",
        list("TABLES", inputs.map(|input| (&input.name, input.result, input.params.len()))),
        unit.fields.len(),
    )
}

fn list<'a>(name: &str, entries: impl Iterator<Item = (&'a String, Type, usize)>) -> String {
    let entry = |(name, ty, arity): (&String, Type, usize)| {
        let ty = match ty {
            Type::Int => "AN_INT",
            Type::Nat => "A_NAT",
            Type::Bool => "A_BOOL",
            Type::Carrier => "A_VALUE",
        };
        format!("{{{}, {ty}, {arity}}}, ", c::string(name))
    };
    format!("static const declaration {name}[] = {{{}{{0}}}};\n", entries.map(entry).collect::<String>())
}

/// Sets the sizes, checks `where` and lays out the address, from its lowest field up.
pub fn configure(unit: &mut Unit) -> String {
    let (program, machine) = (unit.program, unit.machine);
    let mut code = String::from("UNUSED site at = {\"\", SHARED};\n");
    for (index, size) in unit.sizes.iter().enumerate() {
        code += &format!("n_{size} = sizes[{index}].integer;\n");
    }
    let mut body = Body::of_machine(unit);
    for condition in &machine.conditions {
        let why = c::string(&format!("the sizes do not meet `{}`", program.text(condition.span)));
        let place = body.unit.place(condition.span);
        let condition = body.expr(condition).operand();
        code += &format!("at.place = {place};\nif (!{condition}) fail(at, {why});\n");
    }
    for (index, field) in machine.fields.iter().enumerate().rev() {
        let place = body.unit.place(field.span);
        let width = body.expr(&field.extent).text;
        code +=
            &format!("at.place = {place};\nfield_{} = place_field(at, {width});\n", body.unit.fields[index]);
    }
    format!("{}static void configure(UNUSED const datum *sizes) {{\n{}}}\n\n", body.helpers, c::indent(&code))
}

/// Calls the procedure with an array of arguments.
pub fn start(unit: &mut Unit, procedure: ItemId) -> String {
    let item = &unit.program[procedure];
    let params = item.params().iter().enumerate();
    let args: String = params
        .map(|(index, param)| format!(", ((datum *)arguments)[{index}].{}", member(param.ty)))
        .collect();
    format!(
        "static void start(UNUSED void *arguments) {{\n    proc_{}((site){{{}, SHARED}}{args});\n}}\n",
        unit.item(procedure),
        unit.place(item.span),
    )
}

/// Where a `datum` keeps a value of this type.
pub fn member(ty: Type) -> &'static str {
    match ty {
        Type::Int | Type::Nat | Type::Bool => "integer",
        Type::Carrier => "element",
    }
}
