//! `sheaf lsp`: the Language Server Protocol on standard input and output.
//!
//! The main thread checks each edit and answers requests. Proofs run beside it, and are cancelled
//! when their text goes stale.

mod completion;
mod document;
mod hover;
mod locations;
mod problems;
mod protocol;
mod prover;
mod requests;
mod server;
mod symbols;

use std::process::ExitCode;

use lsp_server::Connection;
use serde_json::json;

use super::diagnostics::{self, BAD_INPUT};
use server::{Ending, Server};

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
    let (connection, threads) = Connection::stdio();
    let greeting = json!({
        "capabilities": requests::capabilities(),
        "serverInfo": { "name": "sheaf", "version": env!("CARGO_PKG_VERSION") },
    });
    let client = connection
        .initialize_start()
        .and_then(|(id, client)| connection.initialize_finish(id, greeting).map(|()| client));
    let ending = match client {
        Ok(client) => Server::new(&connection, &client["capabilities"]).serve(),
        Err(error) if error.channel_is_disconnected() => Ending::Abandoned,
        Err(error) => return fail(error),
    };
    drop(connection);
    match (ending, threads.join()) {
        (_, Err(error)) => fail(error),
        (Ending::ShutDown, Ok(())) => ExitCode::SUCCESS,
        (Ending::Abandoned, Ok(())) => ExitCode::FAILURE,
    }
}

fn fail(error: impl std::fmt::Display) -> ExitCode {
    diagnostics::warn(format_args!("the editor does not follow the Language Server Protocol: {error}"));
    ExitCode::from(BAD_INPUT)
}
