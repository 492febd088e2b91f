//! What may be typed at the cursor. The editor filters the list by what has been typed so far.

use std::collections::HashSet;

use serde_json::{Value, json};
use sheaf_dsl::syntax::{Lexeme, Range};

use super::document::Document;
use super::symbols::{self, Kind, Symbol};

const KEYWORDS: &str = "address along and assert associative bool by calc commutative decreases div else ensures \
    exists expect false field flip fn fold for forall if implies import in input int invariant lemma let max min mod \
    monoid nat not old on or permutation proc prod register requires reverse ring size steps sum then true unfold use \
    where";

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

/// The protocol's numbers for kinds of completion.
const MODULE: u8 = 9;
const KEYWORD: u8 = 14;

pub fn at(document: &Document, offset: usize) -> Value {
    let text = &*document.source.text;
    if text[..offset].rsplit('\n').next().is_some_and(|line| line.contains("//")) {
        return json!([]);
    }
    let tokens = symbols::tokens(document);
    let word = text[..offset].trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').len();
    let before = &tokens[..tokens.partition_point(|lexeme| lexeme.range.end <= word)];
    let statement = before.rsplit(|lexeme| lexeme.token.separates_statements()).next().unwrap_or_default();
    let spelling = |lexeme: Option<&Lexeme>| lexeme.map_or("", |lexeme| lexeme.range.of(text));
    let unclosed =
        statement.iter().map(|lexeme| i32::from(lexeme.token.opens()) - i32::from(lexeme.token.closes()));
    let goes_on = unclosed.sum::<i32>() == 0;
    let only = match (spelling(statement.first()), spelling(statement.last())) {
        ("import", _) => {
            return modules(document, statement.get(1).map_or(word, |path| path.range.start), offset);
        }
        ("for", "by") => {
            return LOOP_LEMMAS
                .map(|(name, what)| json!({ "label": name, "kind": KEYWORD, "detail": what }))
                .into();
        }
        (_, "by") | ("use", "use") => Some(Kind::Lemma),
        ("use", ",") if goes_on => Some(Kind::Lemma),
        (_, "along") => Some(Kind::Field),
        (_, "old" | "on") => Some(Kind::Register),
        _ => None,
    };
    let mut symbols = symbols::local(document, &tokens, word);
    symbols.extend(symbols::global(document));
    symbols.retain(|symbol| only.map_or(symbol.kind != Kind::Lemma, |kind| kind == symbol.kind));
    let mut seen = HashSet::new();
    symbols.retain(|symbol| seen.insert(symbol.name));
    let keywords = KEYWORDS.split(' ').filter(|word| only.is_none() && !seen.contains(word));
    let keywords = keywords.map(|word| json!({ "label": word, "kind": KEYWORD }));
    symbols.iter().map(|symbol| entry(document, symbol)).chain(keywords).collect()
}

/// Each replaces the whole dotted name, which an editor would take for several words.
fn modules(document: &Document, start: usize, end: usize) -> Value {
    let range = document.lines().range(Range::new(start, end));
    let entry =
        |name| json!({ "label": name, "kind": MODULE, "textEdit": { "range": range, "newText": name } });
    sheaf_proofs::modules().into_iter().map(entry).collect()
}

fn entry(document: &Document, symbol: &Symbol) -> Value {
    let (kind, what) = match symbol.kind {
        Kind::Procedure => (2, "proc"),
        Kind::Function => (3, "fn"),
        Kind::Input => (3, "input"),
        Kind::Field => (5, "address field"),
        Kind::Register => (6, "register"),
        Kind::Local => (6, "local"),
        Kind::Lemma => (8, "lemma"),
        Kind::Size => (21, "size"),
    };
    let after = &document.program()[symbol.span.file].text[symbol.span.end..];
    let params = after.split(['\n', '{', ';']).next().filter(|rest| rest.starts_with('('));
    let detail = params.map_or(what.into(), |params| format!("{what} {}{}", symbol.name, params.trim_end()));
    json!({ "label": symbol.name, "kind": kind, "detail": detail })
}
