//! The names that files declare, and which of them each file sees.

use std::collections::HashMap;

use super::{Checker, error};
use crate::diagnostic::{Checked, ErrorKind, Problem};
use crate::english::quoted;
use crate::ir::{FieldId, FileId, InputId, ItemId, MachineId, RegisterId, SizeId, Span};
use crate::syntax::tree::Name;
use crate::vocabulary::BuiltIn;
use crate::{limits, vocabulary};

/// Where a name stands shows which of these it is, so `proc max` leaves `max(a, b)` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Namespace {
    Value,
    Lemma,
    Procedure,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Global {
    Size(SizeId),
    Field(FieldId),
    Register(RegisterId),
    Input(InputId),
    Item(ItemId),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub global: Global,
    pub span: Span,
    /// For a size, field or register.
    pub machine: Option<MachineId>,
}

#[derive(Default)]
pub(super) struct Names {
    /// For each namespace, the declarations of a name in the order of their files.
    tables: [HashMap<String, Vec<Entry>>; 3],
    /// For each file, whether it imports each earlier one, directly or not.
    imported: Vec<Vec<bool>>,
}

impl Names {
    pub fn add_file(&mut self, imports: &[FileId]) {
        let mut imported = vec![false; self.imported.len()];
        // Later files first: what they import needs no second look.
        let mut imports = imports.to_vec();
        imports.sort_unstable_by(|a, b| b.cmp(a));
        for import in imports {
            if !std::mem::replace(&mut imported[import.0], true) {
                imported.iter_mut().zip(&self.imported[import.0]).for_each(|(ours, theirs)| *ours |= theirs);
            }
        }
        self.imported.push(imported);
    }

    pub fn add(&mut self, namespace: Namespace, name: &Name, entry: Entry) -> Checked<()> {
        let entries = self.tables[namespace as usize].entry(name.text.clone()).or_default();
        if let Some(first) = entries.last().filter(|last| last.span.file == entry.span.file) {
            return Err(error(name.range, format!("`{}` is declared twice", name.text))
                .label("again here")
                .note(first.span, "first here"));
        }
        entries.push(entry);
        Ok(())
    }

    /// Every declaration of the name, in sight or not.
    pub fn all(&self, namespace: Namespace, name: &str) -> &[Entry] {
        self.tables[namespace as usize].get(name).map_or(&[], Vec::as_slice)
    }

    pub fn imports(&self, file: FileId, other: FileId) -> bool {
        self.imported[file.0].get(other.0) == Some(&true)
    }
}

impl Checker<'_> {
    /// A file's own name comes first, then its machine's, then an imported one. A file that
    /// declares a name hides the same name in what it imports from its own importers too.
    pub(super) fn lookup(&self, file: FileId, namespace: Namespace, name: &Name) -> Checked<Option<Entry>> {
        let entries = self.names.all(namespace, &name.text);
        let machine = self.program[file].machine;
        let own = entries.last().filter(|entry| entry.span.file == file);
        let of_machine = || entries.iter().find(|entry| machine.is_some() && entry.machine == machine);
        if let Some(entry) = own.or_else(of_machine) {
            return Ok(Some(*entry));
        }
        let is_imported =
            |entry: &&Entry| entry.machine.is_none() && self.names.imports(file, entry.span.file);
        let mut imported = entries.iter().rev().filter(is_imported);
        let Some(last) = imported.next() else { return Ok(None) };
        match imported.find(|other| !self.names.imports(last.span.file, other.span.file)) {
            None => Ok(Some(*last)),
            Some(other) => {
                let files = quoted([other, last].map(|entry| &*self.program[entry.span.file].name));
                Err(error(name.range, format!("`{}` is declared in both {files}", name.text))
                    .help("rename one of them, or import only one of the files"))
            }
        }
    }

    /// Warns if the name is a built-in one, and its reader cannot see the declaration that hides it.
    pub(super) fn warn_if_hidden(&mut self, file: FileId, name: &Name, declared: Span) {
        let is_harmless = vocabulary::built_in(&name.text).is_none_or(BuiltIn::is_commonly_declared);
        if declared.file == file || is_harmless {
            return;
        }
        let warned = self.hidden_uses.entry((file, name.text.clone())).or_default();
        if warned.len() >= limits::ERRORS || warned.contains(&name.range) {
            return;
        }
        warned.push(name.range);
        let place = format!("{}:{}", self.program[declared.file].name, self.program.line(declared));
        let message = format!("`{}` is not the built-in one here, as an import declares it", name.text);
        let problem = Problem::new(ErrorKind::Misleading, name.range, message)
            .label(format!("this is declared at {place}"))
            .help(format!("rename the declaration at {place}"));
        self.program.warnings.push(self.units[file.0].source.locate(problem));
    }

    pub(super) fn names_in_sight(&self, file: FileId, namespace: Namespace) -> impl Iterator<Item = &str> {
        let in_sight = move |entry: &Entry| match entry.machine {
            Some(_) => entry.machine == self.program[file].machine,
            None => entry.span.file == file || self.names.imports(file, entry.span.file),
        };
        let table = &self.names.tables[namespace as usize];
        table.iter().filter(move |(_, entries)| entries.iter().any(in_sight)).map(|(name, _)| &**name)
    }
}
