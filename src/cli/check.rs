//! `sheaf check`: finds syntax and type errors, and proves nothing.

use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::json;

use super::diagnostics::{self, Format};

/// Look for syntax and type errors, without proving anything
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf check scan.cube
  sheaf check proofs/ examples/ --format json")]
pub struct Args {
    /// Files, or folders to search for .cube files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> ExitCode {
    let program = match sheaf_load::paths(&args.paths) {
        Ok(program) => program,
        Err(error) => return diagnostics::refuse_load(&error, args.format),
    };
    diagnostics::warn_of_source(&program);
    let warnings = diagnostics::source_warnings(&program);
    let files: Vec<&str> = program.files.iter().map(|file| &*file.name).collect();
    match args.format {
        Format::Human if files.len() == 1 => diagnostics::print("no errors in 1 file"),
        Format::Human => diagnostics::print(format_args!("no errors in {} files", files.len())),
        Format::Json => diagnostics::print(json!({ "files": files, "errors": [], "warnings": warnings })),
    }
    ExitCode::SUCCESS
}
