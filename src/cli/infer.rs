//! `sheaf infer`: says what each procedure computes, in claims that are proved.

use std::path::PathBuf;
use std::process::ExitCode;

use rayon::prelude::*;
use serde_json::{Value, json};
use sheaf_dsl::ir::{ItemId, Program};
use sheaf_verify::Cancel;

use super::diagnostics::{self, Format};
use crate::contract::{self, Contract};
use crate::setup;

/// Say what a procedure computes, with an invariant for each loop. All that is shown is proved
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf infer scan.cube
  sheaf infer collectives.cube --proc broadcast --format json")]
pub struct Args {
    /// A .cube file
    file: PathBuf,
    /// One procedure. By default, all of the file's own
    #[arg(long = "proc", value_name = "NAME")]
    procedure: Option<String>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> ExitCode {
    let program = match diagnostics::load(&args.file, args.format) {
        Ok(program) => program,
        Err(code) => return code,
    };
    let items = match procedures(&program, args.procedure.as_deref()) {
        Ok(items) => items,
        Err(message) => {
            return diagnostics::refuse("usage", &miette::MietteDiagnostic::new(message), args.format);
        }
    };
    let infer = |&item: &ItemId| (item, contract::infer(&program, item, &Cancel::default()));
    let contracts: Vec<_> = items.par_iter().map(infer).collect();
    match args.format {
        Format::Human => {
            let texts: Vec<_> =
                contracts.iter().map(|(item, contract)| contract.text(&program, *item)).collect();
            diagnostics::print(texts.join("\n\n"));
        }
        Format::Json => {
            let procedures: Vec<_> =
                contracts.iter().map(|(item, contract)| to_json(&program, *item, contract)).collect();
            diagnostics::print(json!({ "procedures": procedures }));
        }
    }
    let is_blocked = contracts.iter().any(|(_, contract)| contract.obstacle.is_some());
    if is_blocked { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn procedures(program: &Program, name: Option<&str>) -> Result<Vec<ItemId>, String> {
    let file = program.roots[0];
    if name.is_some() {
        let item = setup::choose_item(program, name).map_err(|failure| failure.message)?;
        let name = &program[item].name;
        return match contract::is_procedure(program, item) {
            true => Ok(vec![item]),
            false => Err(format!(
                "`{name}` is a {}, and only a procedure has a contract to infer",
                program[item].noun()
            )),
        };
    }
    let mut own: Vec<_> = program
        .item_ids()
        .filter(|&id| contract::is_procedure(program, id) && program[id].file == file)
        .collect();
    own.sort_by_key(|&id| program[id].span);
    if own.is_empty() { Err(format!("{} has no procedure", program[file].name)) } else { Ok(own) }
}

fn to_json(program: &Program, item: ItemId, contract: &Contract) -> Value {
    let loops = contract
        .loops
        .iter()
        .map(|(header, invariants)| json!({ "line": program.line(*header), "invariants": invariants }));
    json!({
        "name": program[item].name,
        "line": program.line(program[item].span),
        "ensures": contract.ensures,
        "loops": loops.collect::<Vec<_>>(),
        "undescribed": contract.undescribed,
        "obstacle": contract.obstacle,
    })
}
