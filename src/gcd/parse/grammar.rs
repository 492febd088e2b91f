//! The grammar, by recursive descent. Products may be implicit, and bind from the left as `/` does.
//!
//! ```text
//! sum     = product (("+" | "-") product)*
//! product = signed (("*" | "/") signed | power | "mod" number)*
//! signed  = ("+" | "-")* power
//! power   = (number | name | "(" sum ")" | "Mod(" sum "," sum ")") (superscript | "^" signed)?
//! ```
//!
//! A modulus is passed over: the survey has found it, and it has chosen the ring.

use logos::Lexer;
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};
use rustc_hash::FxHashMap;

use super::expand::{Factor, Fraction, Product, Refusal, Sum};
use super::token::{Token, digits, plain_name};
use super::{Fault, MAX_DEGREE, MAX_LIST, MAX_NESTING, Parsed, Span, Text};
use crate::ring::{Integers, Rationals, Ring};

/// Expands a surveyed text over `ring`, in the variables that `names` lists in order.
pub fn polynomial<R: Ring>(text: &Text, names: &[String], ring: &R) -> Parsed<Fraction<R>> {
    let mut parser = Parser::new(text, names);
    if parser.token.is_none() {
        return Err(Fault::new(0..0, "there is no polynomial here"));
    }
    let source = text.source.trim();
    if source.starts_with('[') && source.ends_with(']') && !source.contains(char::is_alphabetic) {
        let fault = Fault::new(parser.span, "this is a list, not a polynomial");
        return Err(fault.help("for coefficients in an orthogonal basis, name it with --basis"));
    }
    let sum = parser.sum(ring)?;
    parser.eat(Token::Stop);
    parser.end().map(|()| sum)
}

/// Reads a surveyed list of numbers, each of which may be in quotes.
pub fn list(text: &Text) -> Parsed<Vec<BigRational>> {
    let mut parser = Parser::new(text, &[]);
    let example = |fault: Box<Fault>| {
        fault.help(r#"with --basis, give coefficients from degree 0, as in [1, "2/3", 0, 5]"#)
    };
    if !parser.eat(Token::Open) {
        return Err(example(parser.expected("a list")));
    }
    let mut numbers = Vec::new();
    while !parser.eat(Token::Close) {
        if numbers.len() == MAX_LIST {
            let message = format!("this passes the limit of degree {} in a basis", MAX_LIST - 1);
            return Err(Fault::limit(parser.span, message));
        }
        let quoted = parser.eat(Token::Quote);
        numbers.push(parser.sum(&Integers).map_err(example)?.constant());
        if quoted && !parser.eat(Token::Quote) {
            return Err(parser.expected("a closing quote"));
        }
        if !parser.eat(Token::Comma) && parser.token != Some(Token::Close) {
            return Err(parser.expected("`,` or `]`"));
        }
    }
    parser.end().map(|()| numbers)
}

impl Fraction<Integers> {
    fn constant(&self) -> BigRational {
        let numerator = self.numerator.coefficients().first();
        Rationals::fraction(numerator.unwrap_or(&BigInt::ZERO), &self.denominator)
    }
}

struct Parser<'a> {
    lexer: Lexer<'a, Token>,
    token: Option<Token>,
    span: Span,
    /// The token before, and where it ended.
    previous: Option<Token>,
    previous_end: usize,
    names: &'a [String],
    indices: FxHashMap<&'a str, usize>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &Text<'a>, names: &'a [String]) -> Self {
        let mut parser = Self {
            lexer: text.lexer(),
            token: None,
            span: 0..0,
            previous: None,
            previous_end: 0,
            names,
            indices: FxHashMap::default(),
            depth: 0,
        };
        parser.advance();
        parser
    }

    /// Moves on, and returns the text of the token left behind.
    fn advance(&mut self) -> &'a str {
        let text = &self.lexer.source()[self.span.clone()];
        (self.previous, self.previous_end) = (self.token, self.span.end);
        self.token = self.lexer.next().and_then(Result::ok);
        self.span = if self.token.is_some() { self.lexer.span() } else { self.span.end..self.span.end };
        text
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == Some(token);
        if found {
            self.advance();
        }
        found
    }

    fn expected(&self, what: &str) -> Box<Fault> {
        let found = match self.token {
            None => "the end".into(),
            Some(Token::Integer | Token::Decimal) => "a number".into(),
            Some(_) => format!("`{}`", self.lexer.slice().chars().take(40).collect::<String>()),
        };
        let fault = Fault::new(self.span.clone(), format!("expected {what}, but found {found}"));
        match self.token {
            Some(Token::Floor) => fault.help("divide with `/`; a comment begins with `#`"),
            Some(Token::Comma) => fault.help("give one polynomial, with no comma in its numbers"),
            _ => fault,
        }
    }

    fn end(&self) -> Parsed<()> {
        self.token.map_or(Ok(()), |_| Err(self.expected("an operator")))
    }

    /// Blames the text from `start` to here.
    fn refuse(&self, start: usize, refusal: Refusal) -> Box<Fault> {
        let span = start..self.previous_end;
        match refusal {
            Refusal::Limit(message) => Fault::limit(span, message),
            Refusal::Meaningless(message) => Fault::new(span, message),
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        const STACK_MARGIN: usize = 256 << 10;
        if self.depth == MAX_NESTING {
            return Err(Fault::too_deep(self.span.clone()));
        }
        self.depth += 1;
        let result = stacker::maybe_grow(STACK_MARGIN, 8 * STACK_MARGIN, || parse(self));
        self.depth -= 1;
        result
    }

    fn sum<R: Ring>(&mut self, ring: &R) -> Parsed<Fraction<R>> {
        let start = self.span.start;
        let mut sum = Sum::new(ring, self.names.len().max(1));
        loop {
            let term_start = self.span.start;
            let product = self.product(ring)?;
            sum.add(product).map_err(|refusal| self.refuse(term_start, refusal))?;
            if !matches!(self.token, Some(Token::Plus | Token::Minus)) {
                return sum.finish().map_err(|refusal| self.refuse(start, refusal));
            }
        }
    }

    fn product<R: Ring>(&mut self, ring: &R) -> Parsed<Product<R>> {
        let mut product = Product::new(ring, self.names.len().max(1));
        let mut divides = false;
        loop {
            if self.signs() {
                product.negate();
            }
            let start = self.span.start;
            let factor = self.power(ring)?;
            let result = if divides { product.divide(factor) } else { product.multiply(factor) };
            result.map_err(|refusal| self.refuse(start, refusal))?;
            // Maple would take the `- 1` of `mod 8 - 1` for a part of the modulus.
            if R::IS_FINITE
                && self.eat(Token::Modulo)
                && matches!(self.token, Some(Token::Minus | Token::Power))
            {
                return Err(self.expected("the end of the modulus").help("give it with --mod"));
            }
            divides = self.eat(Token::Over);
            let follows = match self.token {
                // In `1 000` or `x 2`, a product is the least likely meaning.
                Some(Token::Integer | Token::Decimal) => self.previous == Some(Token::Close),
                token => token.is_some_and(Token::starts_factor),
            };
            if !divides && !follows && !self.eat(Token::Times) {
                return Ok(product);
            }
        }
    }

    /// Reads any signs, and returns whether they negate.
    fn signs(&mut self) -> bool {
        let mut negative = false;
        while let Some(sign @ (Token::Plus | Token::Minus)) = self.token {
            negative ^= sign == Token::Minus;
            self.advance();
        }
        negative
    }

    fn power<R: Ring>(&mut self, ring: &R) -> Parsed<Factor<R>> {
        let start = self.span.start;
        let base = self.atom(ring)?;
        let exponent_start = self.span.end;
        let exponent = if self.token == Some(Token::Superscript) {
            Some(integer(self.advance()))
        } else if self.eat(Token::Power) {
            let negative = self.signs();
            let exponent = self.nested(|parser| parser.power(&Integers))?.into_integer();
            exponent.map(|exponent| if negative { -exponent } else { exponent })
        } else {
            return Ok(base);
        };
        let Some(exponent) = exponent.filter(|exponent| !exponent.is_negative()) else {
            return Err(Fault::new(
                exponent_start..self.previous_end,
                "an exponent must be a natural number",
            ));
        };
        let Some(exponent) = exponent.to_u32().filter(|&exponent| u64::from(exponent) <= MAX_DEGREE) else {
            let message = format!("this exponent passes the limit of {MAX_DEGREE}");
            return Err(Fault::limit(start..self.previous_end, message));
        };
        base.pow(ring, exponent).map_err(|refusal| self.refuse(start, refusal))
    }

    fn residue<R: Ring>(&mut self, ring: &R) -> Parsed<Factor<R>> {
        self.advance();
        let value = self.sum(ring)?;
        if !self.eat(Token::Comma) {
            return Err(self.expected("`,` and a modulus"));
        }
        self.sum(ring)?;
        if self.eat(Token::Close) { Ok(Factor::from(value)) } else { Err(self.expected("`)`")) }
    }

    fn atom<R: Ring>(&mut self, ring: &R) -> Parsed<Factor<R>> {
        match self.token {
            Some(Token::Integer) => Ok(Factor::Number(ring.embed(&integer(self.advance())), ring.one())),
            Some(Token::Decimal) => {
                let (start, text) = (self.span.start, self.advance());
                let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
                let value = Rationals::fraction(&integer(text), &BigInt::from(10).pow(places as u32));
                let number = Factor::fraction(ring, ring.embed(value.numer()), ring.embed(value.denom()));
                number.map_err(|refusal| self.refuse(start, refusal))
            }
            Some(Token::Name) if !self.names.is_empty() => {
                let (names, name) = (self.names, self.advance());
                let index = || names.binary_search(&plain_name(name)).expect("the survey saw every name");
                Ok(Factor::Variable(*self.indices.entry(name).or_insert_with(index), 1))
            }
            Some(Token::Open) => {
                self.advance();
                let sum = self.nested(|parser| parser.sum(ring))?;
                if self.eat(Token::Close) { Ok(Factor::from(sum)) } else { Err(self.expected("an operator")) }
            }
            // An exponent is read over the integers, and so cannot be a residue.
            Some(Token::OpenResidue) if R::IS_FINITE => self.nested(|parser| parser.residue(ring)),
            Some(Token::OpenResidue) => Err(self.expected("an integer")),
            _ if self.names.is_empty() => Err(self.expected("a number")),
            _ => Err(self.expected("a number, a variable or a bracket")),
        }
    }
}

fn integer(text: &str) -> BigInt {
    match text.parse::<u64>() {
        Ok(word) => word.into(),
        Err(_) => BigInt::from_radix_be(Sign::Plus, &digits(text), 10).expect("these are decimal digits"),
    }
}

impl Factor<Integers> {
    fn into_integer(self) -> Option<BigInt> {
        match self {
            Self::Number(numerator, denominator) => denominator.is_one().then_some(numerator),
            Self::Variable(..) | Self::Power(..) => None,
        }
    }
}
