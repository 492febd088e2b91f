//! Polynomials as people type and paste them.
//!
//! A [`Survey`] reads a text once for its variables and its limits. [`polynomial`] then expands it as
//! it parses, with no syntax tree in between.

mod expand;
mod grammar;
mod size;
mod token;

use std::collections::BTreeSet;
use std::ops::Range;

use logos::Logos;
use rustc_hash::FxHashSet;

pub use expand::Fraction;
pub use grammar::{list, polynomial};

use token::{Token, plain_name};

pub const MAX_NESTING: usize = 1000;
pub const MAX_VARIABLES: usize = 1000;
pub const MAX_NAME: usize = 1000;
pub const MAX_SIGNS: usize = 5_000_000;
pub const MAX_DIGITS: usize = 300_000;
pub const MAX_DEGREE: u64 = 10_000_000;
/// Coefficients in an orthogonal basis, where the conversion alone takes cubic time.
pub const MAX_LIST: usize = 2001;

/// Names that, before a bracket, are surely not meant as a factor.
const FUNCTIONS: [&str; 24] = [
    "abs",
    "binomial",
    "cos",
    "cosh",
    "diff",
    "exp",
    "expand",
    "factor",
    "factorial",
    "gcd",
    "integer",
    "ln",
    "log",
    "mod",
    "poly",
    "pow",
    "power",
    "rational",
    "simplify",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
];

/// A fault in a text.
#[derive(Debug)]
pub struct Fault {
    pub message: String,
    pub span: Range<usize>,
    pub help: Option<String>,
    /// Whether the text is well formed, but passes a stated limit.
    pub is_limit: bool,
}

impl Fault {
    fn new(span: Range<usize>, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { message: message.into(), span, help: None, is_limit: false })
    }

    fn limit(span: Range<usize>, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { is_limit: true, ..*Self::new(span, message) })
    }

    fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

pub type Parsed<T> = Result<T, Box<Fault>>;

/// What is known of some texts before they are expanded.
#[derive(Default)]
pub struct Survey {
    pub names: BTreeSet<String>,
    doubts: BTreeSet<String>,
}

/// The part of `text` that holds the polynomial: all of it, but for SymPy's `Poly(…)` around it.
fn body(text: &str) -> Range<usize> {
    let wrapped = || {
        let inner = text.trim().strip_prefix("Poly(")?.strip_suffix(')')?;
        let (expression, options) = inner.split_once(',')?;
        let domain = options.rsplit_once("domain=")?.1.trim_matches(['\'', '"']);
        let start = text.find('(')? + 1;
        (domain.starts_with("ZZ") || domain.starts_with("QQ")).then_some(start..start + expression.len())
    };
    wrapped().filter(|_| !text.contains("_I")).unwrap_or(0..text.len())
}

fn lexer(text: &str) -> logos::Lexer<'_, Token> {
    let body = body(text);
    let mut lexer = Token::lexer(&text[..body.end]);
    lexer.bump(body.start);
    lexer
}

impl Survey {
    /// Collects the variables of `text`, and checks its characters, brackets and literals.
    pub fn add(&mut self, text: &str) -> Parsed<()> {
        let mut spellings = FxHashSet::default();
        let mut open = Vec::<Range<usize>>::new();
        let (mut previous, mut signs) = ((Token::Plus, 0..0), 0);
        for (token, span) in lexer(text).spanned() {
            let piece = &text[span.clone()];
            let token = token.map_err(|()| stray(text, span.start))?;
            match token {
                Token::Open => {
                    let name = &text[previous.1.clone()];
                    if previous.0 == Token::Name && is_function(name) {
                        let fault = Fault::new(
                            previous.1,
                            format!("`{name}` is a function, and a polynomial has none"),
                        );
                        return Err(fault.help(match name {
                            "Poly" => "give what is inside it; for a modulus, use --mod P".into(),
                            _ => format!("if `{name}` is a variable, put `*` after it"),
                        }));
                    }
                    if previous.0 == Token::Name
                        && previous.1.end == span.start
                        && looks_like_a_function(name)
                    {
                        self.doubts
                            .insert(format!("`{name}` is read as a variable times the bracket after it"));
                    }
                    if open.len() == MAX_NESTING {
                        return Err(too_deep(span));
                    }
                    open.push(span.clone());
                }
                Token::Close => match open.pop().map(|opener| &text[opener]) {
                    Some(opener) if matches!((opener, piece), ("(", ")") | ("[", "]") | ("{", "}")) => {}
                    Some(opener) => {
                        return Err(Fault::new(span, format!("`{piece}` does not match `{opener}`")));
                    }
                    None => return Err(Fault::new(span, format!("this `{piece}` closes nothing"))),
                },
                Token::Integer | Token::Decimal if piece.len() > MAX_DIGITS => {
                    return Err(Fault::limit(
                        span,
                        format!("this number passes the limit of {MAX_DIGITS} digits"),
                    ));
                }
                Token::Plus | Token::Minus if signs == MAX_SIGNS => {
                    return Err(Fault::limit(
                        span,
                        format!("this passes the limit of {MAX_SIGNS} written terms"),
                    ));
                }
                Token::Plus | Token::Minus => signs += 1,
                Token::Name if piece.len() > MAX_NAME => {
                    return Err(Fault::limit(
                        span,
                        format!("this name passes the limit of {MAX_NAME} bytes"),
                    ));
                }
                Token::Name => {
                    self.check_notation(text, &previous, &span)?;
                    if spellings.insert(piece) {
                        self.add_name(piece, &span)?;
                    }
                }
                _ => {}
            }
            let ends_factor =
                matches!(previous.0, Token::Integer | Token::Name | Token::Close | Token::Superscript);
            let starts_factor = matches!(token, Token::Name | Token::Open);
            if ends_factor && starts_factor && text[previous.1.end..span.start].contains('\n') {
                self.doubts.insert("a line break between two factors is read as `*`".into());
            }
            previous = (token, span);
        }
        open.pop().map_or(Ok(()), |span| Err(Fault::new(span, "this bracket is never closed")))
    }

    fn add_name(&mut self, spelling: &str, span: &Range<usize>) -> Parsed<()> {
        if let Some((name, _)) = spelling.split_once('[').filter(|(name, _)| is_function(name)) {
            self.doubts.insert(format!("`{name}[…]` is read as a variable with an index"));
        }
        if self.names.insert(plain_name(spelling)) && self.names.len() > MAX_VARIABLES {
            return Err(Fault::limit(
                span.clone(),
                format!("this passes the limit of {MAX_VARIABLES} variables"),
            ));
        }
        Ok(())
    }

    /// Looks out for the likes of `1e5`, which by the rules is a number times a variable.
    fn check_notation(
        &mut self,
        text: &str,
        previous: &(Token, Range<usize>),
        name: &Range<usize>,
    ) -> Parsed<()> {
        let Some(rest) = text[name.start..].strip_prefix(['e', 'E']) else { return Ok(()) };
        let has_exponent =
            rest.strip_prefix(['+', '-']).unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit());
        if !has_exponent || previous.1.end != name.start {
            return Ok(());
        }
        if previous.0 == Token::Decimal {
            let fault =
                Fault::new(previous.1.start..name.end, "a coefficient cannot be in floating-point notation");
            return Err(fault.help("write it exactly, as in 15*10^9 or 15/10^9"));
        }
        if previous.0 == Token::Integer {
            self.doubts.insert("an `e` after a number is read as a variable, not as a power of ten".into());
        }
        Ok(())
    }

    /// The ways in which the texts may not mean what they seem to.
    pub fn warnings(&self) -> Vec<String> {
        let joined = self.names.iter().filter_map(|name| {
            let parts = self.split_name(name, name.len() - 1)?.join("*");
            Some(format!("`{name}` is read as one variable; write `{parts}` for the product"))
        });
        let imaginary = self.names.contains("I").then(|| "`I` is read as a variable, not as √−1".into());
        self.doubts.iter().cloned().chain(joined).chain(imaginary).collect()
    }

    /// Spells `name` with other names of at most `longest` bytes, taking the longest each time.
    fn split_name<'a>(&self, mut name: &'a str, longest: usize) -> Option<Vec<&'a str>> {
        let mut parts = Vec::new();
        while !name.is_empty() {
            let prefixes = (1..=name.len().min(longest).min(16)).rev().filter_map(|end| name.get(..end));
            let part = prefixes.into_iter().find(|&prefix| self.names.contains(prefix))?;
            parts.push(part);
            name = &name[part.len()..];
        }
        Some(parts)
    }
}

fn is_function(name: &str) -> bool {
    FUNCTIONS.iter().any(|function| function.eq_ignore_ascii_case(name))
}

fn looks_like_a_function(name: &str) -> bool {
    name.len() > 2 && name.chars().all(|letter| letter.is_ascii_alphabetic())
}

fn too_deep(span: Range<usize>) -> Box<Fault> {
    Fault::limit(span, format!("this passes the limit of {MAX_NESTING} levels of nesting"))
}

fn stray(text: &str, start: usize) -> Box<Fault> {
    let character = text[start..].chars().next().unwrap_or_default();
    let span = start..start + character.len_utf8();
    let shown =
        if character.is_ascii_graphic() { character.into() } else { character.escape_debug().to_string() };
    let fault = Fault::new(span, format!("`{shown}` has no place in a polynomial"));
    match character {
        '(' => Fault::new(fault.span, "this `(*` begins a comment that is never closed"),
        '=' => fault.help("give the polynomial alone, with no name or equation around it"),
        '⁻' => fault.help("an exponent cannot be negative"),
        '%' => fault.help("for a prime field, use --mod P"),
        _ => fault,
    }
}
