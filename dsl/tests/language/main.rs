//! The language from text to checked program: its errors, its meaning and its layout.

mod errors;
mod layout;
mod meaning;
mod tables;
mod warnings;

use sheaf_dsl::ir::Program;
use sheaf_dsl::{Diagnostic, Import, Source, Unresolved};

/// Checks the first of the files in `text`. A line `--- name` begins each further one.
fn check(text: &str) -> Result<Program, Vec<Diagnostic>> {
    let mut parts = text.split("\n--- ");
    let root = Source::new("main.cube", "main.cube", parts.next().unwrap());
    let others =
        parts.map(|part| part.split_once('\n').unwrap()).map(|(name, text)| Source::new(name, name, text));
    let files: Vec<Source> = others.chain([root.clone()]).collect();
    let mut resolve = |_: &Source, import: &Import| {
        let found = files.iter().find(|file| *import == Import::Path(file.name.clone()));
        found.cloned().ok_or(Unresolved { message: "there is no such file".into(), help: None })
    };
    sheaf_dsl::analyse(vec![root], &mut resolve).into_program()
}
