//! The language of Sheaf. It reads no files and knows no solver.
//!
//! [`analyse`] takes text through tokens and a syntax tree to the checked program, [`ir::Program`].

#![forbid(unsafe_code)]

mod check;
mod diagnostic;
mod english;
mod format;
mod imports;
pub mod ir;
pub mod limits;
mod source;
pub mod stack;
pub mod syntax;
pub mod vocabulary;

pub use diagnostic::{Diagnostic, ErrorKind, Problem};
pub use english::closest;
pub use format::{Symbols, format};
pub use imports::{Resolver, Unresolved};
pub use source::Source;
pub use syntax::Import;

/// What could be made of some files, faulty or not.
#[derive(Debug, Default)]
pub struct Analysis {
    /// With errors, only its names and spans mean anything.
    pub program: ir::Program,
    pub errors: Vec<Diagnostic>,
    /// Each use of a name, with the place of its declaration; for an import, the start of the file.
    pub references: Vec<(ir::Span, ir::Span)>,
}

impl Analysis {
    pub fn into_program(self) -> Result<ir::Program, Vec<Diagnostic>> {
        if self.errors.is_empty() { Ok(self.program) } else { Err(self.errors) }
    }
}

/// Parses and checks the roots and all that they import.
///
/// Text that comes near the limits needs a stack of [`limits::STACK_BYTES`].
pub fn analyse(roots: Vec<Source>, resolve: &mut Resolver) -> Analysis {
    check::check(imports::Sources::gather(roots, resolve))
}
