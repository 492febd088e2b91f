//! How a failed run is shown, to people and in JSON.

use std::fmt::Display;

use miette::{LabeledSpan, NamedSource, SourceCode};
use serde_json::{Map, Value as Json, json};
use sheaf_dsl::ir::{ItemId, Program, Relation};

use sheaf_machine::describe::{equations, label, shown};
use sheaf_machine::{Failure, FailureKind, Value};

use crate::cli::diagnostics;

/// A failure at its source line.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct RunDiagnostic {
    pub message: String,
    source_code: Option<NamedSource<String>>,
    labels: Vec<LabeledSpan>,
    /// Lines shown below the source; a caller may add its own.
    pub notes: Vec<String>,
}

/// The names and values of the sizes with which an item was run.
pub fn named_sizes(program: &Program, item: ItemId, sizes: &[u64]) -> Vec<(String, u64)> {
    let declared = program[item].machine.iter().flat_map(|&machine| &program[machine].sizes);
    declared.map(|size| size.name.clone()).zip(sizes.iter().copied()).collect()
}

pub fn diagnostic(program: &Program, sizes: &[(String, u64)], failure: &Failure) -> RunDiagnostic {
    let mut notes = Vec::new();
    if !sizes.is_empty() && failure.kind != FailureKind::Usage {
        notes.push(format!("with {}", equations(sizes)));
    }
    if !failure.counters.is_empty() {
        let counters: Vec<_> =
            failure.counters.iter().map(|(name, value)| (name.clone(), shown(value))).collect();
        notes.push(format!("when {}", equations(&counters)));
    }
    for call in failure.calls.iter().rev() {
        notes.push(format!("called from {}:{}", program[call.file].name, program.line(*call)));
    }
    let mut labels = Vec::new();
    if let Some(span) = failure.span {
        labels.push(LabeledSpan::new_primary_with_span(Some(label(failure)), span.start..span.end));
        let outside = |within: &sheaf_dsl::ir::Span| {
            within.file != span.file || span.start < within.start || within.end < span.end
        };
        if let Some(within) = failure.within.filter(outside) {
            notes.push(format!("reached from {}:{}", program[within.file].name, program.line(within)));
        }
    }
    let source_code =
        failure.span.map(|span| NamedSource::new(&program[span.file].name, program[span.file].text.clone()));
    RunDiagnostic { message: failure.message.clone(), source_code, labels, notes }
}

/// The `error` member of the JSON output.
pub fn json(program: &Program, sizes: &[(String, u64)], failure: &Failure) -> Json {
    let numbers = |pairs: &[(String, u64)]| {
        pairs.iter().map(|(name, n)| (name.clone(), json!(n))).collect::<Map<_, _>>()
    };
    let counters = failure.counters.iter().map(|(name, value)| (name.clone(), json!(value.to_string())));
    json!({
        "kind": failure.kind.name(),
        "message": failure.message,
        "file": failure.span.map(|span| &program[span.file].name),
        "line": failure.span.map(|span| program.line(span)),
        "address": failure.address,
        "fields": numbers(&failure.fields),
        "sizes": numbers(sizes),
        "counters": counters.collect::<Map<_, _>>(),
        "expected": failure.expected.as_ref().map(Value::to_string),
        "relation": failure.expected.as_ref().map(|_| symbol(failure.relation)),
        "found": failure.found.as_ref().map(Value::to_string),
    })
}

/// Shows a failure to people, on standard error.
pub fn show(program: &Program, sizes: &[(String, u64)], failure: &Failure) {
    let colour = diagnostics::colours(&std::io::stderr());
    diagnostics::warn(diagnostics::render(&diagnostic(program, sizes, failure), colour).trim_end());
}

/// 1 if the program is at fault, and 2 if the request is.
pub fn exit_code(failure: &Failure) -> u8 {
    if failure.kind.refutes() { 1 } else { 2 }
}

fn symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "=",
        Relation::NotEqual => "!=",
        Relation::Less => "<",
        Relation::LessOrEqual => "<=",
        Relation::Greater => ">",
        Relation::GreaterOrEqual => ">=",
    }
}

impl miette::Diagnostic for RunDiagnostic {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        (!self.notes.is_empty()).then(|| Box::new(self.notes.join("\n")) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.source_code.as_ref().map(|source| source as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}
