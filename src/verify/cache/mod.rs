//! Remembers which items' own obligations hold, in one small file for each.
//!
//! An entry is named by a hash of all that its proof can depend on, so it is never stale. It is
//! written under another name and then renamed, so no run sees half of one, and it carries a
//! checksum, so damage is a miss. A cache that cannot be read or written only costs time.

mod keys;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sheaf_dsl::ir::{FileId, ItemId, Program, Span};
use sheaf_kernel::Discharged;
use sheaf_prover::LoopNote;

use self::keys::{Keys, hash};
use crate::verdict::{Remarks, Warning};

/// Entries are spread over 256 folders, and the oldest of a folder go when it holds more than this.
const FOLDER_CAPACITY: usize = 64;
const MAX_ENTRY_BYTES: u64 = 1 << 22;

/// A folder of proofs that have been found.
#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
    build: &'static str,
}

impl Cache {
    /// The folder that `SHEAF_CACHE_DIR` names, or else `sheaf` in the user's cache folder.
    pub fn for_user() -> Option<Cache> {
        let named = std::env::var_os("SHEAF_CACHE_DIR").filter(|name| !name.is_empty());
        let folder = named.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("sheaf")))?;
        Cache::in_folder(&folder)
    }

    /// `None` if this build cannot be told from others.
    pub fn in_folder(folder: &Path) -> Option<Cache> {
        Some(Cache { folder: folder.join("proofs"), build: keys::this_build()? })
    }

    pub(super) fn open<'a>(&'a self, program: &'a Program, seed: u32) -> Shelf<'a> {
        Shelf { cache: self, program, keys: Keys::new(program, self.build, seed) }
    }
}

/// An item whose own obligations this build has discharged before, for the same text.
#[derive(Clone, Copy)]
pub(crate) struct Recalled(ItemId);

impl Recalled {
    pub fn item(self) -> ItemId {
        self.0
    }
}

/// The cache as one program sees it.
pub(super) struct Shelf<'a> {
    cache: &'a Cache,
    program: &'a Program,
    keys: Keys,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    obligations: usize,
    /// The header, the lemma and what is known after it.
    loops: Vec<(Place, String, String)>,
    lacks_witness: bool,
    idle_guards: Vec<Place>,
}

/// A span that does not depend on the order in which files were loaded.
#[derive(Serialize, Deserialize)]
struct Place {
    file: String,
    start: usize,
    end: usize,
}

impl Shelf<'_> {
    /// What was noted when the item's obligations were discharged, if they ever were.
    pub fn recall(&self, item: ItemId) -> Option<(Recalled, Remarks)> {
        let key = self.keys.item(item)?;
        let mut text = String::new();
        File::open(self.path(key)).ok()?.take(MAX_ENTRY_BYTES).read_to_string(&mut text).ok()?;
        let (checksum, body) = text.split_once('\n')?;
        if checksum != hash([key, body]) {
            return None;
        }
        let entry: Entry = serde_json::from_str(body).ok()?;
        let mut remarks = Remarks { obligations: entry.obligations, ..Remarks::default() };
        for (place, lemma, known_after) in entry.loops {
            remarks.loops.push(LoopNote { span: self.span(item, &place)?, lemma, known_after });
        }
        remarks.warnings.extend(entry.lacks_witness.then_some(Warning::NoWitness));
        for place in &entry.idle_guards {
            remarks.warnings.push(Warning::IdleGuard(self.span(item, place)?));
        }
        Some((Recalled(item), remarks))
    }

    /// Records that the item's obligations were discharged.
    pub fn remember(&self, discharged: Discharged, remarks: &Remarks) {
        let note = |note: &LoopNote| (self.place(note.span), note.lemma.clone(), note.known_after.clone());
        let mut entry = Entry {
            obligations: remarks.obligations,
            loops: remarks.loops.iter().map(note).collect(),
            lacks_witness: false,
            idle_guards: Vec::new(),
        };
        for warning in &remarks.warnings {
            match warning {
                Warning::NoWitness => entry.lacks_witness = true,
                Warning::IdleGuard(span) => entry.idle_guards.push(self.place(*span)),
            }
        }
        // The proof stands whether or not it could be saved.
        if let Some(key) = self.keys.item(discharged.item()) {
            self.write(key, &entry).ok();
        }
    }

    fn write(&self, key: &str, entry: &Entry) -> io::Result<()> {
        let body = serde_json::to_string(entry)?;
        let folder = self.folder(key);
        fs::create_dir_all(&folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(&folder)?;
        draft.write_all(format!("{}\n{body}", hash([key, &body])).as_bytes())?;
        draft.persist(self.path(key))?;
        prune(&folder)
    }

    fn folder(&self, key: &str) -> PathBuf {
        self.cache.folder.join(&key[..2])
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder(key).join(&key[2..])
    }

    fn place(&self, span: Span) -> Place {
        Place { file: self.keys.file(span.file).into(), start: span.start, end: span.end }
    }

    /// Two files may have the same text, so the item's own file is tried first.
    fn span(&self, item: ItemId, place: &Place) -> Option<Span> {
        let own = self.program[item].span.file;
        let mut files = [own].into_iter().chain((0..self.program.files.len()).map(FileId));
        let file = files.find(|&file| self.keys.file(file) == place.file)?;
        Some(Span { file, start: place.start, end: place.end })
    }
}

/// Removes the oldest entries of a full folder, and nothing that is not named like an entry.
fn prune(folder: &Path) -> io::Result<()> {
    let is_entry = |name: &str| name.len() == 62 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut entries: Vec<_> = fs::read_dir(folder)?
        .flatten()
        .filter(|entry| entry.file_name().to_str().is_some_and(is_entry))
        .collect();
    if entries.len() > FOLDER_CAPACITY {
        entries.sort_by_cached_key(|entry| entry.metadata().and_then(|data| data.modified()).ok());
        for entry in &entries[..entries.len() - FOLDER_CAPACITY] {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
