//! Files as the editor names them: by URI.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use gen_lsp_types::Location;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use sheaf_dsl::ir::File;
use sheaf_dsl::syntax::Range;
use tempfile::TempDir;

use super::positions::Lines;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

#[derive(Default)]
pub struct Locations {
    /// The editor's own spelling of each path that it has named.
    uris: HashMap<PathBuf, String>,
    /// The built-in library, written out the first time that the editor must show a file of it.
    library: OnceCell<Option<TempDir>>,
}

impl Locations {
    /// A text that is no file, such as `untitled:1`, goes by its URI.
    pub fn path(&mut self, uri: &str) -> PathBuf {
        let path = match uri.strip_prefix("file:") {
            None => PathBuf::from(uri),
            Some(rest) => {
                let local = rest.strip_prefix("//localhost/").or_else(|| rest.strip_prefix("///"));
                let decoded = percent_decode_str(local.unwrap_or(rest)).decode_utf8_lossy();
                Path::new(if cfg!(windows) { "" } else { "/" }).join(&*decoded)
            }
        };
        self.uris.insert(path.clone(), uri.into());
        path
    }

    pub fn location(&self, file: &File, range: impl Into<Range>) -> Option<Location> {
        let path = match file.name.strip_prefix(sheaf_proofs::PREFIX) {
            Some(inside) => self.library.get_or_init(|| write_library().ok()).as_ref()?.path().join(inside),
            None => PathBuf::from(&file.name),
        };
        let uri = self.uris.get(&path).cloned().unwrap_or_else(|| {
            let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
        });
        Some(Location { uri: uri.into(), range: Lines::new(&file.text, &file.rare_line_ends).range(range) })
    }
}

fn write_library() -> io::Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("sheaf-library-").tempdir()?;
    for inside in sheaf_proofs::paths("") {
        let path = folder.path().join(inside);
        fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
        fs::write(&path, sheaf_proofs::text(inside).unwrap_or_default())?;
        // An edit to the copy would change nothing, and be lost.
        let mut permissions = path.metadata()?.permissions();
        permissions.set_readonly(true);
        fs::set_permissions(path, permissions)?;
    }
    Ok(folder)
}
