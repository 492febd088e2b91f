//! Text to syntax tree.
//!
//! Each declaration is parsed alone, so a fault in one leaves the others for the editor to use.

mod explain;
mod lexer;
mod token;
pub(crate) mod tree;

use lalrpop_util::{ParseError, lalrpop_mod};

pub use lexer::{Lexed, Lexeme, lex};
pub use token::Token;
pub use tree::{Import, Range};

use crate::diagnostic::Problem;
use crate::limits;

lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/syntax/grammar.rs"
);

#[derive(Debug, Default)]
pub(crate) struct Parsed {
    /// Those that parse.
    pub declarations: Vec<tree::Declaration>,
    pub problems: Vec<Problem>,
}

pub(crate) fn parse(text: &str, tokens: &[Lexeme]) -> Parsed {
    let mut parsed = Parsed::default();
    let parser = grammar::DeclarationParser::new();
    for tokens in declarations(tokens) {
        let stream = tokens.iter().map(|lexeme| Ok((lexeme.range.start, lexeme.token, lexeme.range.end)));
        let (start, expected) = match parser.parse(text, stream) {
            Ok(declaration) => {
                parsed.declarations.push(declaration);
                continue;
            }
            Err(ParseError::UnrecognizedToken { token, expected }) => (token.0, expected),
            Err(ParseError::UnrecognizedEof { location, expected }) => (location, expected),
            Err(ParseError::ExtraToken { token }) => (token.0, Vec::new()),
            Err(ParseError::InvalidToken { location }) => (location, Vec::new()),
        };
        let (before, rest) = tokens.split_at(tokens.partition_point(|lexeme| lexeme.range.start < start));
        parsed.problems.push(*explain::explain(text, before, rest, &expected));
        if parsed.problems.len() >= limits::ERRORS {
            break;
        }
    }
    parsed
}

/// Cuts the tokens before each word that can only begin a declaration.
pub fn declarations(mut tokens: &[Lexeme]) -> impl Iterator<Item = &[Lexeme]> {
    std::iter::from_fn(move || {
        let skipped = if tokens.first()?.token == Token::Expect { 3 } else { 1 };
        let end = (skipped..tokens.len()).find(|&index| begins_declaration(&tokens[index - 1..]));
        tokens.split_off(..end.unwrap_or(tokens.len()))
    })
}

/// Whether the second of the tokens begins a declaration.
fn begins_declaration(tokens: &[Lexeme]) -> bool {
    use Token::*;
    let token = tokens[1].token;
    let before_name = tokens.get(2).is_some_and(|next| matches!(next.token, Name | Unknown));
    // In `f: fn(int): int` the word is part of a type.
    let begins_item = matches!(token, Fn | Proc) && before_name && tokens[0].token != Colon;
    begins_item || matches!(token, Import | Size | Address | Network | Register | Input | Expect | Lemma)
}
