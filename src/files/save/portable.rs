//! What saving a file asks of a system other than Unix. There an old file is always overwritten in place.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind::Unsupported};
use std::path::Path;

pub use tempfile::tempfile as file_anywhere;

pub struct HeldSignals;

pub fn hold_signals() -> HeldSignals {
    HeldSignals
}

pub fn survive_file_size_limit() {}

pub fn is_descriptor(_: &Path) -> bool {
    false
}

pub fn open_stream(path: &Path) -> io::Result<File> {
    File::create(path)
}

pub fn require_writable(_: &Path) -> io::Result<()> {
    Ok(())
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    first == second
}

pub fn scratch_options(_mode: u32) -> OpenOptions {
    OpenOptions::new().read(true).write(true).clone()
}

pub fn nameless_file(_: OpenOptions, _: &Path) -> io::Result<File> {
    Err(Unsupported.into())
}

pub fn give_name(_: &File, _: &Path) -> io::Result<()> {
    Err(Unsupported.into())
}

pub fn take_on_identity(_: &File, _: &Path) -> io::Result<()> {
    Err(Unsupported.into())
}

pub fn allocate(_: &File, _: u64) -> io::Result<()> {
    Err(Unsupported.into())
}
