//! `sheaf cost`: a procedure's steps for all sizes, and on each network at given sizes.

mod human;
mod ranks;
mod report;

use std::path::PathBuf;
use std::process::ExitCode;

use sheaf_dsl::ir::{ItemKind, LocalId, Program, Type};

use self::report::Report;
use super::diagnostics::{self, Format};
use super::{flags, run};
use crate::setup;
use sheaf_cost::Cost;
use sheaf_machine::{Failure, Fallible, Request};

/// Count a program's steps as a formula; at given sizes also its rounds and words, and the steps of each network
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf cost examples/scan.cube                 the formula, and the order of each loop
  sheaf cost examples/scan.cube --size q=60     also the slowdown on the shuffle and the CCC
  sheaf cost proofs/gcd/gcd.cube --size q=7 --size r=2 --format json")]
pub struct Args {
    /// The program, a .cube file
    file: PathBuf,
    /// The procedure to count [default: `main`, or the file's one procedure that no other calls]
    #[arg(long = "proc", value_name = "NAME")]
    procedure: Option<String>,
    /// A size of the machine, such as q=20; give all or none
    #[arg(long, value_name = "NAME=N")]
    size: Vec<String>,
    /// An argument of the procedure, needed only if a bound, an `if` or a sheaf depends on it
    #[arg(long, value_name = "NAME=VALUE")]
    arg: Vec<String>,
    #[command(flatten)]
    mpi: ranks::Args,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> ExitCode {
    let program = match diagnostics::load(&args.file, args.format) {
        Ok(program) => program,
        Err(code) => return code,
    };
    match report(args, &program) {
        Ok(report) if args.format == Format::Json => diagnostics::print(serde_json::json!(report)),
        Ok(report) => diagnostics::print(human::text(&report)),
        Err(failure) => return run::fail(&program, &[], &failure, args.format),
    }
    ExitCode::SUCCESS
}

fn report(args: &Args, program: &Program) -> Fallible<Report> {
    let id = setup::choose_item(program, args.procedure.as_deref())?;
    let procedure = &program[id];
    if !matches!(procedure.kind, ItemKind::Procedure) {
        return Err(Failure::usage(format!("`{}` is no procedure, so it takes no steps", procedure.name)));
    }
    let cost = Cost::new(program, id);
    let mut report = Report::new(program, id, &cost);

    let machine = procedure.machine.map(|machine| &program[machine]);
    let counts_messages = args.mpi.ranks.is_some();
    let steers = |param| {
        sheaf_cost::steers(program, id, param) || counts_messages && procedure[param].ty != Type::Carrier
    };
    let steering: Vec<_> = (0..procedure.param_count).map(LocalId).map(steers).collect();
    let needs_values = machine.is_some_and(|machine| !machine.sizes.is_empty()) || steering.contains(&true);
    if needs_values && !counts_messages && args.size.is_empty() && args.arg.is_empty() {
        return Ok(report);
    }

    let sizes = setup::sizes(&flags::sizes(&args.size)?, machine, None)?;
    let mut request = Request::new(program, id, sizes);
    request.algebra = args.mpi.algebra().unwrap_or(&request.algebra).clone();
    let mut given = flags::assignments("--arg", &args.arg)?;
    for (param, _) in procedure.params().iter().zip(&steering).filter(|(_, steers)| !**steers) {
        if given.iter().all(|(name, _)| *name != param.name) {
            let any_value = match param.ty {
                Type::Bool => "false",
                // The first processor is the usual root.
                Type::Int | Type::Nat if machine.is_some_and(|machine| !machine.is_plain_cube()) => "0",
                Type::Int | Type::Nat | Type::Carrier => "1",
            };
            given.push((param.name.clone(), any_value.into()));
        }
    }
    request.args = setup::arguments(&given, procedure, &request.algebra)?;
    report.add(&request, &steering, &cost.measure(&request, &steering)?);
    report.ranks = args.mpi.count(&request)?;
    Ok(report)
}
