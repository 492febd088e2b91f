//! No verdict depends on the solver's seed, on names, or on the order of declarations.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use sheaf_dsl::ir::{File, FileId, ItemId, Program};
use sheaf_load::Loader;

use super::{range, sources, thorough, tokens, verdicts, with_stack};
use crate::{Options, Status};

/// Names that are also words of the language, where not every occurrence is the name.
const WORDS: [&str; 14] = [
    "sum",
    "prod",
    "max",
    "min",
    "fold",
    "flip",
    "reverse",
    "size",
    "steps",
    "on",
    "permutation",
    "address",
    "field",
    "in",
];

const QUICK: [&str; 6] = [
    "tests/programs/proved/exclusive_scan.cube",
    "tests/programs/proved/matrix_times_vector.cube",
    "tests/programs/proved/shift_back.cube",
    "tests/programs/proved/suffix_products.cube",
    "tests/programs/refuted/tie_loses_a_record.cube",
    "tests/programs/never_proved/definitions_in_a_circle.cube",
];
const THOROUGH: [&str; 5] =
    ["proofs", "examples", "tests/programs/proved", "tests/programs/refuted", "tests/programs/never_proved"];

#[test]
fn verdicts_do_not_flicker() {
    with_stack(|| {
        let (paths, seeds) = if thorough().is_some() { (&THOROUGH[..], 10) } else { (&QUICK[..], 2) };
        let program = sheaf_load::paths(&sources(paths)).unwrap();
        let rng = &mut Rng::with_seed(thorough().unwrap_or(0));
        let original = statuses(&program, 0);
        let mut changes = Vec::new();
        let mut compare = |variant: &str, new: BTreeMap<_, Status>| {
            assert!(new.keys().eq(original.keys()));
            let changed = new.iter().filter(|(key, status)| original[key] != **status);
            changes.extend(
                changed.map(|(key, status)| format!("{key:?}: {} but {status} {variant}", original[key])),
            );
        };
        (1..=seeds).for_each(|seed| compare(&format!("with seed {seed}"), statuses(&program, seed)));
        let names = new_names(&program, rng);
        compare("when renamed", statuses(&rewrite(&program, |_, file| renamed(file, &names)), 0));
        compare("when reordered", statuses(&rewrite(&program, |id, _| reordered(&program, id, rng)), 0));
        println!(
            "{} verdicts under {seeds} more seeds, renamed and reordered: {} changed",
            original.len(),
            changes.len()
        );
        assert!(changes.is_empty(), "{}", changes.join("\n"));
    });
}

/// By file, kind and the name before any renaming.
fn statuses(program: &Program, seed: u32) -> BTreeMap<(String, String, bool), Status> {
    let key = |id: ItemId| {
        let item = &program[id];
        let name = item.name.rsplit("__").next().unwrap_or_default();
        (program[item.file].name.clone(), name.to_string(), item.function().is_some())
    };
    let verdicts = verdicts(program, &Options { seed, ..Options::default() });
    verdicts.iter().map(|verdict| (key(verdict.item), verdict.status())).collect()
}

fn rewrite(program: &Program, mut new_text: impl FnMut(FileId, &File) -> String) -> Program {
    let mut loader = Loader::default();
    let files = program.files.iter().enumerate();
    let sources =
        files.map(|(id, file)| loader.overlay(file.name.as_ref(), &new_text(FileId(id), file))).collect();
    loader
        .analyse(sources)
        .into_program()
        .map_err(sheaf_load::LoadError::Invalid)
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Random prefixes, which also change the order of the names.
fn new_names(program: &Program, rng: &mut Rng) -> BTreeMap<String, String> {
    let mut names = BTreeSet::from_iter(program.inputs.iter().map(|input| &input.name));
    for item in program.items.iter().filter(|item| item.copy_of.is_none()) {
        names.extend(item.locals.iter().map(|local| &local.name).chain([&item.name]));
    }
    for machine in &program.machines {
        names.extend(machine.sizes.iter().map(|size| &size.name));
        names.extend(machine.fields.iter().map(|field| &field.name));
        names.extend(machine.registers.iter().map(|register| &register.name));
    }
    let modules = sheaf_proofs::modules();
    let is_module = |name: &str| modules.iter().any(|module| module.split('.').any(|part| part == name));
    names.retain(|name| !WORDS.contains(&name.as_str()) && !is_module(name) && *name != "_");
    names
        .into_iter()
        .map(|name| (name.clone(), format!("{}{}__{name}", rng.lowercase(), rng.u8(..))))
        .collect()
}

fn renamed(file: &File, names: &BTreeMap<String, String>) -> String {
    let mut text = file.text.clone();
    for place in tokens(&file.text).into_iter().rev() {
        // In a loop's `by L4 {` the name is a word of the language, even where a procedure has it too.
        let is_lemma = matches!(file.text[place.clone()].as_bytes(), [b'L', b'1'..=b'9']);
        if is_lemma && file.text[..place.start].ends_with(" by ") {
            continue;
        }
        names.get(&file.text[place.clone()]).inspect(|new| text.replace_range(place, new));
    }
    text
}

fn reordered(program: &Program, file: FileId, rng: &mut Rng) -> String {
    let items = program.items.iter().filter(|item| item.file == file && item.copy_of.is_none());
    let mut places: Vec<_> = items.map(|item| item.extent).collect();
    places.sort();
    let mut shuffled = places.clone();
    rng.shuffle(&mut shuffled);
    let mut text = program[file].text.clone();
    for (place, new) in places.into_iter().zip(shuffled).rev() {
        text.replace_range(range(place), program.text(new));
    }
    text
}
