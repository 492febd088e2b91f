//! A file that is open in the editor, and what is known of its present text.

use std::path::PathBuf;
use std::sync::Arc;

use sheaf_dsl::ir::{FileId, ItemId, Program, Span};
use sheaf_dsl::{Analysis, Source};

use super::protocol::{Change, Lines};
use sheaf_load::Loader;
use sheaf_verify::Verdict;

pub struct Document {
    pub path: PathBuf,
    pub version: Option<i64>,
    /// As the editor has it.
    pub text: String,
    /// With its line endings normalised. Spans count its bytes.
    pub source: Source,
    pub analysis: Arc<Analysis>,
    pub proof: Proof,
}

pub enum Proof {
    /// The text has errors.
    Impossible,
    Pending,
    Done(Vec<Verdict>),
    /// The verifier itself failed.
    Crashed,
}

impl Document {
    /// The document holds nothing until it is [checked](Self::check).
    pub fn new(path: PathBuf, text: String) -> Document {
        let (source, analysis) = (Source::new("", "", ""), Arc::default());
        Document { path, version: None, text, source, analysis, proof: Proof::Impossible }
    }

    pub fn edit(&mut self, change: Change) {
        let Some(range) = change.range else { return self.text = change.text };
        let lines = Lines::new(&self.text);
        let (start, end) = (lines.offset(range.start), lines.offset(range.end));
        self.text.replace_range(start..end.max(start), &change.text);
    }

    /// Whether the file or one of its imports has changed. If none has, the verdicts stay.
    pub fn check(&mut self, loader: &mut Loader) -> bool {
        self.source = loader.overlay(&self.path, &self.text);
        let analysis = loader.analyse(vec![self.source.clone()]);
        let same = analysis.errors.is_empty()
            && self.analysis.errors.is_empty()
            && contents(&analysis.program).eq(contents(&self.analysis.program));
        if !same {
            self.proof = if analysis.errors.is_empty() { Proof::Pending } else { Proof::Impossible };
            self.analysis = Arc::new(analysis);
        }
        !same
    }

    pub fn program(&self) -> &Program {
        &self.analysis.program
    }

    /// `None` if the file is too large to load.
    pub fn file(&self) -> Option<FileId> {
        self.program().roots.first().copied()
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines::new(&self.source.text)
    }

    pub fn holds(&self, span: Span) -> bool {
        Some(span.file) == self.file()
    }

    /// Whether the cursor is in the span or at its end.
    pub fn touches(&self, span: Span, offset: usize) -> bool {
        self.holds(span) && span.start <= offset && offset <= span.end
    }

    /// The items that are written in this file.
    pub fn items(&self) -> impl Iterator<Item = ItemId> {
        let program = self.program();
        program.item_ids().filter(|&id| program[id].copy_of.is_none() && self.holds(program[id].span))
    }

    /// Of this file's items and of those that they use.
    pub fn verdicts(&self) -> &[Verdict] {
        if let Proof::Done(verdicts) = &self.proof { verdicts } else { &[] }
    }

    pub fn own_verdicts(&self) -> impl Iterator<Item = &Verdict> {
        self.verdicts().iter().filter(|verdict| self.holds(self.program()[verdict.item].span))
    }
}

fn contents(program: &Program) -> impl Iterator<Item = (&str, &str)> {
    program.files.iter().map(|file| (&*file.name, &*file.text))
}
