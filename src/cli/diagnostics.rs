//! How every command prints its result and its errors.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme};
use serde_json::{Value, json};
use sheaf_dsl::ir::Program;

use sheaf_load::LoadError;

/// The exit code for bad usage, bad input, or a limit passed.
pub const BAD_INPUT: u8 = 2;

/// A line longer than this is no help in an error, and slow to lay out.
const LONGEST_SHOWN_LINE: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Human,
    Json,
}

/// Prints a line on standard output. A reader that has gone away is no error.
pub fn print(line: impl Display) {
    let mut out = io::BufWriter::new(io::stdout().lock());
    if let Err(error) = writeln!(out, "{line}").and_then(|()| out.flush())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        warn(format_args!("cannot write the output: {error}"));
        std::process::exit(BAD_INPUT.into());
    }
}

/// Prints a line on standard error.
pub fn warn(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Whether to use colour on this stream.
pub fn colours(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// A diagnostic with its source lines.
pub fn render(diagnostic: &dyn Diagnostic, colour: bool) -> String {
    let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler = GraphicalReportHandler::new_themed(theme).with_width(120).with_break_words(false);
    let mut text = String::new();
    match handler.without_cause_chain().render_report(&mut text, diagnostic) {
        Ok(()) => text,
        Err(_) => format!("{diagnostic}\n"),
    }
}

/// Shows an error of bad input on standard error, and for JSON as `error` on standard output too.
pub fn refuse(kind: &str, error: &dyn Diagnostic, format: Format) -> ExitCode {
    warn(render(error, colours(&io::stderr())).trim_end());
    if format == Format::Json {
        let help = error.help().map(|help| help.to_string());
        print(json!({ "error": { "kind": kind, "message": error.to_string(), "help": help } }));
    }
    ExitCode::from(BAD_INPUT)
}

/// Like [`refuse`]. In JSON, `error` is the first error in the source and `errors` lists them all.
pub fn refuse_load(error: &LoadError, format: Format) -> ExitCode {
    let LoadError::Invalid(errors) = error else { return refuse("input", error, format) };
    errors.iter().for_each(|error| warn(render_source_error(error)));
    if format == Format::Json {
        let errors: Vec<Value> = errors.iter().map(to_json).collect();
        print(json!({ "error": errors.first(), "errors": errors }));
    }
    ExitCode::from(BAD_INPUT)
}

/// Shows on standard error where the program's text may not mean what it shows.
pub fn warn_of_source(program: &Program) {
    program.warnings.iter().for_each(|warning| warn(render_source_error(warning)));
}

/// The same warnings, for a JSON document.
pub fn source_warnings(program: &Program) -> Value {
    program.warnings.iter().map(to_json).collect()
}

/// Loads the one file that a command works on, and shows its errors or its warnings.
pub fn load(path: &std::path::Path, format: Format) -> Result<Program, ExitCode> {
    sheaf_load::file(path).inspect(warn_of_source).map_err(|error| refuse_load(&error, format))
}

pub fn render_source_error(error: &sheaf_dsl::Diagnostic) -> String {
    let (line, column) = error.position();
    let short = error.text().lines().all(|line| line.len() <= LONGEST_SHOWN_LINE);
    if short && error.problem.range.end - error.problem.range.start <= LONGEST_SHOWN_LINE {
        return render(error, colours(&io::stderr()));
    }
    let help = error.problem.help.as_ref().map_or(String::new(), |help| format!("  help: {help}\n"));
    let mark = if error.problem.kind.is_warning() { '⚠' } else { '×' };
    format!("  {mark} {}:{line}:{column}: {error}\n{help}", error.file())
}

fn to_json(error: &sheaf_dsl::Diagnostic) -> Value {
    let (line, column) = error.position();
    let sheaf_dsl::Problem { kind, message, help, .. } = &*error.problem;
    json!({ "kind": kind.name(), "message": message, "file": error.file(), "line": line, "column": column, "help": help })
}
