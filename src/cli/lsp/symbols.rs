//! The names that a document declares or sees.
//!
//! The checker knows them exactly, but only in declarations that parse. The one being typed seldom
//! does, so there they are read from the tokens.

use std::collections::HashSet;

use sheaf_dsl::ir::{ItemKind, Span};
use sheaf_dsl::syntax::{self, Lexeme, Token};

use super::document::Document;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Size,
    Field,
    Register,
    Input,
    Function,
    Lemma,
    Procedure,
    Local,
}

pub struct Symbol<'d> {
    pub name: &'d str,
    pub kind: Kind,
    pub span: Span,
}

pub fn tokens(document: &Document) -> Vec<Lexeme> {
    syntax::lex(&document.source.text).map(|lexed| lexed.tokens).unwrap_or_default()
}

/// The use of a name or a path under the cursor, and where it is declared.
pub fn definition(document: &Document, offset: usize) -> Option<(Span, Span)> {
    let references = document.analysis.references.iter().filter(|(at, _)| document.touches(*at, offset));
    references.max_by_key(|(at, _)| at.start).copied().or_else(|| {
        let tokens = tokens(document);
        let mut names = tokens.iter().filter_map(|lexeme| symbol(document, lexeme, Kind::Local));
        let used = names.find(|name| document.touches(name.span, offset))?;
        let mut symbols = local(document, &tokens, used.span.end);
        symbols.extend(global(document));
        let itself = symbols.iter().find(|symbol| symbol.span == used.span);
        Some((used.span, itself.or(symbols.iter().find(|symbol| symbol.name == used.name))?.span))
    })
}

/// A name that hides another comes before it.
pub fn global(document: &Document) -> Vec<Symbol<'_>> {
    let (program, tokens) = (document.program(), tokens(document));
    let mut symbols = Vec::from_iter(tokens.windows(2).filter_map(|pair| {
        let kind = match pair[0].token {
            Token::Input => Kind::Input,
            Token::Fn => Kind::Function,
            Token::Lemma => Kind::Lemma,
            Token::Proc => Kind::Procedure,
            _ => return None,
        };
        symbol(document, &pair[1], kind)
    }));
    let mut add = |kind, span| symbols.push(Symbol { name: program.text(span), kind, span });
    if let Some(machine) = document.file().and_then(|file| program[file].machine).map(|id| &program[id]) {
        machine.sizes.iter().for_each(|size| add(Kind::Size, size.span));
        machine.fields.iter().for_each(|field| add(Kind::Field, field.span));
        machine.registers.iter().for_each(|register| add(Kind::Register, register.span));
    }
    program.inputs.iter().rev().for_each(|input| add(Kind::Input, input.span));
    for item in program.items.iter().rev() {
        let kind = match item.kind {
            ItemKind::Function(_) => Kind::Function,
            ItemKind::Lemma => Kind::Lemma,
            ItemKind::Procedure => Kind::Procedure,
        };
        add(kind, item.span);
    }
    let mut seen = HashSet::new();
    symbols.retain(|symbol| seen.insert((symbol.name, symbol.kind)));
    symbols
}

/// The parameters, counters, bound variables and `let`s in scope at the cursor, innermost first.
pub fn local<'d>(document: &'d Document, tokens: &[Lexeme], offset: usize) -> Vec<Symbol<'d>> {
    let declaration = syntax::declarations(tokens).take_while(|tokens| tokens[0].range.start < offset).last();
    // Each with the number of brackets around it, and whether it ends with the next block.
    let mut scope: Vec<(&Lexeme, usize, bool)> = Vec::new();
    let (mut depth, mut in_header) = (0usize, true);
    let tokens = declaration.unwrap_or_default();
    for (index, lexeme) in
        tokens.iter().enumerate().skip(1).take_while(|(_, lexeme)| lexeme.range.end <= offset)
    {
        let token = lexeme.token;
        depth = (depth + usize::from(token.opens())).saturating_sub(usize::from(token.closes()));
        in_header &= token != Token::OpenBrace && !(token.closes() && depth == 0);
        if token.closes() {
            let ends_loop = token == Token::CloseBrace;
            scope.retain(|&(_, around, is_counter)| {
                around < depth || around == depth && !(is_counter && ends_loop)
            });
        }
        match (tokens[index - 1].token, tokens.get(index + 1).map(|next| next.token)) {
            (Token::For, _) => scope.push((lexeme, depth, true)),
            (Token::Let, _) | (_, Some(Token::In | Token::MapsTo)) => scope.push((lexeme, depth, false)),
            (_, Some(Token::Colon)) if in_header && depth == 1 => scope.push((lexeme, 0, false)),
            _ => {}
        }
    }
    scope.into_iter().rev().filter_map(|(lexeme, ..)| symbol(document, lexeme, Kind::Local)).collect()
}

fn symbol<'d>(document: &'d Document, lexeme: &Lexeme, kind: Kind) -> Option<Symbol<'d>> {
    let span = Span { file: document.file()?, start: lexeme.range.start, end: lexeme.range.end };
    (lexeme.token == Token::Name).then(|| Symbol { name: lexeme.range.of(&document.source.text), kind, span })
}
