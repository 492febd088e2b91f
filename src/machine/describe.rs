//! Failures and values in words, for runs and for counterexamples alike.

use std::fmt::Display;

use sheaf_dsl::ir::Relation;

use super::{Failure, Value};

/// Longer values are cut short for people.
const LONGEST_SHOWN: usize = 200;

/// Such as "at p = 1: expected 3, found 4".
pub fn label(failure: &Failure) -> String {
    let place = (!failure.fields.is_empty()).then(|| format!("at {}", equations(&failure.fields)));
    let values = match (&failure.expected, &failure.found) {
        (Some(Value::Bool(true)), Some(Value::Bool(false))) => Some("this is false".into()),
        (Some(expected), Some(found)) => Some(format!(
            "expected {}{}, found {}",
            relation_words(failure.relation),
            shown(expected),
            shown(found)
        )),
        (None, _) | (_, None) => None,
    };
    let parts: Vec<_> = place.into_iter().chain(values).collect();
    if parts.is_empty() { "here".into() } else { parts.join(": ") }
}

/// Such as "q = 3, r = 1".
pub fn equations(pairs: &[(String, impl Display)]) -> String {
    pairs.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

pub fn shown(value: &Value) -> String {
    let text = value.to_string();
    match text.char_indices().nth(LONGEST_SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None if text.is_empty() => "the empty word".into(),
        None => text,
    }
}

/// What stands before the value that was expected, such as "at most ".
pub fn relation_words(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "",
        Relation::NotEqual => "anything but ",
        Relation::Less => "less than ",
        Relation::LessOrEqual => "at most ",
        Relation::Greater => "more than ",
        Relation::GreaterOrEqual => "at least ",
    }
}
