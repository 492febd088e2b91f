//! What stands between two tokens on a line, and how a symbol is spelled.

use super::Symbols;
use crate::syntax::Lexeme;
use crate::syntax::Token::{self, *};

/// Whether a space comes between the tokens so far and the next.
pub(super) fn is_spaced(before: &[Lexeme], next: Token) -> bool {
    let [.., earlier, last] = before else { return !is_tight(before.last().map(|last| last.token), next) };
    let is_prefix = match last.token {
        Minus => !earlier.token.ends_operand(),
        Less | GreaterOrEqual => earlier.token == OpenBracket,
        _ => false,
    };
    !is_prefix && !is_tight(Some(last.token), next)
}

fn is_tight(last: Option<Token>, next: Token) -> bool {
    matches!(
        (last, next),
        (None | Some(OpenParen | OpenBracket | Dot | DotDot | Caret), _)
            | (_, CloseParen | OpenBracket | CloseBracket | Comma | Semicolon | Colon | Dot | DotDot | Caret)
            | (Some(Name | Fn), OpenParen)
            | (Some(OpenBrace), CloseBrace)
    )
}

/// `None` if the token stays as it is written.
pub(super) fn spelling(before: &[Lexeme], token: Token, symbols: Symbols) -> Option<&'static str> {
    let in_bits = before.last().is_some_and(|last| last.token == OpenBracket);
    let (ascii, unicode) = match token {
        Arrow => ("<-", "←"),
        Implies => ("implies", "⇒"),
        NotEqual => ("!=", "≠"),
        LessOrEqual => ("<=", "≤"),
        GreaterOrEqual if in_bits => (">=", ">="),
        GreaterOrEqual => (">=", "≥"),
        Minus => ("-", "-"),
        Times => ("*", "*"),
        Caret => ("^", "^"),
        _ => return None,
    };
    match symbols {
        Symbols::AsWritten => None,
        Symbols::Ascii => Some(ascii),
        Symbols::Unicode => Some(unicode),
    }
}
