//! The options that describe a run, and the request that they make.

use std::path::PathBuf;

use sheaf_dsl::ir::{FileId, InputId, Item, ItemId, ItemKind, LocalId, Machine, Program, RegisterId, Type};

use super::files::{Target, split_list};
use super::{Algebra, Engine, Evaluator, Failure, Fallible, Int, Request, Shape, Table, Topology, Value};

/// The argument with which a checked run tries a function's associativity.
const THIRD_OPERAND: &str = "third";

#[derive(clap::Args, Clone, Debug)]
pub struct RunOptions {
    /// The program, a .cube file
    pub file: PathBuf,
    /// The procedure, lemma or function to run [default: `main`, or the file's one procedure that no other calls]
    #[arg(long = "proc", value_name = "NAME")]
    pub procedure: Option<String>,
    /// A size of the machine, such as q=3
    #[arg(long, value_name = "NAME=N")]
    pub size: Vec<String>,
    /// An argument of the procedure, such as d=3
    #[arg(long, value_name = "NAME=VALUE")]
    pub arg: Vec<String>,
    /// A register (A=1,2,3,4 or A=@FILE in CSV, JSON or .npy), or one entry of a register or table ('a(0,-1)=3')
    #[arg(long, value_name = "NAME=VALUES")]
    pub input: Vec<String>,
    /// The carrier: z, q, gf:P or f64; for a monoid also words, add, max or mat2:P [default: z for a ring, q for a field, words for a monoid]
    #[arg(long, value_name = "CARRIER")]
    pub over: Option<String>,
    /// Fill what is not given with random values, or with those that the precondition defines
    #[arg(long, value_name = "SEED")]
    pub random: Option<u64>,
    /// The network that takes the steps
    #[arg(long, value_enum, default_value_t)]
    pub topology: Topology,
    /// Evaluate every claim as the run passes it
    #[arg(long)]
    pub check: bool,
    /// How to simulate
    #[arg(long, value_enum, default_value = "fast")]
    pub engine: Engine,
}

impl RunOptions {
    /// `file` is the one that the options name.
    pub fn request<'p>(&self, program: &'p Program, file: FileId) -> Fallible<Request<'p>> {
        let id = choose_item(program, file, self.procedure.as_deref())?;
        let machine = program[id].machine.map(|machine| &program[machine]);
        let declared = program[file].machine.map(|machine| &program[machine]);
        let mut request = Request::new(program, id, sizes(&self.size, machine, declared)?);
        if let Some(name) = &self.over {
            request.algebra = name.parse().map_err(|why| Failure::usage(format!("--over: {why}")))?;
        }
        request.require_laws()?;
        (request.topology, request.engine, request.check) = (self.topology, self.engine, self.check);
        request.args = arguments(&self.arg, &program[id], &request.algebra)?;
        request.inputs.seed = self.random;
        if !self.input.is_empty() {
            let shape = Evaluator::new(&request)?.shape;
            for input in &self.input {
                let (target, values) = assignment("--input", input)?;
                give(&mut request, &shape, target, values)
                    .map_err(|why| Failure::usage(format!("--input {target}: {why}")))?;
            }
        }
        Ok(request)
    }
}

/// The named item, which may be an imported one, or else the file's own main procedure.
pub fn choose_item(program: &Program, file: FileId, name: Option<&str>) -> Fallible<ItemId> {
    let originals = || program.item_ids().filter(|&id| program[id].copy_of.is_none());
    let own = || originals().filter(|&id| program[id].file == file);
    let procedures: Vec<_> = own().filter(|&id| matches!(program[id].kind, ItemKind::Procedure)).collect();
    let named = |id: &ItemId| program[*id].name == name.unwrap_or("main");
    let choices = listed("procedures", procedures.iter().map(|&id| &program[id].name));
    let file = &program[file].name;
    let is_called =
        |id: ItemId| procedures.iter().any(|&other| other != id && program[other].uses.contains(&id));
    let outermost: Vec<_> = procedures.iter().copied().filter(|&id| !is_called(id)).collect();
    match (name, &outermost[..]) {
        (None, [only]) if !procedures.iter().any(named) => Ok(*only),
        (None, _) => procedures
            .iter()
            .copied()
            .find(named)
            .ok_or_else(|| Failure::usage(format!("say with --proc what to run in {file}; {choices}"))),
        (Some(name), _) => match (
            procedures.iter().copied().chain(own()).find(named),
            &originals().filter(named).collect::<Vec<_>>()[..],
        ) {
            (Some(id), _) | (None, &[id]) => Ok(id),
            (None, []) => Err(Failure::usage(format!("there is no `{name}` in {file}; {choices}"))),
            (None, _) => Err(Failure::usage(format!(
                "{file} imports more than one `{name}`; run the file that declares it"
            ))),
        },
    }
}

/// The sizes of `machine`. A function or lemma that needs none may still get those that its file declares.
pub fn sizes(
    options: &[String],
    machine: Option<&Machine>,
    declared: Option<&Machine>,
) -> Fallible<Vec<u64>> {
    let names: Vec<_> = machine
        .or(declared)
        .iter()
        .flat_map(|machine| &machine.sizes)
        .map(|size| size.name.as_str())
        .collect();
    let texts = by_name("--size", "sizes", options.iter().flat_map(|option| option.split(',')), &names)?;
    let sizes = names.iter().zip(texts).filter(|_| machine.is_some()).map(|(name, text)| {
        let text = text
            .ok_or_else(|| Failure::usage(format!("the size `{name}` is not given; add --size {name}=N")))?;
        let size = text.trim().parse();
        size.map_err(|_| {
            Failure::usage(format!("--size {name}: `{text}` is not a natural number below 2^64"))
        })
    });
    sizes.collect()
}

pub fn arguments(options: &[String], item: &Item, algebra: &Algebra) -> Fallible<Vec<Value>> {
    let plain = item.params().iter().filter(|param| param.signature.is_none());
    let mut params: Vec<_> = plain.map(|param| (param.name.as_str(), param.ty)).collect();
    let needed = params.len();
    params.extend(
        item.function()
            .filter(|function| function.associative)
            .map(|function| (THIRD_OPERAND, function.result)),
    );
    let names: Vec<_> = params.iter().map(|(name, _)| *name).collect();
    let texts = by_name("--arg", "arguments", options.iter().map(String::as_str), &names)?;
    let mut values = Vec::new();
    for (index, ((name, ty), text)) in params.into_iter().zip(texts).enumerate() {
        match text {
            Some(text) => values
                .push(algebra.parse(ty, text).map_err(|why| Failure::usage(format!("--arg {name}: {why}")))?),
            None if index >= needed => {}
            None => {
                return Err(Failure::usage(format!(
                    "`{}` needs an argument; add --arg {name}=VALUE",
                    item.name
                )));
            }
        }
    }
    Ok(values)
}

/// The text that the options give for each of `names`.
fn by_name<'a>(
    flag: &str,
    kind: &str,
    options: impl Iterator<Item = &'a str>,
    names: &[&str],
) -> Fallible<Vec<Option<&'a str>>> {
    let mut texts = vec![None; names.len()];
    for option in options {
        let (name, text) = assignment(flag, option)?;
        let index = names.iter().position(|known| *known == name);
        let index = index.ok_or_else(|| {
            Failure::usage(format!("{flag}: there is no `{name}`; {}", listed(kind, names)))
        })?;
        if texts[index].replace(text).is_some() {
            return Err(Failure::usage(format!("{flag}: `{name}` is given twice")));
        }
    }
    Ok(texts)
}

pub fn assignment<'a>(flag: &str, option: &'a str) -> Fallible<(&'a str, &'a str)> {
    let parts = option.split_once('=').map(|(name, value)| (name.trim(), value));
    parts.ok_or_else(|| Failure::usage(format!("{flag} takes NAME=VALUE, but `{option}` has no `=`")))
}

pub fn listed(kind: &str, names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    if names.is_empty() {
        format!("there are no {kind}")
    } else {
        format!("the {kind} are {}", names.join(", "))
    }
}

/// Adds one `--input` to the request.
fn give(request: &mut Request, shape: &Shape, target: &str, text: &str) -> Result<(), String> {
    let (program, algebra) = (request.program, &request.algebra);
    let item = &program[request.item];
    let (name, index) = match target.split_once('(') {
        Some((name, rest)) => (name.trim(), Some(rest.strip_suffix(')').ok_or("a `)` is missing")?)),
        None => (target, None),
    };
    let entry = |types: &[Type]| {
        let texts: Vec<_> =
            index.into_iter().filter(|index| !index.trim().is_empty()).flat_map(split_list).collect();
        if texts.len() != types.len() {
            return Err(format!(
                "an entry of `{name}` is written `{name}({})=VALUE`",
                vec!["0"; types.len()].join(",")
            ));
        }
        texts.iter().zip(types).map(|(text, ty)| algebra.parse(*ty, text)).collect::<Result<Vec<_>, _>>()
    };

    let tables = tables(program, item, name);
    let registers = item.machine.map_or(&[][..], |machine| &program[machine].registers);
    let register = registers.iter().position(|register| register.name == name);
    let is_parameter = matches!(tables.first(), Some((Table::Parameter(_), ..)));
    if let Some(register) = register.filter(|_| !is_parameter) {
        let (id, ty) = (RegisterId(register), registers[register].ty);
        let repeated = if index.is_some() {
            let fields = entry(&vec![Type::Int; shape.fields.len()])?;
            let fields: Option<Vec<u64>> =
                fields.iter().map(|field| field.as_int().and_then(Int::to_u64)).collect();
            let address = fields
                .and_then(|fields| shape.address(&fields))
                .ok_or("this address is outside the machine")?;
            request.inputs.cells.entry(id).or_default().insert(address, algebra.parse(ty, text)?).is_some()
        } else {
            let target = Target { name, ty, algebra, count: shape.processors() };
            let column = text
                .strip_prefix('@')
                .map_or_else(|| target.parse_list(text), |path| target.read(path.as_ref()))?;
            request.inputs.registers.insert(id, column).is_some()
        };
        return if repeated { Err("this is given twice".into()) } else { Ok(()) };
    }

    let mut entries = Vec::new();
    let mut refusal = None;
    // Files may each declare a table of one name; the entry goes to all that it suits.
    for (table, params, result) in tables {
        match entry(params).and_then(|args| Ok(((table, args), algebra.parse(result, text)?))) {
            Ok(given) => entries.push(given),
            Err(why) => refusal = Some(why),
        }
    }
    if entries.is_empty() {
        let names = registers
            .iter()
            .map(|register| &register.name)
            .chain(program.inputs.iter().map(|input| &input.name));
        return Err(refusal
            .unwrap_or_else(|| format!("there is no `{name}`; {}", listed("registers and inputs", names))));
    }
    if entries.iter().any(|(key, _)| request.inputs.tables.contains_key(key)) {
        return Err("this is given twice".into());
    }
    request.inputs.tables.extend(entries);
    Ok(())
}

/// The tables of a name, with their types. A function parameter hides the inputs.
fn tables<'p>(program: &'p Program, item: &'p Item, name: &str) -> Vec<(Table, &'p [Type], Type)> {
    let mut params = item.params().iter().enumerate();
    if let Some((index, param)) = params.find(|(_, param)| param.name == name)
        && let Some(signature) = &param.signature
    {
        return vec![(Table::Parameter(LocalId(index)), signature, param.ty)];
    }
    let inputs = program.inputs.iter().enumerate().filter(|(_, input)| input.name == name);
    inputs.map(|(index, input)| (Table::Input(InputId(index)), &input.params[..], input.result)).collect()
}
