//! Paths, folders or text in memory to a checked program.
//!
//! A path that begins with [`library::PREFIX`] names a built-in file or folder.
//!
//! This crate is no part of the public API, which is the `sheaf` library.

#![forbid(unsafe_code)]

pub mod text;

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use sheaf_dsl::ir::Program;
use sheaf_dsl::{Analysis, Diagnostic, Import, Source, Unresolved, closest, limits};

use sheaf_proofs as library;

/// Why there is no program.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
pub enum LoadError {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Read(#[from] text::ReadError),
    #[error("cannot read the folder {}: {cause}", path.display())]
    Folder { path: PathBuf, cause: walkdir::Error },
    #[error("there is no .cube file in {}", .0.display())]
    NoSources(PathBuf),
    #[error("{} is a folder; name one .cube file", .0.display())]
    NotAFile(PathBuf),
    #[error("the program is too large: the limit is {} files and {} MiB", limits::FILES, limits::PROGRAM_BYTES >> 20)]
    TooLarge,
    #[error("the built-in library has no `{0}`")]
    #[diagnostic(help("it has {}", library::modules().join(", ")))]
    NotBuiltIn(String),
    /// Never empty.
    #[error("{}", .0.iter().map(summary).collect::<Vec<_>>().join("\n"))]
    Invalid(Vec<Diagnostic>),
}

fn summary(error: &Diagnostic) -> String {
    let (line, column) = error.position();
    format!("{}:{line}:{column}: {error}", error.file())
}

/// Loads files, and the `.cube` files in folders and below, as one program.
pub fn paths(paths: &[impl AsRef<Path>]) -> Result<Program, LoadError> {
    let mut loader = Loader::default();
    let roots = expand(paths)?.iter().map(|path| loader.source(path)).collect::<Result<_, _>>()?;
    loader.analyse(roots).into_program().map_err(LoadError::Invalid)
}

/// Loads one file, which is the last of the program's files.
pub fn file(path: impl AsRef<Path>) -> Result<Program, LoadError> {
    let path = path.as_ref();
    if path.is_dir() {
        return Err(LoadError::NotAFile(path.into()));
    }
    let mut loader = Loader::default();
    let root = loader.source(path)?;
    loader.analyse(vec![root]).into_program().map_err(LoadError::Invalid)
}

/// Loads `text` as if it were the file `name`.
pub fn text(name: &str, text: &str) -> Result<Program, LoadError> {
    let mut loader = Loader::default();
    let root = loader.overlay(Path::new(name), text);
    loader.analyse(vec![root]).into_program().map_err(LoadError::Invalid)
}

/// Replaces each folder by the `.cube` files in it and below it, in order of name.
pub fn expand(paths: &[impl AsRef<Path>]) -> Result<Vec<PathBuf>, LoadError> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        let found = match built_in(path).map(|folder| library::paths(&folder)) {
            Some(inside) if !inside.is_empty() => {
                inside.iter().map(|file| format!("{}{file}", library::PREFIX).into()).collect()
            }
            None if path.is_dir() => folder(path)?,
            Some(_) | None => vec![path.into()],
        };
        files.extend(found);
    }
    Ok(files)
}

fn folder(path: &Path) -> Result<Vec<PathBuf>, LoadError> {
    let is_hidden = |entry: &walkdir::DirEntry| {
        entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let entries = walkdir::WalkDir::new(path).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in entries.filter_entry(|entry| !is_hidden(entry)) {
        let file = entry.map_err(|cause| LoadError::Folder { path: path.into(), cause })?.into_path();
        let is_source = file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cube"));
        if is_source && !file.is_dir() {
            files.push(file);
        }
    }
    if files.is_empty() { Err(LoadError::NoSources(path.into())) } else { Ok(files) }
}

/// Reads each file once, however many paths lead to it.
#[derive(Default)]
pub struct Loader {
    /// By identity, with the folder that the file's imports start from.
    files: HashMap<String, (Source, PathBuf)>,
    bytes: usize,
}

impl Loader {
    /// Lets `text` stand for the file at `path`, which need not exist.
    pub fn overlay(&mut self, path: &Path, text: &str) -> Source {
        let source = Source::new(path.display().to_string(), identity(path), text);
        self.files.insert(source.identity.clone(), (source.clone(), folder_of(path)));
        source
    }

    pub fn source(&mut self, path: &Path) -> Result<Source, LoadError> {
        if let Some((source, _)) = self.files.get(&identity(path)) {
            return Ok(source.clone());
        }
        if self.bytes > limits::PROGRAM_BYTES || self.files.len() > limits::FILES {
            return Err(LoadError::TooLarge);
        }
        let source = match built_in(path) {
            Some(inside) => {
                let text = library::text(&inside).ok_or(LoadError::NotBuiltIn(inside))?;
                self.overlay(Path::new(&identity(path)), text)
            }
            None => self.overlay(path, &text::read(path, limits::FILE_BYTES as u64)?),
        };
        self.bytes += source.text.len();
        Ok(source)
    }

    pub fn analyse(&mut self, roots: Vec<Source>) -> Analysis {
        sheaf_dsl::analyse(roots, &mut |from, import| self.import(from, import))
    }

    fn import(&mut self, from: &Source, import: &Import) -> Result<Source, Unresolved> {
        let folder = self.files.get(&from.identity).map(|(_, folder)| folder.clone()).unwrap_or_default();
        let path = match import {
            Import::Library(names) => PathBuf::from(format!("{}{}.cube", library::PREFIX, names.join("/"))),
            Import::Path(path) => shorten(folder.join(path)),
        };
        // Reading a pipe or a device could wait for ever.
        if path.metadata().is_ok_and(|data| !data.is_file()) {
            return Err(Unresolved { message: format!("{} is not a file", path.display()), help: None });
        }
        self.source(&path).map_err(|error| match import {
            Import::Library(names) if matches!(error, LoadError::NotBuiltIn(_)) => {
                missing_module(names, &folder)
            }
            Import::Library(_) | Import::Path(_) => Unresolved {
                message: error.to_string(),
                help: (!path.exists())
                    .then(|| "a path in quotes starts from the folder of the importing file".into()),
            },
        })
    }
}

fn missing_module(names: &[String], folder: &Path) -> Unresolved {
    let (name, modules) = (names.join("."), library::modules());
    let own = format!("{}.cube", name.trim_end_matches(".cube").replace('.', "/"));
    let help = match closest(&name, modules.iter().map(String::as_str)) {
        _ if folder.join(&own).is_file() => format!("for a file of your own, write `import \"{own}\";`"),
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("it has {}", modules.join(", ")),
    };
    Unresolved { message: format!("the built-in library has no `{name}`"), help: Some(help) }
}

/// The path inside the built-in library, if it names one there.
fn built_in(path: &Path) -> Option<String> {
    let inside = path.to_str()?.strip_prefix(library::PREFIX)?.trim_start_matches('/');
    Some(without_dots(Path::new(inside)).to_str()?.replace('\\', "/"))
}

fn identity(path: &Path) -> String {
    match built_in(path) {
        Some(inside) => format!("{}{inside}", library::PREFIX),
        // `Debug` keeps apart names that are not valid Unicode.
        None => format!("{:?}", path.canonicalize().unwrap_or_else(|_| without_dots(path))),
    }
}

/// For a symbolic link this is the folder of its target, so a file's imports do not depend on the way to it.
fn folder_of(path: &Path) -> PathBuf {
    if let Some(inside) = built_in(path) {
        let folder = inside.rsplit_once('/').map_or(".", |(folder, _)| folder);
        return format!("{}{folder}", library::PREFIX).into();
    }
    let target = if path.is_symlink() { path.canonicalize().ok() } else { None };
    target.as_deref().unwrap_or(path).parent().map(Path::to_path_buf).unwrap_or_default()
}

/// Drops `.` and `dir/..` where the same file is still meant.
fn shorten(path: PathBuf) -> PathBuf {
    let short = without_dots(&path);
    if built_in(&path).is_none() && identity(&short) == identity(&path) { short } else { path }
}

fn without_dots(path: &Path) -> PathBuf {
    let mut short = PathBuf::new();
    for component in path.components().filter(|component| *component != Component::CurDir) {
        if component == Component::ParentDir && short.file_name().is_some() {
            short.pop();
        } else {
            short.push(component);
        }
    }
    short
}
