//! The formatter. It sets indentation and spacing, and leaves the line breaks to the author.

mod indent;
mod spacing;

use crate::Source;
use crate::diagnostic::{Diagnostic, ErrorKind, Problem};
use crate::syntax::{self, Lexed, Range};
use indent::Indenter;

/// How to spell the symbols that have two spellings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Symbols {
    #[default]
    AsWritten,
    Ascii,
    Unicode,
}

/// The text laid out afresh, or its syntax errors.
pub fn format(source: &Source, symbols: Symbols) -> Result<String, Vec<Diagnostic>> {
    let text = &*source.text;
    let located = |problem| source.locate(problem);
    let lexed = syntax::lex(text).map_err(|problem| vec![located(problem)])?;
    let problems = syntax::parse(text, &lexed.tokens).problems;
    if !problems.is_empty() {
        return Err(problems.into_iter().map(|problem| located(Box::new(problem))).collect());
    }
    let formatted = lay_out(text, &lexed, symbols);
    let refusal = match syntax::lex(&formatted) {
        Ok(again) if content(text, &lexed).eq(content(&formatted, &again)) => return Ok(formatted),
        Ok(_) => Problem::new(ErrorKind::Syntax, Range::default(), "formatting would change the program"),
        Err(problem) => {
            Problem::new(problem.kind, Range::default(), format!("once formatted, {}", problem.message))
        }
    };
    Err(vec![located(refusal)])
}

/// All that the parser sees, and the comments. Texts that agree on it mean the same.
fn content<'t>(text: &'t str, lexed: &'t Lexed) -> impl Iterator<Item = (syntax::Token, &'t str)> {
    use syntax::Token::{Comment, Name, Number, String};
    let tokens = lexed.tokens.iter().map(|lexeme| {
        let spelling_matters = matches!(lexeme.token, Name | Number | String);
        (lexeme.token, if spelling_matters { lexeme.range.of(text) } else { "" })
    });
    tokens.chain(lexed.comments.iter().map(|comment| (Comment, comment.of(text).trim_end())))
}

fn lay_out(text: &str, lexed: &Lexed, symbols: Symbols) -> String {
    let mut page = Page { text, out: String::with_capacity(text.len()), end: 0 };
    let mut comments = lexed.comments.iter().peekable();
    let mut indenter = Indenter::default();
    for (index, lexeme) in lexed.tokens.iter().enumerate() {
        let before = &lexed.tokens[..index];
        while let Some(&comment) = comments.next_if(|comment| comment.start < lexeme.range.start) {
            page.comment(comment, indenter.comment_level(lexeme.token));
        }
        let level = indenter.level(lexeme.token);
        if page.break_lines(lexeme.range, level) {
            indenter.begin_line(lexeme.token, level);
        } else if spacing::is_spaced(before, lexeme.token) {
            page.out.push(' ');
        }
        let spelling = spacing::spelling(before, lexeme.token, symbols);
        page.write(spelling.unwrap_or(lexeme.range.of(text)), lexeme.range);
        indenter.pass(lexeme.token);
    }
    comments.for_each(|&comment| page.comment(comment, 0));
    if !page.out.is_empty() {
        page.out.push('\n');
    }
    page.out
}

struct Page<'t> {
    text: &'t str,
    out: String,
    /// Where in the text the last thing written ended.
    end: usize,
}

impl Page<'_> {
    /// Starts a line if the author did so before `next`, and keeps at most one empty line.
    fn break_lines(&mut self, next: Range, level: usize) -> bool {
        let breaks = self.text[self.end..next.start].matches('\n').count();
        if self.out.is_empty() {
            return true;
        }
        if breaks > 0 {
            self.out.push_str(&"\n".repeat(breaks.min(2)));
            self.out.push_str(&"  ".repeat(level));
        }
        breaks > 0
    }

    /// A comment after code keeps its distance, which may line it up with others.
    fn comment(&mut self, comment: Range, level: usize) {
        if !self.break_lines(comment, level) {
            let distance = self.text[self.end..comment.start].chars().count();
            self.out.push_str(&" ".repeat(distance.max(1)));
        }
        self.write(comment.of(self.text).trim_end(), comment);
    }

    fn write(&mut self, spelling: &str, range: Range) {
        self.out.push_str(spelling);
        self.end = range.end;
    }
}
