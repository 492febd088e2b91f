//! The action that writes into a procedure what was inferred of it.

use serde_json::{Value, json};
use sheaf_dsl::ir::Span;

use super::document::Proof;
use super::requests::{Answer, Question};
use crate::cli::fmt::line_ending;
use crate::contract::{insertions, is_procedure};

pub fn answer(Question { document, params, .. }: &Question) -> Answer {
    let (program, lines) = (document.program(), document.lines());
    let (Some(range), false) = (params.range, matches!(document.proof, Proof::Impossible)) else {
        return Answer::Now(json!([]));
    };
    let (start, end) = (lines.offset(range.start), lines.offset(range.end));
    let is_selected = |&id: &_| {
        is_procedure(program, id) && start <= program[id].extent.end && program[id].extent.start <= end
    };
    let mut actions: Vec<Value> = Vec::new();
    for item in document.items().filter(is_selected) {
        let Some(contract) = document.contracts.get(&item) else { return Answer::AfterInference(item) };
        let edit = |(range, text): (std::ops::Range<usize>, String)| {
            let span = Span { file: program[item].file, start: range.start, end: range.end };
            json!({ "range": lines.range(span), "newText": text.replace('\n', line_ending(&document.text)) })
        };
        let edits: Vec<Value> = insertions(program, item, contract).into_iter().map(edit).collect();
        if !edits.is_empty() {
            actions.push(json!({
                "title": format!("Insert the inferred contract and invariants of {}", program[item].name),
                "kind": "refactor.rewrite",
                "edit": { "changes": { &params.text_document.uri: edits } },
            }));
        }
    }
    Answer::Now(actions.into())
}
