//! Registers in JSON: a list, lists of lists, or an object such as the one that a run prints.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::Target;
use sheaf_machine::Value;

const MAX_DEPTH: usize = 64;

pub fn is_json(target: &Target, text: &str) -> bool {
    // A table of words or matrices can begin with a bracket too.
    let may_be_table = target.holds_words() || target.holds_matrices();
    text.trim_start().starts_with(['[', '{'])
        && (!may_be_table || serde_json::from_str::<&RawValue>(text).is_ok())
}

pub fn read(target: &Target, text: &str) -> Result<Vec<Value>, String> {
    let text = &text.replace(['\u{a0}', '\u{202f}'], " ").replace('−', "-");
    // Numbers stay text until the carrier reads them, so that long ones lose no digits.
    let document: &RawValue =
        serde_json::from_str(text).map_err(|error| format!("this is not JSON: {error}"))?;
    let mut values = Vec::new();
    collect(target, document, 0, &mut values).map_err(|(part, message)| {
        let offset = part.get().as_ptr().addr() - text.as_ptr().addr();
        format!("line {}: {message}", text[..offset].matches('\n').count() + 1)
    })?;
    target.require_count(values.len() as u64)?;
    Ok(values)
}

fn collect<'a>(
    target: &Target,
    part: &'a RawValue,
    depth: usize,
    values: &mut Vec<Value>,
) -> Result<(), (&'a RawValue, String)> {
    let text = part.get();
    let invalid = |error: serde_json::Error| (part, error.to_string());
    let value = match text.as_bytes().first() {
        _ if depth > MAX_DEPTH => Err(format!("the nesting is deeper than the limit of {MAX_DEPTH}")),
        Some(b'{') => {
            let members: BTreeMap<String, &RawValue> = serde_json::from_str(text).map_err(invalid)?;
            let only = members.values().next().filter(|_| members.len() == 1 && depth == 0);
            match members.get(target.name).or(members.get("registers")).or(only) {
                Some(member) => return collect(target, member, depth + 1, values),
                None => Err(format!("this object has no member `{}`", target.name)),
            }
        }
        Some(b'[') if target.holds_matrices() && target.parse(text).is_ok() => target.parse(text),
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(invalid)?;
            return items.into_iter().try_for_each(|item| collect(target, item, depth + 1, values));
        }
        Some(b'"') => target.parse(&serde_json::from_str::<String>(text).map_err(invalid)?),
        _ if text == "null" => Err("`null` is not a value".into()),
        _ => target.parse(text),
    };
    values.push(value.map_err(|message| (part, message))?);
    Ok(())
}
