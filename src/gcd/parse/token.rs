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
    #[regex(r"[\p{Lu}\p{Ll}\p{Lo}_][\p{Lu}\p{Ll}\p{Lo}_0-9₀-₉]*", take_indices)]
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
    /// PARI's and Sage's `Mod(1, 5)`.
    #[regex(r"[Mm]od\(")]
    OpenResidue,
    /// As in Maple's `x + 1 mod 5` and SymPy's `3 mod 5*x`.
    #[regex(r"mod[ \t]+[0-9]+|\(mod[ \t]+[0-9]+\)")]
    Modulo,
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

pub const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

impl Token {
    pub fn ends_factor(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Name | Self::Close | Self::Superscript)
    }

    /// Whether a product needs no `*` before it.
    pub fn starts_factor(self) -> bool {
        matches!(self, Self::Name | Self::Open | Self::OpenResidue)
    }
}

/// Makes indices part of a name: `a[1]`, `a[i, j]`, `a[1][n]`, `a_{n}` and `a_(1, 2)`.
fn take_indices(lexer: &mut Lexer<Token>) {
    loop {
        let closer = match lexer.remainder().as_bytes().first() {
            Some(b'[') => ']',
            Some(b'{') if lexer.slice().ends_with('_') => '}',
            Some(b'(') if lexer.slice().ends_with('_') => ')',
            _ => return,
        };
        let inside = &lexer.remainder()[1..];
        let length = inside.find(|c: char| !c.is_ascii_alphanumeric() && !" ,-_".contains(c));
        let Some(length) = length.filter(|&length| inside[length..].starts_with(closer)) else { return };
        if !inside[..length].split(',').map(str::trim).all(is_index) {
            return;
        }
        lexer.bump(length + 2);
    }
}

/// An integer or a name. `n + 1` is none, as it could be spelled in other ways too.
fn is_index(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_integer = !unsigned.is_empty() && unsigned.bytes().all(|byte| byte.is_ascii_digit());
    let is_name = text.starts_with(|c: char| c.is_ascii_alphabetic()) && !text.contains([' ', '-']);
    is_integer || is_name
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
    let has_divisor = line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '(');
    if follows_code && (touches || has_divisor) {
        return Filter::Emit(());
    }
    lexer.bump(line.len());
    Filter::Skip
}

/// A name with its subscript digits and mathematical italics as plain characters.
pub fn plain_name(name: &str) -> String {
    let shifted = |c: char, from: char, to: u8| char::from(to + (c as u32 - from as u32) as u8);
    let needs_brackets = name.contains([',', '-']);
    let plain = |c: char| match c {
        '₀'..='₉' => Some(shifted(c, '₀', b'0')),
        '𝐴'..='𝑍' => Some(shifted(c, '𝐴', b'A')),
        '𝑎'..='𝑧' => Some(shifted(c, '𝑎', b'a')),
        'ℎ' => Some('h'),
        '{' | '}' | '(' | ')' if !needs_brackets => None,
        ' ' => None,
        _ => Some(c),
    };
    name.chars().filter_map(plain).collect()
}

/// The values of the digits of a number or a superscript, whatever lies between them.
pub fn digits(text: &str) -> Vec<u8> {
    let raised = |c: char| SUPERSCRIPTS.iter().position(|&digit| digit == c).map(|value| value as u8);
    text.chars().filter_map(|c| if c.is_ascii_digit() { Some(c as u8 - b'0') } else { raised(c) }).collect()
}
