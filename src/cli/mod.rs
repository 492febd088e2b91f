//! The command line: the only part of Sheaf that prints.

mod run;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(name = "sheaf", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    match Cli::parse().command {}
}
