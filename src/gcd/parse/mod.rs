//! Polynomials as people type and paste them.
//!
//! | Stage | Job |
//! |---|---|
//! | [`flatten`] | Brings exponents down from the line above |
//! | [`Text::unwrap`] | Takes off SymPy's `Poly(…)`, and notes its domain |
//! | [`Survey`] | Reads both texts once for their variables, moduli and limits |
//! | [`polynomial`] | Expands a text as it parses, with no syntax tree in between |

mod calls;
mod expand;
mod grammar;
mod layout;
mod size;
mod survey;
mod token;
mod wrapper;

use std::ops::Range;

use logos::Logos;

pub use expand::Fraction;
pub use grammar::{list, polynomial};
pub use layout::flatten;
pub use survey::Survey;

use calls::Suspect;
use token::Token;

pub const MAX_NESTING: usize = 1000;
pub const MAX_VARIABLES: usize = 1000;
pub const MAX_NAME: usize = 1000;
pub const MAX_SIGNS: usize = 5_000_000;
pub const MAX_DIGITS: usize = 300_000;
pub const MAX_DEGREE: u64 = 10_000_000;
/// Coefficients in an orthogonal basis, where the conversion alone takes cubic time.
pub const MAX_LIST: usize = 2001;

/// A range of bytes in a text.
pub type Span = Range<usize>;

/// One input, and what it says of its coefficients.
pub struct Text<'a> {
    pub source: &'a str,
    /// The part of `source` that holds the polynomial.
    body: Span,
    /// Where it names a modulus, once for each spelling.
    pub moduli: Vec<Span>,
    /// Whether it names the rationals for its domain.
    pub is_rational: bool,
    suspects: Vec<Suspect>,
}

impl<'a> Text<'a> {
    /// A text with nothing around it.
    pub fn bare(source: &'a str) -> Self {
        Self { source, body: 0..source.len(), moduli: Vec::new(), is_rational: false, suspects: Vec::new() }
    }

    fn lexer(&self) -> logos::Lexer<'a, Token> {
        let mut lexer = Token::lexer(&self.source[..self.body.end]);
        lexer.bump(self.body.start);
        lexer
    }
}

/// A fault in a text.
#[derive(Debug)]
pub struct Fault {
    pub message: String,
    pub span: Span,
    /// The text that `span` refers to, if not the one given: the same lines, with exponents moved down.
    pub flattened: Option<String>,
    pub help: Option<String>,
    /// Whether the text is well formed, but passes a stated limit.
    pub is_limit: bool,
}

impl Fault {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { message: message.into(), span, flattened: None, help: None, is_limit: false })
    }

    fn limit(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { is_limit: true, ..*Self::new(span, message) })
    }

    fn too_deep(span: Span) -> Box<Self> {
        Self::limit(span, format!("this passes the limit of {MAX_NESTING} levels of nesting"))
    }

    fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

pub type Parsed<T> = Result<T, Box<Fault>>;
