//! The requests that the server answers about one document.

use gen_lsp_types::{
    BaseSymbolInformation, InlayHint, Location, Range, ServerCapabilities, SymbolInformation, SymbolKind,
    TextDocumentSyncKind, TextDocumentSyncOptions, TextEdit,
};
use serde::Serialize;
use serde_json::{Value, json};
use sheaf_dsl::Symbols;
use sheaf_dsl::ir::ItemId;
use sheaf_verify::{Status, Verdict};

use super::document::{Document, Proof};
use super::locations::Locations;
use super::markup::Markup;
use super::params::Params;
use super::symbols::{self, Kind, Symbol};
use super::{actions, completion, hover};
use crate::cli::fmt::line_ending;

/// All that an answer can draw on.
pub struct Question<'a> {
    pub document: &'a Document,
    pub params: &'a Params,
    pub locations: &'a Locations,
    pub markup: Markup,
}

impl Question<'_> {
    /// As an offset in the document's source.
    pub fn cursor(&self) -> usize {
        self.document.lines().offset(self.params.position)
    }
}

pub enum Answer {
    Now(Value),
    /// Ask again when the document has its verdicts.
    AfterProof,
    /// Ask again when this procedure's contract has been inferred.
    AfterInference(ItemId),
}

impl Answer {
    pub fn now(result: impl Serialize) -> Answer {
        Answer::Now(json!(result))
    }
}

pub fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::Incremental),
        save: Some(true.into()),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        code_action_provider: Some(true.into()),
        completion_provider: Some(Default::default()),
        definition_provider: Some(true.into()),
        document_formatting_provider: Some(true.into()),
        document_symbol_provider: Some(true.into()),
        hover_provider: Some(true.into()),
        inlay_hint_provider: Some(true.into()),
        ..Default::default()
    }
}

pub fn handler(method: &str) -> Option<fn(&Question) -> Answer> {
    Some(match method.strip_prefix("textDocument/")? {
        "codeAction" => actions::answer,
        "completion" => |question| Answer::now(completion::at(question.document, question.cursor())),
        "definition" => |question| Answer::now(definition(question)),
        "formatting" => |question| Answer::now(formatting(question.document)),
        "documentSymbol" => |question| Answer::now(outline(question)),
        "hover" => hover::answer,
        "inlayHint" => verdict_hints,
        _ => return None,
    })
}

fn definition(question: &Question) -> Option<Location> {
    let (_, declared) = symbols::definition(question.document, question.cursor())?;
    question.locations.location(&question.document.program()[declared.file], declared)
}

/// A file that does not parse is left as it is; its errors are on show already.
fn formatting(document: &Document) -> Option<Vec<TextEdit>> {
    let source = &document.source;
    let formatted = sheaf_dsl::format(source, Symbols::AsWritten).ok()?;
    if formatted == *source.text && source.rare_line_ends.is_empty() {
        return Some(Vec::new());
    }
    let range = Range { end: document.lines().position(source.text.len()), ..Range::default() };
    let new_text = formatted.replace('\n', line_ending(&document.text));
    Some(vec![TextEdit { range, new_text }])
}

fn outline(Question { document, params, .. }: &Question) -> Vec<SymbolInformation> {
    let mut symbols = symbols::global(document);
    symbols.retain(|symbol| document.holds(symbol.span));
    symbols.sort_by_key(|symbol| symbol.span);
    let lines = document.lines();
    let entry = |symbol: &Symbol| {
        let kind = match symbol.kind {
            Kind::Procedure => SymbolKind::Method,
            Kind::Field => SymbolKind::Field,
            Kind::Lemma => SymbolKind::Interface,
            Kind::Function | Kind::Input => SymbolKind::Function,
            Kind::Register | Kind::Local => SymbolKind::Variable,
            Kind::Size => SymbolKind::Constant,
        };
        let location =
            Location { uri: params.text_document.uri.as_str().into(), range: lines.range(symbol.span) };
        let name = BaseSymbolInformation { name: symbol.name.into(), kind, tags: None, container_name: None };
        SymbolInformation::new(None, location, name)
    };
    symbols.iter().map(entry).collect()
}

/// Each verdict, at the end of the first line of its item.
fn verdict_hints(Question { document, params, .. }: &Question) -> Answer {
    if let Proof::Pending = document.proof {
        return Answer::AfterProof;
    }
    let (lines, text) = (document.lines(), &document.source.text);
    let hint = |verdict: &Verdict| {
        let name = document.program()[verdict.item].span;
        let line_end = text[name.end..].find('\n').map_or(text.len(), |length| name.end + length);
        let mark = match verdict.status() {
            Status::Proved => '✓',
            Status::Refuted | Status::Vacuous => '✗',
            Status::Unknown => '?',
        };
        InlayHint {
            position: lines.position(line_end),
            label: format!("{mark} {}", verdict.status()).into(),
            padding_left: Some(true),
            padding_right: None,
            kind: None,
            text_edits: None,
            tooltip: None,
            data: None,
        }
    };
    let is_wanted = |hint: &InlayHint| {
        params.range.is_none_or(|range| (range.start.line..=range.end.line).contains(&hint.position.line))
    };
    Answer::now(document.own_verdicts().map(hint).filter(is_wanted).collect::<Vec<_>>())
}
