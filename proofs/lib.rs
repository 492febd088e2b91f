//! The `.cube` files of this folder, built into the binary.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

use include_dir::{Dir, include_dir};

/// Begins the name of each built-in file, as in `sheaf:gcd/spec.cube`.
pub const PREFIX: &str = "sheaf:";

static PROOFS: Dir = include_dir!("$CARGO_MANIFEST_DIR");

/// The text of a file, by its path under `proofs/`.
pub fn text(path: &str) -> Option<&'static str> {
    PROOFS.get_file(path).filter(|_| path.ends_with(".cube"))?.contents_utf8()
}

/// The paths of the source files in a folder and below it, sorted. The top folder is `""`.
pub fn paths(folder: &str) -> Vec<&'static str> {
    let mut paths = Vec::new();
    let mut folders = Vec::from_iter(if folder.is_empty() { Some(&PROOFS) } else { PROOFS.get_dir(folder) });
    while let Some(folder) = folders.pop() {
        folders.extend(folder.dirs());
        paths.extend(
            folder.files().filter_map(|file| file.path().to_str()).filter(|path| path.ends_with(".cube")),
        );
    }
    paths.sort_unstable();
    paths
}

/// The names that `import` takes, such as `gcd.spec`.
pub fn modules() -> Vec<String> {
    paths("").into_iter().map(|path| path.trim_end_matches(".cube").replace('/', ".")).collect()
}
