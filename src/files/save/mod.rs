//! The one way in which commands write a user's files. A full disk or a kill leaves the old file whole.
//!
//! 1. [`Destination::check`] finds an unwritable path before the work is done.
//! 2. [`Destination::draft`] writes the contents to a scratch file in the same folder. Where the
//!    system allows, that has no name, so it vanishes however the process ends.
//! 3. [`Draft::commit`] gives the scratch file the old file's owner and permissions, and then its name.
//!
//! Some files cannot be swapped for another: they have hard links, lie in a folder that is read-only,
//! are mounted on their own, or belong to someone else. There the space is reserved, and the finished
//! draft is copied over the old contents. Devices and pipes are simply written to.

#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use sheaf_machine::Failure;
use tempfile::TempPath;

pub use self::system::{hold_signals, survive_file_size_limit};

const BUFFER_BYTES: usize = 1 << 16;
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Debug, thiserror::Error, miette::Diagnostic)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

impl From<WriteError> for Box<Failure> {
    fn from(error: WriteError) -> Box<Failure> {
        Failure::usage(error.to_string())
    }
}

/// A path that could be written when it was checked.
pub struct Destination {
    /// As the user wrote it.
    path: PathBuf,
    /// Where it leads, past all symbolic links.
    target: PathBuf,
    is_stream: bool,
}

/// New contents that are complete, and have replaced nothing yet.
#[must_use = "the file stays as it is until `commit` is called"]
pub struct Draft<'a> {
    destination: &'a Destination,
    /// `None` for a stream, which has its contents already.
    scratch: Option<Scratch>,
}

struct Scratch {
    file: File,
    /// Removed when dropped.
    name: Option<TempPath>,
}

impl Destination {
    /// Changes nothing, and makes no file.
    pub fn check(path: &Path) -> Result<Destination, WriteError> {
        Destination::examine(path).map_err(|cause| WriteError { path: path.into(), cause })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether writing one would undo the other.
    pub fn is_same_file(&self, other: &Destination) -> bool {
        !self.is_stream && (self.target == other.target || system::is_same_file(&self.target, &other.target))
    }

    pub fn write(&self, contents: &[u8]) -> Result<(), WriteError> {
        self.draft(|out| out.write_all(contents))?.commit()
    }

    /// Files that belong together are all drafted before any is committed.
    pub fn draft(
        &self,
        fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<Draft<'_>, WriteError> {
        let write_to = |file: &File| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
            fill(&mut out)?;
            out.flush()
        };
        let scratch = if self.is_stream {
            system::open_stream(&self.target).and_then(|stream| write_to(&stream)).map(|()| None)
        } else {
            Scratch::new(&self.target).and_then(|scratch| write_to(&scratch.file).map(|()| Some(scratch)))
        };
        Ok(Draft { destination: self, scratch: scratch.map_err(|cause| self.error(cause))? })
    }

    fn examine(path: &Path) -> io::Result<Destination> {
        let not_a_file = || io::Error::other("it is not a file in a folder that exists");
        if path.is_dir() || path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            return Err(not_a_file());
        }
        let target = follow_links(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => not_a_file(),
            _ => error,
        })?;
        let is_stream = match fs::metadata(&target) {
            Ok(_) if system::is_descriptor(&target) => true,
            Ok(found) if found.is_file() => OpenOptions::new().write(true).open(&target).map(|_| false)?,
            // Opening a pipe would wait for its reader, and closing it would send the reader away.
            Ok(_) => system::require_writable(&target).map(|()| true)?,
            Err(error) if error.kind() == ErrorKind::NotFound => Scratch::new(&target).map(|_| false)?,
            Err(error) => return Err(error),
        };
        Ok(Destination { path: path.into(), target, is_stream })
    }

    fn error(&self, cause: io::Error) -> WriteError {
        WriteError { path: self.path.clone(), cause }
    }
}

impl Draft<'_> {
    pub fn commit(self) -> Result<(), WriteError> {
        let Some(scratch) = self.scratch else { return Ok(()) };
        scratch.replace(&self.destination.target).map_err(|cause| self.destination.error(cause))
    }
}

impl Scratch {
    fn new(target: &Path) -> io::Result<Scratch> {
        let (folder, exists) = (folder_of(target), target.exists());
        // It may be about to replace a private file.
        let options = system::scratch_options(if exists { 0o600 } else { 0o666 });
        if let Ok(file) = system::nameless_file(options.clone(), folder) {
            return Ok(Scratch { file, name: None });
        }
        match scratch_names().make_in(folder, |name| options.clone().create_new(true).open(name)) {
            Ok(named) => {
                let (file, name) = named.into_parts();
                Ok(Scratch { file, name: Some(name) })
            }
            // From elsewhere it can still be copied into the old file.
            Err(_) if exists => Ok(Scratch { file: system::file_anywhere()?, name: None }),
            Err(error) => Err(error.kind().into()),
        }
    }

    fn replace(mut self, target: &Path) -> io::Result<()> {
        let exists = target.exists();
        if exists {
            // Some file systems tell of a full disk only now.
            self.file.sync_all()?;
        }
        let _signals_wait = hold_signals();
        if !exists {
            let is_linked = self.name.is_none() && system::give_name(&self.file, target).is_ok();
            return if is_linked { Ok(()) } else { self.rename_to(target) };
        }
        let swapped = system::take_on_identity(&self.file, target).and_then(|()| self.rename_to(target));
        swapped.or_else(|_| self.copy_over(target))
    }

    fn rename_to(&mut self, target: &Path) -> io::Result<()> {
        let link = |name: &Path| system::give_name(&self.file, name);
        let name = match self.name.take() {
            Some(name) => name,
            None => scratch_names().make_in(folder_of(target), link)?.into_temp_path(),
        };
        Ok(name.persist(target)?)
    }

    fn copy_over(&mut self, target: &Path) -> io::Result<()> {
        let mut file = OpenOptions::new().write(true).open(target)?;
        let old_length = file.metadata()?.len();
        let new_length = self.file.metadata()?.len();
        if let Err(error) = reserve(&mut file, old_length, new_length) {
            file.set_len(old_length)?;
            return Err(error);
        }
        self.file.rewind()?;
        file.rewind()?;
        io::copy(&mut self.file, &mut file)?;
        file.set_len(new_length)?;
        file.sync_all()
    }
}

/// Makes sure of the space, and leaves the old contents as they are.
fn reserve(file: &mut File, old_length: u64, new_length: u64) -> io::Result<()> {
    match system::allocate(file, new_length) {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let mut zeros = io::Read::take(io::repeat(0), new_length.saturating_sub(old_length));
            file.seek(SeekFrom::End(0))?;
            io::copy(&mut zeros, file)?;
            file.sync_all()
        }
        allocated => allocated,
    }
}

/// The full path of the file that `path` leads to, which need not exist.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        path = folder.join(path.file_name().ok_or(ErrorKind::NotFound)?);
        if !path.is_symlink() || system::is_descriptor(&path) {
            return Ok(path);
        }
        path = folder.join(path.read_link()?);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn scratch_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".sheaf-");
    names
}
