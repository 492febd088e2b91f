//! Finds and parses the files of a program, by following imports from its roots.

use std::collections::HashMap;

use crate::diagnostic::{Checked, Diagnostic, ErrorKind, Problem};
use crate::ir::FileId;
use crate::syntax::tree::Declaration;
use crate::syntax::{self, Import, Parsed, Range};
use crate::{Source, limits};

/// Why an import gave no file.
#[derive(Clone, Debug)]
pub struct Unresolved {
    pub message: String,
    pub help: Option<String>,
}

/// Gives the file that an import in another file names.
pub type Resolver<'a> = dyn FnMut(&Source, &Import) -> Result<Source, Unresolved> + 'a;

pub(crate) struct Unit {
    pub source: Source,
    pub imports: Vec<(FileId, Range)>,
    pub declarations: Vec<Declaration>,
}

#[derive(Default)]
pub(crate) struct Sources {
    /// A file comes after those that it imports.
    pub units: Vec<Unit>,
    pub roots: Vec<FileId>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    loaded: HashMap<String, FileId>,
    /// The files whose imports are being followed, outermost first.
    open: Vec<Source>,
    bytes: usize,
    tokens: usize,
}

impl Sources {
    pub fn gather(roots: Vec<Source>, resolve: &mut Resolver) -> Sources {
        let mut sources = Sources::default();
        for root in roots {
            match sources.load(&root, Range::default(), resolve) {
                Ok(id) if sources.roots.contains(&id) => {}
                Ok(id) => sources.roots.push(id),
                Err(problem) => {
                    sources.report(&root, problem);
                    break;
                }
            }
        }
        sources
    }

    /// `place` is where the importing file names this one.
    fn load(&mut self, source: &Source, place: Range, resolve: &mut Resolver) -> Checked<FileId> {
        if let Some(&id) = self.loaded.get(&source.identity) {
            return Ok(id);
        }
        self.admit(source, place)?;
        let Parsed { declarations, problems } = match syntax::lex(&source.text) {
            Ok(lexed) => {
                self.tokens += lexed.tokens.len();
                if self.tokens > limits::TOKENS {
                    return Err(Problem::limit(place, "the program is too long", limits::TOKENS, "tokens"));
                }
                self.warnings.extend(source.warnings(&lexed));
                syntax::parse(&source.text, &lexed.tokens)
            }
            Err(problem) => Parsed { declarations: Vec::new(), problems: vec![*problem] },
        };
        problems.into_iter().for_each(|problem| self.report(source, Box::new(problem)));

        self.open.push(source.clone());
        let mut imports: Vec<(FileId, Range)> = Vec::new();
        for declaration in &declarations {
            let Declaration::Import(import, place) = declaration else { continue };
            if self.errors.len() >= limits::ERRORS {
                break;
            }
            let imported = resolve(source, import).map_err(|Unresolved { message, help }| {
                Box::new(Problem { help, ..*Problem::new(ErrorKind::Import, *place, message) })
            });
            match imported.and_then(|imported| self.load(&imported, *place, resolve)) {
                Ok(id) if imports.iter().any(|&(known, _)| known == id) => {}
                Ok(id) => imports.push((id, *place)),
                Err(problem) => self.report(source, problem),
            }
        }
        self.open.pop();

        let id = FileId(self.units.len());
        self.loaded.insert(source.identity.clone(), id);
        self.units.push(Unit { source: source.clone(), imports, declarations });
        Ok(id)
    }

    fn admit(&mut self, source: &Source, place: Range) -> Checked<()> {
        if let Some(first) = self.open.iter().position(|open| open.identity == source.identity) {
            let files = self.open[first..].iter().chain([source]);
            let cycle: Vec<&str> = files.map(|file| &*file.name).collect();
            let message = format!("the imports go round in a circle: {}", cycle.join(" → "));
            return Err(Problem::new(ErrorKind::Import, place, message)
                .help("move what both files need into a third file"));
        }
        self.bytes += source.text.len();
        if self.open.len() > limits::IMPORT_DEPTH {
            Err(Problem::limit(place, "imports are nested too deeply", limits::IMPORT_DEPTH, "levels"))
        } else if self.units.len() + self.open.len() >= limits::FILES {
            Err(Problem::limit(place, "the program has too many files", limits::FILES, "files"))
        } else if self.bytes > limits::PROGRAM_BYTES {
            Err(Problem::limit(place, "the program is too large", limits::PROGRAM_BYTES >> 20, "MiB"))
        } else {
            Ok(())
        }
    }

    fn report(&mut self, source: &Source, problem: Box<Problem>) {
        if self.errors.len() < limits::ERRORS {
            self.errors.push(source.locate(problem));
        }
    }
}
