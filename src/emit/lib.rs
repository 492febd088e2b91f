//! Compiles a procedure to one C file that runs it with MPI.
//!
//! The file is the runtime (the C files in `runtime/`) around the program's own code. [`body`],
//! [`expr`] and [`binders`] write procedures and functions; [`machine`] writes what the runtime must
//! know of sizes, fields and registers; [`library`] and [`tables`] write the ways in; [`link`] joins
//! them. Claims are not compiled. This module is told the verdict, and knows nothing of the solver.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

mod binders;
mod body;
mod c;
mod expr;
mod library;
mod link;
mod machine;
mod numbers;
mod preface;
mod tables;
mod unit;

use sheaf_dsl::ir::{Carrier, ItemId, Program, RegisterId};

use library::Library;
use link::Part;
use numbers::Numbers;
pub use preface::is_emitted;
use sheaf_machine::Algebra;
use unit::Unit;

/// A set of registers is one 64-bit word.
const MOST_REGISTERS: usize = 64;

macro_rules! runtime {
    ($file:literal) => {
        $crate::link::Part::Runtime(include_str!(concat!("runtime/", $file)))
    };
}
use runtime;

/// A procedure that can be compiled as asked.
pub struct Target<'a> {
    program: &'a Program,
    procedure: ItemId,
    machine: &'a sheaf_dsl::ir::Machine,
    numbers: Numbers,
}

/// What is known of the procedure's contract.
pub enum Proof {
    Proved,
    /// The verifier's verdict, in one word.
    NotProved(String),
    NotTried,
}

impl Proof {
    /// Why the procedure does not count as proved.
    pub fn doubt(&self) -> Option<String> {
        match self {
            Proof::Proved => None,
            Proof::NotProved(verdict) => Some(format!("the verifier's verdict is `{verdict}`")),
            Proof::NotTried => Some("the verifier was not run".into()),
        }
    }
}

#[derive(Debug, thiserror::Error, miette::Diagnostic)]
pub enum EmitError {
    #[error("the values of `{algebra}` have no fixed size, so they cannot be compiled")]
    #[diagnostic(help("choose a carrier with --over: {choices}"))]
    Unbounded { algebra: String, choices: &'static str },
    #[error("this program needs a {needed}, and `{algebra}` is not one")]
    #[diagnostic(help("choose a carrier with --over: {choices}"))]
    TooWeak { algebra: String, needed: &'static str, choices: &'static str },
    #[error("compiled programs take only primes below 2^63")]
    PrimeTooLarge,
    #[error("this machine has {0} registers, and compiled programs have from 1 to {MOST_REGISTERS}")]
    Registers(usize),
    #[error("only programs for a full cube, with no buffers, `popcount` or logarithms, can be compiled")]
    Unsupported,
}

impl<'a> Target<'a> {
    pub fn new(program: &'a Program, procedure: ItemId, algebra: &Algebra) -> Result<Self, EmitError> {
        let item = &program[procedure];
        let numbers = Numbers::new(algebra, item.carrier)?;
        let machine = &program[item.machine.ok_or(EmitError::Registers(0))?];
        if !(1..=MOST_REGISTERS).contains(&machine.registers.len()) {
            return Err(EmitError::Registers(machine.registers.len()));
        }
        let mut is_supported = machine.is_plain_cube();
        let note = &mut |part: sheaf_dsl::ir::Part| {
            use sheaf_dsl::ir::{Expr, ExprKind, Part};
            is_supported &= !matches!(part, Part::Expr(Expr { kind: ExprKind::Unary(..), .. }));
        };
        machine.walk(note);
        program.with_uses(procedure).for_each(|used| program[used].walk(note));
        if !is_supported {
            return Err(EmitError::Unsupported);
        }
        Ok(Target { program, procedure, machine, numbers })
    }

    /// A program with a `main` that takes its input from the command line.
    pub fn program(&self, proof: &Proof) -> String {
        let (unit, code) = self.compile();
        let registers: Vec<RegisterId> = (0..self.machine.registers.len()).map(RegisterId).collect();
        let mut parts = self.core(preface::of_program(self, proof), &unit, &registers, code);
        parts.extend([
            Part::Whole(machine::for_command_line(&unit)),
            runtime!("text.c"),
            runtime!("npy.c"),
            runtime!("outputs.c"),
            runtime!("options.c"),
            Part::Whole(tables::from_command_line(&unit)),
            runtime!("main.c"),
        ]);
        link::link(&parts)
    }

    /// The C file and the header of a function `sheaf_NAME` that works on its caller's buffers.
    pub fn library(&self, name: &str, proof: &Proof) -> (String, String) {
        let (unit, code) = self.compile();
        let library = Library::new(&unit, &self.program[self.procedure], name);
        let preface = preface::of_library(self, proof);
        let mut parts = self.core(preface.clone(), &unit, &library.registers, code);
        parts.extend([
            Part::Whole(library.header()),
            runtime!("library.c"),
            Part::Whole(tables::from_callbacks(&unit)),
            Part::Whole(library.definitions()),
        ]);
        (link::link(&parts), format!("{preface}\n{}", library.header()))
    }

    fn compile(&self) -> (Unit<'a>, String) {
        let mut unit = Unit::new(self.program, self.machine, self.numbers);
        let start = machine::start(&mut unit, self.procedure);
        let configure = machine::configure(&mut unit);
        let definitions = unit.definitions();
        let closure_types: String = unit.closure_types.values().map(String::as_str).collect();
        let tables = tables::prototypes(&unit);
        let heading = "/* ---- The program ---- */\n\n".into();
        (unit, [heading, closure_types, tables, definitions, configure, start].concat())
    }

    /// All that a program and a library have in common.
    fn core(&self, preface: String, unit: &Unit, registers: &[RegisterId], code: String) -> Vec<Part> {
        let item = &self.program[self.procedure];
        let is_monoid = item.carrier.is_some_and(Carrier::is_monoid) || !self.numbers.is_ring();
        let mut parts = vec![Part::Whole(preface)];
        if self.numbers == Numbers::Floats {
            parts.push(runtime!("carriers/no_fusing.c"));
        }
        parts.extend([
            runtime!("base.c"),
            runtime!("recursion.c"),
            runtime!("integers.c"),
            runtime!("decimals.c"),
        ]);
        parts.extend(self.numbers.parts());
        parts.extend([
            Part::Runtime(if is_monoid { "#define VALUE_BLANK VALUE_ONE" } else { "#define VALUE_BLANK 0" }),
            runtime!("values.c"),
            runtime!("machine.c"),
            Part::Whole(machine::declarations(unit, item, registers)),
            runtime!("steps.c"),
            Part::Whole(code),
        ]);
        parts
    }
}
