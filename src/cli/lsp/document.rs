//! A file that is open in the editor, and what is known of its present text.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::Position;
use sheaf_dsl::ir::{File, FileId, ItemId, Program, Span};
use sheaf_dsl::{Analysis, Diagnostic, ErrorKind, Source};

use super::params::Change;
use super::positions::Lines;
use crate::contract::Contract;
use sheaf_load::Loader;
use sheaf_verify::Verdict;

pub struct Document {
    pub path: PathBuf,
    pub version: Option<i64>,
    /// As the editor has it, but for a byte-order mark, which takes no column.
    pub text: String,
    /// With its line endings normalised. Spans count its bytes.
    pub source: Source,
    pub analysis: Arc<Analysis>,
    pub proof: Proof,
    /// Of the procedures that have been asked about.
    pub contracts: BTreeMap<ItemId, Contract>,
}

pub enum Proof {
    /// The text has errors.
    Impossible,
    Pending,
    Done(Vec<Verdict>),
    /// The verifier itself failed.
    Crashed,
}

/// What checking a document again has found to differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Changed {
    /// The verdicts stay.
    Nothing,
    OwnText,
    AnImport,
}

impl Document {
    /// The document holds nothing until it is [checked](Self::check).
    pub fn new(path: PathBuf, text: String) -> Document {
        let (source, analysis) = (Source::new("", "", ""), Arc::default());
        let text = without_mark(text);
        Document {
            path,
            version: None,
            text,
            source,
            analysis,
            proof: Proof::Impossible,
            contracts: BTreeMap::new(),
        }
    }

    pub fn edit(&mut self, change: Change) {
        let Some(range) = change.range else { return self.text = without_mark(change.text) };
        let start = self.boundary(range.start);
        let end = self.boundary(range.end);
        self.text.replace_range(start..end.max(start), &change.text);
        self.text = without_mark(std::mem::take(&mut self.text));
    }

    /// The offset of a position. A character of two code units that it cuts in half becomes two.
    fn boundary(&mut self, position: Position) -> usize {
        let lines = Lines::new(&self.text, &[]);
        let offset = lines.offset(position);
        let falls_short = lines.position(offset).character < position.character;
        let Some(cut) = self.text[offset..].chars().next().filter(|c| falls_short && c.len_utf16() == 2)
        else {
            return offset;
        };
        self.text.replace_range(offset..offset + cut.len_utf8(), "\u{fffd}\u{fffd}");
        offset + char::REPLACEMENT_CHARACTER.len_utf8()
    }

    pub fn check(&mut self, loader: &mut Loader) -> Changed {
        let before = std::mem::replace(&mut self.source, loader.overlay(&self.path, &self.text));
        let analysis = loader.analyse(vec![self.source.clone()]);
        if is_same(&analysis, &self.analysis) {
            return Changed::Nothing;
        }
        self.proof = if analysis.errors.is_empty() { Proof::Pending } else { Proof::Impossible };
        self.analysis = Arc::new(analysis);
        self.contracts.clear();
        let is_same_text = before.name == self.source.name && before.text == self.source.text;
        if is_same_text { Changed::AnImport } else { Changed::OwnText }
    }

    /// Whether an import may no longer be what was checked. Texts are compared and not times, so
    /// no change can fall between a check and a look at the clock.
    pub fn may_be_out_of_date(&self, is_open: impl Fn(&Path) -> bool) -> bool {
        let differs_on_disk = |file: &File| {
            let path = Path::new(&file.name);
            if is_open(path) || file.name.starts_with(sheaf_proofs::PREFIX) {
                return false;
            }
            let is_same = |source: Source| *source.text == file.text;
            !(path.is_file() && Loader::default().source(path).is_ok_and(is_same))
        };
        let lacks_an_import =
            self.analysis.errors.iter().any(|error| error.problem.kind == ErrorKind::Import);
        lacks_an_import || self.program().files.iter().any(differs_on_disk)
    }

    pub fn program(&self) -> &Program {
        &self.analysis.program
    }

    /// `None` if the file is too large to load.
    pub fn file(&self) -> Option<FileId> {
        self.program().roots.first().copied()
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines::new(&self.source.text, &self.source.rare_line_ends)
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

fn is_same(first: &Analysis, second: &Analysis) -> bool {
    fn contents(file: &File) -> (&str, &str, &[usize], &[FileId]) {
        (&file.name, &file.text, &file.rare_line_ends, &file.imports)
    }
    fn problem(error: &Diagnostic) -> (&str, &sheaf_dsl::Problem) {
        (error.file(), &error.problem)
    }
    let has_same_files =
        first.program.files.iter().map(contents).eq(second.program.files.iter().map(contents));
    has_same_files && first.errors.iter().map(problem).eq(second.errors.iter().map(problem))
}

fn without_mark(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    text
}
