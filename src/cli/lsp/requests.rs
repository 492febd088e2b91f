//! The requests that the server answers about one document.

use serde_json::{Value, json};
use sheaf_dsl::Symbols;

use super::document::{Document, Proof};
use super::locations::Locations;
use super::protocol::{Lines, Params, Range};
use super::symbols::{self, Kind};
use super::{completion, hover};
use crate::cli::fmt::line_ending;
use sheaf_verify::Status;

pub enum Answer {
    Now(Value),
    /// Ask again when the document has its verdicts.
    AfterProof,
}

type Handler = fn(&Document, &Params, &Locations) -> Answer;

pub fn capabilities() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
        "completionProvider": {},
        "definitionProvider": true,
        "documentFormattingProvider": true,
        "documentSymbolProvider": true,
        "hoverProvider": true,
        "inlayHintProvider": true,
    })
}

pub fn handler(method: &str) -> Option<Handler> {
    Some(match method.strip_prefix("textDocument/")? {
        "completion" => |document, params, _| Answer::Now(completion::at(document, cursor(document, params))),
        "definition" => definition,
        "formatting" => |document, _, _| Answer::Now(formatting(document)),
        "documentSymbol" => outline,
        "hover" => |document, params, _| hover::at(document, cursor(document, params)),
        "inlayHint" => verdict_hints,
        _ => return None,
    })
}

fn cursor(document: &Document, params: &Params) -> usize {
    document.lines().offset(params.position)
}

fn definition(document: &Document, params: &Params, locations: &Locations) -> Answer {
    let found = symbols::definition(document, cursor(document, params)).and_then(|(_, span)| {
        let file = &document.program()[span.file];
        locations.location(&file.name, &file.text, span)
    });
    Answer::Now(json!(found))
}

/// A file that does not parse is left as it is; its errors are on show already.
fn formatting(document: &Document) -> Value {
    let Ok(formatted) = sheaf_dsl::format(&document.source, Symbols::AsWritten) else { return Value::Null };
    if formatted == *document.source.text {
        return json!([]);
    }
    let range = Range { end: Lines::new(&document.text).position(document.text.len()), ..Range::default() };
    json!([{ "range": range, "newText": formatted.replace('\n', line_ending(&document.text)) }])
}

fn outline(document: &Document, params: &Params, _: &Locations) -> Answer {
    let (lines, mut symbols) = (document.lines(), symbols::global(document));
    symbols.retain(|symbol| document.holds(symbol.span));
    symbols.sort_by_key(|symbol| symbol.span);
    let entries = symbols.iter().map(|symbol| {
        let kind = match symbol.kind {
            Kind::Procedure => 6,
            Kind::Field => 8,
            Kind::Lemma => 11,
            Kind::Function | Kind::Input => 12,
            Kind::Register | Kind::Local => 13,
            Kind::Size => 14,
        };
        let location = json!({ "uri": params.text_document.uri, "range": lines.range(symbol.span) });
        json!({ "name": symbol.name, "kind": kind, "location": location })
    });
    Answer::Now(entries.collect())
}

/// Each verdict, at the end of the first line of its item.
fn verdict_hints(document: &Document, params: &Params, _: &Locations) -> Answer {
    if let Proof::Pending = document.proof {
        return Answer::AfterProof;
    }
    let (lines, text) = (document.lines(), &document.source.text);
    let hints = document.own_verdicts().filter_map(|verdict| {
        let name = document.program()[verdict.item].span;
        let position = lines.position(text[name.end..].find('\n').map_or(text.len(), |end| name.end + end));
        let mark = match verdict.status() {
            Status::Proved => '✓',
            Status::Refuted | Status::Vacuous => '✗',
            Status::Unknown => '?',
        };
        let wanted = params.range.is_none_or(|range| (range.start.line..=range.end.line).contains(&position.line));
        wanted.then(|| json!({ "position": position, "label": format!("{mark} {}", verdict.status()), "paddingLeft": true }))
    });
    Answer::Now(hints.collect())
}
