//! The command line: the only part of Sheaf that prints.

mod check;
mod completions;
mod cost;
mod diagnostics;
mod emit;
mod flags;
mod fmt;
mod gcd;
mod lsp;
mod run;
mod trace;
mod verify;

use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{Parser, Subcommand};

#[cfg(fuzzing)]
pub(crate) use diagnostics::render_source_error;

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} (z3 {})", env!("CARGO_PKG_VERSION"), sheaf_solver::version()));

#[derive(Parser)]
#[command(name = "sheaf", version = VERSION.as_str(), about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Verify(verify::Args),
    Check(check::Args),
    Fmt(fmt::Args),
    Lsp(lsp::Args),
    Completions(completions::Args),
    Gcd(gcd::Args),
    Emit(emit::Args),
    Cost(cost::Args),
    Trace(trace::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    crate::files::save::survive_file_size_limit();
    sheaf_verify::threads::with_room_on_all_threads(|| match command {
        Command::Run(args) => run::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Fmt(args) => fmt::run(&args),
        Command::Lsp(args) => lsp::run(&args),
        Command::Completions(args) => completions::run(&args),
        Command::Gcd(args) => gcd::run(&args),
        Command::Emit(args) => emit::run(&args),
        Command::Cost(args) => cost::run(&args),
        Command::Trace(args) => trace::run(&args),
    })
}
