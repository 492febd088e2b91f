//! `sheaf lsp`: the Language Server Protocol on standard input and output.
//!
//! The main thread checks each edit and answers requests. Proofs run beside it, and are cancelled
//! when their text goes stale.

mod actions;
mod completion;
mod document;
mod hover;
mod locations;
mod markup;
mod params;
mod positions;
mod problems;
mod prover;
mod requests;
mod server;
mod symbols;
mod transport;

use std::process::ExitCode;

use server::Server;

/// Serve an editor: errors and verdicts as you type, hover, go to definition, completion, formatting
#[derive(clap::Args)]
#[command(after_help = "An editor starts this command itself. For example, in Neovim:
  vim.filetype.add({ extension = { cube = 'sheaf' } })
  vim.lsp.config('sheaf', { cmd = { 'sheaf', 'lsp' }, filetypes = { 'sheaf' } })
  vim.lsp.enable('sheaf')")]
pub struct Args {
    /// Some editors pass this; there is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(_: &Args) -> ExitCode {
    Server::default().serve(&transport::listen())
}
