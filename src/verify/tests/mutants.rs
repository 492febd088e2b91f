//! Small slips in the text of a proved item.

use std::ops::Range;

use fastrand::Rng;
use sheaf_dsl::ir::{ItemId, Program, StatementKind};

use super::{blocks, range, tokens};

const ALIKE: [&[&str]; 10] = [
    &["=", "≠", "<", "<=", ">", ">="],
    &["!=", "="],
    &["+", "-", "*"],
    &["and", "or"],
    &["div", "mod"],
    &["max", "min"],
    &["sum", "prod"],
    &["forall", "exists"],
    &["xor", "bitand", "bitor"],
    &["floor_log2", "ceil_log2", "popcount"],
];

/// The text of the item's file after one slip, and what the slip was. It may no longer compile.
pub fn mutate(program: &Program, id: ItemId, rng: &mut Rng) -> Option<(String, String)> {
    let item = &program[id];
    let mut text = program[item.file].text.clone();
    let (place, new) = match rng.u8(..10) {
        0 => statement_slip(program, id, rng)?,
        1 => (range(rng.choice(&item.requires)?.span), "true".into()),
        _ => token_slip(program, id, rng)?,
    };
    let line = text[..place.start].matches('\n').count() + 1;
    let slip = format!("{}:{line}: `{}` became `{new}`", program[item.file].name, &text[place.clone()]);
    text.replace_range(place, &new);
    Some((text, slip))
}

/// Drops a statement, repeats it, or swaps it with the next.
fn statement_slip(program: &Program, id: ItemId, rng: &mut Rng) -> Option<(Range<usize>, String)> {
    let block = rng.choice(blocks(&program[id].body)).filter(|block| !block.is_empty())?;
    let at = rng.usize(..block.len());
    let (place, old) = (range(block[at].span), program.text(block[at].span));
    Some(match (rng.u8(..3), block.get(at + 1)) {
        (0, Some(next)) if next.span.start >= place.end => {
            (place.start..next.span.end, format!("{} {old}", program.text(next.span)))
        }
        (1, _) => (place, format!("{old} {old}")),
        _ => (place, String::new()),
    })
}

fn token_slip(program: &Program, id: ItemId, rng: &mut Rng) -> Option<(Range<usize>, String)> {
    let item = &program[id];
    let text = &program[item.file].text;
    // A slip in a hint cannot make an item wrong.
    let statements = blocks(&item.body).into_iter().flatten();
    let hints = statements.filter(|s| {
        matches!(s.kind, StatementKind::Use { .. } | StatementKind::Unfold(_) | StatementKind::Witness(_))
    });
    let hints: Vec<_> = hints.map(|hint| range(hint.span)).collect();
    let mut places = tokens(text);
    places.retain(|place| (item.span.end..item.extent.end).contains(&place.start));
    places.retain(|place| !hints.iter().any(|hint| hint.contains(&place.start)));
    let place = rng.choice(places)?;
    let old = &text[place.clone()];

    let machine = item.machine.map(|machine| &program[machine]);
    let names: [Vec<&str>; 4] = [
        machine.iter().flat_map(|machine| &machine.sizes).map(|size| &*size.name).collect(),
        machine.iter().flat_map(|machine| &machine.fields).map(|field| &*field.name).collect(),
        machine.iter().flat_map(|machine| &machine.registers).map(|register| &*register.name).collect(),
        item.locals.iter().map(|local| &*local.name).collect(),
    ];
    let is_integer = [0, 1, 3].iter().any(|&kind| names[kind].contains(&old));
    let new = match (old, old.parse::<i64>()) {
        (_, Ok(number)) => (number + if number > 0 && rng.bool() { -1 } else { 1 }).to_string(),
        ("old" | "not" | "reverse", _) => String::new(),
        ("in", _) => "in reverse".into(),
        ("nat", _) => "int".into(),
        _ if is_integer && rng.u8(..3) == 0 => {
            rng.choice([format!("({old} + 1)"), format!("({old} - 1)"), format!("min({old}, 2)")])?
        }
        _ => {
            let mut kinds = ALIKE.into_iter().chain(names.iter().map(Vec::as_slice));
            rng.choice(kinds.find(|kind| kind.contains(&old))?).filter(|new| **new != old)?.to_string()
        }
    };
    Some((place, new))
}
