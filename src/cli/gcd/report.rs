//! Where a polynomial comes from, and how `sheaf gcd` says that it has no result.

use std::io::stderr;
use std::path::Path;
use std::process::ExitCode;

use miette::{LabeledSpan, MietteDiagnostic, Report};
use serde_json::json;

use crate::cli::diagnostics::{BAD_INPUT, Format, colours, print, render, warn};
use crate::cli::run;
use sheaf_gcd::{Cube, Error, Fault, Method};
use sheaf_load::text;

const MAX_FILE_BYTES: u64 = 64 << 20;

/// Characters shown on each side of a fault, as a line may have millions.
const CONTEXT: usize = 40;

pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// The argument itself, or the file that it names after `@`.
    pub fn read(name: &str, argument: &str) -> Result<Self, Refusal> {
        // A polynomial may begin with a minus, so a mistyped option arrives here.
        if argument
            .strip_prefix("--")
            .is_some_and(|word| word.len() > 2 && word.chars().all(char::is_alphabetic))
        {
            return Err(Refusal::usage(format!("there is no option `{argument}`; see sheaf gcd --help")));
        }
        let Some(path) = argument.strip_prefix('@') else {
            return Ok(Self { name: name.into(), text: argument.into() });
        };
        let text = text::read(Path::new(path), MAX_FILE_BYTES)
            .map_err(|error| Refusal::new("input", error.to_string(), None))?;
        Ok(Self { name: path.into(), text })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn blame(&self, mut fault: Fault) -> Refusal {
        if Path::new(&self.text).is_file() {
            fault.help = Some(format!("to read the file, write `@{}`", self.text));
        }
        let text = fault.flattened.as_ref().unwrap_or(&self.text);
        let (before, rest) = text.split_at(fault.span.start);
        let line_start = before.rfind(['\n', '\r']).map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        let column = before[line_start..].chars().count() + 1;
        let rest = rest.split(['\n', '\r']).next().unwrap_or_default();
        let (blamed, after) = rest.split_at(fault.span.len().min(rest.len()));

        let mut shown: String =
            before[line_start..].chars().skip((column - 1).saturating_sub(CONTEXT)).collect();
        if column - 1 > CONTEXT {
            shown.insert(0, '…');
        }
        let start = shown.len();
        shown.push_str(&shorten(blamed));
        let label = LabeledSpan::at(start..shown.len(), "here");
        shown.push_str(&shorten(after));
        // The blank gives a fault at the very end something to point at.
        shown.push(' ');

        let kind = if fault.is_limit { "limit" } else { "syntax" };
        let mut diagnostic =
            MietteDiagnostic::new(format!("{}:{line}:{column}: {}", self.name, fault.message));
        diagnostic.help.clone_from(&fault.help);
        Refusal {
            report: Report::new(diagnostic.with_label(label)).with_source_code(shown),
            json: json!({
                "kind": kind, "message": fault.message, "file": self.name, "line": line, "column": column, "help": fault.help,
            }),
            code: BAD_INPUT,
        }
    }
}

fn shorten(text: &str) -> String {
    text.char_indices().nth(CONTEXT).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

pub struct Refusal {
    report: Report,
    json: serde_json::Value,
    code: u8,
}

impl Refusal {
    fn new(kind: &str, message: String, help: Option<&str>) -> Self {
        let json = json!({ "kind": kind, "message": message, "help": help });
        let diagnostic = MietteDiagnostic { help: help.map(String::from), ..MietteDiagnostic::new(message) };
        Self { report: Report::new(diagnostic), json, code: BAD_INPUT }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new("usage", message.into(), None)
    }

    pub fn of(error: Error, method: Method) -> Self {
        let help = (method != Method::Auto)
            .then_some("the default method, `auto`, is the quickest and needs the least memory");
        match &error {
            Error::Text(..) => Self::new("syntax", error.to_string(), None),
            Error::Unsuitable(_) => Self::new("unsuitable", error.to_string(), None),
            Error::TimeLimit => Self::new("time_limit", error.to_string(), help),
            Error::TooLarge(_) => Self::new("limit", error.to_string(), help),
            Error::Failed(_) => Self { code: 1, ..Self::new("uncertified", error.to_string(), None) },
            Error::Run(failure) if failure.kind.refutes() => Self {
                report: Report::new(run::report::diagnostic(Cube::program(), &[], failure)),
                json: run::report::json(Cube::program(), &[], failure),
                code: run::report::exit_code(failure),
            },
            Error::Run(failure) => Self::new(failure.kind.name(), error.to_string(), help),
        }
    }

    pub fn show(self, format: Format) -> ExitCode {
        warn(render(self.report.as_ref(), colours(&stderr())).trim_end());
        if format == Format::Json {
            print(json!({ "error": self.json }));
        }
        ExitCode::from(self.code)
    }
}
