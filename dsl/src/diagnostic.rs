//! Errors and warnings in source text, and how miette shows them.

use std::fmt::Display;
use std::sync::Arc;

use miette::{LabeledSpan, NamedSource, Severity, SourceCode};

use crate::ir::Span;
use crate::syntax::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Syntax,
    Import,
    /// Any fault in a program that parses.
    Type,
    /// One of [`crate::limits`] is passed.
    Limit,
    /// Only a warning: the text may not mean what it shows.
    Misleading,
}

impl ErrorKind {
    pub fn name(self) -> &'static str {
        match self {
            ErrorKind::Syntax => "syntax",
            ErrorKind::Import => "import",
            ErrorKind::Type => "type",
            ErrorKind::Limit => "limit",
            ErrorKind::Misleading => "misleading",
        }
    }

    pub fn is_warning(self) -> bool {
        self == ErrorKind::Misleading
    }
}

/// An error or a warning in some file. Its ranges are bytes of that file's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub kind: ErrorKind,
    pub message: String,
    pub range: Range,
    pub label: Option<String>,
    /// Other places that explain it.
    pub notes: Vec<(Range, String)>,
    pub help: Option<String>,
}

pub(crate) type Checked<T> = Result<T, Box<Problem>>;

impl Problem {
    pub(crate) fn new(kind: ErrorKind, range: impl Into<Range>, message: impl Into<String>) -> Box<Self> {
        let (range, message) = (range.into(), message.into());
        Box::new(Problem { kind, message, range, label: None, notes: Vec::new(), help: None })
    }

    pub(crate) fn limit(range: impl Into<Range>, what: &str, limit: usize, unit: &str) -> Box<Self> {
        Problem::new(ErrorKind::Limit, range, format!("{what}: the limit is {limit} {unit}"))
    }

    pub(crate) fn label(mut self: Box<Self>, label: impl Into<String>) -> Box<Self> {
        self.label = Some(label.into());
        self
    }

    pub(crate) fn note(mut self: Box<Self>, range: impl Into<Range>, note: impl Into<String>) -> Box<Self> {
        self.notes.push((range.into(), note.into()));
        self
    }

    pub(crate) fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

impl From<Span> for Range {
    fn from(span: Span) -> Range {
        Range { start: span.start, end: span.end }
    }
}

/// A problem together with its file.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", problem.message)]
pub struct Diagnostic {
    pub problem: Box<Problem>,
    file: NamedSource<Arc<str>>,
}

impl Diagnostic {
    pub fn new(problem: Box<Problem>, name: &str, text: Arc<str>) -> Self {
        Diagnostic { problem, file: NamedSource::new(name, text) }
    }

    pub fn file(&self) -> &str {
        self.file.name()
    }

    pub fn text(&self) -> &str {
        self.file.inner()
    }

    /// The line and the column, in characters, both counted from 1.
    pub fn position(&self) -> (usize, usize) {
        let before = &self.text()[..self.problem.range.start];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        (line, column)
    }
}

impl miette::Diagnostic for Diagnostic {
    fn severity(&self) -> Option<Severity> {
        self.problem.kind.is_warning().then_some(Severity::Warning)
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.problem.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.file)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let Problem { range, label, notes, .. } = &*self.problem;
        let main = LabeledSpan::new_primary_with_span(label.clone(), range.start..range.end);
        let notes = notes.iter().map(|(range, note)| LabeledSpan::at(range.start..range.end, note));
        Some(Box::new(std::iter::once(main).chain(notes)))
    }
}
