//! `sheaf completions`: a completion script for a shell.

use std::process::ExitCode;

use clap::CommandFactory;

use super::{Cli, diagnostics};

/// Print a script that completes sheaf's commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf completions bash > ~/.local/share/bash-completion/completions/sheaf
  sheaf completions zsh > ~/.zfunc/_sheaf
  sheaf completions fish > ~/.config/fish/completions/sheaf.fish")]
pub struct Args {
    /// The shell to write for
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> ExitCode {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "sheaf", &mut script);
    diagnostics::print(String::from_utf8_lossy(&script).trim_end());
    ExitCode::SUCCESS
}
