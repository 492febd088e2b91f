//! The two functions that `--library` exports, and their header.

use sheaf_dsl::ir::{Item, RegisterId};

use super::c::{self, Names};
use super::numbers::{MATRIX_TYPE, Numbers};
use super::unit::{Unit, type_letter};
use super::{machine, tables};

pub struct Library<'a> {
    unit: &'a Unit<'a>,
    procedure: &'a Item,
    name: String,
    params: Vec<String>,
    /// Those that the caller has to pass.
    pub registers: Vec<RegisterId>,
}

impl<'a> Library<'a> {
    pub fn new(unit: &'a Unit<'a>, procedure: &'a Item, name: &str) -> Self {
        let mut registers: Vec<RegisterId> = unit.registers_used.iter().copied().collect();
        if registers.is_empty() {
            registers.push(RegisterId(0));
        }
        let mut names = Names::default();
        let params =
            procedure.params().iter().map(|p| format!("{}_{}", type_letter(p.ty), names.fresh(&p.name)));
        let name = format!("sheaf_{}", c::identifier(name));
        Library { unit, procedure, name, params: params.collect(), registers }
    }

    pub fn header(&self) -> String {
        let matrix = if let Numbers::Matrices(_) = self.unit.numbers {
            format!("{MATRIX_TYPE}\n")
        } else {
            String::new()
        };
        include_str!("runtime/header.h.in")
            .replace("@MATRIX@", &matrix)
            .replace("@NAME@", &self.name)
            .replace("@BLOCK@", &self.block_prototype())
            .replace("@RUN@", &self.run_prototype())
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
        let sizes = format!("    const datum sizes[] = {{{sizes}{{0}}}};");
        let buffers = format!("{{{}}}", buffers.join(", "));
        let block_prototype = self.block_prototype();
        let run_prototype = self.run_prototype();
        format!(
            "{block_prototype} {{
{sizes}
    return find_block(comm, (request){{.sizes = sizes}}, first, count, message);
}}

{run_prototype} {{
{sizes}
    datum arguments[] = {{{args}{{0}}}};
{tables}    return run_collective(comm, (request){{sizes, arguments, {{{buffers}}}}}, message);
}}
"
        )
    }

    fn block_prototype(&self) -> String {
        format!(
            "int {}_block({}, int64_t *first, int64_t *count, char *message)",
            self.name,
            self.machine_params()
        )
    }

    fn run_prototype(&self) -> String {
        let unit = self.unit;
        let mut all = vec![self.machine_params()];
        let params = self.procedure.params().iter().zip(&self.params);
        all.extend(params.map(|(param, name)| format!("{} {name}", unit.public_type(param.ty))));
        all.extend(unit.tables_read.iter().map(|&id| tables::callback(unit, id, "input")));
        let buffer = |&id: &RegisterId| {
            format!("{} *r_{}", unit.public_type(unit.machine[id].ty), unit.registers[id.0])
        };
        all.extend(self.registers.iter().map(buffer));
        format!("int {}({}, char *message)", self.name, all.join(", "))
    }

    fn machine_params(&self) -> String {
        self.unit
            .sizes
            .iter()
            .fold("MPI_Comm comm".into(), |params, size| format!("{params}, int64_t n_{size}"))
    }
}
