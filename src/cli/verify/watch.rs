//! `--watch`: verifies again when a file changes, and drops the work on text that is stale.
//!
//! It looks at the files a few times a second, which also works where an editor replaces a file
//! instead of writing to it, and on network drives.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, SystemTime};

use sheaf_dsl::ir::Program;

use super::Args;
use crate::cli::diagnostics;
use sheaf_load::LoadError;
use sheaf_verify::Cancel;

const INTERVAL: Duration = Duration::from_millis(150);
const CLEAR_SCREEN: &str = "\x1b[2J\x1b[H";

/// For each path that exists, when it changed and how long it is.
type Snapshot = BTreeMap<PathBuf, (Option<SystemTime>, u64)>;

pub fn run(args: &Args) -> ExitCode {
    if let Some(missing) = args.paths.iter().find(|path| !path.exists())
        && let Err(error) = sheaf_load::paths(&[missing])
    {
        return args.refuse_load(&error);
    }
    let mut watched = BTreeSet::new();
    let mut shown = None;
    loop {
        // Taken before loading, so that no edit falls between the two.
        let before = snapshot(args, &watched);
        let loaded = sheaf_load::paths(&args.paths);
        let known = watched.len();
        watched.extend(files_of(&loaded));
        if watched.len() > known {
            continue;
        }
        let cancel = Cancel::default();
        thread::scope(|scope| {
            scope.spawn(|| {
                while snapshot(args, &watched) == before {
                    thread::sleep(INTERVAL);
                }
                cancel.cancel();
            });
            // A folder also changes when an editor puts a file of its own there.
            let contents = Some(contents(&loaded));
            if contents != shown {
                shown = contents.filter(|_| show(args, &loaded, &cancel));
            }
        });
    }
}

/// Whether the results were shown before they went stale.
fn show(args: &Args, loaded: &Result<Program, LoadError>, cancel: &Cancel) -> bool {
    if stdout().is_terminal() {
        diagnostics::print(CLEAR_SCREEN);
    }
    let done = match loaded {
        Ok(program) => args.verify(program, cancel.clone()),
        Err(error) => Some(args.refuse_load(error)),
    };
    done.inspect(|_| diagnostics::warn("watching for changes; Ctrl-C stops")).is_some()
}

/// The files that were read, and their folders, where a missing import may turn up.
fn files_of(loaded: &Result<Program, LoadError>) -> Vec<PathBuf> {
    let files: Vec<PathBuf> = match loaded {
        Ok(program) => program.files.iter().map(|file| file.name.clone().into()).collect(),
        Err(LoadError::Invalid(errors)) => errors.iter().map(|error| error.file().into()).collect(),
        Err(_) => Vec::new(),
    };
    let folder = |file: &PathBuf| file.parent().map(|folder| Path::new(".").join(folder));
    files.iter().filter_map(folder).chain(files.iter().cloned()).collect()
}

fn contents(loaded: &Result<Program, LoadError>) -> Vec<String> {
    match loaded {
        Ok(program) => program.files.iter().flat_map(|file| [file.name.clone(), file.text.clone()]).collect(),
        Err(error) => vec![error.to_string()],
    }
}

fn snapshot(args: &Args, watched: &BTreeSet<PathBuf>) -> Snapshot {
    let named = args.paths.iter().flat_map(|path| sheaf_load::expand(&[path]).unwrap_or_default());
    let stamp = |path: PathBuf| path.metadata().ok().map(|data| (path, (data.modified().ok(), data.len())));
    named.chain(watched.iter().cloned()).filter_map(stamp).collect()
}
