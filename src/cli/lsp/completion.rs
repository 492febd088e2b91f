//! What may be typed at the cursor. The editor filters the list by what has been typed so far.

use std::collections::HashSet;

use gen_lsp_types::{CompletionItem, CompletionItemKind, TextEdit};
use sheaf_dsl::syntax::{Lexeme, Range};
use sheaf_dsl::vocabulary;

use super::document::Document;
use super::symbols::{self, Kind, Symbol};

const LOOP_LEMMAS: [(&str, &str); 9] = [
    ("L1", "broadcast across one sheaf"),
    ("L2", "broadcast"),
    ("L3", "copy one bit of the address"),
    ("L4", "copy bits of the address"),
    ("L5", "exchange across one sheaf"),
    ("L6", "reverse"),
    ("L7", "combine across one sheaf"),
    ("L8", "combine a whole subcube"),
    ("L9", "cyclic shift"),
];

pub fn at(document: &Document, offset: usize) -> Vec<CompletionItem> {
    let text = &*document.source.text;
    if text[..offset].rsplit('\n').next().is_some_and(|line| line.contains("//")) {
        return Vec::new();
    }
    let tokens = symbols::tokens(document);
    let word = text[..offset].trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').len();
    let before = &tokens[..tokens.partition_point(|lexeme| lexeme.range.end <= word)];
    let statement = before.rsplit(|lexeme| lexeme.token.separates_statements()).next().unwrap_or_default();
    let spelling = |lexeme: Option<&Lexeme>| lexeme.map_or("", |lexeme| lexeme.range.of(text));
    let opened = statement.iter().filter(|lexeme| lexeme.token.opens()).count();
    let closed = statement.iter().filter(|lexeme| lexeme.token.closes()).count();
    let only = match (spelling(statement.first()), spelling(statement.last())) {
        ("import", _) => {
            return modules(document, statement.get(1).map_or(word, |path| path.range.start), offset);
        }
        ("network", "network") => {
            return vocabulary::NETWORKS
                .map(|(name, _)| item(name, CompletionItemKind::Keyword, None))
                .into();
        }
        ("for", "by") => {
            let lemma =
                |(name, what): (&str, &str)| item(name, CompletionItemKind::Keyword, Some(what.into()));
            return LOOP_LEMMAS.map(lemma).into();
        }
        (_, "by") | ("use", "use") => Some(Kind::Lemma),
        ("use", ",") if opened == closed => Some(Kind::Lemma),
        (_, "along") => Some(Kind::Field),
        (_, "old" | "on") => Some(Kind::Register),
        _ => None,
    };
    let mut symbols = symbols::local(document, &tokens, word);
    symbols.extend(symbols::global(document));
    symbols.retain(|symbol| only.map_or(symbol.kind != Kind::Lemma, |kind| kind == symbol.kind));
    let mut seen = HashSet::new();
    symbols.retain(|symbol| seen.insert(symbol.name));
    let keywords = vocabulary::words().into_iter().filter(|word| only.is_none() && !seen.contains(word));
    let keywords = keywords.map(|word| item(word, CompletionItemKind::Keyword, None));
    symbols.iter().map(|symbol| entry(document, symbol)).chain(keywords).collect()
}

/// Each replaces the whole dotted name, which an editor would take for several words.
fn modules(document: &Document, start: usize, end: usize) -> Vec<CompletionItem> {
    let range = document.lines().range(Range::new(start, end));
    let entry = |name: String| CompletionItem {
        text_edit: Some(TextEdit { range, new_text: name.clone() }.into()),
        ..item(&name, CompletionItemKind::Module, None)
    };
    sheaf_proofs::modules().into_iter().map(entry).collect()
}

fn entry(document: &Document, symbol: &Symbol) -> CompletionItem {
    let (kind, what) = match symbol.kind {
        Kind::Procedure => (CompletionItemKind::Method, "proc"),
        Kind::Function => (CompletionItemKind::Function, "fn"),
        Kind::Input => (CompletionItemKind::Function, "input"),
        Kind::Field => (CompletionItemKind::Field, "address field"),
        Kind::Register => (CompletionItemKind::Variable, "register"),
        Kind::Local => (CompletionItemKind::Variable, "local"),
        Kind::Lemma => (CompletionItemKind::Interface, "lemma"),
        Kind::Size => (CompletionItemKind::Constant, "size"),
    };
    let after = &document.program()[symbol.span.file].text[symbol.span.end..];
    let params = after.split(['\n', '{', ';']).next().filter(|rest| rest.starts_with('('));
    let detail = params.map_or(what.into(), |params| format!("{what} {}{}", symbol.name, params.trim_end()));
    item(symbol.name, kind, Some(detail))
}

fn item(label: &str, kind: CompletionItemKind, detail: Option<String>) -> CompletionItem {
    CompletionItem { label: label.into(), kind: Some(kind), detail, ..CompletionItem::default() }
}
