//! The tokens of a polynomial, in the spellings of computer algebra systems and of print.

use logos::{Filter, FilterResult, Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
// Blanks include the invisible marks that come with pasted text, and Maple's line continuation.
#[logos(skip r"([\s\u{200b}\u{feff}\u{ad}\u{2062}]|\\\r?\n)+")]
#[logos(skip(r"#[^\n\r]*", allow_greedy = true))]
pub enum Token {
    /// Maple and Mathematica break a long number with a backslash.
    #[regex(r"[0-9]+(\\\r?\n[ \t]*[0-9]+)*")]
    Integer,
    #[regex(r"[0-9]+\.[0-9]*|\.[0-9]+")]
    Decimal,
    #[regex(r"[\p{Lu}\p{Ll}\p{Lo}_][\p{Lu}\p{Ll}\p{Lo}_0-9₀-₉]*(\[[0-9]+(, ?[0-9]+)*\]|_\{[0-9]+\})?")]
    Name,
    #[regex("[⁰¹²³⁴-⁹]+")]
    Superscript,
    #[regex("[+＋]")]
    Plus,
    #[regex("[-−–—‐‑﹣－]")]
    Minus,
    #[regex("[*×·⋅∗∙•]")]
    Times,
    #[regex("[/÷∕⁄]")]
    Over,
    #[regex(r"\^|\*\*|\u{2c6}")]
    Power,
    /// `(*` begins one of Mathematica's comments.
    #[regex(r"[(\[{]")]
    #[token("(*", bracketed_comment)]
    Open,
    #[regex(r"[)\]}]")]
    Close,
    #[token(",")]
    Comma,
    #[regex("[\"']")]
    Quote,
    /// What ends a statement in Maple.
    #[regex("[;:]")]
    Stop,
    /// Python's floor division. Any other `//` begins a comment.
    #[token("//", comment_or_floor)]
    Floor,
}

fn bracketed_comment(lexer: &mut Lexer<Token>) -> FilterResult<(), ()> {
    let Some(end) = lexer.remainder().find("*)") else { return FilterResult::Error(()) };
    lexer.bump(end + 2);
    FilterResult::Skip
}

fn comment_or_floor(lexer: &mut Lexer<Token>) -> Filter<()> {
    let before = lexer.source()[..lexer.span().start].trim_end_matches([' ', '\t']);
    let line = lexer.remainder().split(['\n', '\r']).next().unwrap_or_default();
    let follows_code = !before.is_empty() && !before.ends_with(['\n', '\r']);
    let touches = !line.starts_with([' ', '\t']) && !line.is_empty();
    if follows_code && (touches || line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '(')) {
        return Filter::Emit(());
    }
    lexer.bump(line.len());
    Filter::Skip
}

/// A name with its subscript digits and mathematical italics as plain characters.
pub fn plain_name(name: &str) -> String {
    let shifted = |c: char, from: char, to: u8| char::from(to + (c as u32 - from as u32) as u8);
    let plain = |c: char| match c {
        '₀'..='₉' => Some(shifted(c, '₀', b'0')),
        '𝐴'..='𝑍' => Some(shifted(c, '𝐴', b'A')),
        '𝑎'..='𝑧' => Some(shifted(c, '𝑎', b'a')),
        'ℎ' => Some('h'),
        ' ' | '{' | '}' => None,
        _ => Some(c),
    };
    name.chars().filter_map(plain).collect()
}

/// The values of the digits of a number or a superscript, whatever lies between them.
pub fn digits(text: &str) -> Vec<u8> {
    let digit =
        |c: char| c.to_digit(10).or_else(|| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip(0..).find(|d| d.0 == c).map(|d| d.1));
    text.chars().filter_map(digit).map(|digit| digit as u8).collect()
}
