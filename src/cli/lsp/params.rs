//! What the server reads of a message about one document.
//!
//! The protocol's own types would refuse a message that lacks a field of which Sheaf makes no use,
//! such as `languageId`, and small clients leave those out.

use gen_lsp_types::{Position, Range};
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    pub text_document: TextDocument,
    #[serde(default)]
    pub position: Position,
    pub range: Option<Range>,
    #[serde(default)]
    pub content_changes: Vec<Change>,
}

#[derive(Debug, Deserialize)]
pub struct TextDocument {
    pub uri: String,
    pub version: Option<i64>,
    pub text: Option<String>,
}

/// Without a range, the whole text is replaced.
#[derive(Debug, Deserialize)]
pub struct Change {
    pub range: Option<Range>,
    pub text: String,
}

impl Params {
    pub fn parse(mut params: Value) -> serde_json::Result<Params> {
        clamp_positions(&mut params);
        serde_json::from_value(params)
    }
}

/// For "the end of the line", clients send the largest number that they have.
fn clamp_positions(value: &mut Value) {
    if let Some(list) = value.as_array_mut() {
        list.iter_mut().for_each(clamp_positions);
    }
    for (name, member) in value.as_object_mut().into_iter().flatten() {
        match member.as_f64() {
            Some(number) if name == "line" || name == "character" => *member = (number as u32).into(),
            Some(_) | None => clamp_positions(member),
        }
    }
}
