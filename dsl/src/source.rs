//! One file's text, with its line ends made alike, and what in it may not show as it reads.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, ErrorKind, Problem};
use crate::limits;
use crate::syntax::{Lexed, Range, Token};

/// The line ends of Unicode besides `\n` and `\r`: VT, FF, NEL, and the line and paragraph separators.
const RARE_LINE_ENDS: [char; 5] = ['\u{b}', '\u{c}', '\u{85}', '\u{2028}', '\u{2029}'];

#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call the file.
    pub name: String,
    /// The same for every path to the file, so that it is loaded once.
    pub identity: String,
    pub text: Arc<str>,
    /// Each `\n` of the text that was written as a rare line end, which some editors take for none.
    pub rare_line_ends: Vec<usize>,
}

impl Source {
    /// Makes every line end in `\n`, and drops a byte-order mark.
    pub fn new(name: impl Into<String>, identity: impl Into<String>, text: &str) -> Source {
        let written = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut pieces = written.split(RARE_LINE_ENDS);
        let mut text = pieces.next().unwrap_or_default().to_owned();
        let mut rare_line_ends = Vec::new();
        for piece in pieces {
            rare_line_ends.push(text.len());
            text.push('\n');
            text.push_str(piece);
        }
        Source { name: name.into(), identity: identity.into(), text: text.into(), rare_line_ends }
    }

    pub(crate) fn locate(&self, problem: Box<Problem>) -> Diagnostic {
        Diagnostic::new(problem, &self.name, self.text.clone())
    }

    /// Warns wherever code may look like a comment, or a comment like code.
    pub(crate) fn warnings(&self, lexed: &Lexed) -> Vec<Diagnostic> {
        let paths = lexed.tokens.iter().filter(|lexeme| lexeme.token == Token::String);
        let free_text = lexed.comments.iter().copied().chain(paths.map(|path| path.range));
        let controls = free_text.filter_map(|range| self.control_character(range));
        let hidden_code = lexed.comments.iter().filter_map(|&comment| self.code_after(comment, lexed));
        let problems: Vec<_> =
            controls.take(limits::ERRORS).chain(hidden_code.take(limits::ERRORS)).collect();
        if problems.is_empty() {
            return Vec::new();
        }
        let shown: Arc<str> = self.text.chars().map(visible).collect::<String>().into();
        problems.into_iter().map(|problem| Diagnostic::new(problem, &self.name, shown.clone())).collect()
    }

    fn control_character(&self, range: Range) -> Option<Box<Problem>> {
        let (offset, control) = range.of(&self.text).char_indices().find(|&(_, c)| visible(c) != c)?;
        let start = range.start + offset;
        let effect =
            if reorders_text(control) { "reorders the text around it" } else { "is a control character" };
        let message = format!("U+{:04X} {effect}, so this line may not show as it is read", control as u32);
        let place = Range::new(start, start + control.len_utf8());
        Some(
            Problem::new(ErrorKind::Misleading, place, message)
                .help("delete it; most editors do not show it"),
        )
    }

    /// The code that stands inside a comment for an editor that knows no rare line end.
    fn code_after(&self, comment: Range, lexed: &Lexed) -> Option<Box<Problem>> {
        let is_rare = |offset: usize| self.rare_line_ends.binary_search(&offset).is_ok();
        let next = lexed.tokens.partition_point(|lexeme| lexeme.range.start < comment.end);
        let code = lexed.tokens.get(next)?.range;
        let gap = &self.text[comment.end..code.start];
        let is_last_comment = !gap.contains('/');
        let mut line_ends = gap.match_indices('\n').map(|(index, _)| comment.end + index);
        (is_last_comment && line_ends.all(is_rare)).then(|| {
            let message = "this is code, but some editors show it as part of the comment before it";
            Problem::new(ErrorKind::Misleading, code, message)
                .note(comment, "this comment ends at a rare line end, such as U+2028")
                .help("`sheaf fmt` puts an ordinary line end in its place")
        })
    }
}

/// Unicode's `Bidi_Control` characters; see "Trojan Source" (Boucher and Anderson, 2023).
fn reorders_text(character: char) -> bool {
    matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// For a control, a harmless character of the same length, so that ranges stay valid.
fn visible(character: char) -> char {
    let is_control = character.is_control() && !matches!(character, '\n' | '\t');
    if is_control || reorders_text(character) {
        ['?', '¿', '\u{fffd}'][character.len_utf8() - 1]
    } else {
        character
    }
}
