//! `sheaf fmt`: lays out source files in place.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use sheaf_dsl::{Source, Symbols, limits};

use super::diagnostics::{self, BAD_INPUT, Format};
use crate::files::save::{Destination, WriteError};
use sheaf_load::LoadError;
use sheaf_load::text;

/// Set the indentation and spacing of source files; line breaks and comments stay
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf fmt scan.cube
  sheaf fmt --check proofs/ examples/
  sheaf fmt --ascii - < scan.cube")]
pub struct Args {
    /// Files, or folders to search for .cube files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write nothing; list the files that would change, and exit 1 if there are any
    #[arg(long)]
    check: bool,
    /// Spell every symbol in ASCII: <- != <= >= implies
    #[arg(long, conflicts_with = "unicode")]
    ascii: bool,
    /// Spell every symbol as on paper: ← ≠ ≤ ≥ ⇒
    #[arg(long)]
    unicode: bool,
}

pub fn run(args: &Args) -> ExitCode {
    let files = match sheaf_load::expand(&args.paths) {
        Ok(files) => files,
        Err(error) => return diagnostics::refuse_load(&error, Format::Human),
    };
    // A faulty file does not keep the others from being formatted.
    let results: Vec<_> = files.iter().map(|path| format_file(path, args)).collect();
    if results.iter().any(Result::is_err) {
        ExitCode::from(BAD_INPUT)
    } else if args.check && results.contains(&Ok(true)) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}

/// Whether the layout changes. An error has been shown by the time it is returned.
fn format_file(path: &Path, args: &Args) -> Result<bool, ExitCode> {
    let refuse = |error: LoadError| diagnostics::refuse_load(&error, Format::Human);
    let is_piped = path == Path::new("-");
    let read = if is_piped { text::read_standard_input } else { text::read_bytes };
    let bytes = read(path, limits::FILE_BYTES as u64).map_err(|error| refuse(error.into()))?;
    let text = text::text_of(&bytes, path).map_err(|error| refuse(error.into()))?;
    let source = Source::new(path.display().to_string(), "", &text);
    let symbols = match (args.ascii, args.unicode) {
        (true, _) => Symbols::Ascii,
        (_, true) => Symbols::Unicode,
        _ => Symbols::AsWritten,
    };
    let formatted =
        sheaf_dsl::format(&source, symbols).map_err(|errors| refuse(LoadError::Invalid(errors)))?;
    let changed = formatted != *source.text || !source.rare_line_ends.is_empty();
    if is_piped && !args.check {
        diagnostics::print(formatted.trim_end_matches('\n'));
    } else if changed && args.check {
        diagnostics::print(format_args!("{} is not formatted", path.display()));
    } else if changed {
        let formatted = formatted.replace('\n', line_ending(&text));
        let saved = encode_like(&bytes, &text, &formatted).unwrap_or_else(|| {
            diagnostics::warn(format_args!("{} is now saved as UTF-8", path.display()));
            formatted.into_bytes()
        });
        replace(path, &saved).map_err(|error| diagnostics::refuse("output", &error, Format::Human))?;
        diagnostics::print(format_args!("formatted {}", path.display()));
    }
    Ok(changed)
}

/// How the first line of a text ends.
pub fn line_ending(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|start| &text[start..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        Some(_) | None => "\n",
    }
}

/// `new` in the encoding that turns `old` into `bytes`, if there is one and it can hold `new`.
fn encode_like(bytes: &[u8], old: &str, new: &str) -> Option<Vec<u8>> {
    type Encoder = fn(&str) -> Option<Vec<u8>>;
    let encoders: [Encoder; 4] = [
        |text| Some(text.into()),
        |text| Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        |text| Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        |text| {
            let (bytes, _, lossy) = encoding_rs::WINDOWS_1252.encode(text);
            (!lossy).then(|| bytes.into())
        },
    ];
    let mut ways = encoders.iter().flat_map(|encode| ["", "\u{feff}"].map(|mark| (encode, mark)));
    let (encode, mark) =
        ways.find(|(encode, mark)| encode(&format!("{mark}{old}")).as_deref() == Some(bytes))?;
    encode(&format!("{mark}{new}"))
}

/// A file that is marked read-only is left alone, even by a user who could write it.
fn replace(path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
    if path.metadata().is_ok_and(|found| !found.is_file() || found.permissions().readonly()) {
        return Err(WriteError { path: path.into(), cause: io::Error::other("it is not a writable file") });
    }
    Destination::check(path)?.write(bytes)
}
