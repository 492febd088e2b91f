//! A first reading of the texts, for their variables, their moduli and their limits.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::calls::{Form, Reading, Suspect, is_function};
use super::layout::PRINT_ON_ONE_LINE;
use super::token::{Token, plain_name};
use super::{Fault, MAX_DIGITS, MAX_NAME, MAX_NESTING, MAX_SIGNS, MAX_VARIABLES, Parsed, Span, Text};

/// What is known of some texts before they are expanded.
#[derive(Default)]
pub struct Survey {
    pub names: BTreeSet<String>,
    /// The names that occur with no bracket after them, which are surely variables.
    lone_names: BTreeSet<String>,
    pub doubts: BTreeSet<String>,
}

impl Survey {
    /// Collects the variables of `text`, and checks its characters, brackets and literals.
    pub fn add(&mut self, text: &mut Text) -> Parsed<()> {
        let mut tokens = text.lexer().spanned().peekable();
        let mut scan = Scan {
            survey: self,
            text,
            previous: (Token::Plus, 0..0),
            brackets: Vec::new(),
            signs: 0,
            sums: 0,
            names_seen: FxHashSet::default(),
            moduli_seen: FxHashSet::default(),
            suspects_seen: FxHashSet::default(),
        };
        while let Some((token, span)) = tokens.next() {
            let token = token.map_err(|()| stray(scan.text.source, span.start))?;
            let is_before_bracket = matches!(tokens.peek(), Some((Ok(Token::Open), _)));
            scan.take(token, span.clone(), is_before_bracket)?;
            scan.previous = (token, span);
        }
        match scan.brackets.pop() {
            Some(bracket) => Err(Fault::new(bracket.opener, "this bracket is never closed")),
            None => Ok(()),
        }
    }

    /// Refuses or doubts the likes of `f(x)`, once all texts have been added.
    pub fn check_calls(&mut self, text: &Text) -> Parsed<()> {
        for suspect in &text.suspects {
            let name = &text.source[suspect.name.clone()];
            match suspect.reading(name, self.lone_names.contains(&plain_name(name))) {
                Reading::Product => {}
                Reading::DoubtfulProduct => {
                    self.doubts.insert(format!("`{name}` is read as a variable times the bracket after it"));
                }
                Reading::CallOrIndex => return Err(suspect.fault(name)),
            }
        }
        Ok(())
    }

    /// The ways in which the texts may not mean what they seem to.
    pub fn warnings(&self) -> Vec<String> {
        let joined = self.names.iter().filter_map(|name| {
            let parts = self.split_name(name)?.join("*");
            Some(format!("`{name}` is read as one variable; write `{parts}` for the product"))
        });
        let imaginary = self.names.contains("I").then(|| "`I` is read as a variable, not as √−1".into());
        self.doubts.iter().cloned().chain(joined).chain(imaginary).collect()
    }

    /// Spells `name` with shorter names, taking the longest each time.
    fn split_name<'a>(&self, name: &'a str) -> Option<Vec<&'a str>> {
        const LONGEST_PART: usize = 16;
        let longest = LONGEST_PART.min(name.len() - 1);
        let mut parts = Vec::new();
        let mut rest = name;
        while !rest.is_empty() {
            let mut prefixes = (1..=longest).rev().filter_map(|end| rest.get(..end));
            let part = prefixes.find(|&prefix| self.names.contains(prefix))?;
            parts.push(part);
            rest = &rest[part.len()..];
        }
        Some(parts)
    }
}

/// The reading of one text.
struct Scan<'s, 'a> {
    survey: &'s mut Survey,
    text: &'s mut Text<'a>,
    previous: (Token, Span),
    /// Those that are open.
    brackets: Vec<Bracket>,
    /// How many signs there were, and how many of them stood between two terms.
    signs: usize,
    sums: usize,
    /// Each spelling, and whether a bracket followed it.
    names_seen: FxHashSet<(&'a str, bool)>,
    moduli_seen: FxHashSet<&'a str>,
    suspects_seen: FxHashSet<(&'a str, Form)>,
}

struct Bracket {
    opener: Span,
    /// The name before it.
    name: Option<Span>,
    sums_before: usize,
    /// Where its last comma ends.
    after_comma: Option<usize>,
}

impl<'a> Scan<'_, 'a> {
    fn take(&mut self, token: Token, span: Span, is_before_bracket: bool) -> Parsed<()> {
        let follows_factor = self.previous.0.ends_factor();
        let gap = &self.text.source.as_bytes()[self.previous.1.end..span.start];
        if follows_factor && token.starts_factor() && gap.contains(&b'\n') {
            self.doubt("a line break between two factors is read as `*`");
        }
        match token {
            Token::Open | Token::OpenResidue => self.open(token, span)?,
            Token::Close => self.close(span)?,
            Token::Name => self.name(span, is_before_bracket)?,
            Token::Comma => {
                if let Some(bracket) = self.brackets.last_mut() {
                    bracket.after_comma = Some(span.end);
                }
            }
            Token::Integer | Token::Decimal | Token::Modulo if span.len() > MAX_DIGITS => {
                return Err(Fault::limit(
                    span,
                    format!("this number passes the limit of {MAX_DIGITS} digits"),
                ));
            }
            Token::Modulo => {
                let spelling = self.spelling(&span);
                let is_digit = |character: char| character.is_ascii_digit();
                let (first, last) = spelling.find(is_digit).zip(spelling.rfind(is_digit)).unwrap_or_default();
                self.add_modulus(span.start + first..span.start + last + 1);
            }
            Token::Plus | Token::Minus if self.signs == MAX_SIGNS => {
                return Err(Fault::limit(
                    span,
                    format!("this passes the limit of {MAX_SIGNS} written terms"),
                ));
            }
            Token::Plus | Token::Minus => {
                self.signs += 1;
                self.sums += usize::from(follows_factor);
            }
            Token::Integer | Token::Decimal | Token::Superscript => {}
            Token::Times | Token::Over | Token::Power | Token::Floor | Token::Quote | Token::Stop => {}
        }
        Ok(())
    }

    fn open(&mut self, token: Token, opener: Span) -> Parsed<()> {
        let follows_name = token == Token::Open && self.previous.0 == Token::Name;
        let name = follows_name.then(|| self.previous.1.clone());
        if self.brackets.len() == MAX_NESTING {
            return Err(Fault::too_deep(opener));
        }
        self.brackets.push(Bracket { opener, name, sums_before: self.sums, after_comma: None });
        Ok(())
    }

    fn close(&mut self, span: Span) -> Parsed<()> {
        let closer = self.spelling(&span);
        let Some(bracket) = self.brackets.pop() else {
            return Err(Fault::new(span, format!("this `{closer}` closes nothing")));
        };
        let opener = self.spelling(&bracket.opener);
        match (opener, closer) {
            ("(", ")") | ("[", "]") | ("{", "}") => {}
            ("Mod(" | "mod(", ")") => match bracket.after_comma {
                Some(start) => self.add_modulus(start..span.start),
                None => return Err(Fault::new(span, "a residue needs its modulus, as in Mod(1, 5)")),
            },
            _ => return Err(Fault::new(span, format!("`{closer}` does not match `{opener}`"))),
        }
        if let Some(name) = bracket.name {
            let is_one_term = self.sums == bracket.sums_before;
            let suspect = Suspect::new(self.text.source, name, bracket.opener.start..span.end, is_one_term);
            if self.suspects_seen.insert((self.spelling(&suspect.name), suspect.form)) {
                self.text.suspects.push(suspect);
            }
        }
        Ok(())
    }

    fn name(&mut self, span: Span, is_before_bracket: bool) -> Parsed<()> {
        if span.len() > MAX_NAME {
            return Err(Fault::limit(span, format!("this name passes the limit of {MAX_NAME} bytes")));
        }
        self.check_power_of_ten(&span)?;
        let spelling = self.spelling(&span);
        if !self.names_seen.insert((spelling, is_before_bracket)) {
            return Ok(());
        }
        if let Some((stem, indices)) = spelling.split_once('[') {
            let is_like_mathematica = stem.len() > 2 && stem.starts_with(char::is_uppercase);
            if (is_function(stem) || is_like_mathematica) && indices.contains(char::is_alphabetic) {
                return Err(function_fault(stem, span));
            } else if is_function(stem) {
                self.doubt(format!("`{stem}[…]` is read as a variable with an index"));
            }
        } else if is_function(spelling) && is_before_bracket {
            return Err(function_fault(spelling, span));
        } else if is_function(spelling) {
            self.doubt(format!("`{spelling}` is read as a variable, not as a function"));
        }
        if !is_before_bracket {
            self.survey.lone_names.insert(plain_name(spelling));
        }
        self.survey.names.insert(plain_name(spelling));
        if self.survey.names.len() > MAX_VARIABLES {
            return Err(Fault::limit(span, format!("this passes the limit of {MAX_VARIABLES} variables")));
        }
        Ok(())
    }

    /// Looks out for the likes of `1e5`, which by the rules is a number times a variable.
    fn check_power_of_ten(&mut self, name: &Span) -> Parsed<()> {
        let Some(rest) = self.text.source[name.start..].strip_prefix(['e', 'E']) else { return Ok(()) };
        let unsigned = rest.strip_prefix(['+', '-']).unwrap_or(rest);
        let (before, number) = self.previous.clone();
        if number.end != name.start || !unsigned.starts_with(|digit: char| digit.is_ascii_digit()) {
            return Ok(());
        }
        if before == Token::Decimal {
            let fault =
                Fault::new(number.start..name.end, "a coefficient cannot be in floating-point notation");
            return Err(fault.help("write it exactly, as in 15*10^9 or 15/10^9"));
        }
        if before == Token::Integer {
            self.doubt("an `e` after a number is read as a variable, not as a power of ten");
        }
        Ok(())
    }

    fn add_modulus(&mut self, span: Span) {
        if self.moduli_seen.insert(self.spelling(&span)) {
            self.text.moduli.push(span);
        }
    }

    fn spelling(&self, span: &Span) -> &'a str {
        &self.text.source[span.clone()]
    }

    fn doubt(&mut self, doubt: impl Into<String>) {
        self.survey.doubts.insert(doubt.into());
    }
}

fn function_fault(name: &str, span: Span) -> Box<Fault> {
    let fault = Fault::new(span, format!("`{name}` is a function, and a polynomial has none"));
    match name {
        "Poly" => fault.help("give one `Poly(…)`, with nothing around it"),
        _ => fault.help(format!("if `{name}` is a variable, put `*` after it")),
    }
}

fn stray(text: &str, start: usize) -> Box<Fault> {
    let character = text[start..].chars().next().unwrap_or_default();
    let span = start..start + character.len_utf8();
    let shown =
        if character.is_ascii_graphic() { character.into() } else { character.escape_debug().to_string() };
    let fault = Fault::new(span, format!("`{shown}` has no place in a polynomial"));
    match character {
        '(' => Fault::new(fault.span, "this `(*` begins a comment that is never closed"),
        '%' if text[start..].starts_with("%o") => fault.help("give the polynomial without its label"),
        '=' => fault.help("give the polynomial alone, with no name or equation around it"),
        '⁻' => fault.help("an exponent cannot be negative"),
        '%' => fault.help("for a prime field, use --mod P"),
        '\\' | '|' | '>' | '↪' | '─' | '⎛'..='⎭' if text.trim().contains('\n') => {
            fault.help(PRINT_ON_ONE_LINE)
        }
        _ => fault,
    }
}
