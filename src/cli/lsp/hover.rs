//! What to say of the thing under the cursor: a name's declaration and verdict, or a loop's lemma.

use serde_json::{Value, json};
use sheaf_dsl::ir::{Item, Loop, Part, Program, Span, Statement, StatementKind};

use super::document::{Document, Proof};
use super::requests::Answer;
use super::symbols;

/// A function's body is shown up to this many bytes.
const LONGEST_BODY: usize = 600;

pub fn at(document: &Document, offset: usize) -> Answer {
    let around = loop_at(document, offset);
    let in_header = around.filter(|repeat| document.touches(repeat.header, offset));
    let name = symbols::definition(document, offset).filter(|(_, declared)| declared.start < declared.end);
    let (span, text) = match (in_header, name, around) {
        (None, Some((used, declared)), _) => (used, declaration(document, declared)),
        (Some(_), ..) | (.., Some(_)) if matches!(document.proof, Proof::Pending) => {
            return Answer::AfterProof;
        }
        (Some(repeat), ..) | (.., Some(repeat)) => (repeat.header, loop_note(document, repeat)),
        (None, None, None) => return Answer::Now(Value::Null),
    };
    let range = document.touches(span, offset).then(|| document.lines().range(span));
    let mut hover = json!({ "contents": { "kind": "markdown", "value": text } });
    if let Some(range) = range {
        hover["range"] = json!(range);
    }
    Answer::Now(hover)
}

/// The innermost loop around the cursor.
fn loop_at(document: &Document, offset: usize) -> Option<&Loop> {
    let mut items = document.items().map(|id| &document.program()[id]);
    let mut found = None;
    items.find(|item| document.touches(item.extent, offset))?.walk(&mut |part| {
        if let Part::Statement(Statement { kind: StatementKind::For(repeat), span }) = part
            && document.touches(*span, offset)
        {
            found = Some(repeat);
        }
    });
    found
}

fn loop_note(document: &Document, repeat: &Loop) -> String {
    let mut notes = document.own_verdicts().flat_map(|verdict| &verdict.loops);
    if let Some(note) =
        notes.find(|note| (note.span.file, note.span.start) == (repeat.header.file, repeat.header.start))
    {
        return format!("**{}** fits this loop. After it:\n\n{}", note.lemma, code(&note.known_after));
    }
    let program = document.program();
    let invariants: Vec<&str> = repeat.invariants.iter().map(|claim| program.text(claim.span)).collect();
    match (&document.proof, invariants.is_empty()) {
        (Proof::Done(_), true) => {
            "No lemma was fitted to this loop. An `invariant` can say what each round keeps true.".into()
        }
        (Proof::Done(_), false) => {
            let (from, to) = (program.text(repeat.from.span), program.text(repeat.to.span));
            let end = if repeat.reverse { from.into() } else { format!("max({from}, {to})") };
            format!(
                "This loop has its own invariants. After it, they hold with the counter at {}:\n\n{}",
                inline(&end),
                code(&invariants.join("\n"))
            )
        }
        (Proof::Impossible | Proof::Pending | Proof::Crashed, _) => {
            "What this loop does is shown once the file has no errors.".into()
        }
    }
}

/// The declaration with the comment above it, and the verdict if there is one.
fn declaration(document: &Document, name: Span) -> String {
    let program = document.program();
    let text = &program[name.file].text;
    let item = program.items.iter().find(|item| item.span == name);
    let line = text[..name.start].rfind('\n').map_or(0, |index| index + 1);
    let end = match item {
        Some(item) => header_end(program, item),
        None => text[name.end..].find('\n').map_or(text.len(), |index| name.end + index),
    };
    let comment = text[..line].split_inclusive('\n').rev().take_while(|line| line.starts_with("//"));
    let shown = code(text[line - comment.map(str::len).sum::<usize>()..end].trim());
    match document.verdicts().iter().find(|verdict| program[verdict.item].span == name) {
        Some(verdict) => format!("{shown}\n\n**{}**", verdict.status()),
        None => shown,
    }
}

/// Where the contract ends, or the whole of a short function.
fn header_end(program: &Program, item: &Item) -> usize {
    let text = program.text(item.extent);
    if item.function().is_some() && text.len() <= LONGEST_BODY {
        return item.extent.end;
    }
    let clauses = item.requires.iter().chain(&item.ensures).map(|claim| claim.span.end);
    let known = clauses.fold(item.span.end, usize::max);
    text[known - item.extent.start..].find(['{', ';']).map_or(item.extent.end, |index| known + index)
}

/// The fence is longer than any run of backticks in the text, so a comment cannot close it.
fn code(text: &str) -> String {
    let fence = "`".repeat(text.split(|c| c != '`').map(str::len).fold(2, usize::max) + 1);
    format!("{fence}sheaf\n{text}\n{fence}")
}

fn inline(text: &str) -> String {
    format!("`{}`", text.replace(['`', '\n'], " "))
}
