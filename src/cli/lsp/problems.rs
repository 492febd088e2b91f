//! A document's errors and verdicts as the protocol's diagnostics.

use serde::Serialize;
use serde_json::{Value, json};
use sheaf_dsl::ir::{FileId, Program};
use sheaf_dsl::syntax;

use super::document::{Document, Proof};
use super::locations::Locations;
use super::protocol::{Lines, Location, Range};
use sheaf_verify::{Outcome, Severity, Status, Verdict};

const ERROR: u8 = 1;
const WARNING: u8 = 2;
const INFORMATION: u8 = 3;

/// A longer command would bury the message.
const LONGEST_REPLAY: usize = 500;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Diagnostic {
    range: Range,
    severity: u8,
    /// The kind of error, or the verdict.
    code: String,
    source: &'static str,
    message: String,
    related_information: Vec<Related>,
}

#[derive(Serialize)]
struct Related {
    location: Location,
    message: String,
}

impl Diagnostic {
    fn new(range: Range, severity: u8, code: impl ToString, lines: impl IntoIterator<Item = String>) -> Self {
        let message = lines.into_iter().collect::<Vec<_>>().join("\n");
        Diagnostic {
            range,
            severity,
            code: code.to_string(),
            source: "sheaf",
            message,
            related_information: Vec::new(),
        }
    }

    fn relate(&mut self, location: Option<Location>, message: &str) {
        self.related_information
            .extend(location.map(|location| Related { location, message: message.into() }));
    }
}

pub fn diagnostics(document: &Document, locations: &Locations) -> Vec<Diagnostic> {
    let report = Report { document, locations, lines: document.lines() };
    if let Proof::Crashed = document.proof {
        let message = "the verifier failed on this file; `sheaf verify` shows how";
        return vec![Diagnostic::new(Range::default(), ERROR, "internal", [message.into()])];
    }
    let errors = document.analysis.errors.iter().map(|error| report.error(error));
    errors.chain(document.own_verdicts().flat_map(|verdict| report.verdict(verdict))).collect()
}

pub fn verdicts(document: &Document) -> Value {
    let entry = |verdict: &Verdict| json!({ "name": document.program()[verdict.item].name, "status": verdict.status().to_string() });
    document.own_verdicts().map(entry).collect()
}

struct Report<'a> {
    document: &'a Document,
    locations: &'a Locations,
    lines: Lines<'a>,
}

impl Report<'_> {
    /// An error in another file is shown at the import that leads there.
    fn error(&self, error: &sheaf_dsl::Diagnostic) -> Diagnostic {
        let sheaf_dsl::Problem { kind, message, range, notes, help, .. } = &*error.problem;
        let location = |range| self.locations.location(error.file(), error.text(), range);
        if error.file() != self.document.source.name {
            let message = format!("in {}:{}: {message}", error.file(), error.position().0);
            let mut diagnostic = Diagnostic::new(
                self.lines.range(self.import_of(error.file())),
                ERROR,
                kind.name(),
                [message],
            );
            diagnostic.relate(location(*range), "the error is here");
            return diagnostic;
        }
        let text = [message.clone()].into_iter().chain(help.iter().map(|help| format!("help: {help}")));
        let mut diagnostic = Diagnostic::new(self.lines.range(*range), ERROR, kind.name(), text);
        notes.iter().for_each(|(range, note)| diagnostic.relate(location(*range), note));
        diagnostic
    }

    fn import_of(&self, name: &str) -> syntax::Range {
        let mut references = self.document.analysis.references.iter();
        let leads = leads_to(self.document.program(), name);
        // A file's imports come first among its references.
        let import = references.find(|(at, target)| self.document.holds(*at) && leads[target.file.0]);
        import.map(|&(at, _)| at.into()).unwrap_or_default()
    }

    /// What is found in another file is shown at the item's name.
    fn verdict(&self, verdict: &Verdict) -> Vec<Diagnostic> {
        let program = self.document.program();
        let (item, status, expected) = (&program[verdict.item], verdict.status(), verdict.expected(program));
        let replay = if let Outcome::Refuted(example) = &verdict.outcome {
            example.replay(program)
        } else {
            Vec::new()
        };
        let replay = shlex::try_join(replay.iter().map(String::as_str)).unwrap_or_default();
        let replay = (1..LONGEST_REPLAY).contains(&replay.len()).then(|| format!("replay: sheaf {replay}"));
        let findings = verdict.findings(program).into_iter().map(|finding| {
            let severity = match finding.severity {
                Severity::Warning => WARNING,
                Severity::Error if status == expected => INFORMATION,
                Severity::Error => ERROR,
            };
            let label = (status == Status::Refuted).then(|| finding.label.clone());
            let help = finding.help.map(|help| format!("help: {help}"));
            let text = [finding.message]
                .into_iter()
                .chain(label)
                .chain(finding.notes)
                .chain(help)
                .chain(replay.clone());
            let is_here = self.document.holds(finding.span);
            let range = self.lines.range(if is_here { finding.span } else { item.span });
            let mut diagnostic = Diagnostic::new(range, severity, status, text);
            if !is_here {
                let file = &program[finding.span.file];
                diagnostic
                    .relate(self.locations.location(&file.name, &file.text, finding.span), &finding.label);
            }
            diagnostic
        });
        let surprise = (item.expected.is_some() && status != expected).then(|| {
            let message = format!("`{}` is {status}, but is marked `expect {expected}`", item.name);
            Diagnostic::new(self.lines.range(item.span), WARNING, status, [message])
        });
        findings.chain(surprise).collect()
    }
}

/// For each file, whether it is the named one or imports it, directly or not.
fn leads_to(program: &Program, name: &str) -> Vec<bool> {
    let mut leads: Vec<bool> = Vec::new();
    for file in &program.files {
        leads.push(file.name == name || file.imports.iter().any(|&FileId(import)| leads[import]));
    }
    leads
}
