//! What saving a file asks of Unix. Only Linux has files without a name.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use nix::fcntl::{AT_FDCWD, AtFlags};
use nix::sys::signal::{SigSet, SigmaskHow, Signal};
use nix::unistd::{AccessFlags, access, linkat};
use xattr::FileExt;

const OWN_DESCRIPTORS: &str = "/proc/self/fd";

/// Lets the signals through again when dropped.
pub struct HeldSignals(nix::Result<SigSet>);

/// Keeps the signals that end a process away from this thread for now, and for good from the threads
/// that it starts meanwhile. If all other threads were started so, such a signal waits.
pub fn hold_signals() -> HeldSignals {
    let endings = SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGQUIT, Signal::SIGTERM]);
    HeldSignals(endings.thread_swap_mask(SigmaskHow::SIG_BLOCK))
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        let _ = self.0.and_then(|before| before.thread_set_mask());
    }
}

/// Makes a write past `ulimit -f` fail as one on a full disk does, and not end the process.
pub fn survive_file_size_limit() {
    let _ = SigSet::from(Signal::SIGXFSZ).thread_block();
}

/// Whether the path, whose folder is canonical, stands for a file that the process has open.
pub fn is_descriptor(path: &Path) -> bool {
    let is_folder = |folder| Path::new(folder).canonicalize().ok().as_deref() == path.parent();
    [OWN_DESCRIPTORS, "/dev/fd"].into_iter().any(is_folder)
}

/// Standard output and error are shared, so that what is printed later follows and overwrites nothing.
pub fn open_stream(path: &Path) -> io::Result<File> {
    match path.file_name().and_then(|name| name.to_str()).filter(|_| is_descriptor(path)) {
        Some("1") => Ok(io::stdout().as_fd().try_clone_to_owned()?.into()),
        Some("2") => Ok(io::stderr().as_fd().try_clone_to_owned()?.into()),
        descriptor => OpenOptions::new().write(true).append(descriptor.is_some()).open(path),
    }
}

pub fn require_writable(path: &Path) -> io::Result<()> {
    Ok(access(path, AccessFlags::W_OK)?)
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|found| (found.dev(), found.ino()));
    identity(first).is_some() && identity(first) == identity(second)
}

pub fn scratch_options(mode: u32) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).mode(mode);
    options
}

/// A file that is in no folder until [`give_name`] puts it into this one.
pub fn nameless_file(options: OpenOptions, folder: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    if Path::new(OWN_DESCRIPTORS).is_dir() {
        return { options }.custom_flags(nix::libc::O_TMPFILE).open(folder);
    }
    let _ = (options, folder);
    Err(io::ErrorKind::Unsupported.into())
}

pub fn give_name(file: &File, name: &Path) -> io::Result<()> {
    let descriptor = Path::new(OWN_DESCRIPTORS).join(file.as_raw_fd().to_string());
    Ok(linkat(AT_FDCWD, &descriptor, AT_FDCWD, name, AtFlags::AT_SYMLINK_FOLLOW)?)
}

/// A temporary file, which is in memory if the system has no folder for such files.
pub fn file_anywhere() -> io::Result<File> {
    let file = tempfile::tempfile();
    #[cfg(target_os = "linux")]
    if file.is_err() {
        use nix::sys::memfd::{MFdFlags, memfd_create};
        return Ok(memfd_create("sheaf", MFdFlags::MFD_CLOEXEC)?.into());
    }
    file
}

/// Gives `file` the owner, the permissions and the extended attributes of the old one, or fails if
/// it cannot stand in for that.
pub fn take_on_identity(file: &File, old_path: &Path) -> io::Result<()> {
    let (old, new) = (old_path.metadata()?, file.metadata()?);
    if old.nlink() > 1 {
        return Err(io::ErrorKind::TooManyLinks.into());
    }
    if (old.uid(), old.gid()) != (new.uid(), new.gid()) {
        fchown(file, Some(old.uid()), Some(old.gid()))?;
    }
    // These hold access lists too, which the new file may have inherited from its folder.
    let names = xattr::list(old_path).into_iter().chain(file.list_xattr()).flatten();
    for name in names {
        match xattr::get(old_path, &name)? {
            value if value == file.get_xattr(&name)? => {}
            Some(value) => file.set_xattr(&name, &value)?,
            None => file.remove_xattr(&name)?,
        }
    }
    file.set_permissions(old.permissions())
}

/// Sets aside the blocks for `length` bytes, and leaves the file's own length as it is.
pub fn allocate(file: &File, length: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    if let Ok(length @ 1..) = length.try_into() {
        use nix::fcntl::{FallocateFlags, fallocate};
        return Ok(fallocate(file, FallocateFlags::FALLOC_FL_KEEP_SIZE, 0, length)?);
    }
    let _ = (file, length);
    Err(io::ErrorKind::Unsupported.into())
}
