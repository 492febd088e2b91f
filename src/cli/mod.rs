//! The command line: the only part of Sheaf that prints.

mod check;
mod completions;
mod cost;
mod diagnostics;
mod emit;
mod flags;
mod fmt;
mod gcd;
mod infer;
mod lsp;
mod run;
mod trace;
mod verify;

use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{CommandFactory, Parser, Subcommand};
use sheaf_dsl::stack;
use sheaf_machine::memory;
use sheaf_verify::threads;

use self::diagnostics::Format;
use crate::files::save;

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
    Infer(infer::Args),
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
    save::survive_file_size_limit();
    if let Err(failure) = memory::require_stack(command.address_space(), "this command") {
        let error = miette::MietteDiagnostic::new(failure.message);
        return diagnostics::refuse("memory", &error, requested_format());
    }
    stack::with_room(|| {
        let workers_take_no_signals = save::hold_signals();
        threads::start_global_pool();
        drop(workers_take_no_signals);
        dispatch(command)
    })
}

impl Command {
    /// The least with which it starts.
    fn address_space(&self) -> u64 {
        // The language server cannot do with one thread: one listens to the editor, and two prove.
        let more_threads = if matches!(self, Command::Lsp(_)) { 3 } else { 0 };
        (1 + more_threads) * threads::THREAD_BYTES
    }
}

/// For a refusal that comes before any command looks at its own flags.
fn requested_format() -> Format {
    let matches = Cli::command().get_matches();
    let given = matches.subcommand().and_then(|(_, flags)| flags.try_get_raw("format").ok()??.next());
    if given.is_some_and(|format| format == "json") { Format::Json } else { Format::Human }
}

fn dispatch(command: Command) -> ExitCode {
    match command {
        Command::Run(args) => run::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Infer(args) => infer::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Fmt(args) => fmt::run(&args),
        Command::Lsp(args) => lsp::run(&args),
        Command::Completions(args) => completions::run(&args),
        Command::Gcd(args) => gcd::run(&args),
        Command::Emit(args) => emit::run(&args),
        Command::Cost(args) => cost::run(&args),
        Command::Trace(args) => trace::run(&args),
    }
}
