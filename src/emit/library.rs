//! The functions that `--library` exports, and their header.

use sheaf_dsl::ir::{Item, RegisterId};

use super::c::{self, Names};
use super::unit::{Unit, type_letter};
use super::{machine, tables};

pub struct Library<'a> {
    unit: &'a Unit<'a>,
    procedure: &'a Item,
    name: String,
    params: Vec<String>,
    registers: &'a [RegisterId],
}

/// Those that the caller has to pass.
pub fn registers(unit: &Unit) -> Vec<RegisterId> {
    if unit.registers_used.is_empty() {
        vec![RegisterId(0)]
    } else {
        unit.registers_used.iter().copied().collect()
    }
}

impl<'a> Library<'a> {
    pub fn new(unit: &'a Unit<'a>, procedure: &'a Item, name: &str, registers: &'a [RegisterId]) -> Self {
        let mut names = Names::default();
        let params =
            procedure.params().iter().map(|p| format!("{}_{}", type_letter(p.ty), names.fresh(&p.name)));
        let name = format!("sheaf_{}", c::identifier(name));
        Library { unit, procedure, name, params: params.collect(), registers }
    }

    pub fn header(&self) -> String {
        self.fill_in(include_str!("runtime/header.h.in"))
    }

    pub fn definitions(&self) -> String {
        let unit = self.unit;
        let sizes: String = unit.sizes.iter().map(|size| format!("{{.integer = n_{size}}}, ")).collect();
        let params = self.procedure.params().iter().zip(&self.params);
        let args: String =
            params.map(|(p, name)| format!("{{.{} = {name}}}, ", machine::member(p.ty))).collect();
        let buffers: Vec<String> =
            self.registers.iter().map(|id| format!("r_{}", unit.registers[id.0])).collect();
        let tables: String = unit
            .tables_read
            .iter()
            .map(|id| format!("    given_{0} = input_{0};\n", unit.tables[id.0]))
            .collect();
        self.fill_in(include_str!("runtime/exports.c.in"))
            .replace("@SIZES@", &sizes)
            .replace("@ARGUMENTS@", &args)
            .replace("@BUFFERS@", &buffers.join(", "))
            .replace("@TABLES@\n", &tables)
    }

    fn fill_in(&self, template: &str) -> String {
        let name = &self.name;
        let machine = self.machine_params();
        let call = self.call_params();
        template
            .replace("@VALUE@", &self.unit.numbers.public_definition())
            .replace("@NAME@", name)
            .replace(
                "@BLOCK@",
                &format!("int {name}_block({machine}, int64_t *first, int64_t *count, char *message)"),
            )
            .replace("@ONCE@", &format!("int {name}({machine}, {call}, char *message)"))
            .replace(
                "@OPEN@",
                &format!("int {name}_open({machine}, int64_t count, {name}_setup **made, char *message)"),
            )
            .replace("@RUN@", &format!("int {name}_run({name}_setup *opened, {call}, char *message)"))
    }

    fn call_params(&self) -> String {
        let unit = self.unit;
        let params = self.procedure.params().iter().zip(&self.params);
        let mut all: Vec<String> =
            params.map(|(param, name)| format!("{} {name}", unit.public_type(param.ty))).collect();
        all.extend(unit.tables_read.iter().map(|&id| tables::callback(unit, id, "input")));
        let buffer = |&id: &RegisterId| {
            format!("{} *r_{}", unit.public_type(unit.machine[id].ty), unit.registers[id.0])
        };
        all.extend(self.registers.iter().map(buffer));
        all.join(", ")
    }

    fn machine_params(&self) -> String {
        self.unit
            .sizes
            .iter()
            .fold("MPI_Comm comm".into(), |params, size| format!("{params}, int64_t n_{size}"))
    }
}
