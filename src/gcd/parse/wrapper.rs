//! SymPy's `Poly(expression, generators…, options…)`, whose options choose the coefficients.

use super::token::Token;
use super::{Fault, Parsed, Span, Text};

const DOMAINS: &str = "the domains are ZZ, QQ and GF(p), and rings over them such as ZZ[t]";

impl<'a> Text<'a> {
    /// The polynomial inside `Poly(…)`, or all of a text that has no such form.
    pub fn unwrap(source: &'a str) -> Parsed<Self> {
        let mut text = Self::bare(source);
        let Some(arguments) = text.arguments_of_poly() else { return Ok(text) };
        text.body = arguments[0].clone();
        for argument in &arguments[1..] {
            // What has no `=` is a generator. Those that are left out count as variables all the same.
            if let Some((option, value)) = source[argument.clone()].split_once('=') {
                let value = value.trim().trim_matches(['\'', '"']);
                text.take_option(option.trim(), value, argument.clone())?;
            }
        }
        Ok(text)
    }

    fn arguments_of_poly(&self) -> Option<Vec<Span>> {
        let mut lexer = self.lexer();
        let is_poly = lexer.next()? == Ok(Token::Name) && matches!(lexer.slice(), "Poly" | "PurePoly");
        if !is_poly || lexer.next()? != Ok(Token::Open) {
            return None;
        }
        let mut arguments = Vec::new();
        let mut start = lexer.span().end;
        let mut depth = 1;
        while depth > 0 {
            let token = lexer.next()?;
            depth += i32::from(matches!(token, Ok(Token::Open | Token::OpenResidue)));
            depth -= i32::from(token == Ok(Token::Close));
            if depth == 0 || depth == 1 && token == Ok(Token::Comma) {
                arguments.push(start..lexer.span().start);
                start = lexer.span().end;
            }
        }
        lexer.all(|token| token == Ok(Token::Stop)).then_some(arguments)
    }

    fn take_option(&mut self, option: &str, value: &str, span: Span) -> Parsed<()> {
        // `ZZ[t]` only makes `t` one more variable.
        let ground = value.split_once('[').map_or(value, |(ground, _)| ground);
        let field_size =
            ["GF(", "FF("].iter().find_map(|field| ground.strip_prefix(field)?.strip_suffix(')'));
        match (option, ground, field_size) {
            ("modulus", ..) => self.moduli.push(self.span_of(value)),
            ("domain", _, Some(size)) => self.moduli.push(self.span_of(size)),
            ("domain", "QQ" | "Q", _) | ("field", "True", _) => self.is_rational = true,
            ("domain", "ZZ" | "Z", _) | ("field", "False", _) | ("symmetric" | "expand", ..) => {}
            ("domain", ..) => {
                return Err(
                    Fault::new(self.span_of(value), "Sheaf finds no GCDs over this domain").help(DOMAINS)
                );
            }
            _ => return Err(Fault::new(span, "this option of `Poly` is not supported").help(DOMAINS)),
        }
        Ok(())
    }

    /// Of a slice of the source.
    fn span_of(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.source.as_ptr().addr();
        start..start + part.len()
    }
}
